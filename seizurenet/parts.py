"""Parts of a recipe (transforms, networks, baselines), named by class path and built late.

A part is built once the data is known, so that a recipe never repeats what the files say: each
argument that the part's constructor names and the recipe leaves out is filled from the data.
"""

import importlib
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from seizurenet.errors import SeizureNetError, suggestion

Group = TypeVar("Group")
Part = dict[str, Any]
"""``{"class_path": "seizurenet.transforms.CWT", "init_args": {...}}``, in plain values."""

_PACKAGES = ("seizurenet.transforms", "seizurenet.models", "seizurenet.baselines")
FROM_DATA = {
    *("in_channels", "num_classes", "image_size", "image_range", "sampling_rate", "seed"),
    *("signal_channels", "signal_samples", "channel_names", "has_time_axis"),
}
_UNKNOWN = "<arguments unknown>"
# Given an encoder, these networks for windows stand for WindowNet, which takes one.
_WITHOUT_ENCODER = ("Backbone", "ChannelPool", "CompactCNN", "Ensemble")
# Any other name would import a module, read a folder or ask the hub.
_OFFLINE_NAMES = {"encoder": r"small|(timm|torchvision|braindecode)/[\w.-]+", "name": r"[^:]*"}


def as_part(value: str | Mapping[str, Any]) -> Part:
    """The full form of a part. A bare name, such as ``CWT``, means one of SeizureNet's own."""
    if isinstance(value, str):
        value = {"class_path": value}
    if (
        not isinstance(value, Mapping)
        or not isinstance(value.get("class_path"), str)
        or not isinstance(value.get("init_args") or {}, Mapping)
        or set(value) - {"class_path", "init_args"}
    ):
        raise SeizureNetError(f"{value!r} is not a part. Give class_path and, if any, init_args.")
    path = value["class_path"]
    if path.startswith("braindecode/"):
        arguments = {"name": path.partition("/")[2], **(value.get("init_args") or {})}
        return as_part({"class_path": "Braindecode", "init_args": arguments})
    if "." not in path:
        if not (own := _own_path(path)):
            names = [n for package in _PACKAGES for n in importlib.import_module(package).__all__]
            raise SeizureNetError(
                f"{path} is not one of SeizureNet's parts.{suggestion(path, names)} "
                "Name a class of your own as module.Class."
            )
        path = own
    arguments = dict(value.get("init_args") or {})
    if "encoder" in arguments and path.removeprefix("seizurenet.models.") in _WITHOUT_ENCODER:
        path = "seizurenet.models.WindowNet"
        arguments.pop("name", None)
    return {"class_path": path, "init_args": arguments}


def as_group(kind: type[Group], value: Group | Mapping[str, Any]) -> Group:
    """A group of options, which Python may give as a dict, as YAML does."""
    if isinstance(value, kind):
        return value
    if not isinstance(value, Mapping):
        raise SeizureNetError(
            f"{value!r} is no {kind.__name__}. Give one, or a dict of its fields."
        )
    part = {"class_path": f"{kind.__module__}.{kind.__name__}", "init_args": value}
    if fault := _mistyped_argument(part):
        raise SeizureNetError(f"{kind.__name__}: {fault}")
    return kind(**value)


def is_own(class_path: str) -> bool:
    """Whether the path names a documented part. Only those are built from an untrusted file."""
    package, _, name = class_path.rpartition(".")
    is_part = package in _PACKAGES and name != "BaselineCallback"
    return is_part and name in importlib.import_module(package).__all__


def foreign_paths(value: Any) -> list[str]:
    """Every class or place named in a nest of plain values that is not SeizureNet's own."""
    if isinstance(value, Mapping):
        path = value.get("class_path")
        here = [] if path is None or is_own(str(path)) else [str(path)]
        for key, offline in _OFFLINE_NAMES.items():
            if isinstance(name := value.get(key), str) and not re.fullmatch(offline, name):
                here.append(name)
        return here + foreign_paths(list(value.values()))
    if isinstance(value, list | tuple):
        return [path for item in value for path in foreign_paths(item)]
    return []


def without_downloads(part: Part) -> Part:
    """A checkpoint holds all its weights, so a pretrained network of ours starts empty."""
    if not is_own(part["class_path"]):
        return part
    takes = inspect.signature(locate(part["class_path"])).parameters
    empty = {
        name: value for name, value in (("pretrained", False), ("weights", None)) if name in takes
    }
    return part | {"init_args": part["init_args"] | empty}


