"""Parts of a recipe (transforms, networks, baselines), named by class path and built late.

A part is built once the data is known, so that a recipe never repeats what the files say: each
argument that the part's constructor names and the recipe leaves out is filled from the data.
"""

import importlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from seizurenet.errors import SeizureNetError, suggestion

Part = dict[str, Any]
"""``{"class_path": "seizurenet.transforms.CWT", "init_args": {...}}``, in plain values."""

_PACKAGES = ("seizurenet.transforms", "seizurenet.models", "seizurenet.baselines")
_UNKNOWN = "<arguments unknown>"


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
    return {"class_path": path, "init_args": dict(value.get("init_args") or {})}


def is_own(class_path: str) -> bool:
    """Whether the path names a documented part. Only those are built from an untrusted file."""
    package, _, name = class_path.rpartition(".")
    is_part = package in _PACKAGES and name != "BaselineCallback"
    return is_part and name in importlib.import_module(package).__all__


def foreign_paths(value: Any) -> list[str]:
    """Every class path in a nest of plain values that is not SeizureNet's own."""
    if isinstance(value, Mapping):
        path = value.get("class_path")
        here = [] if path is None or is_own(str(path)) else [str(path)]
        return here + foreign_paths(list(value.values()))
    if isinstance(value, list | tuple):
        return [path for item in value for path in foreign_paths(item)]
    return []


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
    parameters = inspect.signature(locate(part["class_path"])).parameters
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        settable = [name for name in parameters if name not in known]
        for name in part["init_args"]:
            if name not in parameters:
                raise SeizureNetError(
                    f"{part['class_path']} has no argument {name}.{suggestion(name, settable)} "
                    f"It takes: {', '.join(settable) or 'none'}."
                )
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


def _mistyped_argument(part: Part) -> str | None:
    """Names the first argument that its annotation rules out, which Python's own error does not."""
    # Imported late: only a build that has failed needs it.
    from jsonargparse import ArgumentError, ArgumentParser

    parameters = inspect.signature(locate(part["class_path"])).parameters
    for name, value in part["init_args"].items():
        hint = parameters[name].annotation if name in parameters else inspect.Parameter.empty
        if hint is inspect.Parameter.empty or isinstance(hint, str):
            continue
        parser = ArgumentParser(exit_on_error=False)
        try:
            parser.add_argument("--value", type=hint)
            parser.parse_object({"value": value})
        except ArgumentError:
            wanted = inspect.formatannotation(hint).replace("collections.abc.", "")
            how = " Write several values as [a,b]." if "Sequence" in wanted else ""
            return f"{name} cannot be {value!r}. Give {wanted}.{how}"
        except (TypeError, ValueError):  # An annotation that the parser cannot check.
            continue
    return None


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
