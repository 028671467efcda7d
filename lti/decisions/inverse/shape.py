"""Choose arrivals for the occupancy that they give."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from lti.decisions.inverse.admit import admit_most
from lti.decisions.inverse.operators import Convolution, minimize_within, within_bins
from lti.decisions.inverse.schedule import ArrivalSchedule
from lti.laws import Law, LawLike, as_law
from spectra.core import checks
from spectra.core.threads import serial_blas
from spectra.core.types import Duration, FloatArray, Instant
from spectra.core.units import as_duration, as_instant, timezone_of
from spectra.signals import Piecewise, Signal, SignalLike, Trace, as_signal
from spectra.signals.trace import check_bins

_SOLVED, _CHECKED = 4, 32
"""The times in each bin at which the problem is posed, and at which a ceiling is then enforced."""

_MAX_CYCLE = 1500
"""The most bins in a repeating schedule under a ceiling, whose constraints are dense."""


@serial_blas
def shape_arrivals(
    law: LawLike,
    *,
    target: SignalLike | None = None,
    ceiling: SignalLike | None = None,
    dt: Duration | None = None,
    start: Instant | None = None,
    stop: Instant | None = None,
    periodic: bool = False,
    max_rate: SignalLike = math.inf,
    background: SignalLike = 0.0,
    initial: float = 0.0,
    risk: float | None = None,
    smoothing: float = 0.01,
) -> ArrivalSchedule:
    """Return the arrivals that best track a ``target`` occupancy, or the most under a ``ceiling``.

    The rate is constant within each bin and never negative. Occupancy counts within the bins too,
    and not only at their edges.

    Args:
        law: The law of a stay.
        target: The mean number that should be present. The squared error is made least.
        ceiling: A level that the mean number present must stay under.
        dt: The width of the bins; by default that of a target or ceiling that is a `Trace`.
        start: When the schedule begins; by default the first edge of the target or ceiling, or 0.
        stop: When it ends; by default their last edge, or one period on.
        periodic: Whether the schedule repeats for ever, as a weekly one does. Otherwise it begins
            with only the ``initial`` customers and the background present.
        max_rate: The highest rate of admission, averaged over each bin; 0 while closed.
        background: The mean occupancy of customers whom the schedule does not control.
        initial: The number present at the start, part of the way through their stays.
        risk: Holds the probability of exceeding the ceiling to this, for Poisson occupancy.
        smoothing: The price of a change from one bin's admissions to the next: in squared
            occupancy for its square, with a target, and in admissions, with a ceiling.

    Returns:
        The admissions in each bin, and the mean occupancy that they give.

    Examples:
        Six beds and stays of two days take three patients a day.

        >>> schedule = lti.shape_arrivals(lti.Deterministic(2), ceiling=6, dt=1, stop=4)
        >>> schedule.arrivals.counts.round(2)
        array([3., 3., 3., 3.])
    """
    law = as_law(law)
    goal, given = ("ceiling", ceiling) if target is None else ("target", target)
    if given is None or (target is not None and (ceiling is not None or risk is not None)):
        raise ValueError("give either target=, or ceiling= with an optional risk=, but not both")
    if checks.non_negative("initial", initial) and periodic:
        raise ValueError(f"initial={initial} has no meaning for a periodic schedule; leave it out")
    smoothing = checks.non_negative("smoothing", smoothing)
    level = as_signal(given, goal)
    bins = _bins(level, dt, start, stop, periodic)
    problem = _Problem(law, bins, periodic, level, as_signal(background, "background"), initial)
    upper = _most_in_each_bin(max_rate, bins)

    fractions = problem.fractions(_SOLVED)
    queue, others = problem.queue(fractions), problem.others(fractions)
    if goal == "target":
        wanted = problem.target(fractions)
        weights = (np.diff(fractions, prepend=0) + np.diff(fractions, append=1 + fractions[0])) / 2
        counts = _track(queue, wanted - others, weights[:, None], upper, smoothing)
    else:
        wanted = problem.ceiling(fractions)
        counts = _admit(problem, queue, _allowed(wanted, risk) - others, upper, smoothing, risk)
    time, occupancy = problem.times(fractions), np.maximum(queue(counts), 0) + others
    arrivals = bins.with_rate(counts / bins.dt)
    return ArrivalSchedule(arrivals, *(x.T.ravel() for x in (time, occupancy, wanted)), goal=goal)


class _Problem(NamedTuple):
    """Its methods give arrays of shape (fractions, bins), for times that far through each bin."""

    law: Law
    bins: Trace
    periodic: bool
    level: Signal
    background: Signal
    initial: float

    def fractions(self, count: int) -> FloatArray:
        """Even steps, and the corners that a fixed stay puts in the occupancy."""
        breaks = self.law.breakpoints
        corners = breaks / self.bins.dt % 1 if breaks.size <= 4 else np.empty(0)
        fractions = np.union1d(np.arange(1, count + 1) / count, np.round(corners, 9))
        return fractions[fractions > 0]

    def times(self, fractions: FloatArray) -> FloatArray:
        return self.bins.start + self.bins.dt * (fractions[:, None] + np.arange(len(self.bins)))

    def queue(self, fractions: FloatArray) -> Convolution:
        size = len(self.bins)
        return within_bins(self.law, self.bins.dt, size, fractions, periodic=self.periodic)

    def others(self, fractions: FloatArray) -> FloatArray:
        t = self.times(fractions)
        others = self._just_before("background", self.background, t)
        if not self.initial:
            return others
        return others + self.initial * self.law.tail_mean(t - self.bins.start) / self.law.mean

    def target(self, fractions: FloatArray) -> FloatArray:
        return self._just_before("target", self.level, self.times(fractions))

    def ceiling(self, fractions: FloatArray) -> FloatArray:
        """The ceiling, lowered at the times on either side of a jump to the lower level."""
        t, start, stop = self.times(fractions).T.ravel(), self.bins.start, self.bins.stop
        lowest = self._just_before("ceiling", self.level, t)
        jumps = self.level.breaks(start - self._nudge, stop - self._nudge)
        before = np.searchsorted(t, jumps + self._nudge) - 1
        after = np.searchsorted(t, jumps - self._nudge)
        wraps = (before >= 0) | self.periodic
        np.minimum.at(lowest, before[wraps], self.level(jumps[wraps] + self._nudge))
        inner = jumps > start + self._nudge
        np.minimum.at(lowest, after[inner], self.level(jumps[inner] - self._nudge))
        return lowest.reshape(-1, fractions.size).T

    @property
    def _nudge(self) -> float:
        return 1e-9 * self.bins.dt + 8 * float(np.spacing(np.abs(self.bins.edges).max()))

    def _just_before(self, name: str, signal: Signal, t: FloatArray) -> FloatArray:
        values = np.array(signal(t - self._nudge))
        if values.shape != t.shape:
            raise ValueError(f"{name}={signal!r} holds several traces; give one")
        if values.min() < -1e-9 * np.abs(values).max():
            when = t.ravel()[values.argmin()]
            raise ValueError(f"{name} is {values.min():g} at t={when:g}, but must not be negative")
        return np.maximum(values, 0)


def _track(
    queue: Convolution, wanted: FloatArray, weights: FloatArray, upper: FloatArray, smoothing: float
) -> FloatArray:
    # Where stays are shorter than a bin, one admission adds less than one to the occupancy.
    price = smoothing * queue.taps.max() ** 2

    def cost(counts: FloatArray) -> tuple[float, FloatArray]:
        error = queue(counts) - wanted
        steps = np.diff(counts, prepend=counts[-1 if queue.periodic else 0])
        gradient = queue.transposed(weights * error) + price * (steps - np.roll(steps, -1))
        return float(np.sum(weights * error**2) + price * steps @ steps) / 2, gradient

    return minimize_within(cost, np.maximum(wanted[-1], 0) / queue.taps[-1].sum(), upper)


def _admit(
    problem: _Problem,
    queue: Convolution,
    room: FloatArray,
    upper: FloatArray,
    smoothing: float,
    risk: float | None,
) -> FloatArray:
    if problem.periodic and queue.size > _MAX_CYCLE:
        raise ValueError(
            f"dt={problem.bins.dt:g} cuts the cycle into {queue.size:,} bins, above the limit of "
            f"{_MAX_CYCLE:,} under a ceiling; use wider bins"
        )
    if room.min() < -1e-9 * np.abs(room).max():
        checks.warn_inaccurate(
            f"the background and initial customers alone exceed the ceiling, by up to "
            f"{-room.min():.3g}; nobody is admitted who would add to that"
        )
    counts = admit_most(queue, room, upper, smoothing)
    # Occupancy can bulge a little between the times that the programme saw.
    fine = problem.fractions(_CHECKED)
    room = np.maximum(_allowed(problem.ceiling(fine), risk) - problem.others(fine), 0)
    used = problem.queue(fine)(counts)
    over = used > room + 1e-6 * room.max()
    return counts * np.min((room[over] + 1e-6 * room.max()) / used[over], initial=1)


def _allowed(ceiling: FloatArray, risk: float | None) -> FloatArray:
    """The highest Poisson mean whose probability of exceeding the ceiling is ``risk``."""
    if risk is None:
        return ceiling
    risk = checks.probability("risk", risk)
    levels, index = np.unique(np.floor(ceiling), return_inverse=True)
    return scipy.special.gammaincinv(levels + 1, risk)[index].reshape(ceiling.shape)


def _most_in_each_bin(max_rate: SignalLike, bins: Trace) -> FloatArray:
    if not callable(max_rate) and np.array_equal(max_rate, math.inf):
        return np.full(len(bins), math.inf)
    most = as_signal(max_rate, "max_rate").integral(bins.edges[:-1], bins.edges[1:])
    if most.min() < -1e-9 * np.abs(most).max():
        when = bins.edges[most.argmin()]
        raise ValueError(f"max_rate is negative in the bin from t={when:g}; use 0 while closed")
    return np.where(most > 1e-9 * most.max(), most, 0)


def _bins(
    level: Signal, dt: Duration | None, start: Instant | None, stop: Instant | None, periodic: bool
) -> Trace:
    """An empty trace on the bins of the schedule."""
    edges = level.edges[[0, -1]] if isinstance(level, Piecewise) else [-math.inf, math.inf]
    first = as_instant("start", edges[0] if start is None and edges[0] > -math.inf else start or 0)
    own_stop = first + level.period if level.period and periodic else edges[1]
    if stop is None and not first < own_stop < math.inf:
        raise ValueError(f"stop is needed: {level!r} does not say when the schedule ends")
    last = float(own_stop) if stop is None else as_instant("stop", stop)
    if dt is None and not isinstance(level, Trace):
        raise ValueError("dt is needed: the width of the bins in which admissions are set")
    width = level.dt if isinstance(level, Trace) and dt is None else as_duration("dt", dt or 0)
    check_bins(last - first, width)
    size = round((last - first) / width)
    if size < 1 or abs((last - first) / width - size) > 1e-6:
        raise ValueError(
            f"dt={width:g} must divide the span from start={first:.12g} to stop={last:.12g} into "
            "one or more whole bins"
        )
    return Trace(np.zeros(size), width, start=first, timezone=level.timezone or timezone_of(start))
