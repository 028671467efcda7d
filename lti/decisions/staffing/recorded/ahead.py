"""The arrivals of the coming days, with the uncertainty of their forecast."""

import math

import numpy as np

from lti.decisions.staffing.intervals import even_edges
from lti.decisions.staffing.recorded.week import closed_bins
from lti.fitting.identification.readings import Sampled
from lti.forecasting import forecast
from lti.laws import Law
from spectra.core.calendar import advance, describe_time, floor_time
from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR
from spectra.estimates.days import Holidays
from spectra.reading import Note, Recording
from spectra.signals import Trace

_BINS = 4000
"""About the most bins forecast. Shorter intervals share a bin's rate."""


def coming_days(
    recording: Recording,
    law: Law,
    interval: float,
    step: float | None,
    notes: list[Note],
    *,
    horizon: float,
    dispersion: float,
    holidays: Holidays | None,
    sampled: Sampled | None,
) -> tuple[Trace, FloatArray, FloatArray, int]:
    """Return the rate, the edges, each interval's ``rate_cv``, and the number present at first.

    A horizon of whole days is planned from the next midnight, so that shifts have whole days.
    """
    zone, grain = recording.timezone, recording.resolution
    dt = step or interval / math.ceil(interval / HOUR) * math.ceil(
        horizon / min(interval, HOUR) / _BINS
    )
    dt = grain * max(round(dt / grain), 1) if grain else dt
    whole_days = zone and not horizon % DAY
    now = floor_time(recording.stop, dt if whole_days else max(dt, min(interval, DAY)), zone)
    first, last = now, now + horizon
    if whole_days:
        today = floor_time(now, DAY, zone)
        first, last = advance(today, DAY, (today < now) + np.array([0, horizon / DAY]), zone)
    try:
        ahead = forecast(
            recording, last - now, now=now, dt=dt, law=law, holidays=holidays, sampled=sampled
        )
    except ValueError as error:
        raise ValueError(str(error).replace("horizon=", "forecast=")) from None
    notes += [note for note in ahead.notes if note not in notes]
    closed = closed_bins(recording.arrivals(dt), ahead.arrivals)
    trace = ahead.arrivals.with_rate(ahead.arrivals.rate * ~closed)
    edges = even_edges(first, last, interval, zone)
    # Scatter that the plan does not treat as bursts is uncertainty in the rate.
    scatter = max(ahead.dispersion - dispersion, 0) / trace.counts.clip(1)
    weighted = trace.with_rate(trace.rate * (ahead.rate_cv**2 + scatter))
    squares, counts = (each.integral(edges[:-1], edges[1:]) for each in (weighted, trace))
    if not counts.any():
        text = (
            f"No arrivals are expected from {describe_time(first, zone)} to "
            f"{describe_time(last, zone)}; a longer `forecast=` reaches the next opening."
        )
        notes.append(Note("warning", "closed", text))
    present = np.interp(first, np.r_[now, ahead.time - dt / 2], np.r_[ahead.present, ahead.mean])
    rate_cv = np.sqrt(squares.clip(0) / counts.clip(1e-12))
    return trace.between(first, trace.stop), edges, rate_cv, round(float(present))
