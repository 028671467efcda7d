"""Occupancy against time, for each station of a network."""

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from lti.results.response import Response


def plot_stations(response: Response, ax: Axes | None, *, band: float | None) -> Axes:
    """Draw each row of a response in its own colour, with its band."""
    if band is not None and not 0 < band < 1:
        raise ValueError(f"band={band} must lie between 0 and 1, or be None for no band")
    ax = style.new_axes(ax)
    order = np.argsort(response.time, axis=None, kind="stable")
    x = style.time_axis(ax, np.ravel(response.time)[order], response.timezone)
    means = response.mean.reshape(len(response.mean), -1)[:, order]
    ends = None
    if band is not None and response._has_distribution:
        ends = response.quantile([(1 - band) / 2, (1 + band) / 2]).reshape(2, *means.shape)
    for station, mean in enumerate(means):
        shown = style.outline(mean)
        colour = style.SERIES[len(ax.lines) % len(style.SERIES)]
        marker, label = "o" if order.size == 1 else "", f"station {station}"
        ax.plot(x[shown], mean[shown], color=colour, linewidth=1.2, marker=marker, label=label)
        if ends is not None:
            low, high = ends[:, station, order[shown]]
            ax.fill_between(x[shown], low, high, color=colour, alpha=0.15, linewidth=0)
    ax.set_ylabel("number present")
    style.legend_above(ax)
    return ax
