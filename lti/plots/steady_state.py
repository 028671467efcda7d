"""The distribution of the number present over a cycle."""

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from lti.results.steady_state import SteadyState


def plot_steady_state(state: SteadyState, ax: Axes | None, *, label: str | None) -> Axes:
    """Draw the probabilities of the counts that are not negligibly rare."""
    ax = style.new_axes(ax)
    low, high = state.ppf([1e-6, 1 - 1e-6])
    counts = np.unique(np.linspace(low, high, 1500).round())
    colour = style.SERIES[len(ax.lines) % len(style.SERIES)]
    ax.plot(counts, state.pmf(counts), ".-" if counts.size < 60 else "-", color=colour, label=label)
    ax.set(xlabel="number present", ylabel="probability")
    ax.set_ylim(bottom=0, auto=True)
    if label:
        style.legend_above(ax)
    return ax
