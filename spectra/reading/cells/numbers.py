"""Numbers, with either decimal mark and any thousands mark."""

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.reading.cells.evidence import Evidence, Question
from spectra.reading.cells.text import floats, is_text, matches, tidy

_LARGEST = 1e20
"""No time, stay or count is larger, in any unit."""

_EXPONENT = r"(?:e[-+]?\d+)?"
_GAPS = " _'\u2019"
_GROUPED = rf"[1-9]\d{{0,2}}(?:,\d\d)*(?:[,{_GAPS}]\d{{3}})+"
WITH_POINT = rf"[-+]?(?:(?:{_GROUPED}|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}"
WITH_COMMA = rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[.{_GAPS}]\d{{3}})+|\d+)(?:,\d+)?|,\d+){_EXPONENT}"
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def parse_numbers(cells: pl.Series, evidence: Evidence) -> FloatArray:
    """Return the number in each cell, or NaN."""
    values = _parse_text(cells, evidence) if is_text(cells) else floats(cells)
    values[abs(values) > _LARGEST] = np.nan
    return values


def _parse_text(cells: pl.Series, evidence: Evidence) -> FloatArray:
    whole = cells.cast(pl.String).cast(pl.Int64, strict=False)
    if whole.null_count() == cells.null_count():
        return floats(whole)
    text = tidy(cells)
    point, comma, either = (matches(text, form) for form in (WITH_POINT, WITH_COMMA, _EITHER))
    question: Question = "decimal", cells.name
    evidence.add_where(question, ".", point & ~comma, text)
    evidence.add_where(question, ",", comma & ~point, text)
    evidence.add_where(question, "either", either, text)

    if evidence.assumed.get(question) == ",":
        point = point & ~either
    values = floats(text.str.replace_all(f"[,{_GAPS}]", ""))
    values[~point] = np.nan
    if (rest := comma & ~point).any():
        values[rest] = floats(
            text.filter(rest).str.replace_all(f"[.{_GAPS}]", "").str.replace(",", ".")
        )
    return values


def usual_decimal_mark(sample: pl.DataFrame, custom: str | None, is_firm: bool) -> str | None:
    """Return the decimal mark that a table's numbers show, for a column that shows none.

    Failing that, return the one that is the ``custom`` for its format; but unless that ``is_firm``,
    only if no number might have a thousands mark instead.
    """
    if not sample.width or is_firm:
        return custom
    text = tidy(pl.concat(sample.head(300).iter_columns()))
    point, comma, either = (matches(text, form) for form in (WITH_POINT, WITH_COMMA, _EITHER))
    if (shows_point := (point & ~comma).any()) != (comma & ~point).any():
        return "." if shows_point else ","
    return None if either.any() else custom
