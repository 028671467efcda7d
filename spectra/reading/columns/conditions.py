"""The row filter."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.instants import place
from spectra.reading.cells.kinds import kind_of_cell
from spectra.reading.cells.lengths import parse_lengths
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.stamps import parse_stamps
from spectra.reading.cells.text import is_blank, labels
from spectra.reading.columns import names
from spectra.reading.columns.moments import Moment
from spectra.reading.columns.survey import Survey
from spectra.reading.notes import ReadError, quote
from spectra.reading.sources.table import Batch

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
}


@dataclass(frozen=True)
class Condition:
    """A column compared with values, as text, or on a "number", "length" or "time" ``scale``."""

    column: str
    comparison: str
    values: tuple[str, ...]
    scale: str | None
    moment: Moment
    unit: str | None

    def holds(self, batch: Batch, evidence: Evidence, timezone: tzinfo | None) -> BoolArray:
        cells = batch.cells.get_column(self.column)
        if self.scale is None:
            wanted = [value.lower() for value in self.values]
            equal = labels(cells).str.to_lowercase().is_in(wanted).to_numpy()
            equal = equal | is_blank(cells) if "" in wanted else equal
        else:
            found, bounds = self._measured(batch, evidence, timezone)
            if self.comparison in _COMPARISONS:
                return _COMPARISONS[self.comparison](found, bounds[0])
            equal = np.isin(found, bounds)
        return ~equal if self.comparison == "!=" else equal

    def _measured(
        self, batch: Batch, evidence: Evidence, timezone: tzinfo | None
    ) -> tuple[FloatArray, FloatArray]:
        cells, values = batch.cells.get_column(self.column), pl.Series(self.values)
        if self.scale == "number":
            return parse_numbers(cells, evidence), parse_numbers(values, Evidence())
        if self.scale == "length":
            return parse_lengths(cells, self.unit, evidence), parse_lengths(values, "h", Evidence())
        found = self.moment.parse(batch, evidence)
        bounds = parse_stamps(values, Evidence(evidence.assumed))
        if timezone is None and np.isnan(bounds.offset).all():
            return found.clock, bounds.clock
        return place(found, timezone).time, place(bounds, timezone).time


def find_conditions(survey: Survey) -> tuple[Condition, ...]:
    where = survey.options.where
    if isinstance(where, Mapping):
        clauses = [(column, "=", _texts(values)) for column, values in where.items()]
    else:
        texts = where if isinstance(where, list | tuple) else [] if where is None else [where]
        clauses = [_split(text) for text in texts]
    return tuple(_condition(survey, *clause) for clause in clauses)


def _texts(values: object) -> list[str]:
    many = values if isinstance(values, list | tuple | set | frozenset) else [values]
    return ["" if value is None else str(value).strip() for value in many]


def _split(text: object) -> tuple[str, str, list[str]]:
    match = re.fullmatch(r"(.+?)(==|!=|>=|<=|=|>|<)(.*)", text) if isinstance(text, str) else None
    if match is None:
        raise ReadError(
            f"`where={quote(text)}` is not a condition; write a column, one of = != > >= < <=, "
            "and a value, as in 'site=North|South' or 'wait>0'"
        )
    return match[1], match[2], [value.strip().strip("'\"") for value in match[3].split("|")]


def _condition(survey: Survey, column: str, comparison: str, values: Sequence[str]) -> Condition:
    name = survey.require("where", column)
    own, kinds = survey.kinds[name], {kind_of_cell(value) for value in values}
    is_ordered, scale = comparison in _COMPARISONS, None
    if kinds == {"number"} and own in ("number", "blank"):
        scale = "number"
    elif kinds <= {"date", "stamp"} and own in ("date", "stamp", "number", "blank"):
        scale = "time"
    elif kinds <= {"clock", "length"} and own in ("clock", "length", "number"):
        scale = "length"
    elif own in ("clock", "length") and list(values) == ["0"]:
        values, scale = ["0s"], "length"
    if is_ordered and (scale is None or len(values) > 1):
        raise ReadError(
            f"`where=` cannot tell whether {quote(name)} {comparison} {quote('|'.join(values))}; "
            "compare a number with a number, a date with a date such as 2024-03-01, or a length of "
            "time with one such as 5min"
        )
    is_stay = name in survey.given_columns("duration") or names.says(name, names.STAY)
    unit = (is_stay and survey.options.duration_unit) or names.unit_of(name)
    unit = "h" if own == "clock" and not is_stay else unit
    return Condition(name, comparison, tuple(values), scale, survey.moment([name]), unit)
