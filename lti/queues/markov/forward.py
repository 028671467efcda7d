"""Solve the forward equations dp/dt = p Q(t), one segment after another."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lti.queues.markov import overload
from lti.queues.markov.chain import Chain, Segment, StepResult, require_size
from lti.queues.markov.collocation import collocate
from lti.queues.markov.implicit_steps import implicit_step
from lti.queues.markov.uniformization import uniformize
from lti.results.counts import CountLaw
from spectra.core import checks
from spectra.core.types import FloatArray

TOLERANCE = 1e-12
"""The probability that a whole solution may lose, unless the caller says otherwise."""

_IMPLICIT_JUMPS, _IMPLICIT_CALL = 800, 200_000
"""The cost of an implicit step in products of uniformization: per state, and per call."""

_IMPLICIT_REACH = 6.0
"""The most ‖dp/dt‖₁ × time in one implicit step: a bell curve moves by seven deviations."""

_LONG_BACKLOG = 1e5
"""From this many arrivals on, a queue that cannot empty is cheaper to advance by convolution."""

_MANY_TIMES = 32
"""From this many times in a segment on, polynomials in time are cheaper than a stop at each."""


def as_tolerance(tol: float) -> float:
    """Refuse a tolerance that rounding cannot meet, or that would leave no answer."""
    if not 1e-15 <= checks.finite("tol", tol) <= 1e-3:
        raise ValueError(f"tol={tol} must lie between 1e-15 and 1e-3")
    return float(tol)


class StateIntegrals:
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


class ForwardSolver:
    """Carries a law forward in time, on a window of states that moves with it.

    Over ``span`` units of time, the probability ``lost`` from the window stays under ``tol``.
    """

    def __init__(self, law: CountLaw, span: float, tol: float = TOLERANCE) -> None:
        self.law, self.lost = law, 0.0
        self._tol, self._loss_rate = tol, tol / span if span else 0.0

    def advance(self, segment: Segment, integrals: StateIntegrals | None = None) -> None:
        """Advance to the end of a segment, adding the integrals over it to ``integrals``."""
        for _ in self.laws_within(segment, (), integrals):
            pass

    def laws_at(self, segments: Iterable[Segment], times: FloatArray) -> Iterator[CountLaw]:
        """Yield the law at each of increasing ``times``, all later than the first start."""
        done = 0
        for segment in segments:
            reached = int(times.searchsorted(segment.stop, side="right"))
            yield from self.laws_within(
                segment, (times[done:reached] - segment.start).tolist(), None
            )
            done = reached

    def laws_within(
        self, segment: Segment, stops: Sequence[float], integrals: StateIntegrals | None
    ) -> Iterator[CountLaw]:
        """Cross a segment by the cheapest method, yielding the law at each time since its start."""
        duration, elapsed, done = segment.stop - segment.start, 0.0, 0
        moves, many = itertools.count(), len(stops) - _MANY_TIMES
        while elapsed < duration and not segment.varying:
            review = done < many and next(moves) % _MANY_TIMES == 0
            if review and self._implicit_length(segment.chain, (duration - elapsed) / 10)[0]:
                break
            target = stops[done] if done < len(stops) else duration
            covered = self._step(segment.chain, target - elapsed, integrals)
            elapsed = target if covered == target - elapsed else elapsed + covered
            if done < len(stops) and elapsed >= target:
                done += 1
                yield self.law
        if elapsed < duration:
            yield from self._collocate(segment, elapsed, np.array(stops[done:]), integrals)
        else:
            yield from [self.law] * (len(stops) - done)

    def _implicit_length(self, chain: Chain, duration: float) -> tuple[float, float]:
        """The length of an implicit step, or zero if uniformization is cheaper; and ‖dp/dt‖₁."""
        exit_rate, break_even = (
            chain.max_exit_rate(self.law),
            _IMPLICIT_JUMPS + _IMPLICIT_CALL / self.law.probabilities.size,
        )
        if exit_rate * duration <= break_even:
            return 0.0, math.nan
        speed = chain.derivative_norm(self.law)
        length = duration if speed * duration <= _IMPLICIT_REACH else _IMPLICIT_REACH / speed
        return length * (exit_rate * length >= break_even * (1 + length * speed / 4)), speed

    def _step(self, chain: Chain, duration: float, integrals: StateIntegrals | None) -> float:
        """Advance at constant rates by all or part of ``duration``, and return the time covered."""
        if chain.arrival_rate * duration > _LONG_BACKLOG and self._step_overloaded(
            chain, duration, integrals
        ):
            return duration
        length, speed = self._implicit_length(chain, duration)
        if length:
            move = implicit_step(self.law, chain, length, speed, self._tol, self._loss_rate)
        else:
            first, probabilities, average, length, lost = uniformize(
                *self.law, chain[:], duration, self._loss_rate, integrals is not None
            )
            move = StepResult(CountLaw(first, probabilities), first, average, length, lost)
        if integrals is not None:
            integrals.add(move.first, np.outer((1, *chain[:3]), length * move.average))
        self.law, self.lost = move.law, self.lost + move.lost
        return length

    def _step_overloaded(
        self, chain: Chain, duration: float, integrals: StateIntegrals | None
    ) -> bool:
        """Cross the whole of a lasting overload at once if that is exact, and say if it was."""
        allowed = self._loss_rate * duration / 4
        if (idling := overload.idle_probability(self.law, chain, duration)) > allowed:
            return False
        # Slower methods would take hours to find that there is no room. Integrals need the most.
        drift = duration * (chain.arrival_rate - chain.servers * chain.service_rate)
        require_size(overload.width(self.law, chain, duration) + (drift if integrals else 0))
        if integrals or allowed < overload.ROUNDING:
            return False
        self.law, dropped = overload.advance_overloaded(self.law, chain, duration)
        self.lost += idling + dropped
        return True

    def _collocate(
        self, segment: Segment, elapsed: float, stops: FloatArray, integrals: StateIntegrals | None
    ) -> Iterator[CountLaw]:
        done = 0
        for step, end, law, lost in collocate(
            self.law, segment, elapsed, self._tol, self._loss_rate
        ):
            self.law, self.lost = law, self.lost + lost
            if integrals is not None:
                integrals.add(step.first, step.integrals())
            inside, reached = int(stops.searchsorted(end)), int(stops.searchsorted(end, "right"))
            batch = 1 + (1 << 18) // step.probabilities.size
            for begin in range(done, inside, batch):
                for probabilities in step.at(stops[begin : min(begin + batch, inside)]):
                    yield CountLaw(step.first, probabilities)
            yield from [law] * (reached - inside)
            done = reached
