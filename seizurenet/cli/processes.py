"""A command that trains, in a process for each device."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from seizurenet.cli import terminal
from seizurenet.memory import keep_freed_memory


def on_all_devices(config: dict[str, Any], options: Namespace, work: Callable[[], None]) -> int:
    from seizurenet.experiment import hardware

    terminal.quiet_lightning()
    if count := hardware.processes_to_launch(config["trainer"]):
        return hardware.launch(count, options.words)
    keep_freed_memory()
    hardware.join(config["trainer"])
    work()
    hardware.leave()
    return 0
