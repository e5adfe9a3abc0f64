"""Share work that releases the GIL among threads."""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self

from . import checks
from .machine import available_cores

_NANOSECONDS_PER_TASK = 600_000  # Below this, waking a thread costs more than it saves.
LEAST_SHARED_NANOSECONDS = 2 * _NANOSECONDS_PER_TASK


def thread_count(threads: Any) -> int:
    """From a caller's ``threads`` argument, where None means all cores."""
    return available_cores() if threads is None else checks.whole("threads", threads, 1)


class Workers:
    """The threads of one call. Unlike numba's threading layers, they are safe under threads and after a fork."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def share(self, function: Callable[..., Any], count: int, cost: float, *arguments: Any) -> None:
        """Call ``function(start, stop, *arguments)`` on parts of ``range(count)``.

        ``cost`` is a guess of the nanoseconds that one item takes; little work stays on the calling thread.
        """
        if self.count == 1 or count * cost < LEAST_SHARED_NANOSECONDS:
            function(0, count, *arguments)
            return
        parts = min(self.count, count, int(count * cost / _NANOSECONDS_PER_TASK))
        self._pool = self._pool or ThreadPoolExecutor(self.count - 1, "itk_sobolev_rc")
        first, *others = itertools.pairwise(count * part // parts for part in range(parts + 1))
        tasks = [self._pool.submit(function, *bounds, *arguments) for bounds in others]
        try:
            function(*first, *arguments)
        finally:
            wait(tasks)
        for task in tasks:
            task.result()
