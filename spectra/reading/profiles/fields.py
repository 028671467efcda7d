"""How to parse a time or a length of time, from one column or from several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.core.units import DAY
from spectra.reading import names
from spectra.reading.cells.epochs import parse_dates, parse_numeric_times, parse_packed_clock
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.instants import Stamps, magnitude, snap, swap_day_and_month
from spectra.reading.cells.kinds import CellKind
from spectra.reading.cells.lengths import parse_lengths
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.periods import Periods
from spectra.reading.cells.stamps import parse_stamps
from spectra.reading.cells.text import is_blank, labels
from spectra.reading.sources.table import Batch

CALENDAR = "(year|yr|yyyy|jahr)", "(month|mo|mon|mnth|monat)", "(day|day of month|tag|date)"
HOUR_OF_DAY = r"^(hour|hr|hh|hour ?(of )?day|stunde)$"
PERIOD = r"period|slot|interval|half ?hour|quarter ?hour|\b(sp|he|ptu|isp|bin|block|step)\b|^time$"
_CLOCKS = "clock", "packed"


class Part(NamedTuple):
    """A column and how to read it. A "calendar" part is a year, a month or a day.

    A "packed" part is a time of day as a number, or the number of one of the day's ``periods``.
    If ``zero_is_blank``, 0:00:00 stands for a step that did not happen.
    """

    column: str
    form: Literal["dates", "numbers", "calendar", "clock", "packed", "length"]
    unit: str | None = None
    periods: Periods | None = None
    zero_is_blank: bool = False
    is_swapped: bool = False


@dataclass(frozen=True)
class Timestamp:
    """A first part, and others to add to it. One that ``borrows`` its date may be a day later.

    With no parts it is zero, for a table whose column names hold all its times.
    """

    parts: tuple[Part, ...]
    borrows: bool = False

    @staticmethod
    def of(columns: Sequence[str], kinds: Mapping[str, CellKind], unit: str | None) -> "Timestamp":
        """Work out how to read each column. ``unit`` is the one given for bare numbers."""
        is_split = len(columns) >= 3 and all(
            names.says(name, pattern) for name, pattern in zip(columns, CALENDAR, strict=False)
        )
        if is_split:
            parts = [Part(name, "calendar") for name in columns[:3]]
        elif (kind := kinds[columns[0]]) == "number" or (kind == "blank" and unit):
            parts = [Part(columns[0], "numbers", unit or _unit_of_times(columns[0]))]
        else:
            parts = [Part(columns[0], "clock" if kind == "clock" else "dates")]
            parts = [Part(columns[0], "length", unit)] if kind == "length" else parts
        lacks_clock = parts[0].form in ("dates", "calendar") or names.says(columns[0], "date|datum")
        for name in columns[len(parts) :]:
            lacks_clock &= not names.says(name, "wait|delay|offset")
            parts.append(
                _addition(name, kinds[name], None if unit == "serial" else unit, lacks_clock)
            )
            lacks_clock = False
        return Timestamp(tuple(parts))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(part.column for part in self.parts)

    @property
    def name(self) -> str:
        return "+".join(self.columns)

    @property
    def first_form(self) -> str | None:
        return self.parts[0].form if self.parts else None

    def after(self, other: "Timestamp") -> "Timestamp":
        """Return this as a later time on the same row. A time of day borrows the other's date."""
        if self.first_form in _CLOCKS:
            dated = [part for part in other.parts if part.form in ("dates", "numbers", "calendar")]
            return Timestamp((*dated, *self.parts), borrows=True)
        if self.parts[1:] and self.parts[:1] == other.parts[:1]:
            return Timestamp(self.parts, borrows=self.parts[-1].form in _CLOCKS)
        return self

    def is_dated(self, evidence: Evidence) -> bool:
        """Say whether this is a calendar time, and not a time from some zero of the log's own."""
        if self.first_form == "numbers":
            return evidence.assumed.get(("epoch", self.columns[0]), "relative") != "relative"
        return self.first_form in ("dates", "calendar")

    def parse(self, batch: Batch, evidence: Evidence) -> Stamps:
        if not self.parts:
            return Stamps(np.zeros(batch.rows))
        used = 3 if self.parts[0].form == "calendar" else 1
        clock, offset = batch.stamps.get(self.name) or self._parse_first(batch.cells, evidence)
        if self.parts[0].is_swapped:
            clock = swap_day_and_month(clock)
        for index, part in enumerate(self.parts[used:]):
            more = _parse(part, batch.cells.get_column(part.column), evidence)
            if not index and part.form in _CLOCKS:
                clock = clock // DAY * DAY
                for fact, seconds in ("0:00", 0), ("24:00", DAY):
                    evidence.add(("midnight", self.name), fact, int(np.sum(more.clock == seconds)))
            clock = snap(clock + more.clock, magnitude(clock) + magnitude(more.clock))
            offset = np.where(np.isnan(more.offset), offset, more.offset)
        return Stamps(clock, offset)

    def _parse_first(self, cells: pl.DataFrame, evidence: Evidence) -> Stamps:
        first = self.parts[0]
        column = cells.get_column(first.column)
        if first.form == "calendar":
            year, month, day = (labels(cells.get_column(name)) for name in self.columns[:3])
            return parse_stamps(year + " " + month + " " + day, evidence)
        if len(self.parts) > 1 and getattr(column.dtype, "time_zone", None):
            column = column.dt.replace_time_zone(None)
        return _parse(first, column, evidence)


