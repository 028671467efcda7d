"""The typical week."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from spectra.core.types import FloatArray


def plot_week(
    mean: FloatArray, percentiles: FloatArray, days: Sequence[str], ax: Axes | None = None
) -> Axes:
    """Draw hourly means, shape (7, 24), within the 5th, 25th, 75th and 95th percentiles."""
    ax = style.new_axes(ax)
    known = ~np.isnan(mean)
    # With bins of several hours, the hours between them are not gaps in the record.
    sparse = known.any(axis=0).sum() <= 12 and not (known[:, 1:] & known[:, :-1]).any()
    shown = known.ravel() | (not sparse)
    hours, (p5, p25, _, p75, p95) = (
        np.flatnonzero(shown) + 0.5,
        percentiles.reshape(5, -1)[:, shown],
    )
    ax.plot(hours, mean.ravel()[shown], color=style.MODEL, marker="o" * int(sparse), label="mean")
    ax.fill_between(hours, p25, p75, color=style.MODEL, alpha=0.3, lw=0, label="middle half")
    ax.fill_between(hours, p5, p95, color=style.MODEL, alpha=0.14, lw=0, label="5% to 95%")
    ax.set_xticks(range(0, 169, 24), [])
    ax.set_xticks(range(12, 168, 24), days, minor=True)
    ax.tick_params(axis="x", which="minor", length=0, pad=6)
    ax.set_xlim(0, 168)
    ax.set_ylim(bottom=0)
    style.legend_above(ax)
    return ax
