"""Polynomial and constant signals."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.numerics.panels import gauss_rule
from spectra.signals.base import Signal
from spectra.signals.function import Formula


class Polynomial(Formula):
    """The signal ``coefficients[0] + coefficients[1] t + coefficients[2] t² + ...``

    It is taken as an approximation to a rate, so it may go below zero. After a `shift` it is held
    in powers of the time since its new origin, since powers of t itself would cancel there.

    Args:
        coefficients: One for each power of t, from the lowest.

    Examples:
        >>> spectra.Polynomial([10, 0, 1])([0, 3])
        array([10., 19.])
    """

    _origin = 0.0

    def __init__(self, coefficients: ArrayLike) -> None:
        given = checks.vector("coefficients", checks.finite_array("coefficients", coefficients))
        self.degree = int(np.flatnonzero(given).max(initial=0))
        self.period = None if self.degree else 0.0
        self.stepwise = self.degree == 0
        self.approximate = self.degree > 0
        self._series = np.polynomial.Polynomial(given[: self.degree + 1])

    def __repr__(self) -> str:
        shift = f".shift({self._origin!r})" if self._origin else ""
        return f"Polynomial({self._series.coef.tolist()}){shift}"

    @cached_property
    def coefficients(self) -> FloatArray:
        """The coefficient of each power of t."""
        about_zero = self._series(np.polynomial.Polynomial([-self._origin, 1]))
        return checks.read_only(about_zero.coef.astype(float))

    @property
    def bounds(self) -> tuple[float, float]:
        return super().bounds if self.degree else (self.average, self.average)

    @property
    def average(self) -> float:
        return super().average if self.degree else float(self._series.coef[0])

    def sum_of_derivatives(self, weights: Iterable[float]) -> "Polynomial":
        """Return Σ ``weights[k]`` × the k-th derivative, as the filter Σ weights[k] sᵏ does."""
        terms = (self._series.deriv(k) * weight for k, weight in enumerate(weights))
        return self._with(sum(terms, 0 * self._series).coef)

    def _evaluate(self, t: FloatArray) -> FloatArray:
        return np.asarray(self._series(t - self._origin))

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        # A Gauss rule is exact here, and does not cancel far from t = 0 as an antiderivative does.
        nodes, weights = gauss_rule(self.degree // 2 + 1)
        half, start = (stop - start) / 2, start - self._origin
        return half * (self._series(start[..., None] + half[..., None] * (nodes + 1)) @ weights)

    def _differentiate(self, order: int) -> Signal:
        return self._with(self._series.deriv(order).coef)

    def _shift(self, delay: float) -> Signal:
        return self._with(self._series.coef, delay)

    def _with(self, coefficients: ArrayLike, delay: float = 0.0) -> "Polynomial":
        """Another polynomial, in powers of the time since ``delay`` after this one's origin."""
        other = Polynomial(coefficients)
        vars(other)["_origin"] = self._origin + delay if other.degree else 0.0
        return other


class Constant(Polynomial):
    """A signal that never changes. A plain number is wrapped in one wherever a signal is taken.

    Args:
        level: The value at all times.

    Examples:
        >>> float(spectra.Constant(3).integral(0, 4))
        12.0
    """

    def __init__(self, level: float) -> None:
        self.level = checks.finite("level", level)
        super().__init__([self.level])

    def __repr__(self) -> str:
        return f"Constant({self.level:g})"
