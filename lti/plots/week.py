"""The typical week."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from lti.plots import style
from spectra.core.types import FloatArray, IntArray


def plot_week(
    mean: FloatArray,
    percentiles: FloatArray,
    shown: IntArray,
    days: Sequence[str],
    ax: Axes | None = None,
) -> Axes:
    """Draw the ``shown`` hours of means, shape (7, 24), within their percentiles."""
    ax = style.new_axes(ax)
    hours, (p5, p25, _, p75, p95) = shown + 0.5, percentiles.reshape(5, -1)[:, shown]
    marker = "o" if shown.size < mean.size else ""
    ax.plot(hours, mean.ravel()[shown], color=style.MODEL, marker=marker, label="average")
    ax.fill_between(hours, p25, p75, color=style.MODEL, alpha=0.3, lw=0, label="middle half")
    ax.fill_between(hours, p5, p95, color=style.MODEL, alpha=0.14, lw=0, label="5% to 95%")
    ax.set_xticks(range(0, 169, 24), [])
    ax.set_xticks(range(12, 168, 24), days, minor=True)
    ax.tick_params(axis="x", which="minor", length=0, pad=6)
    ax.set_xlim(0, 168)
    ax.set_ylim(bottom=0)
    style.legend_above(ax)
    return ax
