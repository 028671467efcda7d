"""Admit the most customers under a ceiling: a linear programme."""

import numpy as np
import scipy

from lti.decisions.inverse.operators import Convolution
from spectra.core.types import FloatArray

_WINDOW, _KEPT = 128, 96
"""A long schedule is solved a window at a time, and the first bins of each are kept.

Admitting a customer sooner never raises the occupancy after the bin in which they would have come,
so a bin's best count hardly depends on bins far ahead, beyond leaving them room.
"""


def admit_most(
    queue: Convolution, room: FloatArray, upper: FloatArray, smoothing: float
) -> FloatArray:
    """Maximise Σ x − smoothing Σ |Δx|, with 0 ≤ x ≤ ``upper`` and ``queue(x)`` ≤ ``room``."""
    size = queue.size
    if queue.periodic:
        matrix = np.vstack([scipy.linalg.circulant(taps) for taps in queue.taps])
        steps = scipy.sparse.eye_array(size, format="csr")
        steps = steps - steps[np.arange(size) - 1]
        return _solve(matrix, room.ravel(), upper, steps, 0.0, smoothing)

    counts, room, first = np.zeros(size), room.copy(), 0
    while first < size:
        last_window = size - first <= 2 * _WINDOW
        width = size - first if last_window else _WINDOW
        matrix, limits = _window(queue.taps, room[:, first:], width)
        steps = scipy.sparse.eye_array(width) - scipy.sparse.eye_array(width, k=-1)
        before = counts[first - 1] if first else 0.0
        steps = steps if first else steps.tocsr()[1:]
        x = _solve(matrix, limits, upper[first : first + width], steps, before, smoothing)
        x = x if last_window else x[:_KEPT]
        used = np.array([np.convolve(x, taps)[: size - first] for taps in queue.taps])
        room[:, first : first + used.shape[1]] -= used
        counts[first : first + x.size] = x
        first += x.size
    return counts


def _window(taps: FloatArray, room: FloatArray, width: int) -> tuple[FloatArray, FloatArray]:
    """The constraints on the first ``width`` bins.

    After the window its customers only leave, so only a new low in the room can bind.
    """
    points, reach = taps.shape
    limits = room[:, : width + reach].T.ravel()
    later = limits[points * width - 1 :]
    lows = points * width + np.flatnonzero(later[1:] < np.minimum.accumulate(later)[:-1])
    rows = np.r_[np.arange(points * width), lows]
    lag = (rows // points)[:, None] - np.arange(width)
    matrix = taps[(rows % points)[:, None], np.clip(lag, 0, reach - 1)]
    return np.where((lag >= 0) & (lag < reach), matrix, 0), limits[rows]


def _solve(
    matrix: FloatArray,
    limits: FloatArray,
    upper: FloatArray,
    steps: "scipy.sparse.sparray",
    before: float,
    smoothing: float,
) -> FloatArray:
    """Split each change, the first of them from ``before``, into a rise and a fall."""
    changes, size = steps.shape
    gain = matrix.max()
    unit = max(limits.max(), 0) / gain or 1.0
    identity = scipy.sparse.eye_array(changes)
    unused = scipy.sparse.csr_array((limits.size, 2 * changes))
    result = scipy.optimize.linprog(
        np.r_[-np.ones(size), np.full(2 * changes, smoothing)],
        A_ub=scipy.sparse.hstack([scipy.sparse.csr_array(matrix / gain), unused]),
        b_ub=np.maximum(limits, 0) / (gain * unit),
        A_eq=scipy.sparse.hstack([steps, -identity, identity]),
        b_eq=(np.arange(changes) == 0) * before / unit,
        bounds=np.c_[np.zeros(size + 2 * changes), np.r_[upper / unit, [np.inf] * (2 * changes)]],
    )
    if not result.success:
        raise ValueError(f"no schedule was found ({result.message}); try wider bins")
    return np.clip(unit * result.x[:size], 0, upper)
