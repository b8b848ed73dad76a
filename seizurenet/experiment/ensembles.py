"""What follows from a run's finished trainings: their ensembles, and the results of those."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.splitting.splits import Fold
from seizurenet.experiment.output.folder import fold_folders
from seizurenet.experiment.output.results import is_finished, read_fold, write_results
from seizurenet.experiment.output.tracking import Tracker
from seizurenet.experiment.plan import seed_runs
from seizurenet.experiment.recipe.options import Config
from seizurenet.inference.ensemble import combine, ensemble_name, write_model
from seizurenet.tasks import Task
from seizurenet.tasks.results import FoldResult, Results, mean_predictions

_OF_ONE_NETWORK = ("best_epoch", "temperature")


@dataclass(frozen=True)
class Conclusion:
    """A run with seeds is laid out as one without, and each model in it is the seeds' ensemble."""

    config: Config
    out: Path
    folds: Sequence[Fold]
    data: EEGDataModule
    task: Task
    tracker: Tracker | None
    """None keeps the results from W&B, where a group has one summary."""

    def write(self) -> None:
        """All that is missing, and whose trainings are finished."""
        seeds = seed_runs(self.config, self.out)
        for run, config in seeds.items():
            replace(self, config=config, out=run, tracker=None).write()
        places = fold_folders(self.out, self.folds, self.config)
        if seeds and all(map(is_finished, seeds)):
            for fold, place in zip(self.folds, places, strict=True):
                if not is_finished(place):
                    self._join_seeds(fold, place)
        if all(map(is_finished, places)) and not is_finished(self.out):
            self._pool(places)

    def _of_seeds(self, folder: Path) -> list[Path]:
        return [run / folder.relative_to(self.out) for run in seed_runs(self.config, self.out)]

    def _join_seeds(self, fold: Fold, place: Path) -> None:
        """The seeds share their test set, so their ensemble is tested by their mean prediction."""
        members = [read_fold(fold, own, self.config) for own in self._of_seeds(place)]
        ensemble = _write_ensemble(place, [member.folder for member in members])
        facts = _joint_facts([member.training for member in members])
        if "rule" in facts:
            facts |= {key: ensemble[key] for key in ("rule", "rule_chosen_by")}
        classes = self.data.card.classes
        predictions = mean_predictions([member.predictions for member in members], classes)
        result = FoldResult(fold, place, facts, predictions, members[0].baselines)
        self._write(place, [result], ensemble | {"tested": self.config["test"]})

    def _pool(self, places: Sequence[Path]) -> None:
        config, ensemble = self.config, None
        if config["folds"] and config["per_patient"]:
            for patient in dict.fromkeys(place.parent for place in places):
                _write_ensemble(patient, [place for place in places if place.parent == patient])
        if config["folds"] or config["seeds"]:
            ensemble = _write_ensemble(self.out, places) | {"tested": False}
        results = [read_fold(f, p, config) for f, p in zip(self.folds, places, strict=True)]
        self._write(self.out, results, ensemble)

    def _write(
        self, folder: Path, folds: Sequence[FoldResult], ensemble: dict[str, Any] | None
    ) -> None:
        unsent = Tracker(self.config | {"wandb": None}, self.out, "", "")
        logs = [own for fold in folds for own in self._of_seeds(fold.folder) or [fold.folder]]
        results = Results(self.data, folds, self._of_seeds(folder), logs, ensemble)
        with self.tracker if self.tracker and folder == self.out else unsent as tracker:
            write_results(folder, self.config, self.task, results, tracker)


def _write_ensemble(folder: Path, members: Sequence[Path]) -> dict[str, Any]:
    """Gives its entry for metrics.json."""
    whole, chosen_by, validation = combine(members, trusted=True)
    write_model(folder, whole, validation)
    rule = {"rule": asdict(whole.rule), "rule_chosen_by": chosen_by} if whole.rule else {}
    return {"members": len(whole.members)} | rule


def _joint_facts(members: Sequence[dict[str, Any]]) -> dict[str, Any]:
    facts = {key: value for key, value in members[0].items() if key not in _OF_ONE_NETWORK}
    if "parameters" in facts:
        facts["parameters"] = sum(member["parameters"] for member in members)
    validation = pd.DataFrame([member["validation"] for member in members]).mean().to_dict()
    return facts | {"model": ensemble_name([m["model"] for m in members]), "validation": validation}
