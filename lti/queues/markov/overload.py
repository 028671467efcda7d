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
"""The share of the largest probability below which an FFT leaves only noise."""


def idle_probability(law: CountLaw, chain: Chain, duration: float) -> float:
    """Return a bound on the probability that a server falls idle; 1 if anyone may leave unserved.

    A walk that drifts upward ever falls by k with the probability (sμ / λ)ᵏ.
    """
    most = (
        law.first + law.probabilities.size + counts.likely_counts(duration * chain.arrival_rate)[1]
    )
    if chain.abandon_rate or most > chain.capacity or law.first < chain.servers:
        return 1.0
    if (serving := chain.servers * chain.service_rate) >= chain.arrival_rate:
        return 1.0
    return float(
        (serving / chain.arrival_rate) ** (states(law) - chain.servers + 1) @ law.probabilities
    )


def width(law: CountLaw, chain: Chain, duration: float) -> int:
    """Return the number of states that `advance_overloaded` works on."""
    rates = chain.arrival_rate, chain.servers * chain.service_rate
    ranges = (counts.likely_counts(duration * rate) for rate in rates)
    return law.probabilities.size + sum(high - low for low, high in ranges)


def advance_overloaded(law: CountLaw, chain: Chain, duration: float) -> tuple[CountLaw, float]:
    """Return the law after ``duration`` with every server busy, and the probability dropped."""
    arriving, serving = duration * chain.arrival_rate, duration * chain.servers * chain.service_rate
    came, left = counts.poisson(arriving), counts.poisson(serving)
    change = scipy.signal.fftconvolve(came.probabilities, left.probabilities[::-1])
    probabilities = scipy.signal.convolve(law.probabilities, change)
    first = law.first + came.first - (left.first + left.probabilities.size - 1)
    probabilities, first = probabilities[max(-first, 0) :], max(first, 0)
    return trimmed(probabilities, first, ROUNDING * np.max(probabilities))
