"""The gamma family, with its Erlang and exponential members."""

import math

import numpy as np
import scipy

from lti.laws.base import Law, Phases
from lti.laws.parametric import SizeBiased
from spectra.core import checks
from spectra.core.types import ComplexArray, Duration, FloatArray
from spectra.core.units import as_duration

_MAX_PHASES = 2000


class Gamma(SizeBiased):
    """Gamma stays, of shape ``1 / scv``.

    Args:
        mean: The mean stay: a number, or a length such as ``"4min"``, which gives seconds.
        scv: The squared coefficient of variation, Var(S) / E[S]².

    Examples:
        >>> lti.Gamma(2, scv=0.5).variance
        2.0
    """

    def __init__(self, mean: Duration, scv: float) -> None:
        self.mean = as_duration("mean", mean)
        shape = 1 / checks.positive("scv", scv)
        whole = math.isclose(shape, round(shape), rel_tol=1e-14)
        self.shape = float(round(shape)) if whole else shape
        self._unit = self.mean / self.shape

    def __repr__(self) -> str:
        return f"Gamma(mean={self.mean:g}, scv={self.scv:g})"

    @property
    def variance(self) -> float:
        return self.mean * self._unit

    @property
    def phases(self) -> Phases | None:
        if not self.shape.is_integer() or self.shape > _MAX_PHASES:
            return None
        k = int(self.shape)
        return Phases(np.eye(1, k)[0], (np.eye(k, k=1) - np.eye(k)) / self._unit)

    def _survival(self, x: FloatArray) -> FloatArray:
        return scipy.special.gammaincc(self.shape, x / self._unit)

    def _share_below(self, x: FloatArray) -> FloatArray:
        return scipy.special.gammainc(self.shape + 1, x / self._unit)

    def _share_above(self, x: FloatArray) -> FloatArray:
        return scipy.special.gammaincc(self.shape + 1, x / self._unit)

    def _moment(self, order: int) -> float:
        return math.prod((self.shape + k) * self._unit for k in range(order))

    def _survival_transform(self, s: ComplexArray) -> ComplexArray:
        return -scipy.special.expm1(-self.shape * scipy.special.log1p(self._unit * s)) / s

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._unit * scipy.special.gammaincinv(self.shape, p)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return rng.gamma(self.shape, self._unit, size)


class Erlang(Gamma):
    """Stays made of equal exponential stages in a row. The queue is a filter of order ``k``.

    Args:
        mean: The mean stay: a number, or a length such as ``"4min"``, which gives seconds.
        k: The number of stages.

    Examples:
        >>> lti.Erlang(2, k=4).scv
        0.25
    """

    def __init__(self, mean: Duration, k: int) -> None:
        self.k = checks.whole("k", k, minimum=1)
        super().__init__(mean, 1 / self.k)

    def __repr__(self) -> str:
        return f"Erlang(mean={self.mean:g}, k={self.k})"


class Exponential(Erlang):
    """Memoryless stays. The queue is then a first-order low-pass filter.

    Args:
        mean: The mean stay: a number, or a length such as ``"4min"``, which gives seconds.

    Examples:
        >>> lti.Exponential("4min").mean
        240.0
    """

    def __init__(self, mean: Duration) -> None:
        super().__init__(mean, 1)

    def __repr__(self) -> str:
        return f"Exponential(mean={self.mean:g})"

    @property
    def _excess(self) -> Law:
        return self

    def _survival(self, x: FloatArray) -> FloatArray:
        return np.exp(-x / self.mean)

    def _head(self, x: FloatArray) -> FloatArray:
        return -self.mean * np.expm1(-x / self.mean)

    def _tail(self, x: FloatArray) -> FloatArray:
        return self.mean * self._survival(x)

    def _survival_transform(self, s: ComplexArray) -> ComplexArray:
        return self.mean / (1 + self.mean * s)
