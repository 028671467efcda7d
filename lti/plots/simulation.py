"""How each interval's arrivals fared in a simulation."""

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from lti.simulation import Simulation
from spectra.core import checks

_LABELS = {
    "p_wait": "probability of waiting",
    "service_level": "service level",
    "p_abandon": "probability of giving up",
    "p_full": "probability of being turned away",
    "mean_wait": "mean wait",
    "utilization": "utilization",
}


def plot_intervals(
    simulation: Simulation, measure: str, ax: Axes | None, *, confidence: float
) -> Axes:
    """Draw one measure as steps, within its confidence limits."""
    checks.one_of("measure", measure, _LABELS)
    estimate = getattr(simulation, measure)
    rows = np.vstack([estimate.value, estimate.interval(confidence)])
    value, low, high = np.c_[rows, rows[:, -1]]
    ax = style.new_axes(ax)
    x = style.time_axis(ax, simulation.edges, simulation.timezone)
    colour = style.SERIES[len(ax.lines) % len(style.SERIES)]
    label = None if ax.lines else f"{100 * confidence:g}% confidence"
    ax.step(x, value, where="post", color=colour, linewidth=1.2)
    ax.fill_between(x, low, high, step="post", color=colour, alpha=0.2, linewidth=0, label=label)
    in_seconds = measure == "mean_wait" and simulation.timezone is not None
    ax.set_ylabel(_LABELS[measure] + " (s)" * in_seconds)
    if label:
        style.legend_above(ax)
    return ax
