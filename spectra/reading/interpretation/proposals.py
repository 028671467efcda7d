"""List the interpretations that the options allow and the values do not rule out.

Nothing here chooses among them. `refinements` adds the roles that may go with each.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from spectra.core.types import FloatArray
from spectra.core.units import DAY
from spectra.reading import names
from spectra.reading.cells.evidence import Evidence
from spectra.reading.interpretation.conditions import Condition
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.profiles import relations
from spectra.reading.profiles.columns import Column
from spectra.reading.profiles.fields import Length, Timestamp
from spectra.reading.profiles.relations import known, share
from spectra.reading.profiles.spacing import is_on_grid
from spectra.reading.profiles.states import meanings_in
from spectra.reading.profiles.table import TableProfile, memoized
from spectra.reading.profiles.timestamps import find_timestamps, resolution, side
from spectra.reading.profiles.wide import find_wide

Proposals = Iterator[Interpretation]
_MOST_LABELS = 4


def propose(profile: TableProfile, conditions: tuple[Condition, ...] = ()) -> Proposals:
    """Yield each kind of row with each choice of its time, and of its end, stay or count."""
    o = profile.options
    group, weight = (next(iter(profile.given(role)), None) for role in ("group", "weight"))
    for time in _times(profile):
        base = Interpretation(time=time, group=group, weight=weight, conditions=conditions)
        if time.parts and not o.names_counts:
            yield from _customers(profile, base)
            yield from _steps(profile, base)
        if not o.names_events:
            yield from _intervals(profile, base)


def _times(profile: TableProfile) -> list[Timestamp]:
    """The choices of a row's own time. With no parts, all the times are in the column names."""
    if given := profile.given("time"):
        return [profile.timestamp(given)]
    end, taken = profile.given("end"), profile.given("service_start") + profile.given("end")
    found = [time for time in find_timestamps(profile) if time.columns[-1] not in taken]
    if end and (profile.given("duration") or not found):
        return [profile.timestamp(end)]
    # The date of the export is on every row, but a table's true times may have no date.
    likely = [time for time in found if not names.says(time.name, names.BOOKKEEPING)]
    if any(map(profile.is_dated, likely)):
        return [time for time in found if profile.is_dated(time)]
    return likely or [*found, Timestamp(())]


def later_times(profile: TableProfile, time: Timestamp, role: str) -> list[Timestamp]:
    """The choices of a second time: the one given, or those that may come after the first."""
    if given := profile.given(role):
        return [profile.timestamp(given, is_optional=True).after(time)]
    others = [t.columns for t in find_timestamps(profile) if t.columns[-1] not in time.columns]
    later = [profile.timestamp(columns, is_optional=True).after(time) for columns in others]
    later = [
        other
        for other in later
        if profile.is_dated(other) == profile.is_dated(time) or other.borrows
        if share(known(profile.gaps(time, other)) >= 0) >= 0.5 or _says_end(other.columns[-1])
    ]
    # All the sampled stays may still be going on. Ends would be written as starts are.
    empty = [c for c in profile.of_kind("blank") if c.says(rf"{names.TIME}|^\w+$")]
    like = [time.parts[-1]._replace(column=c.name) for c in empty if _says_end(c.name)]
    return later + [Timestamp((part,)).after(time) for part in like]


def _says_end(name: str) -> bool:
    return names.side(name) == "end"


def _customers(profile: TableProfile, base: Interpretation) -> Proposals:
    o, time = profile.options, base.time
    base = replace(base, ids=profile.given("id"))
    is_the_end = o.time is None and time.columns == profile.given("end")
    if o.kind == "arrivals" or (
        o.end is None and o.duration is None and (o.id is None or o.has_queue)
    ):
        yield base
    if o.kind == "arrivals":
        return
    if o.duration is None and not is_the_end:
        yield from (replace(base, end=end) for end in later_times(profile, time, "end"))
    for duration in stay_lengths(profile, base) if o.end is None or is_the_end else ():
        if not is_the_end:
            yield replace(base, duration=duration)
        if is_the_end or (o.time is None and _says_end(time.columns[-1])):
            yield replace(base, duration=duration, counts_back=True)


