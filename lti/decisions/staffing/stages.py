"""Stages: the spans over which a plan's servers are constant, and who is there at the first.

While nobody arrives, the last servers stay for as long as they have customers. So an interval
without arrivals belongs to the stage before it, unless it is given more servers than that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.target import Target
from lti.queues.markov.chain import Chain, from_pmf
from lti.queues.markov.stationary import stationary_law
from lti.results import counts
from lti.results.counts import CountLaw
from lti.results.initial import initial_pmf
from spectra.core.types import FloatArray, IntArray
from spectra.signals import Piecewise

_CRITICAL = 1 - 1e-5
"""The share of its capacity above which a patient queue is taken to have no steady state."""


@dataclass(frozen=True, eq=False)
class Stages:
    """Stage k begins with the plan's interval ``first[k]``."""

    demand: Demand
    target: Target
    first: IntArray

    @staticmethod
    def of(demand: Demand, target: Target, servers: IntArray | None = None) -> "Stages":
        """Return the stages of some ``servers``, or of a plan that is yet to be made."""
        begins, on_duty = demand.open.copy(), np.inf
        for i, level in enumerate([] if servers is None else servers.tolist()):
            begins[i] |= level > on_duty
            on_duty = level if begins[i] else on_duty
        return Stages(demand, target, np.flatnonzero(begins))

    @cached_property
    def edges(self) -> FloatArray:
        """In a cycle, the last stage lasts until the first comes round again."""
        edges = self.demand.edges
        closed = (edges[self.first[0]] - edges[0]) * self.demand.cyclic
        return np.r_[edges[self.first], edges[-1] + closed]

    @cached_property
    def first_ends(self) -> FloatArray:
        """When each stage's first interval ends. Nobody arrives in the rest of the stage."""
        return self.demand.edges[self.first + 1]

    def schedule(self, servers: IntArray) -> Piecewise:
        """Return a number for each stage as a signal. It repeats, or else the last stays on."""
        cyclic = self.demand.cyclic
        edges = self.edges if cyclic else np.r_[-np.inf, self.edges[1:-1], np.inf]
        return Piecewise(edges, servers, periodic=cyclic, timezone=self.demand.timezone)

    def chain(self, arrival_rate: float, servers: float) -> Chain:
        """Return the Markovian queue.

        A loss system interrupts nobody when servers go: those above the limit leave at the rate of
        service, as if they were abandoning.
        """
        rate = 1 / self.demand.law.mean
        if self.target.p_full:
            return Chain(arrival_rate, rate, rate, servers, 0)
        return Chain(arrival_rate, rate, self.target.abandon_rate, servers, np.inf)

    def carries(self, servers: float) -> bool:
        """Return whether the queue before the plan has a steady state with these servers."""
        return not self.patient or self._earlier_load <= _CRITICAL * servers

    def overloaded(self, servers: Sequence[int] | IntArray) -> bool:
        """Return whether patient customers would pile up from one cycle to the next."""
        capacity = np.diff(self.edges) @ servers / self.demand.law.mean
        return self.patient and bool(self.demand.counts.sum() > _CRITICAL * capacity)

    def settles(self, servers: IntArray) -> bool:
        """Return whether the queue has a steady state to start from, with these servers."""
        return not self.overloaded(servers) if self.demand.cyclic else self.carries(servers[0])

    def opening(self, servers: float) -> CountLaw:
        """Return the law of the number present as the first stage begins, if it has ``servers``.

        Arrivals before then are in the steady state of those servers, at the load that they offer.
        Without such a state, they are as many as if nobody had waited.
        """
        load, stay = self._earlier_load, self.demand.law.mean
        if load > 1e-9 and self.carries(servers):
            earlier = stationary_law(self.chain(load / stay, float(servers)))
        else:
            earlier = counts.poisson(self._opening_load)
        first, probabilities = counts.add([earlier, self._left_of_initial])
        return from_pmf(probabilities * (probabilities > 1e-18), first)

    @property
    def patient(self) -> bool:
        """Whether every customer waits for as long as it takes."""
        return not (self.target.p_full or self.target.patience)

    @cached_property
    def _left_of_initial(self) -> CountLaw:
        elapsed, law = self.edges[0] - self.demand.edges[0], self.demand.law
        staying = min(float(law.tail_mean(elapsed)) / law.mean, 1)
        pmf = initial_pmf(self.demand.initial)
        return counts.thinned(pmf, staying) if pmf.size > 1 and elapsed else from_pmf(pmf)

    @cached_property
    def _opening_load(self) -> float:
        """Initial customers take the place of all who came before."""
        given = initial_pmf(self.demand.initial).size > 1
        return 0.0 if given else float(self.demand.edge_loads[self.first[0]])

    @cached_property
    def _earlier_load(self) -> float:
        """The first stage need not have carried a higher load than its own for ever."""
        own = float(self.demand.load[self.first[0]]) if self.patient else np.inf
        return min(self._opening_load, own)
