"""Occupancy against time."""

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from lti.results.response import Response


def plot_response(response: Response, ax: Axes | None, *, band: float | None) -> Axes:
    """Draw a response's mean and, if it is one series with a distribution, its band."""
    if band is not None and not 0 < band < 1:
        raise ValueError(f"band={band} must lie between 0 and 1, or be None for no band")
    ax = style.new_axes(ax)
    time = np.ravel(response.time)
    order = np.argsort(time, kind="stable")
    x = style.time_axis(ax, time[order], response.timezone)
    rows = np.asarray(response.mean).reshape(-1, time.size)[:, order]
    for number, mean in enumerate(rows):
        shown = style.outline(mean)
        colour = style.SERIES[len(ax.lines) % len(style.SERIES)]
        label = "mean" if number == 0 else None
        marker = "o" if time.size == 1 else ""
        ax.plot(x[shown], mean[shown], color=colour, linewidth=1.2, marker=marker, label=label)
    if band is not None and len(rows) == 1 and response._has_distribution:
        ends = response.quantile([(1 - band) / 2, (1 + band) / 2])
        low, high = np.asarray(ends).reshape(2, -1)[:, order[shown]]
        label = f"{100 * band:g}% band"
        ax.fill_between(x[shown], low, high, color=colour, alpha=0.2, linewidth=0, label=label)
    ax.set_ylabel("number present")
    style.legend_above(ax)
    return ax
