"""Turn batches of cells into customers or counts, by an interpretation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, MINUTE
from spectra.reading.cells.agreement import contradicted
from spectra.reading.cells.evidence import Evidence, Question
from spectra.reading.cells.instants import Stamps, magnitude, snap
from spectra.reading.cells.lengths import parse_lengths
from spectra.reading.cells.text import is_blank, labels
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.notes import quote
from spectra.reading.options import Options
from spectra.reading.profiles.states import encode_states
from spectra.reading.rows.pairing import merge_parts, pair_steps
from spectra.reading.rows.parser import BatchParser
from spectra.reading.rows.summary import Summary
from spectra.reading.rows.table import Chunk
from spectra.reading.rows.window import Window
from spectra.reading.sources.table import Batch, Wanted

Fields = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Converter:
    """All that a thread, or a worker on another machine, needs to summarise a batch."""

    reading: Interpretation
    options: Options
    assumed: dict[Question, str]
    window: Window = Window()  # noqa: RUF009 (it is immutable)

    def empty(self) -> Summary:
        """Counts, and rows that are still to be paired, are all held until the end."""
        is_held = self.reading.is_counts or self.reading.ids
        return Summary(None if is_held else self.options.exact_rows, self.options.keep_strays)

    def wanted(self, decimal: str | None) -> Wanted:
        """The columns to fetch. A source may parse numbers itself only if 1.234 means a point."""
        wanted = self.reading.wanted

        def is_safe(name: str) -> bool:
            mark = self.options.decimal or self.assumed.get(("decimal", name), decimal)
            return wanted.plain[name] == "stamp" or mark == "."

        return wanted._replace(plain={n: wanted.plain[n] for n in filter(is_safe, wanted.plain)})

    def summarise(self, batch: Batch) -> Summary:
        summary = replace(self.empty(), lines=batch.length, skipped=batch.skipped_rows)
        if batch.rows:
            summary.evidence = Evidence(self.assumed)
            parser = BatchParser(self.reading, self.options, batch, summary.evidence)
            chunk = _counts(parser) if self.reading.is_counts else _events(parser, self.window)
            summary.hold(chunk, self.window if summary.budget else Window())
        return summary

    def finish(self, summary: Summary) -> Summary:
        """Pair the rows of each customer, now that all are there."""
        if self.reading.ids and summary.held:
            rows, skipped = Chunk.join(summary.chunks), summary.skipped
            chunk = pair_steps(rows, skipped) if self.reading.row == "step" else merge_parts(rows)
            if self.options.kind == "arrivals":
                for key in "end", "dequeue", "abandoned":
                    chunk.rows.fields.pop(key, None)
            chunk = chunk.take(
                Window(until=self.window.until).select(chunk.rows["start"], chunk.lines, skipped)
            )
            is_open, skips = np.isinf(chunk.rows.get("end", 0)), self.options.missing_end == "skip"
            skipped.add("missing_end" if skips else "censored", chunk.lines[is_open])
            chunk = chunk.take(~is_open) if skips else chunk
            summary = replace(summary, budget=self.options.exact_rows, chunks=[], held=0)
            summary.hold(chunk.measured(), self.window)
            summary = Summary.merge(summary)
        summary.flush()
        return summary


def _events(parser: BatchParser, window: Window) -> Chunk:
    reading, cells = parser.reading, parser.batch.cells
    if reading.top_level:
        parser.drop("part_of_another", ~parser.holds(reading.top_level))
    began = parser.row_times()
    fields: Fields = {"start": _arrivals(parser, began)}
    if window.until < np.inf and not (reading.ids or reading.counts_back):
        # Faults in the rows after the window are of no concern.
        parser.drop("after_until", fields["start"] >= window.until)
    if reading.ids:
        keys = pl.DataFrame([labels(cells[name]) for name in reading.ids])
        fields["id"] = keys.hash_rows().to_numpy().view(np.int64)
        if (nameless := is_blank(cells[reading.ids[0]])).any():
            # Such a row is whole if it has a stay, but cannot be placed if it is a step.
            parser.drop("missing_id", nameless & (reading.row == "step"))
            fields["id"] = np.where(nameless, fields["start"].view(np.int64), fields["id"])
    if reading.state:
        fields["state"] = encode_states(labels(cells[reading.state]))
    if reading.weight:
        fields["weight"] = parser.amounts(reading.weight, "weight")
    stays = np.zeros(1)
    if reading.end or reading.duration:
        stays = _stays(parser, began, fields)
    elif reading.has_queue:
        _queueing(parser, began, fields)
    parser.flag_clock_changes()
    longest, total = float(stays.max()), float(stays.sum())
    if not np.isfinite(total):
        parser.flag("censored", np.isinf(stays) & (not reading.ids))
    chunk = parser.chunk(fields)
    is_whole = np.isfinite(total) and len(chunk.rows) == stays.size
    return replace(chunk, longest=longest, total_stay=total) if is_whole else chunk.measured()


def _arrivals(parser: BatchParser, began: Stamps) -> FloatArray:
    """The row's own time, or the later one at which the customer joined the queue."""
    start = parser.place(began)
    if joins := parser.reading.joins:
        joined = parser.later(joins, began, start)
        return np.where(np.isfinite(joined), joined, start)
    return start


