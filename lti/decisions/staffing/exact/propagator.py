"""Carry the exact law of the number present through one stage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from lti.decisions.staffing.exact import waiting
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Risks
from lti.queues.markov.chain import Chain, states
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
        end: The law at its end.
        waited: The arrivals who find every server busy.
        late: Those served late, among the arrivals whose time limit falls within the stage.
        pending: Those who wait, among the others. Their fate depends on later stages.
        pieces: The pieces of time in which these others arrive, and the law as each begins.
        resolved: The pending who are served late, for each staffing of the stages they reach.
    """

    servers: int
    end: CountLaw
    arrivals: float = 0.0
    waited: float = 0.0
    abandoned: float = 0.0
    late: float = 0.0
    pending: float = 0.0
    pieces: list[tuple[int, CountLaw]] = field(default_factory=list)
    resolved: dict[tuple[int, ...], float] = field(default_factory=dict)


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
        super().__init__(self.schedule(), self._with_cuts(last_calls - self._within), _TOLERANCE)
        self._pieces = self.edges.searchsorted(edges).tolist()
        reached = self._changes.searchsorted(edges[1:] + self._within - self._slack)
        self.reach: list[int] = np.maximum(reached - np.arange(reached.size), 0).tolist()
        self._later_arrivals = lru_cache(4 * max(self.reach) + 4)(self._all_nodes)

    def schedule(self, servers: Signal | None = None) -> Schedule:
        """Return the queue, with the servers left open unless they are given."""
        chain = self.stages.chain(0, 0)
        rates = Constant(chain.service_rate), Constant(chain.abandon_rate)
        return Schedule(self.stages.demand.arrivals, *rates, servers, chain.waiting_room)

    def through(self, stage: int, law: CountLaw, servers: int) -> StageOutcome:
        """Cross a stage that begins with ``law``."""
        outcome, abandon_rate = StageOutcome(servers, law), self.stages.target.abandon_rate
        for piece in range(self._pieces[stage], self._pieces[stage + 1]):
            start, stop = self.edges[piece : piece + 2].tolist()
            end, seen, average, arrivals = self.solve_interval(piece, outcome.end, servers)
            waited = arrivals * float(seen.probabilities[max(servers - seen.first, 0) :].sum())
            outcome.arrivals += arrivals
            outcome.waited += waited
            if abandon_rate:
                queue = np.maximum(states(average) - servers, 0) @ average.probabilities
                outcome.abandoned += abandon_rate * queue * (stop - start)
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

    def risks(self, outcome: StageOutcome, resolved: float) -> Risks:
        """Return how a stage's arrivals fare, if ``resolved`` of the pending are served late."""
        blocked = outcome.waited if self.stages.target.p_full else 0.0
        totals = outcome.waited, outcome.late + resolved, outcome.abandoned, blocked
        return Risks(*(total / (outcome.arrivals or math.inf) for total in totals))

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

    def _with_cuts(self, cuts: FloatArray) -> FloatArray:
        """The edges, and the cuts between them that are not within rounding of one."""
        edges = self.stages.edges
        cuts = cuts[(cuts > edges[0]) & (cuts < edges[-1])]
        after = edges.searchsorted(cuts)
        apart = np.minimum(cuts - edges[after - 1], edges[after] - cuts) > self._slack
        return np.union1d(edges, cuts[apart])
