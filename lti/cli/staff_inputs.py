"""What ``lti staff`` takes from its files: a law, and the arrivals as they were recorded."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lti.analysis.log.grid import make_grid
from lti.analysis.model.service import Origin, find_service
from lti.decisions.staffing.target import is_exponential
from lti.fitting.identification.readings import Sampled
from lti.laws import Law
from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, format_duration
from spectra.estimates import fit_profile
from spectra.reading import Note, Recording
from spectra.signals import Trace

_SHORTER = (30 * MINUTE, 15 * MINUTE, 5 * MINUTE, MINUTE, 10.0, 1.0)

_MANY_INTERVALS = 2000


def default_interval(recording: Recording) -> float:
    """Return half an hour, unless the data is coarser or too short to fill a dozen."""
    finest, span = recording.resolution, recording.stop - recording.start
    length = next((length for length in _SHORTER if 12 * length <= span), _SHORTER[-1])
    return finest * math.ceil(length / finest - 1e-9) if finest else length


def caveats(recording: Recording, finest: float) -> Iterator[Note]:
    """Say what a plan in steps of ``finest`` takes for granted about the recording."""
    if len(recording.groups) > 1:
        text = "The groups are planned as one pool; --where plans any of them alone."
        yield Note("warning", "groups", text)
    if recording.kind == "events" and finest < recording.resolution:
        text = (
            f"The starts come in steps of {format_duration(recording.resolution)}, and are taken "
            "as exact; if they were rounded, use intervals at least that long."
        )
        yield Note("warning", "rounding", text)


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

    By default the rate is level within an interval of up to an hour, and follows the fitted pattern
    within a longer one. Finer counts hold probability variation that the queue's own randomness would
    count a second time.
    """
    coarse = recording.arrivals(interval)
    if step is not None:
        return {"arrivals": recording.arrivals(step), "edges": coarse.edges}
    is_long = interval > max(HOUR, recording.resolution)
    if recording.interval and not interval % recording.interval:
        dt = recording.interval
    elif is_long:
        dt = interval / math.ceil(interval / max(HOUR, recording.resolution))
    else:
        return {"arrivals": coarse, "edges": coarse.edges}
    # An interval that the table covers only in part has all its arrivals in that part.
    fine, observed = recording.arrivals(dt), recording.observed(dt)
    shape = (observed | (fine.rate > 0)) * (_pattern(fine, observed) if is_long else 1.0)
    owner = coarse.edges.searchsorted(fine.edges[:-1] + dt / 2) - 1
    shares = shape / np.maximum(np.bincount(owner, shape), 1e-300)[owner]
    return {"arrivals": fine.with_rate(coarse.counts[owner] * shares / dt), "edges": coarse.edges}


def _pattern(trace: Trace, observed: BoolArray) -> FloatArray:
    """The fitted rate in each bin, or the counted one where the trace is too short to fit."""
    if trace.stop - trace.start < DAY or not trace.rate[observed].any():
        return trace.rate
    profile = fit_profile(trace, observed=observed)
    return profile.trace(trace.dt, start=trace.start, stop=trace.stop).rate + 1e-9 * trace.rate


def present_at_start(
    recording: Recording, law: Law, interval: float, notes: list[Note]
) -> int | None:
    """Return the first reading of an occupancy column, or None for a queue that opens empty."""
    if recording.interval and recording.peak is not None:
        first = recording.occupancy(recording.start + recording.interval / 2)
        if not np.isnan(first):
            text = "The first occupancy in the file is taken as --initial."
            notes.append(Note("inferred", "start", text))
            return round(float(first))
    if law.mean > 4 * interval:
        text = "The queue starts empty unless --initial is given, so the first stays need too few."
        notes.append(Note("inferred", "start", text))
    return None
