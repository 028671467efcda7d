"""A continuous scipy.stats distribution as a law."""

import math

import numpy as np

from lti.laws.base import Law
from lti.laws.distribution import Distribution
from lti.laws.tails import NEGLIGIBLE, scan_tail
from spectra.core.types import FloatArray
from spectra.numerics.resolve import resolve


class ScipyLaw(Law):
    """A continuous scipy.stats distribution.

    Many compute their survival function as one minus the cdf, which loses the tail, and their
    moments by a quadrature that misses an infinite one. So the tail is integrated from the
    density, and the moments from the survival function.
    """

    def __init__(self, distribution: Distribution) -> None:
        self._distribution = distribution
        self._upper = distribution.high
        self._knee = float(distribution.quantile(np.asarray(0.99)))
        if math.isinf(self._upper):
            self._integrate_tail()
        self.mean = self._moment(1)

    def __repr__(self) -> str:
        return repr(self._distribution)

    @property
    def _scale(self) -> float:
        return self._knee / 8

    @property
    def _breaks(self) -> FloatArray:
        return np.array([self._distribution.low, self._knee])

    def _integrate_tail(self) -> None:
        def density(x: FloatArray) -> FloatArray:
            return np.nan_to_num(self._distribution.density(x), posinf=0)

        octaves, self._power = scan_tail(lambda x: x * density(x), 16 * self._knee)
        edges = np.union1d(octaves, [self._knee, 2 * self._knee])
        self._far_density = resolve(density, edges, floor=NEGLIGIBLE * self._knee / edges[-1])
        self._last_probability = edges[-1] * density(edges[-1:])[0] / self._power

    def _survival(self, x: FloatArray) -> FloatArray:
        far = (x > self._knee) & math.isinf(self._upper)
        survival = np.empty(x.shape)
        survival[~far] = self._distribution.survival(x[~far])
        if far.any():
            fall = np.maximum(x[far] / self._far_density.edges[-1], 1) ** -self._power
            survival[far] = self._far_density.tail(x[far]) + self._last_probability * fall
        if np.isnan(survival).any():
            raise ValueError(f"{self} has no survival function at {x[np.isnan(survival)][0]:g}")
        return np.clip(survival, 0, 1)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._distribution.quantile(p)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self._distribution.sample(size, rng)
