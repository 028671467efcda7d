"""Find the handling time beside counts, and tell an interval's total from its mean."""

from dataclasses import replace

import numpy as np

from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.columns import names
from spectra.reading.columns.durations import stay_columns, stay_in
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.stay import Stay, Term
from spectra.reading.columns.survey import Survey, only
from spectra.reading.notes import Note, ReadError, quote

_MEAN = f"{names.AVERAGE}|latency|response|\\bper\\b"
"""Latency may rise in step with the load, and be a mean all the same."""


def with_handling(survey: Survey, layout: Layout) -> Layout:
    """Complete a layout of counts with the mean stay in each interval, if the table has one."""
    columns = survey.given_columns("duration") or _find(survey, layout)
    if not columns or layout.wide:
        return layout
    first, *others = stay_in(survey, columns).terms
    judged = [_as_mean(survey, layout, first, follows_total=False)]
    follows_total = judged[0][0].per is not None
    judged += [_as_mean(survey, layout, term, follows_total=follows_total) for term in others]
    stay = Stay(tuple(term for term, _ in judged))
    return replace(layout, duration=stay).noting(*(note for _, note in judged if note))


def _find(survey: Survey, layout: Layout) -> list[str]:
    found = stay_columns(survey, layout)
    if not (layout.meaning and layout.meaning.are_plain_counts):
        found = [name for name in found if not _is_named_total(name)]
    found = [name for name in found if names.says(name, r"handl|\baht\b")] or found
    found = [name for name in found if not _is_named_total(name)] or found
    return found if only(found, "the mean handling time", "duration") else []


def _is_named_total(name: str) -> bool:
    return names.says(name, r"\b(total|tot|sum)\b") and not names.says(name, names.AVERAGE)


def _as_mean(
    survey: Survey, layout: Layout, term: Term, *, follows_total: bool
) -> tuple[Term, Note | None]:
    column, is_total = quote(term.column), _is_named_total(term.column)
    if not (layout.count and layout.meaning and layout.meaning.are_plain_counts):
        if is_total:
            raise ReadError(
                f"{column} is named as a total, and there are no plain counts to divide it by; "
                "give a column of means with `duration=`"
            )
        return term, None
    # Time is spent only on the calls that were answered.
    served = [n for n in layout.unused(survey, "number") if names.says(n, names.SERVED)]
    per = served[0] if len(served) == 1 else layout.count
    power, error = _power_of_count(survey, term, per)
    is_proportional, is_flat = 0.7 < power < 1.5 and power > 4 * error, power + 3 * error < 0.5

    if is_total and is_flat:
        text = f"{column} does not grow with {quote(per)}, so it is taken as a mean, not a total."
        return term, Note("inferred", "handling_total", text)
    if is_proportional and not is_total and names.says(term.column, _MEAN):
        text = (
            f"{column} is taken as a mean, but grows in proportion to {quote(per)}; if it is each "
            "interval's total, rename it to 'total duration'."
        )
        return term, Note("warning", "handling_total", text)
    if is_total or is_proportional:
        reason = "is named as a total" if is_total else "grows in proportion to the count"
    elif follows_total and not (is_flat or names.says(term.column, _MEAN)):
        reason = "is added to a total"
    else:
        return term, None
    text = (
        f"{column} {reason}, so it is divided by {quote(per)} to give each interval's mean "
        "(a column with 'average' in its name is never divided)."
    )
    return term._replace(per=per), Note("inferred", "handling_total", text)


def _power_of_count(survey: Survey, term: Term, count: str) -> tuple[float, float]:
    """Fit length = c × count^power, where totals have power 1; return it and its error."""
    lengths = term._replace(unit=term.unit or "s").parse(survey.table.sample, Evidence())
    counts = parse_numbers(survey.cells(count), Evidence())
    usable = (lengths > 0) & (counts > 0)
    lengths, counts = lengths[usable], counts[usable]
    if counts.size < 4 or not np.ptp(counts):
        return np.nan, np.nan
    fit, covariance = np.polyfit(np.log(counts), np.log(lengths), 1, w=np.sqrt(counts), cov=True)
    return float(fit[0]), float(np.sqrt(covariance[0, 0]))
