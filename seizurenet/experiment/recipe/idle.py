"""Options on a command line that would have no effect.

One that would mislead about the result is refused. One that only training reads gets a warning
where nothing trains, since scripts give the same words to `fit` and `test`, or to a baseline.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.settings import Stages
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.options import Config
from seizurenet.tasks.events import EventStage, has_events

log = logging.getLogger("seizurenet")

_Rule = tuple[str, object, str]
"""A pattern of options, whether they are idle here, and why."""
_SPLITTING = r"data\.(split|split_seed|shares)"
_DRAWING = (
    r"data\.(augment|augment_images|windows\.random_crop|crops\.(?!length_s).*"
    r"|loading\.(balanced|windows_per_epoch|same_steps|val_windows))"
)
_FITTING = (
    r"trainer\.((max|min)_.*|limit_train_batches|accumulate_grad_batches|gradient_clip_.*|.*val_"
    r"(check_interval|every_n_epoch)|precision|sync_batchnorm)|selection|model\.(learning_rate"
    r"|weight_decay|schedule|optimizer|lr_scheduler.*|warm_up|mixup|class_weight.*)"
)


def refuse_idle(command: str, config: Config, typed: Sequence[str]) -> None:
    """``evaluate`` stands for every command that is given a trained model."""
    for option, why in _matching(_misleading(command, config), typed):
        raise SeizureNetError(f"--{option} would have no effect: {why}.")
    idle: dict[str, list[str]] = {}
    for option, why in _matching(_needless(command, config), typed):
        idle.setdefault(why, []).append(f"--{option}")
    for why, options in idle.items():
        log.warning(f"{', '.join(dict.fromkeys(options))}: no effect, since {why}.")


def warn_of_idle_for(prepared: PreparedCorpus, config: Config) -> None:
    """Options that only some data has use for. A recipe may hold them for any."""
    if prepared.labelling != "stages" and config["data"]["stages"] != asdict(Stages()):
        log.warning("--data.stages: no effect, since --data.classes names no stage.")
    model = (config["model"] or {}).get("init_args", {})
    unset = {
        "false_alarms_per_day": None,
        "rule": None,
        "max_smoothing_s": EventStage.max_smoothing_s,
    }
    for name in () if has_events(prepared) else unset:
        if model.get(name, unset[name]) != unset[name]:
            log.warning(
                f"--model.{name}: no effect, since clips and shuffled windows have no events."
            )


def _matching(rules: Iterator[_Rule], typed: Sequence[str]) -> Iterator[tuple[str, str]]:
    for pattern, is_idle, why in rules:
        for option in typed if is_idle else ():
            if re.fullmatch(rf"({pattern})(\..*|\+)?", option):
                yield option, why


def _misleading(command: str, config: Config) -> Iterator[_Rule]:
    if command == "evaluate":
        yield _SPLITTING, True, "all the data is used. Choose some with --data.patients"
        yield _DRAWING, True, "only the training of `run` and `fit` reads it. Leave it out"
        yield r"data\.root", True, "the data follows the model on the command line. Leave it out"
        return
    data, model = config["data"], (config["model"] or {}).get("init_args", {})
    tuning = model.get("fine_tuning") or {}
    loggers, callbacks = (str(config["trainer"][key]) for key in ("logger", "callbacks"))
    if command == "run":
        yield r"trainer\.default_root_dir", True, "a run writes into --out. Give that"
        yield r"data\.shares\.test", config["folds"], "--folds decides the test sets. Leave one out"
    else:
        for name in ("folds", "seeds", "per_patient"):
            yield (
                name,
                config[name],
                f"`{command}` has one model and one split. Use `seizurenet run`",
            )
        yield "test", not config["test"], f"`{command}` is one stage alone. Use `seizurenet run`"
        unscored = command != "test" and config["baselines"]
        yield "baselines", unscored, "only `test` and `run` fit baselines. Use one of those"
        own = command == "fit" and "ModelCheckpoint" in callbacks
        yield (
            r"selection\.monitor",
            own,
            "your ModelCheckpoint chooses the epoch. Give it a monitor",
        )
    for name, value in config["selection"].items():
        averaged = "StochasticWeightAveraging" in callbacks and value is not None
        yield rf"selection\.{name}", averaged, "the averaged weights are tested. Leave it out"
    stops = "EarlyStopping" in callbacks and config["selection"]["patience"] is not None
    yield r"selection\.patience", stops, "your EarlyStopping takes its place. Leave one out"
    unshared = config["wandb_share_data"] and not config["wandb"] and "WandbLogger" not in loggers
    yield "wandb_share_data", unshared, "nothing is sent to W&B. Add --wandb PROJECT"
    yield r"trainer\.limit_predict_batches", True, "nothing calls Trainer.predict. Leave it out"
    yield r"model\.schedule", model.get("lr_scheduler"), "lr_scheduler takes its place. Drop one"
    unfrozen = tuning.get("unfreeze_at") and not tuning["frozen"]
    yield (
        r"model\.fine_tuning\.unfreeze_at",
        unfrozen,
        "no layer is frozen. Give fine_tuning.frozen",
    )
    started = tuning.get("start_from")
    yield r"model\.network\.weights", started, "--start_from gives the weights. Leave one out"
    has_crops = data["crops"]["length_s"]
    yield (
        r"data\.crops\.(?!length_s).*",
        not has_crops,
        "it needs a recipe such as context-detector",
    )
    why = "crops start anywhere, and --data.crops.seizure_share balances them. Leave it out"
    yield r"data\.(windows\.random_crop|loading\.balanced)", has_crops, why


def _needless(command: str, config: Config) -> Iterator[_Rule]:
    if command == "evaluate":
        return
    is_fitted = config["baselines"] and command in ("run", "test")
    yield "baseline_windows", not is_fitted, "no baseline is fitted"
    is_grouped = config["data"]["windows"]["chain"] and config["data"]["split"] != "window"
    yield r"data\.windows\.chain", is_grouped, "only --data.split window joins recordings"
    yield "verbose", command == "fit", "`fit` prints no table"
    yield f"{_FITTING}|{_DRAWING}", command in ("validate", "test"), f"`{command}` does not train"
    training = rf"trainer\.(?!limit_(val|test)).*|selection\.patience|{_DRAWING}"
    yield training, not config["model"], "this run trains no network"
