"""The infinite-server queue in the frequency domain, and as python-control's systems."""

import math
from typing import TYPE_CHECKING

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.laws import LawLike, as_law
from lti.queues.rational.convert import Output as Output
from lti.queues.rational.convert import state_space, transfer_function
from spectra.core import checks
from spectra.core.types import ComplexArray, Duration, FloatArray, Times
from spectra.signals import FourierSeries

if TYPE_CHECKING:
    from control import FrequencyResponseData, StateSpace, TransferFunction
    from matplotlib.axes import Axes

HALF_POWER_DB = -10 * math.log10(2)


class LinearFilter(checks.Immutable):
    """H(s) = (1 − E[exp(−sS)]) / s, from arrival rate to mean occupancy."""

    def __init__(self, law: LawLike) -> None:
        self.law = as_law(law)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.law!r})"

    def __call__(self, s: ArrayLike) -> ComplexArray:
        """Return H(s), with the shape of ``s``."""
        return self.law.survival_transform(s)

    def dcgain(self) -> float:
        """Return H(0), the mean stay: Little's law."""
        return self.law.mean

    def damping(self, omega: ArrayLike) -> FloatArray:
        """Return |H(jω)| / E[S]: the share of a swing in arrivals that reaches the occupancy."""
        return np.abs(self(1j * checks.finite_array("omega", omega))) / self.law.mean

    def lag(self, omega: ArrayLike) -> FloatArray:
        """Return −phase / ω: how long after a peak in arrivals the occupancy peaks.

        The phase lies in [−π, 0]. At ω = 0 the lag is its limit, E[S²] / (2 E[S]).
        """
        omega = np.abs(checks.finite_array("omega", omega))
        slow = omega * self.law.mean < 1e-100
        gain = self(1j * omega)
        lag = np.arctan2(np.abs(gain.imag), gain.real) / np.where(slow, 1, omega)
        return np.where(slow, self.law.stationary_excess().mean, lag)[()] if slow.any() else lag

    def bandwidth(self, dbdrop: float = HALF_POWER_DB) -> float:
        """Return the lowest frequency at which the gain has changed by ``dbdrop`` decibels.

        The default is half power, which makes the bandwidth of exponential stays 1 / E[S].
        """
        if checks.finite("dbdrop", dbdrop) >= 0:
            raise ValueError(f"dbdrop={dbdrop} must be negative")
        level = 10 ** (dbdrop / 20)
        # |H| ≤ 2 / ω bounds it above, and Re H ≥ E[S] − 2 E[(S − x)⁺] − ω²x²E[S] / 2 below.
        high = 2.1 / (level * self.law.mean)
        low = math.sqrt(1 - level) / min(
            self.law.truncation_point((1 - level) / 4), 1e90 * self.law.mean
        )
        grid = np.geomspace(low / 2, high, 64 + int(24 * math.log(high / low)))
        first = max(int(np.argmax(self.damping(grid) <= level)), 1)
        return scipy.optimize.brentq(
            lambda omega: self.damping(omega) - level, *grid[first - 1 : first + 1], xtol=1e-300
        )

    def frequency_response(self, omega: ArrayLike | None = None) -> "FrequencyResponseData":
        """Return H(jω) for python-control, at sorted frequencies in radians per unit of time."""
        import control

        if omega is None:
            omega = np.geomspace(self.bandwidth() / 100, 100 / self.law.mean, 400)
        omega = np.unique(checks.non_negative_array("omega", omega))
        return control.frd(
            self(1j * omega),
            omega,
            inputs="arrival_rate",
            outputs="occupancy",
            name=type(self.law).__name__,
        )

    def plot_bode(
        self,
        axes: "tuple[Axes, Axes] | None" = None,
        *,
        periods: Times | None = None,
        seconds: bool = False,
    ) -> "tuple[Axes, Axes]":
        """Draw damping and lag against period. `lti.bode_plot` overlays several queues."""
        from lti.plots.bode import bode_plot

        return bode_plot([self], periods=periods, axes=axes, seconds=seconds)

    def truncation_error(self, series: FourierSeries) -> float:
        """Bound the error in occupancy, at any time, from the harmonics that ``series`` dropped.

        By Cauchy-Schwarz it is at most ``dropped × sqrt(2 Σ |H(jkω)|²)`` over the dropped k.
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

    def to_ss(
        self,
        *,
        tol: float = 1e-3,
        pade: int | None = None,
        dt: Duration | None = None,
        output: Output = "occupancy",
    ) -> "StateSpace":
        """Return a state-space model: exact for phase-type stays, and otherwise a stable fit.

        Args:
            tol: The largest error of a fit at any frequency, as a share of E[S].
            pade: The order of the Padé form of a fixed stay, which has no rational form without it.
            dt: The sample time of a discrete model, whose input is held constant over each step.
            output: What the model puts out.
        """
        return state_space(self.law, tol=tol, pade=pade, dt=dt, output=output)

    def to_tf(
        self,
        *,
        tol: float = 1e-3,
        pade: int | None = None,
        dt: Duration | None = None,
        output: Output = "occupancy",
    ) -> "TransferFunction":
        """Return the model of `to_ss` as a transfer function."""
        return transfer_function(self.law, tol=tol, pade=pade, dt=dt, output=output)
