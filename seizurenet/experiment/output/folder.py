"""The run folder: claiming it, refusing to mix two runs in it, and where each fold goes."""

import hashlib
import json
import logging
import os
import re
import secrets
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.splitting.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.output.reading import corrections, reading_fingerprint
from seizurenet.experiment.output.reopening import EARLIER_METRICS, reopen
from seizurenet.experiment.output.tracking import unsynced_runs
from seizurenet.experiment.recipe.batch import batch_for_device, gpu_batch, with_batch
from seizurenet.experiment.recipe.config import as_yaml, differences, resolve
from seizurenet.experiment.recipe.files import read_recipe
from seizurenet.experiment.recipe.options import Config
from seizurenet.inference.ensemble import VALIDATION_FILE
from seizurenet.io.folders import OutputKind
from seizurenet.io.writing import safe_name, write_json, write_text
from seizurenet.reports.report import REPORT_FILES

log = logging.getLogger("seizurenet")

_STATE = "run.json"
_CHANGED = (
    "The data has changed since this recipe was stored: its recordings, samples, labels or "
    "patients differ. This run does not repeat the stored one, and its split may be another."
)
_RUN = OutputKind(
    "run",
    _STATE,
    (
        *("metrics.json", "config.yaml", "split.csv", "predictions.csv", "model.ckpt"),
        *(
            *REPORT_FILES,
            "noise.csv",
            "noise.html",
            "noise.png",
            "figures/noise-*.svg",
            "hpc_ckpt_*.ckpt",
        ),
        *("baselines", "checkpoints", "logs", "wandb", "fold-[0-9]*/", "patient-*/"),
        *("seed-[0-9]*/", VALIDATION_FILE, EARLIER_METRICS),
    ),
)


class OtherRunError(SeizureNetError):
    """The folder holds a run of another recipe, or on other data."""


def default_folder(config: Config, resume: bool) -> Path:
    """``runs/NAME``, or ``runs/NAME-2`` and so on. A new one is made, so no other run takes it."""
    name = safe_name(config["name"])
    folders = (Path("runs") / (name + (f"-{n}" if n > 1 else "")) for n in count(1))
    if resume:
        found = [state.parent for state in Path("runs").glob(f"*/{_STATE}")]
        runs = sorted((p for p in found if _number(p, name)), key=lambda p: -_number(p, name))
        for path in runs:
            with suppress(OtherRunError):
                if not RunFolder(path, config, resume=True, overwrite=False).raised:
                    return path
        # A job array's tasks differ on purpose. Elsewhere, the refusal says what has changed.
        if runs and "SLURM_ARRAY_JOB_ID" not in os.environ:
            return runs[0]
    while True:
        # Another run may take the name, or give runs/ back, at this very moment.
        with suppress(FileExistsError, FileNotFoundError):
            (folder := next(folders)).mkdir(parents=True)
            return folder


def _number(folder: Path, name: str) -> int:
    match = re.fullmatch(rf"{re.escape(name)}(?:-(\d+))?", folder.name)
    return int(match[1] or 1) if match else 0


def give_back(folder: Path) -> None:
    """Removes a default folder into which nothing was written, and runs/ if that is empty."""
    with suppress(OSError):
        folder.rmdir()
        folder.parent.rmdir()


