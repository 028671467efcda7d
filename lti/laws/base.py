"""The interface of a service law, with a numerical fallback for each of its formulas."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lti.laws.tails import NEGLIGIBLE, Tail, scan_tail
from spectra.core import checks
from spectra.core.types import BoolArray, ComplexArray, FloatArray, Seed, Times
from spectra.core.units import as_times
from spectra.numerics.bisect import bisect_floats
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import resolve


class Phases(NamedTuple):
    """A stay as a Markov chain's time to absorption: ``P(S > x) = alpha exp(T x) 1``."""

    alpha: FloatArray
    T: FloatArray


class Law(checks.Immutable, ABC):
    """The distribution of a stay S ≥ 0. Stays are in the caller's unit of time, or in seconds.

    To add a law, subclass this, set `mean` and write ``_survival``. Everything else is then
    numerical. Override any other hook for which there is a formula. Hooks take and return arrays,
    receive checked arguments, and are a stable interface:

    | Hook | Meaning |
    |---|---|
    | ``_survival(x)`` | P(S > x), for finite x ≥ 0 |
    | ``_head(x)``, ``_tail(x)`` | Its integral up to x, and from x on |
    | ``_moment(order)`` | E[S ** order], for an order of 2 or more |
    | ``_survival_transform(s)`` | Its Laplace transform, for s ≠ 0 |
    | ``_quantile(p)``, ``_sample(size, rng)`` | The inverse of the cdf, and random stays |
    | ``_upper`` | The longest stay, if there is one |
    | ``_breaks`` | The stays at which P(S > x) jumps or bends |

    The queue models read a law through `support_end`, `survival_breaks`, `truncation_point`,
    `survival_integrals`, `survival_panels`, `far_tail`, `continuous_density` and `finite_moment`.

    Attributes:
        mean: E[S].

    Examples:
        >>> class Rayleigh(lti.Law):
        ...     mean = 1.0
        ...     def _survival(self, x):
        ...         return np.exp(-np.pi / 4 * x**2)
        >>> round(Rayleigh().scv, 6) == round(4 / np.pi - 1, 6)
        True
    """

    mean: float

    _upper: float = math.inf
    """The longest possible stay."""

    _max_panels: int = 20_000
    """The most panels that `survival_panels` may add; fewer where each is costly."""

    numerical_error: float = 0.0
    """For a law that was itself computed, the error of `limited_mean` as a share of the mean."""

    is_tabulated: bool = False
    """Whether it was computed on a grid, and so is too rough to derive further laws from."""

    def survival(self, x: Times) -> FloatArray:
        """Return P(S > x), the queue's impulse response.

        Args:
            x: Lengths of stay, in an array of any shape.

        Returns:
            Probabilities, with the shape of ``x``.

        Examples:
            >>> lti.Uniform(0, 4).survival([1, 3])
            array([0.75, 0.25])
        """
        x = as_times("x", x, allow_infinite=True)
        within = (x >= 0) & (x < self._upper)
        return np.where(within, self._survival(np.where(within, x, 0.0)), x < 0)[()]

    def cdf(self, x: Times) -> FloatArray:
        """Return P(S ≤ x).

        Args:
            x: Lengths of stay, in an array of any shape.

        Returns:
            Probabilities, with the shape of ``x``.

        Examples:
            >>> float(lti.Uniform(0, 4).cdf(1))
            0.25
        """
        return 1 - self.survival(x)

    def quantile(self, p: ArrayLike) -> FloatArray:
        """Return the least x with P(S ≤ x) ≥ p.

        Args:
            p: Probabilities.

        Returns:
            Lengths of stay, with the shape of ``p``.

        Examples:
            >>> lti.Uniform(0, 4).quantile([0.5, 1])
            array([2., 4.])
        """
        p = checks.probability_array("p", p)
        return np.where(p < 1, self._quantile(np.where(p < 1, p, 0.5)), self._upper)[()]

    def limited_mean(self, x: Times) -> FloatArray:
        """Return E[min(S, x)], the integral of the survival function from 0 to x.

        Args:
            x: Lengths of stay, in an array of any shape.

        Returns:
            Lengths of time, with the shape of ``x``.

        Examples:
            >>> lti.Deterministic(3).limited_mean([1, 5])
            array([1., 3.])
        """
        x = np.maximum(as_times("x", x, allow_infinite=True), 0)
        return np.where(x < math.inf, self._head(np.where(x < math.inf, x, 0.0)), self.mean)[()]

    def tail_mean(self, x: Times) -> FloatArray:
        """Return E[max(S − x, 0)], the integral of the survival function from x on.

        Args:
            x: Lengths of stay, in an array of any shape.

        Returns:
            Lengths of time, with the shape of ``x``.

        Examples:
            >>> lti.Deterministic(3).tail_mean([1, 5])
            array([2., 0.])
        """
        x = as_times("x", x, allow_infinite=True)
        tail = self._tail(np.where(np.isfinite(x), np.maximum(x, 0), 0.0)) - np.minimum(x, 0)
        return np.where(x < math.inf, np.maximum(tail, 0), 0.0)[()]

    def moment(self, order: int) -> float:
        """Return E[S ** order].

        Args:
            order: A whole number.

        Returns:
            The moment, which may be infinite.

        Examples:
            >>> lti.Exponential(3).moment(2), lti.Lomax(3, shape=2).moment(2)
            (18.0, inf)
        """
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
        """Return the Laplace-Stieltjes transform E[exp(−sS)], the filter to the departure rate.

        Args:
            s: Complex frequencies. With no formula and no longest stay, Re(s) must be 0 or more.

        Returns:
            Complex values, with the shape of ``s``.

        Examples:
            >>> complex(lti.Exponential(1).transform(1j))
            (0.5-0.5j)
        """
        return 1 - np.asarray(s) * self.survival_transform(s)

    def survival_transform(self, s: ArrayLike) -> ComplexArray:
        """Return the Laplace transform of the survival function, (1 − E[exp(−sS)]) / s.

        Args:
            s: Complex frequencies, as for `transform`.

        Returns:
            The queue's H(s) in units of time, with the shape of ``s``.

        Examples:
            >>> complex(lti.Exponential(2).survival_transform(0.5j))
            (1-1j)
        """
        points = np.asarray(s, dtype=complex)
        checks.require_each("s", points, np.isfinite(points), "every value must be finite")
        values = np.full(points.shape, self.mean, dtype=complex)
        moving = np.abs(points) * self._scale > NEGLIGIBLE
        if moving.any():
            values[moving] = self._survival_transform(points[moving])
        return values[()]

    def stationary_excess(self, order: int = 1) -> "Law":
        """Return the law of the remaining stay of a customer who is found present.

        Args:
            order: How many times to take the excess.

        Returns:
            The law with density P(S > x) / E[S]. Its own mean is infinite if E[S²] is.

        Examples:
            >>> lti.Deterministic(4).stationary_excess().mean
            2.0
        """
        law = self
        for _ in range(checks.whole("order", order)):
            if math.isinf(law.mean):
                raise ValueError(f"order={order} needs E[S^{order}], which is infinite for {self}")
            law = law._excess
        return law

    def sample(self, size: int | tuple[int, ...], *, rng: Seed = None) -> FloatArray:
        """Draw independent stays.

        Args:
            size: How many, or the shape of the array.
            rng: A seed or a NumPy generator.

        Returns:
            Lengths of stay.

        Examples:
            >>> lti.Exponential(2).sample((3, 5), rng=1).shape
            (3, 5)
        """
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
    def survival_breaks(self) -> FloatArray:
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
        """How far the survival function reaches, and the power of x with which it then falls."""
        return scan_tail(self._survival, self._scale, self._upper)

    @cached_property
    def survival_panels(self) -> Panels:
        """The survival function as piecewise polynomials, on which the numerical methods rest."""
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
        """Return E[S ** order], or raise an error which says that ``purpose`` needs it."""
        if math.isinf(moment := self.moment(order)):
            raise ValueError(f"{purpose} needs E[S^{order}], which is infinite for {self}")
        return moment

    def survival_integrals(self, edges: FloatArray) -> FloatArray:
        """Integrate the survival function between increasing ``edges``, on the last axis.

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
        """Return a stay beyond which lies at most ``tol`` of the mean, or else infinity."""
        if math.isinf(self.mean):
            return math.inf
        x, tails = self._tail_profile
        enough = tails <= tol * self.mean
        return min(float(x[enough.argmax()]) if enough.any() else math.inf, self._upper)

    def continuous_density(self, x: FloatArray) -> FloatArray:
        """Return the density of the continuous part, which leaves out any fixed stays."""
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
        def reached(x: FloatArray) -> BoolArray:
            survival = self._survival(x)
            return (survival <= 1 - p) & (survival < 1)

        x = bisect_floats(reached, np.full(p.shape, self.far_tail.octaves[-1]))
        return np.where((p == 0) & (x < 1e-9 * self._scale), 0.0, x)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self._quantile(rng.random(size))
