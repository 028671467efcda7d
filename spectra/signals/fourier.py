"""Sums of sinusoids."""

import math
from datetime import tzinfo

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import calendar, checks
from spectra.core.types import ComplexArray, Duration, FloatArray, Instant
from spectra.core.units import as_duration, as_instant, timezone_of
from spectra.numerics.resolve import EPS
from spectra.signals.algebra import as_signal, first_edge
from spectra.signals.base import Signal, SignalLike
from spectra.signals.function import Formula, Function


class FourierSeries(Formula):
    """The signal ``mean + Σ sin[k-1] sin(kωt) + cos[k-1] cos(kωt)``, where ω = 2π / period.

    Args:
        mean: The constant term.
        sin: The amplitudes of the sines, from the first harmonic up.
        cos: The amplitudes of the cosines.
        period: The length of one cycle. It is elapsed time, whatever the clocks do.
        dropped: The root mean square of the harmonics left out, if the series was cut from a
            longer one. `lti.InfiniteServer.truncation_error` bounds their effect.
        timezone: The local clock, on which a date with no offset is read.

    Examples:
        >>> float(spectra.FourierSeries(10, cos=[3, 1], period=24)(0))
        14.0
    """

    period: float

    def __init__(
        self,
        mean: float,
        *,
        sin: ArrayLike = (),
        cos: ArrayLike = (),
        period: Duration,
        dropped: float = 0.0,
        timezone: str | tzinfo | None = None,
    ) -> None:
        sines = checks.vector("sin", np.atleast_1d(checks.finite_array("sin", sin)), min_size=0)
        cosines = checks.vector("cos", np.atleast_1d(checks.finite_array("cos", cos)), min_size=0)
        count = max(sines.size, cosines.size)
        self.mean = checks.finite("mean", mean)
        self.sin = checks.read_only(np.r_[sines, np.zeros(count - sines.size)])
        self.cos = checks.read_only(np.r_[cosines, np.zeros(count - cosines.size)])
        self.period = as_duration("period", period)
        self.dropped = checks.non_negative("dropped", dropped)
        self.approximate = self.dropped > 0
        self.timezone = calendar.as_timezone(timezone)

    @staticmethod
    def from_phasors(
        mean: float, phasors: ArrayLike, *, period: Duration, dropped: float = 0.0
    ) -> "FourierSeries":
        """Return ``mean + Re Σ phasors[k-1] exp(jkωt)``. The other arguments are the class's.

        Examples:
            >>> spectra.FourierSeries.from_phasors(10, [3 - 4j], period=24).sin
            array([4.])
        """
        phasors = np.asarray(phasors, dtype=complex)
        return FourierSeries(
            mean, sin=-phasors.imag, cos=phasors.real, period=period, dropped=dropped
        )

    @staticmethod
    def from_function(
        function: SignalLike, *, period: Duration, harmonics: int, start: Instant | None = None
    ) -> "FourierSeries":
        """Expand one cycle of a function or a signal. Jumps are allowed.

        Args:
            function: A signal or a function of time.
            period: The length of the cycle.
            harmonics: How many to keep.
            start: Where the cycle begins. By default that is the first edge of a trace, or of any
                other signal that is dated or that begins and ends. Otherwise it is 0.

        Returns:
            A series in the function's own time, whose ``dropped`` measures what was left out.

        Examples:
            >>> day = spectra.Trace([0, 4, 8, 0], "6h", start="2024-03-04")
            >>> round(spectra.FourierSeries.from_function(day, period="1d", harmonics=3).mean, 9)
            3.0
        """
        signal, period = as_signal(function, "function"), as_duration("period", period)
        zone = timezone_of(signal, start)
        start = (first_edge(signal) or 0.0) if start is None else as_instant("start", start, zone)
        omegas = 2 * np.pi / period * np.arange(checks.whole("harmonics", harmonics) + 1)
        cycle = Function.of(signal).resolve(start, start + period)
        phasors = 2 * cycle.laplace(1j * omegas) / period
        mean = phasors[0].real / 2
        power = float(cycle.integrate(cycle, np.asarray(np.inf))) / period
        # Parseval's identity gives the power left over, but only to within rounding of the whole.
        left = max(power - mean**2 - np.sum(np.abs(phasors[1:]) ** 2) / 2, 8 * EPS * power)
        constant = FourierSeries(mean, period=period, timezone=zone)
        return constant.with_phasors(mean, phasors[1:], math.sqrt(left))

    @staticmethod
    def from_samples(
        values: ArrayLike, *, period: Duration, harmonics: int | None = None
    ) -> "FourierSeries":
        """Interpolate point samples. For averages over bins, give `from_function` a `Trace`.

        Args:
            values: The n samples, taken at ``k period / n`` for k = 0, 1, ...
            period: The length of the cycle.
            harmonics: How many to keep; by default all.

        Returns:
            A series that passes through the samples, if all harmonics are kept.

        Examples:
            >>> spectra.FourierSeries.from_samples([5, 3, 1, 3], period=24).cos
            array([2., 0.])
        """
        samples = checks.vector("values", checks.finite_array("values", values))
        spectrum = np.fft.rfft(samples) / samples.size
        phasors = 2 * spectrum[1:]
        if samples.size % 2 == 0:
            phasors[-1] /= 2
        kept = phasors.size if harmonics is None else checks.whole("harmonics", harmonics)
        if kept > phasors.size:
            raise ValueError(
                f"harmonics={kept} is more than the {phasors.size} that {samples.size} samples hold"
            )
        dropped = float(np.linalg.norm(phasors[kept:])) / math.sqrt(2)
        return FourierSeries.from_phasors(
            spectrum[0].real, phasors[:kept], period=period, dropped=dropped
        )

    def __repr__(self) -> str:
        return f"<FourierSeries: mean {self.mean:g}, period {self.period:g}, {self.sin.size} terms>"

    @property
    def omegas(self) -> FloatArray:
        """The frequency of each harmonic, in radians per unit of time."""
        return 2 * np.pi / self.period * np.arange(1, self.sin.size + 1)

    @property
    def phasors(self) -> ComplexArray:
        """The complex amplitude of each harmonic."""
        return self.cos - 1j * self.sin

    @property
    def bounds(self) -> tuple[float, float]:
        swing = float(np.abs(self.phasors).sum())
        return self.mean - swing, self.mean + swing

    @property
    def average(self) -> float:
        return self.mean

    def with_phasors(
        self, mean: float, phasors: ComplexArray, dropped: float = 0.0
    ) -> "FourierSeries":
        """Return a series with the same period and time zone, and other terms."""
        sin, cos, zone = -phasors.imag, phasors.real, self.timezone
        return FourierSeries(
            mean, sin=sin, cos=cos, period=self.period, dropped=dropped, timezone=zone
        )

    def _evaluate(self, t: FloatArray) -> FloatArray:
        turn = np.exp(2j * np.pi / self.period * within_cycle(t, self.period))
        swing = np.polynomial.polynomial.polyval(turn, np.r_[0, self.phasors]).real
        return np.asarray(self.mean + swing)

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        length, average = stop - start, np.full(start.shape, self.mean)
        middle = within_cycle(start, self.period) + length / 2
        for omega, phasor in zip(self.omegas, self.phasors, strict=True):
            at_middle = (phasor * np.exp(1j * omega * middle)).real
            average += at_middle * np.sinc(omega * length / (2 * np.pi))
        return length * average

    def _differentiate(self, order: int) -> Signal:
        phasors = self.phasors * 1j**order * self.omegas**order
        return self.with_phasors(0.0, phasors)

    def _shift(self, delay: float) -> Signal:
        phasors = self.phasors * np.exp(-1j * self.omegas * math.fmod(delay, self.period))
        return self.with_phasors(self.mean, phasors, self.dropped)


