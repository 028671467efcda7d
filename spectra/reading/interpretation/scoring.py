"""Weigh the evidence for an interpretation. Every weight in the reader is in this file.

Values give 3 to 5 points and names 1 to 3. A bare list of arrivals at an unnamed time has 0.
Interpretations within `CLOSE` of each other are rivals.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR
from spectra.reading import names
from spectra.reading.cells.evidence import Evidence
from spectra.reading.interpretation.intervals import busy_share_reason
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import stay_lengths
from spectra.reading.profiles import relations, states
from spectra.reading.profiles.fields import Timestamp
from spectra.reading.profiles.relations import known, share
from spectra.reading.profiles.spacing import is_dense, is_on_grid
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import find_timestamps, resolution, side

CLOSE = 1.5
IMPLAUSIBLE = -20.0

_BUSY = f"{names.TALK}|{names.HANDLING}"
_Weights = Sequence[tuple[str, float]]
"""Patterns of names with their points. The first that matches counts."""

_ASIDE: _Weights = (names.BOOKKEEPING, -7), (names.PLANNED, -3)
_ARRIVAL: _Weights = (
    (names.SETTING_OFF, 1),
    (names.END, -1),
    ("creat", 1.5),
    (f"{names.START}|{names.CALLED}", 2),
    (names.BOOKED, -3),
)
_END: _Weights = ("resol", 2.25), (names.END, 2)
_STAY: _Weights = (
    (names.HANDLING, 5),
    (f"(?=.*({names.TALK})).*({names.STAY})", 3.5),
    (r"\bstay\b", 2.5),
    (names.STAY, 2),
    (names.TALK, 1),
    (r"^(length|time|total)? ?(ms|secs?|seconds|mins?|minutes|hours|hrs|days)?$", 0.5),
)
_COUNT: _Weights = (
    (names.SERVED, 0.5),
    (names.NOT_A_COUNT, 0),
    (f"{names.COUNT}|{names.RATE}", 3.5),
    (names.MAYBE_COUNT, 2),
)
_IDENTIFIER: _Weights = (names.RESOURCE, -2), (names.CUSTOMER, 1.5), (r"id\b", 0.5)


def score(profile: TableProfile, reading: Interpretation) -> float:
    """Return the points for an interpretation of a table."""
    return round(sum(explain(profile, reading).values()), 6)


def explain(profile: TableProfile, reading: Interpretation) -> dict[str, float]:
    """Return the points from each kind of evidence that bears on an interpretation."""
    evidence = (
        (_time, reading.time.parts),
        (_end, reading.end),
        (_service_length, reading.end),
        (_duration, reading.duration and not reading.is_counts),
        (_service_start, reading.service_start),
        (_wait, reading.wait),
        (_outcome, reading.abandoned),
        (_steps, reading.row == "step"),
        (_continued, reading.row == "customer" and reading.ids),
        (_top_level, reading.top_level),
        (_grid, reading.is_counts),
        (_count, reading.counts),
        (_running_total, reading.counts),
        (_measures, reading.counts),
    )
    return {weigh.__name__[1:]: weigh(profile, reading) for weigh, applies in evidence if applies}


def _points(name: str, weights: _Weights, otherwise: float = 0) -> float:
    return next((points for words, points in weights if names.says(name, words)), otherwise)


def _named(time: Timestamp, weights: _Weights) -> float:
    """A "triage time" on the "arrival date" takes little from the date's name."""
    return _points(time.columns[-1], weights, _points(time.name, weights) / 8)


def _time(p: TableProfile, i: Interpretation) -> float:
    """A row's time is named as an arrival, is always there, and is the finest on the row."""
    others = [time for time in find_timestamps(p) if time.columns[-1] not in i.time.columns]
    finest = min((resolution(p, time) for time in others), default=DAY)
    last = p[i.time.columns[-1]]
    points = _named(i.time, _ARRIVAL) + _points(i.time.name, _ASIDE)
    if i.counts_back:
        points += 0 if last.says(names.SETTING_OFF) else 3
        points -= 3 * any(share(known(p.gaps(i.time, other)) > 0) > 0.9 for other in others)
    trips = [time for time in others if names.says(time.columns[-1], names.SETTING_OFF)]
    points -= 3 * any(
        _precedes(p, time, i.time)
        for time in trips
        if not (i.counts_back or last.says(names.SETTING_OFF))
    )
    points -= 1.5 * (resolution(p, i.time) >= HOUR > finest)
    missing = np.isnan(p.times(i.time)) | (last.has_false_midnights and last.times_of_day == 0)
    return points - 4 * share(missing)


