"""The probability of being served in time, when staffing may change during the wait.

Those ahead of a customer leave as a queue with no arrivals would. Service begins as soon as they
are fewer than the servers, so a wait that runs into the next stage depends on that stage too.
"""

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
            ahead = _wait(ahead, chain, duration)
    return gave_up + float(ahead.probabilities.sum())


def _wait(ahead: CountLaw, chain: Chain, duration: float) -> CountLaw:
    """While every server is busy, services end in a Poisson stream."""
    served = _services(chain.servers * chain.service_rate * duration)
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
