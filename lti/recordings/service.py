"""Find the service law: the one given, or the best that the recording can supply."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lti.fitting import identify_law
from lti.laws import Empirical, Exponential, Law
from lti.recordings.grid import Grid
from spectra.core.units import format_duration
from spectra.reading import Note, Recording

Origin: TypeAlias = Literal["given", "stays", "identified", "handling_time", "littles_law"]


class ServiceLaw(NamedTuple):
    """The law of all the stays in a recording, and where it came from."""

    law: Law
    origin: Origin


def find_law(
    recording: Recording, grid: Grid | None, given: Law | None, notes: list[Note]
) -> ServiceLaw | None:
    """Prefer a law that was given, then the stays, then what the counts imply.

    Only a table with an occupancy column needs its ``grid``.
    """
    if given is not None:
        return ServiceLaw(given, "given")
    if (stays := recording.durations) is not None:
        ended = stays if recording.censored is None else stays[~recording.censored]
        if ended.any():
            law = Empirical(stays, censored=recording.censored, weights=recording.weights)
            return ServiceLaw(law, "stays")
        text = "No stay has both ended and taken some time, so the stays give no law."
        notes.append(Note("warning", "service", text))
        return None
    handled = recording.mean_duration
    # Counts cannot show the shape of stays shorter than a bin, and handling times say more.
    if grid and grid.counted is not None and not (handled and handled < grid.arrivals.dt):
        return law_from_counts(grid, len(grid.arrivals), notes)
    if handled:
        text = (
            f"Only mean handling times are known ({format_duration(handled)} overall), so stays "
            "were taken as exponential, unless a service law is given."
        )
        notes.append(Note("inferred", "service", text))
        return ServiceLaw(Exponential(handled), "handling_time")
    return None


def law_from_counts(grid: Grid, bins: int, notes: list[Note]) -> ServiceLaw | None:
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
        return ServiceLaw(Exponential(mean), "littles_law")
    return ServiceLaw(law, "identified")
