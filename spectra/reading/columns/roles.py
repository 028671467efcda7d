"""Decide whether a table holds events or counts, and find the columns other than its times."""

from dataclasses import replace

import numpy as np

from spectra.core.types import FloatArray
from spectra.core.units import DAY, SECONDS_PER_UNIT
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.text import is_plain, labels
from spectra.reading.columns import names
from spectra.reading.columns.candidates import is_whole_days, side
from spectra.reading.columns.census import census_columns, with_occupancy
from spectra.reading.columns.conditions import find_conditions
from spectra.reading.columns.durations import stay_columns, with_stays
from spectra.reading.columns.handling import with_handling
from spectra.reading.columns.layout import Layout, Meaning
from spectra.reading.columns.survey import Survey, only
from spectra.reading.columns.times import find_times
from spectra.reading.columns.wide import find_wide
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.summaries.spacing import is_on_grid, usual_spacing


def find_layout(survey: Survey) -> Layout:
    options = survey.options
    time, end = find_times(survey)
    layout = Layout(
        time=time, end=end, group=survey.given("group"), conditions=find_conditions(survey)
    )
    if options.kind not in ("events", "arrivals") and options.end is None:
        count = survey.given("count") or survey.given("rate")
        may_be_wide = time.first_form in ("clock", "length", None) or is_whole_days(survey, time)
        wide = find_wide(survey) if may_be_wide and not (count or end) else None
        if wide or (count := count or _find_count(survey, layout)):
            return _as_counts(survey, replace(layout, end=None, count=count, wide=wide))
    is_an_end = (
        options.time is None and not end and (options.end is not None or side(time) == "end")
    )
    layout = replace(layout, end=None) if options.kind == "arrivals" else with_stays(survey, layout)
    if is_an_end and layout.duration is None:
        raise ReadError(
            f"the only time, {quote(time.name)}, seems to be when a stay ends; give its length "
            f"with `duration=`, or count arrivals by it all the same with `time={quote(time.name)}`"
        )
    if is_an_end and options.end is None and names.says(time.name, names.SETTING_OFF):
        raise ReadError(
            f"{quote(time.name)} could be when a trip or a loan begins, or when a stay ends; "
            f"give `time={quote(time.name)}` or `end={quote(time.name)}`"
        )
    return replace(layout, counts_back=is_an_end)


def with_closing_times(layout: Layout, evidence: Evidence) -> Layout:
    """Times of day that reach 24:00, and are never 0:00, are the ends of their intervals."""
    facts, meaning = evidence.facts["midnight", layout.time.name], layout.meaning
    if not meaning or meaning.cumulative or facts["0:00"] or not facts["24:00"]:
        return layout
    if side(layout.time):
        return layout
    text = f"The times of day in {quote(layout.time.name)} reach 24:00 and are never 0:00"
    if layout.time.parts[-1].form == "length":
        text += "; if the hours are numbered from 1, every interval is read an hour late."
        return layout.noting(Note("warning", "midnight", text))
    layout = layout.noting(Note("inferred", "midnight", f"{text}."))
    return replace(layout, meaning=replace(meaning, stamps_close=True))


def _find_count(survey: Survey, layout: Layout) -> str | None:
    """Return the column of counts or rates, or None if each row is one arrival."""
    stays = stay_columns(survey, layout)
    numeric = [name for name in layout.unused(survey, "number") if name not in stays]
    numeric = [name for name in numeric if not names.says(name, names.OCCUPANCY)]
    clear, possible = _named_counts(numeric)
    clear = clear or _named_counts(layout.unused(survey, "blank"))[0]
    measures = [name for name in numeric if _is_measure(survey, name)]
    options = survey.options
    if options.names_counts or options.kind == "counts" or options.cumulative:
        if count := only(clear or possible or measures, "the counts", "count"):
            return count
        raise ReadError(
            f"no column holds counts; name one of {listing(survey.columns)} with `count=`"
        )

    times = survey.times(layout.time)
    if layout.end and not ((clear or possible) and _abut(times, survey.times(layout.end))):
        return None
    has_stays = options.duration is not None or any(not names.says(n, names.AVERAGE) for n in stays)
    times = times[~np.isnan(times)]
    is_gridded, is_distinct = is_on_grid(times), np.unique(times).size > 0.9 * times.size
    if is_gridded and clear:
        return only(clear, "the counts", "count")
    if has_stays:
        return None
    if is_gridded and is_distinct and (possible or times.size >= 4):
        if not (possible or measures) and (present := census_columns(survey, layout)):
            raise ReadError(
                f"column {quote(present[0])} holds the number present, but none holds arrivals; "
                "name one with `count=`, or give `kind='events'` if each row is one arrival"
            )
        return only(possible or measures, "the counts", "count")
    if doubtful := clear or (possible if is_gridded else []):
        raise ReadError(
            f"each row could be one arrival, or as many as column {quote(doubtful[0])} says; "
            f"give `kind='events'` or `count={quote(doubtful[0])}`"
        )
    return None


