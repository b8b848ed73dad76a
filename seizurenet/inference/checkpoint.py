"""SeizureNet's part of a checkpoint, and reading one without running anything that it names."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from torch import nn

from seizurenet import __version__, parts
from seizurenet.data.card import DataCard
from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import write_bytes

FORMAT = 2
KEY = "seizurenet"
_READY_MADE = Path(__file__).parent.parent / "weights"

Checkpoint = dict[str, Any]


def describe(card: DataCard, transform: nn.Module, task: dict[str, Any]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": __version__,
        "data": plain(card.as_dict()),
        "transform_state": {key: value.cpu() for key, value in transform.state_dict().items()},
        "task": plain(task),
        "detection": None,
        "baselines": None,
        "chosen_baseline": None,
    }


def migrated(description: dict[str, Any]) -> dict[str, Any]:
    """SeizureNet's part of a checkpoint of any earlier format, in today's."""
    if description["format"] == 1:  # It did not name its task.
        task = description["task"] or {"network": None, "stopped": False}
        name = "Detector" if description["data"]["labelling"] == "detection" else "Classifier"
        name = "Hybrid" if "pca_fitted_on" in task else name if task["network"] else "BestBaseline"
        task = task | {"name": name, "outputs": None}
        task["takes_weights"] = name in ("Classifier", "Detector")
        description = description | {"format": 2, "task": task}
    return description


def without_downloads(network: parts.Part) -> parts.Part:
    """A checkpoint holds all its weights, so its backbone starts empty."""
    if network["class_path"] != "seizurenet.models.Backbone":
        return network
    return network | {"init_args": network["init_args"] | {"pretrained": False, "weights": None}}


def plain(value: Any) -> Any:
    """Only what ``weights_only`` loads: NumPy's numbers and paths would be refused."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float | None) else str(value)


def require_same_input(trained: DataCard, given: DataCard) -> None:
    def facts(card: DataCard) -> dict[str, Any]:
        return {
            "classes": card.classes,
            **{f"preprocessing.{key}": value for key, value in vars(card.preprocessing).items()},
            "windows.samples": card.window_samples,
            "transform": card.transform,
        }

    was, now = plain(facts(trained)), plain(facts(given))
    if trained.preprocessing.montage == "neighbours":
        del was["preprocessing.channels"]
    if key := next((key for key in was if was[key] != now[key]), None):
        raise SeizureNetError(
            f"The checkpoint was trained with --data.{key} {was[key]}, and this data has "
            f"{now[key]}. Give the checkpoint's value, or fine-tune with `run --start_from`."
        )


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    content = io.BytesIO()
    torch.save(checkpoint, content)
    write_bytes(path, content.getbuffer())


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """A damaged checkpoint can fail in any way; the user gets one sentence for all of them."""
    try:
        yield
    except SeizureNetError as error:
        if str(error).startswith(str(path)):
            raise
        raise SeizureNetError(f"{path}: {error}") from error
    except Exception as error:
        raise SeizureNetError(
            f"{path}: is damaged, or is not a SeizureNet checkpoint ({type(error).__name__}). "
            "Copy it again, or give the model.ckpt of a finished run."
        ) from error


def read_checkpoint(path: Path, trusted: bool = False) -> Checkpoint:
    """The checkpoint at ``path``, or in the run folder ``path``."""
    path = checkpoint_file(path)
    with refusing_damage(path):
        with zipfile.ZipFile(path) as archive:
            # torch stores its members as they are, and does not check their checksums.
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > 2 * path.stat().st_size + 2**20 or archive.testzip():
                raise zipfile.BadZipFile
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
        if not isinstance(checkpoint, dict) or KEY not in checkpoint:
            raise SeizureNetError(
                "was not written by SeizureNet. Give the model.ckpt of a run; a backbone's weights "
                "go in --model.network.weights."
            )
        stored = checkpoint[KEY]
        if stored["format"] > FORMAT:
            raise SeizureNetError(
                f"has format {stored['format']}, and this release reads up to {FORMAT}. "
                "Upgrade SeizureNet."
            )
        stored = checkpoint[KEY] = migrated(stored)
        # A bare name would be looked up later, out of this check's sight.
        steps = [parts.as_part(step) for step in stored["data"]["transform"]]
        foreign = parts.foreign_paths([steps, stored["task"]])
        if foreign and not trusted:
            raise SeizureNetError(
                f"would run code that is not SeizureNet's ({foreign[0]}). If you trust its source, "
                "pass --trusted, or trusted=True in Python."
            )
    return checkpoint


def checkpoint_file(path: Path) -> Path:
    """``path`` may name a ready-made model, unless a file or a run folder has that name."""
    ready_made = _READY_MADE / f"{path}.ckpt"
    taken = path.is_file() or (path / "model.ckpt").is_file()
    if str(path) == path.name and not taken and ready_made.is_file():
        return ready_made
    if path.is_dir():
        path = path / "model.ckpt"
    if path.is_file():
        return path
    inner = sorted([*path.parent.glob("*/model.ckpt"), *path.parent.glob("*/*/model.ckpt")])
    remedy = (
        f"Choose one such as {inner[0]}." if inner else "Give the model.ckpt of a run, or scalp."
    )
    raise SeizureNetError(f"{path}: no such file. {remedy}")
