"""A log against time: arrivals, and modelled against counted occupancy.

Every function takes ``bins``, the slice of the log to draw. A stretch too long to draw bin by bin
is summarised, and the axis label says how.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from lti.plots import style
from lti.text import length_name
from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK
from spectra.signals import Trace

if TYPE_CHECKING:
    from lti.analysis.model.occupancy import Occupancy

ALL = slice(None)

_WINDOWS = (1, 10, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, DAY, WEEK, 4 * WEEK)
_MOST_POINTS, _MOST_WINDOWS = 3000, 1100


def plot_arrivals(trace: Trace, ax: Axes | None = None, *, bins: slice = ALL) -> Axes:
    """Draw the arrivals in each bin, or in each longer window."""
    ax = style.new_axes(ax)
    counts, edges = trace.counts[bins], trace.edges[:-1][bins]
    step = _step(counts.size, trace.dt, 1500)
    starts = np.arange(0, counts.size, step)
    counts = step * np.add.reduceat(counts, starts) / np.diff(starts, append=counts.size)
    x = clock_axis(ax, np.r_[edges[starts], trace.edges[1:][bins][-1]], trace)
    ax.stairs(counts, x, fill=True, color=style.ARRIVALS, alpha=0.85, linewidth=0)
    ax.set_ylabel(f"arrivals\nper {length_name(step * trace.dt)}")
    return ax


def plot_occupancy(
    trace: Trace,
    counted: FloatArray | None,
    model: "Occupancy | None",
    ax: Axes | None = None,
    *,
    bins: slice = ALL,
) -> Axes:
    """Draw the count, and the model with its band."""
    mean, band = (model.mean[bins], model.band[:, bins]) if model else (None, None)
    count = None if counted is None else counted[bins]
    ax = style.new_axes(ax)
    x, shown = draw_comparison(ax, trace, trace.edges[1:][bins], count, mean, band)
    if model and (missed := np.arange(len(trace))[bins][shown] < model.warm_up).mean() > 0.02:
        total = (model.mean + model.earlier)[bins][shown][missed]
        ax.plot(x[missed], total, ":", color=style.MODEL, label="with earlier arrivals")
    ax.set_ylim(bottom=0)
    style.legend_above(ax)
    return ax


def draw_comparison(
    ax: Axes,
    trace: Trace,
    time: FloatArray,
    counted: FloatArray | None,
    mean: FloatArray | None,
    band: FloatArray | None,
) -> tuple[Any, Any]:
    """Draw what there is of the three, and return the x values and the indices drawn.

    A long stretch shows the highest value in each window, placed at the model's highest moment.
    """
    guide = np.nan_to_num(counted) if mean is None and counted is not None else mean
    assert guide is not None
    step = _step(time.size, trace.dt, _MOST_POINTS)
    windows = np.pad(guide, (0, -guide.size % step), constant_values=-1).reshape(-1, step)
    shown = step * np.arange(len(windows)) + windows.argmax(axis=1)
    x = clock_axis(ax, time[shown], trace)
    width, marker = (1.5 if shown.size < 1000 else 1.0), ("o" if shown.size < 30 else "")
    if counted is not None:
        look = {"color": style.MEASURED, "linewidth": 0.6 * width, "zorder": 2.1}
        highest = np.fmax.reduceat(counted, np.arange(0, counted.size, step))
        ax.plot(x, highest, marker=marker, label="counted", **look)  # type: ignore[arg-type]
    if mean is not None and band is not None:
        look = {"color": style.MODEL, "linewidth": width, "zorder": 2.2, "alpha": 0.9}
        ax.plot(x, mean[shown], marker=marker, label="modelled", **look)  # type: ignore[arg-type]
        low, high = band[:, shown]
        ax.fill_between(x, low, high, color=style.MODEL, alpha=0.22, linewidth=0, label="90% band")
    when = "" if step == 1 else f",\nhighest in each {length_name(step * trace.dt)}"
    ax.set_ylabel(f"number present{when}")
    ax.set_ylim(bottom=0, auto=True)
    return x, shown


def clock_axis(ax: Axes, t: FloatArray, trace: Trace) -> Any:
    """Label the x axis with dates, or with the log's own time in a unit that suits its length."""
    if trace.timezone is not None:
        x = style.time_axis(ax, t, trace.timezone)
        # The stock labels name only the last month, in a corner, which misdates the others.
        labels = dates.ConciseDateFormatter(
            ax.xaxis.get_major_locator(),
            tz=trace.timezone,
            formats=["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"],
            zero_formats=["", "%b\n%Y", "%d %b", "%a %d %b", "%H:%M", "%H:%M:%S"],
            show_offset=False,
        )
        ax.xaxis.set_major_formatter(labels)
        return x
    unit, size = duration_unit(trace.stop - trace.start)
    x = style.time_axis(ax, t / size, None)
    ax.set_xlabel(f"time ({unit})")
    return x


def duration_unit(longest: float) -> tuple[str, float]:
    """Return the unit, and its seconds, for an axis that reaches ``longest``."""
    units = (("days", DAY), ("h", HOUR), ("min", MINUTE), ("s", 1.0))
    return next((unit for unit in units if longest >= 4 * unit[1]), ("ms", 1e-3))


def _step(bins: int, dt: float, most: int) -> int:
    """The number of bins in a window: one if they fit, and otherwise a round length of time."""
    if bins <= most:
        return 1
    least = bins / _MOST_WINDOWS
    return next((round(w / dt) for w in _WINDOWS if w / dt >= least), int(np.ceil(least)))
