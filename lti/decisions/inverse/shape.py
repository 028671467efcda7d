"""Choose arrivals for the occupancy that they give."""

import math

import numpy as np
import scipy

from lti.decisions.inverse.admit import admit_most
from lti.decisions.inverse.operators import Convolution, minimize_within
from lti.decisions.inverse.problem import ShapingProblem
from lti.decisions.inverse.schedule import ArrivalSchedule
from lti.laws import LawLike, as_law
from spectra.core import calendar, checks
from spectra.core.threads import serial_blas
from spectra.core.types import Duration, FloatArray, Instant
from spectra.core.units import as_duration, as_instant, timezone_of
from spectra.signals import Piecewise, Signal, SignalLike, Trace, as_signal
from spectra.signals.bins import check_bins, position

_SOLVED, _CHECKED = 4, 32
"""The times in each bin at which the problem is posed, and at which a ceiling is then enforced."""

_MAX_BINS = 1_000_000
"""The most bins in a schedule, which fit in 4 GB with 32 times checked in each."""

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
    problem = ShapingProblem(
        law, bins, periodic, level, as_signal(background, "background"), initial
    )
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
    time, occupancy = problem.times(fractions), problem.occupancy(counts, fractions) + others
    arrivals = problem.arrivals(counts)
    return ArrivalSchedule(arrivals, *(x.T.ravel() for x in (time, occupancy, wanted)), goal=goal)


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
    problem: ShapingProblem,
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
    used = problem.occupancy(counts, fine)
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
    zone = timezone_of(level, start, stop)
    edges = level.edges[[0, -1]] if isinstance(level, Piecewise) else [-math.inf, math.inf]
    own_start = edges[0] if edges[0] > -math.inf else 0
    first = as_instant("start", own_start if start is None else start, zone)
    own_stop = calendar.advance(first, level.period, 1, zone) if level.period and periodic else None
    last = float(own_stop or edges[1]) if stop is None else as_instant("stop", stop, zone)
    if stop is None and not first < last < math.inf:
        raise ValueError(f"stop is needed: {level!r} does not say when the schedule ends")
    if dt is None and not isinstance(level, Trace):
        raise ValueError("dt is needed: the width of the bins in which admissions are set")
    width = level.dt if isinstance(level, Trace) and dt is None else as_duration("dt", dt or 0)
    check_bins(last - first, width, limit=_MAX_BINS, seconds=zone is not None)
    size = float(position(last, first, width, zone))
    if round(size) < 1 or abs(size - round(size)) > 1e-6:
        raise ValueError(
            f"dt={width:g} must divide the span from start={first:.12g} to stop={last:.12g} into "
            "one or more whole bins"
        )
    return Trace(np.zeros(round(size)), width, start=first, timezone=zone)