def _end(p: TableProfile, i: Interpretation) -> float:
    """The end follows the start, by a time that varies."""
    assert i.end
    name, gaps = i.end.columns[-1], known(p.gaps(i.time, i.end))
    points = _named(i.end, _END)
    is_named = points > 0 and _named(i.time, _ARRIVAL) >= 0
    if not points and names.says(name, f"{names.START}|{names.SERVICE_START}"):
        # A trip ends with an arrival, but from one start to another is a wait.
        is_wait = names.says(name, names.SERVICE_START)
        points = -4 if is_wait else 1 if _named(i.time, _ARRIVAL) < 1.5 else -3
    elif not points:
        points = -8 * share(np.isnan(p.times(i.end)))
        points += 0.25 * sum(_precedes(p, other, i.end) for other in find_timestamps(p))
        points -= 0.25
    if not names.says(i.time.name, names.PLANNED):
        points += 2 * _points(name, _ASIDE)
    points -= 3 * names.says(name, names.WAIT) + 3 * relations.abut(p, i.time, i.end)
    if not gaps.size:
        return points
    points -= 4 * (p.has_offsets(i.time) != p.has_offsets(i.end))
    if i.end.borrows:
        # Either time of day may come first, so go by short stays and by the order of the columns.
        is_leftward = _is_left_of(p, i.end, i.time)
        points -= (2 + 6 * is_leftward) * (share(gaps > DAY / 2) >= 0.5) + 0.5 * is_leftward
    ordered = share(gaps >= 0)
    is_odd = (gaps.size > 2 and not np.ptp(gaps)) or not 0 < np.quantile(gaps, 0.75) < 1000 * DAY
    if is_odd and not is_named:
        return points - 3
    return points + (5 if ordered >= 0.95 else -5 if ordered < 0.5 else 1 if is_named else -2)


def _precedes(p: TableProfile, first: Timestamp, second: Timestamp) -> bool:
    gaps = known(p.gaps(first, second))
    if second.after(first).borrows:
        return share((gaps > 0) & (gaps < DAY / 2)) > 0.75 and _is_left_of(p, first, second)
    return share(gaps > 0) > 0.75


def _is_left_of(p: TableProfile, first: Timestamp, second: Timestamp) -> bool:
    return p.sample.columns.index(first.columns[-1]) < p.sample.columns.index(second.columns[-1])


def _service_length(p: TableProfile, i: Interpretation) -> float:
    """Start + duration = end. A talk time that falls short shows that the stay includes a wait."""
    assert i.end
    equal = relations.equal_lengths(p, i.service_start or i.time, i.end)
    if i.wait:
        stays = p.gaps(i.time, i.end) - p[i.wait.columns[0]].lengths
        equal = [c for c in p.of_kind("number", "length", "clock") if relations.agrees(c, stays)]
    talks = [c for c in p.of_kind("number", "length", "clock") if c.says(_BUSY)]
    talks = [c for c in talks if c.name not in i.used and c.says(names.STAY)]
    if talks and not (i.service_start or i.wait or set(talks) & set(equal)):
        return -3.5
    if any(not column.says(names.WAIT) for column in equal):
        return 3
    stays = [p[length.name] for length in stay_lengths(p, i)]
    is_varied = np.unique(known(p.gaps(i.time, i.end))).size > 5
    return -1.25 * (is_varied and not i.service_start and any(c.says(names.STAY) for c in stays))


def _duration(p: TableProfile, i: Interpretation) -> float:
    """A stay is written as a length of time, or named as one."""
    assert i.duration
    column = p[i.duration.columns[0]]
    is_length = column.kind == "length" or (column.kind == "clock" and column.is_skewed)
    points = 3 + _points(column.name, _STAY, 0 if is_length else -2 if column.unit else -5)
    points -= 3 * column.says(names.AVERAGE) + 5 * (share(column.lengths < 0) > 0.2)
    return points - (0 if i.talk else 3 * share(column.blank))