def plain(value: Any) -> Any:
    """Only what ``weights_only`` loads: NumPy's numbers and paths would be refused."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float | None) else str(value)


def locate(class_path: str) -> Callable[..., Any]:
    module_name, _, name = class_path.rpartition(".")
    try:
        module = importlib.import_module(module_name)
    except (ImportError, ValueError) as error:
        raise SeizureNetError(
            f"{class_path}: cannot be imported ({error}). Install it or put it on PYTHONPATH."
        ) from error
    if not callable(getattr(module, name, None)):
        names = getattr(module, "__all__", dir(module))
        raise SeizureNetError(
            f"{class_path}: {module_name} has no {name}.{suggestion(name, names)}"
        )
    return getattr(module, name)


def with_defaults(part: str | Mapping[str, Any], **known: Any) -> Part:
    """The part with each argument filled in that its constructor names and ``known`` holds."""
    part = as_part(part)
    if _UNKNOWN in part["init_args"]:
        raise SeizureNetError(
            f"{part['class_path']} was given as an object, so its arguments were not stored. "
            "Train with it given as class_path and init_args."
        )
    parameters = _parameters(part)
    filled = {name: value for name, value in known.items() if name in parameters}
    return {"class_path": part["class_path"], "init_args": filled | part["init_args"]}


def build(part: str | Mapping[str, Any], **known: Any) -> Any:
    part = with_defaults(part, **known)
    try:
        return locate(part["class_path"])(**part["init_args"])
    except SeizureNetError:
        raise
    except (TypeError, ValueError, RuntimeError) as error:
        cause = _mistyped_argument(part) or f"{error}. Correct its init_args."
        raise SeizureNetError(f"{part['class_path']}: {cause}") from error


def check(value: Any) -> None:
    """Refuses a wrong argument of any part in a nest of plain values, without building one."""
    is_part = isinstance(value, Mapping) and "class_path" in value
    if is_part and (fault := _mistyped_argument(as_part(value))):
        raise SeizureNetError(f"{value['class_path']}: {fault}")
    encoder = is_part and (value.get("init_args") or {}).get("encoder")
    if isinstance(encoder, Mapping) and "class_path" not in encoder:
        raise SeizureNetError(
            f"The encoder has the options {', '.join(encoder)}, but no class. Name yours first, "
            "with --model.network.encoder module.Class."
        )
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            check(item)


def _parameters(part: Part) -> Mapping[str, inspect.Parameter]:
    parameters = inspect.signature(locate(part["class_path"])).parameters
    unknown = [name for name in part["init_args"] if name not in parameters]
    if unknown and not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        settable = [name for name in parameters if name not in FROM_DATA]
        raise SeizureNetError(
            f"{part['class_path']} has no argument {unknown[0]}.{suggestion(unknown[0], settable)} "
            f"It takes: {', '.join(settable) or 'none'}."
        )
    return parameters


def _mistyped_argument(part: Part) -> str | None:
    """Names the first argument that its annotation rules out, which Python's own error does not."""
    # Imported late: using a model needs it only after a failure.
    from jsonargparse import ArgumentError, ArgumentParser

    kind, parameters = locate(part["class_path"]), _parameters(part)
    hints: dict[str, Any] = {}
    with suppress(NameError, TypeError):
        hints = get_type_hints(kind.__init__ if isinstance(kind, type) else kind)  # type: ignore[misc]
    for name, value in part["init_args"].items():
        # Classes and paths in an annotation are for the constructor to make sense of.
        if name not in hints or "." in in_words(hints[name]) or value == parameters[name].default:
            continue
        parser = ArgumentParser(exit_on_error=False)
        try:
            parser.add_argument("--value", type=hints[name])
            parser.parse_object(
                {"value": int(value) if isinstance(value, float) and value.is_integer() else value}
            )
        except ArgumentError:
            wanted = in_words(hints[name])
            how = " Write several values as [a,b]." if "Sequence" in wanted else ""
            return f"{name} cannot be {value!r}. Give {wanted}.{how}"
        except (TypeError, ValueError):  # An annotation that the parser cannot check.
            continue
    return None


def in_words(hint: Any) -> str:
    """A type annotation, for a message. Only a class that is not Python's own has a dot."""
    if get_origin(hint) in (Union, UnionType):
        return " or ".join(in_words(each) for each in get_args(hint) if each is not NoneType)
    return re.sub(r"collections\.abc\.|^Literal", "", inspect.formatannotation(hint))


class Rebuildable:
    """Remembers its constructor's arguments, so that an instance made in Python can be stored."""

    _given: dict[str, Any]

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        instance = super().__new__(cls)
        names = list(inspect.signature(cls.__init__).parameters)[1:]
        object.__setattr__(instance, "_given", dict(zip(names, args, strict=False)) | kwargs)
        return instance


def describe(instance: object, from_data: Iterable[str] = ()) -> Part:
    """The part that builds ``instance`` again, as far as its arguments are known."""
    kind = type(instance)
    own = _own_path(kind.__name__)
    path = own if own and locate(own) is kind else f"{kind.__module__}.{kind.__qualname__}"
    if isinstance(instance, Rebuildable):
        return {"class_path": path, "init_args": dict(instance._given)}
    bare = kind.__init__.__qualname__ == "Module.__init__"
    is_known = bare or set(inspect.signature(kind).parameters) <= set(from_data)
    return {"class_path": path, "init_args": {} if is_known else {_UNKNOWN: True}}


def _own_path(name: str) -> str | None:
    """A package at a time, so that a transform's name does not import scikit-learn."""
    return next(filter(is_own, (f"{package}.{name}" for package in _PACKAGES)), None)
