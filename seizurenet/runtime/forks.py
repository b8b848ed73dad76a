"""New processes that need not import torch again: a server imports it once, and forks them."""

import atexit
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

_PRELOADED = ["seizurenet.experiment.run"]


@cache
def process_context() -> Any:
    """Returns at once, so the server can import while this process does."""
    if sys.platform != "linux":  # Other systems' libraries do not survive a fork.
        return multiprocessing.get_context("spawn")
    from multiprocessing import forkserver

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    settings = {
        # Idle threads would otherwise spin on the cores that another job needs.
        "OMP_WAIT_POLICY": os.environ.get("OMP_WAIT_POLICY", "PASSIVE"),
        # Otherwise an import that looks for a GPU starts CUDA, which no fork survives.
        "PYTORCH_NVML_BASED_CUDA_CHECK": "1",
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTHONSAFEPATH": "1",
    }
    with ExitStack() as restore:
        restore.callback(set_environment, dict(os.environ))
        os.environ.update(settings)
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGUSR1):  # These are for this process alone.
                restore.callback(signal.signal, number, signal.signal(number, signal.SIG_IGN))
        forkserver.ensure_running()
    atexit.register(_end, forkserver._forkserver)
    return context


def set_environment(variables: dict[str, str]) -> None:
    os.environ.clear()
    os.environ.update(variables)


def _end(server: Any) -> None:
    """By itself, the server would notice that it is alone only after its imports."""
    if pid := getattr(server, "_forkserver_pid", None):
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
