"""Days on end without an arrival, where the weeks around them have many: a hole in the log."""

import math
from dataclasses import replace

import numpy as np

from lti.recordings.grid import Grid
from spectra.core.calendar import describe_time
from spectra.core.units import DAY, WEEK, format_duration
from spectra.reading import Note
from spectra.signals import Trace

_SIGNIFICANT = 30
"""The arrivals that the same days of the weeks on either side must have."""

_RECURRENCE = 3 * WEEK
"""Silences that come more often than this belong to the log's pattern."""


def without_outages(grid: Grid, notes: list[Note]) -> Grid:
    """Return the grid with its outages marked as not observed, and say where they are."""
    trace, edges = grid.arrivals, grid.arrivals.edges
    silent = np.r_[False, (trace.rate == 0) & grid.observed, False]
    runs = np.flatnonzero(silent[1:] != silent[:-1]).reshape(-1, 2)
    long = runs[np.diff(runs).ravel() * trace.dt >= DAY]
    holes = [run for run in long if _usual_arrivals(trace, *edges[run]) >= _SIGNIFICANT]
    if not holes or len(holes) > 1 + (trace.stop - trace.start) / _RECURRENCE:
        return grid
    observed = grid.observed.copy()
    for first, last in holes:
        observed[first:last] = False
    start, stop = max((edges[run] for run in holes), key=np.ptp)
    others = f" and {len(holes) - 1:,} more like it" if len(holes) > 1 else ""
    text = (
        f"Nobody arrives for {format_duration(stop - start)} from "
        f"{describe_time(start, trace.timezone)}, "
        f"though many do in the weeks around it. That stretch{others} may be a closure or a hole "
        "in the log. The patterns leave it out, but averages and scores include it."
    )
    notes.append(Note("warning", "outage", text))
    return replace(grid, observed=observed)


def _usual_arrivals(trace: Trace, start: float, stop: float) -> float:
    """The fewer of the arrivals on the same days just before a stretch and just after it."""
    away = WEEK * math.ceil((stop - start) / WEEK)
    around = [(start + shift, stop + shift) for shift in (-away, away)]
    inside = [(a, b) for a, b in around if b > trace.start and a < trace.stop]
    return min((float(trace.integral(a, b)) for a, b in inside), default=0.0)