class Term(NamedTuple):
    """A column of lengths. One that holds an interval's total is ``per`` a column of counts."""

    column: str
    unit: str | None
    is_number: bool = True
    per: str | None = None

    def parse(self, cells: pl.DataFrame, evidence: Evidence) -> FloatArray:
        lengths = parse_lengths(cells.get_column(self.column), self.unit, evidence)
        if self.per is None:
            return lengths
        counts = parse_numbers(cells.get_column(self.per), evidence)
        return lengths / np.where(counts > 0, counts, np.nan)


@dataclass(frozen=True)
class Length:
    """A first term, and others to add to it, such as wrap-up after talk, or to take off it."""

    terms: tuple[Term, ...]
    subtracts: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(term.column for term in self.terms)

    @property
    def name(self) -> str:
        return ("-" if self.subtracts else "+").join(self.columns)

    def parse(self, cells: pl.DataFrame, evidence: Evidence) -> FloatArray:
        """Return seconds. A later term that is blank adds nothing; a negative one is kept as is."""
        total = self.terms[0].parse(cells, evidence)
        for term in self.terms[1:]:
            more = np.where(is_blank(cells[term.column]), 0, term.parse(cells, evidence))
            least = np.minimum(total, more)
            total = np.where(
                least < 0, least, np.round(total + (-more if self.subtracts else more), 9)
            )
        return total


def _unit_of_times(name: str) -> str | None:
    return names.unit_of(name) if not names.says(name, r"\bdate\b|^day$") else None


def _addition(name: str, kind: CellKind, unit: str | None, is_time_of_day: bool) -> Part:
    """The part after a date is its time of day. Numbers after that are lengths, such as delays."""
    if kind in ("text", "number") and names.says(name, HOUR_OF_DAY):
        return Part(name, "packed")
    if kind in ("clock", "stamp", "blank", "text"):
        return Part(name, "clock")
    own = names.unit_of(name)
    if kind == "number" and is_time_of_day and own in (None, "hour", "hr"):
        return Part(name, "packed")
    return Part(name, "length", own or unit)


def _parse(part: Part, cells: pl.Series, evidence: Evidence) -> Stamps:
    match part.form:
        case "numbers":
            return parse_numeric_times(cells, part.unit, evidence)
        case "clock":
            clock, offset = parse_stamps(cells, evidence, dated=False)
            return Stamps(np.where((clock == 0) & part.zero_is_blank, np.nan, clock), offset)
        case "packed" if part.periods:
            return Stamps(part.periods.starts(parse_numbers(cells, evidence)))
        case "packed":
            return Stamps(parse_packed_clock(cells, evidence))
        case "length":
            return Stamps(parse_lengths(cells, part.unit, evidence))
    return parse_dates(cells, evidence)
