"""The optimiser and the schedule of its learning rates."""

import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import torch
from pytorch_lightning import Trainer
from torch.optim import Optimizer, lr_scheduler

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.tasks.late_parts import LatePart, factory_of, named_by

Group = dict[str, Any]
Rate = Callable[[int, float], float]
"""The share of the peak rate at a step, out of so many."""

ADAMW = "torch.optim.AdamW"
_COSINE_WARM_UP, _FIRST_SHARE = 0.1, 0.04
_BY_STEP = (lr_scheduler.OneCycleLR, lr_scheduler.CyclicLR)
_TRIAL_STEPS = 1000


@dataclass(frozen=True)
class Optimisation:
    """A task's options of these names."""

    weight_decay: float
    schedule: Literal["cosine", "constant"]
    optimizer: LatePart
    lr_scheduler: LatePart
    lr_scheduler_interval: Literal["epoch", "step"] | None
    warm_up: float | None

    def __post_init__(self) -> None:
        if not 0 <= (self.warm_up or 0) < 1:
            raise SeizureNetError("--model.warm_up is a share of the steps. Give 0 up to 1.")
        if self.lr_scheduler_interval and not self.lr_scheduler:
            raise SeizureNetError("--model.lr_scheduler_interval needs --model.lr_scheduler.")

    @property
    def chosen(self) -> list[str]:
        """The options that differ from their defaults."""
        is_adamw = factory_of("optimizer", self.optimizer or ADAMW) == (torch.optim.AdamW, {})
        others = [name for name in ("lr_scheduler", "warm_up") if getattr(self, name) is not None]
        return ["optimizer"] * (not is_adamw) + others

    @property
    def warm_share(self) -> float:
        is_cosine = self.schedule == "cosine" and not self.lr_scheduler
        return _COSINE_WARM_UP * is_cosine if self.warm_up is None else self.warm_up

    def rate(self, step: int, total: float) -> float:
        """The built-in schedules, as a function of the share of the steps that is done.

        SequentialLR's milestones are fixed steps. Resumed halfway on twice the devices, its
        cosine would end at 18 % of the peak rate. It also refuses ReduceLROnPlateau.
        """
        if step and math.isinf(total):
            return 1.0
        done, warm = min(step / max(total, 1), 1.0), self.warm_share
        if done < warm:
            return _FIRST_SHARE + (1 - _FIRST_SHARE) * done / warm
        if self.schedule == "constant" or self.lr_scheduler:
            return 1.0
        return (1 + math.cos(math.pi * (done - warm) / (1 - warm))) / 2

    def make_optimizer(self, groups: list[Group], fast: str | None = None) -> Optimizer:
        """Each group has its ``lr``. ``fast`` is the implementation that Adam is to use."""
        kind, given = factory_of("optimizer", self.optimizer or ADAMW)
        if repeated := next((name for name in ("lr", "weight_decay") if name in given), None):
            option = "learning_rate" if repeated == "lr" else repeated
            raise SeizureNetError(f"Give the optimizer's {repeated} to the task, as {option}.")
        offered = named_by(kind, lr=max(g["lr"] for g in groups), weight_decay=self.weight_decay)
        if self.weight_decay and "weight_decay" not in offered:
            raise SeizureNetError(
                f"{kind.__name__} has no weight decay. Add --model.weight_decay 0."
            )
        if kind in (torch.optim.Adam, torch.optim.AdamW):
            offered |= {fast: True} if fast and not {"fused", "foreach"} & set(given) else {}
        elif len({group["lr"] for group in groups}) == 1:  # LBFGS takes only one group.
            groups = [groups[0] | {"params": [p for group in groups for p in group["params"]]}]
        optimizer = kind(groups, **offered | given)
        if not isinstance(optimizer, Optimizer):
            raise SeizureNetError(f"--model.optimizer: {kind.__name__} is no torch Optimizer.")
        return optimizer

    def check(self, groups: list[Group]) -> None:
        """Takes a step on stand-ins for the parameters, so that a fault shows before training."""

        def small(parameter: torch.Tensor) -> torch.Tensor:
            return torch.ones([min(size, 2) for size in parameter.shape], requires_grad=True)

        def closure() -> torch.Tensor:
            loss = torch.stack([p.square().sum() for g in groups for p in g["params"]]).sum()
            loss.backward()
            return loss

        groups = [group | {"params": [*map(small, group["params"])]} for group in groups]
        option = "optimizer"
        try:
            with torch.random.fork_rng(devices=[]):
                optimizer = self.make_optimizer(groups)
                optimizer.step(closure)  # type: ignore[arg-type]
            option = "lr_scheduler"
            Schedule(self, optimizer, self.rate)
        except SeizureNetError:
            raise
        except (TypeError, ValueError, RuntimeError, AttributeError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise SeizureNetError(
                f"--model.{option}: {cause}. Correct its arguments, or choose another."
            ) from error


class Schedule:
    """A scheduler that follows the share of the epochs that is done, however a run is resumed.

    A user's scheduler starts when the warm-up ends. The length of the run is not asked before its
    first epoch, because that would start the loader before a resumed run knows its epoch.
    """

    def __init__(self, options: Optimisation, optimizer: Optimizer, rate: Rate) -> None:
        self._options, self._optimizer, self._rate = options, optimizer, rate
        self._fresh = [_settings(group) for group in optimizer.param_groups]
        self._trainer: Trainer | None = None
        self._fitted_to: tuple[int, float] | None = None
        self._step, self._by_step = 0, True
        self.scheduler = self._built(_TRIAL_STEPS)

    def for_lightning(self, trainer: Trainer) -> dict[str, Any]:
        self._trainer = trainer
        self._optimizer.register_step_post_hook(lambda *_: self._after_step(trainer))
        config = {"scheduler": self.scheduler, "interval": "step" if self._by_step else "epoch"}
        if self._is_plateau:
            # Lightning would step it after the epoch's checkpoint, so a resumed run would lose one.
            config |= {"monitor": self._monitor, "frequency": sys.maxsize}
        return config

    @property
    def _is_plateau(self) -> bool:
        return isinstance(self.scheduler, lr_scheduler.ReduceLROnPlateau)

    @property
    def _monitor(self) -> str:
        return getattr(self.scheduler, "monitor", "val_loss")

    @property
    def _total(self) -> float:
        return self._trainer.estimated_stepping_batches if self._trainer else math.inf

    @property
    def _warm_steps(self) -> int:
        share = self._options.warm_share if self._options.lr_scheduler else 0
        return math.ceil(share * self._total) if share else 0

    def holds(self, scheduler: Any) -> bool:
        """Whether this scheduler is still waiting for the warm-up to end."""
        return scheduler is self.scheduler and 0 < self._step <= self._warm_steps

    def _built(self, length: float) -> Any:
        if not self._options.lr_scheduler:
            return lr_scheduler.LambdaLR(
                self._optimizer, lambda step: self._rate(step, self._total if step else math.inf)
            )
        scheduler = self._users(self._options.lr_scheduler, length)
        interval = self._options.lr_scheduler_interval
        self._by_step = interval == "step" if interval else isinstance(scheduler, _BY_STEP)
        if isinstance(scheduler, lr_scheduler.ReduceLROnPlateau) and (
            self._by_step or (scheduler.mode == "max" and not hasattr(scheduler, "monitor"))
        ):
            raise SeizureNetError(
                "ReduceLROnPlateau follows val_loss after each validation. Drop its mode and "
                "interval, or use pytorch_lightning.cli.ReduceLROnPlateau, which takes a monitor."
            )
        self._start_rates = [group["lr"] for group in self._optimizer.param_groups]
        return scheduler

    def _users(self, part: LatePart, length: float) -> Any:
        kind, given = factory_of("lr_scheduler", part)
        peaks = [group["lr"] for group in self._fresh]
        offered: dict[str, Any] = {"max_lr": peaks}
        if math.isfinite(length) and "steps_per_epoch" not in given:
            offered |= dict.fromkeys(("T_max", "total_steps"), max(1, int(length)))
        for name, value in given.items():
            if name in ("max_lr", "base_lr") and isinstance(value, float | int):
                given[name] = [value * peak / peaks[0] for peak in peaks]
            elif name in ("lr_lambda", "scale_fn") and isinstance(value, str):
                given[name] = parts.locate(value)
            elif name == "schedulers":
                given[name] = [self._users(each, length) for each in value]
        scheduler = kind(optimizer=self._optimizer, **named_by(kind, **offered) | given)
        if not isinstance(scheduler, lr_scheduler.LRScheduler):
            raise SeizureNetError(f"--model.lr_scheduler: {kind.__name__} is no torch LRScheduler.")
        return scheduler

    def begin_epoch(self, trainer: Trainer) -> None:
        configs = [c for c in trainer.lr_scheduler_configs if c.scheduler is self.scheduler]
        if not configs:  # StochasticWeightAveraging has put its own in place.
            return
        if self._options.warm_up and math.isinf(self._total):
            raise SeizureNetError("--model.warm_up needs --trainer.max_epochs or max_steps.")
        each = steps_per_epoch(trainer)
        self._step = trainer.current_epoch * each
        if not self._options.lr_scheduler:
            self.scheduler.last_epoch = self._step
            self._set_rates(self.scheduler.base_lrs, self.scheduler.lr_lambdas[0](self._step))
        elif self._fitted_to != (each, self._total) and not self._is_plateau:
            self._replay(1 if self._by_step else each)
            configs[0].scheduler = self.scheduler
        self._fitted_to = (each, self._total)
        self._warm(self._step < self._warm_steps)

    def _replay(self, unit: int) -> None:
        """Builds the user's scheduler for the run's true length, and takes it to this step."""
        for group, fresh in zip(self._optimizer.param_groups, self._fresh, strict=True):
            group.pop("initial_lr", None)
            group.update(fresh)
        waited = self._warm_steps // unit
        self.scheduler = self._built(self._total / unit - waited)
        with warnings.catch_warnings(action="ignore"):  # That the optimiser has not stepped.
            for _ in range(self._step // unit - waited):
                self.scheduler.step()

    def _after_step(self, trainer: Trainer) -> None:
        self._step = 1 + (self._step if self._fitted_to else trainer.global_step)
        self._warm(self._step <= self._warm_steps)

    def after_validation(self, trainer: Trainer) -> None:
        if not self._is_plateau or self.holds(self.scheduler):
            return
        if self._monitor not in trainer.callback_metrics:
            names = ", ".join(trainer.callback_metrics)
            raise SeizureNetError(
                f"--model.lr_scheduler follows {self._monitor}, which is not logged. Use one "
                f"of {names}."
            )
        if any(config.scheduler is self.scheduler for config in trainer.lr_scheduler_configs):
            self.scheduler.step(float(trainer.callback_metrics[self._monitor]))

    def _warm(self, is_warming: bool) -> None:
        if is_warming and self._warm_steps:
            self._set_rates(self._start_rates, self._rate(self._step, self._total))

    def _set_rates(self, peaks: list[float], share: float) -> None:
        for group, peak in zip(self._optimizer.param_groups, peaks, strict=False):
            group["lr"] = peak * share


def steps_per_epoch(trainer: Trainer) -> int:
    return math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)


def _settings(group: Group) -> Group:
    return {key: value for key, value in group.items() if key != "params"}
