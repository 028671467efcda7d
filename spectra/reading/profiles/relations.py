"""Facts about two or more columns together. They are measured here, and weighed in scoring."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, SECONDS_PER_UNIT
from spectra.reading import names
from spectra.reading.cells.agreement import differs
from spectra.reading.profiles.columns import Column, joint_codes
from spectra.reading.profiles.fields import Timestamp
from spectra.reading.profiles.spacing import usual_spacing
from spectra.reading.profiles.states import ARRIVES, LEAVES, find_steps
from spectra.reading.profiles.table import TableProfile, memoized

_ROWS_TO_COMPARE = 300


def share(mask: BoolArray) -> float:
    """Return the fraction that is true, or 0 of none."""
    return float(mask.mean()) if mask.size else 0.0


def known(values: FloatArray) -> FloatArray:
    return values[~np.isnan(values)]


def _agrees(column: Column, stays: FloatArray) -> bool:
    """Say whether a column holds these lengths of time, in some unit, to within rounding."""
    rows = np.flatnonzero((stays > 0) & ~np.isnan(column.lengths))[:_ROWS_TO_COMPARE]
    stays, stated = stays[rows], column.lengths[rows]
    unit = column.unit or (None if column.kind == "number" else "s")
    if rows.size < 2 or not (np.ptp(stays) and np.ptp(stated)):
        return False
    rounding = SECONDS_PER_UNIT[unit or "s"] * bool((stated % 1 == 0).all())
    if unit and abs(np.median(stated - stays)) > np.median(stays) / 10 + rounding:
        return False
    close = ~differs(stays, stated, unit)
    is_varied = share(close) >= 0.9 and np.ptp(stays[close]) and np.ptp(stated[close])
    return bool(is_varied and np.corrcoef(stays[close], stated[close])[0, 1] > 0.9)


@memoized
def equal_lengths(
    profile: TableProfile, first: Timestamp, second: Timestamp, wait: str | None = None
) -> list[Column]:
    """Return the columns that hold the time from one timestamp, and a wait, to another."""
    stays = profile.gaps(first, second) - (profile[wait].lengths if wait else 0)
    own = first.columns + second.columns
    lengths = [c for c in profile.of_kind("number", "length", "clock") if c.name not in own]
    return [c for c in lengths if not c.says(names.NOT_A_STAY) and _agrees(c, stays)]


@memoized
def precedes(profile: TableProfile, first: Timestamp, second: Timestamp) -> bool:
    """Say whether one time usually comes before another. Times of day go by their columns too."""
    gaps = known(profile.gaps(first, second))
    if second.after(first).borrows:
        is_left = profile.position(first) < profile.position(second)
        return is_left and share((gaps > 0) & (gaps < DAY / 2)) > 0.75
    return share(gaps > 0) > 0.75


def marking_labels(profile: TableProfile, rows: BoolArray) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield each column of labels in which some values pick out just these rows, with those."""
    for column in profile.of_kind("text", "number"):
        if column.is_category:
            marked = np.bincount(column.codes, rows) > 0.9 * np.bincount(column.codes)
            if np.sum(marked[column.codes] != rows) <= rows.sum() / 10:
                yield column.name, tuple(column.text.filter(marked[column.codes]).unique().sort())


@memoized
def abut(profile: TableProfile, start: Timestamp, end: Timestamp) -> bool:
    """Say whether rows run from one start to the next, give or take the 59 in 08:00 to 08:59."""
    spacing = usual_spacing(known(profile.times(start))) or np.nan
    return share(np.isin(spacing - profile.gaps(start, end), [0, 1, 60, DAY])) > 0.9


