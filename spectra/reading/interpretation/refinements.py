"""Vary an interpretation by one further role at a time: waits, outcomes, parts and measures."""

from dataclasses import replace
from itertools import product

import numpy as np

from spectra.core.types import FloatArray
from spectra.reading import names
from spectra.reading.interpretation.conditions import Condition, parse_conditions
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import (
    Proposals,
    census_columns,
    later_times,
    length_columns,
    repeating_labels,
    sampled_stays,
    signs_of_no_service,
    stay_lengths,
)
from spectra.reading.profiles.columns import Column
from spectra.reading.profiles.fields import Length
from spectra.reading.profiles.relations import known, share
from spectra.reading.profiles.table import TableProfile

_NO_PARENT = "", "0", "0" * 16
_STEP_SUFFIXES = r"\.[^.]+$", r"[-/:#]\d+$"


def _with_waits(profile: TableProfile, base: Interpretation) -> Proposals:
    o, time = profile.options, base.time
    if given := profile.given("wait"):
        yield replace(base, wait=profile.length(given, is_wait=True))
        return
    if o.service_start is not None:
        yield replace(base, service_start=later_times(profile, time, "service_start")[0])
        return
    yield base
    is_fixed = o.time is not None and (o.end is not None or o.duration is not None)
    if base.row != "customer" or not base.has_stays or base.counts_back or is_fixed:
        return
    stays = profile.gaps(time, base.end) if base.end else np.inf

    def fits(waits: FloatArray) -> bool:
        return share(known(waits) >= 0) >= 0.95 and share(known(stays - waits) >= 0) >= 0.95

    for start in later_times(profile, time, "service_start"):
        if start != base.end and fits(profile.gaps(time, start)):
            yield replace(base, service_start=start)
    for column in length_columns(profile, base):
        wait = profile.length([column.name], is_wait=True)
        has_unit = wait.terms[0].unit or column.kind != "number"
        if (
            column.says(names.WAIT)
            and not column.says(names.AVERAGE)
            and has_unit
            and fits(column.lengths)
        ):
            yield replace(base, wait=wait)


def _with_outcomes(profile: TableProfile, base: Interpretation) -> Proposals:
    if profile.options.abandoned is not None:
        tests = parse_conditions(profile, profile.options.abandoned, "abandoned")
        yield replace(base, abandoned=tests)
        return
    yield base
    if base.row != "customer" or not base.has_stays:
        return
    for column in profile.of_kind("text", "number"):
        if column.is_category and (lost := _lost_labels(column, sampled_stays(profile, base))):
            yield replace(base, abandoned=(Condition(column.name, "=", lost),))
    for sign in () if base.service_start or base.talk else signs_of_no_service(profile, base)[:1]:
        yield replace(base, abandoned=(sign,))


def _lost_labels(column: Column, stays: FloatArray) -> tuple[str, ...]:
    """The labels that say a customer gave up, or whose stays are short beside "answered"."""
    words, pattern = column.text.unique().sort(), names.GAVE_UP
    if column.distinct == 2 and column.says(f"{names.GAVE_UP}|{names.ANSWERED}"):
        pattern = names.YES if column.says(names.GAVE_UP) else names.NO
    lost = tuple(word for word in words if names.says(word, pattern))
    others = [word for word in words if not names.says(word, names.ANSWERED)]
    if lost or (len(words), len(others)) != (2, 1):
        return lost
    is_other = (column.text == others[0]).to_numpy()
    served = known(stays[~is_other])
    is_short = served.size and share(known(stays[is_other]) < np.median(served)) > 0.85
    return tuple(others) if is_short else ()


def _with_parts(profile: TableProfile, base: Interpretation) -> Proposals:
    """Several rows that each have a stay may be the parts of one customer's."""
    yield base
    if base.row != "customer" or not base.has_stays or base.ids or profile.options.kind:
        return
    yield from (replace(base, ids=(column.name,)) for column in repeating_labels(profile, base))
    for column in profile.of_kind("text", "number"):
        if column.is_label and column.says("parent"):
            yield replace(base, top_level=Condition(column.name, "=", _NO_PARENT))
        for suffix in _STEP_SUFFIXES if column.is_label else ():
            if 0.05 < share(column.text.str.contains(suffix).to_numpy()) < 1:
                yield replace(base, top_level=Condition(column.name, "!~", (suffix,)))


def _with_measures(profile: TableProfile, base: Interpretation) -> Proposals:
    """Beside counts there may be a mean stay and a number present."""
    if not base.counts:
        yield base
        return
    stays: list[Length | None] = [*stay_lengths(profile, base)]
    present: list[str | None] = [*profile.given("occupancy")]
    stays += [] if profile.given("duration") else [None]
    present = present or [None, *(column.name for column in census_columns(profile, base))]
    for duration, occupancy in product(stays, present):
        yield replace(base, duration=duration, occupancy=occupancy)


REFINEMENTS = _with_waits, _with_outcomes, _with_parts, _with_measures
