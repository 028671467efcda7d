"""How the cycles in an arrival rate change over a log."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import Duration, FloatArray
from spectra.estimates.inputs import observed_counts
from spectra.estimates.spectrum import hann, segment_bins
from spectra.signals import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OVERLAP = 4
"""The number of segments that each bin lies in."""


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """The power spectral density of a trace's rate in successive segments, scaled as `Spectrum`.

    Attributes:
        time: The middle of each segment.
        omega: Frequencies in radians per unit of time, increasing, without zero.
        power: The density, with shape (frequencies, segments). It is NaN in a segment that was
            mostly not observed.
        noise_floor: The density of Poisson noise in each segment, which is its mean rate.
        timezone: The trace's zone.

    Examples:
        >>> spectra.spectrogram(spectra.Trace([4, 2, 0, 2] * 8, 1), segment=16)
        <Spectrogram: 5 segments of 16, periods from 2 to 16>
    """

    time: FloatArray
    omega: FloatArray
    power: FloatArray
    noise_floor: FloatArray
    timezone: tzinfo | None

    def __repr__(self) -> str:
        longest, shortest = self.period[[0, -1]]
        periods = f"periods from {shortest:.6g} to {longest:.6g}"
        return f"<Spectrogram: {self.time.size:,} segments of {longest:.6g}, {periods}>"

    @property
    def period(self) -> FloatArray:
        """The length of a cycle at each frequency."""
        return 2 * np.pi / self.omega

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the power, as a multiple of Poisson noise, against time and period.

        Args:
            ax: The axes to draw on; by default, those of a new figure.

        Returns:
            The axes.

        Examples:
            >>> spectra.spectrogram(spectra.Trace([4, 2, 0, 2] * 32, 1)).plot().get_ylabel()
            'period'
        """
        from spectra.plots import plot_spectrogram

        ratio = self.power / np.where(self.noise_floor > 0, self.noise_floor, np.nan)
        return plot_spectrogram(self.time, self.period, ratio, self.timezone, ax)


def spectrogram(
    trace: Trace, *, segment: Duration | None = None, observed: ArrayLike | None = None
) -> Spectrogram:
    """Return the spectrum of overlapping, Hann-tapered segments, to show cycles come and go.

    Each segment's own mean is taken out first. Only segments that lie within the trace are used.

    Args:
        trace: The measured arrivals.
        segment: The length of a segment; by default an eighth of the span. A cycle shows clearly
            if it repeats three times or more in a segment.
        observed: False for each bin whose count is not known.

    Returns:
        The density at each frequency and time, in arrivals per unit of time.

    Examples:
        >>> k = np.arange(480)
        >>> counts = 50 + 20 * np.cos(2 * np.pi * k / np.where(k < 240, 24, 8))
        >>> result = spectra.spectrogram(spectra.Trace.from_counts(counts, 1), segment=96)
        >>> result.period[result.power.argmax(axis=0)][[0, -1]].round()
        array([24.,  8.])
    """
    counts, seen = observed_counts(trace, observed, min_bins=2)
    bins = segment_bins(trace, segment, default=counts.size // 8)
    taper, hop = hann(bins), max(bins // _OVERLAP, 1)
    segments = (counts.size - bins) // hop + 1

    def transform(values: FloatArray, window: FloatArray) -> FloatArray:
        stft = scipy.signal.ShortTimeFFT(window, hop, 1 / trace.dt)
        return stft.stft(values, 0, segments, k_offset=stft.m_num_mid)

    # The transform is linear, so a mean over the observed bins can be taken out afterwards.
    arrivals, coverage = transform(counts, taper), transform(seen.astype(float), taper)
    is_known = coverage[0].real > taper.sum() / 2
    level = arrivals[0].real / np.where(is_known, coverage[0].real, np.nan)
    energy = np.where(is_known, transform(seen.astype(float), taper**2)[0].real, np.nan)
    power = np.abs(arrivals[1:] - level * coverage[1:]) ** 2 / (trace.dt * energy)
    time = trace.start + trace.dt * (hop * np.arange(segments) + bins / 2)
    omega = 2 * np.pi * np.fft.rfftfreq(bins, trace.dt)[1:]
    time, omega, power, floor = map(checks.read_only, (time, omega, power, level / trace.dt))
    return Spectrogram(time, omega, power, floor, trace.timezone)
