"""Carry the exact law of the number present through one stage."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from lti.decisions.staffing.exact import waiting
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Risks
from lti.queues.markov.chain import Chain, padded, states
from lti.queues.markov.schedule import Schedule
from lti.queues.markov.stepper import Stepper
from lti.results.counts import CountLaw
from spectra.core.types import FloatArray
from spectra.numerics.panels import gauss_rule
from spectra.signals import Constant, Signal

_TOLERANCE = 1e-9


@dataclass(eq=False)
class StageOutcome:
    """One stage, crossed with a given number of ``servers``. Its figures are expected numbers.

    Attributes:
        start: The law at its start.
        end: The law at its end.
        queued: The time that all customers spend waiting during the stage.
        utilization: The share of the servers' time that is busy, in its first interval.
        waited: The arrivals who find every server busy.
        late: Those served late, among the arrivals whose time limit falls within the stage.
        pending: Those who wait, among the others. Their fate depends on later stages.
        pieces: The pieces of time in which these others arrive, and the law as each begins.
        resolved: The pending who are served late, for each staffing of the stages they reach.
        waits: The time that its own arrivals wait during it, and those of them left waiting.
    """

    servers: int
    start: CountLaw
    end: CountLaw
    arrivals: float = 0.0
    waited: float = 0.0
    queued: float = 0.0
    utilization: float = 0.0
    late: float = 0.0
    pending: float = 0.0
    pieces: list[tuple[int, CountLaw]] = field(default_factory=list)
    resolved: dict[tuple[int, ...], float] = field(default_factory=dict)
    waits: tuple[float, CountLaw] | None = None


class Propagator(Stepper):
    """The forward equations, cut at each stage's edges and one time limit before each edge.

    Between two such cuts, the waits of all arrivals can reach the same stages.
    """

    def __init__(self, stages: Stages) -> None:
        self.stages, self._within = stages, stages.target.within or 0.0
        edges = stages.edges
        self._slack = 1e-9 * np.diff(edges).min() + 8 * np.spacing(np.abs(edges).max())
        self._changes = self._changes_ahead()
        last_calls = self._changes[: np.searchsorted(self._changes, edges[-1] + self._within)]
        cuts = self._with_cuts(last_calls - self._within, np.union1d(edges, stages.first_ends))
        super().__init__(self.schedule(), cuts, _TOLERANCE)
        self._pieces = self.edges.searchsorted(edges).tolist()
        self.reach = self.stages_reached(self._within)
        self._later_arrivals = lru_cache(4 * max(self.reach) + 4)(self._all_nodes)

    def stages_reached(self, wait: float) -> list[int]:
        """Return how many later stages a ``wait`` can run into, from each stage."""
        reached = self._changes.searchsorted(self.stages.edges[1:] + wait - self._slack)
        return np.maximum(reached - np.arange(reached.size), 0).tolist()

    def schedule(self, servers: Signal | None = None) -> Schedule:
        """Return the queue, with the servers left open unless they are given."""
        chain = self.stages.chain(0, 0)
        rates = Constant(chain.service_rate), Constant(chain.abandon_rate)
        return Schedule(self.stages.demand.arrivals, *rates, servers, chain.waiting_room)

    def through(self, stage: int, law: CountLaw, servers: int) -> StageOutcome:
        """Cross a stage that begins with ``law``."""
        outcome, closes = StageOutcome(servers, law, law), self.stages.first_ends[stage]
        capacity = servers * (closes - self.stages.edges[stage]) or math.nan
        for piece in range(self._pieces[stage], self._pieces[stage + 1]):
            start, stop = self.edges[piece : piece + 2].tolist()
            end, seen, average, arrivals = self.solve_interval(piece, outcome.end, servers)
            waited = arrivals * float(seen.probabilities[max(servers - seen.first, 0) :].sum())
            outcome.arrivals += arrivals
            outcome.waited += waited
            present, times = states(average), average.probabilities * (stop - start)
            outcome.queued += np.maximum(present - servers, 0) @ times
            if stop <= closes:
                outcome.utilization += np.minimum(present, servers) @ times / capacity
            if not (self._within and waited):
                outcome.late += waited
            elif self.reach[stage] and stop + self._within > self._changes[stage] + self._slack:
                outcome.pending += waited
                outcome.pieces.append((piece, outcome.end))
            else:
                spell = self.stages.chain(0.0, float(servers)), self._within
                outcome.late += arrivals * waiting.late(seen, [spell])
            outcome.end = end
        return outcome

    def risks(self, outcome: StageOutcome, resolved: float, time_waited: float) -> Risks:
        """Return how a stage's arrivals fare, if ``resolved`` of the pending are served late."""
        target = self.stages.target
        blocked, abandoned = (
            outcome.waited * bool(target.p_full),
            outcome.queued * target.abandon_rate,
        )
        totals = outcome.waited, outcome.late + resolved, abandoned, blocked, time_waited
        shares = [total / (outcome.arrivals or math.inf) for total in totals]
        return Risks._make([*shares, outcome.utilization])

    def time_waited(self, stage: int, outcome: StageOutcome, servers: Sequence[int]) -> float:
        """Return the total wait of a stage's arrivals, given the ``servers`` of every stage.

        It is the time spent in the queue during the stage, less the part of those who were waiting
        at its start, plus the waits that run on into later stages.
        """
        if self.stages.target.p_full:
            return 0.0
        if outcome.waits is None:
            level, length = outcome.servers, self.stages.edges[stage + 1] - self.stages.edges[stage]
            spell = self.stages.chain(0.0, float(level)), float(length)
            inherited, earlier = waiting.time_waited(waiting.queued(outcome.start, level), [spell])
            outcome.waits = (
                outcome.queued - inherited,
                _less(waiting.queued(outcome.end, level), earlier),
            )
        during, left = outcome.waits
        if not left.probabilities.size:
            return during
        return during + waiting.time_waited(left, self._later_spells(stage, servers))[0]

    def resolve(self, stage: int, outcome: StageOutcome, servers: tuple[int, ...]) -> float:
        """Return the pending who are served late, given the ``servers`` from their stage on."""
        if servers not in outcome.resolved:
            chains = [self.stages.chain(0.0, float(level)) for level in servers]
            changes = self._changes[stage : stage + len(servers) - 1].tolist()
            outcome.resolved[servers] = sum(
                arrivals * waiting.late(found, self._spells(t, changes, chains))
                for t, arrivals, found in self._later_arrivals(outcome)
            )
        return outcome.resolved[servers]

    def _all_nodes(self, outcome: StageOutcome) -> list[tuple[float, float, CountLaw]]:
        return [node for piece in outcome.pieces for node in self._nodes(*piece, outcome.servers)]

    def _spells(
        self, t: float, changes: list[float], chains: list[Chain]
    ) -> Iterator[tuple[Chain, float]]:
        """The staffing from an arrival at ``t`` until its time limit."""
        waited = 0.0
        for chain, change in zip(chains, [*changes, math.inf], strict=True):
            if (until := min(change - t, self._within)) > waited:
                yield chain, until - waited
                waited = until

    def _later_spells(self, stage: int, servers: Sequence[int]) -> Iterator[tuple[Chain, float]]:
        """The staffing after a stage, until it changes no more."""
        edges, size, cyclic = self.stages.edges, len(servers), self.stages.demand.cyclic
        for i in itertools.count(stage + 1) if cyclic else range(stage + 1, size - 1):
            if i == stage + 3 and servers.count(servers[-1]) == size:
                break
            length = float(edges[i % size + 1] - edges[i % size])
            yield self.stages.chain(0.0, float(servers[i % size])), length
        yield self.stages.chain(0.0, float(servers[-1])), math.inf

    def _nodes(
        self, piece: int, law: CountLaw, servers: int
    ) -> Iterator[tuple[float, float, CountLaw]]:
        """A Gauss rule for a piece's arrivals: times, expected numbers and the laws they find."""
        solver = self.solver(law)
        for segment in self.segments(piece, servers):
            length = segment.stop - segment.start
            services = servers * segment.chain.service_rate * length
            nodes, weights = gauss_rule(int(min(3 + 2 * services ** (1 / 4), 14)))
            elapsed = length * (nodes + 1) / 2
            arrivals = segment.rates(elapsed)[0] * weights * length / 2
            # Times since the segment began keep their digits on a calendar clock.
            laws = list(solver.laws_within(segment, elapsed.tolist(), None))
            yield from zip((segment.start + elapsed).tolist(), arrivals.tolist(), laws, strict=True)

    def _changes_ahead(self) -> FloatArray:
        """When each stage hands over to the next, for as far as a wait can reach."""
        edges = self.stages.edges
        if not self.stages.demand.cyclic:
            return edges[1:-1]
        span = edges[-1] - edges[0]
        cycles = np.arange(math.ceil(self._within / span) + 2)
        return (edges[1:] + span * cycles[:, None]).ravel()

    def _with_cuts(self, cuts: FloatArray, edges: FloatArray) -> FloatArray:
        """The edges, and the cuts between them that are not within rounding of one."""
        cuts = cuts[(cuts > edges[0]) & (cuts < edges[-1])]
        after = edges.searchsorted(cuts)
        apart = np.minimum(cuts - edges[after - 1], edges[after] - cuts) > self._slack
        return np.union1d(edges, cuts[apart])


def _less(whole: CountLaw, part: CountLaw) -> CountLaw:
    """The difference of two expected numbers by state, without the ends that are rounding."""
    first, last = whole.first, whole.first + whole.probabilities.size
    rest = whole.probabilities
    if part.probabilities.size:
        size = max(last, part.first + part.probabilities.size) - first
        rest = padded(whole, first, size) - padded(part, first, size)
    kept = np.flatnonzero(rest > 1e-8 * whole.probabilities.max(initial=0))
    low, high = (int(kept[0]), int(kept[-1]) + 1) if kept.size else (0, 0)
    return CountLaw(first + low, np.maximum(rest[low:high], 0))
