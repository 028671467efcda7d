"""Cut rows of series into stretches, and share the stretches among threads."""

import math
import weakref
from collections import deque
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from spectra.core import checks
from spectra.core.threads import count_workers, run_all
from spectra.core.types import FloatArray

_Result = TypeVar("_Result")

LARGE = 1 << 19
"""The number of values from which threads repay their start-up."""

CACHED = 1 << 17
"""The number of values to work on at a time: they stay in cache, and hide Python's overhead."""

_RECYCLED = range(1 << 22, 1 << 25)
"""The sizes of output whose memory is kept for the next: 32 MB, where malloc stops, to 256 MB."""

_spare: deque[FloatArray] = deque(maxlen=1)


def new_output(shape: tuple[int, ...]) -> FloatArray:
    """Return an uninitialized array, in the memory of the last one discarded if that fits.

    Fresh memory is faulted in and zeroed page by page. That takes as long as a recursion does, and
    up to ten times as long where a virtual machine has handed its free pages back to the host.
    """
    if (size := math.prod(shape)) not in _RECYCLED:
        return np.empty(shape)
    try:
        memory = _spare.pop()
    except IndexError:
        memory = np.empty(size)
    if not size <= memory.size <= 1.25 * size:
        memory = np.empty(size)
    # Every view of `array` keeps it alive, since NumPy does not look through a memoryview.
    array = np.frombuffer(memory.data, count=size)
    weakref.finalize(array, _spare.append, memory)
    return array.reshape(shape)


def as_rows(x: FloatArray) -> FloatArray:
    """View ``x`` as a read-only matrix, so that each loop is compiled for one type only."""
    return checks.read_only(np.ascontiguousarray(x, dtype=float).reshape(-1, x.shape[-1]))


def share(
    work: Callable[[int, int], _Result], count: int, values: int, workers: int | None
) -> list[_Result]:
    """Return ``work(first, last)`` for consecutive ranges that make up ``range(count)``."""
    if values < LARGE:
        return [work(0, count)]
    threads = min(count_workers(workers), count)
    cuts = [count * i // threads for i in range(threads + 1)]
    return run_all(lambda i: work(cuts[i], cuts[i + 1]), range(threads), threads)


def for_stretches(
    work: Callable[[int, int, int], object], rows: FloatArray, memory: float, workers: int | None
) -> None:
    """Call ``work(row, first, last)`` all over ``rows``.

    A row is cut only if each stretch is much longer than the ``memory`` it must look back over.
    """
    count, length = rows.shape
    wanted = -(-count_workers(workers) // count) if rows.size >= LARGE else 1
    pieces = max(min(wanted, int(length / (2 * memory + 1))), 1)

    def run(first: int, last: int) -> None:
        for row, piece in (divmod(task, pieces) for task in range(first, last)):
            work(row, length * piece // pieces, length * (piece + 1) // pieces)

    share(run, count * pieces, rows.size, workers)
