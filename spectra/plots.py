"""Pictures of signals, and the axes that all pictures share."""

from datetime import tzinfo
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK, format_duration

_MAX_POINTS = 4000

_DATE_FORMATS: dict[str, Any] = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%Y", "%d %b", "%a %d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "", "%Y", "%Y", "%d %b %Y", "%d %b %Y %H:%M"],
}

_PERIODS = {
    1e-6: "1 µs",
    1e-3: "1 ms",
    0.01: "10 ms",
    0.1: "0.1 s",
    1.0: "1 s",
    10.0: "10 s",
    MINUTE: "1 min",
    10 * MINUTE: "10 min",
    HOUR: "1 h",
    6 * HOUR: "6 h",
    DAY: "1 day",
    WEEK: "1 week",
    30 * DAY: "30 days",
    365.25 * DAY: "1 year",
    3652.5 * DAY: "10 years",
}


def new_axes(ax: Axes | None = None) -> Axes:
    """Return ``ax``, or the axes of a new figure, in the house style."""
    return tidy(ax or plt.subplots(figsize=(9, 3.6), layout="constrained")[1])


def tidy(ax: Axes) -> Axes:
    """Give axes a light grid and no box."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def time_axis(ax: Axes, t: FloatArray, timezone: tzinfo | None) -> Any:
    """Label the x axis with calendar or plain time, and return ``t`` as it is to be plotted."""
    ax.margins(x=0)
    if timezone is None:
        ax.set_xlabel("time")
        return t
    locator = dates.AutoDateLocator(tz=timezone)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, timezone, **_DATE_FORMATS))
    return dates.date2num(np.datetime64(0, "s")) + t / DAY


def period_axis(ax: Axes, shortest: float, longest: float, *, seconds: bool) -> None:
    """Make the x axis a log scale of periods, slow on the left as in a Bode plot."""
    ax.set_xscale("log")
    ax.set_xlim(longest, shortest)
    _label_periods(ax.xaxis, shortest, longest, seconds)


def outline(values: FloatArray) -> Any:
    """Index the points of a long series worth drawing: the extremes of each short stretch."""
    if values.size <= _MAX_POINTS:
        return np.arange(values.size)
    width = -(-2 * values.size // _MAX_POINTS)
    stretches = np.pad(values, (0, -values.size % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    extremes = np.r_[starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.r_[0, np.minimum(extremes, values.size - 1), values.size - 1])


def plot_counts(
    edges: FloatArray, counts: FloatArray, dt: float, timezone: tzinfo | None, ax: Axes | None
) -> Axes:
    """Draw the arrivals in each bin as steps, with a line for each series."""
    ax = new_axes(ax)
    x = time_axis(ax, edges, timezone)
    for series in counts.reshape(-1, counts.shape[-1]):
        steps = np.r_[series, series[-1]]
        shown = outline(steps)
        ax.plot(x[shown], steps[shown], drawstyle="steps-post", linewidth=1)
    ax.set_ylabel(f"arrivals per {format_duration(dt) if timezone else 'bin'}")
    ax.set_ylim(bottom=0)
    return ax


def plot_spectrogram(
    t: FloatArray, period: FloatArray, ratio: FloatArray, timezone: tzinfo | None, ax: Axes | None
) -> Axes:
    """Draw power, as a ``ratio`` to Poisson noise, against time and decreasing ``period``."""
    ax = new_axes(ax)
    # Rows thinner than a pixel are merged by their maximum, so that no line is lost.
    # The greatest of n values of noise exceeds their mean by about log n.
    rows = np.unique(np.geomspace(1, period.size, 300).round().astype(int)) - 1
    merged = np.fmax.reduceat(ratio, rows) - np.log(np.diff(rows, append=period.size))[:, None]
    bounds = period[0] / np.r_[1, rows[1:] + 0.5, period.size + 0.5]
    step = t[1] - t[0] if t.size > 1 else period[0]
    x = time_axis(ax, np.r_[t - step / 2, t[-1] + step / 2], timezone)
    scale = colors.LogNorm(1, max(np.fmax.reduce(merged, None), 100))
    mesh = ax.pcolormesh(x, bounds, np.maximum(merged, 1), norm=scale, cmap="Blues")
    ax.figure.colorbar(mesh, ax=ax, label="power / Poisson noise", pad=0.01)
    ax.set_yscale("log")
    ax.grid(False)
    _label_periods(ax.yaxis, bounds[-1], bounds[0], timezone is not None)
    return ax


def _label_periods(axis: Axis, shortest: float, longest: float, seconds: bool) -> None:
    ticks = [period for period in _PERIODS if shortest <= period <= longest]
    is_named = seconds and len(ticks) >= 2
    axis.set_label_text("period (s)" if seconds and not is_named else "period")
    if is_named:
        axis.set_ticks(ticks, [_PERIODS[period] for period in ticks])
        axis.set_minor_locator(ticker.NullLocator())
