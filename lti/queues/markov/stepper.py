"""Cross one interval at a time, with a number of servers that is chosen on the way."""

from typing import NamedTuple

from lti.queues.markov.chain import from_pmf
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
        lost: The probability dropped on the way.
    """

    end: CountLaw
    seen: CountLaw
    average: CountLaw
    arrivals: float
    lost: float


class Stepper:
    """The forward equations on the intervals between increasing ``edges``, for planning.

    The rates are surveyed once. Each `cross` then costs one interval's solution and changes
    nothing, so that it can be tried with several numbers of servers::

        stepper = Stepper(queue._schedule(arrivals), edges)
        law = from_pmf(initial_pmf(0))
        for i in range(len(edges) - 1):
            crossing = stepper.cross(i, law, servers=14)
            p_wait = crossing.seen.chances[states(crossing.seen) >= 14].sum()
            law = crossing.end
    """

    def __init__(self, schedule: Schedule, edges: FloatArray, tol: float = TOLERANCE) -> None:
        self._edges, self._tol = edges, tol
        self._timeline = schedule.cut(edges)

    def cross(self, index: int, law: CountLaw, servers: float | None = None) -> Crossing:
        """Carry ``law`` across interval ``index``, with ``servers`` in place of the queue's own."""
        solver, tally = Solver(law, self._timeline.span, self._tol), Tally()
        for stretch in self._timeline.between(self._edges[index], self._edges[index + 1]):
            if servers is not None:
                stretch = stretch._replace(chain=stretch.chain._replace(servers=float(servers)))
            solver.advance(stretch, tally)
        held, met = tally.sums[:2]
        average = from_pmf(held, tally.first)
        seen = from_pmf(met, tally.first) if met.any() else average
        return Crossing(solver.law, seen, average, float(met.sum()), solver.lost)
