"""The M/M/1 queue whose rates change after intervals of exponential length.

Over an interval of mean length s the law moves by p ← p (I − sQ)⁻¹. Its generating function
moves by G(r) ← [(1 − r) z₂ G(z₂) / (1 − z₂) − r G(r)] / [λs (r − z₁)(r − z₂)], where z₁ > z₂
solve λs z² − (1 + (λ + μ)s) z + μs = 0. On the probabilities themselves, dividing by r − z₂ is a
first-order filter run downward, and dividing by r − z₁ one run upward. Neither subtracts.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.queues.markov.chain import from_pmf, padded, require_size
from lti.queues.markov.forward import TOLERANCE, as_tolerance
from lti.results.counts import CountLaw
from lti.results.initial import InitialLike, initial_pmf
from lti.results.markov import Conditions, DistributionResponse, LawBatch
from spectra.core import checks
from spectra.core.types import BoolArray, ComplexArray, FloatArray, Times
from spectra.core.units import as_times


class RandomIntervalResponse(DistributionResponse):
    """The number present at the end of each interval, whose expected time is `time`.

    The lengths being exponential, that is also what an arrival during the interval finds. It
    has the fields of a `MarkovResponse`, with one entry for each interval.

    Examples:
        >>> lti.random_interval_response([0.5, 1.2], service_rates=1, mean_lengths=10).time
        array([10., 20.])
    """

    def __init__(self, intervals: FloatArray, initial: CountLaw, tol: float) -> None:
        self._intervals, self._initial, self._tol = intervals, initial, tol
        arrival, service, lengths = intervals
        conditions = Conditions(arrival, service, 0 * service, np.ones(service.size), math.inf)
        super().__init__(lengths.cumsum(), np.arange(lengths.size), conditions)

    def generating_function(self, z: ArrayLike) -> FloatArray | ComplexArray:
        """Return E[zᴺ] for real or complex ``z`` with |z| ≤ 1, with the intervals last."""
        points = np.asarray(z) if np.iscomplexobj(z) else checks.float_array("z", z)
        checks.require_each("z", points, np.abs(points) <= 1 + 1e-12, "|z| must be 1 or less")

        def series(laws: LawBatch) -> FloatArray:
            powers = points[..., None] ** np.arange(laws.probabilities.shape[1])
            return points[..., None] ** laws.first.astype(np.int64) * (
                powers @ laws.probabilities.T
            )

        return self._at_each_time(series)

    def _solve(self) -> Iterator[tuple[CountLaw, float]]:
        arrival, service, lengths = self._intervals
        law, lost, floor = self._initial, 0.0, self._tol / (4 * lengths.size)
        for births, deaths in zip(arrival * lengths, service * lengths, strict=True):
            law, dropped = _resolvent_step(law, float(births), float(deaths), floor)
            lost += dropped
            yield law, lost

    def _support(self) -> tuple[int, BoolArray]:
        arrival, _, lengths = self._intervals
        most = self._initial.first + self._initial.probabilities.size - 1
        return most, (arrival * lengths).cumsum() > 0


def random_interval_response(
    arrival_rates: ArrayLike,
    service_rates: ArrayLike,
    mean_lengths: Times,
    *,
    initial: InitialLike = 0,
    tol: float = TOLERANCE,
) -> RandomIntervalResponse:
    """Return the M/M/1 queue's law after each of a row of intervals of exponential length.

    Each argument has one entry per interval, or is one number for all. Rates may repeat, be zero
    or overload the server. Cutting each interval into k equal parts tends, as 1/k, to the answer
    for fixed lengths, which `MarkovQueue.response` gives directly.

    Args:
        arrival_rates: The arrival rate in each interval.
        service_rates: The service rate in each interval.
        mean_lengths: The mean length of each interval.
        initial: The number present at first, or its distribution.
        tol: The most probability that may be dropped from the tails, over all the intervals.

    Returns:
        The law at the end of each interval, and its generating function.

    Examples:
        >>> lti.random_interval_response([0.5, 1.2], service_rates=0, mean_lengths=10).mean.round(6)
        array([ 5., 17.])
    """
    intervals = per_interval(
        arrival_rates=arrival_rates,
        service_rates=service_rates,
        mean_lengths=as_times("mean_lengths", mean_lengths),
    )
    return RandomIntervalResponse(intervals, from_pmf(initial_pmf(initial)), as_tolerance(tol))


def per_interval(**given: ArrayLike) -> FloatArray:
    """Return arguments that are each a number or a list, as rows with an entry per interval."""
    columns = [
        checks.vector(name, np.atleast_1d(checks.non_negative_array(name, values)))
        for name, values in given.items()
    ]
    if len({column.size for column in columns} - {1}) > 1:
        sizes = ", ".join(f"{name} has {c.size}" for name, c in zip(given, columns, strict=True))
        raise ValueError(f"{sizes}; give each one entry per interval, or a single number")
    return np.array(np.broadcast_arrays(*columns))


def _resolvent_step(
    law: CountLaw, births: float, deaths: float, floor: float
) -> tuple[CountLaw, float]:
    """Return the law after an interval with λs ``births`` and μs ``deaths``, and the loss."""
    drift = 1 + births - deaths
    root = math.sqrt(drift**2 + 4 * deaths)
    gap = (drift + root) / 2 if drift > 0 else 2 * deaths / (root - drift)  # λs z₁ (1 − z₂)
    scale = deaths + gap  # λs z₁
    down, up = deaths / scale, births / scale  # z₂ and 1 / z₁

    first = law.first - int(min(_tail_length(down, floor), law.first))
    size = law.first - first + law.probabilities.size + _tail_length(up, floor)
    require_size(size)
    lowered = scipy.signal.lfilter([1], [1, -down], padded(law, first, int(size))[::-1])[::-1]
    lost = lowered[0] * down if first else 0.0
    if not first:
        lowered[0] *= scale / gap
    probabilities = scipy.signal.lfilter([1 / scale], [1, -up], lowered)

    head, tail = probabilities.cumsum(), probabilities[::-1].cumsum() + probabilities[-1] * up * gap
    low, high = int(head.searchsorted(floor)), int(tail.searchsorted(floor))
    lost += head[low] - probabilities[low] + tail[high] - probabilities[-1 - high]
    return from_pmf(probabilities[low : probabilities.size - high], first + low), lost


def _tail_length(ratio: float, floor: float) -> float:
    """The number of states over which a geometric tail falls below ``floor``."""
    if not 0 < ratio < 1:
        return math.inf if ratio else 0
    return math.ceil(math.log(floor) / math.log(ratio))
