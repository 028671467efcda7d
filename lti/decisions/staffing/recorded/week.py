"""The typical week of a recording, with its closed hours."""

import numpy as np

from lti.decisions.staffing.intervals import rate_and_edges
from lti.laws import Law
from lti.recordings.grid import Grid
from lti.recordings.outages import without_outages
from spectra.core.calendar import describe_time, time_of_week
from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR, WEEK, format_duration
from spectra.estimates import fit_profile, overdispersion
from spectra.reading import Note, Recording
from spectra.signals import Piecewise

_SHORTEST_CLOSURE, _SIGNIFICANT = 4 * HOUR, 30
"""A spell is closed if it is this long, and always empty where on average this many would come."""

_WIDE_SCATTER = 0.3


def typical_week(
    recording: Recording, law: Law, interval: float, step: float | None, notes: list[Note]
) -> tuple[Piecewise, FloatArray, float]:
    """Return the fitted week, the edges of its intervals, and the uncertainty of its rate."""
    _require_weekdays(recording, notes)
    dt = step or recording.interval or min(interval, max(HOUR, recording.resolution))
    trace, observed = recording.arrivals(dt), recording.observed(dt)
    if (missing := round(WEEK / dt) - len(trace)) > 0:
        trace, observed = (
            trace.with_rate(np.pad(trace.rate, (0, missing))),
            np.pad(observed, (0, missing)),
        )
    grid = without_outages(Grid(trace, observed), notes)
    observed = grid.observed & ~_closed(grid)
    profile = fit_profile(trace, observed=observed)
    scatter = overdispersion(trace, profile, window=max(interval, law.mean), observed=observed)
    if scatter.rate_cv > _WIDE_SCATTER:
        text = (
            f"Arrivals stray from the typical week by {scatter.rate_cv:.0%}, which suggests a "
            "trend or seasons; `where=` can pick the weeks that resemble the one to be planned."
        )
        notes.append(Note("warning", "scatter", text))
    week, edges = rate_and_edges(profile, law, None, interval, None)
    assert isinstance(week, Piecewise)
    return week, edges, scatter.rate_cv


def _require_weekdays(recording: Recording, notes: list[Note]) -> None:
    """A file of under a week may lack a weekend or a night, which is then closed, but no more."""
    if (span := recording.stop - recording.start) >= WEEK - HOUR:
        return
    zone, resumes = recording.timezone, recording.start + WEEK
    unseen = time_of_week(np.arange(recording.stop, resumes, HOUR), zone)
    if span < 4 * DAY or ((unseen < 5 * DAY) & (unseen % DAY // HOUR == 12)).any():
        raise ValueError(
            "typical_week=True needs a week of arrivals, or at least Monday to Friday, but the "
            f"file spans {format_duration(span)} from {describe_time(recording.start, zone)}"
        )
    text = (
        f"The file lacks the {format_duration(WEEK - span)} of the week from "
        f"{describe_time(recording.stop, zone)}, which the plan takes as closed."
    )
    notes.append(Note("warning", "week", text))


def _closed(grid: Grid) -> BoolArray:
    """Which bins lie in a spell of the week when plainly nobody is let in."""
    trace = grid.arrivals
    slot = (grid.clock % WEEK // trace.dt).astype(np.int64)
    used = np.bincount(slot, trace.counts) > 0
    spell = np.cumsum(used)[slot]
    expected = np.bincount(spell, ~used[slot]) * trace.counts.mean()
    long = (np.bincount(np.cumsum(used), ~used) * trace.dt >= _SHORTEST_CLOSURE)[spell]
    return ~used[slot] & long & (expected[spell] >= _SIGNIFICANT)
