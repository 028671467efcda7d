"""Cut rows of series into stretches, and share the stretches among threads."""

from collections.abc import Callable

import numpy as np

from spectra.core import checks
from spectra.core.threads import count_workers, run_all
from spectra.core.types import FloatArray

LARGE = 1 << 19
"""The number of values from which compiled loops and threads repay their start-up."""


def as_rows(x: FloatArray) -> FloatArray:
    """View ``x`` as a read-only matrix, so that each loop is compiled for one type only."""
    return checks.read_only(np.ascontiguousarray(x, dtype=float).reshape(-1, x.shape[-1]))


def share(work: Callable[[int, int], object], count: int, values: int, workers: int | None) -> None:
    """Call ``work(first, last)`` on consecutive ranges that make up ``range(count)``."""
    threads = min(count_workers(workers), count) if values >= LARGE else 1
    cuts = [count * i // threads for i in range(threads + 1)]
    run_all(lambda i: work(cuts[i], cuts[i + 1]), range(threads), threads)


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