def stay_lengths(profile: TableProfile, base: Interpretation) -> list[Length]:
    """Return the stay that is given, or each column that may hold a length of time."""
    if given := profile.given("duration"):
        return [profile.length(given)]
    unfit = f"{names.NOT_A_STAY}|{names.PLANNED}|{names.QUANTILE}|{names.BOOKKEEPING}"
    return [
        profile.length([column.name])
        for column in length_columns(profile, base)
        if not column.says(unfit)
        if column.kind != "number" or column.unit or column.says(names.STAY)
    ]


def service_lengths(profile: TableProfile, reading: Interpretation) -> list[Column]:
    """Return the columns that equal the time from the start of service to the end."""
    assert reading.end
    wait = reading.wait.columns[0] if reading.wait else None
    return relations.equal_lengths(
        profile, reading.service_start or reading.time, reading.end, wait
    )


def stated_stays(profile: TableProfile, reading: Interpretation) -> list[Length]:
    """Return the lengths that are named as the stay, and not as some part of it."""

    def is_part(column: Column) -> bool:
        is_shorter = share(known(sampled_stays(profile, reading) - column.lengths) >= 0) > 0.99
        return is_shorter and len(names.words(column.name).split()) > 2 + bool(column.unit)

    named = [
        s
        for s in stay_lengths(profile, reading)
        if names.says(s.name, f"{names.STAY}|{names.TALK}")
    ]
    return [length for length in named if not is_part(profile[length.columns[0]])]


def includes_wait(profile: TableProfile, reading: Interpretation) -> bool:
    """Say whether a duration is less than the wait on its row far less often than by chance."""
    if not (reading.duration and reading.wait) or reading.talk or reading.duration.subtracts:
        return False
    stays, waits = (
        each.parse(profile.sample, Evidence()) for each in (reading.duration, reading.wait)
    )
    return bool(np.sum(stays < np.roll(waits, 1)) >= 10 + 20 * np.sum(stays < waits))


def signs_of_no_service(profile: TableProfile, reading: Interpretation) -> list[Condition]:
    """Return conditions for the stays that are blank or 0, if rounding cannot explain them."""
    stays = sampled_stays(profile, reading)
    last = profile[(reading.end or reading.duration).columns[-1]]  # type: ignore[union-attr]
    empty, shortest = last.blank | (stays == 0), stays[stays > 0].min(initial=np.inf)
    if empty.sum() < max(5, empty.size / 50, 4 * np.sum(stays == shortest)):
        return []
    found = [
        Condition(name, "=", words) for name, words in relations.marking_labels(profile, empty)
    ]
    if (texts := last.text.filter(empty).unique().sort()).len() <= 3:
        found.append(Condition(last.name, "=", tuple(texts)))
    return found


def sampled_stays(profile: TableProfile, reading: Interpretation) -> FloatArray:
    """Return the stay on each sampled row, by its end or its first column of lengths."""
    if reading.end:
        return profile.gaps(reading.time, reading.end)
    return profile[reading.duration.columns[0]].lengths if reading.duration else np.empty(0)


def length_columns(profile: TableProfile, base: Interpretation) -> list[Column]:
    times = {name for time in find_timestamps(profile) for name in time.columns}
    columns = unused(profile, base, "number", "length", "clock")
    return [c for c in columns if c.name not in times or (c.kind == "number" and c.unit)]


def unused(profile: TableProfile, interpretation: Interpretation, *kinds: str) -> list[Column]:
    """Return the columns of some kinds that have no role, and that no option reserves."""
    reserved = (profile.given(role) for role in ("duration", "wait", "occupancy"))
    used = set(interpretation.used).union(*reserved)
    return [c for c in profile.columns.values() if c.kind in kinds and c.name not in used]


