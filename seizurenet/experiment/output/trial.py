"""A sweep's trial with folds or seeds: one W&B run, which follows the mean of its trainings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread

import pandas as pd

from seizurenet.experiment.output.logs import read_logs
from seizurenet.experiment.output.record import BestSoFar
from seizurenet.experiment.output.tracking import Tracker
from seizurenet.experiment.recipe.options import Config

_PAUSE_S = 2.0


@contextmanager
def following(config: Config, tracker: Tracker, trainings: Mapping[str, Path]) -> Iterator[None]:
    """The trainings may be in other processes, so their epochs are read from their logs."""
    best = {name: BestSoFar(config) for name in trainings}
    sent: list[tuple[str, float]] = []

    def send_new_epochs() -> None:
        for name, folder in trainings.items():
            with suppress(OSError, ValueError):  # A log is written anew when it gains a column.
                for row in read_logs(folder):
                    if (name, row["step"]) not in sent and best[name].after(row):
                        means = pd.DataFrame([each.metrics for each in best.values()]).mean()
                        own = {f"{name}/{k}": v for k, v in row.items() if k != "step"}
                        mean = {str(k): v for k, v in means.items() if k != "best_epoch"}
                        tracker.log_metrics(own | mean | {"epoch": len(sent)})
                        sent.append((name, row["step"]))

    def follow() -> None:
        while not is_over.wait(_PAUSE_S):
            send_new_epochs()
        send_new_epochs()

    is_over, follower = Event(), Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        is_over.set()
        follower.join()