def _abut(starts: FloatArray, ends: FloatArray) -> bool:
    """Say whether rows run from one start to the next, give or take the 59 in 08:00 to 08:59."""
    lengths = (ends - starts) % DAY
    spacing = usual_spacing(starts[~np.isnan(starts)]) or np.nan
    return bool(np.mean(np.isin((spacing - lengths) % DAY, [0, 1, 60])) > 0.9)


def _named_counts(columns: list[str]) -> tuple[list[str], list[str]]:
    """The columns that are clearly named as counts or rates of arrivals, and those that may be."""
    columns = [name for name in columns if not names.says(name, names.NOT_A_COUNT)]
    clear = [name for name in columns if names.says(name, f"{names.COUNT}|{names.RATE}")]
    derived = f"{names.RUNNING_TOTAL}|{names.PLANNED}"
    clear = [name for name in clear if not names.says(name, derived)] or clear
    foremost = [name for name in clear if names.says(name, names.FIRST_COUNT)]
    return foremost or clear, [name for name in columns if names.says(name, names.MAYBE_COUNT)]


def _is_measure(survey: Survey, name: str) -> bool:
    values = survey.numbers(name)
    is_row_number = values.size > 3 and (np.diff(np.sort(values)) == 1).all()
    return not (
        is_row_number
        or names.says(name, names.IDENTIFIER)
        or np.sum(values < 0) >= values.size / 10
    )


def _as_counts(survey: Survey, layout: Layout) -> Layout:
    options = survey.options
    closes = survey.table.stamps_close or (side(layout.time) == "end" and not layout.wide)
    closes &= not options.cumulative
    is_date = [survey.kinds[name] for name in layout.time.columns] == ["date"]
    meaning = Meaning(
        _seconds_per_rate(survey, layout.count),
        cumulative=bool(options.cumulative),
        stamps_close=closes,
        ends_with_day=closes and is_date,
    )
    layout = with_occupancy(survey, with_handling(survey, replace(layout, meaning=meaning)))
    measured = [layout.occupancy, *(layout.duration.columns if layout.duration else ())]
    others = [
        name
        for name in layout.unused(survey, "text", "number")
        if name not in measured and is_plain(survey.cells(name))
    ]
    filtered = [condition.column for condition in layout.conditions]
    worded = [n for n in (*others, layout.group) if n and survey.kinds[n] == "text"]
    totals = [n for n in worded if n not in filtered and not _is_all_totals(survey, n)]
    return replace(
        layout,
        labels=tuple(name for name in others if _might_label(survey, name)),
        totals=tuple(totals),
    )


def _might_label(survey: Survey, name: str) -> bool:
    """A row number differs even between copies of one row, so it tells nothing apart."""
    cells = survey.cells(name)
    return survey.kinds[name] == "text" or cells.n_unique() < len(cells)


def _is_all_totals(survey: Survey, name: str) -> bool:
    return all(names.is_total(cell) or not cell for cell in labels(survey.cells(name)).unique())


def _seconds_per_rate(survey: Survey, column: str | None) -> float | None:
    options = survey.options
    unit = options.rate_unit
    if unit is None and options.count is None and column is not None:
        unit = names.rate_unit_of(column)
        if unit is None and (
            options.rate is not None or names.says(column, rf"{names.RATE}|\bi?rate\b")
        ):
            raise ReadError(
                f"column {quote(column)} holds rates, but not their unit of time; "
                "give `rate_unit='s'` (or min, h, d)"
            )
    return SECONDS_PER_UNIT[unit] if unit else None
