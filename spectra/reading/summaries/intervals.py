"""Put rows of counts on an even grid of intervals, and account for repeats and gaps."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import DAY, WEEK, format_duration
from spectra.reading.columns import names
from spectra.reading.columns.layout import Meaning
from spectra.reading.notes import Note, ReadError, counted, format_time, quote
from spectra.reading.options import Options
from spectra.reading.recording import Frame, round_time_before
from spectra.reading.summaries.counts import IntervalCounts
from spectra.reading.summaries.ledger import Ledger, Origin, describe
from spectra.reading.summaries.rows import Rows
from spectra.reading.summaries.spacing import usual_spacing
from spectra.reading.summaries.strays import span_without_strays
from spectra.reading.summaries.summary import Summary
from spectra.reading.summaries.tally import Tally
from spectra.signals.trace import check_bins

_FILLS = {
    "zero": "taken as zero",
    "interpolate": "filled by straight lines",
    "typical": "filled with the mean at that time of the week",
}


def record_counts(
    summary: Summary, frame: Frame, origins: list[Origin], meaning: Meaning, options: Options
) -> IntervalCounts:
    """Build the recording. ``frame`` is completed with the span and the notes on rows."""
    rows = Rows.join([chunk.rows.with_fields(line=chunk.lines) for chunk in summary.chunks])
    grid = _Grid(options, frame, summary.ledger, origins)
    rows = grid.without_repeats(rows)
    if meaning.cumulative:
        rows = grid.increments(rows)
    rows, first, interval = grid.slotted(rows, stamps_close=meaning.stamps_close)
    if meaning.per is not None:
        rows = rows.with_fields(count=rows["count"] * (interval / meaning.per))
    elif options.cumulative is None and not meaning.cumulative:
        grid.look_for_running_total(rows)
    size = int(rows["slot"].max()) + 1
    grid.report_gaps(rows, first, interval, size)
    notes = (*frame.notes, *summary.ledger.notes(origins), *grid.notes)
    frame = replace(frame, start=first, stop=first + size * interval, notes=notes)
    return IntervalCounts(frame, rows, interval, options.fill)


@dataclass
class _Grid:
    options: Options
    frame: Frame
    ledger: Ledger
    origins: list[Origin]
    notes: list[Note] = field(default_factory=list)

    def without_repeats(self, rows: Rows) -> Rows:
        """Leave one row for each time in each series.

        A series is a group. If most times come again with something else in the other columns,
        such as a site or a queue, then those columns tell series apart too.
        """
        rows = rows.with_fields(series=rows.get("group", 0).astype(np.int64))
        if not (repeats := _repeats_by_group(rows)).any():
            return rows
        labelled = rows["series"] + rows.get("label", 0).astype(np.int64)
        explained = repeats - _repeats_by_group(rows.with_fields(series=labelled))
        if (is_split := explained > np.bincount(rows["series"]) / 4).any():
            rows = rows.with_fields(
                series=np.where(is_split[rows["series"]], labelled, rows["series"])
            )
            self._tell(
                "warning",
                "several_series",
                "Intervals have several rows, which differ in other columns, and their counts "
                "are added; `group=` keeps them apart and `where=` picks among them.",
            )
        return self._choose_among_repeats(_unfolded(rows))

    def increments(self, rows: Rows) -> Rows:
        """Turn running totals into the counts between them, spread evenly over any gap."""
        rows = rows.take(np.lexsort((rows["start"], rows["series"])))
        follows = np.flatnonzero(np.diff(rows["series"]) == 0)
        if not follows.size:
            raise ReadError("a running total needs two readings or more; give `cumulative=False`")
        earlier, later = rows.take(follows), rows.take(follows + 1)
        rise = later["count"] - earlier["count"]
        self.ledger.add("counter_reset", later["line"][rise < 0])
        gaps = later["start"] - earlier["start"]
        step = self._interval(rows["start"])
        pieces = np.maximum(np.rint(gaps / step), 1).astype(np.int64)
        check_bins(float(pieces.sum()) * step, step)
        counts = np.where(rise < 0, later["count"], rise) / pieces
        source = np.repeat(np.arange(pieces.size), pieces)
        within = np.arange(source.size) - (np.cumsum(pieces) - pieces)[source]
        starts = earlier["start"][source] + within * step
        return later.take(source).with_fields(start=starts, count=counts[source])

    def slotted(self, rows: Rows, *, stamps_close: bool) -> tuple[Rows, float, float]:
        """Number each row's interval. Return the rows, the first edge and the interval."""
        times = rows["start"]
        first, last = times.min(), times.max()
        if not self.options.keep_strays:
            first, last = span_without_strays(Tally(np.unique(times)))
        inside = (times >= first) & (times <= last)
        if not inside.all():
            example = format_time(times[~inside][0], self.frame.timezone)
            self.ledger.add("stray", rows["line"][~inside], example)
        interval = self._interval(times[inside])
        try:
            check_bins(last - first, interval)
        except ValueError as error:
            raise ReadError(f"{error} (see `interval=` and `where=`)") from None

        slots = (times - first) / interval
        astray = inside & (abs(slots - np.rint(slots)) > 0.25)
        is_finer = np.unique(np.rint(slots[inside])).size < np.unique(times[inside]).size
        if self.options.interval is not None and (astray.any() or is_finer):
            first = round_time_before(first, interval, self.frame.timezone)
            slots = np.floor((times - first + 2 * np.spacing(abs(times))) / interval)
        elif astray.sum() > inside.sum() / 50:
            raise ReadError(
                f"the times are not evenly spaced: most are {format_duration(interval)} apart, but "
                f"not on {describe(rows['line'][astray][:5].tolist(), self.origins)}; give "
                "`interval=` to add the counts into intervals of that length, or "
                "`kind='events'` if each row is one arrival"
            )
        else:
            self.ledger.add("off_grid", rows["line"][astray])
        if self.options.interval is None:
            self._tell("inferred", "interval", f"Intervals are {format_duration(interval)} long.")
        slots = np.where(inside, np.rint(slots), -1).astype(np.int64)
        return rows.with_fields(slot=slots), float(first - interval * stamps_close), interval

    def look_for_running_total(self, rows: Rows) -> None:
        rises = np.diff(rows["count"][np.lexsort((rows["start"], rows["series"]))])
        if rises.size >= 24 and (rises > 0).mean() > 0.5 and (rises < 0).mean() < 0.01:
            column = self.frame.columns.get("count", "")
            if names.says(column, f"{names.RUNNING_TOTAL}|total|counter"):
                raise ReadError(
                    f"the counts in {quote(column)} hardly ever fall; give `cumulative=True` if "
                    "they are running totals, or `cumulative=False` if not"
                )
            self._tell(
                "warning",
                "running_total",
                "The counts hardly ever fall; if they are running totals, give `cumulative=True`.",
            )

    def report_gaps(self, rows: Rows, first: float, interval: float, size: int) -> None:
        slots, series = np.unique(rows["slot"][rows["slot"] >= 0], return_counts=True)
        if absent := size - slots.size:
            gap = first + interval * np.argmax(slots != np.arange(slots.size))
            self._tell(
                "warning",
                "absent_intervals",
                f"Absent: {absent:,} of {counted(size, 'interval')}, from "
                f"{format_time(gap, self.frame.timezone)} on, {_FILLS[self.options.fill]} "
                "(`fill=` chooses how).",
            )
        if rows["series"].any() and (partial := int(np.sum(series < series.max()))):
            self._tell(
                "warning",
                "partial_intervals",
                f"In {counted(partial, 'interval')} some of the series have no row, "
                "so their sum is low there.",
            )

    def _choose_among_repeats(self, rows: Rows) -> Rows:
        order, repeats = _repeats(rows)
        choice = self.options.duplicates
        if choice == "sum" or not repeats.any():
            return rows
        differs = repeats & (rows["count"][order] != np.roll(rows["count"][order], 1))
        if choice is None and differs.any():
            one, other = order[differs.argmax() - 1], order[differs.argmax()]
            raise ReadError(
                f"the interval at {format_time(rows['start'][one], self.frame.timezone)} has "
                f"different counts on {describe(rows['line'][[one, other]].tolist(), self.origins)}"
                "; give `duplicates='sum'` (or first, last), `group=` if the rows are of different "
                "series, or `timezone=` if the clocks went back"
            )
        dropped = np.roll(repeats, -1) if choice == "last" else repeats
        hint = "with the same count; `duplicates='sum'` adds them" if choice is None else ""
        self.ledger.add("duplicate", np.unique(rows["line"][order[dropped]]), hint)
        return rows.take(np.sort(order[~dropped]))

    def _interval(self, times: FloatArray) -> float:
        if (interval := self.options.interval or usual_spacing(times)) is None:
            raise ReadError(
                "one time alone does not show how long an interval is; give `interval=`"
            )
        if self.options.interval is None and interval > 28 * DAY and interval % WEEK:
            raise ReadError(
                "the rows are a month or more apart, and months are not of one length; spread the "
                "counts over their days first, or give `interval='30.44d'` for an average month"
            )
        return interval

    def _tell(self, kind: Literal["inferred", "warning"], topic: str, text: str) -> None:
        self.notes.append(Note(kind, topic, text))


def _repeats(rows: Rows) -> tuple[IntArray, BoolArray]:
    """An order by series, time and line; and which rows then repeat the one before."""
    order = np.lexsort((rows["start"], rows["series"]))
    same = (np.diff(rows["series"][order]) == 0) & (np.diff(rows["start"][order]) == 0)
    # A row for an hour that the clocks skipped lands on the next hour, and is added to it.
    skipped = rows.get("jump", 0.0)[order] < 0
    return order, np.r_[False, same & (skipped[1:] == skipped[:-1])]


def _repeats_by_group(rows: Rows) -> FloatArray:
    order, repeats = _repeats(rows)
    return np.bincount(rows.get("group", 0)[order], repeats).astype(float)


def _unfolded(rows: Rows) -> Rows:
    """Where the clocks went back, move the second row for a reading to its second time round."""
    jump = np.nan_to_num(rows.get("jump", 0.0))
    order, repeats = _repeats(rows)
    newest_first = rows["start"][0] > rows["start"][-1]
    moved = order[np.roll(repeats, -1) if newest_first else repeats]
    starts = rows["start"].copy()
    starts[moved] += np.maximum(jump[moved], 0)
    return rows.with_fields(start=starts)
