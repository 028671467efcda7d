"""Solve the forward equations dp/dt = p Q(t), one stretch after another."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lti.queues.markov import backlog
from lti.queues.markov.chain import Chain, Move, Stretch, require_room
from lti.results.counts import CountLaw
from spectra.core import checks
from spectra.core.types import FloatArray

TOLERANCE = 1e-12
"""The probability that a whole solution may lose, unless the caller says otherwise."""

_LEAP_JUMPS, _LEAP_CALL = 800, 200_000
"""A leap costs as much as this many products of uniformization, plus this many for one state."""

_LEAP_REACH = 6.0
"""The most unrest × time in one leap, which moves a bell curve by some seven deviations."""

_LONG_BACKLOG = 1e5
"""From this many arrivals on, a queue that cannot empty is cheaper to advance by convolution."""

_MANY_TIMES = 32
"""From this many times in a stretch on, polynomials in time are cheaper than a stop at each."""


def as_tolerance(tol: float) -> float:
    """Refuse a tolerance that rounding cannot meet, or that would leave no answer."""
    if not 1e-15 <= checks.finite("tol", tol) <= 1e-3:
        raise ValueError(f"tol={tol} must lie between 1e-15 and 1e-3")
    return float(tol)


class Tally:
    """The integrals over time of the probabilities times 1, λ, μ and θ.

    ``sums`` has shape (4, states), for the states from ``first`` on.
    """

    def __init__(self) -> None:
        self.first, self.sums = 0, np.zeros((4, 0))

    def add(self, first: int, sums: FloatArray) -> None:
        """Add integrals over the states from ``first`` on."""
        if not self.sums.size:
            self.first, self.sums = first, sums
            return
        low = min(first, self.first)
        high = max(first + sums.shape[1], self.first + self.sums.shape[1])
        if high - low > self.sums.shape[1]:
            wider = np.zeros((4, high - low))
            wider[:, self.first - low :][:, : self.sums.shape[1]] = self.sums
            self.first, self.sums = low, wider
        self.sums[:, first - low :][:, : sums.shape[1]] += sums


class Solver:
    """Carries a law forward in time, on a window of states that moves with it.

    Over ``span`` units of time, the probability ``lost`` from the window stays under ``tol``.
    """

    def __init__(self, law: CountLaw, span: float, tol: float = TOLERANCE) -> None:
        self.law, self.lost = law, 0.0
        self._tol, self._loss_rate = tol, tol / span if span else 0.0

    def advance(self, stretch: Stretch, tally: Tally | None = None) -> None:
        """Move to the end of a stretch, adding the integrals over it to ``tally``."""
        for _ in self.through(stretch, (), tally):
            pass

    def visit(self, stretches: Iterable[Stretch], times: FloatArray) -> Iterator[CountLaw]:
        """Yield the law at each of increasing ``times``, all later than the first start."""
        done = 0
        for stretch in stretches:
            reached = int(times.searchsorted(stretch.stop, side="right"))
            yield from self.through(stretch, (times[done:reached] - stretch.start).tolist(), None)
            done = reached

    def through(
        self, stretch: Stretch, stops: Sequence[float], tally: Tally | None
    ) -> Iterator[CountLaw]:
        """Cross a stretch by the cheapest method, yielding the law at each time since its start."""
        duration, elapsed, done = stretch.stop - stretch.start, 0.0, 0
        moves, many = itertools.count(), len(stops) - _MANY_TIMES
        while elapsed < duration and not stretch.varying:
            review = done < many and next(moves) % _MANY_TIMES == 0
            if review and self._stride(stretch.chain, (duration - elapsed) / 10)[0]:
                break
            target = stops[done] if done < len(stops) else duration
            covered = self._move(stretch.chain, target - elapsed, tally)
            elapsed = target if covered == target - elapsed else elapsed + covered
            if done < len(stops) and elapsed >= target:
                done += 1
                yield self.law
        if elapsed < duration:
            yield from self._collocate(stretch, elapsed, np.array(stops[done:]), tally)
        else:
            yield from [self.law] * (len(stops) - done)

    def _stride(self, chain: Chain, duration: float) -> tuple[float, float]:
        """The time for one leap, or zero if uniformization is cheaper; and the law's unrest."""
        pace, worthwhile = (
            chain.pace(self.law),
            _LEAP_JUMPS + _LEAP_CALL / self.law.probabilities.size,
        )
        if pace * duration <= worthwhile:
            return 0.0, math.nan
        unrest = chain.unrest(self.law)
        length = duration if unrest * duration <= _LEAP_REACH else _LEAP_REACH / unrest
        return length * (pace * length >= worthwhile * (1 + length * unrest / 4)), unrest

    def _move(self, chain: Chain, duration: float, tally: Tally | None) -> float:
        """Advance at constant rates by all or part of ``duration``, and return the time covered."""
        if chain.arrival_rate * duration > _LONG_BACKLOG and self._pile_up(chain, duration, tally):
            return duration
        length, unrest = self._stride(chain, duration)
        if length:
            from lti.queues.markov.implicit_steps import leap

            move = leap(self.law, chain, length, unrest, self._tol, self._loss_rate)
        else:
            from lti.queues.markov.uniformization import uniformize

            first, probabilities, average, length, lost = uniformize(
                *self.law, tuple(chain), duration, self._loss_rate, tally is not None
            )
            move = Move(CountLaw(first, probabilities), first, average, length, lost)
        if tally is not None:
            tally.add(move.first, np.outer((1, *chain[:3]), length * move.average))
        self.law, self.lost = move.law, self.lost + move.lost
        return length

    def _pile_up(self, chain: Chain, duration: float, tally: Tally | None) -> bool:
        """Cross the whole of a lasting overload at once if that is exact, and say if it was."""
        allowed = self._loss_rate * duration / 4
        if (idling := backlog.idle_probability(self.law, chain, duration)) > allowed:
            return False
        # Slower methods would take hours to find that there is no room. Integrals need the most.
        drift = duration * (chain.arrival_rate - chain.servers * chain.service_rate)
        require_room(backlog.width(self.law, chain, duration) + (drift if tally else 0))
        if tally or allowed < backlog.ROUNDING:
            return False
        self.law, dropped = backlog.pile_up(self.law, chain, duration)
        self.lost += idling + dropped
        return True

    def _collocate(
        self, stretch: Stretch, elapsed: float, stops: FloatArray, tally: Tally | None
    ) -> Iterator[CountLaw]:
        from lti.queues.markov.collocation import collocate

        done = 0
        for step, end, law, lost in collocate(
            self.law, stretch, elapsed, self._tol, self._loss_rate
        ):
            self.law, self.lost = law, self.lost + lost
            if tally is not None:
                tally.add(step.first, step.integrals())
            inside, reached = int(stops.searchsorted(end)), int(stops.searchsorted(end, "right"))
            batch = 1 + (1 << 18) // step.probabilities.size
            for begin in range(done, inside, batch):
                for probabilities in step.at(stops[begin : min(begin + batch, inside)]):
                    yield CountLaw(step.first, probabilities)
            yield from [law] * (reached - inside)
            done = reached
