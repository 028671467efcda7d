"""Turn a batch of cells into rows, and enter every row that cannot be used in the ledger."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK
from spectra.reading.cells.agreement import contradicted
from spectra.reading.cells.evidence import OFFSET, Evidence, Question
from spectra.reading.cells.instants import Placed, Stamps, magnitude, place, snap
from spectra.reading.cells.kinds import SUBTOTAL
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.text import is_blank, labels, matches, tidy
from spectra.reading.columns import names
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.moments import Moment
from spectra.reading.columns.stay import Stay
from spectra.reading.notes import quote
from spectra.reading.options import Options
from spectra.reading.sources.table import Batch, Table, Wanted
from spectra.reading.summaries.rows import Chunk, Rows
from spectra.reading.summaries.summary import Summary

_YEAR = 365.25 * DAY
_EARLIEST, _LATEST, _NEVER = -68 * _YEAR, 290 * _YEAR, 129 * _YEAR - DAY
"""Dates before 1902 or after 2260 are placeholders, and so are ends from 2099 on."""


@dataclass(frozen=True)
class Converter:
    """All that a thread, or a worker on another machine, needs to summarise a batch."""

    layout: Layout
    options: Options
    assumed: dict[Question, str]

    def empty(self) -> Summary:
        budget = self.options.exact_rows if self.layout.meaning is None else None
        return Summary(budget, self.options.keep_strays)

    def wanted(self, table: Table) -> Wanted:
        """The columns to fetch. A source may parse numbers itself only if 1.234 means a point."""
        wanted = self.layout.wanted

        def is_safe(name: str) -> bool:
            mark = self.options.decimal or self.assumed.get(("decimal", name), table.decimal)
            return wanted.plain[name] == "stamp" or mark == "."

        return wanted._replace(
            plain={name: wanted.plain[name] for name in filter(is_safe, wanted.plain)}
        )

    def summarise(self, batch: Batch) -> Summary:
        summary = replace(self.empty(), lines=batch.length, ledger=batch.ledger)
        if batch.rows:
            summary.evidence = Evidence(self.assumed)
            sieve = _Sieve(self.layout, self.options, batch, summary.evidence)
            summary.chunks = [sieve.events() if self.layout.meaning is None else sieve.counts()]
            summary.held = len(summary.chunks[0].rows)
        return summary


class _Sieve:
    """The rows of one batch that are still in use. A row is set aside for one reason only."""

    def __init__(self, layout: Layout, options: Options, batch: Batch, evidence: Evidence) -> None:
        self.layout, self.options, self.batch, self.evidence = layout, options, batch, evidence
        self.keep = np.ones(batch.rows, dtype=bool)
        self.is_dated = layout.is_dated(evidence)
        self.timezone = options.timezone if self.is_dated else None
        for condition in layout.conditions:
            self.drop("filtered", ~condition.holds(batch, evidence, self.timezone))

    def events(self) -> Chunk:
        layout = self.layout
        began = self._stamps(layout.time)
        self._drop_timeless(began.clock)
        start, jump = place(began, self.timezone)
        fields, end_jump = {"start": start}, None
        if layout.end is not None:
            fields["end"], end_jump = self._ends(layout.end, began, start)
            stays = fields["end"] - start
        elif layout.duration is not None and layout.counts_back:
            stays = self._lengths(layout.duration)
            columns = layout.duration.columns[:1]
            self._drop_gaps(np.isnan(stays), columns, "missing_time", "unreadable_end")
            fields = {"start": snap(start - stays, magnitude(start)), "end": start}
        elif layout.duration is not None:
            stays = self._lengths(layout.duration)
            fields["duration"] = stays = self._without_gaps(stays, layout.duration.columns[:1])
        else:
            stays = np.zeros(1)
        self._drop_negative(stays, began)
        self._flag_jumps(jump, end_jump)
        if (longest := stays.max()) == np.inf or np.isnan(longest):
            self.flag("censored", np.isinf(stays))
            longest = stays[np.isfinite(stays)].max(initial=0)
        if layout.end is not None and layout.duration is not None:
            term = layout.duration.terms[0]
            self.flag("disagreement", contradicted(stays, self._cells(term.column), term.unit))
        return replace(self._chunk(fields), longest=float(longest))

    def counts(self) -> Chunk:
        layout = self.layout
        for name in layout.totals:
            self.drop("totals", matches(tidy(self._cells(name)), f"{names.TOTAL}|all"))
        stamps = self._stamps(layout.time)
        self._drop_timeless(stamps.clock)
        fields: dict[str, NDArray[Any]] = {}
        if layout.labels:
            hashes = self.batch.cells.select(layout.labels).cast(pl.String).hash_rows().to_numpy()
            fields["label"] = (hashes >> 12).astype(float)
        if layout.occupancy is not None:
            present = parse_numbers(self._cells(layout.occupancy), self.evidence)
            fields["occupancy"] = self._if_usable(present, layout.occupancy)
        if layout.duration is not None:
            fields["handling"] = self._handling(layout.duration)

        columns = layout.wide.columns if layout.wide else (layout.count or "",)
        offsets = layout.wide.offsets(self.evidence) if layout.wide else np.zeros(1)
        if layout.meaning and layout.meaning.ends_with_day:
            offsets = offsets + DAY
        usable, chunks = self.keep, []
        for name, offset in zip(columns, offsets, strict=True):
            self.keep = usable.copy()
            self.drop("unreadable_time", np.isnan(offset))
            counts = parse_numbers(self._cells(name), self.evidence)
            self._drop_gaps(np.isnan(counts), (name,), "missing_count", "unreadable_count")
            self.drop("negative_count", counts < 0)
            start, jump = place(stamps._replace(clock=stamps.clock + offset), self.timezone)
            self._flag_jumps(jump)
            jump = np.zeros(start.size) if jump is None else jump
            chunks.append(self._chunk(fields | {"start": start, "count": counts, "jump": jump}))
        lines = np.concatenate([chunk.lines for chunk in chunks]).astype(np.int32)
        return Chunk(Rows.join([chunk.rows for chunk in chunks]), lines)

    def flag(self, topic: str, mask: BoolArray, column: str | None = None, hint: str = "") -> None:
        """Enter rows that are in use, with the first one's cell in a column, or a hint."""
        if not mask.any() or not (rows := np.flatnonzero(mask & self.keep)).size:
            return
        example = f"the first has {quote(self._cells(column)[int(rows[0])])}" if column else hint
        lines = rows + 1 if self.batch.lines is None else self.batch.lines[rows].astype(np.int64)
        self.batch.ledger.add(topic, lines, example)

    def drop(self, topic: str, mask: BoolArray, column: str | None = None, hint: str = "") -> None:
        if mask.any():
            self.flag(topic, mask, column, hint)
            self.keep &= ~mask

    def _cells(self, name: str) -> pl.Series:
        if name in self.batch.stamps:
            return pl.Series(name, self.batch.stamps[name].clock)
        return self.batch.cells.get_column(name)

    def _lengths(self, stay: Stay) -> FloatArray:
        lengths = stay.parse(self.batch.cells, self.evidence)
        if blanks := [is_blank(self._cells(name)) for name in stay.columns[1:]]:
            self.flag("blank_term", np.logical_or.reduce(blanks) & (lengths >= 0))
        return lengths

    def _handling(self, stay: Stay) -> FloatArray:
        lengths = self._lengths(stay)
        # A total over no calls has no mean, and that is no fault.
        idle = np.zeros(lengths.size, dtype=bool)
        for per in {term.per for term in stay.terms if term.per}:
            idle |= parse_numbers(self._cells(per), Evidence(self.evidence.assumed)) == 0
        return np.where(idle, np.nan, self._if_usable(np.where(idle, 0, lengths), stay.columns[0]))

    def _stamps(self, moment: Moment) -> Stamps:
        clock, offset = stamps = moment.parse(self.batch, self.evidence)
        if self.is_dated:
            known = ~np.isnan(clock) & self.keep
            if np.ndim(offset):
                tally = zip(*np.unique(np.asarray(offset)[known], return_counts=True), strict=True)
            else:
                tally = zip([offset], [np.count_nonzero(known)], strict=True)
            for seconds, times in tally:
                self.evidence.add(OFFSET, _spelled(seconds), times, moment.name)
        return stamps

    def _drop_timeless(self, clock: FloatArray) -> None:
        columns = self.layout.time.columns
        if _EARLIEST <= clock.min() <= clock.max() <= _LATEST:
            return
        if (gaps := np.isnan(clock)).any():
            is_total = matches(tidy(self._cells(columns[0])), f"{names.TOTAL}|{SUBTOTAL}")
            self.drop("totals", gaps & is_total)
            self._drop_gaps(gaps, columns, "missing_time", "unreadable_time")
        if self.layout.time.is_dated(self.evidence):
            self.drop("placeholder_time", (clock < _EARLIEST) | (clock > _LATEST))

    def _drop_negative(self, stays: FloatArray, began: Stamps) -> None:
        if not (negative := stays < 0).any():
            return
        if self.layout.end and self.is_dated and self.timezone is None:
            # Clocks go back by an hour, early on a Sunday. The epoch fell on a Thursday.
            is_early = (began.clock - 3 * DAY) % WEEK < 4 * HOUR
            folded = negative & (stays >= -HOUR) & is_early & np.isnan(began.offset)
            hint = "if the clocks went back that night, give `timezone=`"
            self.drop("negative_stay", folded, hint=hint)
        self.drop("negative_stay", negative)

    def _drop_gaps(
        self, gaps: BoolArray, columns: tuple[str, ...], missing: str | None, unreadable: str
    ) -> BoolArray:
        """Set aside rows with no value. Return those of them whose cells were simply blank."""
        if not gaps.any():
            return gaps
        blank = np.zeros(gaps.size, dtype=bool)
        for name in columns:
            cells = self._cells(name).filter(gaps)
            blank[gaps] |= is_blank(cells) | matches(tidy(cells), r"(?:0|-1)(?:\.0)?")
        self.drop(unreadable, gaps & ~blank, columns[-1])
        if missing:
            self.drop(missing, blank)
        return blank

    def _without_gaps(self, stays: FloatArray, columns: tuple[str, ...]) -> FloatArray:
        missing = "missing_end" if self.options.missing_end == "skip" else None
        blank = self._drop_gaps(np.isnan(stays), columns, missing, "unreadable_end")
        if blank.any():
            stays[blank] = np.inf
        return stays

    def _ends(self, moment: Moment, began: Stamps, start: FloatArray) -> Placed:
        clock, offset = self._stamps(moment)
        if moment.borrows:
            # An end just before its start is a fault in the log, not a stay of almost a day.
            self.flag("next_day", overnight := clock < began.clock - 5 * MINUTE)
            clock = clock + DAY * overnight
        end, jump = place(Stamps(clock, offset), self.timezone)
        if jump is not None:
            end = np.where((end < start) & (jump > 0), end + jump, end)
        end = self._without_gaps(end, moment.columns)
        if self.is_dated and not DAY < end.min() <= end.max() < _NEVER:
            never = ((end <= DAY) | (end >= _NEVER)) & (abs(end - start) > 10 * _YEAR)
            end[never] = np.inf
            if self.options.missing_end == "skip":
                self.drop("missing_end", never)
        return Placed(end, jump)

    def _flag_jumps(self, *jumps: FloatArray | None) -> None:
        if found := [jump for jump in jumps if jump is not None]:
            self.flag("repeated_hour", np.max(found, axis=0) > 0)
            self.flag("skipped_hour", np.min(found, axis=0) < 0)

    def _if_usable(self, values: FloatArray, column: str) -> FloatArray:
        self.flag("unreadable_extra", ~(values >= 0) & ~is_blank(self._cells(column)), column)
        return np.where(values >= 0, values, np.nan)

    def _chunk(self, fields: dict[str, NDArray[Any]]) -> Chunk:
        rows = Rows(fields)
        if self.layout.group is not None:
            text = labels(self._cells(self.layout.group))
            groups = text.unique().sort()
            codes = text.cast(pl.Enum(groups)).to_physical().to_numpy().astype(np.int32)
            rows = Rows(fields | {"group": codes}, tuple(groups))
        chunk = Chunk(rows, self.batch.lines)
        return chunk if self.keep.all() else chunk.take(self.keep)


def _spelled(offset: float) -> str:
    if np.isnan(offset):
        return "none"
    hours, minutes = divmod(round(abs(offset) / MINUTE), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
