"""The frequency response from arrivals to the number present, measured with no model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import ComplexArray, Duration, FloatArray
from spectra.core.units import as_duration
from spectra.estimates.binning import unbin
from spectra.estimates.inputs import observed_counts
from spectra.signals import Trace

if TYPE_CHECKING:
    from control import FrequencyResponseData

MIN_BINS = 64
"""The shortest trace whose response can be measured."""

_BINS_PER_PERIOD = 4
_MIN_CYCLES = 3
_MIN_REACH = 7
"""The fewest Fourier frequencies on each side of the one measured."""


@dataclass(frozen=True, eq=False)
class MeasuredResponse:
    """An estimate of H(jω) at each frequency, with its uncertainty.

    Attributes:
        omega: Frequencies in radians per unit of time, increasing.
        response: The complex estimates, in units of time.
        coherence: The share of the occupancy's power near each frequency that arrivals explain.
        margin: The half-width of a confidence interval for ``response`` along any one direction.
        confidence: The probability that an interval holds the true value.

    Examples:
        >>> counts = np.random.default_rng(0).poisson(50, 2000)
        >>> present = np.convolve(counts, np.ones(4))[:2000]  # each stays for four bins
        >>> measured = spectra.measure_response(spectra.Trace(counts, 1), present, periods=[200])
        >>> measured.gain.round(1), (measured.phase / -measured.omega).round(1)
        (array([4.]), array([2.]))
    """

    omega: FloatArray
    response: ComplexArray
    coherence: FloatArray
    margin: FloatArray
    confidence: float

    def __repr__(self) -> str:
        slow, fast = (f"{self.gain[i]:.3g} at period {self.period[i]:.6g}" for i in (0, -1))
        return f"<MeasuredResponse: gain {slow}{f' to {fast}' * (self.omega.size > 1)}>"

    @property
    def period(self) -> FloatArray:
        """The length of a cycle at each frequency."""
        return 2 * np.pi / self.omega

    @property
    def gain(self) -> FloatArray:
        """``|H(jω)|``."""
        return np.abs(self.response)

    @property
    def phase(self) -> FloatArray:
        """The phase in radians, centred on the range from −π to 0 that a queue keeps to."""
        return np.angle(1j * self.response) - np.pi / 2

    @property
    def gain_band(self) -> FloatArray:
        """The ends of each gain's confidence interval, in two rows."""
        return np.stack([np.maximum(self.gain - self.margin, 0), self.gain + self.margin])

    @property
    def phase_band(self) -> FloatArray:
        """The same for the phase. It is a whole turn wide where the gain may be zero."""
        sine = self.margin / np.maximum(self.gain, np.finfo(float).tiny + self.margin)
        spread = np.where(self.gain > self.margin, np.arcsin(sine), np.pi)
        return np.stack([self.phase - spread, self.phase + spread])

    def to_control(self) -> "FrequencyResponseData":
        """Return the estimates as frequency response data, which ``control.bode_plot`` draws.

        Examples:
            >>> counts = np.random.default_rng(0).poisson(50, 200)
            >>> spectra.measure_response(spectra.Trace(counts, 1), counts).to_control().name
            'measured'
        """
        import control

        return control.FrequencyResponseData(self.response, self.omega, name="measured")


class _Local(NamedTuple):
    ratio: complex
    error: float
    freedom: int
    coherence: float
    input_power: float


