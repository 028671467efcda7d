"""A forecast of occupancy, after the recent past."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from spectra.core.types import FloatArray
from spectra.core.units import format_duration

if TYPE_CHECKING:
    from lti.forecasting import Forecast


def plot_forecast(f: "Forecast", ax: Axes | None = None, *, capacity: float | None = None) -> Axes:
    """Draw each bin's average at its middle, with the part that is due to those present now."""
    ax = style.new_axes(ax)

    def middles(edges: FloatArray) -> Any:
        return style.time_axis(ax, (edges[:-1] + edges[1:]) / 2, f.timezone)

    x, marker = middles(f.edges), "o" if f.mean.size < 8 else ""
    ax.plot(middles(f.past_edges), f.past, color=style.MEASURED, linewidth=1, label="so far")
    ax.plot(x, f.mean, color=style.MODEL, linewidth=2, marker=marker, label="forecast")
    for tail, label in ((0.05, "50% and 90% bands"), (0.25, None)):
        low, high = f.quantile([tail, 1 - tail])
        ax.fill_between(x, low, high, color=style.MODEL, alpha=0.2, linewidth=0, label=label)
    if f.remaining.max() > 0.1 * f.mean.max():
        ax.plot(x, f.remaining, "--", color=style.ARRIVALS, label="of those present now")
    ax.axvline(style.time_axis(ax, np.array([f.now]), f.timezone)[0], color="0.6", linewidth=0.8)
    if capacity is not None:
        ax.axhline(capacity, color=style.ACCENT, linewidth=1, linestyle=":")
        place: dict[str, Any] = {
            "xycoords": ax.get_yaxis_transform(),
            "textcoords": "offset points",
        }
        ax.annotate(f"capacity {capacity:g}", (0, capacity), (4, 3), color=style.ACCENT, **place)
    if f.timezone is None:
        ax.set_xlabel("time (s)")
    ax.set_ylabel(f"number present\n(average over {format_duration(f.dt)})")
    ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
    style.legend_above(ax)
    return ax
