"""A checkpoint: what it holds, its formats, and reading one without running what it names."""

import io
import logging
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import torch
from torch import Tensor

from seizurenet import __version__, parts
from seizurenet.data.card import DataCard
from seizurenet.detection.rule import DetectionRule
from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import write_bytes
from seizurenet.models import ContextNet
from seizurenet.parts import plain

FORMAT = 3
_KEY = "seizurenet"
_READY_MADE = Path(__file__).parent.parent / "weights"
# Lightning's other entries hold the optimiser's state, and the paths of this machine.
_PORTABLE = ("pytorch-lightning_version", "epoch", "global_step")


@dataclass(frozen=True)
class StoredTask:
    name: str
    """One of ours, or a user's class path."""
    network: parts.Part | None
    outputs: list[str] | None
    takes_weights: bool
    stopped: bool
    arguments: dict[str, Any] | None = None
    """Of a user's task, where they are known. They may change how it scores."""
    pca_fitted_on: int = 0


@dataclass(frozen=True)
class Checkpoint:
    """All that prediction needs. On disk it is one entry of a Lightning checkpoint.

    An ensemble is its first member with ``others``. The rule, the baselines, and what the card says
    of reading data and of the data that was seen then hold for the whole.
    """

    card: DataCard
    task: StoredTask
    weights: dict[str, Tensor]
    """The task's ``state_dict``."""
    transform_state: dict[str, Tensor]
    rule: DetectionRule | None = None
    baselines: bytes | None = None
    baseline_rules: dict[str, DetectionRule] = field(default_factory=dict)
    chosen_baseline: str | None = None
    """The one that stands for a run without a network."""
    lightning: dict[str, Any] = field(default_factory=dict)
    others: tuple["Checkpoint", ...] = ()

    @property
    def members(self) -> list["Checkpoint"]:
        """A single model is its own only member."""
        return [replace(self, others=()), *self.others]

    @property
    def network_weights(self) -> dict[str, Tensor]:
        own = (key for key in self.weights if key.startswith("network."))
        return {key.removeprefix("network."): self.weights[key] for key in own}

    @property
    def outputs(self) -> list[str]:
        return self.task.outputs or self.card.classes

    def as_dict(self) -> dict[str, Any]:
        packed = self.baselines and torch.frombuffer(bytearray(self.baselines), dtype=torch.uint8)
        own = {
            "format": FORMAT,
            "version": __version__,
            "data": plain(asdict(self.card)),
            "transform_state": {key: value.cpu() for key, value in self.transform_state.items()},
            "task": plain(asdict(self.task)),
            "detection": self.rule and asdict(self.rule),
            "baselines": packed,
            "baseline_rules": {name: asdict(rule) for name, rule in self.baseline_rules.items()},
            "chosen_baseline": self.chosen_baseline,
            "others": [member.as_dict() for member in self.others],
        }
        return self.lightning | {"state_dict": self.weights, _KEY: own}

    @classmethod
    def from_dict(cls, content: Any) -> Self:
        if not isinstance(content, dict) or _KEY not in content:
            raise SeizureNetError(
                "was not written by SeizureNet. Give the model.ckpt of a run; a backbone's weights "
                "go in --model.network.weights."
            )
        own = _migrated(content[_KEY])
        weights = content.get("state_dict", {})
        if (own["task"]["network"] or {}).get("class_path") == "seizurenet.models.ContextNet":
            weights = ContextNet.with_current_keys(weights, "network.")
        return cls(
            card=DataCard.from_dict(own["data"]),
            task=StoredTask(**own["task"]),
            weights=weights,
            transform_state=own["transform_state"],
            rule=own["detection"] and DetectionRule(**own["detection"]),
            baselines=None if own["baselines"] is None else own["baselines"].numpy().tobytes(),
            baseline_rules={name: DetectionRule(**r) for name, r in own["baseline_rules"].items()},
            chosen_baseline=own["chosen_baseline"],
            lightning={key: content[key] for key in _PORTABLE if key in content},
            others=tuple(
                member for other in own.get("others", ()) for member in cls.from_dict(other).members
            ),
        )

    @classmethod
    def read(cls, path: Path, trusted: bool = False) -> Self:
        """From a file, a run's folder or a ready-made model's name. Nothing in it is built."""
        path = checkpoint_file(path)
        with refusing_damage(path):
            with zipfile.ZipFile(path) as archive:
                # torch stores its members as they are, and does not check their checksums.
                unpacked = sum(member.file_size for member in archive.infolist())
                if unpacked > 2 * path.stat().st_size + 2**20 or archive.testzip():
                    raise zipfile.BadZipFile
            checkpoint = cls.from_dict(torch.load(path, map_location="cpu", weights_only=True))
            # A bare name would be looked up later, out of this check's sight.
            members = checkpoint.members
            steps = [parts.as_part(step) for member in members for step in member.card.transform]
            foreign = parts.foreign_paths([steps, [member.task.network for member in members]])
            if foreign and not trusted:
                raise SeizureNetError(
                    f"would run code that is not SeizureNet's ({foreign[0]}). If you trust its "
                    "source, pass --trusted, or trusted=True in Python."
                )
        return checkpoint

    @classmethod
    def read_start(cls, path: Path) -> "Checkpoint":
        """The model that a training starts from, which can be only one of an ensemble's."""
        whole = cls.read(path, trusted=True)
        if whole.others:
            logging.getLogger("seizurenet").warning(
                f"{path}: is an ensemble of {len(whole.members)}, and training starts from its "
                "first member alone. `seizurenet adapt` changes all of a detector's members."
            )
        return whole.members[0]

    def write(self, path: Path) -> None:
        weights = {key: value.cpu() for key, value in self.weights.items()}
        save_whole(path, self.as_dict() | {"state_dict": weights})


def _migrated(own: dict[str, Any]) -> dict[str, Any]:
    if own["format"] > FORMAT:
        raise SeizureNetError(
            f"has format {own['format']}, and this release reads up to {FORMAT}. "
            "Upgrade SeizureNet."
        )
    if own["format"] < 2:  # It did not name its task.
        task = own["task"] or {"network": None, "stopped": False}
        name = "Detector" if own["data"]["labelling"] == "detection" else "Classifier"
        name = "Hybrid" if "pca_fitted_on" in task else name if task["network"] else "BestBaseline"
        takes_weights = name in ("Classifier", "Detector")
        own = own | {"task": task | {"name": name, "outputs": None, "takes_weights": takes_weights}}
    if own["format"] < 3:
        task = own["task"] | {"arguments": own.get("task_arguments")}
        own = own | {"task": task, "baseline_rules": own.get("baseline_rules") or {}}
    return own


def save_whole(path: Path, content: dict[str, Any]) -> None:
    """Writes beside the target and renames, so a kill or a full disk leaves the old file whole."""
    buffer = io.BytesIO()
    torch.save(content, buffer)
    write_bytes(path, buffer.getbuffer())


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
