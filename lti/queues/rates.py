"""Check an arrival rate, and find the times at which to answer by default."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from functools import reduce

import numpy as np

from lti.queues.output import QueueOutput
from spectra.core import checks
from spectra.core.types import Duration, FloatArray, Instant
from spectra.core.units import as_duration, as_instant
from spectra.signals import FourierSeries, Function, Piecewise, Signal, Trace
from spectra.signals.algebra import Sum

_POINTS = 512


def require_non_negative(rate: Signal, first: float, last: float, start: float) -> None:
    """Refuse a rate that is negative somewhere, unless it is only an approximation.

    A formula is searched over a whole cycle and at its breaks, and anything else from ``first`` to
    ``last``. Nothing before ``start`` counts.
    """
    if rate.approximate or rate.bounds[0] >= 0 or last < start:
        return
    t = _search_points(rate, max(first, start), last, start)
    t = np.maximum(t, np.nextafter(start, math.inf))  # a rate may be singular at the opening
    values = rate(t).reshape(-1, t.size).min(axis=0)
    if (negative := values < -1e-12 * np.abs(values).max()).any():
        raise ValueError(
            f"arrivals is {values[negative][0]:g} at t={t[negative][0]:g}, but a rate must not be "
            "negative; to pass a signed signal through the queue, use InfiniteServer.filter"
        )


def require_non_negative_throughout(rate: Signal, start: float) -> None:
    """`require_non_negative`, over the times that the rate's own cycle and jumps suggest."""
    marks = np.r_[corners(rate), start if math.isfinite(start) else 0]
    if all(part.period is not None or part.stepwise for _, part in rate.parts):
        cycle = _longest_cycle(rate)
        require_non_negative(rate, marks.min() - cycle, marks.max() + cycle, start)


def as_periodic(rate: Signal, period: Duration | None) -> Signal:
    """Return a rate that repeats: a function is given its period, and a trace is one cycle."""
    rate.require_one_series("a steady state")
    rate = rate.fixed_clock()
    if period is not None:
        rate = _with_period(rate, as_duration("period", period))
    if isinstance(rate, Trace):
        return Piecewise(rate.edges - rate.start, rate.rate, periodic=True)
    if rate.period is None and all(part.period is not None for _, part in rate.parts):
        raise ValueError(
            f"the cycles in arrivals={rate!r} have no common period that could be found; round "
            "them so that they share one, or give a whole multiple of them all as period="
        )
    if rate.period is None:
        raise ValueError(
            f"arrivals={rate!r} does not repeat; use a periodic signal, or give period="
        )
    return rate


def opening(signals: Sequence[Signal], start: float) -> float:
    """Return when initial customers are present: at ``start``, or else as the traces begin."""
    if math.isfinite(start):
        return start
    starts = [signal.start for signal in signals if isinstance(signal, Trace)]
    if len(starts) < len(signals):
        raise ValueError("initial customers need start=, the time at which they are present")
    return min(starts)


def as_start(start: Instant | None, timezone: tzinfo | None) -> float:
    """Return the argument ``start`` as a number: −inf if the queue has always been open."""
    return -math.inf if start is None else as_instant("start", start, timezone)


def floored(values: FloatArray, *sources: Signal) -> FloatArray:
    """Remove rounding below zero, but leave the answer to an approximate rate as it is."""
    return values[()] if any(rate.approximate for rate in sources) else np.maximum(values, 0)


def answer_times(rate: Signal, settling: float, start: float) -> FloatArray:
    """Return those of the `default_times` at which the queue is open."""
    times = default_times(rate, settling, start)
    return checks.read_only(times[times >= start])


def default_times(rate: Signal, settling: float, start: float) -> FloatArray:
    """Return the right edges of a trace's bins, or else a grid that shows the whole response."""
    if isinstance(rate, QueueOutput):
        return default_times(rate.arrivals, settling + rate.law.mean, max(start, rate.start))
    parts = [part for _, part in rate.parts]
    if traces := [part.edges[1:] for part in parts if isinstance(part, Trace)]:
        return reduce(np.union1d, traces)
    cycle = _longest_cycle(rate)
    marks = np.r_[corners(rate), start]
    marks = marks[np.isfinite(marks) & (marks >= start)]
    if marks.size:
        stop = marks.max() + max(settling, 2 * cycle)
        return np.union1d(np.linspace(marks.min(), stop, _POINTS + 1), marks)
    if not all(part.period is not None for part in parts):
        raise ValueError(f"t is needed: {rate!r} has no natural range of times")
    return np.linspace(0, cycle or settling, _POINTS + 1)


def survey_points(rate: Signal, first: float, last: float) -> FloatArray:
    """Return times from ``first`` to ``last`` that are close enough to show the rate's shape."""
    shortest = min(_finest_cycle(part) for _, part in rate.parts)
    count = int(np.clip(32 * (last - first) / shortest, 4096, 1e6))
    return np.union1d(np.linspace(first, last, count + 1), rate.breaks(first, last))


def _longest_cycle(rate: Signal) -> float:
    """The period of the whole, or else of its slowest part; 0 if nothing repeats."""
    return rate.period or max(part.period or 0 for _, part in rate.parts)


def _finest_cycle(part: Signal) -> float:
    """The period of the highest harmonic, taken as the eighth where it is not known."""
    harmonics = max(part.sin.size, 1) if isinstance(part, FourierSeries) else 8
    return (part.period or math.inf) / harmonics


def _with_period(rate: Signal, period: float) -> Signal:
    for _, part in rate.parts:
        cycles = period / (part.period or period)
        if not math.isclose(cycles, round(cycles)):
            advice = "leave it out" if rate.period else "it must be a whole multiple of every cycle"
            raise ValueError(f"period={period:g} is not that of {part!r}; {advice}")
    if rate.period is not None:
        return rate
    if all(part.period is not None for _, part in rate.parts):
        return Sum(rate.parts, period=period)
    if corners(rate).size:
        raise ValueError(f"period={period:g} is for a plain function, not {rate!r}; leave it out")
    plain = Function.of(rate)
    return Function(plain.function, period=period, breaks=plain.breaks, tol=plain.tol)


def corners(rate: Signal) -> FloatArray:
    """Return the finite edges of the piecewise parts that do not repeat."""
    edges = [p.edges for _, p in rate.parts if isinstance(p, Piecewise) and not p.period]
    times = np.concatenate([np.empty(0), *edges])
    return times[np.isfinite(times)]


def _search_points(rate: Signal, first: float, last: float, start: float) -> FloatArray:
    if rate.period and last - start >= rate.period:
        return survey_points(rate, first, first + rate.period)
    jumps = corners(rate)
    recent = survey_points(rate, first, min(last, first + 1e4 * (rate.period or math.inf)))
    return np.union1d(recent, jumps[(jumps >= start) & (jumps <= last)])
