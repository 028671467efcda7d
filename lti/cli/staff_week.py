"""The typical week that ``lti staff`` plans for, with its closed hours."""

from typing import Any

import numpy as np

from lti.analysis.log.grid import Grid
from lti.analysis.log.outages import without_outages
from lti.analysis.text import moment
from lti.decisions.staffing.intervals import rate_and_edges
from lti.laws import Law
from spectra.core.types import BoolArray
from spectra.core.units import DAY, HOUR, WEEK, format_duration
from spectra.estimates import fit_profile, overdispersion
from spectra.estimates.clock import wall_clock
from spectra.reading import Note, Recording

_SHORTEST_CLOSURE, _SURELY_CLOSED = 4 * HOUR, 30
"""A spell is closed if it is this long, and always empty where on average this many would come."""

_WIDE_SCATTER = 0.3


def typical_week(
    recording: Recording, law: Law, interval: float, step: float | None, notes: list[Note]
) -> dict[str, Any]:
    """Return the arguments of `staff` for the fitted week, with the scatter around it."""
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
            "trend or seasons; --where can pick the weeks that resemble the one to be planned."
        )
        notes.append(Note("warning", "scatter", text))
    week, _ = rate_and_edges(profile, law, None, interval, None)
    return {"arrivals": week, "interval": interval, "rate_cv": scatter.rate_cv}


def _require_weekdays(recording: Recording, notes: list[Note]) -> None:
    """A file of under a week may lack a weekend or a night, which is then closed, but no more."""
    if (span := recording.stop - recording.start) >= WEEK - HOUR:
        return
    zone, resumes = recording.timezone, recording.start + WEEK
    unseen = wall_clock(np.arange(recording.stop, resumes, HOUR), zone) % WEEK
    if span < 4 * DAY or ((unseen < 5 * DAY) & (unseen % DAY // HOUR == 12)).any():
        raise ValueError(
            "--typical-week needs a week of arrivals, or at least Monday to Friday, but the file "
            f"spans {format_duration(span)} from {moment(recording.start, zone)}"
        )
    text = (
        f"The file lacks the {format_duration(WEEK - span)} of the week from "
        f"{moment(recording.stop, zone)}, which the plan takes as closed."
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
    return ~used[slot] & long & (expected[spell] >= _SURELY_CLOSED)
