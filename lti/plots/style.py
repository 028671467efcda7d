"""Colours and axes that all the pictures share."""

import re
from datetime import tzinfo
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK

MODEL, MEASURED, ARRIVALS, ACCENT = "#0072B2", "#333333", "#009E73", "#D55E00"
SERIES = (MODEL, ACCENT, ARRIVALS, "#CC79A7", "#E69F00", "#56B4E9", MEASURED)
"""Colours that stay apart for colour-blind readers."""

_MAX_POINTS = 4000

_UNLABELLED = re.compile(r"|None|_nolegend_|_(child|container)\d+")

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


def legend(ax: Axes, **options: Any) -> None:
    """Draw a legend that keeps labels with a leading ``_``, which Matplotlib would drop."""
    drawn = [a for a in ax.get_children() if isinstance(a, Line2D | Patch | Collection)]
    handles = [a for a in [*drawn, *ax.containers] if not _UNLABELLED.fullmatch(str(a.get_label()))]
    texts = ax.legend(handles, [" "] * len(handles), frameon=False, **options).get_texts()
    for text, handle in zip(texts, handles, strict=True):
        text.set_text(handle.get_label())


def legend_above(ax: Axes) -> None:
    """Put the legend in a row above the axes, where it hides no data."""
    legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0.1)


def time_axis(ax: Axes, t: FloatArray, timezone: tzinfo | None) -> Any:
    """Label the x axis with calendar or plain time, and return ``t`` as it is to be plotted."""
    ax.margins(x=0)
    if timezone is None:
        ax.set_xlabel("time")
        return t
    locator = dates.AutoDateLocator(tz=timezone)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=timezone))
    return dates.date2num(np.datetime64(0, "s")) + t / DAY


def period_axis(ax: Axes, shortest: float, longest: float, *, seconds: bool) -> None:
    """Make the x axis a log scale of periods, slow on the left as in a Bode plot."""
    ax.set_xscale("log")
    ax.set_xlim(longest, shortest)
    ax.set_xlabel("period")
    ticks = [period for period in _PERIODS if shortest <= period <= longest]
    if seconds and len(ticks) >= 2:
        ax.set_xticks(ticks, [_PERIODS[period] for period in ticks])
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    elif seconds:
        ax.set_xlabel("period (s)")


def outline(values: FloatArray) -> Any:
    """Index the points of a long series worth drawing: the extremes of each short stretch."""
    if values.size <= _MAX_POINTS:
        return np.arange(values.size)
    width = -(-2 * values.size // _MAX_POINTS)
    stretches = np.pad(values, (0, -values.size % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    extremes = np.r_[starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.r_[0, np.minimum(extremes, values.size - 1), values.size - 1])


def literal(text: str) -> str:
    """Keep Matplotlib from reading text from a user's file as mathematics."""
    return text.replace("$", r"\$")
