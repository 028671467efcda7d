"""Spread work that releases the interpreter's lock over the processor's cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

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
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, tasks))
