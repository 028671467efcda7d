"""What `MarkovQueue.response` returns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property, partial

import numpy as np

from lti.queues.markov import moments
from lti.queues.markov.chain import Chain
from lti.queues.markov.dates import dated_edges, require_dated
from lti.queues.markov.forward import ForwardSolver, StateIntegrals
from lti.queues.markov.schedule import Schedule, Timeline
from lti.queues.markov.time_grid import TimeGrid
from lti.results import counts
from lti.results.counts import CountLaw
from lti.results.markov import Conditions, DistributionResponse, Measures
from lti.results.markov_summaries import IntervalAverages
from spectra.core import calendar, checks
from spectra.core.types import BoolArray, FloatArray, Times
from spectra.core.units import as_times


@dataclass(frozen=True)
class Problem:
    """A queue that has the law ``initial`` at ``start``, and again after each ``period`` if any."""

    schedule: Schedule
    initial: CountLaw
    start: float
    tol: float
    period: float | None = None

    def phases(self, times: FloatArray) -> FloatArray:
        """Return the time since a cycle began, by the local clock if the schedule follows it."""
        assert self.period
        if self.schedule.follows_clock:
            offset = partial(calendar.utc_offset, timezone=self.schedule.timezone)
            times = times + offset(times) - offset(self.start)
        return (times - self.start) % self.period

    def timeline(self, opening: float, marks: FloatArray) -> Timeline:
        """Return the segments from ``opening`` on. A steady cycle has no change of the clocks."""
        anchor = marks.min(initial=math.inf) if opening != self.start else opening
        schedule = self.schedule.fixed_clock(anchor) if self.period else self.schedule
        return schedule.until(opening, marks)

    def opening(self, name: str, times: FloatArray) -> float:
        """Return the time to solve from, to answer at ``times``."""
        if self.period:
            return float(times.min() - self.phases(times.min()))
        empty = self.initial.first + self.initial.probabilities.size == 1
        return self.schedule.opening(self.start, name, times, empty=empty)


class MarkovResponse(DistributionResponse):
    """The exact distribution of the number present over time, from `MarkovQueue.response`.

    Beside what every `Response` has, it gives averages over `intervals`, and the following.

    Attributes:
        queue_length: The expected number waiting for a server.
        p_wait: The probability that all servers are busy.
        p_full: The probability that an arrival is turned away.
        mean_wait: The mean wait of an arrival, if the servers and rates stay as they are.
        throughput: The rate at which services are completed.
        abandonment: The rate at which waiting customers give up.
        lost: The probability that was dropped to keep the states finite; one number.

    Examples:
        >>> lti.MarkovQueue(1, servers=2).response(1, [1, 100]).p_wait.round(4)
        array([0.1344, 0.3333])
    """

    def __init__(self, problem: Problem, grid: TimeGrid) -> None:
        self._problem, self._bins, self.timezone = problem, grid.bins, grid.timezone
        distinct, position = np.unique(grid.time, return_inverse=True)
        levels = grid.conditions(problem.schedule, distinct, problem.period)
        if problem.period:
            # The law repeats, so times in different cycles are answered from one.
            phases = problem.start + problem.phases(distinct)
            order = np.argsort(phases, kind="stable")
            distinct, levels, position = phases[order], levels[:, order], order.argsort()[position]
        self._distinct = distinct
        self._opening = problem.start if problem.period else problem.opening("t", grid.time)
        self._timeline = problem.timeline(self._opening, distinct[-1:])
        conditions = Conditions._make([*levels, problem.schedule.waiting_room])
        super().__init__(grid.time, position.reshape(grid.time.shape), conditions)

    def intervals(self, edges: Times | None = None) -> IntervalAverages:
        """Return exact averages over intervals, as a call centre's reports count them.

        Args:
            edges: Increasing times. By default, the edges of a trace's bins.

        Returns:
            Totals and averages with one entry for each interval. The probabilities of waiting and
            of being turned away are those of its arrivals, ∫ λ(t) P(t) dt / ∫ λ(t) dt.

        Examples:
            >>> lti.MarkovQueue(1, servers=2).response(1).intervals([100, 110]).served.round(6)
            array([10.])
        """
        if edges is None and self._bins is None:
            raise ValueError("edges is needed, since these are not the default times of a trace")
        times = self._bins if edges is None else as_times("edges", edges, self.timezone)
        times = checks.read_only(checks.increasing("edges", np.array(times)))
        problem = self._problem
        require_dated("edges", times, dated_edges(problem.schedule.signals.values()))
        opening = problem.opening("edges", times)
        timeline = problem.timeline(opening, times)
        solver = ForwardSolver(problem.initial, timeline.span, problem.tol)

        totals = np.zeros((3, 4, times.size - 1))
        for segment in timeline:
            index = times.searchsorted(segment.start, side="right") - 1
            integrals = StateIntegrals() if index >= 0 else None
            solver.advance(segment, integrals)
            if integrals:
                totals[..., index] += _totals(integrals, segment.chain)
        return _averages(times, totals, self.timezone)

    def average(self, edges: Times | None = None) -> FloatArray:
        """Return the mean occupancy averaged between each two ``edges``, or over a trace's bins."""
        return self.intervals(edges).mean

    def _solve(self) -> Iterator[tuple[CountLaw, float]]:
        solver = ForwardSolver(self._problem.initial, self._timeline.span, self._problem.tol)
        early = int(self._distinct.searchsorted(self._opening, side="right"))
        yield from [(solver.law, 0.0)] * early
        for law in solver.laws_at(self._timeline, self._distinct[early:]):
            yield law, solver.lost

    def _support(self) -> tuple[int, BoolArray]:
        initial, arrivals = self._problem.initial, self._problem.schedule.arrivals
        times = self._distinct + (self._problem.period or 0)
        opening = np.minimum(self._opening, times)
        return initial.first + initial.probabilities.size - 1, arrivals.integral(opening, times) > 0


