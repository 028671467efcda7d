"""Cross any span at once, when the backlog is so large that no server will fall idle.

The number present then changes by the difference of two independent Poisson counts: the arrivals,
and the services of a full staff.
"""

import numpy as np
import scipy

from lti.queues.markov.chain import Chain, states, trimmed
from lti.results import counts
from lti.results.counts import CountLaw

ROUNDING = 1e-15
"""The share of the largest chance below which an FFT leaves only noise."""


def chance_of_idling(law: CountLaw, chain: Chain, duration: float) -> float:
    """Return a bound on the chance that a server falls idle; 1 if anyone may leave unserved.

    A walk that drifts upward ever falls by k with the chance (sμ / λ)ᵏ.
    """
    most = law.first + law.chances.size + counts.likely_counts(duration * chain.arrival_rate)[1]
    if chain.abandon_rate or most > chain.capacity or law.first < chain.servers:
        return 1.0
    if (serving := chain.servers * chain.service_rate) >= chain.arrival_rate:
        return 1.0
    return float((serving / chain.arrival_rate) ** (states(law) - chain.servers + 1) @ law.chances)


def width(law: CountLaw, chain: Chain, duration: float) -> int:
    """Return the number of states that `pile_up` works on."""
    rates = chain.arrival_rate, chain.servers * chain.service_rate
    ranges = (counts.likely_counts(duration * rate) for rate in rates)
    return law.chances.size + sum(high - low for low, high in ranges)


def pile_up(law: CountLaw, chain: Chain, duration: float) -> tuple[CountLaw, float]:
    """Return the law after ``duration`` with every server busy, and the probability dropped."""
    arriving, serving = duration * chain.arrival_rate, duration * chain.servers * chain.service_rate
    came, left = counts.poisson(arriving), counts.poisson(serving)
    change = scipy.signal.fftconvolve(came.chances, left.chances[::-1])
    chances = scipy.signal.convolve(law.chances, change)
    first = law.first + came.first - (left.first + left.chances.size - 1)
    chances, first = chances[max(-first, 0) :], max(first, 0)
    return trimmed(chances, first, ROUNDING * np.max(chances))
