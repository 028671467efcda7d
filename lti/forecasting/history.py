"""What a recording held at the time of the forecast. Nothing later gets past this module."""

import numpy as np

from lti.fitting.identification.readings import Sampled
from lti.forecasting.census import Census
from lti.forecasting.customers import Customers
from lti.forecasting.timeline import Timeline
from lti.laws import Exponential, Law
from lti.recordings.grid import Grid, make_grid
from lti.recordings.outages import without_outages
from lti.recordings.sampling import infer_sampling
from lti.recordings.service import law_from_counts
from spectra.core.calendar import HOUR, WEEK, format_time
from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import format_duration
from spectra.reading import Note, Recording
from spectra.signals import Trace

_FEWEST_ARRIVALS, _FEWEST_STAYS = 20, 10


def past_arrivals(
    recording: Recording, timeline: Timeline, notes: list[Note]
) -> tuple[FloatArray, BoolArray]:
    """Return the arrivals in each past step, and whether each is known."""
    past, times = timeline.past, recording.arrival_times
    if times is not None and recording.exact:
        keep = (times >= timeline.edges[0]) & (times < timeline.now)
        step, weight = timeline.step_of(times[keep]), _weights(recording)[keep]
        counts = np.bincount(step, weight, past).astype(float)
        observed = timeline.edges[:past] >= recording.start - recording.resolution
    else:
        counts, observed = _table_counts(recording, timeline)
    if counts[observed].sum() < _FEWEST_ARRIVALS:
        raise ValueError(
            f"too little history: {counts[observed].sum():g} arrivals come before "
            f"{format_time(timeline.now, timeline.timezone)}, and a forecast needs "
            f"{_FEWEST_ARRIVALS}; use a longer log"
        )
    listed = timeline.on_holiday[:past]
    grid = without_outages(Grid(timeline.trace(counts), observed & ~listed), notes)
    return counts, grid.observed | (observed & listed)


def past_workload(
    recording: Recording, timeline: Timeline, counts: FloatArray
) -> FloatArray | None:
    """Return the past ``counts``, each weighted by its handling time over the mean of them all.

    Through one law these give the right load at each hour, if stays are short beside an hour.
    For longer stays, or handling times that never vary, the result is None.
    """
    if (times := recording.handling_times) is None:
        return None
    rows = recording.arrivals()
    weights = _timed_counts(rows, times, timeline.now)
    known = times[weights > 0]
    if not known.size or not np.ptp(known):
        return None
    if (mean := np.average(known, weights=weights[weights > 0])) > HOUR:
        return None
    edges = timeline.edges[: timeline.past + 1]
    work, handled = (
        np.diff(np.interp(edges, rows.edges, np.r_[0, each.cumsum()]))
        for each in (weights * np.nan_to_num(times) / mean, weights)
    )
    return counts * np.divide(work, handled, out=np.ones(counts.size), where=handled > 1e-6)


def require_ended_stays(customers: Customers) -> None:
    """Refuse a log with too few finished stays to give a law."""
    stay, ended, _, _ = customers.sample
    if (count := np.count_nonzero(stay[ended])) < _FEWEST_STAYS:
        raise ValueError(
            f"too little history: {count} stays have ended, and a forecast needs {_FEWEST_STAYS}; "
            "use a longer log, or give a service law as law="
        )


def past_census(
    recording: Recording,
    timeline: Timeline,
    counts: FloatArray,
    law: Law | None,
    sampled: Sampled | None,
    notes: list[Note],
) -> Census:
    """Return the counts with any readings of occupancy, and the law given or implied so far."""
    grid = Grid(timeline.trace(counts), np.ones(counts.size, bool))
    if recording.peak is not None or sampled:
        sampled = sampled or _sampling(recording, timeline.now, notes)
        whole = make_grid(recording, timeline.step, sampled, notes)
        if whole.counted is not None:
            counted = _past(whole.counted, whole.arrivals, timeline)
            if sampled == "start":
                counted[-1] = np.nan  # it is in the row that begins now
            if not np.isnan(counted).all():
                grid = Grid(grid.arrivals, grid.observed, counted, whole.average)
    law = law or _implied_law(recording, grid, timeline.now, notes)
    return Census(timeline, law, counts, grid.counted, average=grid.average)


def _table_counts(recording: Recording, timeline: Timeline) -> tuple[FloatArray, BoolArray]:
    """A time of the week that a table never has a row for is closed, which is known to be zero.

    A step in which the doors open or close is never whole, but its rows are all that there is.
    """
    trace = recording.arrivals(timeline.step)
    observed = _past(recording.observed(timeline.step), trace, timeline) == 1
    counts = trace.counts
    if recording.interval is not None:
        rows = recording.arrivals()
        rows = rows.with_rate(rows.rate * recording.observed())  # without what was filled in
        counts = rows.integral(trace.edges[:-1], trace.edges[1:]).round(6)
    counts = np.nan_to_num(_past(counts, trace, timeline))
    time_of_week = timeline.clock[: timeline.past] % WEEK // timeline.step
    slot = np.unique(time_of_week, return_inverse=True)[1]
    never_whole, never_open = ((np.bincount(slot, each) == 0)[slot] for each in (observed, counts))
    observed[1:] |= (never_whole & (never_open | (counts > 0)))[1:]
    return counts * observed, observed


def _timed_counts(rows: Trace, handling_times: FloatArray, now: float) -> FloatArray:
    """The count of each row that begins before ``now`` and has a handling time, or else zero."""
    return rows.counts * ((rows.edges[:-1] < now) & ~np.isnan(handling_times))


def _weights(recording: Recording) -> FloatArray:
    """The weight of each arrival. One who gave up has no weight of its own, and takes the mean."""
    assert recording.arrival_times is not None
    weights = np.ones(recording.arrival_times.size)
    if recording.weights is not None:
        weights *= recording.weights.mean()
        weights[... if recording.abandoned is None else ~recording.abandoned] = recording.weights
    return weights


def _past(values: FloatArray | BoolArray, trace: Trace, timeline: Timeline) -> FloatArray:
    """The value for each past step, from those for the bins of a trace; NaN beyond its ends."""
    index = np.searchsorted(trace.edges, timeline.middles[: timeline.past])
    return np.r_[np.nan, values, np.nan][index]


def _sampling(recording: Recording, now: float, notes: list[Note]) -> Sampled | None:
    if recording.interval is None:
        return None
    trace = recording.arrivals().between(None, now)
    sampled = infer_sampling(trace.counts, recording.occupancy(trace.edges[1:] - trace.dt / 2))
    text = f"Occupancy was taken as each interval's {sampled} value; `sampled=` says otherwise."
    notes.append(Note("inferred", "sampled", text))
    return sampled


def _implied_law(recording: Recording, grid: Grid, now: float, notes: list[Note]) -> Law:
    handled = None
    if (times := recording.handling_times) is not None:
        weights = _timed_counts(recording.arrivals(), times, now)
        handled = float(weights @ np.nan_to_num(times) / weights.sum()) if weights.any() else None
    # Counts cannot show the shape of stays shorter than a bin, and handling times say more.
    identifiable = grid.counted is not None and not (handled and handled < grid.arrivals.dt)
    if identifiable and (found := law_from_counts(grid, len(grid.arrivals), notes)):
        return found.law
    if not handled:
        raise ValueError(
            "the log shows neither stays, handling times nor occupancy, so a forecast of "
            "occupancy needs a service law; give one as law="
        )
    text = f"Stays were taken as exponential, with the handling time, {format_duration(handled)}."
    notes.append(Note("inferred", "service", text))
    return Exponential(handled)
