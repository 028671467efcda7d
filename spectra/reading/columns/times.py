"""Find the columns of the start and the end."""

import numpy as np

from spectra.reading.columns import names
from spectra.reading.columns.candidates import find_candidates, is_whole_days, side
from spectra.reading.columns.moments import PERIOD, Moment
from spectra.reading.columns.survey import Survey, only
from spectra.reading.columns.wide import find_wide
from spectra.reading.notes import ReadError, listing, quote
from spectra.reading.summaries.strays import OVER_A_YEAR


def find_times(survey: Survey) -> tuple[Moment, Moment | None]:
    """Return the time of a row, and its end if there is one and no duration was asked for."""
    start, end = survey.given_moment("time"), survey.given_moment("end")
    o = survey.options
    if start:
        _refuse_unsettled_periods(survey, start)
    if end and o.duration is not None:
        return end, None
    seeks_end = not (end or o.duration is not None or o.kind in ("arrivals", "counts"))
    seeks_end &= not o.names_counts
    if start is None or seeks_end:
        taken = [moment.columns[-1] for moment in (start, end) if moment]
        moments = [moment for moment in find_candidates(survey) if moment.columns[-1] not in taken]
        moments = [m for m in moments if not any(_gives_way(m, other) for other in moments)]
        if end and not (start or moments):
            return end, None
        if not (start or moments):
            return _last_resort(survey), None
        if start is None and (pair := end is None and _ordered_pair(survey, moments)):
            return pair[0], pair[1] if seeks_end else None
        start = start or _find_start(survey, moments)
        end = _find_end(survey, start, moments) if seeks_end else end
    if end and end.parts[0].form in ("clock", "packed"):
        end = end.on_date_of(start)
    elif end and len(end.parts) > 1 and end.parts[0] == start.parts[0]:
        end = Moment(end.parts, borrows=end.parts[-1].form in ("clock", "packed"))
    return start, end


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


def _refuse_unsettled_periods(survey: Survey, time: Moment) -> None:
    """Numbers such as 17, 18, ... 36 would otherwise pass for minutes after midnight."""
    part = time.parts[-1]
    if part.form != "packed" or part.periods or not names.says(part.column, PERIOD):
        return
    numbers = np.unique(survey.numbers(part.column))
    if numbers.size > 3 and 25 < numbers[-1] < 300 and np.median(np.diff(numbers)) == 1:
        raise ReadError(
            f"{quote(part.column)} runs from {numbers[0]:g} to {numbers[-1]:g}, which does not "
            "show how many periods make a day; write them as times of day, or give `time=` the "
            "date alone"
        )


def _last_resort(survey: Survey) -> Moment:
    """With no likely time, take a sole unlikely one such as "last updated", or the column names."""
    o = survey.options
    wide = None if o.kind in ("events", "arrivals") or o.count or o.rate else find_wide(survey)
    if wide and (wide.named_by == "date" or o.kind == "counts" or o.names_counts):
        return Moment(())
    if wide:
        raise ReadError(
            f"columns {quote(wide.columns[0])} to {quote(wide.columns[-1])} seem to be the "
            "intervals of a day, but no column holds a date; give `kind='counts'` to add up the "
            "rows as one day, or name a column of dates with `time=`"
        )
    found = {moment.name: moment for moment in find_candidates(survey, unfit=names.BIRTH)}
    if name := only(list(found), "the time of arrival", "time"):
        return found[name]
    raise ReadError(
        f"no column holds times; they are {listing(survey.columns, most=40)}. Name one with "
        "`time=`, or see `separator=` and `header=` if those are not the columns"
    )


def _find_start(survey: Survey, moments: list[Moment]) -> Moment:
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
