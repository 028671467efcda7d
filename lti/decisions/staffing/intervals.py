"""Turn what the user gave into a rate and the edges of the intervals."""

import math
from datetime import tzinfo

import numpy as np

from lti.laws import Law
from lti.queues.markov.dates import dated_edges, require_dated, require_dated_records
from spectra.core import checks
from spectra.core.calendar import bin_edges
from spectra.core.types import Duration, FloatArray, Times
from spectra.core.units import WEEK, as_duration, as_times, format_duration, timezone_of
from spectra.estimates import Profile
from spectra.signals import Piecewise, Signal, SignalLike, as_signal
from spectra.signals.bins import check_bins

MAX_INTERVALS = 1_000_000

_PROFILE_STEPS = 6
"""The fewest steps into which a fitted profile is cut, within an interval or its shortest wave."""

_FINEST = 20_160
"""The steps in a cycle beyond which a profile has no more detail."""


def rate_and_edges(
    arrivals: SignalLike | Profile,
    law: Law,
    edges: Times | None,
    interval: Duration | None,
    start: float | None,
) -> tuple[Signal, FloatArray]:
    """Return the arrivals as a signal, and the edges given, or those that suit the arrivals."""
    if edges is not None and interval is not None:
        raise ValueError(f"edges and interval={interval!r} are both given; give only one of them")
    length = None if interval is None else as_duration("interval", interval)
    zone = timezone_of(arrivals, edges)
    cuts = None if edges is None else checks.increasing("edges", as_times("edges", edges, zone))
    if isinstance(arrivals, Profile):
        rate = _from_profile(arrivals, law, cuts, length)
    else:
        rate = as_signal(arrivals, "arrivals")
    if any(isinstance(part, Piecewise) and part.values.ndim > 1 for _, part in rate.parts):
        raise ValueError(f"arrivals={rate!r} holds several traces; plan each in turn")
    if cuts is not None and timezone_of(edges):
        require_dated_records("arrivals", rate, cuts)
    if cuts is None:
        cuts = _own_edges(rate, length or law.mean, start)
        cuts = cuts if length is None else even_edges(cuts[0], cuts[-1], length, zone)
    require_dated("edges", cuts, dated_edges([rate]))
    if start is not None and start > cuts[0]:
        raise ValueError(
            f"start={start:.12g} is after the first edge, {cuts[0]:.12g}; begin the edges there"
        )
    return rate, checks.read_only(np.array(cuts))


def _from_profile(
    profile: Profile, law: Law, edges: FloatArray | None, length: float | None
) -> Signal:
    """One cycle of the pattern, repeating; or the pattern over the edges and the stays before."""
    if edges is not None:
        shortest, span = np.diff(edges).min(), edges[-1] - edges[0]
        lead = min(law.truncation_point(1e-6), 1000 * law.mean)
        steps = _steps(profile, shortest)
        dt = shortest / max(min(steps, MAX_INTERVALS * shortest // (span + lead)), 1)
        return profile.trace(dt, start=edges[0] - dt * math.ceil(lead / dt), stop=edges[-1])
    if length is None:
        raise ValueError("interval is needed for a fitted profile, as in interval='30min'")
    weekly = math.isclose(WEEK / profile.period, round(WEEK / profile.period))
    period = WEEK if weekly and profile.timezone else profile.period
    if not math.isclose(period / length, round(period / length)):
        write = format_duration if profile.timezone else "{:g}".format
        raise ValueError(f"interval={write(length)} must divide the cycle of {write(period)}")
    check_bins(
        period, length, limit=MAX_INTERVALS, noun="intervals", seconds=bool(profile.timezone)
    )
    dt = length / _steps(profile, length) if length > period / _FINEST else period / _FINEST
    cycle = profile.typical_week(dt) if period == WEEK else profile.trace(dt, start=0, stop=period)
    return Piecewise(cycle.edges, cycle.rate, periodic=True, timezone=cycle.timezone)


def _steps(profile: Profile, length: float) -> int:
    steps = _PROFILE_STEPS * math.ceil(length / profile.periods.min(initial=length))
    return min(steps, math.ceil(_FINEST * length / profile.period))


def _own_edges(rate: Signal, length: float, start: float | None) -> FloatArray:
    """The edges of a listed rate, the ends of one cycle, or one interval of a constant."""
    listed = [part for _, part in rate.parts if isinstance(part, Piecewise)]
    listed = [part for part in listed if not part.period] or listed
    edges = np.unique(np.concatenate([np.empty(0), *(part.edges for part in listed)]))
    if edges.size and np.isfinite(edges).all():
        if start is not None and edges[0] < start < edges[-1]:
            return np.r_[start, edges[edges > start]]
        return edges
    if rate.period is None or (rate.period == 0 and start is not None):
        raise ValueError(f"edges is needed: {rate!r} has no natural range of times")
    return (start or 0.0) + np.array([0, rate.period or length])


def even_edges(first: float, last: float, length: float, timezone: tzinfo | None) -> FloatArray:
    """Return intervals of one length, but for a shorter last one. Whole days are local ones."""
    check_bins(last - first, length, limit=MAX_INTERVALS, noun="intervals", seconds=bool(timezone))
    return np.r_[bin_edges(first, last - 1e-6 * length, length, timezone)[:-1], last]