def _stays(parser: BatchParser, began: Stamps, fields: Fields) -> FloatArray:
    """Add each row's end or duration to its fields, with its wait. Return the times of service."""
    reading, time = parser.reading, fields["start"]
    if reading.end:
        key, columns, values = "end", reading.end.columns, parser.later(reading.end, began, time)
    else:
        assert reading.duration
        key, columns = "duration", reading.duration.columns[:1]
        values = parser.lengths(reading.duration)
    if reading.includes_wait and reading.wait:
        values = np.round(values - np.nan_to_num(parser.lengths(reading.wait)), 9)
    is_empty = reading.includes_wait and values == 0
    if reading.counts_back:
        before = np.nan_to_num(values)
        before += np.nan_to_num(parser.lengths(reading.wait)) if reading.wait else 0
        fields["start"] = snap(time - before, magnitude(time))
        key, values = "end", np.where(np.isnan(values), np.nan, time)

    start, lost = fields["start"], np.zeros(1, dtype=bool)
    if reading.has_queue:
        lost = fields["abandoned"] = _queueing(parser, began, fields) | is_empty
        if reading.wait and reading.end:
            lost |= (values == fields["dequeue"]) & (values > start)
        if not reading.wait and (reading.end or not reading.talk):
            # The stay of one who gave up was all waiting.
            left = values if key == "end" else start + np.where(values > 0, values, np.nan)
            is_left = lost & np.isnan(fields["dequeue"]) & (left >= start) & (left < np.inf)
            fields["dequeue"] = np.where(is_left, left, fields["dequeue"])
        start = np.where(np.isnan(fields["dequeue"]), fields["start"], fields["dequeue"])
        values = np.where(lost, start if key == "end" else 0, values)

    blank = parser.drop_gaps(np.isnan(values), columns, None, "unreadable_end")
    fields[key] = values = np.where(blank, np.inf, values) if blank.any() else values
    if reading.counts_back:
        parser.drop("missing_time", blank)
    elif parser.options.missing_end == "skip" and not reading.ids:
        parser.drop("missing_end", np.isinf(values))
    stays = values - start if key == "end" else values
    parser.drop_negative(stays, began)
    if check := reading.check:
        differs = contradicted(stays, parser.cells(check.column), check.unit)
        parser.flag("disagreement", differs & ~lost, hint=_instead(check.column))
    return stays


def _instead(column: str) -> str:
    return f"`duration={quote(column)}` takes it instead; a gap of an hour calls for `timezone=`"


def _queueing(parser: BatchParser, began: Stamps, fields: Fields) -> BoolArray:
    """Add when each customer left the queue, and whether they gave up. Return the latter."""
    reading, start = parser.reading, fields["start"]
    lost = np.full(start.size, bool(reading.abandoned))
    for condition in reading.abandoned:
        lost &= parser.holds(condition)
    if talk := reading.talk:
        cells = parser.cells(talk.column)
        lost |= is_blank(cells) | (parse_lengths(cells, "s", Evidence()) == 0)
    left = np.full(start.size, np.nan)
    came = parser.place(began) if reading.joins else start
    if service := reading.service_start:
        left = parser.later(service, began, came)
        lost |= parser.drop_gaps(np.isnan(left), service.columns, None, "unreadable_time")
        lost |= np.isinf(left)
        left = np.where(lost, np.nan, left)
    elif reading.wait:
        waits = parser.lengths(reading.wait)
        parser.drop_gaps(np.isnan(waits), reading.wait.columns[:1], None, "unreadable_end")
        left = snap(start + waits, magnitude(start))
    # Two clocks that differ by moments can put the answer just before the arrival.
    parser.drop("negative_stay", left < came - MINUTE)
    fields.update(start=np.where(left < start, left, start), dequeue=left, abandoned=lost)
    return lost


def _counts(parser: BatchParser) -> Chunk:
    reading = parser.reading
    for condition in reading.totals:
        parser.drop("totals", parser.holds(condition))
    stamps = parser.row_times()
    fields: Fields = {}
    if reading.labels:
        hashes = parser.batch.cells.select(reading.labels).cast(pl.String).hash_rows().to_numpy()
        fields["label"] = (hashes >> 12).astype(float)
    if reading.occupancy:
        fields["occupancy"] = parser.if_usable(parser.numbers(reading.occupancy), reading.occupancy)
    if reading.duration:
        # A total over no calls has no mean, and that is no fault.
        pers = {term.per for term in reading.duration.terms if term.per}
        idle = np.any([parser.numbers(per) == 0 for per in pers], axis=0)
        means = np.where(idle, 0, parser.lengths(reading.duration))
        means = parser.if_usable(means, reading.duration.columns[0])
        fields["handling"] = np.where(idle, np.nan, means)

    # Running totals are added only once each has been differenced, as a series of its own.
    apart = reading.wide.columns if reading.wide else reading.counts * (reading.row == "total")
    columns: list[tuple[str, ...]] = [(name,) for name in apart]
    columns = columns or [reading.counts]
    offsets = reading.wide.offsets(parser.evidence) if reading.wide else np.zeros(len(columns))
    usable, chunks = parser.keep, []
    for terms, offset in zip(columns, offsets + DAY * reading.ends_with_day, strict=True):
        parser.keep = usable.copy()
        if not reading.wide and columns[1:]:
            fields["label"] = fields.get("label", np.zeros(usable.size)) + 2**32
        parser.drop("unreadable_time", np.isnan(offset))
        counts = np.sum([parser.amounts(name, "count") for name in terms], axis=0)
        start = parser.place(stamps._replace(clock=stamps.clock + offset))
        jump = parser.jumps[0] if parser.jumps else np.zeros(start.size)
        parser.flag_clock_changes()
        chunks.append(parser.chunk(fields | {"start": start, "count": counts, "jump": jump}))
    return Chunk.join(chunks)
