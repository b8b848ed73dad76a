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
    over_patients: bool = False
    """Whether its figures are means over patients, not over windows."""


@dataclass(frozen=True)
class Paper:
    citation: str
    rows: tuple[Row, ...]
    corpora: Mapping[str, int]
    """The kinds of corpus that the paper used, each with the fewest recordings that compare."""
    patients: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    """Those that hold its seizures."""
    files_a_class: int = 0
    windows: int = 0
    """Its images in all; 0 where it does not say, or where ``windows_a_set`` does."""
    windows_a_set: int = 0
    own_protocol: tuple[str, ...] = ("--data.split", "window")
    caveats: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each kind of corpus, what no run on it can share with the paper."""
    remark: str = ""

    def windows_in(self, row: Row) -> int:
        return self.windows or self.windows_a_set * len(row.name.replace("-", ""))


def _khan() -> tuple[Row, ...]:
    """Its tables 4 to 6 and section 4.5: accuracy, F1, precision, and each class's sensitivity."""
    whole = "F-N-O-Z-S"
    printed: dict[str, tuple[float | None, ...]] = {
        whole: (93.25, 93.21, 93.23, 90, 91.56, 95, 90, 100),
        **dict.fromkeys(("N-S", "Z-S", "O-S"), (100,) * 5),
        "F-S": (98.12, 98.12, 98.13, 97.85, 98.5),
        **dict.fromkeys(("FN-S", "FNZ-S", "FNO-S", "NOZ-S"), (100,) * 5),
        "F-O-S": (100,) * 6,
        "N-Z-S": (98.75, 98.75, 98.76, 100, 98.76, 97.2),
        "O-Z-S": (96.25, 96.26, 96.37, 93.18, 98.6, 97.53),
        "FN-OZ-S": (98, 97.93, 97.98, 96.56, 100, 97.4),
        "N-O-Z-S": (96.6, 96.57, 96.7, 98.72, 94.51, 98.84, 94.03),
        "F-O-Z-S": (98.75, 98.75, 98.76, 98.56, 95.65, 96.25, None),
    }
    rows = []
    for problem, percents in printed.items():
        metrics = ["accuracy", "mean_f1", "mean_precision"]
        metrics += [f"{name}_sensitivity" for name in problem.split("-")]
        figures = [each and round(each / 100, 4) for each in percents]
        rows.append(
            Row(
                problem,
                "khan2023",
                dict(zip(metrics, figures, strict=True)),
                ("--data.classes", problem),
                autoencoder_of=None if problem == whole else whole,
            )
        )
    return tuple(rows)


def _thanaraj() -> tuple[Row, ...]:
    metrics = [f"{of}_{m}" for of in ("focal", "mean") for m in ("precision", "sensitivity", "f1")]
    printed = {
        "custom-cnn": (0.80, 0.93, 0.86, 0.885, 0.92, 0.90, 0.92),
        "textures": (0.843, 0.805, 0.795, 0.837, 0.802, 0.798, 0.85),
        "alexnet": (0.731, 0.772, 0.751, 0.745, 0.744, 0.744, 0.71),
        "vgg16": (0.718, 0.866, 0.778, 0.770, 0.757, 0.752, 0.75),
        "vgg19": (0.844, 0.622, 0.716, 0.776, 0.753, 0.750, 0.75),
        "resnet18": (None,) * 7,
    }
    return tuple(
        Row(
            name,
            f"thanaraj2020-{name}".removesuffix("-custom-cnn"),
            dict(zip((*metrics, "auc"), figures, strict=True)),
        )
        for name, figures in printed.items()
    )


