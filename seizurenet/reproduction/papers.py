"""Each paper's table: the run behind a row, and the figure that the paper prints."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Row:
    name: str
    recipe: str
    figures: Mapping[str, float | None]
    """The paper's, from 0 to 1, by metric. None where it reports none."""
    overrides: tuple[str, ...] = ()
    baseline: str | None = None
    """Rows that name a baseline share their recipe's run."""
    corpus: str | None = None
    """The only kind of corpus that the row is run on."""
    autoencoder_of: str | None = None
    """The row whose autoencoder this one takes; its data and split hold this row's."""


@dataclass(frozen=True)
class Paper:
    citation: str
    rows: tuple[Row, ...]
    corpora: Mapping[str, int]
    """The kinds of corpus that the paper used, each with the fewest recordings that compare."""
    patients: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    grouped: tuple[str, ...] = ()
    """Overrides for the grouped protocol."""


def _khan() -> tuple[Row, ...]:
    whole = "F-N-O-Z-S"
    percent = {whole: 93.25, **dict.fromkeys(("N-S", "Z-S", "O-S"), 100), "F-S": 98.12}
    percent |= dict.fromkeys(("FN-S", "FNZ-S", "FNO-S", "NOZ-S", "F-O-S"), 100)
    percent |= {"N-Z-S": 98.75, "O-Z-S": 96.25, "FN-OZ-S": 98, "N-O-Z-S": 96.6, "F-O-Z-S": 98.75}
    return tuple(
        Row(
            problem,
            "khan2023",
            {"accuracy": round(figure / 100, 4)},
            ("--data.classes", problem),
            autoencoder_of=None if problem == whole else whole,
        )
        for problem, figure in percent.items()
    )


def _thanaraj() -> tuple[Row, ...]:
    printed = {
        "custom-cnn": (0.885, 0.92, 0.90, 0.92),
        "textures": (0.837, 0.802, 0.798, 0.85),
        "alexnet": (0.745, 0.744, 0.744, 0.71),
        "vgg16": (0.770, 0.757, 0.752, 0.75),
        "vgg19": (0.776, 0.753, 0.750, 0.75),
        "resnet18": (None, None, None, None),
    }
    return tuple(
        Row(
            name,
            f"thanaraj2020-{name}".removesuffix("-custom-cnn"),
            dict(zip(("precision", "sensitivity", "f1", "auc"), figures, strict=True)),
        )
        for name, figures in printed.items()
    )


def _dutta() -> tuple[Row, ...]:
    tasks = {stage: f"interictal-{stage}" for stage in ("preictal", "ictal", "postictal")}
    tasks["four-classes"] = "interictal-preictal-ictal-postictal"
    printed = {
        "freiburg": (0.797, 0.9369, 0.8385, 0.797),
        "chbmit": (0.844, 0.9301, 0.8538, 0.844),
        "tusz": (0.9204, 0.9856, 0.9333, 0.9402),
    }
    rows = [
        Row(
            f"{corpus}-{task}",
            "dutta2024-tusz" if corpus == "tusz" else "dutta2024",
            {"accuracy": figure, "balanced_accuracy": None},
            ("--data.classes", classes),
            corpus=corpus,
        )
        for corpus, figures in printed.items()
        for (task, classes), figure in zip(tasks.items(), figures, strict=True)
    ]
    unreported = dict.fromkeys(("accuracy", "balanced_accuracy"))
    return (
        *rows,
        Row("preictal-ictal", "dutta2024", unreported, ("--data.classes", "preictal-ictal")),
    )


def _baseline_rows(recipe: str, metric: str, **figures: float) -> tuple[Row, ...]:
    return tuple(Row(name, recipe, {metric: f}, baseline=name) for name, f in figures.items())


PAPERS = {
    "khan2023": Paper(
        "Khan, Jan and Koo 2023, doi:10.20944/preprints202310.0860.v1", _khan(), {"bonn": 500}
    ),
    "thanaraj2020": Paper(
        "Thanaraj, Parvathavarthini, Tanik, Rajinikanth, Kadry and Kamalanand 2020",
        _thanaraj(),
        {"bern": 100},
    ),
    "krishnan2024": Paper(
        "Krishnan, Erramchetty and Balusa 2024, doi:10.3389/fnhum.2024.1336157",
        _baseline_rows(
            "krishnan2024",
            "accuracy",
            sift_svm=0.80,
            sift_forest=0.96,
            sift_knn=0.72,
            orb_svm=0.72,
            orb_forest=0.94,
            orb_knn=0.78,
        ),
        {"bern": 100},
    ),
    "dutta2024": Paper(
        "Dutta, Manohar and Krishnappa 2024",
        _dutta(),
        {"freiburg": 1, "chbmit": 1, "tusz": 1},
        patients={
            "freiburg": (1, 3, 4, 5, 6, *range(14, 22)),
            "chbmit": (1, 2, 3, 5, 9, 10, 13, 14, 18, 19, 20, 21, 23),
        },
    ),
    "yahia2024": Paper(
        "Yahia, Mahjoub, Ejbali and Abdelkrim 2024",
        # The paper's classes are equal in size, and a whole recording's are not.
        _baseline_rows("yahia2024", "balanced_accuracy", rdp=1.0, ddp=0.9667, glcm=0.86),
        {"chbmit": 1},
        patients={"chbmit": (1, 2, 3, 5)},
        grouped=("--folds", "all"),
    ),
}
