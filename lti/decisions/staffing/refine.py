"""Refine a plan for exponential service, until it meets its target with no server to spare.

One pass in order of time gives each shift the fewest servers that meet the target, after the shifts
before it. That settles the plan unless waits run into later shifts or the plan repeats. Servers are
then added where a shift falls short, and taken away wherever no shift would.
"""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cached_property

import numpy as np

from lti.decisions.staffing.evaluation import PlanEvaluation
from lti.decisions.staffing.search import least
from lti.decisions.staffing.shifts import Shifts
from spectra.core.types import FloatArray, IntArray

_FEW = 0.05
"""The share of a shift's waits that counts as few."""


class Refinement(PlanEvaluation):
    """The search, from a ``guess`` for each shift and never below ``fewest``.

    Its steps take the ``span`` of shifts whose arrivals count, and the ``last`` that may change.
    """

    def __init__(self, shifts: Shifts, guess: IntArray, fewest: IntArray) -> None:
        super().__init__(shifts, guess)
        self._guess, self._fewest = guess.tolist(), np.maximum(fewest, 1).tolist()
        self._target, self._timed = shifts.target, bool(shifts.target.service_level)
        self._reach = [reach * self._timed for reach in self.propagators.reach]
        self._furthest, self._bias = max(self._reach), 0.0

    def run(self, progress: Callable[[float], object]) -> FloatArray:
        """Settle the servers, and return the unrounded need of each shift."""
        done = 0
        for shift in range(len(self)):
            decided = range(done, done := bisect_right(self._deciders, shift))
            if decided:
                self._choose(shift, decided)
                # Now is the cheapest time to correct the shifts whose waits run into this one.
                self._settle(range(max(decided.start - 2 * self._furthest, 0), done), shift)
                self.forget_others(max(decided.start - 2 * self._furthest, 0))
            progress((shift + 1) / len(self))
        if self.shifts.demand.cyclic:
            self._settle_cycle()
        else:
            self._settle(range(len(self)), len(self) - 1)
        return np.array([self._need(shift) for shift in range(len(self))])

    @cached_property
    def _deciders(self) -> list[int]:
        """The shift that matters most to each shift's arrivals: where their time limits begin."""
        target, edges = self._target, self.shifts.edges
        only_deadlines = self._timed and not (target.patience or target.p_wait)
        limits = edges[:-1] + (1 + 1e-9) * (target.within or 0) * only_deadlines
        ends = edges[1:] if self.shifts.demand.cyclic else edges[1:-1]
        return ends.searchsorted(limits, side="right").tolist()

    def _excess(self, shift: int) -> float:
        """The logarithm of the strain, which is positive where the target is missed.

        Waits that run into later shifts are costly to follow. Where they are too few to change the
        sign, they are taken to end as the others do.
        """
        if not (self.opening or self.shifts.carries(self.servers[0])):
            return math.inf
        propagator = self.propagator(shift)
        others = propagator.waited - propagator.pending
        best, likely, worst = (
            self._target._strain(self.propagators.risks(propagator, share * propagator.pending))
            for share in (0, propagator.late / others if others > 0 else 1, 1)
        )
        if best <= 1 < worst or (best < worst and propagator.pending > _FEW * propagator.waited):
            likely = self._target._strain(self.risks(shift))
        return math.log(max(likely, 1e-30))

    def _choose(self, shift: int, decided: range) -> None:
        """Give a shift the fewest servers for the arrivals it decides; later shifts follow suit."""
        guess, first = self._guess, shift if decided.start else 0
        moving = range(first, min(shift + self._furthest + 1, len(self)))

        def excess(servers: int) -> float:
            for i in moving:
                self.servers[i] = max(servers + guess[i] - guess[shift], self._fewest[i])
            return max(map(self._excess, decided))

        excess(least(excess, guess[shift] + round(self._bias), self._fewest[shift]))
        # The next guess errs much as this one did, the more so if stays outlast a shift.
        length = self.shifts.edges[shift + 1] - self.shifts.edges[shift]
        memory = max(math.exp(-length / self.shifts.demand.law.mean), 0.5)
        self._bias += memory * (self.servers[shift] - guess[shift] - self._bias)

    def _settle(self, span: range, last: int) -> None:
        self._repair(span, last)
        while self._trim(span, last):
            pass

    def _settle_cycle(self) -> None:
        span, last = range(len(self)), 2 * len(self) + self._furthest
        while self.shifts.overloaded(self.servers):
            self.servers = [servers + 1 for servers in self.servers]
        self.close_cycle()
        while self._repair(span, last):
            self.close_cycle()
        while self._trim(span, last):
            pass

    def _repair(self, span: range, last: int) -> bool:
        """Add servers until each shift meets the target, and return whether any were needed."""
        added, before = 0, -1
        while added > before:
            before = added
            for shift in span:
                while self._excess(shift) > 0:
                    self.servers[self._most_help(shift, last)] += 1
                    added += 1
                    if self.settles_slowly:
                        # One server more can clear most of a backlog that took cycles to build.
                        self.close_cycle()
        return added > 0

    def _most_help(self, shift: int, last: int) -> int:
        """The shift in which one more server does most for the arrivals of ``shift``."""

        def with_one_more(i: int) -> float:
            self.servers[i] += 1
            excess = self._excess(shift)
            self.servers[i] -= 1
            return round(excess, 9)

        reached = range(shift, min(shift + self._reach[shift], last) + 1)
        return min((i % len(self) for i in reached), key=with_one_more)

    def _trim(self, span: range, last: int) -> bool:
        """Take a server from each shift that can spare one, and return whether any could."""
        spared = False
        for shift in range(span.start, min(last + 1, len(self))):
            if self.servers[shift] > self._fewest[shift]:
                self.servers[shift] -= 1
                if self._holds_around(shift, span.stop):
                    spared = True
                else:
                    self.servers[shift] += 1
            if shift in span:
                self.propagator(shift)
        return spared

    def _holds_around(self, shift: int, stop: int) -> bool:
        """Whether each shift before ``stop`` that a change in this one affects meets the target."""
        likeliest = range(*(side(self._deciders, shift) for side in (bisect_left, bisect_right)))
        so_far = range(max(shift - self._furthest, 0), shift + 1)
        if any(self._excess(i) > 0 for i in (*likeliest, *so_far) if i < stop):
            return False
        changed = itertools.takewhile(self.catch_up, range(shift + 1, stop))
        if any(self._excess(i) > 0 for i in changed):
            return False
        return not self.opening or self._holds_in_every_cycle(shift)

    def _holds_in_every_cycle(self, shift: int) -> bool:
        """Whether the target is still met once a change has gone round. If not, go back."""

        def holds() -> bool:
            return all(self._excess(i) <= 0 for i in range(len(self)))

        if self.shifts.overloaded(self.servers) or not holds():
            return False
        opening, self.opening = self.opening, self.propagator(len(self) - 1).end
        if holds():
            self.close_cycle()
            if holds():
                return True
        self.opening = opening
        for i in range(shift):
            self.propagator(i)
        return False

    def _need(self, shift: int) -> float:
        """Where the excess passes zero, on a line from one server fewer."""
        servers = self.servers[shift]
        if servers == 1:
            short = -math.log(min(self._target._limits.values()))
        elif servers > self._fewest[shift]:
            self.servers[shift] -= 1
            short = self._excess(shift)
            self.servers[shift] += 1
        else:
            short = 1e-9  # the bound decides, and the caller knows its fraction
        enough = self._excess(shift)
        if not 0 < short < math.inf:
            return servers
        return servers - min(enough / (enough - short), 1 - 1e-6)
