"""List every time that a row holds, joining the columns that belong together."""

import re

import numpy as np

from spectra.core.units import DAY, HOUR
from spectra.reading import names
from spectra.reading.profiles.columns import Column
from spectra.reading.profiles.fields import CALENDAR, HOUR_OF_DAY, Timestamp
from spectra.reading.profiles.relations import known, share
from spectra.reading.profiles.table import TableProfile, memoized

_BARE_UNIT = r"^(\w+ )?(ms|us|ns|s|secs?|seconds?|min|minutes?|h|hours?)$"


@memoized
def find_timestamps(profile: TableProfile) -> list[Timestamp]:
    """Return the times on a row, with each time of day joined to its date."""
    taken = {name for role in ("duration", "wait", "count", "rate") for name in profile.given(role)}
    free = [c for c in profile.columns.values() if c.name not in taken and not c.says(names.BIRTH)]
    stamps = [profile.timestamp([c.name]) for c in free if c.kind in ("stamp", "date")]
    numeric = [c for c in free if c.kind == "number" and not _is_named_length(c)]
    relevant = [stamp for stamp in stamps if not names.says(stamp.name, names.BOOKKEEPING)]
    if all(resolution(profile, stamp) >= HOUR for stamp in relevant):
        dated = [side(stamp) for stamp in relevant if resolution(profile, stamp) == DAY]
        sides = {*dated, None} if dated else set()
        relevant += [date for date in _split_dates(profile) if side(date) not in sides]
    relevant += [profile.timestamp([c.name]) for c in _numeric_times(numeric, bool(relevant))]

    timed = [stamp for stamp in relevant if resolution(profile, stamp) < DAY]
    fine = [stamp for stamp in timed if resolution(profile, stamp) < HOUR]
    days = [stamp for stamp in relevant if stamp not in timed]
    days = [day for day in days if not any(_is_date_of(profile, day, other) for other in fine)]
    clocks = [[c.name] for c in free if c.kind == "clock" and _is_time_of_day(c, relevant)]
    others = [stamp for stamp in stamps if stamp not in relevant]
    if not days:
        later = f"{names.END}|{names.SERVICE_START}"
        clocks = [clock for clock in clocks if not timed or names.says(clock[0], later)]
        return timed + [profile.timestamp(clock) for clock in clocks] + others
    joined, used = [], []
    for clock in clocks or _numeric_clocks(profile, free, days):
        used.append(day := _date_for(profile, clock[0], days))
        joined.append(profile.timestamp([*day.columns, *clock]))
    return timed + joined + [day for day in days if day not in used] + others


@memoized
def resolution(profile: TableProfile, timestamp: Timestamp) -> float:
    """Return a day, an hour or five minutes if nearly all times are multiples of it, or else 0."""
    times = profile.times(timestamp)
    times = times[~np.isnan(times)]
    if len(timestamp.parts) == 1 and profile.kinds[timestamp.name] == "date":
        return DAY
    steps = (DAY, HOUR, 300.0) if profile.is_dated(timestamp) else ()
    return next((step for step in steps if not (times % step).any()), 0.0)


def side(timestamp: Timestamp) -> str | None:
    """Return which end of a stay the names of a time speak of."""
    return next(filter(None, map(names.side, reversed(timestamp.columns))), None)


def _is_named_length(column: Column) -> bool:
    about_length = column.says(f"{names.STAY}|{names.AVERAGE}|{names.NOT_A_STAY}|{names.TALK}")
    return about_length and not (names.side(column.name) or column.is_unix)


def _is_time_of_day(column: Column, dates: list[Timestamp]) -> bool:
    """A "call time" is a length, unless there is a "call date" for it to go with."""
    if column.is_skewed or column.says(rf"{names.AVERAGE}|(?<!h )\bmm ss\b"):
        return False
    if any(names.are_twins(date.name, column.name) for date in dates):
        return True
    return not _is_named_length(column)


def _split_dates(profile: TableProfile) -> list[Timestamp]:
    """Year, month and day columns whose names begin alike, as "arrival year" and "arrival day"."""
    parts: dict[str, dict[int, str]] = {}
    for column in profile.of_kind("number", "text"):
        for position, form in reversed(list(enumerate(CALENDAR))):
            if match := re.fullmatch(f"(.*? )??{form}", names.words(column.name)):
                parts.setdefault(match[1] or "", {}).setdefault(position, column.name)
                break
    dates = [
        profile.timestamp([found[position] for position in range(3)])
        for stem, found in parts.items()
        if len(found) == 3 and not names.says(stem, f"{names.BIRTH}|{names.BOOKKEEPING}")
    ]
    return [date for date in dates if not np.isnan(profile.times(date)).all()]


