"""Put rows of counts on an even grid of intervals, and account for repeats and gaps."""

from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, NamedTuple

import numpy as np

from spectra.core import calendar
from spectra.core.calendar import format_time
from spectra.core.types import FloatArray, IntArray
from spectra.core.units import DAY, WEEK, format_duration
from spectra.reading import names
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.notes import Note, ReadError, counted
from spectra.reading.options import Options
from spectra.reading.profiles.spacing import usual_spacing
from spectra.reading.rows.outliers import flag_dominant, span_without_strays
from spectra.reading.rows.repeats import find_repeats, split_by_label, unfolded
from spectra.reading.rows.routine import closed_intervals, daily_resets
from spectra.reading.rows.table import Rows
from spectra.reading.rows.tally import Tally
from spectra.reading.rows.window import Window
from spectra.reading.skipped import Origin, SkippedRows, describe
from spectra.signals.bins import check_bins, position

_SO_FAR = f"total|{names.RUNNING_TOTAL}"
_FILLS = {
    "zero": "taken as zero",
    "interpolate": "filled by straight lines",
    "typical": "filled with the mean at that time of the week",
}


class Counts(NamedTuple):
    """Rows with a "count", a "line" and the "slot" of their interval, which is -1 for strays.

    In a table that ``omits_zeros``, an interval with no row was observed to have no arrivals.
    """

    rows: Rows
    start: float
    interval: float
    size: int
    omits_zeros: bool = False


