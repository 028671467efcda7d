"""Poisson regression of folded counts on the exponential of a Fourier series."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from spectra.core.types import BoolArray, FloatArray

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
"""A rule for the integral over a bin, whose ends are at ±1."""

_RIDGE = 0.1
"""A weak pull of coefficients to zero, without which hours with no arrivals have no optimum."""

_MAX_STEPS = 60

_SETTLED = 1e-3
"""The fall in deviance at which the steps end."""


class Cells(NamedTuple):
    """Bins gathered by their place in the cycle."""

    centre: FloatArray
    width: float
    counts: FloatArray
    exposure: FloatArray


class Fit(NamedTuple):
    """Coefficients for every column of the design, zero for those left out."""

    coefficients: FloatArray
    means: FloatArray
    deviance: float


def design(t: FloatArray, periods: FloatArray) -> FloatArray:
    """Return the columns 1, cos(2πt / periods) and sin(2πt / periods), on a new last axis."""
    angles = 2 * np.pi * t[..., None] / periods
    return np.concatenate([np.ones((*t.shape, 1)), np.cos(angles), np.sin(angles)], axis=-1)


class Regression:
    """Fits of ``counts ~ Poisson(exposure × the cell's average of exp(design × coefficients))``."""

    def __init__(self, cells: Cells, periods: FloatArray) -> None:
        self.cells = cells
        self._periods, self._times = periods, cells.centre[:, None] + cells.width / 2 * _NODES

    def fit(self, chosen: BoolArray, start: Fit | None = None) -> Fit:
        """Maximise the likelihood over the ``chosen`` periods, by Fisher scoring."""
        used = np.r_[True, chosen, chosen]
        columns = design(self._times, self._periods[chosen])
        ridge = np.r_[0, np.full(used.sum() - 1, _RIDGE)]
        coefficients = np.zeros(used.size) if start is None else start.coefficients * used
        if start is None:
            coefficients[0] = math.log(self.cells.counts.sum() / self.cells.exposure.sum())
        beta = coefficients[used]
        for _ in range(_MAX_STEPS):
            beta, gain = self._step(columns, beta, ridge)
            if gain < _SETTLED:
                break
        means = self._parts(columns, beta).sum(axis=1)
        scale = self.cells.counts.sum() / means.sum()  # 1 at the exact optimum
        coefficients[used] = beta
        coefficients[0] += math.log(scale)
        return Fit(coefficients, scale * means, self._deviance(scale * means))

    def _step(
        self, columns: FloatArray, beta: FloatArray, ridge: FloatArray
    ) -> tuple[FloatArray, float]:
        parts = self._parts(columns, beta)
        means = parts.sum(axis=1)
        slopes = np.einsum("cn,cnp->cp", parts / means[:, None], columns)
        score = (self.cells.counts - means) @ slopes - ridge * beta
        step = np.linalg.solve((slopes.T * means) @ slopes + np.diag(ridge), score)
        before = self._deviance(means) + ridge @ beta**2
        for length in 0.5 ** np.arange(30):
            trial = beta + length * step
            after = self._deviance(self._parts(columns, trial).sum(axis=1)) + ridge @ trial**2
            if after <= before:
                return trial, before - after
        return beta, 0.0

    def _parts(self, columns: FloatArray, beta: FloatArray) -> FloatArray:
        exponent = (columns.reshape(-1, beta.size) @ beta).reshape(-1, _NODES.size)
        return self.cells.exposure[:, None] * _WEIGHTS / 2 * np.exp(np.clip(exponent, -200, 200))

    def _deviance(self, means: FloatArray) -> float:
        return 2 * float(scipy.special.kl_div(self.cells.counts, means).sum())
