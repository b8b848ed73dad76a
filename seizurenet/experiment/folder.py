"""The run folder: claiming it, refusing to mix two runs in it, and where each fold goes."""

import hashlib
import json
import logging
import secrets
import shutil
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from seizurenet.data.prepared import PreparedCorpus
from seizurenet.data.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.config import as_yaml, differences, resolve
from seizurenet.experiment.options import Config
from seizurenet.experiment.reading import corrections, reading_fingerprint
from seizurenet.io.writing import safe_name, write_json, write_text

log = logging.getLogger("seizurenet")

_STATE = "run.json"
_OWN = (
    *("metrics.json", "config.yaml", _STATE, "split.csv", "predictions.csv", "model.ckpt"),
    *("report.html", "noise.csv", "noise.html", "noise.png"),
    *("baselines", "checkpoints", "logs", "wandb", "fold-[0-9]*/", "patient-*/"),
)


class OtherRunError(SeizureNetError):
    """The folder holds a run of another recipe, or on other data."""


def default_folder(name: str, resume: bool) -> Path:
    """``runs/NAME``, or ``runs/NAME-2`` and so on; for resuming, the latest of them."""
    latest = None
    for number in count(1):
        folder = Path("runs") / (safe_name(name) + (f"-{number}" if number > 1 else ""))
        if not folder.exists():
            break
        latest = folder
    return latest if resume and latest else folder


class RunFolder:
    def __init__(self, path: Path, config: Config, resume: bool, overwrite: bool) -> None:
        """Only checks. Nothing is written or removed before ``begin``."""
        self.path, self._config, self._overwrite = path, config, overwrite
        self._state: dict[str, str] = {}
        if resume and overwrite:
            raise SeizureNetError("--resume and --overwrite contradict each other. Drop one.")
        if path.exists() and not path.is_dir():
            raise SeizureNetError(f"{path}: is a file. Give a folder with --out.")
        earlier = [found for name in _OWN for found in path.glob(name)]
        if earlier and not (path / _STATE).exists():
            raise SeizureNetError(
                f"{path}: holds {earlier[0].name}, but no run of SeizureNet. Choose another --out."
            )
        if earlier and not resume and not overwrite:
            raise SeizureNetError(
                f"{path}: holds an earlier run. Choose another --out, go on with --resume, or "
                "replace it with --overwrite."
            )
        for needed in _files_named(config) if overwrite else ():
            if any(Path(needed).resolve().is_relative_to(own.resolve()) for own in earlier):
                raise SeizureNetError(
                    f"{needed}: is needed, and --overwrite would remove it. Choose another --out."
                )
        if resume and (path / "config.yaml").exists():
            self._check_same_recipe()

    def _check_same_recipe(self) -> None:
        try:
            # Resolving it again fills in any option that has been added since.
            was = resolve(str(self.path / "config.yaml"))
            self._state = json.loads((self.path / _STATE).read_bytes())
        except (ValueError, SeizureNetError) as error:
            raise SeizureNetError(
                f"{self.path}: its config.yaml or {_STATE} is damaged. Use --overwrite."
            ) from error
        # Neither changes the result; the data itself is checked by its fingerprint.
        was["data"]["root"] = self._config["data"]["root"]
        was["data"]["loading"]["workers"] = self._config["data"]["loading"]["workers"]
        if changed := list(differences(was, self._config)):
            raise OtherRunError(
                f"{self.path}: cannot resume with another recipe: {'; '.join(changed[:5])}. "
                f"Use `seizurenet run {self.path / 'config.yaml'} --out {self.path} --resume`, "
                "or another --out."
            )

    def check_same_data(self, prepared: PreparedCorpus) -> None:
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

    def begin(self, prepared: PreparedCorpus) -> str:
        """Gives the run's id, which a resumed run keeps."""
        for scratch in self.path.rglob(".*.part"):
            scratch.unlink()
        if not self._state:
            for name in _OWN if self._overwrite else ():
                for found in self.path.glob(name) if name != _STATE else ():
                    shutil.rmtree(found) if found.is_dir() else found.unlink()
            self._state = {"id": secrets.token_hex(4), "data": fingerprint(prepared)}
            self._state["reading"] = reading_fingerprint(prepared)
            write_json(self.path / _STATE, {"format": 1} | self._state)
            write_text(self.path / "config.yaml", as_yaml(self._config))
        return self._state["id"]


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