class RunFolder:
    def __init__(self, path: Path, config: Config, resume: bool, overwrite: bool) -> None:
        """Only checks. Nothing is written or removed before ``begin``."""
        self.path, self.config, self._overwrite = path, config, overwrite
        self._state: dict[str, Any] = {}
        self._left_out: list[str] = []
        self.raised: list[str] = []
        """The limits that a resumed run now goes beyond: max_epochs, max_steps or test."""
        if resume and overwrite:
            raise SeizureNetError("--resume and --overwrite contradict each other. Drop one.")
        self._was_empty = not _RUN.is_in(path)
        if not (self._was_empty or resume or overwrite):
            raise SeizureNetError(
                f"{path}: holds an earlier run. Choose another --out, go on with --resume, or "
                "replace it with --overwrite."
            )
        for needed in _files_named(config) if overwrite else ():
            if any(
                Path(needed).resolve().is_relative_to(own.resolve()) for own in _RUN.found(path)
            ):
                raise SeizureNetError(
                    f"{needed}: is needed, and --overwrite would remove it. Choose another --out."
                )
        if resume and (path / "config.yaml").exists():
            self._check_same_recipe()
        else:
            self.config = with_batch(config, batch_for_device(config))

    def _check_same_recipe(self) -> None:
        file = str(self.path / "config.yaml")
        try:
            stored = read_recipe(file)
            # Resolving it again fills in any option that has been added since.
            was = resolve(file, _renamed_task(stored, self.config))
            self._state = json.loads((self.path / _STATE).read_bytes())
        except (ValueError, SeizureNetError) as error:
            raise SeizureNetError(
                f"{self.path}: its config.yaml or {_STATE} is damaged. Use --overwrite."
            ) from error
        # It keeps the batch that it began with, on whichever device it goes on.
        asked, began = self.config, was["data"]["batch_size"]
        batch = began if began == gpu_batch(asked) else asked["data"]["batch_size"]
        self.config = _without_later_options(with_batch(asked, batch), stored, was)
        self.config["compile"] = was["compile"] = asked["compile"]
        left_out = differences(with_batch(asked, batch), self.config)
        self._left_out = [each.partition(" was ")[0] for each in left_out]
        # The data itself is checked by its fingerprint, and a change of devices gets a note.
        was["data_hash"] = self.config["data_hash"]
        was["data"]["root"] = self.config["data"]["root"]
        was["data"]["loading"]["workers"] = self.config["data"]["loading"]["workers"]
        for key in ("devices", "num_nodes"):
            was["trainer"][key] = self.config["trainer"][key]
        trainer = stored.get("trainer", {})
        if isinstance(devices := trainer.get("devices"), int) and devices > 0:
            self._state.setdefault("devices", devices * trainer.get("num_nodes", 1))
        for key in ("max_epochs", "max_steps"):
            if 0 < (was["trainer"][key] or 0) < (self.config["trainer"][key] or 0):
                was["trainer"][key] = self.config["trainer"][key]
                self.raised.append(key)
        if self.config["test"] and not was["test"]:
            was["test"] = True
            self.raised.append("test")
        if changed := list(differences(was, self.config)):
            raise OtherRunError(
                f"{self.path}: cannot resume with another recipe: {'; '.join(changed[:5])}. "
                f"Use `seizurenet run {self.path / 'config.yaml'} --out {self.path} --resume`, "
                "or another --out."
            )

    def check_same_data(self, prepared: PreparedCorpus) -> None:
        is_changed = self.config["data_hash"] not in (None, _data_hash(prepared))
        if is_changed and _CHANGED not in prepared.notes:
            prepared.notes.append(_CHANGED)
        if not self._state:
            return
        same = self._state["data"] == fingerprint(prepared)
        if "reading" not in self._state:
            self._check_earlier_reading(prepared, same)
        elif not same or self._state["reading"] != reading_fingerprint(prepared):
            raise OtherRunError(
                f"{self.path}: cannot resume, because the recordings or their labels have changed. "
                "Restore them, or choose another --out."
            )

    def _check_earlier_reading(self, prepared: PreparedCorpus, same: bool) -> None:
        earlier = f"{self.path}: was begun by a release that read labels and files by older rules"
        changed = (
            corrections(prepared, self.path) if same else ["other labels, patients or samples"]
        )
        if changed:
            raise OtherRunError(
                f"{earlier}, and cannot resume: the data now has {' and '.join(changed)}. Check "
                "it with `seizurenet inspect`, and train anew with --overwrite or another --out."
            )
        gaps = any(len(recording.segments) > 1 for recording in prepared.recordings)
        but = ", but it may have missed gaps" * gaps
        log.warning(f"{earlier}. Its seizures, patients and channels are still the same{but}.")

    def begin(self, prepared: PreparedCorpus, devices: int) -> str:
        """Gives the run's id, which a resumed run keeps. Call it with the folder locked."""
        if self._was_empty and not self._overwrite and (self.path / _STATE).exists():
            raise SeizureNetError(f"{self.path}: another run took it. Choose another --out.")
        was = self._state.get("devices", devices)
        if was != devices and not (self.path / "metrics.json").exists():
            log.warning(
                f"This run was on {was} device(s) and goes on with {devices}, so it will not end "
                "exactly as if it had never stopped."
            )
            write_json(self.path / _STATE, self._state | {"devices": devices})
        # Not in the trainings' folders, where other tasks of a job array may be writing.
        for scratch in self.path.glob(".*.part"):
            scratch.unlink()
        recipe = self.config | {"data_hash": _data_hash(prepared)}
        if self._left_out:
            log.warning(
                f"This run began before there was {', '.join(self._left_out[:5])}, and goes on "
                "without. To use that, train anew in another --out."
            )
        if self.raised:
            reopen(self.path, is_longer=self.raised != ["test"])
            write_text(self.path / "config.yaml", as_yaml(recipe))
        if not self._state:
            if self._overwrite:
                self._clear()
            self._state = {"id": secrets.token_hex(4), "data": fingerprint(prepared)}
            self._state["reading"] = reading_fingerprint(prepared)
            self._state["devices"] = devices
            write_json(self.path / _STATE, {"format": 1} | self._state)
            write_text(self.path / "config.yaml", as_yaml(recipe))
        return self._state["id"]

    def _clear(self) -> None:
        if unsent := unsynced_runs(self.path):
            log.warning(
                f"--overwrite keeps {self.path / 'wandb'}, which holds {len(unsent)} offline W&B "
                f"run(s) that were never synced. Send them with `wandb sync "
                f"{shlex.join(map(str, unsent))}`, or remove that folder."
            )
        _RUN.clear(self.path, but="wandb" if unsent else "")


