"""The arrivals of the recorded days, as they happened."""

import math

import numpy as np

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR
from spectra.estimates import fit_profile
from spectra.reading import Recording
from spectra.signals import Trace


def recorded_days(
    recording: Recording, interval: float, step: float | None
) -> tuple[Trace, FloatArray]:
    """Return the rate and the edges of the intervals.

    By default the rate is level within an interval of up to an hour, and follows the fitted pattern
    within a longer one. Finer counts hold sampling noise, which the queue's own randomness would
    count a second time.
    """
    coarse = recording.arrivals(interval)
    if step is not None:
        return recording.arrivals(step), coarse.edges
    is_long = interval > max(HOUR, recording.resolution)
    if recording.interval and not interval % recording.interval:
        dt = recording.interval
    elif is_long:
        dt = interval / math.ceil(interval / max(HOUR, recording.resolution))
    else:
        return coarse, coarse.edges
    # An interval that the table covers only in part has all its arrivals in that part.
    fine, observed = recording.arrivals(dt), recording.observed(dt)
    shape = (observed | (fine.rate > 0)) * (_pattern(fine, observed) if is_long else 1.0)
    owner = coarse.edges.searchsorted(fine.edges[:-1] + dt / 2) - 1
    shares = shape / np.maximum(np.bincount(owner, shape), 1e-300)[owner]
    return fine.with_rate(coarse.counts[owner] * shares / fine.widths), coarse.edges


def _pattern(trace: Trace, observed: BoolArray) -> FloatArray:
    """The fitted rate in each bin, or the counted one where the trace is too short to fit."""
    if trace.stop - trace.start < DAY or not trace.rate[observed].any():
        return trace.rate
    profile = fit_profile(trace, observed=observed)
    return profile.trace(trace.dt, start=trace.start, stop=trace.stop).rate + 1e-9 * trace.rate
