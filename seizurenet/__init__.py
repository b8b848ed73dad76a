"""Seizure classifiers and detectors trained on images of EEG."""

import typing as _typing

from seizurenet.errors import SeizureNetError

if _typing.TYPE_CHECKING:
    from seizurenet.inference.model import Model, load

__version__ = "0.1.0"
__all__ = ["Model", "SeizureNetError", "load"]


def __getattr__(name: str) -> _typing.Any:
    # Importing torch takes seconds, and `seizurenet --help` must not wait for it.
    if name in ("Model", "load"):
        from seizurenet.inference import model

        return getattr(model, name)
    raise AttributeError(f"module 'seizurenet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
