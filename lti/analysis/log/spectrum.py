"""What the arrivals say by themselves, and the response measured against the count."""

from dataclasses import dataclass, replace

import numpy as np

from lti.analysis.log.stays import batch_size
from lti.recordings.grid import Grid, count_before_edges
from lti.text import calendar_period
from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, WEEK
from spectra.estimates import (
    Cycle,
    MeasuredResponse,
    Overdispersion,
    Profile,
    Spectrum,
    fit_profile,
    measure_response,
    overdispersion,
    significant_periods,
    welch,
)
from spectra.estimates.days import Holidays
from spectra.estimates.transfer import MIN_BINS, measurable
from spectra.reading import Recording
from spectra.signals import Trace

_FEWEST_ARRIVALS, _FEWEST_BINS = 30, 16
_MOST_MISSING = 0.02
_MOST_CYCLES, _MOST_STAMPS = 20, 100_000


@dataclass(frozen=True, eq=False)
class ArrivalSpectrum:
    """The pattern of the arrivals.

    Attributes:
        profile: The fitted daily and weekly pattern, with its trend and special days.
        spectrum: Welch's estimate.
        cycles: Up to 20 significant periods, strongest first.
        overdispersion: The scatter around the profile, in windows about as long as a stay.
    """

    profile: Profile
    spectrum: Spectrum
    cycles: tuple[Cycle, ...]
    overdispersion: Overdispersion

    def __repr__(self) -> str:
        index = self.overdispersion.index
        return f"<ArrivalSpectrum: {len(self.cycles)} cycles, index of dispersion {index:.3g}>"


def find_spectrum(
    recording: Recording, grid: Grid, mean_stay: float | None, holidays: Holidays
) -> ArrivalSpectrum | None:
    """Return the pattern of the arrivals, or None if they are too few to have one."""
    trace, observed = grid.arrivals, grid.observed
    if trace.dt < recording.resolution:  # finer bins would show the stamps' rounding as a cycle
        trace = recording.arrivals(recording.resolution)
        observed = recording.observed(recording.resolution)
    batch = batch_size(recording)
    if trace.counts[observed].sum() < _FEWEST_ARRIVALS * batch or observed.sum() < _FEWEST_BINS:
        return None
    profile = fit_profile(trace, observed=observed, holidays=holidays)
    # Hours that are absent in every cycle are closed, and their emptiness is part of the pattern.
    known = observed | (profile(trace.edges[1:] - trace.widths / 2) == 0)
    span = trace.stop - trace.start
    window = min(mean_stay or HOUR, span / 30)
    found = significant_periods(trace, observed=known)[:_MOST_CYCLES]
    cycles = tuple(cycle for cycle in found if not _is_alias(cycle, recording, trace))
    if any(calendar_period(cycle.period, span) == DAY for cycle in cycles):
        cycles = tuple(_of_week(cycle, span / WEEK) for cycle in cycles)
    spectrum = welch(trace, segment=span / 2, observed=known)
    # Rows of many customers each add more noise, even if the rows themselves are Poisson.
    batches, expected = trace.with_rate(trace.rate / batch), profile if batch == 1 else None
    return ArrivalSpectrum(
        profile,
        replace(spectrum, noise_floor=batch * spectrum.noise_floor),
        cycles,
        overdispersion(batches, expected, window=window, observed=observed),
    )


def _is_alias(cycle: Cycle, recording: Recording, trace: Trace) -> bool:
    """Whether the stamps lack a cycle that the bins show: a batch every 3 s beats with 2 s bins."""
    if (times := recording.arrival_times) is None:
        return False
    span = trace.stop - trace.start
    t = times[:: times.size // _MOST_STAMPS + 1] - trace.start
    t = t[(t >= 0) & (t < span)]
    taper = np.sin(np.pi * t / span) ** 2
    line = abs(taper @ np.exp(2j * np.pi * t / cycle.period)) + 2 * np.linalg.norm(taper)
    return bool(4 * line / t.size * trace.average < cycle.amplitude / 2)


def _of_week(cycle: Cycle, weeks: float) -> Cycle:
    """Weekends that differ from weekdays put lines such as 28 h beside the day's own."""
    multiple = WEEK / (cycle.harmonic_of or cycle.period)
    nearest = round(multiple)
    beside = nearest > 1 and nearest % 7 and abs(multiple - nearest) * weeks < 0.35
    if beside and weeks >= 2:
        return replace(cycle, harmonic_of=WEEK)
    return cycle


def find_response(
    recording: Recording, grid: Grid, spectrum: ArrivalSpectrum | None
) -> MeasuredResponse | None:
    """Measure H(jω) at three periods an octave, if the data allows.

    A day is among them, and so are the arrivals' main cycles, where the measure is sharpest.
    """
    trace, counted = grid.arrivals, grid.counted
    if counted is None or len(trace) < MIN_BINS or trace.counts.sum() < _FEWEST_ARRIVALS:
        return None
    if recording.kind == "events" and not grid.jittered:
        counted = count_before_edges(recording, trace)
    missing = np.isnan(counted)
    if missing.mean() > _MOST_MISSING or not np.ptp(trace.rate) or not counted[~missing].any():
        return None
    shortest, longest = measurable(trace)
    shortest = max(shortest, 4 * recording.resolution)
    steps = np.arange(
        np.ceil(3 * np.log2(shortest / DAY)), np.floor(3 * np.log2(longest / DAY)) + 1
    )
    if not steps.size:
        return None
    periods = DAY * 2 ** (steps / 3)
    for cycle in spectrum.cycles[::-1] if spectrum else ():
        if cycle.harmonic_of is None and shortest <= cycle.period <= longest:
            period = calendar_period(cycle.period, trace.stop - trace.start)
            nearest = np.abs(np.log(periods / period)).argmin()
            if periods[nearest] != DAY:
                periods[nearest] = np.clip(period, shortest, longest)
    return measure_response(
        trace, _interpolate_gaps(counted), average=grid.average, periods=periods
    )


def _interpolate_gaps(values: FloatArray) -> FloatArray:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(values.size), known, values[known])
