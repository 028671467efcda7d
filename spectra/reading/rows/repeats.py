"""Rows of counts that share a time: separate series, copies, or an hour that the clocks repeat."""

import numpy as np

from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.reading.rows.table import Rows


def find_repeats(rows: Rows) -> tuple[IntArray, BoolArray]:
    """An order by series, time and line; and which rows then repeat the one before."""
    order = np.lexsort((rows["start"], rows["series"]))
    same = (np.diff(rows["series"][order]) == 0) & (np.diff(rows["start"][order]) == 0)
    # A row for an hour that the clocks skipped lands on the next hour, and is added to it.
    skipped = rows.get("jump", 0.0)[order] < 0
    return order, np.r_[False, same & (skipped[1:] == skipped[:-1])]


def split_by_label(rows: Rows, order: IntArray, repeats: BoolArray) -> Rows | None:
    """Tell series apart by their other columns, such as a site. Return None if there are none.

    There are some where many times come again with another label, unless the rows are copies.
    ``order`` and ``repeats`` are what `find_repeats` gives.
    """
    if _are_copies(rows["count"][order], repeats):
        return None
    labelled = rows["series"] + rows.get("label", 0).astype(np.int64)
    explained = _by_group(rows, order, repeats)
    explained -= _by_group(rows, *find_repeats(rows.with_fields(series=labelled)))
    if not (is_split := explained > np.bincount(rows["series"]) / 4).any():
        return None
    return rows.with_fields(series=np.where(is_split[rows["series"]], labelled, rows["series"]))


def unfolded(rows: Rows) -> Rows:
    """Where the clocks went back, move the second row for a reading to its second time round."""
    jump = np.nan_to_num(rows.get("jump", 0.0))
    order, repeats = find_repeats(rows)
    newest_first = rows["start"][0] > rows["start"][-1]
    moved = order[np.roll(repeats, -1) if newest_first else repeats]
    starts = rows["start"].copy()
    starts[moved] += np.maximum(jump[moved], 0)
    return rows.with_fields(start=starts)


def _are_copies(counts: FloatArray, repeats: BoolArray) -> bool:
    """Say whether repeats nearly always have the same count, as separate series would not."""
    agrees, again = np.diff(counts) == 0, repeats[1:]
    # Two Poisson counts of mean n agree about once in sqrt(4 pi n). Steadier counts agree more
    # often, as those of neighbouring intervals show.
    steady = agrees[~again].mean() if not again.all() else 0.0
    chance = np.maximum((1 + 4 * np.pi * counts[repeats]) ** -0.5, steady)
    is_nearly_always = np.sum(~agrees[again]) <= np.sum(1 - chance) / 20
    return bool(is_nearly_always and np.log(chance).sum() < np.log(1e-3))


def _by_group(rows: Rows, order: IntArray, repeats: BoolArray) -> FloatArray:
    return np.bincount(rows.get("group", 0)[order], repeats).astype(float)
