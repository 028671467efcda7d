"""Occupancy against time."""

from collections.abc import Sequence
from itertools import zip_longest

from matplotlib.axes import Axes

from lti.plots import style
from lti.results.response import Response


def plot_response(
    response: Response, ax: Axes | None, *, band: float | None, labels: Sequence[str] = ()
) -> Axes:
    """Draw each series' mean. A lone series also gets its band, as does each one with a label."""
    if band is not None and not 0 < band < 1:
        raise ValueError(f"band={band} must lie between 0 and 1, or be None for no band")
    time, means = response.in_time_order(response.mean)
    ax = style.new_axes(ax)
    x = style.time_axis(ax, time, response.timezone)
    ends = None
    if band and (labels or len(means) == 1) and response.has_distribution:
        _, *ends = response.in_time_order(*response.quantile([(1 - band) / 2, (1 + band) / 2]))
    marker = "o" if time.size == 1 else ""
    for row, (mean, label) in enumerate(zip_longest(means, labels or ["mean"])):
        shown = style.outline(mean)
        colour = style.SERIES[len(ax.lines) % len(style.SERIES)]
        ax.plot(x[shown], mean[shown], color=colour, linewidth=1.2, marker=marker, label=label)
        if band and ends:
            low, high = (end[row, shown] for end in ends)
            alpha, label = (0.15, None) if labels else (0.2, f"{100 * band:g}% band")
            ax.fill_between(
                x[shown], low, high, color=colour, alpha=alpha, linewidth=0, label=label
            )
    ax.set_ylabel("number present")
    style.legend_above(ax)
    return ax
