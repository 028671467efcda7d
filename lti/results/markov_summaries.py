"""Plain records of a Markovian queue: its long run, its intervals and its moments."""

from dataclasses import dataclass, fields
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lti.results.counts import CountLaw
from spectra.core import checks
from spectra.core.tables import data_frame, time_index
from spectra.core.types import FloatArray


@dataclass(frozen=True, eq=False)
class Stationary:
    """The long-run law of the number present, under constant rates.

    Attributes:
        mean: The expected number present, in service or waiting.
        variance: The variance of that number.
        queue_length: The expected number waiting.
        p_wait: The probability that all servers are busy: Erlang's C, B or A formula.
        p_full: The probability that an arrival is turned away.
        throughput: The rate at which services are completed.
        abandonment: The rate at which waiting customers give up.
        mean_wait: The mean time that an admitted customer waits, until served or out of patience.
            Those who do not wait count as 0.

    Examples:
        >>> lti.MarkovQueue(1).stationary(0.8)
        <Stationary: mean 4, p_wait 0.8, p_full 0, mean wait 4>
    """

    mean: float
    variance: float
    queue_length: float
    p_wait: float
    p_full: float
    throughput: float
    abandonment: float
    mean_wait: float
    _law: CountLaw
    _most: float

    def __repr__(self) -> str:
        return (
            f"<Stationary: mean {self.mean:.4g}, p_wait {self.p_wait:.4g}, "
            f"p_full {self.p_full:.4g}, mean wait {self.mean_wait:.4g}>"
        )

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
        edges: The times at which the intervals begin and end.
        arrivals: The expected number of arrivals, with those turned away.
        served: The expected number of services completed.
        abandoned: The expected number who give up waiting.
        mean: The number present, averaged over time.
        queue_length: The number waiting, averaged over time.
        p_wait: The share of the arrivals that find all servers busy. For an interval with no
            arrivals, this and ``p_full`` are shares of the time.
        p_full: The share of the arrivals that are turned away.
        timezone: None for plain numbers. Otherwise times are seconds since the Unix epoch.

    Examples:
        >>> lti.MarkovQueue(1).response(0.5).intervals([100, 200, 300])
        <IntervalAverages: 2 intervals, 100 arrivals, p_wait 0.5 to 0.5>
    """

    edges: FloatArray
    arrivals: FloatArray
    served: FloatArray
    abandoned: FloatArray
    mean: FloatArray
    queue_length: FloatArray
    p_wait: FloatArray
    p_full: FloatArray
    timezone: tzinfo | None = None

    def __repr__(self) -> str:
        return (
            f"<IntervalAverages: {self.mean.size:,} intervals, {self.arrivals.sum():,.6g} "
            f"arrivals, p_wait {self.p_wait.min():.3g} to {self.p_wait.max():.3g}>"
        )

    def to_pandas(self) -> Any:
        """Return a pandas frame with a row for each interval, indexed by its start."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)[1:-1]}
        end = time_index(self.edges[1:], self.timezone)
        return data_frame({"end": end, **columns}, self.edges[:-1], self.timezone, index="start")


@dataclass(frozen=True, eq=False)
class Moments:
    """The first two moments of the number present, from `MarkovQueue.moments`.

    Attributes:
        time: The times of the answers.
        mean: The expected number present, with the shape of ``time``.
        variance: The variance of that number.
        timezone: None for plain numbers. Otherwise times are seconds since the Unix epoch.

    Examples:
        >>> lti.MarkovQueue(1, servers=np.inf).moments(5, [0, 100])
        <Moments at 2 times: mean up to 5, variance up to 5>
    """

    time: FloatArray
    mean: FloatArray
    variance: FloatArray
    timezone: tzinfo | None = None

    def __repr__(self) -> str:
        mean, variance = (np.max(values, initial=0) for values in (self.mean, self.variance))
        return (
            f"<Moments at {self.time.size:,} times: mean up to {mean:.4g}, "
            f"variance up to {variance:.4g}>"
        )

    def to_pandas(self) -> Any:
        """Return a pandas frame with a row for each time."""
        columns = {"mean": np.ravel(self.mean), "variance": np.ravel(self.variance)}
        return data_frame(columns, self.time, self.timezone)
