"""Solve the forward equations dp/dt = p Q(t), one stretch after another."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lti.queues.markov.chain import Stretch
from lti.results.counts import CountLaw
from spectra.core import checks
from spectra.core.types import FloatArray

TOLERANCE = 1e-12
"""The probability that a whole solution may lose, unless the caller says otherwise."""

_JUMPS_PER_STEP = 400
"""How many products of uniformization cost as much as one step of collocation."""


def as_tolerance(tol: float) -> float:
    """Refuse a tolerance that rounding cannot meet, or that would leave no answer."""
    if not 1e-15 <= checks.finite("tol", tol) <= 1e-3:
        raise ValueError(f"tol={tol} must lie between 1e-15 and 1e-3")
    return float(tol)


class Tally:
    """The integrals over time of the chances times 1, λ, μ and θ.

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
        for _ in self._through(stretch, (), tally):
            pass

    def visit(self, stretches: Iterable[Stretch], times: FloatArray) -> Iterator[CountLaw]:
        """Yield the law at each of increasing ``times``, all later than the first start."""
        done = 0
        for stretch in stretches:
            reached = times.searchsorted(stretch.stop, side="right")
            yield from self._through(stretch, (times[done:reached] - stretch.start).tolist(), None)
            done = reached

    def _through(
        self, stretch: Stretch, stops: Sequence[float], tally: Tally | None
    ) -> Iterator[CountLaw]:
        """Cross a stretch by the cheaper method, yielding the law at each time since its start."""
        duration, elapsed, done = stretch.stop - stretch.start, 0.0, 0
        review = 0.0
        while elapsed < duration and not stretch.varying:
            if elapsed >= review:
                if self._is_stiff(stretch, elapsed):
                    break
                review = elapsed + 4 * _JUMPS_PER_STEP / (stretch.chain.pace(self.law) or math.nan)
            target = stops[done] if done < len(stops) else duration
            covered = self._uniformize(stretch, target - elapsed, tally)
            elapsed = target if covered == target - elapsed else elapsed + covered
            if done < len(stops) and elapsed == target:
                done += 1
                yield self.law
        if elapsed < duration:
            yield from self._collocate(stretch, elapsed, np.array(stops[done:]), tally)
        else:
            yield from [self.law] * (len(stops) - done)

    def _is_stiff(self, stretch: Stretch, elapsed: float) -> bool:
        """Whether many events are still to come, and the law changes slowly beside them."""
        pace = stretch.chain.pace(self.law)
        if pace * (stretch.stop - stretch.start - elapsed) < 50 * _JUMPS_PER_STEP:
            return False
        return pace > 4 * _JUMPS_PER_STEP * stretch.chain.unrest(self.law)

    def _uniformize(self, stretch: Stretch, duration: float, tally: Tally | None) -> float:
        from lti.queues.markov.uniformization import uniformize

        first, chances, average, covered, lost = uniformize(
            *self.law, tuple(stretch.chain), duration, self._loss_rate, tally is not None
        )
        if tally is not None:
            tally.add(first, np.outer((1, *stretch.chain[:3]), covered * average))
        self.law, self.lost = CountLaw(first, chances), self.lost + lost
        return covered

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
            inside, reached = stops.searchsorted(end), stops.searchsorted(end, side="right")
            batch = 1 + (1 << 18) // step.chances.size
            for begin in range(done, inside, batch):
                for chances in step.at(stops[begin : min(begin + batch, inside)]):
                    yield CountLaw(step.first, chances)
            yield from [law] * (reached - inside)
            done = reached
