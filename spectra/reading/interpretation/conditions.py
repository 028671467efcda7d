"""Tests on rows, such as "site=North" or "wait>0"."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import polars as pl

from spectra.core.calendar import to_local
from spectra.core.types import BoolArray
from spectra.core.units import DAY
from spectra.reading import names
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.instants import place
from spectra.reading.cells.kinds import kind_of_cell
from spectra.reading.cells.lengths import parse_lengths
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.stamps import parse_stamps
from spectra.reading.cells.text import is_blank, labels
from spectra.reading.notes import ReadError, quote
from spectra.reading.options import Where
from spectra.reading.profiles.fields import Timestamp
from spectra.reading.profiles.table import TableProfile
from spectra.reading.sources.table import Batch

_ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
}


@dataclass(frozen=True)
class Condition:
    """A column compared with values: as text, or on a ``scale`` such as "number" or "date"."""

    column: str
    comparison: str
    values: tuple[str, ...]
    scale: str | None = None
    timestamp: Timestamp | None = None
    unit: str | None = None

    def __str__(self) -> str:
        return f"{self.column}{self.comparison}{'|'.join(self.values)}"

    def holds(self, batch: Batch, evidence: Evidence, timezone: tzinfo | None = None) -> BoolArray:
        cells = batch.cells.get_column(self.column)
        if "~" in self.comparison:
            equal = labels(cells).str.contains(f"(?i){'|'.join(self.values)}").to_numpy()
        elif self.scale is None:
            wanted = [value.lower() for value in self.values]
            equal = labels(cells).str.to_lowercase().is_in(wanted).to_numpy()
            equal = equal | is_blank(cells) if "" in wanted else equal
        else:
            found, bounds = self._measured(batch, evidence, timezone)
            if self.comparison in _ORDERINGS:
                return _ORDERINGS[self.comparison](found, bounds[0])
            equal = np.isin(found, bounds)
        return ~equal if self.comparison[0] == "!" else equal

    def _measured(self, batch: Batch, evidence: Evidence, timezone: tzinfo | None) -> Any:
        cells, values = batch.cells.get_column(self.column), pl.Series(self.values)
        if self.scale == "length":
            return parse_lengths(cells, self.unit, evidence), parse_lengths(values, "h", Evidence())
        if self.timestamp is None:
            return parse_numbers(cells, evidence), parse_numbers(values, Evidence())
        found = self.timestamp.parse(batch, evidence)
        bounds = parse_stamps(values, Evidence(evidence.assumed))
        if self.scale == "date":
            times = to_local(place(found, timezone).time, timezone) if timezone else found.clock
            return times // DAY * DAY, bounds.clock
        if timezone is None and np.isnan(bounds.offset).all():
            return found.clock, bounds.clock
        return place(found, timezone).time, place(bounds, timezone).time


def parse_conditions(
    profile: TableProfile, where: Where | None, option: str = "where"
) -> tuple[Condition, ...]:
    """Return the conditions in a text, a list of texts, or a mapping from columns to values."""
    if isinstance(where, Mapping):
        clauses = [(column, "=", _texts(values)) for column, values in where.items()]
    else:
        texts = where if isinstance(where, list | tuple) else [] if where is None else [where]
        clauses = [_split(option, text) for text in texts]
    return tuple(_condition(profile, option, *clause) for clause in clauses)


def _texts(values: object) -> list[str]:
    many = values if isinstance(values, list | tuple | set | frozenset) else [values]
    return ["" if value is None else str(value).strip() for value in many]


def _split(option: str, text: object) -> tuple[str, str, list[str]]:
    match = isinstance(text, str) and re.fullmatch(r"(.+?)(=~|!~|==|!=|>=|<=|=|>|<)(.*)", text)
    if not match:
        raise ReadError(
            f"`{option}={quote(text)}` is not a condition; write a column, one of = != > >= < <= "
            "=~ !~, and a value, as in 'site=North|South' or 'wait>0'"
        )
    if "~" not in match[2]:
        return match[1], match[2], [value.strip().strip("'\"") for value in match[3].split("|")]
    try:
        pl.Series([""]).str.contains(match[3])
    except pl.exceptions.PolarsError:
        raise ReadError(f"`{option}={quote(text)}` has no valid regular expression") from None
    return match[1], match[2], [match[3]]


def _condition(
    profile: TableProfile, option: str, column: str, comparison: str, values: Sequence[str]
) -> Condition:
    name = profile.require(option, column)
    own, kinds, scale = profile.kinds[name], {kind_of_cell(value) for value in values}, None
    if kinds == {"number"} and own in ("number", "blank"):
        scale = "number"
    elif kinds <= {"date", "stamp"} and own in ("date", "stamp", "number", "blank"):
        scale = "date" if kinds == {"date"} else "time"
        return Condition(name, comparison, tuple(values), scale, profile.timestamp([name]))
    elif kinds <= {"clock", "length"} and own in ("clock", "length", "number"):
        scale = "length"
    elif own in ("clock", "length") and list(values) == ["0"]:
        values, scale = ["0s"], "length"
    if comparison in _ORDERINGS and (scale is None or len(values) > 1):
        raise ReadError(
            f"`{option}=` cannot tell whether {quote(name)} {comparison} "
            f"{quote('|'.join(values))}; "
            "compare a number with a number, a date with a date such as 2024-03-01, or a length of "
            "time with one such as 5min"
        )
    is_stay = name in profile.given("duration") or names.says(name, names.STAY)
    unit = (is_stay and profile.options.duration_unit) or profile[name].unit
    unit = "h" if own == "clock" and not is_stay else unit
    return Condition(name, comparison, tuple(values), scale, unit=unit)
