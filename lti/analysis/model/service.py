"""Find the service law: the one given, or the best that the recording can supply."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from lti.analysis.log.grid import Grid
from lti.analysis.model.filter import Model
from lti.fitting import identify_law
from lti.laws import Empirical, Exponential, Law
from spectra.core.types import FloatArray
from spectra.core.units import format_duration
from spectra.reading import Note, Recording

Origin: TypeAlias = Literal["given", "stays", "identified", "handling_time", "littles_law"]

_CLASSES = 12
"""Intervals with like handling times share a filter. There are at most this many."""


@dataclass(frozen=True, eq=False)
class Service:
    """A model of the whole recording, and where its law came from."""

    origin: Origin
    model: Model


def find_service(
    recording: Recording, grid: Grid, given: Law | None, notes: list[Note]
) -> Service | None:
    """Prefer a law that was given, then the stays, then what the counts imply."""
    if given is not None:
        return Service("given", Model(given))
    if (stays := recording.durations) is not None:
        ended = stays if recording.censored is None else stays[~recording.censored]
        if ended.any():
            return Service("stays", Model(Empirical(stays, censored=recording.censored)))
        text = "No stay has both ended and taken some time, so the stays give no law."
        notes.append(Note("warning", "service", text))
        return None
    handled = recording.mean_duration
    # Counts cannot show the shape of stays shorter than a bin, and handling times say more.
    if grid.counted is not None and not (handled and handled < grid.arrivals.dt):
        return from_counts(grid, len(grid.arrivals), notes)
    if handled:
        text = (
            f"Only mean handling times are known ({format_duration(handled)} overall), so stays "
            "were taken as exponential, unless a service law is given."
        )
        notes.append(Note("inferred", "service", text))
        return Service("handling_time", _from_handling_times(recording, grid))
    return None


def from_counts(grid: Grid, bins: int, notes: list[Note]) -> Service | None:
    """Identify the law from the first ``bins`` of arrivals and occupancy, or at least its mean."""
    assert grid.counted is not None
    arrivals, counted = grid.arrivals.with_rate(grid.arrivals.rate[:bins]), grid.counted[:bins]
    seen = ~np.isnan(counted)
    if not (counted[seen].any() and arrivals.rate[seen].any()):
        return None
    try:
        law = identify_law(arrivals, counted, sampled="average" if grid.average else "end")
    except ValueError as error:
        text = (
            f"The shape of the stays cannot be identified ({error}), so they were taken as "
            "exponential, with the mean that Little's law gives."
        )
        notes.append(Note("warning", "service", text))
        mean = float(counted[seen].mean() / arrivals.rate[seen].mean())
        return Service("littles_law", Model(Exponential(mean)))
    return Service("identified", Model(law))


def _from_handling_times(recording: Recording, grid: Grid) -> Model:
    """Return exponential filters that follow the handling times and keep the total work."""
    overall, counts = recording.mean_duration, grid.arrivals.counts
    assert overall is not None
    means = np.maximum(_handling_by_bin(recording, grid, overall), 1e-6 * overall)
    slot = np.rint((_CLASSES - 1) * np.log(means / means.min()) / (np.ptp(np.log(means)) + 1e-3))
    slot = np.unique(slot, return_inverse=True)[1]
    weights = counts + 1e-9 * counts.max()
    laws = map(Exponential, np.bincount(slot, weights * means) / np.bincount(slot, weights))
    if not slot.any():
        return Model(Exponential(overall))
    return Model(Exponential(overall), tuple(laws), slot, "by_handling_time")


def _handling_by_bin(recording: Recording, grid: Grid, overall: float) -> FloatArray:
    assert recording.handling_times is not None
    native, edges = recording.arrivals(), grid.arrivals.edges
    work = native.with_rate(native.rate * np.nan_to_num(recording.handling_times, nan=overall))
    counts = grid.arrivals.counts
    means = np.full(counts.size, overall)
    return np.divide(work.integral(edges[:-1], edges[1:]), counts, out=means, where=counts > 0)