@memoized
def find_series(profile: TableProfile, time: Timestamp) -> tuple[str, ...] | None:
    """Return the labels that leave one row for each time and series, or None if none do.

    The series must fill enough of the grid for that to be no accident.
    """
    rows = ~np.isnan(times := profile.times(time))
    slots = np.unique(times[rows], return_inverse=True)[1]
    if slots.max(initial=0) + 1 > 0.9 * slots.size:
        return ()
    labels = [
        column
        for column in profile.of_kind("text", "number")
        if column.is_label and column.name not in time.columns and column.distinct > 0
        if not column.says(names.COUNT) or column.kind == "text"
        if np.unique(column.codes).size <= max(slots.size / 2, 2)
    ]
    labels.sort(key=lambda column: (column.kind != "text", -column.distinct))
    named = [c for c in labels if c.kind == "text" or c.says(f"{names.IDENTIFIER}|{names.SERIES}")]
    choices = [[column] for column in labels] + [named[: n + 2] for n in range(len(named) - 1)]
    for chosen in choices:
        series = joint_codes(*(column.codes[rows] for column in chosen))
        cells = np.unique(joint_codes(slots, series)).size
        if cells >= max(0.98 * slots.size, 0.15 * np.unique(series).size * (slots.max() + 1)):
            return tuple(column.name for column in chosen)
    return None


@memoized
def counter_series(profile: TableProfile, time: Timestamp, count: str) -> tuple[str, ...]:
    """Return the labels of running totals. A series may also take over from another."""
    labels = find_series(profile, time) or ()
    for column in profile.of_kind("text"):
        if column.name not in labels and 1 < column.distinct <= len(profile.sample) / 2:
            more = (*labels, column.name)
            usual, split = (
                np.diff(_readings(profile, time, count, by), axis=0) for by in (labels, more)
            )
            if column.name == "series" or abs(split).max(initial=0) < abs(usual).max(initial=0) / 2:
                labels = more
    return labels


def _readings(
    profile: TableProfile, time: Timestamp, count: str, by: tuple[str, ...]
) -> FloatArray:
    """Each value of a column, and below it the next in its series."""
    times, values = profile.times(time), profile[count].numbers
    series = joint_codes(
        np.zeros(times.size, dtype=np.int64), *(profile[name].codes for name in by)
    )
    order = np.lexsort((times, series))
    order = order[~np.isnan(times + values)[order]]
    return np.array([values[order][:-1], values[order][1:]])[:, np.diff(series[order]) == 0]


@memoized
def rises(profile: TableProfile, time: Timestamp, count: str) -> FloatArray:
    """Return the steps of a column in each series, if it only ever rises or starts again."""
    before, after = _readings(profile, time, count, counter_series(profile, time, count))
    falls, steps = after < before, (after - before)[after > before]
    is_counter = np.sum(falls) + 3 * np.sum(
        falls & (after > before / 2)
    ) <= steps.size / 12 and np.sum((after > before / 2) & (after < 0.9 * before)) <= (
        steps.size / 100
    )
    return steps if is_counter else steps[:0]


def summing_labels(profile: TableProfile, time: Timestamp, count: str, label: str) -> list[str]:
    """Return the values of a label whose rows add up the others at their time.

    Sums at several levels may share one label, or each level may have its own.
    """
    column, counts = profile[label], np.nan_to_num(profile[count].numbers)
    slots = np.unique(profile.times(time), return_inverse=True)[1]
    cells = joint_codes(slots, column.codes)
    own, whole = (np.bincount(by, counts)[by] for by in (cells, slots))
    own_rows, rows = (np.bincount(by, counts > 0)[by] for by in (cells, slots))
    is_sum = np.zeros(counts.size, dtype=bool)
    for levels in 1, 2, 3:
        is_multiple = np.isclose(own, levels * (whole - own), rtol=2e-3) & (own_rows >= levels)
        is_sum |= is_multiple & (own_rows < levels * (rows - own_rows))
    finest = np.bincount(column.codes).argmax()
    is_level = (own * column.distinct == whole) & (column.codes != finest)
    is_sum |= is_level & (
        own_rows < np.bincount(slots, (column.codes == finest) & (counts > 0))[slots]
    )
    # With a single other series, each is the sum of the rest.
    telling = (rows > 2) & ~column.blank.all()
    tried, held = (np.bincount(column.codes, mask) for mask in (telling, telling & is_sum))
    codes = np.flatnonzero((held >= 5) & (held >= 0.95 * tried))
    return [column.text[int(np.argmax(column.codes == code))] for code in codes]


