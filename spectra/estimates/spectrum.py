"""The power spectrum of an arrival rate, beside that of Poisson noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import BoolArray, Duration, FloatArray
from spectra.core.units import as_duration
from spectra.estimates.inputs import observed_counts
from spectra.signals import Trace


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The power spectral density of a trace's rate.

    The density is two-sided, so that Poisson arrivals at any rate, steady or not, add their mean
    rate at every frequency. Power above that floor is structure in the rate itself.

    Attributes:
        omega: Frequencies in radians per unit of time, increasing, without zero.
        power: The density at each frequency, in arrivals per unit of time.
        noise_floor: The density of Poisson noise, which is the mean rate.

    Examples:
        >>> counts = np.random.default_rng(0).poisson(5, 4000)
        >>> spectrum = spectra.welch(spectra.Trace.from_counts(counts, 1))
        >>> round(spectrum.noise_floor), round(spectrum.power.mean())
        (5, 5)
    """

    omega: FloatArray
    power: FloatArray
    noise_floor: float

    def __repr__(self) -> str:
        peak = f"peak {self.power.max():.3g} at period {self.period[self.power.argmax()]:.6g}"
        return f"<Spectrum: {peak}, noise floor {self.noise_floor:.3g}>"

    @property
    def period(self) -> FloatArray:
        """The length of a cycle at each frequency."""
        return 2 * np.pi / self.omega


def periodogram(trace: Trace, *, observed: ArrayLike | None = None) -> Spectrum:
    """Return ``|Σ (n[k] − n̄) exp(−jωk dt)|² / T`` for the counts n over the observed time T.

    It has the finest resolution that the span allows, and each value is as uncertain as it is
    large.

    Args:
        trace: The measured arrivals.
        observed: False for each bin whose count is not known.

    Returns:
        The density at every multiple of 2π / T up to the Nyquist frequency.

    Examples:
        >>> spectra.periodogram(spectra.Trace.from_counts([4, 2, 0, 2] * 8, 1))
        <Spectrum: peak 32 at period 4, noise floor 2>
    """
    counts, seen = observed_counts(trace, observed, min_bins=2)
    return _average_segments(counts, seen, np.ones(counts.size), trace.dt)


def welch(
    trace: Trace, *, segment: Duration | None = None, observed: ArrayLike | None = None
) -> Spectrum:
    """Return the average periodogram of half-overlapping, Hann-tapered segments.

    Args:
        trace: The measured arrivals.
        segment: The length of a segment; by default a quarter of the span. Shorter ones give a
            smoother estimate with less resolution.
        observed: False for each bin whose count is not known.

    Returns:
        The density at every multiple of 2π / segment up to the Nyquist frequency.

    Examples:
        >>> spectra.welch(spectra.Trace.from_counts([4, 2, 0, 2] * 8, 1), segment=12)
        <Spectrum: peak 8 at period 4, noise floor 2>
    """
    counts, seen = observed_counts(trace, observed, min_bins=2)
    bins = segment_bins(trace, segment, default=counts.size // 4)
    return _average_segments(counts, seen, hann(bins), trace.dt)


def segment_bins(trace: Trace, segment: Duration | None, *, default: int) -> int:
    """Return the number of a trace's bins in a segment."""
    if segment is None:
        return max(default, 2)
    if not 2 <= (bins := round(as_duration("segment", segment) / trace.dt)) <= len(trace):
        raise ValueError(
            f"segment={segment!r} is {bins} bins, but must be from 2 to the trace's {len(trace)}"
        )
    return bins


def hann(bins: int) -> FloatArray:
    """Return the Hann taper at the middle of each bin."""
    return np.sin(np.pi * (np.arange(bins) + 0.5) / bins) ** 2


def _average_segments(
    counts: FloatArray, seen: BoolArray, taper: FloatArray, dt: float
) -> Spectrum:
    level = counts.sum() / seen.sum()
    segments = -(-2 * counts.size // taper.size) - 1
    starts = np.linspace(0, counts.size - taper.size, segments).round().astype(int)
    windows = np.lib.stride_tricks.sliding_window_view
    weights = windows(seen, taper.size)[starts] * taper
    transforms = np.fft.rfft((windows(counts, taper.size)[starts] - level) * weights)[:, 1:]
    power = np.sum(np.abs(transforms) ** 2, axis=0) / (dt * np.sum(weights**2))
    omega = 2 * np.pi * np.fft.rfftfreq(taper.size, dt)[1:]
    return Spectrum(checks.read_only(omega), checks.read_only(power), float(level / dt))
