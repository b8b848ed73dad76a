"""A finished run's figures as a paper counts them, and how the run differs from the paper."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seizurenet.experiment.recipe.config import differences, resolve
from seizurenet.io.writing import read_csv
from seizurenet.metrics.intervals import interval_of_mean
from seizurenet.reproduction.papers import Paper, Row
from seizurenet.reproduction.subsets import has_file, number_of

# Where a run took place, and its subset, which is checked by what the run held.
_NO_MATTER = (
    *("name", "seed_everything", "wandb", "data.root", "data.corpus ", "data.patients", "format"),
    *("data.loading.workers", "data.reading", "data.sampling_rate", "data.windows.per_class"),
    *(f"data.corpus_options.{key}" for key in ("recordings", "excerpts", "seizure_table")),
    *(f"trainer.{key}" for key in ("devices", "accelerator", "num_nodes", "strategy", "precision")),
    "model.autoencoder_from",
)


class Figure(NamedTuple):
    value: float | None = None
    low: float | None = None
    high: float | None = None


def figure_of(metrics: dict[str, Any], row: Row, metric: str) -> Figure:
    """``metric`` may begin with a class or ``mean``, as in ``focal_precision``."""
    if row.over_patients and "patients" in metrics:
        values = [
            own[metric] for own in metrics["patients"].values() if own.get(metric) is not None
        ]
        mean = float(np.mean(values)) if values else None
        return Figure(mean, *interval_of_mean(np.array(values)) or ())
    block = (metrics["baselines"][row.baseline] if row.baseline else metrics)["window"]
    whose, _, name = metric.partition("_")
    if metric not in block:
        blocks = block["per_class"] | {"mean": block.get("class_mean", {})}
        block, metric = blocks.get(whose, {}), name
    return Figure(block.get(metric), *(block.get("intervals") or {}).get(metric) or ())


def unlike_the_paper(
    paper: Paper, row: Row, kind: str, folder: Path, metrics: dict[str, Any]
) -> list[str]:
    """Each of corpus, subset, amount, classes, split and averaging in which the run differs."""
    split = read_csv(folder / "split.csv", ("recording", "patient"))
    if kind not in paper.corpora:
        wanted = " or ".join(paper.corpora)
        found = [f"corpus ({metrics['data']} is read as {kind}, and not as the published {wanted})"]
    else:
        found = _subset(paper, kind, set(split["recording"]), set(split["patient"]))
    windows = sum(metrics["windows"].values()) // split["fold"].nunique()
    if paper.windows_in(row) not in (0, windows):
        found.append(f"amount ({windows:,} images, where the paper has {paper.windows_in(row):,})")
    if row.over_patients and "patients" not in metrics:
        found.append("averaging (over windows, where the paper's is over patients)")
    found += paper.caveats.get(kind, ())
    own = resolve(row.recipe, [*row.overrides, *paper.own_protocol])
    for change in differences(own, resolve(str(folder / "config.yaml"))):
        key = change.partition(" was ")[0]
        if key == "model.network.pretrained" and change.endswith("False"):
            found.append("weights (random, where the paper's are ImageNet's)")
        elif not change.startswith(_NO_MATTER):
            found.append(f"option {key}")
    return found


def _subset(paper: Paper, kind: str, recordings: set[str], patients: set[str]) -> list[str]:
    names = {name.partition(" ")[0] for name in recordings}
    counts = {
        "patients": (
            len({*map(number_of, patients)} & {*paper.patients.get(kind, ())}),
            len(paper.patients.get(kind, ())),
        ),
        "seizures": (
            sum(any(has_file(n, f) for n in names) for f in paper.files),
            len(paper.files),
        ),
        "files": (len(recordings), paper.corpora[kind]),
    }
    return [
        f"subset ({held} of {wanted} {unit})"
        for unit, (held, wanted) in counts.items()
        if held < wanted
    ]
