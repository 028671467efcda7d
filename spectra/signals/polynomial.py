"""Polynomial and constant signals."""

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.numerics.panels import gauss_rule
from spectra.signals.base import Signal


class Polynomial(Signal):
    """``coefficients[0] + coefficients[1] t + coefficients[2] t² + ...``"""

    def __init__(self, coefficients: ArrayLike) -> None:
        given = checks.vector("coefficients", checks.finite_array("coefficients", coefficients))
        self.degree = int(np.flatnonzero(given).max(initial=0))
        self.coefficients = given[: self.degree + 1]
        self.period = None if self.degree else 0.0
        self.stepwise = self.degree == 0
        self.approximate = self.degree > 0
        self._series = np.polynomial.Polynomial(self.coefficients)

    def __repr__(self) -> str:
        return f"Polynomial({self.coefficients.tolist()})"

    @property
    def bounds(self) -> tuple[float, float]:
        return super().bounds if self.degree else (self.average, self.average)

    @property
    def average(self) -> float:
        return super().average if self.degree else float(self.coefficients[0])

    def _evaluate(self, t: FloatArray) -> FloatArray:
        return np.asarray(self._series(t))

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        # A Gauss rule is exact here, and does not cancel far from t = 0 as an antiderivative does.
        nodes, weights = gauss_rule(self.degree // 2 + 1)
        half = (stop - start) / 2
        return half * (self._series(start[..., None] + half[..., None] * (nodes + 1)) @ weights)

    def _differentiate(self, order: int) -> Signal:
        return Polynomial(self._series.deriv(order).coef)

    def _shift(self, delay: float) -> Signal:
        return Polynomial(self._series(np.polynomial.Polynomial([-delay, 1])).coef)


class Constant(Polynomial):
    """The same ``level`` at all times."""

    def __init__(self, level: float) -> None:
        self.level = checks.finite("level", level)
        super().__init__([self.level])

    def __repr__(self) -> str:
        return f"Constant({self.level:g})"
