"""The exact outcome of a plan, kept up to date as its servers change."""

import math
from typing import NamedTuple

import numpy as np

from lti.decisions.staffing.propagator import ShiftPropagator, ShiftPropagators
from lti.decisions.staffing.shifts import Shifts
from lti.decisions.staffing.target import Risks
from lti.queues.markov.chain import spread
from lti.queues.markov.periodic import periodic_law
from lti.results.counts import CountLaw
from spectra.core.types import IntArray

_SAME = 1e-7
"""The distance Σ |p − q| within which two laws have the same future, for any usual target."""

_SLOW = 0.5
"""A queue that keeps more than this of its past over a cycle is not left to settle by itself."""


class _Page(NamedTuple):
    """The propagators, by their servers, through a shift that begins with the law ``start``."""

    start: CountLaw | None
    propagators: dict[int, ShiftPropagator]


class PlanEvaluation:
    """A number of ``servers`` for each shift, which may be changed freely.

    A shift's propagators are remembered for as long as the law at its start stays the same. Queues
    forget, so a change is followed only until it has died away. Shifts must be asked about in
    order from the earliest that was changed.

    Attributes:
        opening: The law as the first shift begins; None while that follows from its servers.
    """

    def __init__(self, shifts: Shifts, servers: IntArray) -> None:
        self.shifts, self.propagators = shifts, ShiftPropagators(shifts)
        self.servers: list[int] = servers.tolist()
        self.opening: CountLaw | None = None
        self._same = min(_SAME, 1e-4 * min(shifts.target._limits.values()))
        # The page before the present one is kept too, since most changes are soon undone.
        self._pages = [[_Page(None, {})] for _ in self.servers]
        self._periodic_laws: dict[tuple[int, ...], CountLaw] = {}

    def __len__(self) -> int:
        return len(self.servers)

    @property
    def settles_slowly(self) -> bool:
        """Whether the opening law had to be solved for, since the queue remembers many cycles."""
        return any(law is self.opening for law in self._periodic_laws.values())

    def risks(self, shift: int) -> Risks:
        """Return how a shift's arrivals fare."""
        reached = range(shift, shift + self.propagators.reach[shift] + 1)
        propagator, servers = (
            self.propagator(shift),
            tuple(self.servers[i % len(self)] for i in reached),
        )
        return self.propagators.risks(
            propagator, self.propagators.resolve(shift, propagator, servers)
        )

    def propagator(self, shift: int) -> ShiftPropagator:
        """Cross a shift with its present servers, unless that has been done."""
        self.catch_up(shift)
        (start, known), servers = self._pages[shift][0], self.servers[shift]
        if servers not in known:
            law = start or self.shifts.opening(servers)
            known[servers] = self.propagators.through(shift, law, servers)
        return known[servers]

    def catch_up(self, shift: int) -> bool:
        """Take over the law that the shift before leaves, and return whether it had changed."""
        before = shift and self._pages[shift - 1][0].propagators[self.servers[shift - 1]]
        law, pages = before.end if before else self.opening, self._pages[shift]
        for age, page in enumerate(pages):
            if law is page.start or _distance(law, page.start) < self._same:
                self._pages[shift] = [_Page(law, page.propagators), *pages[:age], *pages[age + 1 :]]
                return age > 0
        self._pages[shift] = [_Page(law, {}), pages[0]]
        return True

    def forget_others(self, shift: int) -> None:
        """Free the propagators that are not for the shift's present servers, or one fewer."""
        (start, known), servers = self._pages[shift][0], self.servers[shift]
        kept = {s: known[s] for s in (servers - 1, servers) if s in known}
        self._pages[shift] = [_Page(start, kept)]

    def close_cycle(self) -> None:
        """Begin with the law that the plan leaves at its end, cycle after cycle."""
        previous = math.inf
        while True:
            end = [self.propagator(shift).end for shift in range(len(self))][-1]
            if (change := _distance(end, self.opening)) < self._same:
                return
            if change > _SLOW * previous:
                break
            self.opening, previous = end, change
        self.opening = self._periodic_law(tuple(self.servers))

    def _periodic_law(self, servers: tuple[int, ...]) -> CountLaw:
        """Near full load this is the costliest step, and a search comes back to the same plans."""
        if servers not in self._periodic_laws:
            schedule = self.propagators.schedule(self.shifts.schedule(np.array(servers)))
            cycle = schedule.cut(self.shifts.edges[[0, -1]])
            self._periodic_laws[servers] = periodic_law(cycle, self._same / 100)
        return self._periodic_laws[servers]


def _distance(a: CountLaw | None, b: CountLaw | None) -> float:
    if not (a and b):
        return math.inf
    first = min(a.first, b.first)
    size = max(a.first + a.probabilities.size, b.first + b.probabilities.size) - first
    return float(np.abs(spread(a, first, size) - spread(b, first, size)).sum())
