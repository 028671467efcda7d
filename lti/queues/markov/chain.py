"""The birth-death chain behind every Markovian queue."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lti.results.counts import CountLaw
from spectra.core.types import FloatArray

MAX_STATES = 20_000_000
"""The most states that one distribution may be spread over."""


class Chain(NamedTuple):
    """A queue's rates and size at one moment. ``servers`` and ``waiting_room`` may be infinite.

    With n present, a customer joins at rate λ if n < s + room, and one leaves at rate
    μ min(n, s) + θ (n − s)⁺.
    """

    arrival_rate: float
    service_rate: float
    abandon_rate: float
    servers: float
    waiting_room: float

    @property
    def capacity(self) -> float:
        """The number present at which arrivals are turned away."""
        return self.servers + self.waiting_room

    def births(self, n: FloatArray) -> FloatArray:
        """Return the rate from n to n + 1."""
        return np.where(n < self.capacity, self.arrival_rate, 0.0)

    def deaths(self, n: FloatArray) -> FloatArray:
        """Return the rate from n to n − 1."""
        busy = np.minimum(n, self.servers)
        return self.service_rate * busy + self.abandon_rate * (n - busy)

    def max_exit_rate(self, law: CountLaw) -> float:
        """Return a bound on the rate of events in the states that ``law`` covers."""
        n = law.first + law.probabilities.size
        busy = min(n, self.servers)
        return self.arrival_rate + self.service_rate * busy + self.abandon_rate * (n - busy)

    def derivative_norm(self, law: CountLaw) -> float:
        """Return Σ |dp/dt|, the speed at which ``law`` is changing; zero if that is rounding."""
        n = states(law)
        rising, falling = self.births(n) * law.probabilities, self.deaths(n) * law.probabilities
        flux = np.concatenate(([0, 0], rising, [0])) - np.concatenate(([0], falling, [0, 0]))
        speed = float(np.abs(np.diff(flux)).sum())
        return speed if speed > 1e-14 * self.max_exit_rate(law) else 0.0


class Segment(NamedTuple):
    """A span of time within which nothing jumps.

    ``varying`` maps times of shape (n,) to the arrival, service and abandonment rates, of shape
    (3, n). It is None where they keep the values that ``chain`` has.
    """

    start: float
    stop: float
    chain: Chain
    varying: Callable[[FloatArray], FloatArray] | None = None

    def rates(self, elapsed: FloatArray) -> FloatArray:
        """Return the three rates at times since the start, as they are inside the segment."""
        if self.varying is None:
            return np.outer(self.chain[:3], np.ones(elapsed.size))
        inset = min(8 * np.spacing(max(-self.start, self.stop)), (self.stop - self.start) / 2)
        t = np.minimum(np.maximum(self.start + elapsed, self.start + inset), self.stop - inset)
        return self.varying(t)


class StepResult(NamedTuple):
    """A law after ``length`` units of time, and its ``average`` on the way, from ``first`` on."""

    law: CountLaw
    first: int
    average: FloatArray
    length: float
    lost: float


def states(law: CountLaw) -> FloatArray:
    """Return the counts that ``law`` gives probabilities for."""
    return np.arange(law.first, law.first + law.probabilities.size, dtype=float)


def from_pmf(pmf: FloatArray, first: int = 0) -> CountLaw:
    """Return the law with probabilities ``pmf`` from ``first`` on, less any zeros at its ends."""
    possible = np.flatnonzero(pmf > 0)
    probabilities = np.maximum(pmf[possible[0] : possible[-1] + 1], 0)
    return CountLaw(first + int(possible[0]), probabilities / probabilities.sum())


def trimmed(probabilities: FloatArray, first: int, floor: float) -> tuple[CountLaw, float]:
    """Return the law without its tails under ``floor``, and the probability that those held."""
    probabilities = np.maximum(probabilities, 0)
    low, high = np.flatnonzero(probabilities > floor)[[0, -1]].tolist()
    kept = probabilities[low : high + 1]
    dropped = float(probabilities[:low].sum() + probabilities[high + 1 :].sum())
    return CountLaw(first + low, kept / kept.sum()), dropped


def padded(law: CountLaw, first: int, size: int) -> FloatArray:
    """Return the probabilities of ``size`` counts from ``first`` on, padded with zeros."""
    probabilities = np.zeros(size)
    probabilities[law.first - first :][: law.probabilities.size] = law.probabilities
    return probabilities


def require_size(size: float) -> None:
    """Refuse a distribution that is too wide to hold."""
    if not size <= MAX_STATES:
        raise ValueError(
            f"the number present is spread over more than {MAX_STATES:,} values; use a lighter "
            "load, a shorter span or a finite waiting_room"
        )