class Visits(NamedTuple):
    """How rows pair up.

    A visit is ``whole`` if it opens and closes. It is ``faulty`` if it closes twice in one way, or
    is still open when its customer comes again. ``size`` is its number of rows.
    """

    whole: float = 0
    faulty: float = 0
    size: float = 1
    per_customer: float = 1
    opening: tuple[str, ...] = ()
    closing: tuple[str, ...] = ()


@memoized
def visits(
    profile: TableProfile, time: Timestamp, ids: tuple[str, ...], state: str | None
) -> Visits:
    """Pair the rows of each identifier, and say how well that goes."""
    rows = np.flatnonzero(~profile[ids[0]].blank & ~np.isnan(profile.times(time)))
    if rows.size < 2:
        return Visits()
    keys = joint_codes(*(profile[name].codes for name in ids))[rows]
    states = profile[state].states[rows] if state else None
    order, visit, meaning = find_steps(keys, profile.times(time)[rows], states)
    begun, ended = (np.bincount(visit, m) > 0 for m in (meaning == ARRIVES, meaning >= LEAVES))
    # One row for each state that opens a visit, and for each that closes one.
    ends = [rows[order][chosen] for chosen in (meaning == ARRIVES, meaning >= LEAVES)]
    ends = [at[np.unique(profile[state].codes[at], return_index=True)[1]] for at in ends if state]
    words = [tuple(profile[state].text[int(row)] for row in at) for at in ends if state]
    sizes = rows.size / begun.size, begun.size / np.unique(keys).size
    comes_again = np.r_[
        np.diff(keys[order][np.searchsorted(visit, np.arange(begun.size))]) == 0, False
    ]
    faulty = comes_again & ~ended
    if states is not None:
        at, how = visit[meaning >= LEAVES], states[order][meaning >= LEAVES]
        faulty[at[1:][(np.diff(at) == 0) & (np.diff(how) == 0)]] = True
    # A sample cuts long stays in two, but then about as many end in it as begin.
    is_cut = np.sum(begun & ended) >= 30 and 0.5 < begun.sum() / ended.sum() < 2
    whole = max(share(begun & ended), 0.9 * (is_cut and states is not None and not faulty.any()))
    return Visits(whole, share(faulty), *sizes, *words)


def continuations(
    ids: Column, starts: FloatArray, stays: FloatArray
) -> tuple[float, float, float, int]:
    """Count the rows that repeat an identifier, after the shares that abut, nest and coincide."""
    keys, ends = ids.codes, starts + stays
    order = np.lexsort((-ends, starts, keys))
    order = order[(~np.isnan(ends) & ~ids.blank)[order]]
    starts, ends, keys = starts[order], ends[order], keys[order]
    repeats = np.flatnonzero(np.diff(keys) == 0) + 1
    head = np.searchsorted(keys, keys[repeats])
    slack = min(1.0, float(np.median(ends - starts)) / 100) if order.size else 0
    abuts = abs(starts[repeats] - ends[repeats - 1]) <= slack
    coincide = (starts[repeats] == starts[head]) & (ends[repeats] == ends[head])
    return share(abuts), share(ends[repeats] <= ends[head] + slack), share(coincide), repeats.size


def nested_share(own: pl.Series, parent: pl.Series, starts: FloatArray, ends: FloatArray) -> float:
    """Of the rows that name a parent, return the share that begin during a row of that name."""
    rows = pl.DataFrame({"own": own, "parent": parent, "start": starts, "end": ends})
    rows = rows.drop_nans(["start"]).sort("start")
    until = pl.col("end").fill_nan(np.inf).cum_max().over("own")
    parents = rows.select("start", parent="own", until=until)
    children = rows.filter(pl.col("parent") != "")
    found = children.join_asof(parents, on="start", by="parent", check_sortedness=False)
    return share((found["start"] <= found["until"]).fill_null(False).to_numpy())
