"""The number present at a random point in the cycle: a mixture of Poisson laws."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.results.counts import likely_counts
from lti.results.cycle import CycleDistribution
from lti.results.poisson import poisson_cdf, poisson_pmf
from spectra.core import checks
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray
from spectra.numerics.bisect import bisect
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import DEGREE, NODES, TO_COEFFICIENTS
from spectra.signals import FourierSeries, Function, Signal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

View = Literal["time", "arrival"]

_GAUSS_NODES, _DEVIATIONS = 24, 6.0
"""A Gauss rule of so many nodes covers each move of the mean by so many standard deviations."""


class SteadyState(checks.Immutable):
    """The number present Z over a whole cycle. `InfiniteServer.steady_state` returns it.

    P(Z = k) = ∫ w(t) Poisson(k; m(t)) dt over one cycle. In the time view the weight w is flat. In
    the arrivals' view it follows the arrival rate.

    Attributes:
        view: ``"time"`` or ``"arrival"``.

    Examples:
        >>> day = spectra.Sinusoid(30, 20, period=24)
        >>> state = lti.InfiniteServer(lti.Exponential(2)).steady_state(day)
        >>> state
        <SteadyState, time view: mean 60, variance 687.867>
    """

    def __init__(self, arrivals: Signal, occupancy: Signal, mean_stay: float, view: View) -> None:
        checks.one_of("view", view, ("time", "arrival"))
        if view == "arrival" and not arrivals.average > 0:
            raise ValueError("view='arrival' needs some arrivals, but their average rate is zero")
        self.view = view
        self._arrivals, self._occupancy, self._mean_stay = arrivals, occupancy, mean_stay
        self._period = arrivals.period or mean_stay

    def __repr__(self) -> str:
        return f"<SteadyState, {self.view} view: mean {self.mean:g}, variance {self.variance:g}>"

    @cached_property
    def mean(self) -> float:
        """E[Z]."""
        means, weights = self._mixture
        return float(weights @ means)

    @property
    def variance(self) -> float:
        """Var(Z): the Poisson variance plus that of the mean over the cycle."""
        return self.mean + self._central(2)

    @property
    def peakedness(self) -> float:
        """Var(Z) / E[Z], which is 1 for a constant rate."""
        return self.variance / self.mean if self.mean else 1.0

    @property
    def skewness(self) -> float:
        """The third cumulant over the variance to the power 3/2."""
        return self._standardized(self.mean + 3 * self._central(2) + self._central(3), 3)

    @property
    def kurtosis(self) -> float:
        """The excess kurtosis: 0 for a normal law, and −1.5 for an arcsine one."""
        second, third, fourth = map(self._central, (2, 3, 4))
        cumulant = self.mean + 7 * second + 6 * third + fourth - 3 * second**2
        return self._standardized(cumulant, 4)

    def moment(self, order: int) -> float:
        """Return E[Z ** order]."""
        means, weights = self._mixture
        order = checks.whole("order", order)
        stirling = scipy.special.stirling2(order, np.arange(order + 1), exact=True).astype(float)
        return float(weights @ np.polynomial.polynomial.polyval(means, stirling))

    def pmf(self, k: ArrayLike) -> FloatArray:
        """Return the probability that exactly ``k`` are present.

        Args:
            k: Numbers of customers.

        Returns:
            Probabilities, with the shape of ``k``.

        Examples:
            >>> day = spectra.Sinusoid(30, 20, period=24)
            >>> state = lti.InfiniteServer(lti.Exponential(2)).steady_state(day)
            >>> state.pmf(np.arange(300)).sum().round(9).item()
            1.0
        """
        counts = checks.finite_array("k", k)
        probabilities = self._mix(poisson_pmf, np.maximum(np.floor(counts), 0), passed=0)
        return np.where((counts >= 0) & (counts % 1 == 0), probabilities, 0)[()]

    def cdf(self, k: ArrayLike) -> FloatArray:
        """Return the probability that at most ``k`` are present.

        Args:
            k: Numbers of customers.

        Returns:
            Probabilities, with the shape of ``k``.

        Examples:
            >>> day = spectra.Sinusoid(30, 20, period=24)
            >>> state = lti.InfiniteServer(lti.Exponential(2)).steady_state(day)
            >>> state.cdf(100).round(2).item()
            0.95
        """
        counts = np.floor(checks.finite_array("k", k))
        probabilities = self._mix(poisson_cdf, np.maximum(counts, 0), passed=1)
        return np.where(counts >= 0, np.minimum(probabilities, 1), 0)[()]

    def ppf(self, p: ArrayLike) -> FloatArray:
        """Return the least capacity that suffices with probability ``p`` or more.

        Args:
            p: Probabilities.

        Returns:
            Numbers of customers, with the shape of ``p``.

        Examples:
            >>> day = spectra.Sinusoid(30, 20, period=24)
            >>> state = lti.InfiniteServer(lti.Exponential(2)).steady_state(day)
            >>> state.ppf(0.99).item()
            110.0
        """
        probability = checks.probability_array("p", p)
        high = np.full(probability.shape, likely_counts(self._mixture[0][-1])[1])
        counts = bisect(lambda k: self.cdf(k) >= probability, np.full_like(high, -1), high)
        return np.where((probability < 1) | (self.mean == 0), counts, np.inf)[()]

    def fluid_limit(self) -> Any:
        """Return the law that Z nears as the rate grows: that of the mean m over the cycle.

        For a sinusoid in the time view it is SciPy's arcsine law. Otherwise it is computed, and
        has the same ``cdf``, ``pdf``, ``ppf``, ``mean``, ``var``, ``std`` and ``support``.
        """
        return self._law_of(self._occupancy)

    def long_cycle_limit(self) -> Any:
        """Return the fluid limit for a cycle far longer than a stay: the law of λ E[S]."""
        return self._law_of(self._arrivals * self._mean_stay)

    def normal_approximation(self) -> Any:
        """Return SciPy's normal law with the exact mean and variance, good for short cycles."""
        if not self.variance:  # SciPy has no law of zero width
            return self.fluid_limit()
        return scipy.stats.norm(self.mean, math.sqrt(self.variance))

    def plot(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """Draw the probability mass function."""
        from lti.plots.steady_state import plot_steady_state

        return plot_steady_state(self, ax, label=label)

    def _resolve(self, signal: Signal) -> Panels:
        return Function.of(signal).resolve(0, self._period, pieces=16)

    @cached_property
    def _weight(self) -> Panels:
        if self.view == "arrival":
            return self._resolve(self._arrivals)
        return Panels(np.array([0, self._period]), np.ones((1, 1)))

    @cached_property
    def _mixture(self) -> tuple[FloatArray, FloatArray]:
        """Increasing Poisson means and their weights, close enough to resolve every probability."""
        curve = self._resolve(self._occupancy)
        starts, widths = curve.edges[:-1, None], np.diff(curve.edges)[:, None]
        samples = curve(starts + widths * np.linspace(0, 1 - 1e-9, 17))
        if (lowest := samples.min()) < -1e-9 * samples.max():
            raise ValueError(f"the mean falls to {lowest:g}, so there is no distribution")
        # On the scale of 2 sqrt(m), a Poisson law has unit deviation whatever its mean.
        travel = 32 * np.abs(np.diff(np.sqrt(np.maximum(samples, 0)))).max(axis=1)
        pieces = (travel // _DEVIATIONS).astype(np.int64) + 1
        within = np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)
        cuts = np.repeat(starts, pieces) + within * np.repeat(widths[:, 0] / pieces, pieces)
        nodes, weights, _ = self._weight.quadrature(cuts, _GAUSS_NODES)
        means, index = np.unique(np.maximum(curve(nodes.ravel()), 0), return_inverse=True)
        return _condensed(means, np.bincount(index, weights.ravel()) / weights.sum())

    def _central(self, order: int) -> float:
        """A central moment of the mean m over the cycle."""
        means, weights = self._mixture
        return float(weights @ (means - self.mean) ** order)

    def _standardized(self, cumulant: float, order: int) -> float:
        return cumulant / self.variance ** (order / 2) if self.mean else math.nan

    def _mix(
        self, poisson: Callable[..., FloatArray], k: FloatArray, *, passed: float
    ) -> FloatArray:
        """Average ``poisson(k, mean)``, which is ``passed`` for means far below k and 0 above."""
        means, weights = self._mixture
        counts, order = np.unique(k, return_inverse=True)
        out = np.empty(counts.size)
        for part in chunks(counts.size, 1 << 20, max(means.size, 1 << 14)) if k.size else ():
            batch = counts[part]
            near = likely_counts(batch[0])[0], likely_counts(batch[-1])[1] + 50
            low, high = np.searchsorted(means, near)
            probabilities = poisson(batch[:, None], means[low:high]) @ weights[low:high]
            out[part] = probabilities + passed * weights[:low].sum()
        return np.maximum(out, 0)[order].reshape(k.shape)

    def _law_of(self, signal: Signal) -> Any:
        (_, part), *others = signal.parts
        sinusoid = isinstance(part, FourierSeries) and np.count_nonzero(part.phasors) == 1
        if self.view == "time" and sinusoid and not others:
            low, high = signal.bounds
            if low < high:
                return scipy.stats.arcsine(low, high - low)
        return CycleDistribution(self._resolve(signal), self._weight)


def _condensed(means: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return few means whose weights give the same Poisson mixture as many increasing ones.

    Over a quarter of a standard deviation, a Poisson probability is a polynomial in the mean. So
    the means in such a cell can hand their weights to the nodes that interpolate it.
    """
    _, first, cell = np.unique(np.floor(8 * np.sqrt(means)), return_index=True, return_inverse=True)
    if means.size <= 4 * NODES.size * first.size:
        return means, weights
    low, width = means[first], np.maximum.reduceat(means, first) - means[first]
    local = 2 * (means - low[cell]) / np.where(width, width, 1)[cell] - 1
    moments = np.zeros((first.size, NODES.size))
    for part in chunks(means.size, 1 << 18, NODES.size):
        terms = np.polynomial.legendre.legvander(local[part], DEGREE) * weights[part, None]
        cells, starts = np.unique(cell[part], return_index=True)
        moments[cells] += np.add.reduceat(terms, starts)
    nodes = low[:, None] + width[:, None] * (NODES + 1) / 2
    return nodes.ravel(), (moments @ TO_COEFFICIENTS.T).ravel()
