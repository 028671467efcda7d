"""The distribution of stays, beside the laws fitted to it."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from lti.laws import Law
from lti.plots import style
from lti.plots.series import duration_unit

_BARS = 50


def plot_stays(law: Law, label: str, others: Mapping[str, Law], axes: tuple[Axes, Axes]) -> None:
    """Draw the share of stays of each length, and the survival function on a log scale."""
    bars_ax, tail_ax = map(style.tidy, axes)
    bulk, reach = (1.1 * float(x) or law.mean for x in law.quantile([0.98, 0.999]))
    unit, size = duration_unit(bulk)
    edges, x = _edges(law, bulk), np.linspace(0, reach, 600)
    shares = 100 * np.diff(law.cdf(edges))
    bars_ax.stairs(shares, edges / size, fill=True, color="0.72", linewidth=0)
    tail_ax.semilogy(x / size, law.survival(x), color=style.MEASURED, linewidth=1.8, label=label)
    for (name, other), colour in zip(others.items(), style.SERIES, strict=False):
        middles = (edges[1:] + edges[:-1]) / (2 * size)
        bars_ax.plot(middles, 100 * np.diff(other.cdf(edges)), color=colour, linewidth=1.2)
        tail_ax.plot(x / size, other.survival(x), color=colour, linewidth=1.2, label=name)
    bars_ax.set(xlabel=f"stay ({unit})", ylabel="share of stays (%)", xlim=(0, edges[-1] / size))
    tail_ax.set(xlabel=f"stay ({unit})", ylabel="share that stay longer", ylim=(8e-4, 1.2))
    tail_ax.set_xlim(0, reach / size)
    tail_ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    style.legend(tail_ax)


def _edges(law: Law, longest: float) -> np.ndarray:
    """Where stays are whole minutes or days, each bar takes as many of them as the next."""
    width = longest / _BARS
    grain = float(np.diff(np.unique(law.quantile(np.linspace(0, 0.9, 400)))).min(initial=longest))
    if grain >= longest:
        return np.linspace(-1e-9 * width, longest, _BARS + 1)
    grain = min(grain, 8 * width)
    width = grain * np.ceil(width / grain)
    return np.arange(0, longest + 1.5 * width, width) - grain / 2