def _renamed_task(stored: Config, now: Config) -> list[str]:
    """Before there was a Detector, a Classifier did its work."""
    names = [(config.get("model") or {}).get("class_path") for config in (stored, now)]
    if names != ["seizurenet.tasks.Classifier", "seizurenet.tasks.Detector"]:
        return []
    return ["--model", names[1]]


def _without_later_options(now: Any, stored: Any, was: Any) -> Any:
    """A stopped run goes on without the options that its release lacked."""
    if not all(isinstance(each, dict) for each in (now, stored, was)):
        return now
    kept = {k: _without_later_options(v, stored.get(k), was.get(k)) for k, v in now.items()}
    return kept | {key: value for key, value in was.items() if key not in stored}


def _files_named(config: Config) -> Iterator[str]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _files_named(value)
        elif (key in ("root", "weights") or key.endswith("_from")) and isinstance(value, str):
            yield value


def fingerprint(prepared: PreparedCorpus) -> str:
    facts = [
        (e.name, e.label, e.patient, [(s.onset, s.end) for s in e.seizures], r.content_hash)
        for e, r in zip(prepared.entries, prepared.recordings, strict=True)
    ]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def _data_hash(prepared: PreparedCorpus) -> str:
    return f"sha256:{fingerprint(prepared)}"


def check_tested_data(path: Path, prepared: PreparedCorpus) -> None:
    if json.loads((path / _STATE).read_bytes())["data"] != fingerprint(prepared):
        raise SeizureNetError(
            f"{path}: the recordings or their labels have changed since this run, or a later "
            "release reads them otherwise, so its test data cannot be found again. Restore them, "
            "or train anew."
        )


def fold_folders(path: Path, plan: Sequence[Fold], config: Config) -> list[Path]:
    return [
        path
        / (f"patient-{safe_name(fold.patient)}" if fold.patient else "")
        / (f"fold-{fold.number}" if config["folds"] else "")
        for fold in plan
    ]
