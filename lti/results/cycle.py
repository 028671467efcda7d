"""The distribution of a periodic function's value at a random point in its cycle."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.numerics.bisect import bisect
from spectra.numerics.panels import Panels


class CycleDistribution(checks.Immutable):
    """The law of ``curve(U)``, where the time U has a density in proportion to ``weight``.

    It has the methods of a frozen scipy.stats distribution. Flat stretches of the curve are
    atoms, which `cdf` includes and `pdf` does not.
    """

    def __init__(self, curve: Panels, weight: Panels) -> None:
        self._curve, self._weight, self._total = curve, weight, float(weight.areas.sum())

    def __repr__(self) -> str:
        low, high = self.support()
        return f"<CycleDistribution: mean {self.mean():g}, from {low:g} to {high:g}>"

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest value."""
        ends = self._stretches[2:]
        return float(ends.min()), float(ends.max())

    def mean(self) -> float:
        """Return the mean."""
        values, weights = self._rule
        return float(weights @ values)

    def var(self) -> float:
        """Return the variance."""
        values, weights = self._rule
        return float(weights @ (values - self.mean()) ** 2)

    def std(self) -> float:
        """Return the standard deviation."""
        return math.sqrt(self.var())

    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return the probability of a value up to ``x``."""
        levels, order = np.unique(checks.float_array("x", x), return_inverse=True)
        low, high, first, last = self._stretches
        whole = self._weight.head(high) - self._weight.head(low)
        rounding = 1e-13 * np.abs(self.support()).max()
        passed = np.searchsorted(levels, np.maximum(first, last) - rounding)
        probability = np.bincount(passed, whole, levels.size + 1).cumsum(dtype=float)[:-1]
        which, stretch, t = self._crossings(levels, passed)
        below = self._weight.head(t) - self._weight.head(low[stretch])
        below = np.where((last > first)[stretch], below, whole[stretch] - below)
        probability += np.bincount(which, below, levels.size)
        return np.clip(probability / self._total, 0, 1)[order].reshape(np.shape(x))[()]

    def pdf(self, x: ArrayLike) -> FloatArray:
        """Return the density, which is large where the curve turns."""
        levels, order = np.unique(checks.float_array("x", x), return_inverse=True)
        which, _, t = self._crossings(levels, np.searchsorted(levels, self._stretches[2:].max(0)))
        with np.errstate(divide="ignore"):
            terms = self._weight(t) / np.abs(self._curve.derivative()(t)) / self._total
        return np.bincount(which, terms, levels.size).astype(float)[order].reshape(np.shape(x))[()]

    def ppf(self, p: ArrayLike) -> FloatArray:
        """Return the least value whose `cdf` is ``p`` or more."""
        probability = checks.probability_array("p", p)
        low, high = (np.full(probability.shape, end) for end in self.support())
        return bisect(lambda x: self.cdf(x) >= probability, low, high, steps=44)[()]

    @cached_property
    def _rule(self) -> tuple[FloatArray, FloatArray]:
        nodes, weights, _ = self._weight.quadrature(self._curve.edges, 25)
        return self._curve(nodes.ravel()), weights.ravel() / self._total

    @cached_property
    def _stretches(self) -> FloatArray:
        """Rows of the start, end, first value and last value of each monotone stretch."""
        edges, slope = self._curve.edges, self._curve.derivative()
        grid = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1 - 1e-9, 17)
        rising = slope(grid) > 0
        turns = rising[:, :-1] != rising[:, 1:]
        after = rising[:, 1:][turns]
        times = bisect(lambda t: (slope(t) > 0) == after, grid[:, :-1][turns], grid[:, 1:][turns])
        cuts = np.union1d(edges, times)
        ends = np.nextafter(cuts[1:], -np.inf)
        return np.stack([cuts[:-1], cuts[1:], self._curve(cuts[:-1]), self._curve(ends)])

    def _crossings(self, levels: FloatArray, stops: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each meeting of a stretch with a level before number ``stops``: level, stretch, time."""
        low, high, first, last = self._stretches
        starts = np.searchsorted(levels, np.minimum(first, last))
        sizes = np.maximum(stops - starts, 0)
        stretch = np.repeat(np.arange(sizes.size), sizes)
        which = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes - starts, sizes)
        rising = (last > first)[stretch]
        t = bisect(
            lambda t: (self._curve(t) > levels[which]) == rising, low[stretch], high[stretch]
        )
        return which, stretch, np.minimum(t, np.nextafter(high[stretch], -np.inf))
