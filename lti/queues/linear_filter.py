"""The infinite-server queue as a linear system: frequency response, noise and rational forms."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.laws import LawLike, as_law
from lti.queues import noise
from lti.queues.block import queue_diagram
from lti.queues.rational import convert
from lti.queues.rational.convert import Output as Output
from lti.systems import System
from lti.systems.diagram import Diagram
from spectra.core import checks
from spectra.core.types import ComplexArray, Duration, FloatArray, Times
from spectra.core.units import as_times
from spectra.signals import FourierSeries

if TYPE_CHECKING:
    from control import StateSpace, TransferFunction
    from matplotlib.axes import Axes

    from spectra.reading import Recording


class LinearFilter(System):
    """H(s) = (1 − E[exp(−sS)]) / s, from arrival rate to mean occupancy."""

    def __init__(self, law: LawLike) -> None:
        self.law = as_law(law)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.law!r})"

    @cached_property
    def diagram(self) -> Diagram:  # type: ignore[override]
        """The queue as a part of a block diagram."""
        return queue_diagram(self.law)

    @property
    def input_labels(self) -> list[str]:
        return ["arrival_rate"]

    @property
    def output_labels(self) -> list[str]:
        return ["occupancy"]

    def dcgain(self) -> float:
        """Return H(0), the mean stay: Little's law."""
        return self.law.mean

    def lag(self, omega: ArrayLike) -> FloatArray:
        """Return the time by which occupancy lags a sinusoidal arrival rate, −arg H(jω) / ω.

        Args:
            omega: Frequencies, in radians per unit of time.

        Returns:
            The lag in units of time, with the shape of ``omega``. The phase lies in [−π, 0]. At
            ω = 0 the lag is its limit, E[S²] / (2 E[S]).

        Examples:
            >>> float(lti.InfiniteServer(lti.Deterministic(4)).lag(0))
            2.0

        References:
            Eick, Massey and Whitt (1993), "Mt/G/∞ queues with sinusoidal arrival rates",
            Theorem 4.1.
        """
        omega = np.abs(checks.finite_array("omega", omega))
        slow = omega * self.law.mean < 1e-100
        gain = self(1j * omega)
        lag = np.arctan2(np.abs(gain.imag), gain.real) / np.where(slow, 1, omega)
        return np.where(slow, self.law.stationary_excess().mean, lag)[()] if slow.any() else lag

    def default_frequencies(self) -> FloatArray:
        return np.geomspace(self.bandwidth() / 100, 100 / self.law.mean, 400).astype(float)

    def impulse_response(self, t: Times, *, tol: float = 1e-6) -> FloatArray:
        """Return the occupancy after one arrival at time 0: P(S > t).

        Args:
            t: Lengths of time.
            tol: Unused, since the answer is exact.

        Returns:
            Mean numbers present, with the shape of ``t``.

        Examples:
            >>> lti.InfiniteServer(lti.Deterministic(4)).impulse_response([-1, 1, 5])
            array([0., 1., 0.])
        """
        return self.law.survival(t) * (as_times("t", t, allow_infinite=True) >= 0)

    def step_response(self, t: Times, *, tol: float = 1e-6) -> FloatArray:
        """Return the occupancy after a unit rate is switched on at time 0: E[min(S, t)].

        Args:
            t: Lengths of time.
            tol: Unused, since the answer is exact.

        Returns:
            Mean numbers present, with the shape of ``t``.

        Examples:
            >>> lti.InfiniteServer(lti.Deterministic(4)).step_response([1, 5])
            array([1., 4.])
        """
        return self.law.limited_mean(t)

    def power_spectrum(
        self, rate: float, omega: ArrayLike, *, rate_spectrum: noise.RateSpectrum | None = None
    ) -> FloatArray:
        """Return the power spectral density of the occupancy, in a steady state.

        Poisson arrivals give −2λ Im H(jω) / ω. A random rate adds |H(jω)|² times its own spectrum.

        Args:
            rate: The mean arrival rate λ.
            omega: Frequencies, in radians per unit of time.
            rate_spectrum: The two-sided spectrum of a random rate: its values at ``omega``, or a
                function of ω. From a measured `spectra.Spectrum` of arrivals, the Poisson floor is
                taken off first.

        Returns:
            The two-sided density with the shape of ``omega``, in customers² × time. Its integral
            over all ω, divided by 2π, is the variance. At ω = 0 the Poisson part is λ E[S²].

        Examples:
            >>> lti.InfiniteServer(lti.Exponential(1)).power_spectrum(10, [0, 1, 3])
            array([20., 10.,  2.])
        """
        omega, rate = np.abs(checks.finite_array("omega", omega)), checks.non_negative("rate", rate)
        power = rate * noise.poisson_spectrum(self.law, omega) if rate else 0 * omega
        if rate_spectrum is not None:
            power = power + np.abs(self(1j * omega)) ** 2 * noise.rate_power(rate_spectrum, omega)
        return np.maximum(power, 0)

    def plot_spectrum(
        self, recording: "Recording", ax: "Axes | None" = None, *, segment: Duration | None = None
    ) -> "Axes":
        """Draw `power_spectrum` over the spectrum of the occupancy counted in a log.

        One curve is for steady Poisson arrivals. The other adds the log's own swings in arrivals.

        Args:
            recording: A log with the start and the end of each stay.
            ax: The axes to draw on; by default, those of a new figure.
            segment: The length of the segments that are averaged, as in `spectra.welch`.

        Returns:
            The axes.
        """
        from lti.plots.noise import plot_occupancy_spectrum

        return plot_occupancy_spectrum(self, recording, ax, segment)

    def process_noise(
        self, rate: float, *, tol: float = 1e-3, pade: int | None = None
    ) -> FloatArray:
        """Return the intensity of the white noise on the states of `to_ss`, for ``control.lqe``.

        It stands for the randomness of Poisson arrivals and of the stays, and gives the occupancy
        its `power_spectrum`. It is exact for phase-type stays. For a fitted model it is fitted too,
        with the exact variance.

        Args:
            rate: The mean arrival rate.
            tol: As given to `to_ss`.
            pade: As given to `to_ss`.

        Returns:
            A positive semidefinite matrix with shape (states, states), per unit of time.

        Examples:
            >>> lti.InfiniteServer(lti.Erlang(1, k=2)).process_noise(10)
            array([[ 20., -10.],
                   [-10.,  20.]])
        """
        model = convert.within_tolerance(self.law, tol, pade, None).model
        return checks.non_negative("rate", rate) * noise.state_noise(model, self.law.mean)

    def truncation_error(self, series: FourierSeries) -> float:
        """Bound the error in occupancy, at any time, from the harmonics that a series dropped.

        Args:
            series: A Fourier series that was fitted to a function.

        Returns:
            A number of customers: ``dropped × sqrt(2 Σ |H(jkω)|²)`` over the dropped k, by
            Cauchy-Schwarz.
        """
        if not isinstance(series, FourierSeries):
            raise ValueError(f"series={series!r} must be a FourierSeries")
        omega, kept = 2 * math.pi / series.period, series.sin.size
        last = kept + int(np.clip(200 / (omega * self.law.mean), 1000, 5000))
        power = np.sum(np.abs(self(1j * omega * np.arange(kept + 1, last + 1))) ** 2)
        # Beyond the last, |H| is under both E[S] and 2 / (kω).
        corner = max(2 / (omega * self.law.mean), last)
        beyond = (corner - last) * self.law.mean**2 + 4 / (omega**2 * corner)
        return series.dropped * math.sqrt(2 * (power + beyond))

    def to_ss(  # type: ignore[override]
        self,
        *,
        tol: float = 1e-3,
        pade: int | None = None,
        dt: Duration | None = None,
        output: Output = "occupancy",
    ) -> "StateSpace":
        """Return a state-space model: exact for phase-type stays, and otherwise a stable fit.

        For phase-type stays the states are the mean numbers in each phase. A fit has at most 64
        states, the exact DC gain and the exact first value of the impulse response. If it cannot
        meet ``tol``, the error names a tolerance that it can. The departure rate is the arrival
        rate less the growth of occupancy, so its error at frequency ω can reach ω E[S] × ``tol``.

        Args:
            tol: The largest error of a fit at any frequency, as a share of E[S].
            pade: The order of the Padé form of a fixed stay, which has no rational form without
                it. ``tol`` does not apply to that form, and its impulse response leaves [0, 1].
            dt: The sample time of a discrete model, whose input is held constant over each step.
                A fixed stay is then an exact delay line of up to 2,000 states. So is any law with
                a longest stay, if that spans at most 16 samples or if no fit meets ``tol``. The
                departure rate at a sample is the average until the next.
            output: What the model puts out: ``"occupancy"``, ``"departure_rate"`` or ``"both"``.

        Returns:
            A python-control system with the input ``arrival_rate``.

        Examples:
            >>> lti.InfiniteServer(lti.Lognormal(1, scv=2)).to_ss(tol=1e-3).nstates
            5
        """
        return convert.state_space(self.law, tol=tol, pade=pade, dt=dt, output=output)

    def to_tf(
        self,
        *,
        tol: float = 1e-3,
        pade: int | None = None,
        dt: Duration | None = None,
        output: Output = "occupancy",
    ) -> "TransferFunction":
        """Return the model of `to_ss`, which describes the arguments, as a transfer function.

        Prefer `to_ss` at high order or with a short sample time. A model that polynomial
        coefficients cannot hold to ``tol`` is refused. Without Slycot, python-control cannot
        simulate a transfer function with two outputs. With ``dt``, the coefficients also suit
        ``scipy.signal.lfilter``.

        Returns:
            A python-control system with the input ``arrival_rate``.

        Examples:
            >>> lti.InfiniteServer(lti.Exponential(2)).to_tf().den[0][0]
            array([1. , 0.5])
        """
        return convert.transfer_function(self.law, tol=tol, pade=pade, dt=dt, output=output)

    @property
    def _name(self) -> str:
        return type(self.law).__name__

    def _falls_to(self, damping: float) -> float:
        # |H| ≤ 2 / ω bounds it above, and Re H ≥ E[S] − 2 E[(S − x)⁺] − ω²x²E[S] / 2 below.
        high = 2.1 / (damping * self.law.mean)
        longest = min(self.law.truncation_point((1 - damping) / 4), 1e90 * self.law.mean)
        low = math.sqrt(1 - damping) / longest
        grid = np.geomspace(low / 2, high, 64 + int(24 * math.log(high / low)))
        first = max(int(np.argmax(self.damping(grid) <= damping)), 1)
        return scipy.optimize.brentq(
            lambda omega: self.damping(omega) - damping, *grid[first - 1 : first + 1], xtol=1e-300
        )

    def _transfer(self, s: ComplexArray) -> ComplexArray:
        return np.asarray(self.law.survival_transform(s))
