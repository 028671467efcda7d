"""Bode plots: damping and lag against period, or gain and phase against frequency."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lti.laws import LawLike
from lti.queues.linear_filter import LinearFilter
from lti.systems import Plant, System
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import DAY, HOUR, MINUTE, as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 600


def bode_plot(
    queues: "Plant | LawLike | Iterable[Plant | LawLike]",
    *,
    periods: Times | None = None,
    labels: Sequence[str] | None = None,
    axes: "tuple[Axes, Axes] | None" = None,
    seconds: bool = False,
    omega: ArrayLike | None = None,
    dB: bool | None = None,
) -> "tuple[Axes, Axes]":
    """Overlay the Bode plots of queues, service laws, networks or loops.

    Args:
        queues: One of those, or several. A network has a curve for each pair of stations that a
            route joins.
        periods: The periods to draw, or just the shortest and the longest.
        labels: A name for each of ``queues``.
        axes: The upper and the lower axes to draw on; by default, those of a new figure.
        seconds: Whether times are in seconds, and so are labelled in hours, days and weeks.
            Periods given as text or timedeltas imply it.
        omega: Frequencies in radians per unit of time, in place of ``periods``.
        dB: True for gain in decibels and phase in degrees against frequency. False for damping and
            lag against period. The default is True if there is a loop or ``omega`` is given.

    Returns:
        The upper and the lower axes.

    Examples:
        >>> laws = [lti.Deterministic("4h"), lti.Lognormal("4h", scv=2)]
        >>> damping_axes, lag_axes = lti.bode_plot(laws, periods=["1h", "4w"])
        >>> lag_axes.get_ylabel()
        'lag of the peak (h)'
    """
    import matplotlib.pyplot as plt

    from lti.plots import style

    given = list(queues) if isinstance(queues, Iterable) else [queues]
    plants = [q if isinstance(q, Plant) else LinearFilter(q) for q in given]
    names = [_label(plant) for plant in plants] if labels is None else labels
    if not plants or len(names) != len(plants):
        raise ValueError(f"there are {len(plants)} queues and {len(names)} labels; give one each")
    if dB is None:
        loops = (isinstance(p, System) and not isinstance(p, LinearFilter) for p in plants)
        dB = omega is not None or any(loops)
    seconds = seconds or (periods is not None and np.asarray(periods).dtype.kind in "UOm")
    grid = _frequencies(plants, periods, omega, dB)

    unit, size = _lag_unit(plants) if seconds and not dB else ("", 1.0)
    grid = grid if dB else grid[::-1]
    x = grid if dB else 2 * np.pi / grid
    pairs = zip(plants, names, strict=True)
    curves = [curve for plant, name in pairs for curve in _curves(plant, name, grid, dB)]
    if axes is None:
        axes = tuple(plt.subplots(2, sharex=True, figsize=(7.5, 5.5), layout="constrained")[1])
    upper, lower = map(style.tidy, axes)
    for name, gain, delay in curves:
        colour = style.SERIES[len(upper.lines) % len(style.SERIES)]
        upper.plot(x, gain, color=colour, label=style.literal(name))
        lower.plot(x, delay / size, color=colour)
    if dB:
        _decibel_axes(upper, lower, grid, seconds)
    else:
        for ax in axes:
            style.period_axis(ax, x[0], x[-1], seconds=seconds)
        highest = max(np.max(line.get_ydata()) for line in upper.lines)
        upper.set(xlabel="", ylabel="damping (share of swing kept)")
        upper.set_ylim(0, 1.05 * max(highest, 1))
        lower.set_ylabel(f"lag of the peak{unit}")
        lower.set_ylim(bottom=min(lower.dataLim.ymin, 0), auto=True)
    style.legend(upper, loc="lower left" if dB else "best")
    return upper, lower


def _label(plant: Plant) -> str:
    if isinstance(plant, LinearFilter):
        return repr(plant.law).strip("<>")
    return "loop" if isinstance(plant, System) else ""


def _frequencies(
    plants: Sequence[Plant], periods: Times | None, omega: ArrayLike | None, dB: bool
) -> FloatArray:
    """Increasing frequencies to draw."""
    if periods is not None and omega is not None:
        raise ValueError("give periods or omega, not both")
    if omega is not None:
        grid = checks.finite_array("omega", omega)
        checks.require_each("omega", grid, grid > 0, "a frequency must be positive")
    elif periods is not None:
        grid = as_times("periods", periods)
        checks.require_each("periods", grid, grid > 0, "a period must be positive")
        grid = 2 * np.pi / grid
    elif dB or not all(isinstance(plant, LinearFilter) for plant in plants):
        return np.unique(np.concatenate([plant.default_frequencies() for plant in plants]))
    else:
        means = [float(plant.dcgain()) for plant in plants]
        grid = 2 * np.pi / np.array([min(means) / 4, 400 * max(means)])
    return np.geomspace(grid.min(), grid.max(), _POINTS) if grid.size == 2 else np.sort(grid, None)


def _curves(
    plant: Plant, name: str, omega: FloatArray, dB: bool
) -> Iterator[tuple[str, FloatArray, FloatArray]]:
    """Yield a label, and the upper and the lower curve, from each input to each output it moves."""
    gains, lags = np.abs(plant(1j * omega)) if dB else plant.damping(omega), plant.lag(omega)
    for index in np.ndindex(gains.shape[:-1]):
        if (gain := gains[index]).max() > 0:
            label = f"{name} station {index[1]} to {index[0]}".strip() if index else name
            if dB:
                yield label, 20 * np.log10(gain.clip(1e-300)), -np.degrees(lags[index] * omega)
            else:
                yield label, gain, lags[index]


def _decibel_axes(upper: "Axes", lower: "Axes", omega: FloatArray, seconds: bool) -> None:
    """Keep the nulls of a fixed stay and the endless phase of a delay from flattening the rest."""
    from matplotlib.ticker import MaxNLocator

    for ax in (upper, lower):
        ax.set(xscale="log", xlim=(omega[0], omega[-1]))
    lowest = min(np.quantile(np.asarray(line.get_ydata()), 0.02) for line in upper.lines)
    upper.set(ylabel="gain (dB)", ylim=(lowest - 6, upper.dataLim.ymax + 4))
    phases = max(lower.dataLim.ymin, lower.dataLim.ymax - 540), lower.dataLim.ymax
    lower.set(ylabel="phase (degrees)", ylim=(phases[0] - 10, phases[1] + 10))
    if upper.dataLim.ymin < 0 < upper.dataLim.ymax and lower.dataLim.ymin < -181:
        # The margins are read against these two levels.
        for ax, level in ((upper, 0), (lower, -180)):
            ax.hlines(level, omega[0], omega[-1], color="0.5", linewidth=0.8, linestyle=":")
    lower.yaxis.set_major_locator(MaxNLocator(7, steps=[1.5, 3, 4.5, 9]))
    lower.set_xlabel(f"frequency (rad/{'s' if seconds else 'unit of time'})")


def _lag_unit(plants: Sequence[Plant]) -> tuple[str, float]:
    """The unit that suits the mean stays or, for a loop, its lag at low frequency."""
    typical = max(
        p.law.mean if isinstance(p, LinearFilter) else np.nanmax(p.lag(p.default_frequencies()[0]))
        for p in plants
    )
    units = ((" (days)", DAY), (" (h)", HOUR), (" (min)", MINUTE))
    return next((unit for unit in units if typical >= 3 * unit[1]), (" (s)", 1.0))
