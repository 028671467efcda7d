"""A staffing plan, and how its customers fare."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from lti.decisions.shifts import ShiftSchedule
from lti.decisions.staffing import Performance, Plan
from lti.plots import style
from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.core.units import WEEK

_LABELS = {
    "service_level": "service level",
    "p_wait": "probability of waiting",
    "p_abandon": "share who give up",
    "p_full": "share turned away",
    "mean_wait": "mean wait",
    "utilization": "utilization",
}
_COLOURS = {
    "plan": style.MODEL,
    "erlang": style.ACCENT,
    "given": style.SERIES[2],
    "shifts": style.SERIES[3],
    "replay": "0.6",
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
    return _head_count(ax, "servers")


def plot_shifts(schedule: ShiftSchedule, ax: Axes | None) -> Axes:
    """Draw the number on duty over the need that it covers."""
    ax = style.new_axes(ax)
    x = style.time_axis(ax, schedule.edges, schedule.timezone)
    ax.fill_between(x, _held(schedule.need), step="post", color="0.8", lw=0, label="need")
    ax.step(x, _held(schedule.on_duty), where="post", color=_COLOURS["shifts"], label="on duty")
    return _head_count(ax, "staff")


def plot_performance(
    performance: Performance,
    ax: Axes | None,
    *,
    measure: str | None,
    label: str | None,
    colour: str | None = None,
) -> Axes:
    """Draw one measure as steps, within two standard errors if it was simulated."""
    measure = measure or next(iter(performance.target.goals))
    checks.one_of("measure", measure, _LABELS)
    ax = style.new_axes(ax)
    x = style.time_axis(ax, performance.edges, performance.timezone)
    drawn = sum(line.get_drawstyle() == "steps-post" for line in ax.lines)
    colour = colour or style.SERIES[drawn % len(style.SERIES)]
    if not drawn and (goal := performance.target.goals.get(measure)):
        ax.axhline(goal, color=style.MEASURED, linestyle="--", linewidth=0.8, label="target")
    share = _held(getattr(performance, measure))
    ax.step(x, share, where="post", color=colour, lw=1.2, zorder=3 - drawn / 10, label=label)
    if performance.replications and not performance.replayed:
        margin = 2 * _held(performance.errors[measure])
        low, high = np.clip(
            [share - margin, share + margin],
            0,
            np.inf if measure == "mean_wait" else np.fmax(share, 1),
        )
        ax.fill_between(x, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
    ax.set_ylabel(_LABELS[measure] + " (s)" * bool(measure == "mean_wait" and performance.timezone))
    if ax.get_legend_handles_labels()[0]:
        style.legend_above(ax)
    return ax


def plan_figure(
    plan: Plan,
    outcomes: Mapping[str, Performance],
    labels: Mapping[str, str],
    shifts: ShiftSchedule | None,
    *,
    weekly: bool,
) -> Figure:
    """Draw a plan above any shifts and outcomes. A long one is shown around its peak."""
    rows = 1 + bool(shifts) + bool(outcomes)
    size = (11, 1.5 + 2.5 * rows)
    figure, axes = plt.subplots(
        rows, sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    top, bottom = axes[0, 0], axes[-1, 0]
    if given := outcomes.get("given"):
        x = style.time_axis(top, plan.edges, plan.timezone)
        top.step(x, _held(given.servers), where="post", color=_COLOURS["given"], label="your plan")
    plot_plan(plan, top)
    if shifts:
        plot_shifts(shifts, axes[1, 0])
    for name in (name for name in _COLOURS if name in outcomes):
        plot_performance(
            outcomes[name], bottom, measure=None, label=labels[name], colour=_COLOURS[name]
        )
    if window := _window(plan):
        top.set_xlim(style.time_axis(top, np.array(window), plan.timezone))
        shown = (plan.edges[1:] > window[0]) & (plan.edges[:-1] < window[1])
        levels = plan.rostered, plan.erlang, plan.load, (given or plan).servers
        top.set_ylim(0, 1.05 * max(1, *(level[shown].max() for level in levels)))
        top.set_title("around the peak", loc="left", fontsize="medium")
    if weekly and plan.timezone:
        top.xaxis.set_major_locator(dates.DayLocator(tz=plan.timezone))
        top.xaxis.set_major_formatter(dates.DateFormatter("%a", tz=plan.timezone))
    return figure


def _window(plan: Plan) -> tuple[float, float] | None:
    """A week or a hundred intervals around the peak, if the plan is over twice as long."""
    edges = plan.edges
    width = float(np.clip(WEEK, *np.array([100, 2016]) * np.median(np.diff(edges))))
    if np.ptp(edges) <= 2 * width:
        return None
    first = float(np.clip(edges[plan.servers.argmax()] - width / 2, edges[0], edges[-1] - width))
    return first, first + width


def _head_count(ax: Axes, label: str) -> Axes:
    ax.set_ylabel(label)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    style.legend_above(ax)
    return ax


def _held(values: ArrayLike) -> FloatArray:
    """A value for each edge, so that the last step is drawn too."""
    return np.pad(np.asarray(values, dtype=float), (0, 1), mode="edge")
