"""Solve one interval at a time, with a number of servers that is chosen on the way."""

from collections.abc import Iterator
from typing import NamedTuple

from lti.queues.markov.chain import Segment, from_pmf
from lti.queues.markov.forward import TOLERANCE, ForwardSolver, StateIntegrals
from lti.queues.markov.schedule import Schedule
from lti.results.counts import CountLaw
from spectra.core.types import FloatArray


class IntervalSolution(NamedTuple):
    """What happens in one interval.

    Attributes:
        end: The law of the number present at its end, from which the next interval starts.
        at_arrivals: The law that its arrivals find, ∫ λ p dt / ∫ λ dt; `average` if none come.
        average: The law at a time picked evenly from it, ∫ p dt / length.
        arrivals: The expected number of arrivals, ∫ λ dt, with those turned away.
    """

    end: CountLaw
    at_arrivals: CountLaw
    average: CountLaw
    arrivals: float


class Stepper:
    """The forward equations on the intervals between increasing ``edges``, for planning.

    The rates are surveyed once. Each `solve_interval` then costs one interval's solution and
    changes nothing, so that it can be tried with several numbers of servers.
    """

    def __init__(self, schedule: Schedule, edges: FloatArray, tol: float = TOLERANCE) -> None:
        self.edges, self._tol = edges, tol
        self._timeline = schedule.cut(edges)

    def solve_interval(self, index: int, law: CountLaw, servers: int) -> IntervalSolution:
        """Carry ``law`` across interval ``index``, with ``servers`` in place of the queue's own."""
        solver, integrals = self.solver(law), StateIntegrals()
        for segment in self.segments(index, servers):
            solver.advance(segment, integrals)
        by_time, by_arrivals = integrals.sums[:2]
        average = from_pmf(by_time, integrals.first)
        at_arrivals = from_pmf(by_arrivals, integrals.first) if by_arrivals.any() else average
        return IntervalSolution(solver.law, at_arrivals, average, float(by_arrivals.sum()))

    def solver(self, law: CountLaw) -> ForwardSolver:
        """Return a solver that begins with ``law``."""
        return ForwardSolver(law, self._timeline.span, self._tol)

    def segments(self, index: int, servers: int) -> Iterator[Segment]:
        """Yield the segments of interval ``index``, staffed by ``servers``."""
        for segment in self._timeline.between(self.edges[index], self.edges[index + 1]):
            yield segment._replace(chain=segment.chain._replace(servers=float(servers)))
