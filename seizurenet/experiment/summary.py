"""The tables, metrics and report of one fold, or of several pooled."""

import math
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seizurenet import __version__
from seizurenet.data.datamodule import OPTIMISTIC, EEGDataModule
from seizurenet.data.splits import ROLES
from seizurenet.data.tables import split_table
from seizurenet.detection.rule import DetectionRule, Trace, find_events, too_short_for_events
from seizurenet.detection.scoring import Comparison, score_events
from seizurenet.experiment.config import as_yaml
from seizurenet.experiment.examples import pick_examples
from seizurenet.experiment.options import Config
from seizurenet.experiment.results import (
    FoldResult,
    baseline_file,
    detects,
    resampling_groups,
    traces,
)
from seizurenet.io.recording import Event
from seizurenet.io.writing import write_csv, write_json
from seizurenet.metrics.classification import score_by_patient, score_predictions
from seizurenet.reports.report import RunReport, write_report

FORMAT = 1
_PACKAGES = ("torch", "pytorch-lightning", "numpy", "scipy", "scikit-learn", "timm", "timescoring")


class Summary:
    def __init__(self, config: Config, data: EEGDataModule, results: Sequence[FoldResult]) -> None:
        self._config, self._data, self._results = config, data, results
        self._prepared, self._classes = data.prepared, list(data.prepared.classes)
        self.predictions = pd.concat([r.predictions for r in results], ignore_index=True)
        self._baselines = {
            name: pd.concat([r.baselines[name] for r in results], ignore_index=True)
            for name in config["baselines"]
        }
        self._traces = self._detections() if detects(self._prepared) else []

    def write(self, folder: Path, figures: Sequence[tuple[str, Figure]] = ()) -> dict[str, Any]:
        metrics, results = self._metrics(folder), self._results
        split = pd.concat([split_table(self._prepared, r.fold) for r in results], ignore_index=True)
        write_csv(folder / "split.csv", split)
        write_csv(folder / "predictions.csv", self.predictions)
        for name, table in self._baselines.items():
            write_csv(baseline_file(folder, name), table)
        curves = pd.concat([r.curves.assign(fold=n) for n, r in enumerate(results)])
        examples, mistakes = pick_examples(self._prepared, results)
        report = RunReport(
            title=self._config["name"],
            metrics=metrics,
            classes=self._classes,
            predictions=self.predictions,
            split=split,
            baseline_predictions=self._baselines,
            curves=curves,
            examples=examples,
            mistakes=mistakes,
            figures=figures,
            traces=self._traces,
            config_text=as_yaml(self._config),
        )
        write_report(folder / "report.html", report)
        write_json(folder / "metrics.json", metrics)
        return metrics

    def _score(self, results: Sequence[FoldResult], baseline: str | None = None) -> dict[str, Any]:
        tables = [r.baselines[baseline] if baseline else r.predictions for r in results]
        groups = [
            resampling_groups(self._data.splitter.span_groups, result.fold, table.index)
            for result, table in zip(results, tables, strict=True)
        ]
        return score_predictions(
            pd.concat(tables, ignore_index=True),
            self._classes,
            np.concatenate(groups).tolist(),
            clips=self._prepared.labelling == "clips",
        )

    def _metrics(self, folder: Path) -> dict[str, Any]:
        prepared, results = self._prepared, self._results
        facts = [result.training for result in results]
        models = {each["model"] for each in facts}
        seen = sum(each.get("seen_test_recordings", 0) for each in facts)
        windows = {role: sum(len(r.fold.sides[role]) for r in results) for role in ROLES}
        metrics: dict[str, Any] = {
            "format": FORMAT,
            "split": prepared.split,
            "optimistic": prepared.split == "window" or seen > 0,
            "simulated": prepared.corpus.simulated,
            "patients_known": prepared.patients_known,
            "data": prepared.corpus.title,
            "model": models.pop() if len(models) == 1 else "best on validation",
            "classes": self._classes,
            "caveats": self._caveats(seen),
            **self._score(results),
            "baselines": {
                name: self._score(results, name)
                | {
                    "fitted_on": sum(f["baselines_fitted_on"] for f in facts),
                    "of": windows["train"],
                }
                for name in self._baselines
            },
        }
        if results[0].folder == folder:
            metrics["training"] = facts[0]
        else:
            metrics["folds"] = [
                {"name": r.folder.relative_to(folder).as_posix(), **self._score([r])}
                | {"training": r.training}
                for r in results
            ]
        if prepared.patients_known:
            metrics["patients"] = score_by_patient(self.predictions, self._classes)
        if self._traces:
            metrics["detection"] = self._detection_scores(facts)
        notes = list(prepared.notes)
        if "reconstruction_error" in facts[0]:
            error = max(float(np.mean([each["reconstruction_error"] for each in facts])), 1e-20)
            metrics["reconstruction"] = {"psnr_db": -10 * math.log10(error), "peak": 1.0}
            fitted = sum(each["pca_fitted_on"] for each in facts)
            notes.append(
                f"The PCA was fitted on {fitted:,} of {windows['train']:,} training windows."
            )
        return metrics | {
            "windows": windows,
            "window_s": prepared.length / prepared.rate,
            "stride_s": prepared.stride / prepared.rate,
            "sampling_rate": prepared.rate,
            "channels": prepared.preprocessing.channels,
            "flaws": dict(prepared.flaws),
            "notes": notes,
            "versions": {"seizurenet": __version__} | {name: version(name) for name in _PACKAGES},
        }

    def _caveats(self, seen: int) -> list[str]:
        prepared = self._prepared
        by_patient = prepared.split in ("patient", "given")
        applies = {
            "Simulated EEG: these figures show that the software works, and say nothing about "
            "real patients.": prepared.corpus.simulated,
            OPTIMISTIC: prepared.split == "window",
            f"Optimistic: the checkpoint that training started from had seen {seen} of the test "
            "recordings.": seen > 0,
            "These figures are not for new patients: the data does not say whose each recording "
            "is, so a patient may be in both training and test data.": not prepared.patients_known,
            "These figures are not for new patients: the test patients are also in the training "
            "data.": prepared.patients_known and not by_patient,
        }
        return [caveat for caveat, holds in applies.items() if holds]

    def _detections(self) -> list[tuple[Trace, list[Event]]]:
        return [
            (trace, find_events(trace, DetectionRule(**result.training["rule"])))
            for result in self._results
            for trace in traces(self._prepared, result.fold.sides["test"], result.predictions)
        ]

    def _detection_scores(self, facts: list[dict[str, Any]]) -> dict[str, Any]:
        comparisons = [
            Comparison(trace.recording, trace.patient, trace.duration_s, trace.seizures, events)
            for trace, events in self._traces
        ]
        return score_events(comparisons) | {
            "rules": [each["rule"] for each in facts],
            "chosen_by": " ".join(dict.fromkeys(each["rule_chosen_by"] for each in facts)),
            "events_meaningful": not too_short_for_events(c.duration_s for c in comparisons),
        }
