"""Shaped arrivals, and a law identified from counts."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from lti.plots.series import duration_unit
from lti.text import length_name

if TYPE_CHECKING:
    from lti.decisions.inverse import ArrivalSchedule
    from lti.fitting.identification.result import IdentifiedLaw


def plot_schedule(schedule: "ArrivalSchedule", axes: tuple[Axes, Axes] | None) -> tuple[Axes, Axes]:
    """Draw the occupancy and what was wanted, above the admissions."""
    if axes is None:
        axes = plt.subplots(2, sharex=True, figsize=(9, 5), layout="constrained")[1]
    above, below = map(style.tidy, axes)
    arrivals = schedule.arrivals
    x = style.time_axis(above, schedule.time, arrivals.timezone)
    above.plot(x, schedule.wanted, "--", color=style.ACCENT, linewidth=1.2, label=schedule.goal)
    above.plot(x, schedule.occupancy, color=style.MODEL, linewidth=1.4, label="mean occupancy")
    above.set(xlabel="", ylabel="number present")
    style.legend_above(above)
    edges = style.time_axis(below, arrivals.edges, arrivals.timezone)
    below.stairs(arrivals.counts, edges, fill=True, color=style.ARRIVALS, alpha=0.8)
    width = length_name(arrivals.dt) if arrivals.timezone else "bin"
    below.set_ylabel(f"admissions per {width}")
    return above, below


def plot_identified(law: "IdentifiedLaw", ax: Axes | None, *, confidence: float) -> Axes:
    """Draw the survival function within its confidence limits."""
    x = np.linspace(0, max(1.2 * float(law.quantile(0.98)), 2 * law.mean), 400)
    low, high = law.survival_interval(x, confidence)
    unit, size = duration_unit(x[-1]) if law.in_seconds else (None, 1.0)
    shown = x / size
    ax = style.new_axes(ax)
    ax.plot(shown, law.survival(x), color=style.MODEL, linewidth=1.4, label="identified")
    label = f"{100 * confidence:g}% confidence"
    ax.fill_between(shown, low, high, color=style.MODEL, alpha=0.2, linewidth=0, label=label)
    ax.set(xlabel=f"stay ({unit})" if unit else "stay", ylabel="share still present")
    ax.margins(x=0)
    style.legend_above(ax)
    return ax
