"""Cross one interval at a time, with a number of servers that is chosen on the way."""

from collections.abc import Iterator
from typing import NamedTuple

from lti.queues.markov.chain import Stretch, from_pmf
from lti.queues.markov.forward import TOLERANCE, Solver, Tally
from lti.queues.markov.schedule import Schedule
from lti.results.counts import CountLaw
from spectra.core.types import FloatArray


class Crossing(NamedTuple):
    """What happens in one interval.

    Attributes:
        end: The law of the number present at its end, from which the next interval starts.
        seen: The law that its arrivals find, ∫ λ p dt / ∫ λ dt. If none come, it is `average`.
        average: The law at a time picked evenly from it, ∫ p dt / length.
        arrivals: The expected number of arrivals, ∫ λ dt, with those turned away.
    """

    end: CountLaw
    seen: CountLaw
    average: CountLaw
    arrivals: float


class Stepper:
    """The forward equations on the intervals between increasing ``edges``, for planning.

    The rates are surveyed once. Each `cross` then costs one interval's solution and changes
    nothing, so that it can be tried with several numbers of servers.
    """

    def __init__(self, schedule: Schedule, edges: FloatArray, tol: float = TOLERANCE) -> None:
        self.edges, self._tol = edges, tol
        self._timeline = schedule.cut(edges)

    def cross(self, index: int, law: CountLaw, servers: int) -> Crossing:
        """Carry ``law`` across interval ``index``, with ``servers`` in place of the queue's own."""
        solver, tally = self.solver(law), Tally()
        for stretch in self.stretches(index, servers):
            solver.advance(stretch, tally)
        held, met = tally.sums[:2]
        average = from_pmf(held, tally.first)
        seen = from_pmf(met, tally.first) if met.any() else average
        return Crossing(solver.law, seen, average, float(met.sum()))

    def solver(self, law: CountLaw) -> Solver:
        """Return a solver that begins with ``law``."""
        return Solver(law, self._timeline.span, self._tol)

    def stretches(self, index: int, servers: int) -> Iterator[Stretch]:
        """Yield the stretches of interval ``index``, staffed by ``servers``."""
        for stretch in self._timeline.between(self.edges[index], self.edges[index + 1]):
            yield stretch._replace(chain=stretch.chain._replace(servers=float(servers)))