class Sinusoid(FourierSeries):
    """The signal ``mean + amplitude sin(omega t + phase)``.

    Args:
        mean: The average level.
        amplitude: The swing on either side of it.
        period: The length of one cycle. Give either this or ``omega``.
        omega: The frequency, in radians per unit of time.
        phase: The phase at t = 0, in radians.

    Examples:
        >>> float(spectra.Sinusoid(30, 20, period="1d")("6h"))
        50.0
    """

    def __init__(
        self,
        mean: float,
        amplitude: float,
        *,
        period: Duration | None = None,
        omega: float | None = None,
        phase: float = 0.0,
    ) -> None:
        if (period is None) == (omega is None):
            raise ValueError(f"period={period!r} and omega={omega!r}: give exactly one of the two")
        self.amplitude = checks.finite("amplitude", amplitude)
        self.phase = checks.finite("phase", phase)
        super().__init__(
            mean,
            sin=self.amplitude * math.cos(self.phase),
            cos=self.amplitude * math.sin(self.phase),
            period=2 * math.pi / checks.positive("omega", omega) if period is None else period,
        )
        self.omega = 2 * math.pi / self.period

    def __repr__(self) -> str:
        phase = f", phase={self.phase:g}" if self.phase else ""
        return f"Sinusoid({self.mean:g}, {self.amplitude:g}, period={self.period:g}{phase})"


def within_cycle(t: FloatArray, period: float) -> FloatArray:
    """Drop the whole cycles from large times, whose rounding would otherwise go into a phase."""
    return np.fmod(t, period) if np.abs(t).max(initial=0) > 1e3 * period else t
