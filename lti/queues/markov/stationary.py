"""The long-run law of a birth-death chain: π(n + 1) / π(n) = births(n) / deaths(n + 1)."""

import bisect
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lti.queues.markov.chain import Chain, from_pmf, require_size
from lti.results.counts import CountLaw
from lti.results.markov import Conditions, LawBatch
from lti.results.markov_summaries import Stationary
from spectra.core.types import FloatArray

_NEGLIGIBLE = 1e-30
_FAR = 2**52


class AveragedChain(NamedTuple):
    """The chain whose rates are the sums of those of several."""

    chains: Sequence[Chain]

    def births(self, n: FloatArray) -> FloatArray:
        """Return the rate from n to n + 1."""
        return np.asarray(sum(chain.births(n) for chain in self.chains))

    def deaths(self, n: FloatArray) -> FloatArray:
        """Return the rate from n to n − 1."""
        return np.asarray(sum(chain.deaths(n) for chain in self.chains))


def stationary_law(chain: Chain | AveragedChain, name: str = "arrival_rate") -> CountLaw:
    """Return the stationary law, built outward from its mode so that nothing overflows."""
    _require_stable(chain, name)

    def falls_after(n: int) -> bool:
        return bool(chain.births(np.array(float(n))) <= chain.deaths(np.array(n + 1.0)))

    def rise(step: FloatArray) -> FloatArray:
        return chain.births(mode + step) / np.maximum(chain.deaths(mode + step + 1), 1e-300)

    def fall(step: FloatArray) -> FloatArray:
        return chain.deaths(mode - step) / chain.births(mode - step - 1)

    mode = bisect.bisect_left(range(_FAR), True, key=falls_after)
    below = _products(fall, mode)
    return from_pmf(np.r_[below[::-1], 1, _products(rise, _FAR)], mode - below.size)


def summarize(chain: Chain) -> Stationary:
    """Return the stationary law with the figures that follow from it."""
    law = stationary_law(chain)
    arrival, service, abandon, servers = np.array(chain[:4])[:, None]
    conditions = Conditions(arrival, service, abandon, servers, chain.waiting_room)
    measures = (figure.item() for figure in LawBatch.of([law]).measures(conditions))
    mean, variance, busy, waiting, p_wait, p_full, wait = measures
    rates = chain.service_rate * busy, chain.abandon_rate * waiting
    most = chain.capacity if mean else 0.0
    return Stationary(mean, variance, waiting, p_wait, p_full, *rates, wait, law, most)


def _require_stable(chain: Chain | AveragedChain, name: str) -> None:
    far = np.array(float(_FAR))
    arriving, leaving = float(chain.births(far)), float(chain.deaths(far))
    if arriving and arriving >= leaving * (1 - 1e-12):
        raise ValueError(
            f"there is no steady state: {name} is {arriving:g}, but the servers can complete only "
            f"{leaving:g} per unit of time, so the queue grows without bound; add servers, an "
            "abandon_rate or a finite waiting_room, or follow the growth with response()"
        )
    if not chain.births(np.array(0.0)) and not chain.deaths(np.array(1.0)):
        raise ValueError(
            "there is no single steady state: nobody joins and nobody is served, so the queue "
            "stays as it starts; use response()"
        )


def _products(ratio: Callable[[FloatArray], FloatArray], limit: int) -> FloatArray:
    """Running products of up to ``limit`` ratios, none above one, until they are negligible."""
    size = 256
    while True:
        products = ratio(np.arange(min(size, limit), dtype=float)).cumprod()
        if size >= limit or products[-1] < _NEGLIGIBLE:
            return products[products >= _NEGLIGIBLE]
        size *= 4
        require_size(size)
