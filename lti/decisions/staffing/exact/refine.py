"""Refine a plan for exponential service, until it meets its target with no server to spare.

One pass in order of time gives each stage the fewest servers that meet the target, after those
before it. That settles the plan unless waits run into later stages or the plan repeats. Servers
are then added where a stage falls short, and taken away wherever no stage would.
"""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cached_property

import numpy as np

from lti.decisions.staffing.exact.evaluation import PlanEvaluation
from lti.decisions.staffing.exact.search import least
from lti.decisions.staffing.stages import Stages
from spectra.core.types import FloatArray, IntArray

_FEW = 0.05
"""The share of a stage's waits that counts as few."""

_LONG = 5
"""The mean waits for which the search looks ahead. The outcome is still found exactly."""


class Refinement(PlanEvaluation):
    """The search, from a ``guess`` for each stage and never below ``fewest``.

    Its steps take the ``span`` of stages whose arrivals count, and the ``last`` that may change.
    """

    def __init__(self, stages: Stages, guess: IntArray, fewest: IntArray) -> None:
        super().__init__(stages, guess)
        self._guess, self._fewest = guess.tolist(), np.maximum(fewest, 1).tolist()
        self._target, self._timed = stages.target, bool(stages.target.service_level)
        limit = (self._target.within or 0) * self._timed
        longest = max(limit, _LONG * (self._target.mean_wait or 0))
        self._reach = self.propagator.stages_reached(longest)
        self._furthest, self._bias = max(self._reach), 0.0

    def run(self, progress: Callable[[float], object]) -> FloatArray:
        """Settle the servers, and return the unrounded need of each stage."""
        done = 0
        for stage in range(len(self)):
            decided = range(done, done := bisect_right(self._deciders, stage))
            if decided:
                self._choose(stage, decided)
                # Now is the cheapest time to correct the stages whose waits run into this one.
                self._settle(range(max(decided.start - 2 * self._furthest, 0), done), stage)
                self.forget_others(max(decided.start - 2 * self._furthest, 0))
            progress((stage + 1) / len(self))
        if self.stages.demand.cyclic:
            self._settle_cycle()
        else:
            self._settle(range(len(self)), len(self) - 1)
        return np.array([self._need(stage) for stage in range(len(self))])

    @cached_property
    def _deciders(self) -> list[int]:
        """The stage that matters most to each one's arrivals: where their time limits begin."""
        target, edges = self._target, self.stages.edges
        only_deadlines = self._timed and not target.patience and len(target.goals) == 1
        limits = edges[:-1] + (1 + 1e-9) * (target.within or 0) * only_deadlines
        ends = edges[1:] if self.stages.demand.cyclic else edges[1:-1]
        return ends.searchsorted(limits, side="right").tolist()

    def _excess(self, stage: int) -> float:
        """The logarithm of the risk ratio, which is positive where the target is missed.

        Waits that run into later stages are costly to follow. Where they are too few to change
        the sign, they are taken to end as the others do.
        """
        if not (self.opening or self.stages.carries(self.servers[0])):
            return math.inf
        outcome = self.outcome(stage)
        waited = self.time_waited(stage) if self._target.mean_wait else 0.0

        def ratio(late: float) -> float:
            return self._target.risk_ratio(self.propagator.risks(outcome, late, waited))

        others, pending = outcome.waited - outcome.pending, outcome.pending
        best, worst = ratio(0), ratio(pending)
        likely = ratio(pending * outcome.late / others) if others > 0 else worst
        if best <= 1 < worst or (best < worst and pending > _FEW * outcome.waited):
            likely = ratio(self.late(stage))
        return math.log(max(likely, 1e-30))

    def _choose(self, stage: int, decided: range) -> None:
        """Give a stage the fewest servers for the arrivals it decides; later ones move with it."""
        guess, first = self._guess, stage if decided.start else 0
        moving = range(first, min(stage + self._furthest + 1, len(self)))

        def excess(servers: int) -> float:
            for i in moving:
                self.servers[i] = max(servers + guess[i] - guess[stage], self._fewest[i])
            return max(map(self._excess, decided))

        excess(least(excess, guess[stage] + round(self._bias), self._fewest[stage]))
        # The next guess errs much as this one did, the more so if stays outlast a stage.
        length = self.stages.edges[stage + 1] - self.stages.edges[stage]
        memory = max(math.exp(-length / self.stages.demand.law.mean), 0.5)
        self._bias += memory * (self.servers[stage] - guess[stage] - self._bias)

    def _settle(self, span: range, last: int) -> None:
        self._repair(span, last)
        while self._trim(span, last):
            pass
        if self._target.mean_wait:  # a few waits run further than a trial looked
            self._repair(span, last)

    def _settle_cycle(self) -> None:
        span, last = range(len(self)), 2 * len(self) + self._furthest
        while self.stages.overloaded(self.servers):
            self.servers = [servers + 1 for servers in self.servers]
        self.close_cycle()
        while self._repair(span, last):
            self.close_cycle()
        while self._trim(span, last):
            pass

    def _repair(self, span: range, last: int) -> bool:
        """Add servers until each stage meets the target, and return whether any were needed."""
        added, before = 0, -1
        while added > before:
            before = added
            for stage in span:
                while self._excess(stage) > 0:
                    self.servers[self._most_help(stage, last)] += 1
                    added += 1
                    if self.settles_slowly:
                        # One server more can clear most of a backlog that took cycles to build.
                        self.close_cycle()
        return added > 0

    def _most_help(self, stage: int, last: int) -> int:
        """The stage in which one more server does most for the arrivals of ``stage``."""

        def with_one_more(i: int) -> float:
            self.servers[i] += 1
            excess = self._excess(stage)
            self.servers[i] -= 1
            return round(excess, 9)

        reached = range(stage, min(stage + self._reach[stage], last) + 1)
        return min((i % len(self) for i in reached), key=with_one_more)

    def _trim(self, span: range, last: int) -> bool:
        """Take a server from each stage that can spare one, and return whether any could."""
        spared = False
        for stage in range(span.start, min(last + 1, len(self))):
            if self.servers[stage] > self._fewest[stage]:
                self.servers[stage] -= 1
                if self._holds_around(stage, span.stop):
                    spared = True
                else:
                    self.servers[stage] += 1
            if stage in span:
                self.outcome(stage)
        return spared

    def _holds_around(self, stage: int, stop: int) -> bool:
        """Whether the target is met, before ``stop``, wherever a change in this stage is felt."""
        likeliest = range(*(side(self._deciders, stage) for side in (bisect_left, bisect_right)))
        so_far = range(max(stage - self._furthest, 0), stage + 1)
        if any(self._excess(i) > 0 for i in (*likeliest, *so_far) if i < stop):
            return False
        changed = itertools.takewhile(self.catch_up, range(stage + 1, stop))
        if any(self._excess(i) > 0 for i in changed):
            return False
        return not self.opening or self._holds_in_every_cycle(stage)

    def _holds_in_every_cycle(self, stage: int) -> bool:
        """Whether the target is still met once a change has gone round. If not, go back."""

        def holds() -> bool:
            return all(self._excess(i) <= 0 for i in range(len(self)))

        if self.stages.overloaded(self.servers) or not holds():
            return False
        opening, self.opening = self.opening, self.outcome(len(self) - 1).end
        if holds():
            self.close_cycle()
            if holds():
                return True
        self.opening = opening
        for i in range(stage):
            self.outcome(i)
        return False

    def _need(self, stage: int) -> float:
        """Where the excess passes zero, on a line from one server fewer."""
        servers = self.servers[stage]
        if servers == 1:
            short = -math.log(self._target.smallest_share)
        elif servers > self._fewest[stage]:
            self.servers[stage] -= 1
            short = self._excess(stage)
            self.servers[stage] += 1
        else:
            short = 1e-9  # the bound decides, and the caller knows its fraction
        enough = self._excess(stage)
        if not 0 < short < math.inf:
            return servers
        return servers - min(enough / (enough - short), 1 - 1e-6)
