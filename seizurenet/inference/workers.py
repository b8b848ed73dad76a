"""Scoring chunks in other threads, while the next ones are read."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import torch

Item = TypeVar("Item")
Result = TypeVar("Result")

# More would mostly wait for the interpreter's lock.
_MOST_WORKERS = 4


def side_by_side(
    work: Callable[[Item], Result], items: Iterable[Item], at_once: bool = True
) -> Iterator[Result]:
    """``map``, whose items are read in this thread while workers are busy with earlier ones.

    With ``at_once``, torch's threads are dealt out to several workers, because small layers cannot
    keep them busy. Otherwise one worker takes the items in their order, as a GPU needs.
    """
    threads = torch.get_num_threads()
    workers = min(threads, _MOST_WORKERS) if at_once else 1

    def take_share() -> None:
        torch.get_num_threads()  # A new thread's first call resets its count.
        torch.set_num_threads(threads // workers)

    waiting: deque[Future[Result]] = deque()
    try:
        with ThreadPoolExecutor(workers, initializer=take_share) as pool:
            for item in items:
                waiting.append(pool.submit(work, item))
                if len(waiting) > workers + 1:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
    finally:
        torch.set_num_threads(threads)
