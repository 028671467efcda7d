"""Handling times that change with the time of arrival, in a plan that has one law."""

import numpy as np

from lti.laws import Law
from spectra.core.calendar import time_of_week
from spectra.core.types import FloatArray, IntArray
from spectra.core.units import DAY, HOUR
from spectra.reading import Note, Recording
from spectra.signals import Piecewise, Trace

_SIGNIFICANT = 4
"""The standard deviations by which the differences must exceed sampling noise."""


def weighted_by_work(
    arrivals: Piecewise,
    recording: Recording,
    law: Law,
    interval: float,
    notes: list[Note],
    *,
    weekly: bool,
) -> Piecewise:
    """Scale the rate by the mean stay at each time over the law's, so that the load is right.

    The mean stay depends on the hour of the day, and then on the interval itself: of the record,
    or of the week for a ``weekly`` pattern. Each counts as far as it stands out from noise.
    """
    if not arrivals.values.any():
        return arrivals
    grid = recording.arrivals(max(min(interval, HOUR), recording.resolution))

    def slots(t: FloatArray) -> tuple[IntArray, IntArray]:
        clock = time_of_week(t, grid.timezone)
        own = clock if weekly else np.maximum(t - grid.start, 0)
        return (clock % DAY // HOUR).astype(np.int64), (own // grid.dt).astype(np.int64)

    times, counts, ratios = _relative_stays(recording, grid)
    scv = law.scv if recording.kind == "counts" else float(ratios.var())
    middles = (arrivals.edges[:-1] + arrivals.edges[1:]) / 2
    factor = np.ones(middles.size)
    for seen, wanted in zip(slots(times), slots(middles), strict=True):
        level = _credible_means(seen, counts, ratios, scv, wanted.max() + 1)
        factor, ratios = factor * level[wanted], ratios / level[seen]
    factor /= np.average(factor, weights=arrivals.values)
    used = factor[arrivals.values > 0]
    low, high = used.min(), used.max()
    if high - low < 0.02:
        return arrivals
    text = f"Stays run from {low:.0%} to {high:.0%} of their mean, by the time of arrival"
    if law.mean > grid.dt:
        notes.append(Note("warning", "workload", f"{text}, but the plan takes one law for all."))
        return arrivals
    text += (
        ". Arrivals are weighted to match, so the load is right, but the lengths of waits are "
        "worked out for the overall mean."
    )
    notes.append(Note("inferred", "workload", text))
    if isinstance(arrivals, Trace):
        return arrivals.with_rate(arrivals.rate * factor)
    values = arrivals.values * factor
    return Piecewise(arrivals.edges, values, periodic=True, timezone=arrivals.timezone)


def _relative_stays(recording: Recording, grid: Trace) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Times, the arrivals at each, and their mean stay over that of all."""
    times, stays = recording.starts, recording.durations
    if times is not None and stays is not None:
        # One bicycle kept for a week says little about the hour in which it was taken.
        counts, stays = np.ones(times.size), np.minimum(stays, np.quantile(stays[stays > 0], 0.99))
    else:
        native, stays = recording.arrivals(), recording.handling_times
        times, counts = native.edges[1:] - native.dt / 2, native.counts
    assert stays is not None
    known = ~np.isnan(stays) & (times >= grid.start) & (times < grid.stop)
    times, counts, stays = times[known], counts[known], stays[known]
    return times, counts, stays / np.average(stays, weights=counts)


def _credible_means(
    slot: IntArray, counts: FloatArray, ratios: FloatArray, scv: float, size: int
) -> FloatArray:
    """Each slot's mean ratio, drawn toward 1 by the share of its variance that is noise."""
    n = np.bincount(slot, counts, size)
    gap = np.bincount(slot, counts * (ratios - 1), size) / np.maximum(n, 1e-12)
    slots = np.count_nonzero(n)
    excess = n @ gap**2 - scv * slots
    if excess <= _SIGNIFICANT * scv * np.sqrt(2 * slots) + 1e-9:
        return np.ones(n.size)
    spread = excess / n.sum()
    return np.maximum(1 + gap * spread * n / (spread * n + scv + 1e-12), 1e-6)
