"""A checkpoint's members as tasks again, so that each scores other data in its own way."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import torch

from seizurenet import parts, tasks
from seizurenet.baselines.callback import BaselineCallback
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.config import make_task
from seizurenet.inference.checkpoint import Checkpoint, refusing_damage
from seizurenet.inference.ensemble import ensemble_name
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.workers import read_ahead
from seizurenet.tasks.classification import BestBaseline
from seizurenet.tasks.results import FoldResult, Outputs, mean_predictions

log = logging.getLogger("seizurenet")

Arrays = dict[str, np.ndarray]

_BASELINE = "baseline "


class Restored:
    """The first task holds the whole model's rule, and scores and reports for all."""

    def __init__(self, predictor: Predictor, baselines: dict[str, Any]) -> None:
        self._predictor, self._members = predictor, predictor.checkpoint.members
        self.tasks = [_restored(predictor, member) for member in self._members]
        self._baselines = BaselineCallback({})
        self._baselines.pipelines = baselines | {
            self._stand_in(number): own for number, own in predictor.stand_ins.items()
        }
        self._shown = list(baselines)

    def _stand_in(self, number: int) -> str:
        return _prefix(number) + str(self._members[number].chosen_baseline)

    @torch.inference_mode()
    def tested(self, data: EEGDataModule) -> Arrays:
        """All that the members and the baselines give for the test set."""
        arrays = {_BASELINE + n: own for n, own in self._baselines.predict(data, "test").items()}
        scorer, device = self._predictor.scorer, self._predictor.device
        if scorer is None:
            return arrays
        networks = {n: t for n, t in enumerate(self.tasks) if n not in self._predictor.stand_ins}
        drawn = any(task.needs_images for task in networks.values())
        for step, batch in enumerate(read_ahead(data.test_dataloader())):
            moved = {key: value.to(device) for key, value in batch.items()}
            images = scorer.images(moved["signal"], also_unused=drawn)
            for task, image in zip(networks.values(), images, strict=True):
                task.test_step(moved | {"image": image}, step)
        for number, task in networks.items():
            arrays |= {_prefix(number) + k: v.cpu().numpy() for k, v in task.take_kept().items()}
        return arrays

    def outputs(self, data: EEGDataModule, arrays: Arrays) -> list[Outputs]:
        """Each member's, from what ``tested`` gave."""

        def of(number: int) -> Outputs:
            if number in self._predictor.stand_ins:
                labels, values = data.prepared.windows.labels, _BASELINE + self._stand_in(number)
                return Outputs("test", np.arange(len(labels)), labels, arrays[values])
            prefix = _prefix(number)
            others = (_BASELINE, *(_prefix(n) for n in range(1, len(self.tasks)) if n != number))
            own = [key for key in arrays if key.startswith(prefix) and not key.startswith(others)]
            return Outputs.of("test", {key.removeprefix(prefix): arrays[key] for key in own})

        return list(map(of, range(len(self.tasks))))

    def result(self, data: EEGDataModule, arrays: Arrays, out: Path) -> FoldResult:
        first, outputs = self.tasks[0], self.outputs(data, arrays)
        members = list(zip(self._members, self.tasks, outputs, strict=True))
        facts = {
            "model": ensemble_name([m.chosen_baseline or t.network_name for m, t, _ in members]),
            **first.overlap_facts,
            **first.stored_facts(data),
            **first.test_facts(outputs[0]),
        }
        tables = [task.predictions(own, data) for _, task, own in members]
        self._baselines.probabilities = {name: arrays[_BASELINE + name] for name in self._shown}
        return FoldResult(
            data.fold,
            out,
            facts,
            mean_predictions(tables, data.card.classes),
            self._baselines.tables(data, "test"),
            model=self._predictor.path,
        )


def _prefix(member: int) -> str:
    return f"member {member}/" if member else ""


def _restored(predictor: Predictor, member: Checkpoint) -> tasks.Task:
    name = member.task.name
    own = {key: getattr(tasks, key) for key in tasks.__all__} | {"BestBaseline": BestBaseline}
    with refusing_damage(predictor.path):
        task = own[name]() if name in own else _users_task(predictor, name, member.task.arguments)
        task.restore(member)
        task.load_state_dict(member.weights, strict=bool(member.task.network))
    return task.eval().to(predictor.device)


def _users_task(predictor: Predictor, name: str, arguments: dict[str, Any] | None) -> tasks.Task:
    if not predictor.trusted:
        raise SeizureNetError(
            f"its task, {name}, is not SeizureNet's, and scoring would run its code. If you trust "
            "its source, pass --trusted."
        )
    parts.locate(name)  # It names the remedy for a module that is missing.
    if arguments is None:
        log.warning(f"{predictor.path}: was not written by `run`, so {name} gets its defaults.")
    model = {"class_path": name, "init_args": arguments or {}}
    return make_task({"seed_everything": 0, "model": model})