def _krishnan() -> tuple[Row, ...]:
    metrics = ("accuracy", "precision", "sensitivity", "specificity", "f1", "auc", "log_loss")
    printed = {
        "sift_svm": (0.80, 0.92, 0.74, 0.89, 0.82, 0.86, 0.14231),
        "sift_forest": (0.96, 0.97, 0.97, 0.95, 0.97, 0.97, 0.01274),
        "sift_knn": (0.72, 0.84, 0.68, 0.79, 0.75, 0.74, 0.2496),
        "orb_svm": (0.72, 0.87, 0.65, 0.84, 0.74, 0.83, 0.25425),
        "orb_forest": (0.94, 0.97, 0.94, 0.95, 0.95, 0.95, 0.02597),
        "orb_knn": (0.78, 0.96, 0.68, 0.95, 0.79, 0.81, 0.18721),
    }
    return tuple(
        Row(name, "krishnan2024", dict(zip(metrics, figures, strict=True)), baseline=name)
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
            over_patients=corpus != "tusz",
        )
        for corpus, figures in printed.items()
        for (task, classes), figure in zip(tasks.items(), figures, strict=True)
    ]
    unreported = dict.fromkeys(("accuracy", "balanced_accuracy"))
    for pair in ("preictal-ictal", "ictal-postictal"):
        rows.append(
            Row(pair, "dutta2024", unreported, ("--data.classes", pair), over_patients=True)
        )
    return tuple(rows)


_YAHIA = {"rdp": 1.0, "ddp": 0.9667, "glcm": 0.86}
_YAHIA_FILES = {
    1: ("03", "04", "15", "16", "18", "21", "26"),
    2: ("16", "16+"),
    3: ("01", "02", "03", "04", "35", "36"),
    5: ("06", "13", "16", "17", "22"),
}

PAPERS = {
    "khan2023": Paper(
        "Khan, Jan and Koo 2023, doi:10.20944/preprints202310.0860.v1",
        _khan(),
        {"bonn": 0},
        windows_a_set=421,
    ),
    "thanaraj2020": Paper(
        "Thanaraj, Parvathavarthini, Tanik, Rajinikanth, Kadry and Kamalanand 2020",
        _thanaraj(),
        {"bern": 100},
        files_a_class=50,
        windows=780,
        caveats={"bern": ("split (ours are test figures, and the paper's of validation data)",)},
        remark="The paper's figures are its best on validation data, over ten trials. It has no "
        "test data. The means are of both classes.",
    ),
    "krishnan2024": Paper(
        "Krishnan, Erramchetty and Balusa 2024, doi:10.3389/fnhum.2024.1336157",
        _krishnan(),
        {"bern": 100},
        files_a_class=50,
        windows=4000,
        remark="The paper does not say which class is the positive one. Here it is focal.",
    ),
    "dutta2024": Paper(
        "Dutta, Manohar and Krishnappa 2024",
        _dutta(),
        {"freiburg": 0, "chbmit": 0, "tusz": 0},
        patients={
            "freiburg": (1, 3, 4, 5, 6, *range(14, 22)),
            "chbmit": (1, 2, 3, 5, 9, 10, 13, 14, 18, 19, 20, 23),
        },
        caveats={"chbmit": ("averaging (the paper counts chb01 and chb21, one person, as two)",)},
        remark="Figures of a model for each patient are means over patients.",
    ),
    "yahia2024": Paper(
        "Yahia, Mahjoub, Ejbali and Abdelkrim 2024",
        tuple(
            Row(name, "yahia2024", {"accuracy": figure, "balanced_accuracy": None}, baseline=name)
            for name, figure in _YAHIA.items()
        ),
        {"chbmit": 0},
        files=tuple(f"chb{p:02}_{file}" for p, files in _YAHIA_FILES.items() for file in files),
        windows=600,
        own_protocol=(
            *("--data.split", "window", "--data.corpus_options.whole_seizures", "true"),
            *("--data.windows.length_s", "null", "--data.transform", "[TrimmedSpectrogram]"),
            *(word for n in _YAHIA for word in (f"--baselines.{n}.image", "[TrimmedSpectrogram]")),
        ),
        remark="Under its protocol, an image is of a whole seizure. Grouped, it is of 10 s.",
    ),
}
