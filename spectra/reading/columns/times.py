"""Find the columns of the start and the end."""

import re

import numpy as np

from spectra.core.units import DAY
from spectra.reading.cells.epochs import EPOCH_UNITS, is_epoch
from spectra.reading.columns import names
from spectra.reading.columns.moments import CALENDAR, HOUR_OF_DAY, Moment
from spectra.reading.columns.survey import Survey, only
from spectra.reading.notes import ReadError, listing
from spectra.reading.summaries.strays import OVER_A_YEAR


def find_times(survey: Survey) -> tuple[Moment, Moment | None]:
    """Return the time of a row, and its end if there is one and no duration was asked for."""
    start, end = survey.given_moment("time"), survey.given_moment("end")
    o = survey.options
    if end and o.duration is not None:
        return end, None
    seeks_end = not (end or o.duration is not None or o.kind in ("arrivals", "counts"))
    seeks_end &= not o.names_counts
    if start is None or seeks_end:
        taken = [moment.columns[-1] for moment in (start, end) if moment]
        moments = [moment for moment in _candidates(survey) if moment.columns[-1] not in taken]
        moments = [m for m in moments if not any(_gives_way(m, other) for other in moments)]
        if end and not (start or moments):
            return end, None
        if start is None and (pair := end is None and _ordered_pair(survey, moments)):
            return pair[0], pair[1] if seeks_end else None
        start = start or _find_start(survey, moments)
        end = _find_end(survey, start, moments) if seeks_end else end
    if end and end.parts[0].form in ("clock", "packed"):
        end = end.on_date_of(start)
    elif end and len(end.parts) > 1 and end.parts[0] == start.parts[0]:
        end = Moment(end.parts, borrows=end.parts[-1].form in ("clock", "packed"))
    return start, end


def side(moment: Moment) -> str | None:
    return next(filter(None, map(names.side, reversed(moment.columns))), None)


def _gives_way(moment: Moment, other: Moment) -> bool:
    """A plan gives way to what happened, and "triage time" on "arrival date" to "arrival time"."""
    if side(moment) != side(other):
        return False
    if names.says(moment.name, names.PLANNED):
        return not names.says(other.name, names.PLANNED)
    date, clock = moment.columns[0], moment.columns[-1]
    if names.side(clock) or not names.side(date) or other.columns[0] != date:
        return False
    return clock != other.columns[-1] and names.are_twins(date, other.columns[-1])


def _find_start(survey: Survey, moments: list[Moment]) -> Moment:
    if not moments:
        raise ReadError(
            f"no column holds times; they are {listing(survey.columns, most=40)}. Name one with "
            "`time=`, or see `separator=` and `header=` if those are not the columns"
        )
    likeliest = min(map(side, moments), key=["start", None, "end"].index)
    found = {moment.name: moment for moment in moments if side(moment) == likeliest}
    if any(names.says(name, "arriv") for name in found):
        # In a log of call-outs, it is the crew that arrives.
        calls = [m for m in moments if names.says(m.columns[-1], r"^(call|alarm|dispatch)")]
        timed = [m for m in calls if len(m.parts) > 1 or not is_whole_days(survey, m)]
        found |= {m.name: m for m in timed if not side(m)}
    return found[only(list(found), "the time of arrival", "time") or ""]


def _find_end(survey: Survey, start: Moment, moments: list[Moment]) -> Moment | None:
    found = {m.name: m for m in moments if side(m) == "end" and m != start}
    if not found:
        # The first rows may all be stays that have not ended. Ends would be written as starts are.
        like = start.parts[-1]
        found = {
            name: Moment((like._replace(column=name),))
            for name in survey.of_kind("blank")
            if names.side(name) == "end" and names.says(name, rf"{names.TIME}|^\w+$")
        }
    return found.get(only(list(found), "the end of a stay", "end") or "")


def _ordered_pair(survey: Survey, moments: list[Moment]) -> tuple[Moment, Moment] | None:
    """Two times whose names do not say which is the start, but whose values do.

    A flight departs before it arrives, and a bicycle is checked out before it is returned.
    """
    moments = moments if len(moments) == 2 else [moment for moment in moments if side(moment)]
    if len(moments) != 2:
        return None
    # Times of day do not show which comes first, since a stay may run overnight.
    has_clocks = any(moment.parts[-1].form in ("clock", "packed") for moment in moments)
    for first, second in [moments] if has_clocks else [moments, moments[::-1]]:
        sets_off = names.says(first.name, names.SETTING_OFF) and side(second) is not None
        if not (sets_off or side(first) is side(second) is None):
            continue
        stays = survey.times(second) - survey.times(first)
        stays = stays[~np.isnan(stays)]
        if stays.size < 2 or not np.ptp(stays):
            continue
        if np.mean(stays >= 0) >= 0.95 and 0 < np.median(stays) < OVER_A_YEAR:
            if second.parts[0] == first.parts[0]:
                return first, Moment(second.parts, borrows=True)
            return first, second
    return None


def _candidates(survey: Survey) -> list[Moment]:
    """Every time on a row, with each time of day joined to its date."""

    def of_kind(*kinds: str) -> list[str]:
        return [
            name
            for name in survey.free
            if survey.kinds[name] in kinds and not names.says(name, names.BESIDE_THE_POINT)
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
    return [
        _with_minutes(name, numeric)
        for name in timely
        if names.side(name)
        or names.says(name, r"^time( of day| slot)?$")
        or (not _is_a_length(name) and any(names.are_twins(day.name, name) for day in days))
    ]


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
