"""Laws with finitely many possible stays: fixed ones, and measured ones."""

from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.laws.base import Law
from lti.laws.clustered import clustered_transform
from spectra.core import checks
from spectra.core.chunked import chunks
from spectra.core.types import BoolArray, ComplexArray, Duration, FloatArray, IntArray, Times
from spectra.core.units import as_duration, as_times
from spectra.numerics.panels import Panels

_CHUNK = 1 << 18

_DIRECT_TERMS = 4_000_000
"""The most terms worth summing directly; beyond it the compiled sum repays its start-up."""


class Discrete(Law):
    """A stay of ``values[i]``, which increase, with probability ``probs[i]``."""

    def __init__(self, values: FloatArray, probs: FloatArray) -> None:
        self.values, self.probs = checks.read_only(values), checks.read_only(probs)
        self.mean = float(np.sum(values * probs))
        self._upper = float(values[-1])

    @staticmethod
    def merging(values: FloatArray, weights: FloatArray) -> "Discrete":
        """Build the law from unsorted, repeated values and weights of any total."""
        distinct, index = np.unique(values[weights > 0], return_inverse=True)
        return Discrete(distinct, np.bincount(index, weights[weights > 0]) / weights.sum())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.values.size:,} distinct stays, mean {self.mean:g}>"

    @property
    def variance(self) -> float:
        return float(np.sum(self.probs * (self.values - self.mean) ** 2))

    @property
    def _breaks(self) -> FloatArray:
        return self.values

    @cached_property
    def _levels(self) -> FloatArray:
        """The survival function before the first value and after each."""
        return np.r_[1.0, np.minimum(self.probs[:0:-1].cumsum()[::-1], 1), 0.0]

    @cached_property
    def survival_panels(self) -> Panels:
        edges = np.r_[0.0, self.values]
        if not self._upper:
            return Panels(np.array([0.0, 1.0]), np.zeros((1, 1)))
        skip = int(self.values[0] == 0)
        return Panels(edges[skip:], self._levels[skip:-1, None])

    def truncation_point(self, tol: float) -> float:
        return self._upper

    def _survival(self, x: FloatArray) -> FloatArray:
        return self._levels[np.searchsorted(self.values, x, side="right")]

    def _tail(self, x: FloatArray) -> FloatArray:
        return self.survival_panels.tail(x)

    def _moment(self, order: int) -> float:
        return float(np.sum(self.probs * self.values**order))

    def _survival_transform(self, s: ComplexArray) -> ComplexArray:
        if s.size * self.values.size > _DIRECT_TERMS:
            return clustered_transform(self.values, self.probs, s)
        return -(scipy.special.expm1(-s[:, None] * self.values) @ self.probs) / s

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.values[np.searchsorted(1 - self._levels[1:], p * (1 - 1e-12))]


NO_STAY = Discrete(np.zeros(1), np.ones(1))
"""Everyone leaves at once."""


class Deterministic(Discrete):
    """Stays that all have one length. The queue is then a moving sum.

    Args:
        mean: The stay: a number, or a length such as ``"4min"``, which gives seconds.

    Examples:
        >>> lti.Deterministic("2min")
        Deterministic(mean=120)
    """

    def __init__(self, mean: Duration) -> None:
        super().__init__(np.array([as_duration("mean", mean)]), np.ones(1))

    def __repr__(self) -> str:
        return f"Deterministic(mean={self.mean:g})"


class Empirical(Discrete):
    """The law of measured stays.

    Args:
        durations: The stays, as numbers or timedeltas.
        censored: True for each stay that had not ended when last seen. The law is then the
            Kaplan-Meier estimate. If the longest stay is censored, the probability left over is
            placed on it with a warning, since the true mean is higher by an unknown amount.
        weights: How many customers each stay stands for; by default one.

    Examples:
        >>> lti.Empirical([1, 2, 3, 6], censored=[False, True, False, False]).survival([1, 3])
        array([0.75 , 0.375])
    """

    def __init__(
        self,
        durations: Times,
        *,
        censored: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        stays = checks.read_only(checks.vector("durations", as_times("durations", durations)))
        checks.require_each("durations", stays, stays >= 0, "a stay must not be negative")
        self.durations = stays
        self.censored = flags = checks.read_only(_flags(censored, stays.size))
        self.weights = None if weights is None else _weights(weights, flags)
        if self.weights is not None:
            used = self.weights > 0
            super().__init__(*_kaplan_meier(stays[used], flags[used], self.weights[used]))
        elif flags.any():
            super().__init__(*_kaplan_meier(stays, flags, np.ones(stays.size)))
        else:
            values, counts = _tally(stays, stays.max())
            super().__init__(values, counts / stays.size)
        if not self.mean:
            raise ValueError("durations are all zero; at least one stay must take some time")


def _tally(stays: FloatArray, longest: float) -> tuple[FloatArray, IntArray]:
    """The distinct stays and their counts. Whole numbers, as in most logs, need no sort."""
    if longest < min(stays.size, _CHUNK):
        counts = np.zeros(int(longest) + 1, dtype=np.int64)
        for part in chunks(stays.size, _CHUNK):
            if ((whole := stays[part].astype(np.int64)) != stays[part]).any():
                break
            counts += np.bincount(whole, minlength=counts.size)
        else:
            return np.flatnonzero(counts).astype(float), counts[counts > 0]
    return np.unique(stays, return_counts=True)


def _flags(censored: ArrayLike | None, size: int) -> BoolArray:
    if censored is None:
        return np.zeros(size, dtype=bool)
    flags = checks.float_array("censored", censored)
    if flags.shape != (size,):
        raise ValueError(f"censored has shape {flags.shape}, but there are {size} durations")
    checks.require_each(
        "censored", flags, (flags == 0) | (flags == 1), "each must be True or False"
    )
    if flags.all():
        raise ValueError("censored is true for every stay; at least one must have ended")
    return flags == 1


def _weights(weights: ArrayLike, censored: BoolArray) -> FloatArray:
    given = checks.non_negative_array("weights", weights)
    if given.shape != censored.shape:
        raise ValueError(f"weights has shape {given.shape}, for {censored.size} durations")
    if not given[~censored].any():
        raise ValueError("weights is zero for every stay that ended; at least one must count")
    return given


def _kaplan_meier(
    stays: FloatArray, censored: BoolArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    values, index = np.unique(stays, return_inverse=True)
    at_risk = np.bincount(index, weights)[::-1].cumsum()[::-1]
    hazard = np.bincount(index, weights * ~censored) / at_risk
    survival = np.cumprod(1 - hazard)
    probs = np.r_[1, survival[:-1]] * np.r_[hazard[:-1], 1]
    if survival[-1] > 0:
        checks.warn_inaccurate(
            f"the longest stay is censored: {100 * survival[-1]:.2g}% of stays outlast it, and are "
            "taken to end with it, so the mean stay is a lower bound"
        )
    return values[probs > 0], probs[probs > 0]


def is_fixed(law: Law) -> bool:
    """Say whether every stay is the same."""
    return isinstance(law, Discrete) and law.values.size == 1
