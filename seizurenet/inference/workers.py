"""Reading while a device scores, and scoring several chunks at once on a CPU."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar, cast

import torch

Item = TypeVar("Item")
Result = TypeVar("Result")

# More would mostly wait for the interpreter's lock.
_MOST_WORKERS = 4
_AHEAD = 2


def read_ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, of which another thread reads the next few while this one works."""
    source, end = iter(items), object()
    pool = ThreadPoolExecutor(1)
    try:
        waiting = deque(pool.submit(next, source, end) for _ in range(_AHEAD))
        while (item := waiting.popleft().result()) is not end:
            waiting.append(pool.submit(next, source, end))
            yield cast(Item, item)
    finally:
        pool.shutdown(cancel_futures=True)


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """``map``, with torch's threads dealt out to workers: small layers cannot keep several busy."""
    threads = torch.get_num_threads()
    workers = min(threads, _MOST_WORKERS)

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