@dataclass
class Grid:
    """Turns rows that have a "start", a "count" and a "line" into `Counts`, and takes notes."""

    options: Options
    timezone: tzinfo | None
    skipped: SkippedRows
    origins: list[Origin]
    notes: list[Note] = field(default_factory=list)

    def counts(self, rows: Rows, reading: Interpretation, window: Window) -> Counts:
        series = rows.get("group", 0).astype(np.int64)
        if reading.row == "total":
            series = series + rows.get("label", 0).astype(np.int64)
        rows = self.without_repeats(rows.with_fields(series=series), reading.series_add_up)
        if reading.row == "total":
            is_running = reading.duration and names.says(reading.duration.name, _SO_FAR)
            rows = self.increments(_with_final_means(rows) if is_running else rows)
        rows, first, interval = self.slotted(rows, stamps_close=reading.stamps_close)
        if window != Window():
            rows, first = self._within(window, rows, first, interval)
        slots = np.maximum(rows["slot"], 0)
        if reading.per is not None:
            begin, end = (
                calendar.advance(first, interval, slots + k, self.timezone) for k in (0, 1)
            )
            widths = interval if interval % DAY else end - begin
            rows = rows.with_fields(count=rows["count"] * (widths / reading.per))
        counts, size = rows["count"], int(slots.max()) + 1
        flag_dominant(
            counts,
            rows["line"],
            self.skipped,
            "all arrivals",
            counts.sum(),
            int(np.sum(counts > 0)),
        )
        omits_zeros = reading.has_plain_counts and self.omits_zeros(rows, size)
        if not omits_zeros:
            self.report_gaps(rows, first, interval, size, reading.row == "total")
        return Counts(rows, first, interval, size, omits_zeros)

    def _within(
        self, window: Window, rows: Rows, first: float, interval: float
    ) -> tuple[Rows, float]:
        """Keep the intervals that begin in a window. Return them and their first edge."""
        starts = calendar.advance(first, interval, rows["slot"], self.timezone)
        starts = np.where(rows["slot"] < 0, rows["start"], starts)
        rows = rows.take(window.select(starts, rows["line"], self.skipped))
        if not (slots := rows["slot"][rows["slot"] >= 0]).size:
            raise ReadError("no interval begins between `since=` and `until=`")
        first = float(calendar.advance(first, interval, slots.min(), self.timezone))
        return rows.with_fields(slot=np.maximum(rows["slot"] - slots.min(), -1)), first

    def without_repeats(self, rows: Rows, are_places: bool) -> Rows:
        """Leave one row for each time in each series: a group, or a site or a queue within it."""
        order, repeats = find_repeats(rows)
        if not repeats.any():
            return rows
        split, choice = split_by_label(rows, order, repeats), self.options.duplicates
        if split is not None:
            keeps_one = choice in ("first", "last")
            rows = rows if keeps_one else split
            outcome = f"only the {choice} is kept" if keeps_one else "their counts are added"
            self._tell(
                "inferred" if are_places and not keeps_one else "warning",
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
        rows = self._without_revisions(rows, follows)
        earlier, later = rows.take(follows), rows.take(follows + 1)
        rise = later["count"] - earlier["count"]
        clocks = (calendar.to_local(each["start"], self.timezone) for each in (earlier, later))
        is_daily = daily_resets(*clocks, falls=rise < 0)
        self.skipped.add("daily_reset", later["line"][is_daily])
        self.skipped.add("counter_reset", later["line"][(rise < 0) & ~is_daily])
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
            example = format_time(times[~inside][0], self.timezone)
            self.skipped.add("stray", rows["line"][~inside], example)
        interval = self._interval(times[inside])
        try:
            check_bins(last - first, interval)
        except ValueError as error:
            raise ReadError(f"{error} (see `interval=` and `where=`)") from None

        slots = position(np.where(inside, times, first), first, interval, self.timezone)
        astray = inside & (abs(slots - np.rint(slots)) > 0.25)
        is_finer = np.unique(np.rint(slots[inside])).size < np.unique(times[inside]).size
        if self.options.interval is not None and (astray.any() or is_finer):
            first = calendar.floor_time(first, interval, self.timezone)
            slots = position(np.where(inside, times, first), first, interval, self.timezone)
            slots = np.ceil(slots) if stamps_close else np.floor(slots)
        elif astray.sum() > inside.sum() / 50:
            raise ReadError(
                f"the times are not evenly spaced: most are {format_duration(interval)} apart, but "
                f"not on {describe(rows['line'][astray][:5].tolist(), self.origins)}; give "
                "`interval=` to add the counts into intervals of that length, or "
                "`kind='events'` if each row is one arrival"
            )
        else:
            self.skipped.add("off_grid", rows["line"][astray])
        if self.options.interval is None:
            self._tell("inferred", "interval", f"Intervals are {format_duration(interval)} long.")
        lead = np.rint(slots[inside].min())
        slots = np.where(inside, np.rint(slots) - lead, -1).astype(np.int64)
        first = calendar.advance(first, interval, lead - stamps_close, self.timezone)
        return rows.with_fields(slot=slots), float(first), interval

    def omits_zeros(self, rows: Rows, size: int) -> bool:
        """Say whether absent intervals are true zeros: where counts of 1 are common, some are 0."""
        counts, slots = rows["count"], rows["slot"][rows["slot"] >= 0]
        ones = int(np.sum(counts == 1))
        if self.options.fill != "zero" or counts.min() < 1 or ones < max(5, counts.size / 50):
            return False
        absent = size - np.unique(slots).size
        spoilt = self.skipped.rows("unreadable_count", "negative_count", "unreadable_time")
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

    def report_gaps(
        self, rows: Rows, first: float, interval: float, size: int, are_totals: bool
    ) -> None:
        slots, series = np.unique(rows["slot"][rows["slot"] >= 0], return_counts=True)
        absent = np.ones(size, dtype=bool)
        absent[slots] = False
        if self.options.fill == "zero" and size / 20 < slots.size < size:
            begins = calendar.advance(first, interval, np.arange(size), self.timezone)
            closed = closed_intervals(calendar.to_local(begins, self.timezone), absent)
            if closed.any():
                self._tell(
                    "inferred",
                    "closed",
                    f"Taken as closed, with no arrivals: {closed.sum():,} of "
                    f"{counted(size, 'interval')}, at hours or on days that have no rows.",
                )
            absent &= ~closed
        if absent.any():
            gap = float(calendar.advance(first, interval, absent.argmax(), self.timezone))
            self._tell(
                "warning",
                "absent_intervals",
                f"Absent: {absent.sum():,} of {counted(size, 'interval')}, from "
                f"{format_time(gap, self.timezone)} on, {_FILLS[self.options.fill]} "
                "(`fill=` chooses how).",
            )
        # A counter's series come and go, as the processes that keep them do.
        if (
            not are_totals
            and rows["series"].any()
            and (partial := int(np.sum(series < series.max())))
        ):
            self._tell(
                "warning",
                "partial_intervals",
                f"In {counted(partial, 'interval')} some of the series have no row, "
                "so their sum is low there.",
            )

    def _without_revisions(self, rows: Rows, follows: IntArray) -> Rows:
        """A total that falls only a little was corrected, and is held until it is passed again."""
        before, after = rows["count"][follows], rows["count"][follows + 1]
        is_slight = (after < before) & (after > 0.9 * before)
        if not is_slight.any():
            return rows
        self.skipped.add("counter_revised", rows["line"][follows + 1][is_slight])
        begins = np.ones(len(rows), dtype=bool)
        begins[follows + 1] = (after < before) & ~is_slight
        runs = np.split(rows["count"], np.flatnonzero(begins)[1:])
        return rows.with_fields(count=np.concatenate([np.maximum.accumulate(run) for run in runs]))

    def _choose_among_repeats(self, rows: Rows) -> Rows:
        order, repeats = find_repeats(rows)
        choice = self.options.duplicates
        if choice == "sum" or not repeats.any():
            return rows
        differs = repeats & (rows["count"][order] != np.roll(rows["count"][order], 1))
        if choice is None and differs.any():
            one, other = order[differs.argmax() - 1], order[differs.argmax()]
            raise ReadError(
                f"the interval at {format_time(rows['start'][one], self.timezone)} has "
                f"different counts on {describe(rows['line'][[one, other]].tolist(), self.origins)}"
                "; give `duplicates='sum'` (or first, last), `group=` if the rows are of different "
                "series, or `timezone=` if the clocks went back"
            )
        dropped = np.roll(repeats, -1) if choice == "last" else repeats
        hint = "with the same count; `duplicates='sum'` adds them" if choice is None else ""
        self.skipped.add("duplicate", np.unique(rows["line"][order[dropped]]), hint)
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


def _with_final_means(rows: Rows) -> Rows:
    """A running mean is right for a whole series only on its last row."""
    order = np.lexsort((rows["start"], rows["series"]))
    last = np.searchsorted(rows["series"][order], rows["series"], side="right") - 1
    return rows.with_fields(handling=rows["handling"][order[last]])
