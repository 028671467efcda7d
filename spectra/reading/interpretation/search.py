"""Find the best interpretations of a table, by a beam search over its roles."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from spectra.core.units import MINUTE
from spectra.reading import names
from spectra.reading.interpretation.conditions import Condition
from spectra.reading.interpretation.intervals import complete_counts
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import (
    census_columns,
    includes_wait,
    length_columns,
    propose,
    service_lengths,
    stated_stays,
    stay_lengths,
)
from spectra.reading.interpretation.refinements import REFINEMENTS
from spectra.reading.interpretation.scoring import CLOSE, score
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.profiles.columns import Column
from spectra.reading.profiles.fields import PERIOD, Timestamp
from spectra.reading.profiles.relations import known, share
from spectra.reading.profiles.spacing import is_dense
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import find_timestamps, side

_BEAM, _REACH = 16, 8.0
"""How many interpretations go on to the next refinement, and from how many points behind."""


class Scored(NamedTuple):
    points: float
    reading: Interpretation


def search(profile: TableProfile, conditions: tuple[Condition, ...] = ()) -> list[Scored]:
    """Return the best interpretation, followed by those that come close to it."""
    beam = _best(profile, propose(profile, conditions))
    if not beam:
        raise ReadError(_why_none(profile))
    for refine in REFINEMENTS:
        beam = _best(profile, (new for _, old in beam for new in refine(profile, old)))
    (points, best), *others = beam
    return [
        beam[0],
        *(s for s in others if s.points > points - CLOSE and _is_distinct(s.reading, best)),
    ]


def _is_distinct(rival: Interpretation, best: Interpretation) -> bool:
    """A rival has roles of its own that options can choose, not merely fewer details."""
    duration = rival.duration or (best.duration if rival.is_counts else None)
    return replace(rival, abandoned=best.abandoned, state=best.state, duration=duration) != best


def complete(profile: TableProfile, reading: Interpretation) -> Interpretation:
    """Add what follows from the roles, or refuse them if they leave the reading open."""
    _refuse_if_open(profile, reading)
    if reading.is_counts:
        return complete_counts(profile, reading)
    reading = _with_queue_entry(profile, reading)
    if reading.end is None:
        return replace(reading, includes_wait=includes_wait(profile, reading))
    equal = service_lengths(profile, reading)
    stays = [length.terms[0] for length in stay_lengths(profile, reading)]
    named = [length.terms[0] for length in stated_stays(profile, reading)]
    checks = [term for term in named + stays if profile[term.column] in equal]
    is_sole = sum(names.says(term.column, names.STAY) for term in stays) <= 1
    if is_sole and not (equal or reading.service_start or reading.wait):
        checks = named
    return replace(reading, check=next(iter(checks), None))


def _with_queue_entry(profile: TableProfile, reading: Interpretation) -> Interpretation:
    """A log's own column of waits may count from a later step, such as the end of a voice menu."""
    if not (service := reading.service_start) or profile.options.time is not None:
        return reading

    def is_wait_from(time: Timestamp, column: Column) -> bool:
        error = abs(np.maximum(profile.gaps(time, service), 0) - column.lengths)
        return share(known(error) <= 2) > 0.9 and np.unique(known(column.lengths)).size > 5

    waits = [c for c in length_columns(profile, reading) if c.says(names.WAIT)]
    waits = [column for column in waits if not is_wait_from(reading.time, column)]
    for column, time in product(waits, find_timestamps(profile)):
        lead = profile.gaps(reading.time, time)
        if share((lead >= 0) & (lead < 5 * MINUTE)) > 0.98 and is_wait_from(time, column):
            text = (
                f"The waits in {quote(column.name)} count from {quote(time.name)}, so that is the "
                f"arrival; `time={quote(reading.time.name)}` counts the time before it as waiting."
            )
            note = Note("inferred", "joins_queue", text)
            return replace(reading, joins=time.after(reading.time)).noting(note)
    return reading


def _best(profile: TableProfile, readings: Iterable[Interpretation]) -> list[Scored]:
    """Ties are broken by name, so that the order of the columns cannot matter."""
    scored = [Scored(score(profile, reading), reading) for reading in dict.fromkeys(readings)]
    scored.sort(
        key=lambda s: (-s.points, s.reading.is_counts, s.reading.counts_back, s.reading.used)
    )
    return [each for each in scored[:_BEAM] if each.points > scored[0].points - _REACH]


def _why_none(profile: TableProfile) -> str:
    o, columns = profile.options, listing(profile.sample.columns, most=40)
    if o.end is not None:
        return (
            f"the only time is when a stay ends; give its length with `duration=`, from {columns}"
        )
    if o.names_counts:
        return f"no column holds counts, or none holds times; give `count=` or `time=`: {columns}"
    return (
        f"no column holds times; they are {columns}. Name one with `time=`, or see `separator=` "
        "and `header=` if those are not the columns"
    )


def _refuse_if_open(profile: TableProfile, reading: Interpretation) -> None:
    o, time, wide = profile.options, reading.time, reading.wide
    if wide and not time.parts:
        if wide.named_by != "date" and not o.names_counts:
            raise ReadError(
                f"columns {quote(wide.columns[0])} to {quote(wide.columns[-1])} seem to be the "
                "intervals of a day, but no column holds a date; give `kind='counts'` to add up "
                "the rows as one day, or name a column of dates with `time=`"
            )
        return
    part, name = time.parts[-1], quote(time.name)
    if part.form == "packed" and not part.periods and names.says(part.column, PERIOD):
        # Numbers such as 17, 18, ... 36 would otherwise pass for minutes after midnight.
        numbers = np.unique(profile[part.column].values)
        if numbers.size > 3 and 25 < numbers[-1] < 300 and np.median(np.diff(numbers)) == 1:
            raise ReadError(
                f"{quote(part.column)} runs from {numbers[0]:g} to {numbers[-1]:g}, which does not "
                "show how many periods make a day; write them as times of day, or give `time=` "
                "the date alone"
            )
    if reading.counts_back and reading.service_start:
        raise ReadError("`service_start=` follows an arrival; give that with `time=`")
    if reading.is_counts or reading.has_stays or o.kind:
        return
    if o.time is None and side(time) == "end":
        raise ReadError(
            f"the only time, {name}, seems to be when a stay ends; give its length with "
            f"`duration=`, or count arrivals by it all the same with `time={name}`"
        )
    present = census_columns(profile, reading)
    if present and len(profile.sample) > 3 and is_dense(known(profile.times(time))):
        raise ReadError(
            f"column {quote(present[0].name)} holds the number present, but none holds arrivals; "
            "name one with `count=`, or give `kind='events'` if each row is one arrival"
        )
