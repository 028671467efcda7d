"""Find the columns that hold the length of a stay."""

from collections.abc import Sequence
from dataclasses import replace

from spectra.reading.columns import names
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.stay import Stay, Term
from spectra.reading.columns.survey import Survey, only


def with_stays(survey: Survey, layout: Layout) -> Layout:
    """Complete the layout of an event log."""
    if given := survey.given_columns("duration"):
        return replace(layout, duration=stay_in(survey, given))
    stays, end = stay_columns(survey, layout), layout.end
    is_void = end and survey.options.end is None and survey.kinds[end.columns[-1]] == "blank"
    if end and not (is_void and stays):
        return replace(layout, duration=stay_in(survey, stays) if len(stays) == 1 else None)
    column = only(stays, "the length of a stay", "duration")
    return replace(layout, end=None, duration=stay_in(survey, [column]) if column else None)


def stay_in(survey: Survey, columns: Sequence[str]) -> Stay:
    unit = survey.options.duration_unit
    return Stay(
        tuple(Term(n, unit or names.unit_of(n), survey.kinds[n] == "number") for n in columns)
    )


def stay_columns(survey: Survey, layout: Layout) -> list[str]:
    """The columns that might hold the length of a stay."""
    columns = layout.unused(survey, "number", "length", "clock")
    unfit = f"{names.NOT_A_STAY}|{names.PLANNED}|{names.QUANTILE}"
    columns = [name for name in columns if not names.says(name, unfit)]
    dates = survey.of_kind("date", "stamp")
    clocks = [n for n in survey.of_kind("clock") if any(names.are_twins(d, n) for d in dates)]
    columns = [name for name in columns if name not in clocks]
    if named := [name for name in columns if names.says(name, names.STAY)]:
        return named
    in_units = r"^(length|time|total)? ?(ms|secs?|seconds|mins?|minutes|hours|hrs|days|nights)?$"
    return [
        name
        for name in columns
        if survey.kinds[name] == "length"
        or (names.says(name, in_units) and (names.unit_of(name) or survey.kinds[name] == "clock"))
    ]
