"""The report's pictures, each a figure made from the parts of an analysis that exist."""

from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from lti.analysis import Analysis
from lti.analysis.findings.words import day_names, week_quantity
from lti.forecasting import Forecast
from lti.plots import style
from lti.plots.bode import bode_plot
from lti.plots.measured import plot_measured_bode, plot_spectrum
from lti.plots.series import draw_comparison, plot_arrivals, plot_occupancy
from lti.plots.stays import plot_stays
from lti.plots.week import plot_week
from spectra.core.units import DAY

_WIDTH = 9.0
_CLOSE_BINS = 1200


def figures(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Yield each picture with its name. The caller closes it."""
    if ahead := analysis.outlook:
        figure, ax = _subplots(3.2)
        if isinstance(ahead, Forecast):
            ahead.plot(ax)
        else:
            plot_arrivals(ahead.arrivals, ax)
        yield "outlook", figure
    if analysis.model or analysis.counted is not None:
        yield "occupancy", _occupancy(analysis)
    yield "arrivals", _arrivals(analysis)
    if week := analysis.typical_week:
        figure, ax = _subplots(3.2)
        name, factor = week_quantity(week, analysis.arrivals)
        days = day_names(analysis.arrivals)
        plot_week(factor * week.mean, factor * week.percentiles, week.hours_to_draw, days, ax)
        ax.set_ylabel(name)
        yield "typical_week", figure
    if rhythm := analysis.rhythm:
        figure, ax = _subplots(3.3)
        plot_spectrum(rhythm.spectrum, [c for c in rhythm.cycles if not c.harmonic_of], ax)
        yield "spectrum", figure
    if analysis.law:
        yield "bode", _bode(analysis)
        yield "stays", _stays(analysis)
    if analysis.measured_response:
        figure, axes = _subplots(5.8, 3, sharex=True, height_ratios=[3, 3, 1.6])
        plot_measured_bode(analysis.measured_response, analysis.queue, axes)
        yield "measured_bode", figure
    if analysis.validation:
        yield "validation", _validation(analysis)


def _close_up(analysis: Analysis, size: int, centre: int) -> slice:
    """Return a few days, or a few dozen stays, out of ``size`` bins, around ``centre``."""
    dt = analysis.arrivals.dt
    stay = analysis.law.mean if analysis.law else 0.0
    width = int(np.clip(max(4 * DAY, 20 * stay) / dt, 180, _CLOSE_BINS))
    if size <= 1.5 * width:
        return slice(0, size)
    start = int(np.clip(centre - width // 2, 0, size - width))
    return slice(start, start + width)


def _subplots(height: float, *shape: int, **options: Any) -> tuple[Figure, Any]:
    return plt.subplots(*shape, figsize=(_WIDTH, height), layout="constrained", **options)


def _title(ax: Any, text: str) -> None:
    ax.set_title(text, loc="left", fontsize=10.5, fontweight="bold")


def _occupancy(analysis: Analysis) -> Figure:
    trace, counted, model = analysis.arrivals, analysis.counted, analysis.model
    peak_time = analysis.recording.peak_time
    peak_time = model.peak_time if peak_time is None and model else peak_time
    assert peak_time is not None
    bins = _close_up(analysis, len(trace), int(np.searchsorted(trace.edges, peak_time)))
    if bins == slice(0, len(trace)):
        figure, ax = _subplots(3.6)
        plot_occupancy(trace, counted, model, ax)
        return figure
    figure, (near, whole) = _subplots(6.0, 2, height_ratios=[3, 2.2])
    _title(plot_occupancy(trace, counted, model, near, bins=bins), "Around the peak")
    _title(plot_occupancy(trace, counted, model, whole), "The whole log")
    whole.get_legend().remove()
    if earlier := whole.get_lines()[2:]:  # the one line that the close-up may lack
        whole.legend(handles=earlier, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    whole.axvspan(*near.get_xlim(), color=style.ACCENT, alpha=0.12, linewidth=0)
    return figure


def _arrivals(analysis: Analysis) -> Figure:
    figure, ax = _subplots(2.5)
    plot_arrivals(analysis.arrivals, ax)
    return figure


def _bode(analysis: Analysis) -> Figure:
    assert analysis.law is not None
    figure, axes = _subplots(4.4, 2, sharex=True)
    shortest, longest = analysis.law.mean / 4, 300 * analysis.law.mean
    if analysis.arrivals.stop - analysis.arrivals.start >= DAY:
        longest = max(longest, 2 * DAY)
    bode_plot([analysis.law], periods=[shortest, longest], axes=axes, seconds=True)
    axes[0].get_legend().remove()
    axes[0].set_ylabel("damping")
    for ax in axes if shortest < DAY < longest else ():
        ax.axvline(DAY, color=style.ACCENT, linewidth=0.9, linestyle="--")
    return figure


def _stays(analysis: Analysis) -> Figure:
    assert analysis.law is not None
    figure, axes = _subplots(3.2, 1, 2)
    label = {"stays": "measured", "given": "given", "identified": "identified"}
    others = {fit.family: fit.law for fit in analysis.fits[:2]}
    plot_stays(analysis.law, label.get(analysis.law_origin or "", "assumed"), others, axes)
    return figure


def _validation(analysis: Analysis) -> Figure:
    check = analysis.validation
    assert check is not None
    bins = _close_up(analysis, check.time.size, 0)
    both = {"Given the arrivals": check, "As a forecast": check.forecast}
    scores = {title: score for title, score in both.items() if score}
    figure, grid = _subplots(
        2.8 * len(scores), len(scores), sharex=True, sharey=True, squeeze=False
    )
    axes = grid[:, 0]
    for ax, (title, score) in zip(axes, scores.items(), strict=True):
        parts = check.time[bins], check.counted[bins], score.mean[bins], score.band[:, bins]
        x, shown = draw_comparison(style.tidy(ax), analysis.arrivals, *parts)
        usual = score.pointwise[bins][shown]
        ax.plot(x, usual, color=style.ACCENT, lw=0.8, zorder=1.5, label="hourly rate × mean stay")
        _title(ax, title)
        ax.label_outer()
    style.legend_above(axes[0])
    return figure
