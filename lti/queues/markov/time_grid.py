"""When a queue opens, and the times at which it answers."""

import math
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

import numpy as np

from lti.queues.markov.cycles import repeating, shared_period
from lti.queues.markov.dates import dated_edges, require_dated, require_dated_records
from lti.queues.markov.schedule import Schedule
from lti.queues.rates import default_times
from spectra.core.types import Duration, FloatArray, Instant, Times
from spectra.core.units import as_duration, as_instant, as_times, timezone_of
from spectra.signals import Piecewise, Trace
from spectra.signals.algebra import Sum, records


@dataclass(frozen=True)
class TimeGrid:
    """``bins`` are the edges of a trace's bins if ``time`` is their right edges, and else None."""

    start: float
    time: FloatArray
    bins: FloatArray | None
    timezone: tzinfo | None

    @staticmethod
    def of(schedule: Schedule, t: Times | None, start: Instant | None) -> "TimeGrid":
        """Fill in the start and the times where the user left them out."""
        zone = timezone_of(schedule, start, t)
        opening = (
            _default_start(schedule, zone) if start is None else as_instant("start", start, zone)
        )
        dates = dated_edges(schedule.signals.values())
        for name, signal in schedule.signals.items():
            require_dated_records(name, signal, dates)
        if t is not None:
            require_dated("t", times := as_times("t", t, zone), dates)
            return TimeGrid(opening, times, None, zone)
        if not (traces := _traces(schedule)):
            return TimeGrid(opening, _default_times(schedule, opening), None, zone)
        edges = np.unique(np.concatenate([trace.edges for trace in traces]))
        if opening >= edges[-1]:
            raise ValueError(f"start={start} is after the trace, which ends at {edges[-1]:.12g}")
        bins = np.r_[max(opening, edges[0]), edges[1:][edges[1:] > opening]]
        return TimeGrid(opening, bins[1:], bins, zone)

    @staticmethod
    def of_cycle(
        schedule: Schedule, t: Times | None, period: Duration | None
    ) -> tuple[Schedule, "TimeGrid", float]:
        """Return the schedule with every signal made to repeat, its grid, and its period."""
        given = None if period is None else as_duration("period", period)
        cyclic: dict[str, Any] = {
            name: repeating(name, signal, given) for name, signal in schedule.signals.items()
        }
        cycle = shared_period(cyclic, given)
        zone, traces = timezone_of(schedule, t), _traces(schedule)
        listed = [part for signal in schedule.signals.values() for part in records(signal)]
        for record in listed:
            if not math.isclose(record.edges[-1] - record.edges[0], cycle, rel_tol=1e-9):
                raise ValueError(
                    f"{record!r} does not span the cycle of {cycle:g}; extend it, or state its own "
                    "cycle with Piecewise(edges, values, periodic=True)"
                )
        start = float((traces or listed)[0].edges[0]) if listed else 0.0
        schedule = replace(schedule, **cyclic)
        if t is not None:
            times = as_times("t", t, zone)
            start = float(times.min()) if schedule.follows_clock and times.size else start
            return schedule, TimeGrid(start, times, None, zone), cycle
        if traces:
            bins = traces[0].edges
            return schedule, TimeGrid(start, bins[1:], bins, zone), cycle
        return schedule, TimeGrid(start, start + np.linspace(0, cycle, 513), None, zone), cycle

    def conditions(self, schedule: Schedule, t: FloatArray, period: float | None) -> FloatArray:
        """Return λ, μ, θ and the servers at increasing times, with shape (4, times).

        The right edge of a bin belongs to the bin, and the end of a plan to its last interval.
        """
        just_before = t - 16 * np.spacing(np.abs(t))
        if self.bins is not None:
            return schedule.levels(just_before)
        closed = np.zeros(t.size, bool) if period else t < self.start
        ends = [
            part.edges[-1]
            for name, signal in schedule.signals.items()
            for part in records(signal)
            if name != "arrivals"
        ]
        levels = schedule.levels(
            np.select([closed, np.isin(t, ends)], [self.start, just_before], t)
        )
        levels[0, closed] = 0
        return levels


def _traces(schedule: Schedule) -> list[Trace]:
    """The traces in the first signal that has any, arrivals before all."""
    for signal in schedule.signals.values():
        if traces := [part for part in records(signal) if isinstance(part, Trace)]:
            return traces
    return []


def _default_start(schedule: Schedule, zone: tzinfo | None) -> float:
    arrivals = records(schedule.arrivals)
    if starts := [part.start for part in arrivals if isinstance(part, Trace)]:
        return schedule.first_arrival if schedule.first_arrival > -math.inf else min(starts)
    if zone is None:
        return 0.0
    for signal in schedule.signals.values():
        if starts := [part.edges[0] for part in records(signal) if part.edges[0] > -math.inf]:
            return float(min(starts))
    raise ValueError("start is needed on a calendar clock: give the time at which the queue opens")


def _default_times(schedule: Schedule, start: float) -> FloatArray:
    """A grid that shows every change of the signals, and eight stays after the last."""
    everything = Sum((1.0, p) for signal in schedule.signals.values() for _, p in signal.parts)
    service = schedule.service_rate
    known = service.period is not None or isinstance(service, Piecewise)
    if not (known and service.average > 0) or any(
        part.period is None and not part.stepwise for _, part in everything.parts
    ):
        raise ValueError(f"t is needed: {everything!r} has no natural range of times")
    times = default_times(everything, 8 / service.average, start)
    plan = schedule.servers
    if isinstance(plan, Piecewise) and not plan.period and plan.edges[-1] > start:
        return times[times <= plan.edges[-1]]
    return times
