"""Spread work that releases the interpreter's lock over the cores, and keep BLAS off them."""

import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ContextDecorator, suppress
from functools import cache
from typing import Any, TypeVar

from spectra.core import checks

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def count_workers(workers: int | None) -> int:
    """Return ``workers``; None, or -1 as in SciPy, means every core this process may use."""
    if workers is not None and workers != -1:
        return checks.whole("workers", workers, minimum=1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: int | None = None
) -> list[_Result]:
    """Return ``function`` of each task, in order, or raise the first error among them."""
    if (threads := min(count_workers(workers), len(tasks))) <= 1:
        return [function(task) for task in tasks]
    with _pool(threads) as pool:
        return list(pool.map(function, tasks))


def run_ahead(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], workers: int | None = None
) -> Iterator[_Result]:
    """Yield ``function`` of each task, in order, with only a few in memory at a time."""
    threads = count_workers(workers)
    pending: deque[Future[_Result]] = deque()
    with _pool(threads) as pool:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _pool(threads: int) -> ThreadPoolExecutor:
    """A pool whose threads begin on different cores, where it needs them all.

    With no core idle, Linux may start two threads on one, and take longer to part them than a
    short job lasts. Each is moved once, and is then free to go anywhere again.
    """
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    places = itertools.cycle(cores)

    def spread() -> None:
        with suppress(OSError):  # a sandbox may forbid it
            os.sched_setaffinity(0, {next(places)})
            os.sched_setaffinity(0, cores)

    return ThreadPoolExecutor(threads, initializer=spread if 1 < len(cores) <= threads else None)


class _SerialBlas(ContextDecorator):
    """The limit is the whole process's, so the first to enter sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _blas_libraries().limit(limits=1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


serial_blas = _SerialBlas()
"""A decorator or ``with`` block in which BLAS and LAPACK keep to the calling thread.

Their threads wait for each other by spinning, so on busy cores each small factorization can cost
a whole time slice. They also spin for a while afterwards, on the cores that our threads need.
"""


@cache
def _blas_libraries() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, found only once it is loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
