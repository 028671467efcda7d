"""Occupancy as a linear function of the unknowns. Time is counted in bins.

The law is a mixture of uniform laws on the cells of a grid, with weights p. The arrivals before
the series began are a few unknown rates b, each over a longer stretch than the one after it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from lti.laws import Uniform
from lti.queues.infinite_server.discretize import taps
from spectra.core.types import FloatArray, IntArray

_GROWTH = 0.08
"""How much wider each cell is than the one before."""

_CHUNK = 1 << 15
"""Rows of the regression held at once."""


class Series(NamedTuple):
    """``occupancy[i]`` was seen at the end of bin ``rows[i]``, or on ``average`` during it."""

    counts: FloatArray
    rows: IntArray
    occupancy: FloatArray
    average: bool


class Design:
    """The filters of the cells, on a grid suited to stays of about ``scale``, up to ``longest``.

    Attributes:
        knots: The edges of the cells.
        middles: The mean stay in each cell.
        stretches: The length of each stretch of the past, latest first.
    """

    def __init__(self, series: Series, scale: float, longest: float) -> None:
        self.series, self.scale = series, scale
        growth = math.log1p(2 * longest / scale)
        steps = np.linspace(0, growth, max(math.ceil(growth / _GROWTH), 8) + 1)
        self.knots = np.r_[scale / 2 * np.expm1(steps[:-1]), longest]
        self.middles = (self.knots[:-1] + self.knots[1:]) / 2
        self._reach = math.ceil(longest) + 1
        cells = map(Uniform, self.knots[:-1], self.knots[1:])
        self._taps = [
            taps(cell, 1.0, min(math.ceil(end) + 1, self._reach), average=series.average)
            for cell, end in zip(cells, self.knots[1:], strict=True)
        ]
        ages = np.ceil(scale / 4 * 2.0 ** np.arange(64))
        self._ages = np.unique(np.r_[0, np.minimum(ages, self._reach)]).astype(np.int64)
        self.stretches = np.diff(self._ages)

    def predict(self, p: FloatArray, b: FloatArray) -> FloatArray:
        """Return the mean occupancy for each of the bins −1, 0, 1, ..."""
        full = scipy.signal.oaconvolve(self._history(b), self._mixed(p), "valid")
        return np.maximum(full, 0)

    def chunks(self, p: FloatArray, b: FloatArray) -> Iterator[tuple[slice, FloatArray]]:
        """Yield some of the series' rows, and their derivatives by p and then by b.

        Each chunk after the first repeats the last row of the one before.
        """
        history, rows = self._history(b), self.series.rows
        later = np.r_[self._mixed(p)[::-1].cumsum()[::-1], 0]
        for first in range(0, rows.size, _CHUNK):
            part = slice(max(first - 1, 0), first + _CHUNK)
            at = rows[part]
            window = history[at[0] + 1 : at[-1] + self._reach + 1]
            by_cell = [_convolve(window[self._reach - h.size :], h)[at - at[0]] for h in self._taps]
            remaining = later[np.minimum(at + 1 + self._ages[:, None], self._reach)]
            yield part, np.vstack([*by_cell, -np.diff(remaining, axis=0)]).T

    def _history(self, b: FloatArray) -> FloatArray:
        return np.r_[np.repeat(b, self.stretches)[::-1], self.series.counts]

    def _mixed(self, p: FloatArray) -> FloatArray:
        mixed = np.zeros(self._reach)
        for weight, h in zip(p, self._taps, strict=True):
            mixed[: h.size] += weight * h
        return mixed


def _convolve(x: FloatArray, h: FloatArray) -> FloatArray:
    direct = h.size <= 200 or h.size * x.size < 1e6
    return np.convolve(x, h, "valid") if direct else scipy.signal.oaconvolve(x, h, "valid")
