"""Join the rows of each customer into one."""

import numpy as np

from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.reading.profiles.states import ARRIVES, GIVES_UP, IS_SERVED, LEAVES, find_steps
from spectra.reading.rows.table import Chunk, Rows
from spectra.reading.skipped import SkippedRows


def pair_steps(chunk: Chunk, skipped: SkippedRows) -> Chunk:
    """Make a customer of each visit in rows that have an "id", a "start" and perhaps a "state".

    Where some visits have a step that begins service, those that end without one were abandoned.
    """
    rows = chunk.rows
    order, visit, meaning = find_steps(rows["id"], rows["start"], rows.fields.get("state"))
    times, size = rows["start"][order], visit[-1] + 1

    def row_of(steps: BoolArray, which: np.ufunc) -> IntArray:
        """The position of each visit's first or last step among some, or -1."""
        at = np.full(size, -1 if which is np.maximum else order.size)
        which.at(at, visit[steps], np.flatnonzero(steps))
        return np.where(at == order.size, -1, at)

    def time_at(at: IntArray, otherwise: float) -> FloatArray:
        return np.where(at < 0, otherwise, times[at])

    arrival, service = (row_of(meaning == m, np.minimum) for m in (ARRIVES, IS_SERVED))
    departure = row_of(meaning >= LEAVES, np.maximum)
    departure[departure < np.maximum(arrival, service)] = -1
    fields = {"start": times[arrival], "end": time_at(departure, np.inf)}
    gave_up = (departure >= 0) & (service < 0) & (meaning[departure] == GIVES_UP)
    if np.sum(service >= 0) > np.sum((departure >= 0) & ~gave_up) / 4:
        gave_up = (departure >= 0) & (service < 0)
    if gave_up.any() or (service >= 0).any():
        fields["dequeue"] = np.where(gave_up, fields["end"], time_at(service, np.nan))
        fields["abandoned"] = gave_up
    skipped.add("no_arrival", chunk.lines[order[departure[(arrival < 0) & (departure >= 0)]]])
    return _customers(chunk, order[arrival], fields, arrival >= 0)


def merge_parts(chunk: Chunk) -> Chunk:
    """Make a customer of the rows with each "id" in a group, from their first start to last end."""
    rows = chunk.rows
    order = np.lexsort((rows["start"], rows["id"], rows.get("group", 0)))
    changes = (np.diff(rows["id"][order]) != 0) | (np.diff(rows.get("group", 0)[order]) != 0)
    firsts = np.flatnonzero(np.r_[True, changes])
    fields = {"start": rows["start"][order[firsts]]}
    if rows.has_stays:
        ends = rows.ends()[order]
        last = np.maximum.reduceat(ends, firsts)
        ended = np.maximum.reduceat(np.where(np.isinf(ends), -np.inf, ends), firsts)
        # Where most customers end with an open row, that row marks the departure.
        is_marked = np.isinf(last) & np.isfinite(ended)
        fields["end"] = np.where(is_marked & (is_marked.mean() > 0.5), ended, last)
    if "abandoned" in rows:
        lost, left = rows["abandoned"][order], rows["dequeue"][order]
        fields["abandoned"] = all_lost = np.logical_and.reduceat(lost, firsts)
        served = np.fmin.reduceat(np.where(lost, np.nan, left), firsts)
        fields["dequeue"] = np.where(all_lost, np.fmax.reduceat(left, firsts), served)
    return _customers(chunk, order[firsts], fields, np.ones(firsts.size, dtype=bool))


def _customers(
    chunk: Chunk, firsts: IntArray, fields: dict[str, FloatArray], exists: BoolArray
) -> Chunk:
    """Give each customer the line, the group and the weight of their first row."""
    first = chunk.take(firsts)
    own = {key: first.rows[key] for key in ("group", "weight") if key in first.rows}
    customers = Chunk(Rows(fields | own, first.rows.names), first.listed, first.shift)
    return customers.take(np.flatnonzero(exists)[np.argsort(firsts[exists])])
