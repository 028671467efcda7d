"""The two forecasts of an analysis: of the day after the log, and of its test period."""

import math
from dataclasses import dataclass

import numpy as np

from lti.fitting.identification.readings import Sampled
from lti.forecasting import ArrivalForecast, Forecast, forecast, forecast_arrivals
from lti.laws import Law
from lti.recordings.grid import ROUND_BINS, Grid
from spectra.core.units import DAY, HOUR, WEEK
from spectra.estimates import Profile
from spectra.estimates.days import Holidays
from spectra.reading import Note, Recording

_MOST_BINS = 3000

_CLOSED = 0.2
"""A day with less than this share of the usual arrivals is not the one that a planner awaits."""


@dataclass(frozen=True)
class Forecaster:
    """`forecast` for one recording, with the options that the user gave to the analysis."""

    recording: Recording
    law: Law | None
    sampled: Sampled | None
    holidays: Holidays

    def ahead(
        self, profile: Profile, notes: list[Note], *, has_law: bool
    ) -> ArrivalForecast | None:
        """Forecast a day; or a week for daily data, or a quarter of a log too short for that."""
        recording = self.recording
        wanted = max(WEEK, 4 * recording.resolution)
        if recording.resolution < DAY:
            wanted = DAY * _days_to_cover(profile, recording.stop)
        span = recording.stop - recording.start
        shorter = float(ROUND_BINS[span / 4 >= ROUND_BINS].max(initial=0))
        horizon = wanted if 3 * wanted <= span else shorter
        if horizon <= recording.resolution:
            return None
        try:
            if has_law:
                return self._occupancy(horizon)
            return forecast_arrivals(recording, horizon, holidays=self.holidays)
        except ValueError as error:
            notes.append(Note("inferred", "forecast", f"There is no forecast: {error}."))
            return None

    def over_test_period(self, grid: Grid, notes: list[Note]) -> Forecast | None:
        """Forecast all that follows the split, in the grid's bins or a multiple of them."""
        trace = grid.arrivals
        bins = len(trace) - grid.split
        step = max(math.ceil(bins / _MOST_BINS), math.ceil(self.recording.resolution / trace.dt), 1)
        dt = step * trace.dt
        try:
            return self._occupancy(dt * (bins // step), float(trace.edges[grid.split]), dt)
        except ValueError as error:
            notes.append(Note("inferred", "forecast", f"The forecast is not tested: {error}."))
            return None

    def _occupancy(
        self, horizon: float, now: float | None = None, dt: float | None = None
    ) -> Forecast:
        return forecast(
            self.recording,
            horizon,
            now=now,
            dt=dt,
            law=self.law,
            sampled=self.sampled,
            holidays=self.holidays,
        )


def _days_to_cover(profile: Profile, now: float) -> int:
    """One day, or as many as reach past a closed weekend to a working day."""
    days = profile.trace(HOUR, start=now, stop=now + WEEK).counts.reshape(7, -1).sum(axis=1)
    return 1 + int(np.argmax(days >= _CLOSED * days.mean()))
