"""Accept a scipy.stats distribution wherever a law is taken."""

import math
from typing import Any, TypeAlias

import numpy as np

from lti.laws.base import Law
from lti.laws.discrete import Discrete
from lti.laws.distribution import Distribution
from lti.laws.gamma import Gamma
from lti.laws.tails import NEGLIGIBLE, scan_tail
from spectra.core.types import FloatArray
from spectra.numerics.resolve import resolve

LawLike: TypeAlias = Law | Any
"""A `Law` or a scipy.stats distribution."""


def as_law(value: LawLike, name: str = "law") -> Law:
    """Return a law with a finite mean, from a `Law` or a scipy.stats distribution on [0, ∞)."""
    if isinstance(value, Law):
        law = value
    elif Distribution.accepts(value):
        law = _from_scipy(Distribution(value, name))
    else:
        raise ValueError(
            f"{name}={value!r:.60} is not a service law; use one such as Exponential(mean) or "
            "Empirical(durations), or a scipy.stats distribution"
        )
    if not 0 < law.mean < math.inf:
        raise ValueError(
            f"{name}={law} has {'an infinite' if law.mean else 'a zero'} mean; "
            "the mean stay must be finite and positive"
        )
    return law


def _from_scipy(distribution: Distribution) -> Law:
    if distribution.discrete:
        return Discrete.merging(*distribution.atoms())
    if distribution.family in ("expon", "erlang", "gamma") and distribution.low == 0:
        # These may be rational, which only their formulas can show.
        mean, variance = distribution.source.stats()
        return Gamma(float(mean), float(variance / mean**2))
    return ScipyLaw(distribution)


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
        self._last_chance = edges[-1] * density(edges[-1:])[0] / self._power

    def _survival(self, x: FloatArray) -> FloatArray:
        far = (x > self._knee) & math.isinf(self._upper)
        survival = np.empty(x.shape)
        survival[~far] = self._distribution.survival(x[~far])
        if far.any():
            fall = np.maximum(x[far] / self._far_density.edges[-1], 1) ** -self._power
            survival[far] = self._far_density.tail(x[far]) + self._last_chance * fall
        if np.isnan(survival).any():
            raise ValueError(f"{self} has no survival function at {x[np.isnan(survival)][0]:g}")
        return np.clip(survival, 0, 1)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._distribution.quantile(p)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self._distribution.sample(size, rng)
