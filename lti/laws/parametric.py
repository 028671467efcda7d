"""Families given by a mean and a shape, whose transforms are computed numerically."""

import math
from abc import abstractmethod

import numpy as np
import scipy

from lti.laws.base import Law, Phases
from spectra.core import checks
from spectra.core.types import Duration, FloatArray
from spectra.core.units import as_duration


class SizeBiased(Law):
    """A law whose integrals follow from the share of the mean that lies in stays up to x."""

    @abstractmethod
    def _share_below(self, x: FloatArray) -> FloatArray:
        """E[S; S ≤ x] / E[S]."""

    @abstractmethod
    def _share_above(self, x: FloatArray) -> FloatArray:
        """E[S; S > x] / E[S]."""

    def _head(self, x: FloatArray) -> FloatArray:
        return self.mean * self._share_below(x) + x * self._survival(x)

    def _tail(self, x: FloatArray) -> FloatArray:
        return self.mean * self._share_above(x) - x * self._survival(x)


class Lognormal(SizeBiased):
    """Stays whose logarithm is normal, as calls and hospital stays often are.

    Args:
        mean: The mean stay: a number, or a length such as ``"4min"``, which gives seconds.
        scv: The squared coefficient of variation, Var(S) / E[S]².

    Examples:
        >>> float(lti.Lognormal(4, scv=3).quantile(0.5))
        2.0
    """

    def __init__(self, mean: Duration, scv: float) -> None:
        self.mean = as_duration("mean", mean)
        self._sigma = math.sqrt(math.log1p(checks.positive("scv", scv)))
        self._scv = float(scv)
        self._median = self.mean / math.sqrt(1 + self._scv)

    def __repr__(self) -> str:
        return f"Lognormal(mean={self.mean:g}, scv={self._scv:g})"

    @property
    def variance(self) -> float:
        return self._scv * self.mean**2

    def _score(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(x / self._median) / self._sigma

    def _survival(self, x: FloatArray) -> FloatArray:
        return scipy.special.ndtr(-self._score(x))

    def _share_below(self, x: FloatArray) -> FloatArray:
        return scipy.special.ndtr(self._score(x) - self._sigma)

    def _share_above(self, x: FloatArray) -> FloatArray:
        return scipy.special.ndtr(self._sigma - self._score(x))

    def _moment(self, order: int) -> float:
        return self.mean**order * (1 + self._scv) ** (order * (order - 1) / 2)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._median * np.exp(self._sigma * scipy.special.ndtri(p))

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self._median * np.exp(self._sigma * rng.standard_normal(size))


class Weibull(SizeBiased):
    """Stays with P(S > x) = exp(−(x / scale) ** shape).

    Args:
        mean: The mean stay: a number, or a length such as ``"4min"``, which gives seconds.
        shape: 1 is exponential, and less gives a longer tail.

    Examples:
        >>> round(lti.Weibull(2, shape=0.5).scv, 9)
        5.0
    """

    def __init__(self, mean: Duration, shape: float) -> None:
        self.mean = as_duration("mean", mean)
        self.shape = checks.positive("shape", shape)
        if self.shape < 0.02:
            raise ValueError(f"shape={shape} spreads stays too widely to compute; use 0.02 or more")
        self._unit = self.mean / math.gamma(1 + 1 / self.shape)

    def __repr__(self) -> str:
        return f"Weibull(mean={self.mean:g}, shape={self.shape:g})"

    @property
    def phases(self) -> Phases | None:
        return Phases(np.ones(1), np.array([[-1 / self.mean]])) if self.shape == 1 else None

    def _hazard(self, x: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return (x / self._unit) ** self.shape

    def _survival(self, x: FloatArray) -> FloatArray:
        return np.exp(-self._hazard(x))

    def _share_below(self, x: FloatArray) -> FloatArray:
        return scipy.special.gammainc(1 + 1 / self.shape, self._hazard(x))

    def _share_above(self, x: FloatArray) -> FloatArray:
        return scipy.special.gammaincc(1 + 1 / self.shape, self._hazard(x))

    def _moment(self, order: int) -> float:
        return np.exp(order * math.log(self._unit) + math.lgamma(1 + order / self.shape))

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._unit * (-np.log1p(-p)) ** (1 / self.shape)


class Lomax(Law):
    """The Pareto law from zero, with the heavy tail P(S > x) = (1 + x / scale) ** −shape.

    Args:
        mean: The mean stay: a number, or a length such as ``"4min"``, which gives seconds.
        shape: Above 1. Moments of this order and higher are infinite.

    Examples:
        >>> lti.Lomax(2, shape=1.5).variance
        inf
    """

    def __init__(self, mean: Duration, shape: float) -> None:
        self.mean = as_duration("mean", mean)
        self.shape = checks.finite("shape", shape)
        if self.shape <= 1:
            raise ValueError(f"shape={shape} gives an infinite mean stay; it must be above 1")
        self._unit = self.mean * (self.shape - 1)

    def __repr__(self) -> str:
        return f"Lomax(mean={self.mean:g}, shape={self.shape:g})"

    def _survival(self, x: FloatArray) -> FloatArray:
        return np.exp(-self.shape * np.log1p(x / self._unit))

    def _head(self, x: FloatArray) -> FloatArray:
        return -self.mean * np.expm1((1 - self.shape) * np.log1p(x / self._unit))

    def _tail(self, x: FloatArray) -> FloatArray:
        return self.mean * np.exp((1 - self.shape) * np.log1p(x / self._unit))

    def _moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return math.prod(k * self._unit / (self.shape - k) for k in range(1, order + 1))

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._unit * np.expm1(-np.log1p(-p) / self.shape)


class Uniform(Law):
    """Stays spread evenly between two lengths.

    Args:
        low: The shortest stay, which may be 0.
        high: The longest stay.

    Examples:
        >>> lti.Uniform("1min", "3min").mean
        120.0
    """

    def __init__(self, low: Duration, high: Duration) -> None:
        self.low, self.high = as_duration("low", low, allow_zero=True), as_duration("high", high)
        if self.high <= self.low:
            raise ValueError(f"high={high} must exceed low={low}; a fixed stay is Deterministic")
        self.mean = (self.low + self.high) / 2
        self._upper = self.high

    def __repr__(self) -> str:
        return f"Uniform(low={self.low:g}, high={self.high:g})"

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    @property
    def _breaks(self) -> FloatArray:
        return np.array([self.low, self.high])

    def _survival(self, x: FloatArray) -> FloatArray:
        return np.clip((self.high - x) / (self.high - self.low), 0, 1)

    def _head(self, x: FloatArray) -> FloatArray:
        past_low = np.clip(x, self.low, self.high) - self.low
        return np.minimum(x, self.low) + past_low * (1 + self._survival(x)) / 2

    def _tail(self, x: FloatArray) -> FloatArray:
        return np.maximum(self.low - x, 0) + (self.high - self.low) * self._survival(x) ** 2 / 2

    def _moment(self, order: int) -> float:
        return sum(self.low**k * self.high ** (order - k) for k in range(order + 1)) / (order + 1)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.low + p * (self.high - self.low)
