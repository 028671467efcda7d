"""Put rows of counts on an even grid of intervals, and account for repeats and gaps."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from spectra.core.types import FloatArray
from spectra.core.units import DAY, WEEK, format_duration
from spectra.reading.columns import names
from spectra.reading.columns.layout import Meaning
from spectra.reading.notes import Note, ReadError, counted, format_time, quote
from spectra.reading.options import Options
from spectra.reading.recording import Frame, round_time_before
from spectra.reading.summaries.counts import IntervalCounts
from spectra.reading.summaries.ledger import Ledger, Origin, describe
from spectra.reading.summaries.repeats import find_repeats, split_by_label, unfolded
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
    omits_zeros = meaning.are_plain_counts and grid.omits_zeros(rows, size)
    if not omits_zeros:
        grid.report_gaps(rows, first, interval, size)
    notes = (*frame.notes, *summary.ledger.notes(origins), *grid.notes)
    frame = replace(frame, start=first, stop=first + size * interval, notes=notes)
    return IntervalCounts(frame, rows, interval, options.fill, omits_zeros)


@dataclass
class _Grid:
    options: Options
    frame: Frame
    ledger: Ledger
    origins: list[Origin]
    notes: list[Note] = field(default_factory=list)

    def without_repeats(self, rows: Rows) -> Rows:
        """Leave one row for each time in each series: a group, or a site or a queue within it."""
        rows = rows.with_fields(series=rows.get("group", 0).astype(np.int64))
        order, repeats = find_repeats(rows)
        if not repeats.any():
            return rows
        split, choice = split_by_label(rows, order, repeats), self.options.duplicates
        if split is not None:
            keeps_one = choice in ("first", "last")
            rows = rows if keeps_one else split
            outcome = f"only the {choice} is kept" if keeps_one else "their counts are added"
            self._tell(
                "warning",
                "several_series",
                f"Intervals have several rows, which differ in other columns, and {outcome}; "
                "`group=` keeps them apart and `where=` picks among them.",
            )
        return self._choose_among_repeats(unfolded(rows))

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
            slack = 2 * np.spacing(abs(times))
            if stamps_close:
                first += interval * (first < (times - slack)[inside].min())
                slots = np.ceil((times - first - slack) / interval)
            else:
                slots = np.floor((times - first + slack) / interval)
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

    def omits_zeros(self, rows: Rows, size: int) -> bool:
        """Say whether absent intervals are true zeros: where counts of 1 are common, some are 0."""
        counts, slots = rows["count"], rows["slot"][rows["slot"] >= 0]
        ones = int(np.sum(counts == 1))
        if self.options.fill != "zero" or counts.min() < 1 or ones < max(5, counts.size / 50):
            return False
        absent = size - np.unique(slots).size
        spoilt = self.ledger.rows("unreadable_count", "negative_count", "unreadable_time")
        left_out = size * np.unique(rows["series"]).size - slots.size
        if max(absent, left_out) <= 10 * spoilt:
            return False
        which = f"{absent:,} of {counted(size, 'interval')}" if absent else "a series' intervals"
        self._tell(
            "inferred",
            "omitted_zeros",
            f"No row has a count of 0 though {ones:,} have 1, so the table leaves out its zeros: "
            f"{which} with no row had no arrivals (`fill='typical'` takes them as unknown).",
        )
        return True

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
        order, repeats = find_repeats(rows)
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
