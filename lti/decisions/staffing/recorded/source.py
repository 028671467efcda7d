"""Choose the law, the intervals and the arrivals that a recording is planned with."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lti.decisions.staffing.intervals import MAX_INTERVALS
from lti.decisions.staffing.recorded.ahead import coming_days
from lti.decisions.staffing.recorded.bursts import measure_dispersion
from lti.decisions.staffing.recorded.days import recorded_days
from lti.decisions.staffing.recorded.week import typical_week
from lti.decisions.staffing.recorded.workload import weighted_by_work
from lti.fitting.identification.readings import Sampled
from lti.laws import Law
from lti.recordings.grid import make_grid
from lti.recordings.service import Origin, ServiceLaw, find_law
from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK, format_duration
from spectra.estimates.days import Holidays
from spectra.reading import Note, Recording
from spectra.reading.notes import counted
from spectra.signals import Piecewise
from spectra.signals.bins import check_bins

_INTERVALS = (30 * MINUTE, 15 * MINUTE, 5 * MINUTE, MINUTE, 10.0, 1.0)

_MAX_BINS = 5_000_000

_MATERIAL = 0.03
"""A plan that lacks more than this share of the arrivals is warned of."""


@dataclass(frozen=True, eq=False)
class Source:
    """The recording behind a plan, and what was taken from it.

    Attributes:
        span: The days that are planned.
        origin: Where the law came from.
        arrivals: The arrival rate.
        workload: That rate, weighted by the mean stay at each time.
        rate_cv: The relative uncertainty of the rate, overall or in each interval.
        initial: The number present at the first edge, if the recording shows it.
    """

    recording: Recording
    span: Literal["recorded", "typical_week", "forecast"]
    law: Law
    origin: Origin
    interval: float
    edges: FloatArray
    arrivals: Piecewise
    workload: Piecewise
    dispersion: float
    rate_cv: float | FloatArray
    initial: int | None


def from_recording(
    recording: Recording,
    law: Law | None,
    notes: list[Note],
    *,
    interval: float | None,
    dt: float | None,
    weekly: bool,
    horizon: float | None,
    holidays: Holidays | None,
    sampled: Sampled | None,
    dispersion: float | None,
    find_initial: bool,
) -> Source:
    """Fill in whatever was not given, for the recorded days, a typical week or a ``horizon``."""
    if weekly and horizon:
        raise ValueError("typical_week=True and forecast= are both given; give only one of them")
    if holidays and not (weekly or horizon):
        raise ValueError("holidays= is for typical_week=True or forecast=; give one of them")
    interval, length = interval or _default_interval(recording), recording.stop - recording.start
    if not weekly:
        check_bins(horizon or length, interval, limit=MAX_INTERVALS, noun="intervals")
    elif interval < 1 or not math.isclose(WEEK / interval, round(WEEK / interval)):
        raise ValueError(
            f"interval={format_duration(interval)} must divide a week, and be at least 1s; use a "
            "round length, such as 1s, 15min or 1d"
        )
    if dt:
        check_bins(length, dt, limit=_MAX_BINS)
    law, origin = _find_law(recording, law, interval, sampled, notes)
    notes += _caveats(recording, law, dt or interval)
    notes += () if horizon else _lost_demand(recording, law)  # a forecast has its own warning
    if dispersion is None:
        dispersion = _dispersion(
            recording, law, interval if weekly or horizon else dt or interval, notes
        )

    span: Literal["recorded", "typical_week", "forecast"]
    arrivals: Piecewise
    rate_cv: float | FloatArray
    common = recording, law, interval, dt, notes
    if horizon:
        span = "forecast"
        arrivals, edges, rate_cv, initial = coming_days(
            *common, horizon=horizon, dispersion=dispersion, holidays=holidays, sampled=sampled
        )
    elif weekly:
        span, initial = "typical_week", None
        arrivals, edges, rate_cv = typical_week(*common, dispersion=dispersion, holidays=holidays)
    else:
        span, rate_cv = "recorded", 0.0
        arrivals, edges = recorded_days(recording, interval, dt)
        initial = _present_at_start(recording, law, interval, notes) if find_initial else None
    workload = arrivals
    if origin in ("stays", "handling_time"):
        workload = weighted_by_work(
            arrivals, recording, law, interval, notes, weekly=span != "recorded"
        )
    return Source(
        recording,
        span,
        law,
        origin,
        interval,
        edges,
        arrivals,
        workload,
        dispersion,
        rate_cv,
        initial,
    )


def measured_patience(recording: Recording, notes: list[Note]) -> float | None:
    """Return the mean patience that a log's own abandonment shows, if it shows any."""
    if recording.abandoned is None or not recording.abandoned.any():
        return None
    if mean := recording.mean_patience:
        text = (
            f"Those who gave up imply a mean patience of {format_duration(mean)}; "
            "`patience=inf` plans for nobody giving up."
        )
    else:
        text = (
            "The log does not show how long those who gave up had waited, so the plan is for "
            "nobody giving up, which is cautious; `patience=` or a `wait=` column changes that."
        )
    notes.append(Note("inferred", "patience", text))
    return mean or None