def _numeric_times(numeric: list[Column], has_dates: bool) -> list[Column]:
    """Unix times; or, for want of any date, the numbers that are named as times."""
    named = [
        column
        for column in numeric
        if column.says(f"{names.TIME}|{_BARE_UNIT}")
        or (names.side(column.name) and (column.is_unix or " " not in names.words(column.name)))
    ]
    unfit = rf"\bid\b|zone|{names.COUNT}|{names.SIZE}"
    named = [c for c in named if not c.says(unfit) and (c.is_unix or not c.is_skewed or _bounds(c))]
    unix = [c for c in numeric if c.is_unix and not (c.says(names.IDENTIFIER) or c.is_row_number)]
    if (sure := [column for column in named if column.is_unix]) or has_dates:
        return sure + [c for c in unix if c not in sure and any(_tracks(c, s) for s in sure)]
    dates = [c for c in numeric if c.is_serial or (c in named and c.says("date|datum"))]
    return dates or unix or named


def _tracks(column: Column, time: Column) -> bool:
    """Say whether numbers go with a Unix time: on all of its rows, and near it for its span."""
    rows = time.numbers > 0
    gaps = abs(column.numbers - time.numbers)[rows]
    is_there = share(np.isnan(gaps)) < 0.05 or column.says(names.SERVICE_START)
    return is_there and share(known(gaps) < np.ptp(time.numbers[rows]) / 10) > 0.7


def _bounds(column: Column) -> bool:
    return column.says(r"start|begin|arriv|submi|\bend|stop|finish|stamp")


def _numeric_clocks(
    profile: TableProfile, free: list[Column], days: list[Timestamp]
) -> list[list[str]]:
    """Times of day that are written as 1905, as an hour and a minute, or as numbered periods."""
    free = [column for column in free if not any(column.name in day.columns for day in days)]
    numeric = [column for column in free if column.kind == "number"]
    hours = [c for c in free if c.kind in ("number", "text") and c.says(HOUR_OF_DAY)][:1]
    clocks = hours + [
        column
        for column in numeric
        if column.says(r"time\b|\bhour\b") and column not in hours and not column.is_unix
        if names.side(column.name)
        or (column.says(r"^time( of day| slot)?$") and not hours)
        or (_is_time_of_day(column, []) and any(names.are_twins(d.name, column.name) for d in days))
    ]
    periods = [[column.name] for column in numeric if _numbers_periods(profile, days[0], column)]
    return [_with_minutes(clock, numeric) for clock in clocks] or periods[:1]


def _numbers_periods(profile: TableProfile, day: Timestamp, column: Column) -> bool:
    """An accounting period may also run to 24 or 48, but it does not change within a day."""
    columns = [*day.columns, column.name]
    if not column.periods or not profile.timestamp(columns).parts[-1].periods:
        return False
    return profile.sample.n_unique(columns) > 2 * profile.sample.n_unique(columns[:-1])


def _with_minutes(hour: Column, numeric: list[Column]) -> list[str]:
    """A column of hours, then its minutes and seconds: "start hour" goes with "start minute"."""
    stem = re.sub(r"\b(hour|hr|hh|stunde).*", "", names.words(hour.name))
    units = "min(ute)?", "sec(ond)?"
    return [hour.name, *(c.name for unit in units for c in numeric if c.says(f"^{stem}{unit}$"))]


def _date_for(profile: TableProfile, clock: str, days: list[Timestamp]) -> Timestamp:
    """The date named like a time of day or on its side of the stay, or else the last before it."""
    own = [day for day in days if names.are_twins(day.name, clock)]
    words = set(names.words(clock).split())
    shared = [day for day in days if words & set(names.words(day.name).split())]
    own = own or (shared if len(shared) == 1 and side(shared[0]) == names.side(clock) else [])
    own = own or [day for day in days if side(day) == names.side(clock)]
    days = own or [day for day in days if side(day) != "end"] or days
    position = profile.sample.columns.index
    before = [day for day in days if position(day.columns[0]) < position(clock)]
    return before[-1] if before else days[0]


def _is_date_of(profile: TableProfile, day: Timestamp, other: Timestamp) -> bool:
    within = profile.times(other) - profile.times(day)
    return side(day) in (None, side(other)) and share((within >= 0) & (within < DAY)) > 0.9
