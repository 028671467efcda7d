"""The typical week of a recording, with its closed hours."""

import math

import numpy as np

from lti.decisions.staffing.intervals import rate_and_edges
from lti.laws import Law
from lti.recordings.grid import Grid
from lti.recordings.outages import without_outages
from spectra.core.calendar import describe_time, time_of_week
from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK, format_duration
from spectra.estimates import fit_profile, overdispersion
from spectra.estimates.days import Holidays
from spectra.reading import Note, Recording
from spectra.signals import Piecewise, Trace

_SHORTEST_CLOSURE, _SIGNIFICANT = 4 * HOUR, 30
"""A spell is closed if it is this long, and always empty where on average this many would come."""

_WIDE_SCATTER = 0.3


def typical_week(
    recording: Recording,
    law: Law,
    interval: float,
    step: float | None,
    notes: list[Note],
    *,
    dispersion: float,
    holidays: Holidays | None,
) -> tuple[Piecewise, FloatArray, float]:
    """Return the fitted week, the edges of its intervals, and the uncertainty of its rate.

    Special days are left out, and any trend is carried on to the week after the recording.
    """
    _require_weekdays(recording, notes)
    finest = max(step or recording.interval or min(interval, HOUR), MINUTE)
    dt = finest if step else max(finest, recording.resolution)
    trace, observed = recording.arrivals(dt), recording.observed(dt)
    missing = 0, max(round(WEEK / dt) - len(trace), 0)
    trace, observed = trace.with_rate(np.pad(trace.rate, missing)), np.pad(observed, missing)
    grid = without_outages(Grid(trace, observed), notes)
    observed = grid.observed & ~closed_bins(trace, trace)
    profile = fit_profile(trace, observed=observed, holidays=holidays)
    notes += [Note("inferred", "profile", text) for text in profile.notes]
    scatter = overdispersion(trace, profile, window=max(interval, law.mean), observed=observed)
    # The part of the scatter that bursts explain is planned for as bursts.
    unexplained = max(scatter.index - dispersion, 0) / max(scatter.index - 1, 1e-9)
    if (rate_cv := scatter.rate_cv * math.sqrt(unexplained)) > _WIDE_SCATTER:
        text = (
            f"Arrivals stray from the typical week by {rate_cv:.0%}, which suggests seasons; "
            "`since=` and `until=` can pick the weeks that resemble the one to be planned."
        )
        notes.append(Note("warning", "scatter", text))
    week, edges = rate_and_edges(profile.at(trace.stop + WEEK / 2), law, None, interval, None)
    assert isinstance(week, Piecewise)
    return week, edges, rate_cv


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


def closed_bins(recorded: Trace, asked: Trace) -> BoolArray:
    """Return which ``asked`` bins lie in a spell of the week when plainly nobody is let in."""
    size = math.ceil(WEEK / recorded.dt)
    slot, wanted = (
        (time_of_week(each.edges[:-1] + each.dt / 2, each.timezone) // recorded.dt).astype(np.int64)
        for each in (recorded, asked)
    )
    unused = np.bincount(slot, recorded.counts, size) == 0
    spell = np.cumsum(~unused)
    spell[spell == spell[-1]] = 0  # Sunday night runs on into Monday
    expected = (
        np.bincount(spell, unused * np.bincount(slot, minlength=size)) * recorded.counts.mean()
    )
    long = np.bincount(spell, unused) * recorded.dt >= _SHORTEST_CLOSURE
    return (unused & (long & (expected >= _SIGNIFICANT))[spell])[wanted]