def _steps(profile: TableProfile, base: Interpretation) -> Proposals:
    o, given = profile.options, profile.given("id")
    if o.end is not None or o.duration is not None or o.has_queue or (o.kind and not given):
        return
    if given:
        yield replace(base, row="step", ids=given)
    elif (times := find_timestamps(profile))[1:] and "end" in map(side, times):
        return
    categories = [c for c in unused(profile, base, "text", "number") if c.is_category]
    categories = [c for c in categories if c.name not in given]
    categories += [profile[base.group]] if base.group and profile[base.group].is_category else []
    categories.sort(key=lambda column: (-len(meanings_in(column.states)), column.kind != "text"))
    for ids in [given] if given else [(column.name,) for column in repeating_labels(profile, base)]:
        others = [column.name for column in categories if column.name not in ids][:_MOST_LABELS]
        yield from (replace(base, row="step", ids=ids, state=state) for state in [None, *others])
        # The tasks of one case may overlap, so that it takes the task's name to pair their rows.
        if others and not given and relations.visits(profile, base.time, ids, others[0]).faulty:
            for task in others[1:]:
                yield replace(base, row="step", ids=(*ids, task), state=others[0])


def repeating_labels(profile: TableProfile, base: Interpretation) -> list[Column]:
    """The likeliest identifiers among the labels that repeat."""
    labels = [
        column
        for column in unused(profile, base, "text", "number")
        if column.is_label and 1 < column.distinct < np.sum(~column.blank)
        if column.kind == "text" or not column.says(f"{names.COUNT}|{names.SIZE}|{names.STAY}")
    ]
    labels.sort(key=lambda c: (not c.says(rf"{names.CUSTOMER}|id\b"), -c.distinct))
    return labels[:_MOST_LABELS]


def _intervals(profile: TableProfile, base: Interpretation) -> Proposals:
    o, time = profile.options, base.time
    given = profile.given("count") or profile.given("rate")
    has_no_clock = time.first_form in ("clock", "length", None) or resolution(profile, time) == DAY
    if not given and has_no_clock and (wide := find_wide(profile.columns.values())):
        steps = np.diff([profile[name].numbers for name in wide.columns], axis=0)
        is_rising = wide.named_by == "date" and np.sum(steps > 0) > 24 + 50 * np.sum(steps < 0)
        is_total = is_rising if o.cumulative is None else o.cumulative
        yield replace(base, row="total" if is_total else "interval", wide=wide)
        return
    columns = [column for column in measures_of(profile, time) if column.name not in base.used]
    if not (o.names_counts or is_on_grid(known(profile.times(time)))):
        columns = [column for column in columns if column.says(f"{names.COUNT}|{names.RATE}")]
    measures: list[tuple[str, ...]] = [(column.name,) for column in columns]
    # Those who were answered and those who gave up are all the arrivals.
    served, lost = ([c.name for c in columns if c.says(w)] for w in (names.SERVED, names.LOST))
    measures += product(served, lost)
    for counts in ([given] if given else measures) if time.parts else ():
        if not o.cumulative:
            yield replace(base, row="interval", counts=counts)
        may_rise = o.cumulative is None and o.rate is None and o.rate_unit is None
        if o.cumulative or (may_rise and relations.rises(profile, time, counts[0]).size > 1):
            yield replace(base, row="total", counts=counts)


@memoized
def measures_of(profile: TableProfile, time: Timestamp) -> list[Column]:
    """Return the columns that may hold counts or rates."""
    times = {name for other in find_timestamps(profile) for name in other.columns}
    return [
        column
        for column in unused(profile, Interpretation(time=time), "number", "blank")
        if column.name not in times and not column.says(names.OCCUPANCY)
        if column.says(f"{names.COUNT}|{names.RATE}") or _is_measure(column)
    ]


def _is_measure(column: Column) -> bool:
    if column.says(f"{names.STAY}|{names.AVERAGE}") or not column.values.size:
        return False
    is_name = column.is_row_number or column.says(names.IDENTIFIER)
    return column.says(names.MAYBE_COUNT) or not (is_name or share(column.values < 0) >= 0.1)


def census_columns(profile: TableProfile, base: Interpretation) -> list[Column]:
    """Return the columns that are named as a number present."""
    named = [column for column in unused(profile, base, "number") if column.says(names.OCCUPANCY)]
    return [column for column in named if not column.says(r"%|pct|percent|rate|agent|ratio")]
