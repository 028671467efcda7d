"""The profile of a table: its columns, and the times that they make up."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, MINUTE
from spectra.reading import names
from spectra.reading.cells.conventions import Context, infer_conventions
from spectra.reading.cells.evidence import DATE_ORDER, Evidence
from spectra.reading.cells.instants import Stamps, is_placeholder
from spectra.reading.cells.kinds import CellKind, kind_of_column
from spectra.reading.cells.text import is_plain
from spectra.reading.notes import ReadError, quote
from spectra.reading.options import Options, Where
from spectra.reading.profiles.columns import Column
from spectra.reading.profiles.fields import Length, Term, Timestamp
from spectra.reading.sources.table import Batch

OVERNIGHT = 5 * MINUTE
"""A time of day that is more than this before the start is on the next day. Less is a slip."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def memoized(
    function: Callable[Concatenate["TableProfile", _Arguments], _Result],
) -> Callable[Concatenate["TableProfile", _Arguments], _Result]:
    """Keep the results of a function of a profile for as long as that profile lives."""

    @wraps(function)
    def cached(profile: "TableProfile", /, *args: _Arguments.args, **kw: _Arguments.kwargs) -> Any:
        if (key := (function, args)) not in profile.memo:
            profile.memo[key] = function(profile, *args, **kw)
        return profile.memo[key]

    return cached


