"""Logs with a row for each step of a customer: which states begin and end a visit."""

from typing import NamedTuple

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import HOUR
from spectra.reading import names
from spectra.reading.cells.text import spread

OTHER, ARRIVES, IS_SERVED, LEAVES, GIVES_UP, STARTS = range(6)
"""What a state means. One that `STARTS` is an arrival, unless another state comes before it."""

_SUBJECT = r"(call|service|job|task|agent|processing|work|reservation)"
_VOCABULARY = (
    (GIVES_UP, rf"^(?!ring).*({names.GAVE_UP}|exit ?(with|empty))"),
    (OTHER, r"transfer|verleg|^ring"),
    (LEAVES, rf"{names.END}|\b(done|succe\w+|failed|aborted|a03|aus|gehen|ut)\b"),
    (STARTS, rf"^({_SUBJECT} )?({names.SERVICE_START}|schedule|accepted)\w*( {_SUBJECT})?$"),
    (ARRIVES, rf"{names.START}|\b(new|join\w*|a01|a04|ein|kommen|inn)\b"),
)
_MEANINGS = 8
_USUALLY = 0.7


class Steps(NamedTuple):
    """Rows in ``order`` of customer and time, with each one's ``visit`` and ``meaning``."""

    order: IntArray
    visit: IntArray
    meaning: IntArray


def meaning_of(state: str) -> int:
    """Return what the name of a state suggests."""
    return next((meaning for meaning, words in _VOCABULARY if names.says(state, words)), OTHER)


def encode_states(text: pl.Series) -> IntArray:
    """Return a number for each state, the same in every batch, that also holds its `meaning_of`."""
    text = text.str.to_lowercase()
    distinct = text.unique()
    meanings = spread(text, distinct, [meaning_of(state) for state in distinct]).astype(np.int64)
    return (text.hash().to_numpy() >> 12).astype(np.int64) * _MEANINGS + meanings


def meanings_in(states: IntArray) -> set[int]:
    """Return what the names of some encoded states suggest."""
    return set(np.unique(states % _MEANINGS).tolist()) - {OTHER}


def find_steps(ids: IntArray, times: FloatArray, states: IntArray | None) -> Steps:
    """Split each customer's rows into visits. With no states, all of them are one visit."""
    rows = np.arange(ids.size)
    is_reversed = np.sign(np.diff(times)).sum() < -0.3 * times.size
    order = np.lexsort((-rows if is_reversed else rows, times, ids))
    first = np.r_[True, ids[order][1:] != ids[order][:-1]]
    customer = np.cumsum(first) - 1
    if states is None:
        last = np.roll(first, -1)
        return Steps(order, customer, np.select([first, last], [ARRIVES, LEAVES], OTHER))

    meaning = _meanings(customer, times[order], states[order], first)
    # Among steps at one time, a customer who comes only once arrives first and leaves last.
    comes_once = (np.bincount(customer, meaning == ARRIVES) == 1)[customer]
    rank = np.where(meaning == OTHER, IS_SERVED, meaning) * comes_once
    again = np.lexsort((rank, times[order], customer))
    order, meaning = order[again], meaning[again]
    # What follows a step that is named as the end, such as a correction, does not prolong it.
    is_named_end = (meaning >= LEAVES) & (states[order] % _MEANINGS >= LEAVES)
    meaning[(meaning == LEAVES) & ~is_named_end & np.roll(is_named_end, 1) & ~first] = OTHER
    # Two different states of arrival in a row, as "created" and "queued" are, begin one visit.
    arrives = meaning == ARRIVES
    continues = np.roll(arrives, 1) & (states[order] != np.roll(states[order], 1))
    return Steps(order, np.cumsum(first | (arrives & ~continues)) - 1, meaning)


def _meanings(
    customer: IntArray, times: FloatArray, states: IntArray, first: BoolArray
) -> IntArray:
    """Judge each state by where it comes among its customer's rows, and then by its name."""
    distinct, state = np.unique(states, return_inverse=True)
    named, last = distinct % _MEANINGS, np.roll(first, -1)
    telling = (times[first] < times[last])[customer]
    pairs = np.unique((customer * distinct.size + state)[telling])
    seen = np.bincount(pairs % distinct.size, minlength=distinct.size)
    with np.errstate(invalid="ignore"):
        leads, trails = (np.bincount(state, at & telling) / seen for at in (first, last))
    opens = (leads >= _USUALLY) | ((named == ARRIVES) & ~(leads < 0.3) & ~(trails >= _USUALLY))
    if not seen[opens].sum() > seen.max() / 2:
        opens |= named == STARTS
    ends = np.isin(named, [LEAVES, GIVES_UP]) & ~opens
    # One that is never last, as the end of triage is not, closes a visit only for want of another.
    if (ends & ~(trails < 0.05)).any() or ends.sum() > 1:
        ends &= ~(trails < 0.05)
    # Where an identifier is used again, what closes a visit is followed by the next one's opening.
    is_final = np.bincount(state, last | np.roll(opens[state], -1)) >= 0.95 * np.bincount(state)
    closes = ends | (trails >= _USUALLY) | (is_final & (seen >= 5))
    choices = [opens, closes & (named == GIVES_UP), closes, named == STARTS]
    meaning = np.select(choices, [ARRIVES, GIVES_UP, LEAVES, IS_SERVED], OTHER)
    begins = first | opens[state]
    visit, is_end = np.cumsum(begins) - 1, meaning[state] >= LEAVES
    ages = times - times[begins][visit]
    steps = np.flatnonzero((meaning == OTHER) & (seen > seen.max() / 2))
    for step in () if IS_SERVED in meaning else steps:
        missed = np.bincount(visit, state == step)[visit] == 0
        if leave_early(ages[state == step], ages[is_end], missed[is_end]):
            meaning[step] = IS_SERVED
    return meaning[state]


def leave_early(waits: FloatArray, stays: FloatArray, missed: BoolArray) -> bool:
    """Say whether a step ends a wait: those who miss it leave about when it was due, unlike others.

    ``waits`` are the times until that step, and ``missed`` marks the ``stays`` without it.
    """
    lost, served = (stays[rows & ~np.isnan(stays)] for rows in (missed, ~missed))
    if min(waits.size, lost.size, served.size) < 5 or waits.mean() > HOUR:
        return False
    return bool(np.mean(lost < 3 * waits.mean()) > 0.8 and np.median(served) > 3 * waits.mean())
