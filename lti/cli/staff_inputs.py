"""What ``lti staff`` takes from its files: a law, and the arrivals to plan for."""

import math
from typing import Any

import numpy as np

from lti.analysis.grid import Grid, make_grid
from lti.analysis.service import Origin, find_service
from lti.decisions.staffing.target import is_exponential
from lti.fitting.identification.readings import Sampled
from lti.laws import Law
from spectra.core.types import BoolArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK, format_duration
from spectra.estimates import fit_profile, overdispersion
from spectra.reading import Note, Recording

_SHORTER = (30 * MINUTE, 15 * MINUTE, 5 * MINUTE, MINUTE, 10.0, 1.0)

_SHORTEST_CLOSURE, _SURELY_CLOSED = 4 * HOUR, 30
"""A spell is closed if it is this long, and always empty where on average this many would come."""

_WIDE_SCATTER, _MANY_INTERVALS = 0.3, 2000


def default_interval(recording: Recording) -> float:
    """Return half an hour, unless the data is coarser or too short to fill a dozen."""
    finest, span = recording.resolution, recording.stop - recording.start
    length = next((length for length in _SHORTER if 12 * length <= span), _SHORTER[-1])
    return finest * math.ceil(length / finest - 1e-9) if finest else length


def find_law(
    recording: Recording,
    given: Law | None,
    interval: float,
    sampled: Sampled | None,
    notes: list[Note],
) -> tuple[Law, Origin]:
    """Return the law that was given or that the recording implies, and where it came from."""
    if given is not None:
        return given, "given"
    grid = make_grid(recording, recording.interval or interval, sampled, notes)
    if (service := find_service(recording, grid, None, notes)) is None:
        raise ValueError(
            "the file does not say how long service takes; give a law, as in "
            "--service lognormal:mean=4min,scv=2"
        )
    if service.model.laws:
        text = "Handling times differ between intervals, but the plan takes their overall mean."
        notes.append(Note("warning", "service", text))
    return service.model.law, service.origin


def quick_method(method: str, law: Law, options: dict[str, Any], notes: list[Note]) -> Any:
    """Return the method asked for, but do not refine a long record unless that was asked."""
    if method != "auto" or "edges" not in options or not is_exponential(law):
        return method
    edges = options["edges"]
    count = np.count_nonzero(options["arrivals"].integral(edges[:-1], edges[1:]) > 1e-9)
    if count <= _MANY_INTERVALS:
        return method
    text = (
        f"With {count:,} intervals to staff, the plan was not refined; --method exact does that, "
        "and takes longer."
    )
    notes.append(Note("inferred", "method", text))
    return "offered_load"


def recorded_days(
    recording: Recording, law: Law, interval: float, step: float | None, notes: list[Note]
) -> dict[str, Any]:
    """Return the arguments of `staff` for the arrivals as they happened.

    By default the rate is level within an interval. Finer counts hold chance variation that the
    queue's own randomness would count a second time.
    """
    coarse = recording.arrivals(interval)
    if law.mean > 4 * interval:
        text = "The queue starts empty unless --initial is given, so the first stays need too few."
        notes.append(Note("inferred", "start", text))
    if step is not None:
        return {"arrivals": recording.arrivals(step), "edges": coarse.edges}
    if not recording.interval or interval % recording.interval:
        return {"arrivals": coarse, "edges": coarse.edges}
    # An interval that the table covers only in part has all its arrivals in that part.
    fine = recording.arrivals()
    active = recording.observed() | (fine.rate > 0)
    owner = coarse.edges.searchsorted(fine.edges[:-1] + fine.dt / 2) - 1
    bins = np.maximum(np.bincount(owner, active), 1)
    rate = active * (coarse.counts[owner] / bins[owner] / fine.dt)
    return {"arrivals": fine.with_rate(rate), "edges": coarse.edges}


def typical_week(
    recording: Recording, law: Law, interval: float, step: float | None, notes: list[Note]
) -> dict[str, Any]:
    """Return the arguments of `staff` for the fitted week, with the scatter around it."""
    if (span := recording.stop - recording.start) < WEEK - 3 * DAY:
        raise ValueError(
            f"--typical-week needs a week of arrivals, but the file spans {format_duration(span)}"
        )
    dt = step or recording.interval or min(interval, HOUR)
    trace, observed = recording.arrivals(dt), recording.observed(dt)
    if (missing := round(WEEK / dt) - len(trace)) > 0:
        trace, observed = (
            trace.with_rate(np.pad(trace.rate, (0, missing))),
            np.pad(observed, (0, missing)),
        )
    observed = observed & ~_closed(Grid(trace, observed))
    profile = fit_profile(trace, observed=observed)
    scatter = overdispersion(trace, profile, window=max(interval, law.mean), observed=observed)
    if scatter.rate_cv > _WIDE_SCATTER:
        text = (
            f"Arrivals stray from the typical week by {scatter.rate_cv:.0%}, which suggests a "
            "trend or seasons; --where can pick the weeks that resemble the one to be planned."
        )
        notes.append(Note("warning", "scatter", text))
    return {"arrivals": profile, "interval": interval, "rate_cv": scatter.rate_cv}


def _closed(grid: Grid) -> BoolArray:
    """Which bins lie in a spell of the week when plainly nobody is let in."""
    trace = grid.arrivals
    slot = (grid.clock % WEEK // trace.dt).astype(np.int64)
    used = np.bincount(slot, trace.counts) > 0
    spell = np.cumsum(used)[slot]
    expected = np.bincount(spell, ~used[slot]) * trace.counts.mean()
    long = (np.bincount(np.cumsum(used), ~used) * trace.dt >= _SHORTEST_CLOSURE)[spell]
    return ~used[slot] & long & (expected[spell] >= _SURELY_CLOSED)