class UnlimitedResponse(MarkovResponse):
    """With a server for everyone and a known initial count, the law is Poisson plus binomial."""

    @property
    def lost(self) -> float:
        return 0.0

    @cached_property
    def _newcomers_and_survival(self) -> FloatArray:
        return moments.newcomers_and_survival(self._timeline, self._distinct)

    @cached_property
    def _measures(self) -> Measures:
        mean, variance = moments.unlimited(
            self._newcomers_and_survival, self._problem.initial.first, 0.0
        )
        none = np.zeros_like(mean)
        return Measures(mean, variance, mean, none, none, none, none)

    def _solve(self) -> Iterator[tuple[CountLaw, float]]:
        initial = np.append(np.zeros(self._problem.initial.first), 1.0)
        for newcomers, survival in self._newcomers_and_survival.T:
            left = [counts.thinned(initial, survival)] if initial.size > 1 else []
            yield counts.add([counts.poisson(newcomers), *left]), 0.0


def _totals(integrals: StateIntegrals, chain: Chain) -> FloatArray:
    """Three kinds of total, each with four entries, which `_averages` names."""
    n = integrals.first + np.arange(integrals.sums.shape[1], dtype=float)
    busy = np.minimum(n, chain.servers)
    time, arrivals, service, abandon = integrals.sums
    events = np.array([np.ones(n.size), n >= chain.servers, n >= chain.capacity, n - busy])
    return np.array(
        [events @ time, events @ arrivals, [time @ n, service @ busy, abandon @ (n - busy), 0]]
    )


def _averages(edges: FloatArray, totals: FloatArray, zone: tzinfo | None) -> IntervalAverages:
    over_time, over_arrivals, (present, served, abandoned, _) = totals
    weight, waiting, full, _ = np.where(over_arrivals[0] > 0, over_arrivals, over_time)
    shares = np.minimum(np.array([waiting, full]) / np.where(weight > 0, weight, 1), 1)
    lengths = np.diff(edges)
    columns = over_arrivals[0], served, abandoned, present / lengths, over_time[3] / lengths
    arrivals, served, abandoned, mean, queue, p_wait, p_full = checks.read_only(
        np.array([*columns, *shares])
    )
    return IntervalAverages(edges, arrivals, served, abandoned, mean, queue, p_wait, p_full, zone)
