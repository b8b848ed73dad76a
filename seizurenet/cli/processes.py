"""A command that trains, in a process for each device."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from seizurenet.cli import terminal
from seizurenet.runtime.memory import keep_freed_memory


def on_all_devices(
    config: dict[str, Any], options: Namespace, work: Callable[[], None], has_jobs: bool = False
) -> int:
    """With ``has_jobs``, the work shares out the devices and starts its processes itself."""
    from seizurenet.experiment.cluster import processes

    terminal.quiet_lightning()
    processes.requeue_on_signal()
    if (count := processes.processes_to_launch(config["trainer"])) and not has_jobs:
        return processes.launch(count, options.words)
    keep_freed_memory()
    processes.join(config["trainer"])
    work()
    processes.leave()
    return 0