@dataclass(frozen=True, eq=False)
class TableProfile:
    """A sample of rows, the kind of each column, and the options that it is read with.

    The format may fix the ``units`` of some columns, and ``implied`` conditions on the rows.
    ``decimal`` is the mark to assume in a column that does not show its own.
    """

    sample: pl.DataFrame
    kinds: Mapping[str, CellKind]
    options: Options = field(default_factory=Options)
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = "."
    in_workbook: bool = False
    stamps_close: bool = False
    implied: Where | None = None
    memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(sample: pl.DataFrame, options: Options | None = None, **known: Any) -> "TableProfile":
        kinds = {cells.name: kind_of_column(cells) for cells in sample}
        return TableProfile(sample, kinds, options or Options(), **known)

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {
            name: Column(self.sample[name], kind, self.units.get(name) or names.unit_of(name))
            for name, kind in self.kinds.items()
        }

    @property
    def batch(self) -> Batch:
        return Batch(self.sample, len(self.sample))

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def of_kind(self, *kinds: CellKind) -> list[Column]:
        return [column for column in self.columns.values() if column.kind in kinds]

    def position(self, timestamp: Timestamp) -> int:
        return self.sample.columns.index(timestamp.columns[-1])

    def filter(self, rows: BoolArray) -> "TableProfile":
        """Return the profile of some of the rows, or of all if that would leave none."""
        if rows.all() or not rows.any():
            return self
        sample = self.sample.filter(rows)
        kinds = {cells.name: kind_of_column(cells) for cells in sample}
        kinds = {name: self.kinds[name] if k == "blank" else k for name, k in kinds.items()}
        return replace(self, sample=sample, kinds=kinds)

    def require(self, option: str, column: str | int) -> str:
        """Return the name of a column that an option refers to."""
        name = names.require(option, column, self.sample.columns)
        if not is_plain(cells := self.sample[name]):
            raise ReadError(f"`{option}={quote(name)}` holds {cells.dtype}, not plain values")
        return name

    def given(self, option: str) -> tuple[str, ...]:
        """Return the columns that an option names or joins, as in "date+clock"."""
        value = getattr(self.options, option)
        if isinstance(value, str):
            is_whole = option not in _JOINABLE or names.lookup(value, self.sample.columns)
            value = [value] if is_whole else value.split("-" if self._subtracts(option) else "+")
        elif not isinstance(value, Sequence):
            value = [] if value is None else [value]
        elif not value:
            value = [""]
        return tuple(self.require(option, part) for part in value)

    def timestamp(self, columns: Sequence[str], *, is_optional: bool = False) -> Timestamp:
        """Return how to read a time. One that ``is_optional`` may be 0:00:00 for "never"."""
        unit = self.options.time_unit or self.units.get(columns[0])
        parts = list(Timestamp.of(columns, self.kinds, unit).parts)
        last = self[columns[-1]]
        parts[-1] = parts[-1]._replace(
            periods=last.periods if parts[-1].form == "packed" else None,
            zero_is_blank=is_optional and last.has_false_midnights,
        )
        if self.options.date_order == "swapped" and parts[0].form != "clock":
            parts[0] = parts[0]._replace(is_swapped=True)
        return Timestamp(tuple(parts))

    def length(self, columns: Sequence[str], *, is_wait: bool = False) -> Length:
        """Return how to read a length. The unit given for stays yields to that of a wait's name."""
        terms, unit = [], self.options.duration_unit
        for column in map(self.__getitem__, columns):
            own = (column.unit or unit) if is_wait else (unit or column.unit)
            terms.append(Term(column.name, own, column.kind == "number"))
        option = "wait" if is_wait else "duration"
        return Length(tuple(terms), len(terms) > 1 and self._subtracts(option))

    def context(self, timestamps: Sequence[Timestamp]) -> Context:
        parts = [part for timestamp in timestamps for part in timestamp.parts]
        units = {part.column: part.unit for part in parts if part.form != "dates"}
        return Context(self.decimal, self.in_workbook, units)

    @memoized
    def stamps(self, timestamp: Timestamp) -> tuple[Stamps, bool]:
        """Return a time on each row by the likeliest conventions, and whether it has a date."""
        answers, context = self._date_order, self.context([timestamp])
        # Finding that numbers are packed dates raises the question of their order.
        for _ in range(3):
            stamps = timestamp.parse(self.batch, evidence := Evidence(answers))
            answers = infer_conventions(evidence, self.options, context).answers | answers
            if answers == evidence.assumed:
                break
        return stamps, timestamp.is_dated(evidence)

    def times(self, timestamp: Timestamp) -> FloatArray:
        """Return what the clock reads on each row, or NaN."""
        return self.stamps(timestamp)[0].clock

    def has_offsets(self, timestamp: Timestamp) -> bool:
        return not np.isnan(self.stamps(timestamp)[0].offset).all()

    def is_dated(self, timestamp: Timestamp) -> bool:
        return self.stamps(timestamp)[1]

    @memoized
    def gaps(self, first: Timestamp, second: Timestamp) -> FloatArray:
        """Return the time from one timestamp to a later one on each row, or NaN."""
        second = second.after(first)
        earlier, later = self.stamps(first)[0], self.stamps(second)[0]
        gaps = later.clock - earlier.clock - np.nan_to_num(later.offset - earlier.offset)
        if self.is_dated(second):
            gaps[is_placeholder(later.clock, earlier.clock)] = np.nan
        return gaps + DAY * (gaps < -OVERNIGHT) if second.borrows else gaps

    def _subtracts(self, option: str) -> bool:
        """Say whether a length is given as a difference of columns, as in "total-talk"."""
        value = getattr(self.options, option)
        if option not in ("duration", "wait") or not isinstance(value, str) or "+" in value:
            return False
        return all(names.lookup(part, self.sample.columns) for part in value.split("-"))

    @cached_property
    def _date_order(self) -> dict[Any, str]:
        """One order holds for all the columns of dates, so each helps to settle the others."""
        evidence = Evidence()
        for column in self.of_kind("date", "stamp"):
            if not (column.says(names.BIRTH) or column.text.str.contains(r"^(\d{4}-|$)").all()):
                Timestamp.of([column.name], self.kinds, None).parse(self.batch, evidence)
        answers = infer_conventions(evidence, self.options, self.context([])).answers
        return {question: answers[question] for question in answers if question == DATE_ORDER}


_JOINABLE = "time", "end", "duration", "service_start", "wait", "id", "count"