def _dispersion(recording: Recording, law: Law, level_for: float, notes: list[Note]) -> float:
    if (dispersion := measure_dispersion(recording, level_for, law.mean)) > 1:
        text = (
            f"Arrivals come in bursts: their counts have {dispersion:.3g} times the Poisson "
            "variance. The plan allows for that; `dispersion=1` would ignore it."
        )
        notes.append(Note("inferred", "bursts", text))
    return dispersion


def _default_interval(recording: Recording) -> float:
    """Return half an hour, unless the data is coarser or too short to fill a dozen."""
    finest, span = recording.resolution, recording.stop - recording.start
    length = next((length for length in _INTERVALS if 12 * length <= span), _INTERVALS[-1])
    return finest * math.ceil(length / finest - 1e-9) if finest else length


def _caveats(recording: Recording, law: Law, finest: float) -> Iterator[Note]:
    """Say what a plan in steps of ``finest`` takes for granted about the recording."""
    if len(recording.groups) > 1:
        text = "The groups are planned as one pool; `where=` plans any of them alone."
        yield Note("warning", "groups", text)
    if (step := recording.resolution) > max(HOUR, law.mean):
        totals = "daily totals" if step == DAY else f"totals for each {format_duration(step)}"
        text = (
            f"The file has only {totals}, which cannot say how many servers the busiest hour "
            "needs. The plan is for arrivals spread evenly, round the clock, so it has too few at "
            "the peak; export the arrivals by the hour or finer."
        )
        yield Note("warning", "resolution", text)
    if recording.kind == "events" and finest < recording.resolution:
        text = (
            f"The starts come in steps of {format_duration(recording.resolution)}, and are taken "
            "as exact; if they were rounded, use intervals at least that long."
        )
        yield Note("warning", "rounding", text)


def _lost_demand(recording: Recording, law: Law) -> Iterator[Note]:
    """Warn if rows with no end are a material share of the log, or may be of its last week."""
    lost = sum(n.rows for n in recording.notes if (n.kind, n.topic) == ("set_aside", "missing_end"))
    if not lost:
        return
    rate = recording.total / max(recording.stop - recording.start, law.mean)
    still_present = min(lost, rate * law.mean)
    if max(lost / recording.total, still_present / (rate * WEEK)) > _MATERIAL:
        text = (
            f"The plan lacks the demand of {counted(lost, 'row')} with no end, so it may have too "
            "few servers. If those customers are still present, `missing_end='censor'` keeps them."
        )
        yield Note("warning", "missing_end", text)


def _find_law(
    recording: Recording,
    given: Law | None,
    interval: float,
    sampled: Sampled | None,
    notes: list[Note],
) -> ServiceLaw:
    if given is not None:
        return ServiceLaw(given, "given")
    needs_grid = recording.interval or sampled
    grid = (
        make_grid(recording, recording.interval or interval, sampled, notes) if needs_grid else None
    )
    if (found := find_law(recording, grid, None, notes)) is None:
        raise ValueError(
            "the file does not say how long service takes; give a law. On the command line, "
            "write it as in --service lognormal:mean=4min,scv=2"
        )
    return found


def _present_at_start(
    recording: Recording, law: Law, interval: float, notes: list[Note]
) -> int | None:
    """Return the number that the recording shows at its start, or None to open empty."""
    if recording.initial_ages is not None and recording.initial_ages.size:
        return recording.initial_ages.size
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
