"""A first look at a table's sample."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.reading.cells.conventions import Hints, settle
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.kinds import CellKind, kind_of_column
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.periods import Periods, find_periods
from spectra.reading.cells.text import is_plain
from spectra.reading.columns import names
from spectra.reading.columns.moments import HOUR_OF_DAY, PERIOD, Moment
from spectra.reading.notes import ReadError, listing, quote
from spectra.reading.options import Column, Options
from spectra.reading.sources.table import Batch, Table


class Survey:
    """The kind of each column, and its values by a best guess at the conventions."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.columns = table.sample.columns
        self.kinds: dict[str, CellKind] = {c.name: kind_of_column(c) for c in table.sample}
        self._times: dict[Moment, FloatArray] = {}

    @cached_property
    def free(self) -> list[str]:
        """The columns that no option has given a role."""
        o = self.options
        given = [*self._parts("duration"), o.count, o.rate, o.occupancy]
        taken = {names.lookup(column, self.columns) for column in given if column is not None}
        return [name for name in self.columns if name not in taken]

    def of_kind(self, *kinds: CellKind) -> list[str]:
        return [name for name in self.free if self.kinds[name] in kinds]

    def given(self, option: str) -> str | None:
        """Return the column that an option names."""
        column = getattr(self.options, option)
        return None if column is None else self.require(option, column)

    def require(self, option: str, column: Column) -> str:
        name = names.require(option, column, self.columns)
        if not is_plain(cells := self.cells(name)):
            raise ReadError(f"`{option}={quote(name)}` holds {cells.dtype}, not plain values")
        return name

    def given_columns(self, option: str) -> list[str]:
        """Return the columns that an option joins, as in "date+clock"."""
        return [self.require(option, part) for part in self._parts(option)]

    def given_moment(self, option: str) -> Moment | None:
        columns = self.given_columns(option)
        return self.moment(columns) if columns else None

    def moment(self, columns: Sequence[str]) -> Moment:
        *parts, last = Moment.of(columns, self.kinds, self.options.time_unit).parts
        if last.form == "packed":
            last = last._replace(periods=self.periods(last.column))
        return Moment((*parts, last))

    def periods(self, name: str) -> Periods | None:
        """Return how a column numbers the intervals of a day, unless it holds hours as they are."""
        is_hour = names.says(name, HOUR_OF_DAY)
        if not (is_hour or names.says(name, PERIOD)) or names.side(name) == "end":
            return None
        periods = find_periods(self.numbers(name))
        return None if is_hour and periods == (0, 24) else periods

    def cells(self, name: str) -> pl.Series:
        return self.table.sample.get_column(name)

    def numbers(self, name: str) -> FloatArray:
        values = parse_numbers(self.cells(name), Evidence())
        return values[~np.isnan(values)]

    def times(self, moment: Moment) -> FloatArray:
        """Return what the clock reads on each row, or NaN."""
        if moment not in self._times:
            self._times[moment] = self._read_alike([moment])[0]
        return self._times[moment]

    def gaps(self, first: Moment, second: Moment) -> FloatArray:
        """Return the time from one moment to another on each row, or NaN."""
        earlier, later = self._read_alike([first, second])
        return later - earlier

    def hints(self, moments: Sequence[Moment]) -> Hints:
        units = {
            part.column: part.unit
            for moment in moments
            for part in moment.parts
            if part.form != "dates"
        }
        return Hints(self.table.decimal, self.table.in_workbook, units)

    def _read_alike(self, moments: Sequence[Moment]) -> list[FloatArray]:
        batch, evidence = Batch(self.table.sample, len(self.table.sample)), Evidence()
        stamps = [moment.parse(batch, evidence) for moment in moments]
        if answers := settle(evidence, self.options, self.hints(moments)).answers:
            stamps = [moment.parse(batch, Evidence(answers)) for moment in moments]
        return [clock for clock, _ in stamps]

    def _parts(self, option: str) -> Sequence[Column]:
        value: Column | Sequence[Column] | None = getattr(self.options, option)
        if value is None:
            return []
        if isinstance(value, str):
            return [value] if names.lookup(value, self.columns) else value.split("+")
        return (value or [""]) if isinstance(value, Sequence) else [value]


def only(candidates: Sequence[str], role: str, option: str) -> str | None:
    """Return the one candidate for a role, or None if there is none. Several are an error."""
    if len(candidates) > 1:
        raise ReadError(
            f"{role} could be in column {listing(candidates, 'or')}; choose with `{option}=`"
        )
    return candidates[0] if candidates else None
