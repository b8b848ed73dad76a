"""A run's trainings: one for each seed and fold, each with a folder of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seizurenet.data.splitting.splits import Fold
from seizurenet.experiment.output.folder import fold_folders
from seizurenet.experiment.recipe.options import Config


@dataclass(frozen=True, eq=False)
class Training:
    config: Config
    """Its seed's recipe."""
    fold: Fold
    folder: Path
    name: str
    """Its folder within the run's; empty for a run of one training."""
    tracked_as: str
    """Its name in the run's W&B group."""


def seed_runs(config: Config, out: Path) -> dict[Path, Config]:
    """Each seed's folder and recipe. They count up from the run's seed, and keep its split."""
    first, split = config["seed_everything"], config["data"]["split_seed"]
    shared = config | {"seeds": None}
    shared["data"] = config["data"] | {"split_seed": first if split is None else split}
    return {
        out / f"seed-{number}": shared | {"seed_everything": (first + number) % 2**32}
        for number in range(config["seeds"] or 0)
    }


def plan_trainings(config: Config, folds: Sequence[Fold], out: Path) -> list[Training]:
    trainings = []
    for run, own in (seed_runs(config, out) or {out: config}).items():
        places = fold_folders(run, folds, config)
        for number, (fold, place) in enumerate(zip(folds, places, strict=True)):
            # Folds go by their numbers, since a folder may have a patient's id.
            tracked = [run.name] * (run != out) + [f"fold-{number}"] * (place != run)
            name = "/".join(place.relative_to(out).parts)
            trainings.append(Training(own, fold, place, name, "-".join(tracked)))
    return trainings