def _service_start(p: TableProfile, i: Interpretation) -> float:
    """Service begins between the arrival and the end. An appointment is made, not waited for."""
    assert i.service_start
    name, step = i.service_start.columns[-1], resolution(p, i.service_start)
    points = -4.0 * (step == DAY or step > max(resolution(p, i.time), 0))
    points += 2 * _points(name, _ASIDE) - 3 * names.says(name, names.WAIT)
    is_arrival_named = _named(i.time, _ARRIVAL) > 1
    if names.says(name, names.SERVICE_START) and names.side(name) != "end":
        points += 2 * (is_arrival_named or not names.side(name))
        return points + names.says(name, rf"{names.SERVICE}|answer")
    if i.end and not (side(i.time) or side(i.end) or side(i.service_start)):
        return points + 1
    return points - (1 if names.says(name, names.MAYBE_SERVICE_START) else 3)


def _wait(p: TableProfile, i: Interpretation) -> float:
    """A wait comes before a time of service, but may be part of any other stay."""
    assert i.wait
    points = -0.5 * names.says(i.wait.name, r"\bring|\bmax")
    if names.says(i.time.columns[-1], "answer|connect"):
        return IMPLAUSIBLE
    if i.duration:
        is_service = names.says(i.duration.name, rf"{_BUSY}|{names.SERVICE}|\brun|exec|process")
        follows = i.talk or not names.says(i.time.name, "start|begin")
        return points + (2 if is_service and follows else -2)
    return points + (2 if _is_call_log(p) else -1)


def _is_call_log(p: TableProfile) -> bool:
    return any(column.says(rf"{names.CALL_CENTRE}|\bcall|anruf") for column in p.columns.values())


def _outcome(p: TableProfile, i: Interpretation) -> float:
    """An abandoned call took no agent, but an abandoned web session did take up its place."""
    column = p[i.abandoned[0].column]
    has_answers = column.text.str.contains("(?i)^(answered|served|handled)").any()
    return 3 if i.service_start or i.wait or i.talk or has_answers or _is_call_log(p) else -3


def _steps(p: TableProfile, i: Interpretation) -> float:
    """An identifier repeats, and each visit opens with one state and closes with another."""
    visits = relations.visits(p, i.time, i.ids, i.state)
    points = _points(i.ids[0], _IDENTIFIER) - 0.25 * len(i.ids[1:])
    customers = p[i.ids[0]].distinct
    if i.state is None:
        are_pairs = visits.whole >= 0.9 and visits.size <= 2 and customers >= 10
        return 1 if are_pairs else 0 if p.given("id") else IMPLAUSIBLE
    opening, closing = ({*map(states.meaning_of, s)} for s in (visits.opening, visits.closing))
    if opening - {states.OTHER} and closing - {states.OTHER}:
        return points + 8 * visits.whole - 1 if visits.whole else IMPLAUSIBLE
    is_orderly = customers >= 10 and visits.per_customer < 1.2
    return points + 8 * visits.whole - (5.5 if is_orderly else 7.5 if visits.whole > 0.9 else 12)


def _stays(p: TableProfile, i: Interpretation) -> FloatArray:
    return p.gaps(i.time, i.end) if i.end else p[i.duration.columns[0]].lengths  # type: ignore[union-attr]


def _continued(p: TableProfile, i: Interpretation) -> float:
    """One customer's rows abut or nest. Those of a customer who comes again leave gaps."""
    if p.given("id"):
        return 0
    column = p[i.ids[0]]
    abutting, nested, repeats = relations.continuations(
        p, i.time, i.ids, i.end or i.duration.columns[0]
    )  # type: ignore[union-attr]
    if column.says("trace") and column.says(r"id\b"):
        return 2
    if repeats < 5 or repeats > 10 * column.distinct:
        return IMPLAUSIBLE
    if abutting >= 0.9:
        return 1 + _points(column.name, _IDENTIFIER) * 2
    is_request = column.says(names.REQUEST) and column.says(r"id\b")
    return IMPLAUSIBLE if nested < 0.9 else 2 if is_request else -1


