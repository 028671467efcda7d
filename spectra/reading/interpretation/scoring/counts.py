"""Evidence that rows are intervals, and for the roles in a table of counts."""

import numpy as np

from spectra.reading import names
from spectra.reading.interpretation.intervals import busy_share_reason
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import measures_of
from spectra.reading.interpretation.scoring.weights import COUNT, IMPLAUSIBLE, STAY, for_name
from spectra.reading.profiles.relations import abut, find_series, known, rises, share
from spectra.reading.profiles.spacing import is_dense, is_on_grid
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import find_timestamps, side


def grid(p: TableProfile, i: Interpretation) -> float:
    """Intervals are evenly spaced, with one row for each time and series."""
    if i.wide:
        return 12
    if not is_on_grid(times := known(p.times(i.time))):
        return -3.5
    points = 0.0
    if side(i.time) != "end" and (ends := [t for t in find_timestamps(p) if side(t) == "end"]):
        points = 1 if any(abut(p, i.time, end) for end in ends) else -4
    if find_series(p, i.time) is None and not _repeats_are_regular(p, i):
        has_ids = any(
            column.kind == "text" or column.says(r"id\b|\b(no|nr|number|ref)$")
            for column in p.of_kind("text", "number")
            if column.distinct == len(p.sample)
        )
        return points - 2 - 3 * has_ids
    return points + (3 if is_dense(times) else 1)


def _repeats_are_regular(p: TableProfile, i: Interpretation) -> bool:
    """Say whether each time has as many rows as the others, or its rows are copies."""
    repeats = np.unique(known(p.times(i.time)), return_counts=True)[1]
    distinct = np.unique(p.times(i.time) + 1j * p[i.counts[0]].codes).size
    return share(repeats == np.median(repeats)) >= 0.8 or distinct < 1.02 * repeats.size


def count(p: TableProfile, i: Interpretation) -> float:
    """Counts are named as arrivals, or add up other columns, or are the only number on a grid."""
    column, series = p[i.counts[0]], find_series(p, i.time)
    are_ones = column.values.size > 3 and (column.values == 1).all()
    if series != () and (are_ones or column.name in (series or ())):
        return IMPLAUSIBLE
    points = 4.5 if i.counts[1:] else for_name(column.name, COUNT)
    if points > 2:
        points += 1.5 * column.says(names.FIRST_COUNT)
        points -= 2 * column.says(f"{names.PLANNED}|{names.RUNNING_TOTAL}")
    elif points <= 0:
        points -= 5 * (len(p.sample) < 4) + (5 if series is None else bool(series))
        points -= 0.25 * (column.values % 1).any()
    parts = [other.numbers for other in measures_of(p, i.time) if other is not column]
    if len(p.sample) >= 20 and column.distinct == 1:
        points -= 3 * any((np.diff(values) < 0).any() for values in parts)
    is_sum = parts[1:] and share(np.sum(parts, axis=0) == column.numbers) > 0.95
    return points + 2 * bool(is_sum) - 2 * (column.kind == "blank")


def running_total(p: TableProfile, i: Interpretation) -> float:
    """A running total never falls, except to start again, and it rises by uneven steps."""
    if p.options.cumulative is not None or p.given("rate"):
        return 0
    steps, column = rises(p, i.time, i.counts[0]), p[i.counts[0]]
    is_named = column.says(rf"{names.RUNNING_TOTAL}|counter|\w total$")
    if steps.size > 1 and (is_named or (steps.size >= 8 and column.says("total"))):
        return 0 if i.row == "total" else -3
    if i.row == "interval":
        return 0
    if steps.size < 8 or np.unique(steps).size == 1:
        return -1 if steps.size >= 24 else -2
    # Counts as large as these would scatter by more than the steps, and so would often fall.
    if steps.size >= 100 or (3 * np.median(steps)) ** 2 < np.median(column.values):
        return 2
    return 1 if steps.size >= 24 else -1 if steps.size >= 12 else -2


def measures(p: TableProfile, i: Interpretation) -> float:
    """A mean stay and a number present go with counts that are named as arrivals."""
    points = 0.0
    if i.duration:
        column = p[i.duration.columns[0]]
        points = for_name(column.name, STAY, 0.5 if column.kind == "length" else -2)
        if column.says(r"\b(total|tot|sum)\b") and not column.says(names.AVERAGE):
            points = points - 1.5 if i.row == "interval" else -2
        is_named = count(p, i) > 2 or column.says(names.AVERAGE)
        if not (p.options.names_counts or (is_named and grid(p, i) > 0)):
            points = min(points, points / 10)
    if i.occupancy:
        points += -3 if busy_share_reason(p, i, p[i.occupancy]) else 2
    return points
