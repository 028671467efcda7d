"""The interface of a service law, with a numerical fallback for each of its formulas."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lti.laws.tails import NEGLIGIBLE, Tail, scan_tail
from spectra.core import checks
from spectra.core.types import ComplexArray, FloatArray, Seed, Times
from spectra.core.units import as_times
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import resolve


class Phases(NamedTuple):
    """A stay as a Markov chain's time to absorption: ``P(S > x) = alpha exp(T x) 1``."""

    alpha: FloatArray
    T: FloatArray


class Law(checks.Immutable, ABC):
    """The distribution of a stay S ≥ 0.

    A subclass gives `_survival` and sets `mean`. Every other method falls back on `survival_panels`, the
    survival function as piecewise polynomials, unless the subclass has a formula for it.
    """

    mean: float

    _upper: float = math.inf
    """The longest possible stay."""

    _max_panels: int = 20_000
    """The most panels that `survival_panels` may add; fewer where the survival function is costly."""

    numerical_error: float = 0.0
    """For a law that was itself computed, the error of `limited_mean` as a share of the mean."""

    is_tabulated: bool = False
    """Whether it was computed on a grid, and so is too rough to derive further laws from."""

    def survival(self, x: Times) -> FloatArray:
        """Return P(S > x), the queue's impulse response."""
        x = as_times("x", x, allow_infinite=True)
        within = (x >= 0) & (x < self._upper)
        return np.where(within, self._survival(np.where(within, x, 0.0)), x < 0)[()]

    def cdf(self, x: Times) -> FloatArray:
        """Return P(S ≤ x)."""
        return 1 - self.survival(x)

    def quantile(self, p: ArrayLike) -> FloatArray:
        """Return the least x with P(S ≤ x) ≥ p."""
        p = checks.probability_array("p", p)
        return np.where(p < 1, self._quantile(np.where(p < 1, p, 0.5)), self._upper)[()]

    def limited_mean(self, x: Times) -> FloatArray:
        """Return E[min(S, x)], the integral of the survival function from 0 to x."""
        x = np.maximum(as_times("x", x, allow_infinite=True), 0)
        return np.where(x < math.inf, self._head(np.where(x < math.inf, x, 0.0)), self.mean)[()]

    def tail_mean(self, x: Times) -> FloatArray:
        """Return E[max(S − x, 0)], the integral of the survival function from x on."""
        x = as_times("x", x, allow_infinite=True)
        tail = self._tail(np.where(np.isfinite(x), np.maximum(x, 0), 0.0)) - np.minimum(x, 0)
        return np.where(x < math.inf, np.maximum(tail, 0), 0.0)[()]

    def moment(self, order: int) -> float:
        """Return E[S ** order], which may be infinite."""
        order = checks.whole("order", order)
        return float(self._moment(order)) if order > 1 else (1.0, self.mean)[order]

    @property
    def variance(self) -> float:
        """Var(S), which may be infinite."""
        second = self.moment(2)
        return second if math.isinf(second) else max(second - self.mean**2, 0.0)

    @cached_property
    def scv(self) -> float:
        """The squared coefficient of variation, Var(S) / E[S]²."""
        return self.variance / self.mean**2

    def transform(self, s: ArrayLike) -> ComplexArray:
        """Return the Laplace-Stieltjes transform E[exp(−sS)]."""
        return 1 - np.asarray(s) * self.survival_transform(s)

    def survival_transform(self, s: ArrayLike) -> ComplexArray:
        """Return the Laplace transform of the survival function, (1 − E[exp(−sS)]) / s."""
        points = np.asarray(s, dtype=complex)
        checks.require_each("s", points, np.isfinite(points), "every value must be finite")
        values = np.full(points.shape, self.mean, dtype=complex)
        moving = np.abs(points) * self._scale > NEGLIGIBLE
        if moving.any():
            values[moving] = self._survival_transform(points[moving])
        return values[()]

    def stationary_excess(self, order: int = 1) -> "Law":
        """Return the law of the remaining stay of a customer found present, or its iterate.

        Its density is P(S > x) / E[S]. Its own mean is infinite if E[S²] is.
        """
        law = self
        for _ in range(checks.whole("order", order)):
            if math.isinf(law.mean):
                raise ValueError(f"order={order} needs E[S^{order}], which is infinite for {self}")
            law = law._excess
        return law

    def sample(self, size: int | tuple[int, ...], *, rng: Seed = None) -> FloatArray:
        """Draw independent stays."""
        shape = tuple(checks.whole("size", length) for length in np.atleast_1d(size))
        return np.asarray(self._sample(shape, np.random.default_rng(rng)), dtype=float)

    @property
    def phases(self) -> Phases | None:
        """The phase-type form, if the law has one. Its transform is then rational."""
        return None

    @cached_property
    def support_end(self) -> float:
        """The longest possible stay, which may be infinite."""
        return self._upper

    @cached_property
    def breakpoints(self) -> FloatArray:
        """The stays at which the survival function is known to jump or bend."""
        return self._breaks

    @abstractmethod
    def _survival(self, x: FloatArray) -> FloatArray:
        """P(S > x), for finite x ≥ 0."""

    @property
    def _scale(self) -> float:
        """A typical stay, to within a few powers of ten."""
        return self.mean

    @property
    def _breaks(self) -> FloatArray:
        """Stays at which the survival function is known to jump or bend."""
        return np.empty(0)

    @cached_property
    def far_tail(self) -> Tail:
        return scan_tail(self._survival, self._scale, self._upper)

    @cached_property
    def survival_panels(self) -> Panels:
        octaves = self.far_tail.octaves
        edges = np.union1d(np.r_[0, octaves], self._breaks[self._breaks < octaves[-1]])
        curve = resolve(
            self._survival,
            edges,
            floor=NEGLIGIBLE,
            min_width=1e-18 * self._scale,
            max_panels=self._max_panels,
        )
        if curve.error > 1e-9 * curve.areas.sum():
            checks.warn_inaccurate(
                f"the survival function of {self} is too rough to resolve: results may be off by "
                f"{curve.error / curve.areas.sum():.1g} of their size"
            )
        return curve

    @cached_property
    def _tail_profile(self) -> tuple[FloatArray, FloatArray]:
        """Stays a quarter of an octave apart, and the `tail_mean` at each."""
        x = self._scale * 2.0 ** np.arange(-4, 100, 0.25)
        x = x[: np.searchsorted(x, self.far_tail.octaves[-1]) + 1]
        return x, self.tail_mean(x)

    @cached_property
    def _excess(self) -> "Law":
        from lti.laws.excess import StationaryExcess

        return StationaryExcess(self)

    def finite_moment(self, order: int, purpose: str) -> float:
        """E[S ** order], or an error which says that ``purpose`` cannot do without it."""
        if math.isinf(moment := self.moment(order)):
            raise ValueError(f"{purpose} needs E[S^{order}], which is infinite for {self}")
        return moment

    def survival_integrals(self, edges: FloatArray) -> FloatArray:
        """The integral of the survival function between increasing ``edges`` on the last axis.

        Each is a difference of whichever running integral is smaller there, which keeps its
        relative accuracy both near zero and far into the tail.
        """
        early = edges <= self._scale
        running = np.empty(edges.shape)
        running[early] = self.limited_mean(edges[early])
        if math.isinf(self.mean):
            running[~early] = self.limited_mean(edges[~early])
            return np.maximum(np.diff(running), 0)
        running[~early] = -self.tail_mean(edges[~early])
        return np.maximum(np.diff(running) + self.mean * np.diff(early), 0)

    def truncation_point(self, tol: float) -> float:
        """A stay beyond which lies at most ``tol`` of the mean; infinite if there is none."""
        if math.isinf(self.mean):
            return math.inf
        x, tails = self._tail_profile
        enough = tails <= tol * self.mean
        return min(float(x[enough.argmax()]) if enough.any() else math.inf, self._upper)

    def continuous_density(self, x: FloatArray) -> FloatArray:
        """The density of the continuous part."""
        return np.maximum(-self.survival_panels.derivative()(x), 0)

    def _head(self, x: FloatArray) -> FloatArray:
        return self.survival_panels.head(x)

    def _tail(self, x: FloatArray) -> FloatArray:
        return self.survival_panels.tail(x) + self._beyond_curve(1, x)

    def _moment(self, order: int) -> float:
        beyond = float(self._beyond_curve(order, np.zeros(())))
        if math.isinf(beyond):
            return math.inf
        scale = self._scale
        within = self.survival_panels.integrate(
            lambda x: (x / scale) ** (order - 1), np.asarray(math.inf)
        )
        return order * float(within) * scale ** (order - 1) + beyond

    def _beyond_curve(self, order: int, x: FloatArray) -> FloatArray:
        """The part of E[S ** order] in the power-law tail past both ``x`` and the curve's end."""
        octaves, power = self.far_tail
        if math.isinf(power) or power <= order + 1e-6:
            return np.full(x.shape, 0.0 if math.isinf(power) else math.inf)
        end = octaves[-1]
        at_end = self._survival(octaves[-1:])[0] * end**order * order / (power - order)
        return at_end * np.maximum(x / end, 1) ** (order - power)

    def _survival_transform(self, s: ComplexArray) -> ComplexArray:
        if math.isinf(self._upper):
            rule = f"the transform of {self} is computed only where Re(s) ≥ 0"
            checks.require_each("s", s, s.real >= -1e-14 * np.abs(s), rule)
            s = np.maximum(s.real, 0) + 1j * s.imag
        return self.survival_panels.laplace(s)

    def _quantile(self, p: FloatArray) -> FloatArray:
        """Bisect on the bits of a float, whose order is that of the positive numbers."""
        end = np.float64(self.far_tail.octaves[-1])
        low, high = np.full(p.shape, -1), np.full(p.shape, end.view(np.int64))
        while (high - low > 1).any():
            middle = np.asarray(high - (high - low) // 2)
            survival = self._survival(middle.view(float))
            reached = (survival <= 1 - p) & (survival < 1)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        x = np.asarray(high).view(float)
        return np.where((p == 0) & (x < 1e-9 * self._scale), 0.0, x)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self._quantile(rng.random(size))
