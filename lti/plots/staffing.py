"""A staffing plan, and how its customers fare."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from lti.decisions.staffing import Performance, Plan
from lti.plots import style
from spectra.core import checks
from spectra.core.types import FloatArray

_LABELS = {
    "service_level": "service level",
    "p_wait": "probability of waiting",
    "p_abandon": "share who give up",
    "p_full": "share turned away",
}


def plot_plan(plan: Plan, ax: Axes | None) -> Axes:
    """Draw the servers, Erlang's for each interval on its own, and the offered load."""
    ax = style.new_axes(ax)
    x = style.time_axis(ax, plan.edges, plan.timezone)
    alone = f"per-interval {plan.target.formula}"
    ax.step(x, _held(plan.servers), where="post", color=style.MODEL, zorder=3, label="plan")
    ax.step(x, _held(plan.erlang), where="post", color=style.ACCENT, linewidth=1, label=alone)
    if plan.shrinkage:
        rostered = _held(plan.rostered)
        ax.step(x, rostered, where="post", color=style.SERIES[5], linewidth=1, label="rostered")
    ax.fill_between(x, _held(plan.load), step="post", color="0.87", lw=0, label="offered load")
    ax.set_ylabel("servers")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    style.legend_above(ax)
    return ax


def plot_performance(
    performance: Performance,
    ax: Axes | None,
    *,
    measure: str | None,
    label: str | None,
    colour: str | None = None,
) -> Axes:
    """Draw one share as steps, within two standard errors if it was simulated."""
    measure = measure or next(name for name in _LABELS if getattr(performance.target, name))
    checks.one_of("measure", measure, _LABELS)
    ax = style.new_axes(ax)
    x = style.time_axis(ax, performance.edges, performance.timezone)
    drawn = sum(line.get_drawstyle() == "steps-post" for line in ax.lines)
    colour = colour or style.SERIES[drawn % len(style.SERIES)]
    if not drawn and (goal := getattr(performance.target, measure)):
        ax.axhline(goal, color=style.MEASURED, linestyle="--", linewidth=0.8, label="target")
    share = _held(getattr(performance, measure))
    ax.step(x, share, where="post", color=colour, lw=1.2, zorder=3 - drawn / 10, label=label)
    if performance.replications:
        margin = 2 * _held(performance.errors[measure])
        low, high = np.clip([share - margin, share + margin], 0, np.fmax(share, 1))
        ax.fill_between(x, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
    ax.set_ylabel(_LABELS[measure])
    if ax.get_legend_handles_labels()[0]:
        style.legend_above(ax)
    return ax


def plan_figure(
    plan: Plan,
    outcomes: Mapping[str, Performance],
    given: Performance | None,
    window: tuple[float, float] | None,
    *,
    weekly: bool,
) -> Figure:
    """Draw a plan and any ``given`` servers, above the labelled outcomes, over a span of time."""
    rows = 2 if outcomes else 1
    size = (11, 1.5 + 2.5 * rows)
    figure, axes = plt.subplots(
        rows, sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    top = axes[0, 0]
    if given:
        x = style.time_axis(top, plan.edges, plan.timezone)
        top.step(x, _held(given.servers), where="post", color=style.SERIES[2], label="your plan")
    plot_plan(plan, top)
    for label, outcome in outcomes.items():
        colour = style.SERIES[2] if outcome is given else None
        plot_performance(outcome, axes[1, 0], measure=None, label=label, colour=colour)
    if window:
        top.set_xlim(style.time_axis(top, np.array(window), plan.timezone))
        shown = (plan.edges[1:] > window[0]) & (plan.edges[:-1] < window[1])
        levels = plan.rostered, plan.erlang, plan.load, (given or plan).servers
        top.set_ylim(0, 1.05 * max(1, *(level[shown].max() for level in levels)))
        top.set_title("around the peak", loc="left", fontsize="medium")
    if weekly and plan.timezone:
        top.xaxis.set_major_locator(dates.DayLocator(tz=plan.timezone))
        top.xaxis.set_major_formatter(dates.DateFormatter("%a", tz=plan.timezone))
    return figure


def _held(values: ArrayLike) -> FloatArray:
    """A value for each edge, so that the last step is drawn too."""
    return np.pad(np.asarray(values, dtype=float), (0, 1), mode="edge")
