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
    """

    omega: FloatArray
    power: FloatArray
    noise_floor: float

    def __repr__(self) -> str:
        return f"<Spectrum at {self.omega.size:,} frequencies, noise floor {self.noise_floor:g}>"

    @property
    def period(self) -> FloatArray:
        """The length of a cycle at each frequency."""
        return 2 * np.pi / self.omega


def periodogram(trace: Trace, *, observed: ArrayLike | None = None) -> Spectrum:
    """Return ``|Σ (n[k] − n̄) exp(−jωk dt)|² / T`` for the counts n over the observed time T.

    It has the finest resolution that the span allows, and each value is as uncertain as it is
    large. ``observed`` is False for each bin whose count is not known.
    """
    counts, seen = observed_counts(trace, observed, min_bins=2)
    return _average_segments(counts, seen, np.ones(counts.size), trace.dt)


def welch(
    trace: Trace, *, segment: Duration | None = None, observed: ArrayLike | None = None
) -> Spectrum:
    """Return the average periodogram of half-overlapping, Hann-tapered segments.

    Shorter segments give a smoother estimate with less resolution. The default is a quarter of the
    span. ``observed`` is False for each bin whose count is not known.
    """
    counts, seen = observed_counts(trace, observed, min_bins=2)
    if segment is None:
        bins = max(counts.size // 4, 2)
    elif not 2 <= (bins := round(as_duration("segment", segment) / trace.dt)) <= counts.size:
        raise ValueError(
            f"segment={segment!r} is {bins} bins, but must be from 2 to the trace's {counts.size}"
        )
    return _average_segments(counts, seen, hann(bins), trace.dt)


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