def measure_response(
    arrivals: Trace,
    occupancy: ArrayLike,
    *,
    average: bool = False,
    periods: Iterable[Duration] | None = None,
    confidence: float = 0.9,
) -> MeasuredResponse:
    """Estimate H(jω) from arrivals and the number counted present.

    Near each frequency the occupancy's Fourier transform is fitted as ``Y = H X + T``, with H and
    T quadratic in ω (the local polynomial method). T takes up leakage and those present at the
    start. The delay, smoothing and aliasing of the bins are then taken out.

    Args:
        arrivals: The arrivals in each bin.
        occupancy: The number present at the right edge of each bin.
        average: Whether ``occupancy`` is the average over each bin instead.
        periods: Where to measure, from four bins to a third of the span. By default, at three
            periods in each octave of that range.
        confidence: The coverage of the bands.

    Returns:
        H(jω) in units of time at each period, longest first, with confidence bands and coherence.

    Examples:
        >>> counts = np.random.default_rng(0).poisson(50, 2000)
        >>> present = np.convolve(counts, np.ones(4))[:2000]  # each stays for four bins
        >>> spectra.measure_response(spectra.Trace(counts, 1), present, periods=[200])
        <MeasuredResponse: gain 4 at period 200>
    """
    counts, _ = observed_counts(arrivals, None, min_bins=MIN_BINS)
    present = checks.finite_array("occupancy", occupancy)
    if present.shape != counts.shape:
        raise ValueError(
            f"occupancy has shape {present.shape}, but arrivals has {counts.size} bins"
        )
    if np.ptp(counts) == 0 or not present.mean() > 0:
        raise ValueError("arrivals must vary and occupancy be positive for a response to show")
    confidence = checks.probability("confidence", confidence)
    dt, span = arrivals.dt, arrivals.dt * counts.size
    omega = 2 * np.pi / _periods(periods, *measurable(arrivals))

    x, y = np.fft.rfft(counts / dt), np.fft.rfft(present)
    dc_gain = float(y[0].real / x[0].real)
    centres = omega * span / (2 * np.pi)
    # H turns on a scale of one over the stay, and must look quadratic across the frequencies used.
    reaches = np.maximum(np.minimum(centres / 4, span / (2 * np.pi * dc_gain) / 3), _MIN_REACH)
    fits = [_fit_near(x, y, *where) for where in zip(centres, reaches, strict=True)]
    ratio, error, freedom, coherence, power = map(np.array, zip(*fits, strict=True))

    noise = np.median(np.abs(x[x.size // 2 :]) ** 2) / np.log(2)
    signal = power > noise * (1 + 4 / np.sqrt(2 * reaches))  # beyond the scatter of white noise
    white = np.where(signal, noise / power, 1.0)
    response, scale, doubt = unbin(ratio, omega, dt, dc_gain, white, average=average)
    margin = np.hypot(scipy.special.stdtrit(freedom, (1 + confidence) / 2) * scale * error, doubt)
    omega, response, coherence, margin = map(checks.read_only, (omega, response, coherence, margin))
    return MeasuredResponse(omega, response, coherence, margin, confidence)


def measurable(arrivals: Trace) -> tuple[float, float]:
    """Return the shortest and the longest period at which a response can be measured."""
    return _BINS_PER_PERIOD * arrivals.dt, len(arrivals) * arrivals.dt / _MIN_CYCLES


def _periods(periods: Iterable[Duration] | None, shortest: float, longest: float) -> FloatArray:
    if periods is None:
        return np.geomspace(longest, shortest, round(3 * np.log2(longest / shortest)) + 1)
    lengths = np.array([as_duration("periods", period) for period in periods])
    inside = (lengths >= shortest * (1 - 1e-9)) & (lengths <= longest * (1 + 1e-9))
    rule = f"these arrivals show only periods from {shortest:g} to {longest:g}"
    checks.require_each("periods", checks.vector("periods", lengths), inside, rule)
    return np.unique(lengths)[::-1]


def _fit_near(x: ComplexArray, y: ComplexArray, centre: float, reach: float) -> _Local:
    """Least squares over the Fourier frequencies within ``reach`` of ``centre``, in their units."""
    first = max(round(centre - reach), 1)
    k = np.arange(first, first + 2 * round(reach) + 1)
    powers = ((k - centre) / reach)[:, None] ** np.arange(3)
    size = float(np.sqrt(np.mean(np.abs(x[k]) ** 2))) + 1e-12 * abs(x[0])
    columns = np.hstack([x[k, None] / size * powers, powers])
    # The slight ridge leaves a frequency that the arrivals lack with a vast error, not with none.
    inverse = np.linalg.inv(columns.conj().T @ columns + 1e-12 * np.eye(6))
    coefficients = inverse @ (columns.conj().T @ y[k])
    spare = k.size - 6
    noise = float(np.sum(np.abs(y[k] - columns @ coefficients) ** 2)) / spare
    total = float(np.mean(np.abs(y[k]) ** 2))
    error = float(np.sqrt(noise * abs(inverse[0, 0]) / 2)) / size
    coherence = max(1 - noise / total, 0.0) if total else 0.0
    return _Local(coefficients[0] / size, error, 2 * spare, coherence, size**2)
