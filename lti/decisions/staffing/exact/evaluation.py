"""The exact outcome of a plan, kept up to date as its servers change."""

import math
from typing import NamedTuple

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.exact.propagator import Propagator, StageOutcome
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Risks, Target, is_exponential
from lti.queues.markov.chain import padded
from lti.queues.markov.periodic import periodic_law
from lti.results.counts import CountLaw
from spectra.core.types import IntArray

_SAME = 1e-7
"""The distance Σ |p − q| within which two laws have the same future, for any usual target."""

_SLOW = 0.5
"""A queue that keeps more than this of its past over a cycle is not left to settle by itself."""

_MOST_REACHED = 200


def is_markovian(demand: Demand, target: Target) -> bool:
    """Return whether arrivals are Poisson, and service and patience exponential."""
    return demand.dispersion == 1 and target.patience_law is None and is_exponential(demand.law)


def exact_obstacle(demand: Demand, target: Target, most_load: float, most_steps: int) -> str | None:
    """Say why the forward equations would be slow for this demand, if they would."""
    size = demand.counts.size
    reach = (target.within or 0) * size / np.ptp(demand.edges)
    if (load := max(demand.load.max(), demand.edge_loads[0])) > most_load:
        return f"its load reaches {load:,.0f} erlangs"
    if demand.steps > most_steps:
        return f"its rate has {demand.steps:,} steps"
    if min(reach, math.inf if demand.cyclic else size) > _MOST_REACHED:
        return f"its time limit spans {reach:,.0f} intervals"
    return None


class _Memo(NamedTuple):
    """The outcomes, by number of servers, of a stage that begins with the law ``start``."""

    start: CountLaw | None
    outcomes: dict[int, StageOutcome]


class PlanEvaluation:
    """A number of ``servers`` for each stage, which may be changed freely.

    A stage's outcomes are remembered for as long as the law at its start stays the same. Queues
    forget, so a change is followed only until it has died away. Stages must be asked about in
    order from the earliest that was changed.

    Attributes:
        opening: The law as the first stage begins; None while that follows from its servers.
    """

    def __init__(self, stages: Stages, servers: IntArray) -> None:
        self.stages, self.propagator = stages, Propagator(stages)
        self.servers: list[int] = servers.tolist()
        self.opening: CountLaw | None = None
        self._same = min(_SAME, 1e-4 * stages.target.smallest_share)
        # The memo before the present one is kept too, since most changes are soon undone.
        self._memos = [[_Memo(None, {})] for _ in self.servers]
        self._periodic_laws: dict[tuple[int, ...], CountLaw] = {}

    def __len__(self) -> int:
        return len(self.servers)

    @property
    def settles_slowly(self) -> bool:
        """Whether the opening law had to be solved for, since the queue remembers many cycles."""
        return any(law is self.opening for law in self._periodic_laws.values())

    def risks(self, stage: int) -> Risks:
        """Return how a stage's arrivals fare."""
        return self.propagator.risks(self.outcome(stage), self.late(stage), self.time_waited(stage))

    def late(self, stage: int) -> float:
        """Return the number served late, of those whose time limit falls in a later stage."""
        reached = range(stage, stage + self.propagator.reach[stage] + 1)
        servers = tuple(self.servers[i % len(self)] for i in reached)
        return self.propagator.resolve(stage, self.outcome(stage), servers)

    def time_waited(self, stage: int) -> float:
        """Return the total wait of a stage's arrivals."""
        return self.propagator.time_waited(stage, self.outcome(stage), self.servers)

    def outcome(self, stage: int) -> StageOutcome:
        """Cross a stage with its present servers, unless that has been done."""
        self.catch_up(stage)
        (start, known), servers = self._memos[stage][0], self.servers[stage]
        if servers not in known:
            law = start or self.stages.opening(servers)
            known[servers] = self.propagator.through(stage, law, servers)
        return known[servers]

    def catch_up(self, stage: int) -> bool:
        """Take over the law that the stage before leaves, and return whether it had changed."""
        before = stage and self._memos[stage - 1][0].outcomes[self.servers[stage - 1]]
        law, memos = before.end if before else self.opening, self._memos[stage]
        for age, memo in enumerate(memos):
            if law is memo.start or _distance(law, memo.start) < self._same:
                self._memos[stage] = [_Memo(law, memo.outcomes), *memos[:age], *memos[age + 1 :]]
                return age > 0
        self._memos[stage] = [_Memo(law, {}), memos[0]]
        return True

    def forget_others(self, stage: int) -> None:
        """Free the outcomes that are not for the stage's present servers, or one fewer."""
        (start, known), servers = self._memos[stage][0], self.servers[stage]
        kept = {s: known[s] for s in (servers - 1, servers) if s in known}
        self._memos[stage] = [_Memo(start, kept)]

    def close_cycle(self) -> None:
        """Begin with the law that the plan leaves at its end, cycle after cycle."""
        previous = math.inf
        while True:
            end = [self.outcome(stage).end for stage in range(len(self))][-1]
            if (change := _distance(end, self.opening)) < self._same:
                return
            if change > _SLOW * previous:
                break
            self.opening, previous = end, change
        self.opening = self._periodic_law(tuple(self.servers))

    def _periodic_law(self, servers: tuple[int, ...]) -> CountLaw:
        """Near full load this is the costliest step, and a search comes back to the same plans."""
        if servers not in self._periodic_laws:
            schedule = self.propagator.schedule(self.stages.schedule(np.array(servers)))
            cycle = schedule.cut(self.stages.edges[[0, -1]])
            self._periodic_laws[servers] = periodic_law(cycle, self._same / 100)
        return self._periodic_laws[servers]


def _distance(a: CountLaw | None, b: CountLaw | None) -> float:
    if not (a and b):
        return math.inf
    first = min(a.first, b.first)
    size = max(a.first + a.probabilities.size, b.first + b.probabilities.size) - first
    return float(np.abs(padded(a, first, size) - padded(b, first, size)).sum())
