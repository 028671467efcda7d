"""The service rate to choose, over time and the number present."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lti.plots import style
from lti.queues.markov import ServicePolicy


def plot_policy(best: ServicePolicy, ax: Axes | None) -> Axes:
    """Shade each interval and number present by its rate, up to just past the last threshold."""
    changes = np.flatnonzero(np.diff(best.policy).any(axis=0))
    shown = best.policy[:, : max(int(1.3 * changes.max(initial=0)) + 3, 10)]
    rates, rank = np.unique(shown, return_inverse=True)
    shades = colormaps["Blues"](np.linspace(0.15, 0.85, rates.size))

    ax = style.new_axes(ax)
    present = np.arange(shown.shape[1] + 1) - 0.5
    ax.pcolormesh(best.edges, present, shades[rank.reshape(shown.shape).T])
    ax.set(xlabel="expected time", ylabel="number present as the interval begins")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    handles = [
        Patch(color=c, label=f"rate {rate:g}") for rate, c in zip(rates, shades, strict=True)
    ]
    ax.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False)
    return ax
