"""Plain records of a Markovian queue: its long run, its intervals and its moments."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lti.results.counts import CountLaw
from spectra.core import checks
from spectra.core.types import FloatArray


@dataclass(frozen=True, eq=False)
class Stationary:
    """The long-run law of the number present, under constant rates.

    Attributes:
        queue_length: The expected number waiting.
        p_wait: The probability that all servers are busy: Erlang's C, B or A formula.
        p_full: The probability that an arrival is turned away.
        throughput: The rate at which services are completed.
        abandonment: The rate at which waiting customers give up.
    """

    mean: float
    variance: float
    queue_length: float
    p_wait: float
    p_full: float
    throughput: float
    abandonment: float
    _law: CountLaw = field(repr=False)
    _most: float = field(repr=False)

    def pmf(self, k: ArrayLike) -> FloatArray:
        """Return the probability that exactly ``k`` are present."""
        counts = checks.finite_array("k", k)
        return self._law.pmf(counts) * (counts == np.floor(counts))

    def cdf(self, k: ArrayLike) -> FloatArray:
        """Return the probability that at most ``k`` are present."""
        return self._law.cdf(np.floor(checks.finite_array("k", k)))

    def quantile(self, p: ArrayLike) -> FloatArray:
        """Return the least capacity that suffices with probability ``p`` or more."""
        levels = checks.probability_array("p", p)
        return np.where(levels < 1, self._law.quantile(levels) * (levels > 0), self._most)[()]


@dataclass(frozen=True, eq=False)
class IntervalAverages:
    """Exact averages between each two ``edges``. Every other array has one entry per interval.

    Attributes:
        arrivals: The expected number of arrivals, with those turned away.
        served: The expected number of services completed.
        abandoned: The expected number who give up waiting.
        mean: The number present, averaged over time.
        queue_length: The number waiting, averaged over time.
        p_wait: The share of the arrivals that find all servers busy. For an interval with no
            arrivals, this and ``p_full`` are shares of the time.
        p_full: The share of the arrivals that are turned away.
    """

    edges: FloatArray
    arrivals: FloatArray
    served: FloatArray
    abandoned: FloatArray
    mean: FloatArray
    queue_length: FloatArray
    p_wait: FloatArray
    p_full: FloatArray


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean and the variance of the number present at each time."""

    time: FloatArray
    mean: FloatArray
    variance: FloatArray
