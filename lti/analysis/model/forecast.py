"""The arrivals that the fitting data alone would lead one to expect."""

from typing import NamedTuple

import numpy as np

from lti.recordings.grid import Grid
from spectra.core.types import FloatArray
from spectra.estimates import Profile, fit_profile
from spectra.signals import Trace


class Forecast(NamedTuple):
    """Rates for every bin of a grid.

    Attributes:
        ahead: The arrivals that happened up to the split, and their profile from then on.
        rehearsed: Each half of the fitting bins as the other half's profile predicts it, so that
            its errors are those of a forecast. If a half is too short to show the whole pattern,
            the profile of both stands in.
    """

    ahead: FloatArray
    rehearsed: FloatArray


def forecast_arrivals(grid: Grid) -> Forecast:
    """Fit the profile before the split, which must have some arrivals, and carry it on."""
    trace, split = grid.arrivals, grid.split
    profile = _fit(grid, slice(0, split))
    rehearsed = _rates(profile, trace).copy()
    ahead = np.r_[trace.rate[:split], rehearsed[split:]]
    halves = slice(0, split // 2), slice(split // 2, split)
    if split // 2 * trace.dt >= profile.periods.max(initial=0):
        for fitted, predicted in (halves, halves[::-1]):
            if trace.rate[fitted].any():
                rehearsed[predicted] = _rates(_fit(grid, fitted), trace)[predicted]
    return Forecast(ahead, rehearsed)


def _fit(grid: Grid, bins: slice) -> Profile:
    whole, observed = grid.arrivals, grid.observed[bins]
    part = Trace(whole.rate[bins], whole.dt, start=whole.edges[bins.start], timezone=whole.timezone)
    return fit_profile(part, observed=observed if part.rate[observed].any() else None)


def _rates(profile: Profile, trace: Trace) -> FloatArray:
    return profile.trace(trace.dt, start=trace.start, stop=trace.stop).rate
