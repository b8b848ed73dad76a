"""A task's optimiser, scheduler and loss, which are built once its network is."""

import inspect
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from seizurenet import parts
from seizurenet.errors import SeizureNetError, suggestion

# A bare dict keeps LightningCLI from building the part before the network exists.
LatePart = dict | str | Callable | None

_PACKAGES = {
    "optimizer": ("torch.optim",),
    "lr_scheduler": ("torch.optim.lr_scheduler",),
    "loss": ("seizurenet.tasks", "torch.nn"),
}


def with_package(option: str, value: Any) -> Any:
    """A bare name, such as SGD, gets the package that this option's classes come from."""
    if isinstance(value, Mapping) and "class_path" in value:
        return {**value, "class_path": with_package(option, value["class_path"])}
    if option not in _PACKAGES or not isinstance(value, str) or "." in value:
        return value
    for package in _PACKAGES[option]:
        with suppress(SeizureNetError):
            parts.locate(f"{package}.{value}")
            return f"{package}.{value}"
    names = [name for package in _PACKAGES[option] for name in dir(sys.modules[package])]
    raise SeizureNetError(
        f"--model.{option} {value}: {' or '.join(_PACKAGES[option])} has no such class."
        f"{suggestion(value, names)} Name a class of your own as module.Class."
    )


def factory_of(option: str, value: Any) -> tuple[Callable[..., Any], dict[str, Any]]:
    """A part's class and arguments. In Python, a class or a ``partial`` may stand for it."""
    if callable(value):
        return getattr(value, "func", value), dict(getattr(value, "keywords", {}))
    part = parts.with_defaults(with_package(option, value))
    return parts.locate(part["class_path"]), part["init_args"]


def named_by(factory: Callable[..., Any], **offered: Any) -> dict[str, Any]:
    """Those of the offered arguments that the factory's signature names."""
    names = inspect.signature(factory).parameters
    return {name: value for name, value in offered.items() if name in names}
