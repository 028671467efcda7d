"""Parse the fields of one batch, and account for every row that cannot be used."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spectra.core.calendar import MONDAY
from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK
from spectra.reading import names
from spectra.reading.cells.evidence import OFFSET, Evidence
from spectra.reading.cells.instants import YEAR, Stamps, is_placeholder, place
from spectra.reading.cells.kinds import SUBTOTAL
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.text import is_blank, labels, matches, tidy
from spectra.reading.interpretation.conditions import Condition
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.notes import quote
from spectra.reading.options import Options
from spectra.reading.profiles.fields import Length, Timestamp
from spectra.reading.profiles.table import OVERNIGHT
from spectra.reading.rows.table import Chunk, Rows
from spectra.reading.sources.table import Batch

_EARLIEST, _LATEST = -68 * YEAR, 290 * YEAR
"""Dates before 1902 or after 2260 are placeholders."""


class BatchParser:
    """``keep`` marks the rows that are still in use. A row is set aside for one reason only."""

    def __init__(
        self, reading: Interpretation, options: Options, batch: Batch, evidence: Evidence
    ) -> None:
        self.reading, self.options, self.batch, self.evidence = reading, options, batch, evidence
        self.keep = np.ones(batch.rows, dtype=bool)
        self.jumps: list[FloatArray] = []
        self._is_dated = reading.is_dated(evidence)
        self._timezone = options.timezone if self._is_dated else None
        for condition in reading.conditions:
            self.drop("filtered", ~self.holds(condition))

    def flag(self, topic: str, mask: BoolArray, column: str | None = None, hint: str = "") -> None:
        """Enter rows that are in use, with the first one's cell in a column, or a hint."""
        if not mask.any() or not (rows := np.flatnonzero(mask & self.keep)).size:
            return
        example = f"the first has {quote(self.cells(column)[int(rows[0])])}" if column else hint
        lines = rows + 1 if self.batch.lines is None else self.batch.lines[rows].astype(np.int64)
        self.batch.skipped_rows.add(topic, lines, example)

    def drop(self, topic: str, mask: BoolArray, column: str | None = None, hint: str = "") -> None:
        if mask.any():
            self.flag(topic, mask, column, hint)
            self.keep &= ~mask

    def drop_gaps(
        self, gaps: BoolArray, columns: tuple[str, ...], missing: str | None, unreadable: str
    ) -> BoolArray:
        """Set aside rows with no value. Return those of them whose cells were simply blank."""
        if not gaps.any():
            return gaps
        blank = np.zeros(gaps.size, dtype=bool)
        for name in columns:
            cells = self.cells(name).filter(gaps)
            blank[gaps] |= is_blank(cells) | matches(tidy(cells), r"(?:0|-1)(?:\.0)?|[0:]+")
        self.drop(unreadable, gaps & ~blank, columns[-1])
        if missing:
            self.drop(missing, blank)
        return blank

    def drop_negative(self, stays: FloatArray, began: Stamps) -> None:
        if not (negative := stays < 0).any():
            return
        if self.reading.end and self._is_dated and self._timezone is None:
            # Clocks go back by an hour, early on a Sunday.
            is_early = (began.clock - MONDAY + DAY) % WEEK < 4 * HOUR
            folded = negative & (stays >= -HOUR) & is_early & np.isnan(began.offset)
            hint = "if the clocks went back that night, give `timezone=`"
            self.drop("negative_stay", folded, hint=hint)
        self.drop("negative_stay", negative)

    def holds(self, condition: Condition) -> BoolArray:
        return condition.holds(self.batch, self.evidence, self._timezone)

    def cells(self, name: str) -> pl.Series:
        if name in self.batch.stamps:
            return pl.Series(name, self.batch.stamps[name].clock)
        return self.batch.cells.get_column(name)

    def numbers(self, name: str) -> FloatArray:
        return parse_numbers(self.cells(name), self.evidence)

    def amounts(self, name: str, noun: str) -> FloatArray:
        """Return a column of counts or weights, without the rows that lack one."""
        values = self.numbers(name)
        self.drop_gaps(np.isnan(values), (name,), f"missing_{noun}", f"unreadable_{noun}")
        self.drop(f"negative_{noun}", values < 0)
        return values

    def if_usable(self, values: FloatArray, column: str) -> FloatArray:
        self.flag("unreadable_extra", ~(values >= 0) & ~is_blank(self.cells(column)), column)
        return np.where(values >= 0, values, np.nan)

    def lengths(self, length: Length) -> FloatArray:
        lengths = length.parse(self.batch.cells, self.evidence)
        if blanks := [is_blank(self.cells(name)) for name in length.columns[1:]]:
            self.flag("blank_term", np.logical_or.reduce(blanks) & (lengths > 0))
        return lengths

    def row_times(self) -> Stamps:
        """Return each row's own time, without the rows that lack one."""
        time = self.reading.time
        stamps = self._stamps(time)
        if _EARLIEST <= (clock := stamps.clock).min() <= clock.max() <= _LATEST:
            return stamps
        if (gaps := np.isnan(clock)).any():
            is_total = matches(tidy(self.cells(time.columns[0])), f"{names.TOTAL}|{SUBTOTAL}")
            self.drop("totals", gaps & is_total)
            self.drop_gaps(gaps, time.columns, "missing_time", "unreadable_time")
        if time.is_dated(self.evidence):
            self.drop("placeholder_time", (clock < _EARLIEST) | (clock > _LATEST))
        return stamps

    def place(self, stamps: Stamps, after: FloatArray | None = None) -> FloatArray:
        """Return instants. A repeated reading is the first, unless it must be ``after`` that."""
        times, jump = place(stamps, self._timezone)
        if jump is None:
            return times
        self.jumps.append(jump)
        return (
            times if after is None else np.where((times < after) & (jump > 0), times + jump, times)
        )

    def later(self, time: Timestamp, began: Stamps, start: FloatArray) -> FloatArray:
        """Return a time that follows the row's own: NaN for none, or infinity for "never"."""
        clock, offset = self._stamps(time)
        if time.borrows:
            overnight = clock < began.clock - OVERNIGHT
            clock = clock + DAY * overnight
            self.flag("next_day", overnight)
            self.flag("most_of_a_day", overnight & (clock - began.clock > DAY / 2))
        times = self.place(Stamps(clock, offset), start)
        if self._is_dated and (never := is_placeholder(times, start)).any():
            return np.where(never, np.inf, times)
        return times

    def flag_clock_changes(self) -> None:
        """Enter the rows whose times, since the last call, fell in a repeated or skipped hour."""
        if self.jumps:
            self.flag("repeated_hour", np.max(self.jumps, axis=0) > 0)
            self.flag("skipped_hour", np.min(self.jumps, axis=0) < 0)
        self.jumps = []

    def chunk(self, fields: dict[str, NDArray[Any]]) -> Chunk:
        """Return the rows that are still in use, each with its group."""
        rows = Rows(fields)
        if self.reading.group is not None:
            text = labels(self.cells(self.reading.group))
            groups = text.unique().sort()
            codes = text.cast(pl.Enum(groups)).to_physical().to_numpy().astype(np.int32)
            rows = Rows(fields | {"group": codes}, tuple(groups))
        chunk = Chunk(rows, self.batch.lines)
        return chunk if self.keep.all() else chunk.take(self.keep)

    def _stamps(self, time: Timestamp) -> Stamps:
        clock, offset = stamps = time.parse(self.batch, self.evidence)
        if self._is_dated:
            known = ~np.isnan(clock) & self.keep
            if np.ndim(offset):
                tally = zip(*np.unique(np.asarray(offset)[known], return_counts=True), strict=True)
            else:
                tally = zip([offset], [np.count_nonzero(known)], strict=True)
            for seconds, times in tally:
                self.evidence.add(OFFSET, _spelled(seconds), times, time.name)
        return stamps


def _spelled(offset: float) -> str:
    if np.isnan(offset):
        return "none"
    hours, minutes = divmod(round(abs(offset) / MINUTE), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