def _top_level(p: TableProfile, i: Interpretation) -> float:
    """A job step or a child span begins during the row that it names."""
    assert i.top_level
    column, starts, stays = p[i.top_level.column], p.times(i.time), _stays(p, i)
    is_top = i.top_level.holds(p.batch, Evidence())
    traces = [c.distinct for c in p.of_kind("text", "number") if c.says(r"trace ?id")]
    if is_top.sum() < 0.97 * max(traces, default=1):
        return IMPLAUSIBLE
    if i.top_level.comparison == "!~":
        parents, owners = column.text.str.replace(i.top_level.values[0], ""), [column]
    else:
        owners = [c for c in p.of_kind("text", "number") if c.says(r"id\b|key") and c != column]
        parents = column.text
    parents = parents.set(pl.Series(is_top), "")
    nested = (relations.nested_share(c.text, parents, starts, starts + stays) for c in owners)
    if max(nested, default=0) < 0.8:
        return IMPLAUSIBLE
    # The subtasks of a ticket are as often work in their own right.
    return 3 if i.top_level.comparison == "!~" or traces or np.nanmedian(stays) < HOUR else -1


def _grid(p: TableProfile, i: Interpretation) -> float:
    """Intervals are evenly spaced, with one row for each time and series."""
    if i.wide:
        return 12
    times = known(p.times(i.time))
    if not is_on_grid(times):
        return -3.5
    ends = [t for t in find_timestamps(p) if side(t) == "end" and t != i.time]
    points = 0.0
    if ends and side(i.time) != "end":
        points = 1 if any(relations.abut(p, i.time, end) for end in ends) else -4
    if relations.find_series(p, i.time) is None:
        repeats = np.unique(times, return_counts=True)[1]
        if share(repeats == np.median(repeats)) < 0.8:
            has_ids = any(column.distinct == len(p.sample) for column in p.of_kind("text"))
            return points - 2 - 3 * has_ids
    return points + (3 if is_dense(times) else 1)


def _count(p: TableProfile, i: Interpretation) -> float:
    """Counts are named as arrivals. An unnamed number needs a grid with nothing else on it."""
    column = p[i.counts[0]]
    points = _points(column.name, _COUNT)
    if points > 2:
        points += 1.5 * column.says(names.FIRST_COUNT)
        points -= 2 * column.says(f"{names.PLANNED}|{names.RUNNING_TOTAL}")
    has_series = relations.find_series(p, i.time) != ()
    if has_series and (column.values == 1).all() and column.values.size > 3:
        return IMPLAUSIBLE
    if not points:
        points -= 5 * (len(p.sample) < 4) + 2.5 * has_series + 0.25 * (column.values % 1).any()
    return points - 2 * (column.kind == "blank")


def _running_total(p: TableProfile, i: Interpretation) -> float:
    """A running total never falls, except to start again, and it rises by uneven steps."""
    if p.options.cumulative is not None or p.given("rate"):
        return 0
    rises = relations.rises(p, i.time, i.counts[0])
    if i.row == "total":
        return -2
    if rises.size > 1 and names.says(i.counts[0], f"{names.RUNNING_TOTAL}|counter|\\w total$"):
        return -5
    if rises.size < 12:
        return 0
    is_named = names.says(i.counts[0], "total")
    is_long = rises.size >= 24 and np.unique(rises).size > 1
    return -4 if is_long and (is_named or rises.size >= 100) else -3 if is_long or is_named else -1


def _measures(p: TableProfile, i: Interpretation) -> float:
    """A mean stay and a number present go with counts that are named as arrivals."""
    points = 0.0
    if i.duration:
        column = p[i.duration.columns[0]]
        points = _points(column.name, _STAY, 0.5 if column.kind == "length" else -2)
        if column.says(r"\b(total|tot|sum)\b") and not column.says(names.AVERAGE):
            points = points - 1.5 if i.row == "interval" else -2
        is_named = _points(i.counts[0], _COUNT) > 2 or column.says(names.AVERAGE)
        points = points if is_named or p.options.names_counts else min(points, points / 10)
    if i.occupancy:
        points += -3 if busy_share_reason(p, i, p[i.occupancy]) else 2
    return points
