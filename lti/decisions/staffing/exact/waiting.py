"""The probability of being served in time, and the mean wait, when staffing changes meanwhile.

Those ahead of a customer leave as a queue with no arrivals would. Service begins as soon as they
are fewer than the servers, so a wait that runs into the next stage depends on that stage too.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import scipy

from lti.queues.markov.chain import Chain, Segment, states
from lti.queues.markov.forward import ForwardSolver
from lti.results import counts
from lti.results.counts import CountLaw

_DIRECT = 3_000_000
"""The most products for which a convolution is summed directly."""


def late(ahead: CountLaw, spells: Iterable[tuple[Chain, float]]) -> float:
    """Return the probability that service has not begun by the end of the ``spells``.

    ``ahead`` is the law of the number found on arrival. Each spell is a chain without arrivals,
    and the time for which it holds. A customer who gives up is never served, and so is late.
    """
    gave_up = 0.0
    for chain, duration in spells:
        ahead = _from(ahead, int(chain.servers))
        if not ahead.probabilities.any():
            return gave_up
        if chain.abandon_rate:
            ahead, lost = _wait_impatiently(ahead, chain, duration)
            gave_up += lost
        else:
            ahead = _wait(ahead, chain, chain.servers * chain.service_rate * duration)
    return gave_up + float(ahead.probabilities.sum())


def queued(present: CountLaw, servers: int) -> CountLaw:
    """Return the expected number of waiting customers with each number n ahead: P(N > n)."""
    below = np.ones(max(present.first - servers, 0))
    above = present.probabilities[:0:-1].cumsum()[::-1]
    return _from(CountLaw(present.first - below.size, np.r_[below, above]), servers)


def time_waited(ahead: CountLaw, spells: Iterable[tuple[Chain, float]]) -> tuple[float, CountLaw]:
    """Return the time that customers wait during the ``spells``, and those who are left waiting.

    ``ahead`` holds the expected number of customers with each number ahead of them.
    """
    total, deferred, negligible = 0.0, 0.0, 1e-10 * ahead.probabilities.sum()
    for chain, duration in spells:
        services = chain.servers and chain.servers * chain.service_rate * duration
        unreached = deferred + services + _spread(deferred + services) < ahead.first - chain.servers
        if unreached and not chain.abandon_rate:
            # Far back in a long queue nobody is reached, so these services are counted later.
            total, deferred = total + ahead.probabilities.sum() * duration, deferred + services
            continue
        ahead = _wait(ahead, chain, deferred) if deferred else _from(ahead, int(chain.servers))
        waited, ahead = _one_spell(ahead, chain, duration, services)
        total, deferred = total + waited, 0.0
        if ahead.probabilities.sum() <= negligible:
            break
    return total, _wait(ahead, chain, deferred) if deferred else ahead


def _one_spell(
    ahead: CountLaw, chain: Chain, duration: float, services: float
) -> tuple[float, CountLaw]:
    """If the servers stayed, the k-th in the queue would wait k / (s μ + k θ) on average."""

    def remaining(waiting: CountLaw) -> float:
        n = states(waiting) + 1
        return float(waiting.probabilities @ ((n - chain.servers) / chain.deaths(n)))

    if not (mass := float(ahead.probabilities.sum())):
        return 0.0, ahead
    if not (chain.servers or chain.abandon_rate):
        return mass * duration, ahead
    longest = ahead.first + ahead.probabilities.size - chain.servers
    if duration == math.inf or services - _spread(services) > longest:
        return remaining(ahead), CountLaw(ahead.first, np.empty(0))
    if chain.abandon_rate:
        left = _wait_impatiently(ahead, chain, duration)[0]
    else:
        left = _wait(ahead, chain, services)
    return remaining(ahead) - remaining(left), left


def _spread(mean: float) -> float:
    """A distance from its mean that a Poisson number all but never reaches."""
    return 7 * math.sqrt(mean) + 10


def _wait(ahead: CountLaw, chain: Chain, services: float) -> CountLaw:
    """While every server is busy, services end in a Poisson stream, here with that mean."""
    served = _services(services)
    first = ahead.first - served.first - served.probabilities.size + 1
    if ahead.probabilities.size * served.probabilities.size < _DIRECT:
        probabilities = np.convolve(ahead.probabilities, served.probabilities[::-1])
    else:
        probabilities = np.maximum(
            scipy.signal.oaconvolve(ahead.probabilities, served.probabilities[::-1]), 0
        )
    return _from(CountLaw(first, probabilities), int(chain.servers))


def _wait_impatiently(ahead: CountLaw, chain: Chain, duration: float) -> tuple[CountLaw, float]:
    """Return the law of the number ahead if still waiting, and the probability of giving up.

    With n ahead, something happens at the rate r(n) = deaths(n + 1), the customer's own giving up
    included. The probabilities divided by r(n) obey the plain forward equations for n + 1 present.
    What passes below the servers, times their rate, is the probability of having been served.
    """
    scaled = ahead.probabilities / chain.deaths(states(ahead) + 1)
    solver = ForwardSolver(CountLaw(ahead.first + 1, scaled / scaled.sum()), duration)
    solver.advance(Segment(0.0, duration, chain))
    probabilities = scaled.sum() * solver.law.probabilities
    served = (
        chain.servers
        * chain.service_rate
        * probabilities[states(solver.law) <= chain.servers].sum()
    )
    unscaled = CountLaw(solver.law.first - 1, probabilities * chain.deaths(states(solver.law)))
    left = _from(unscaled, int(chain.servers))
    return left, max(float(ahead.probabilities.sum() - served - left.probabilities.sum()), 0)


def _from(law: CountLaw, least: int) -> CountLaw:
    """The part of a law from ``least`` up, which no longer adds up to one."""
    return CountLaw(max(law.first, least), law.probabilities[max(least - law.first, 0) :])


@lru_cache(maxsize=4096)
def _services(mean: float) -> CountLaw:
    first, probabilities = counts.poisson(mean)
    low, high = np.flatnonzero(probabilities > 1e-16)[[0, -1]].tolist()
    return CountLaw(first + low, probabilities[low : high + 1])
