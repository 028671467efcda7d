"""Choose the law, the intervals and the arrivals that a recording is planned with."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lti.decisions.staffing.recorded.days import recorded_days
from lti.decisions.staffing.recorded.week import typical_week
from lti.decisions.staffing.recorded.workload import weighted_by_work
from lti.fitting.identification.readings import Sampled
from lti.laws import Law
from lti.recordings.grid import make_grid
from lti.recordings.service import Origin, ServiceLaw, find_law
from spectra.core.types import FloatArray
from spectra.core.units import MINUTE, format_duration
from spectra.reading import Note, Recording
from spectra.signals import Piecewise

Span = Literal["recorded", "typical_week"]

_INTERVALS = (30 * MINUTE, 15 * MINUTE, 5 * MINUTE, MINUTE, 10.0, 1.0)


@dataclass(frozen=True, eq=False)
class Source:
    """The recording behind a plan, and what was taken from it.

    Attributes:
        span: The days that are planned.
        origin: Where the law came from.
        arrivals: The arrival rate.
        workload: That rate, weighted by the mean stay at each time.
        initial: The number present at the first edge, if the recording shows it.
    """

    recording: Recording
    span: Span
    law: Law
    origin: Origin
    interval: float
    edges: FloatArray
    arrivals: Piecewise
    workload: Piecewise
    rate_cv: float
    initial: int | None


def from_recording(
    recording: Recording,
    law: Law | None,
    span: Span,
    *,
    interval: float | None,
    dt: float | None,
    sampled: Sampled | None,
    find_initial: bool,
    notes: list[Note],
) -> Source:
    """Fill in from a recording whatever was not given."""
    interval = interval or _default_interval(recording)
    notes += _caveats(recording, dt or interval)
    law, origin = _find_law(recording, law, interval, sampled, notes)
    rate_cv, initial = 0.0, None
    if span == "typical_week":
        arrivals, edges, rate_cv = typical_week(recording, law, interval, dt, notes)
    else:
        arrivals, edges = recorded_days(recording, interval, dt)
        initial = _present_at_start(recording, law, interval, notes) if find_initial else None
    workload = arrivals
    if origin in ("stays", "handling_time"):
        workload = weighted_by_work(arrivals, recording, law, interval, notes)
    return Source(
        recording, span, law, origin, interval, edges, arrivals, workload, rate_cv, initial
    )


def _default_interval(recording: Recording) -> float:
    """Return half an hour, unless the data is coarser or too short to fill a dozen."""
    finest, span = recording.resolution, recording.stop - recording.start
    length = next((length for length in _INTERVALS if 12 * length <= span), _INTERVALS[-1])
    return finest * math.ceil(length / finest - 1e-9) if finest else length


def _caveats(recording: Recording, finest: float) -> Iterator[Note]:
    """Say what a plan in steps of ``finest`` takes for granted about the recording."""
    if len(recording.groups) > 1:
        text = "The groups are planned as one pool; `where=` plans any of them alone."
        yield Note("warning", "groups", text)
    if recording.kind == "events" and finest < recording.resolution:
        text = (
            f"The starts come in steps of {format_duration(recording.resolution)}, and are taken "
            "as exact; if they were rounded, use intervals at least that long."
        )
        yield Note("warning", "rounding", text)


def _find_law(
    recording: Recording,
    given: Law | None,
    interval: float,
    sampled: Sampled | None,
    notes: list[Note],
) -> ServiceLaw:
    if given is not None:
        return ServiceLaw(given, "given")
    grid = make_grid(recording, recording.interval or interval, sampled, notes)
    if (found := find_law(recording, grid, None, notes)) is None:
        raise ValueError(
            "the file does not say how long service takes; give a law, as in "
            "law=lognormal:mean=4min,scv=2"
        )
    return found


def _present_at_start(
    recording: Recording, law: Law, interval: float, notes: list[Note]
) -> int | None:
    """Return the first reading of an occupancy column, or None for a queue that opens empty."""
    if recording.interval and recording.peak is not None:
        first = recording.occupancy(recording.start + recording.interval / 2)
        if not np.isnan(first):
            text = "The first occupancy in the file is taken as `initial=`."
            notes.append(Note("inferred", "start", text))
            return round(float(first))
    if law.mean > 4 * interval:
        text = "The queue starts empty unless `initial=` is given, so the first stays need too few."
        notes.append(Note("inferred", "start", text))
    return None
