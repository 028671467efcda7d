"""List every time that a row holds, joining the columns that belong together."""

import re

import numpy as np

from spectra.core.units import DAY
from spectra.reading.cells.epochs import EPOCH_UNITS, is_epoch
from spectra.reading.columns import names
from spectra.reading.columns.moments import CALENDAR, HOUR_OF_DAY, Moment
from spectra.reading.columns.survey import Survey


def find_candidates(survey: Survey, unfit: str = names.BESIDE_THE_POINT) -> list[Moment]:
    """Every time on a row, with each time of day joined to its date."""

    def of_kind(*kinds: str) -> list[str]:
        return [
            name
            for name in survey.free
            if survey.kinds[name] in kinds and not names.says(name, unfit)
        ]

    stamps = [survey.moment([name]) for name in of_kind("stamp", "date")]
    if all(is_whole_days(survey, moment) for moment in stamps):
        stamps = _beside_dates(survey, stamps)
    # "Call time" is a length, unless there is a "call date" for it to go with.
    clocks = [
        name
        for name in of_kind("clock")
        if not _is_a_length(name) or any(names.are_twins(moment.name, name) for moment in stamps)
    ]
    days = [moment for moment in stamps if is_whole_days(survey, moment)]
    timed = [moment for moment in stamps if moment not in days]
    days = [day for day in days if not any(_repeats_date(survey, day, other) for other in timed)]
    if not days:
        ends = [name for name in clocks if not timed or names.side(name) == "end"]
        return timed + [survey.moment([name]) for name in ends]

    joined, used = [], []
    for columns in [[name] for name in clocks] or _numeric_clocks(survey, days):
        used.append(day := _date_for(survey, columns[0], days))
        joined.append(survey.moment([*day.columns, *columns]))
    return timed + joined + [day for day in days if day not in used]


def _beside_dates(survey: Survey, dates: list[Moment]) -> list[Moment]:
    """Add to some dates, or to none, the times that are written as numbers."""
    sides = {side(date) for date in dates} | ({None} if dates else set())
    dates = dates + [date for date in _split_dates(survey) if side(date) not in sides]
    if not dates:
        return _numeric(survey)
    named = [moment for moment in _numeric(survey) if names.says(moment.name, names.TIME)]
    return dates + [moment for moment in named if _is_unix(survey, moment.name)]


def _is_a_length(name: str) -> bool:
    about_length = names.says(name, f"{names.STAY}|{names.AVERAGE}|{names.NOT_A_STAY}|wrap")
    return about_length and not names.side(name)


def _split_dates(survey: Survey) -> list[Moment]:
    """Year, month and day columns whose names begin alike, as "arrival year" and "arrival day"."""
    parts: dict[str, dict[int, str]] = {}
    for name in survey.of_kind("number", "text"):
        for position, form in reversed(list(enumerate(CALENDAR))):
            if match := re.fullmatch(f"(.*? )??{form}", names.words(name)):
                parts.setdefault(match[1] or "", {}).setdefault(position, name)
                break
    dates = [
        survey.moment([found[position] for position in range(3)])
        for stem, found in parts.items()
        if len(found) == 3 and not names.says(stem, names.BESIDE_THE_POINT)
    ]
    return [date for date in dates if not np.isnan(survey.times(date)).all()]


def _numeric(survey: Survey) -> list[Moment]:
    """Columns of numbers that are named as times, or else that look like Unix times."""
    numeric = [name for name in survey.of_kind("number") if not _is_a_length(name)]
    timely = rf"{names.TIME}|^(\w+ )?(ms|us|ns|s|secs?|seconds?|min|minutes?|h|hours?)$"
    named = [
        name
        for name in numeric
        if (names.says(name, timely) or (names.side(name) and " " not in names.words(name)))
        and not names.says(name, rf"\bid\b|zone|{names.BESIDE_THE_POINT}|{names.COUNT}")
    ]
    days = [name for name in named if names.says(name, r"date|datum")]
    if days and not any(_is_unix(survey, name) for name in named):
        named = days
    unix = [n for n in numeric if _is_unix(survey, n) and not names.says(n, names.IDENTIFIER)]
    return [survey.moment([name]) for name in named or unix]


def _is_unix(survey: Survey, name: str) -> bool:
    numbers = survey.numbers(name)
    return any(is_epoch(numbers, unit).sum() > numbers.size / 2 for unit in EPOCH_UNITS)


def _numeric_clocks(survey: Survey, days: list[Moment]) -> list[list[str]]:
    numeric = [n for n in survey.of_kind("number") if not any(n in day.columns for day in days)]
    hours = [name for name in numeric + survey.of_kind("text") if names.says(name, HOUR_OF_DAY)]
    if hours:
        return [_with_minutes(hours[0], numeric)]
    timely = [name for name in numeric if names.says(name, r"time\b|\bhour\b")]
    clocks = [
        _with_minutes(name, numeric)
        for name in timely
        if names.side(name)
        or names.says(name, r"^time( of day| slot)?$")
        or (not _is_a_length(name) and any(names.are_twins(day.name, name) for day in days))
    ]
    return clocks or [[name] for name in numeric if _numbers_periods(survey, days[0], name)][:1]


def _numbers_periods(survey: Survey, day: Moment, name: str) -> bool:
    """An accounting period may also run to 24 or 48, but it does not change within a day."""
    if not survey.periods(name) or not survey.moment([*day.columns, name]).parts[-1].periods:
        return False
    rows = survey.table.sample
    return rows.n_unique([*day.columns, name]) > 2 * rows.n_unique(list(day.columns))


def _with_minutes(hour: str, numeric: list[str]) -> list[str]:
    """A column of hours, then its minutes and seconds: "start hour" goes with "start minute"."""
    stem = re.sub(r"\b(hour|hr|hh|stunde).*", "", names.words(hour))
    units = "min(ute)?", "sec(ond)?"
    return [hour, *(n for unit in units for n in numeric if names.says(n, f"^{stem}{unit}$"))]


def _date_for(survey: Survey, clock: str, days: list[Moment]) -> Moment:
    """The date named like a time of day or on its side of the stay, or else the last before it."""
    own = [day for day in days if names.are_twins(day.name, clock)]
    own = own or [day for day in days if side(day) == names.side(clock)]
    days = own or [day for day in days if side(day) != "end"] or days
    position = survey.columns.index
    before = [day for day in days if position(day.columns[0]) < position(clock)]
    return before[-1] if before else days[0]


def is_whole_days(survey: Survey, moment: Moment) -> bool:
    times = survey.times(moment)
    return not (times[~np.isnan(times)] % DAY).any() or survey.kinds[moment.columns[0]] == "date"


def _repeats_date(survey: Survey, day: Moment, other: Moment) -> bool:
    if side(day) not in (None, side(other)):
        return False
    within = survey.times(other) - survey.times(day)
    return bool(np.mean((within >= 0) & (within < DAY)) > 0.9)


def side(moment: Moment) -> str | None:
    return next(filter(None, map(names.side, reversed(moment.columns))), None)
