"""Make a recording from the summary of all the rows, with its span and its notes on them."""

from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from spectra.core.calendar import as_timezone, format_time
from spectra.core.units import format_duration
from spectra.reading.cells.evidence import OFFSET, ZONE, Evidence
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.recordings.base import Frame, Recording
from spectra.reading.recordings.condensed import CondensedLog
from spectra.reading.recordings.counts import IntervalCounts
from spectra.reading.recordings.events import EventLog
from spectra.reading.rows.convert import Converter
from spectra.reading.rows.counts import Grid
from spectra.reading.rows.outliers import flag_dominant_stays, span_without_strays, zero_starts
from spectra.reading.rows.summary import Summary
from spectra.reading.rows.table import Chunk, Rows
from spectra.reading.rows.tally import Tally
from spectra.reading.skipped import Origin


def find_clock(
    reading: Interpretation, options: Options, evidence: Evidence
) -> tuple[tzinfo | None, list[Note]]:
    """Return the zone of the recording's clock, and what there is to say about it."""

    def noted(zone: tzinfo | None, text: str) -> tuple[tzinfo | None, list[Note]]:
        return zone, [Note("inferred", "timezone", text)]

    for later in filter(None, [reading.service_start, reading.end]):
        if later.is_dated(evidence) != reading.time.is_dated(evidence):
            raise ReadError(
                f"only one of {quote(reading.time.name)} and {quote(later.name)} holds dates; "
                "check `time=` and `end=`, or use `duration=` for a length of time"
            )
    if not reading.is_dated(evidence) and reading.time.first_form in ("clock", None):
        text = "The times are times of day with no date, so all rows are taken to be on one day."
        return None, [Note("warning", "timezone", text)]
    if not reading.is_dated(evidence):
        return noted(None, "The times have no date, so they count from the log's own zero.")
    if options.timezone is not None:
        return options.timezone, []
    for name, _ in evidence.facts[ZONE].most_common(1):
        return noted(as_timezone(name), f"The clock is {name}, as the times say.")
    offsets = [offset for offset, _ in evidence.facts[OFFSET].most_common() if offset != "none"]
    if not offsets:
        return noted(UTC, "The times have no offset, so they are read as the clock showed them.")
    zone = as_timezone(offsets[0])
    mixed = f", the commonest of the offsets {listing(sorted(offsets))}" if offsets[1:] else ""
    return noted(zone, f"The clock is {zone}{mixed}; `timezone=` sets the local one.")


def build(summary: Summary, converter: Converter, frame: Frame, origins: list[Origin]) -> Recording:
    """Return the recording. ``frame`` is completed with the span and the notes on rows."""
    if not converter.reading.is_counts:
        return _events(summary, converter, frame, origins)
    chunk = Chunk.join(summary.chunks)
    grid = Grid(converter.options, frame.timezone, summary.skipped, origins)
    rows = chunk.rows.with_fields(line=chunk.lines)
    counts = grid.counts(rows, converter.reading, converter.window)
    notes = (*frame.notes, *summary.skipped.notes(origins), *grid.notes)
    return IntervalCounts(replace(frame, notes=notes), counts, converter.options.fill)


def _events(
    summary: Summary, converter: Converter, frame: Frame, origins: list[Origin]
) -> EventLog:
    condensed, skipped, notes = summary.condensed, summary.skipped, []
    if condensed is None:
        rows, chunks = Rows.join([chunk.rows for chunk in summary.chunks]), summary.chunks
        times = Tally.of(rows["start"])
        work, size = sum(chunk.total_stay for chunk in chunks), float(len(rows))
    else:
        assert condensed.sample is not None
        rows, chunks, flows = condensed.sample, condensed.outermost, condensed.flows.values()
        times = Tally.merge([flow.arrivals for flow in flows])
        size, work, *_ = np.sum([flow.sums for flow in flows], axis=0)
        text = (
            f"The log is too long to hold row by row, so its times are kept to "
            f"{format_duration(condensed.step)}, and its stays as a random sample of {len(rows):,}."
        )
        notes.append(Note("warning", "condensed", text))
    flag_dominant_stays(chunks, skipped, work, size)

    first, last = float(times.times[0]), float(times.times[-1])
    start, stop = (first, last) if summary.keep_strays else span_without_strays(times)
    start, stop = converter.window.span(start, stop, skipped)
    if start > first or stop < last:
        slack = condensed.step if condensed else 0
        outside = (times.times < start) | (times.times > stop)
        lines = [
            c.lines[(c.rows["start"] < start - slack) | (c.rows["start"] > stop + slack)]
            for c in chunks
        ]
        farthest = first if start - first > last - stop else last
        example = f"as far as {format_time(farthest, frame.timezone)}"
        skipped.add_some(
            "stray", int(times.weights()[outside].sum()), np.concatenate(lines), example
        )
    if frame.timezone is None and "time" in frame.columns:
        notes += zero_starts(frame.columns["time"], rows, times)
    notes += _abandonment(rows)
    if skipped.rows("censored") and all(note.topic != "never_ended" for note in frame.notes):
        notes += _stale(rows.served(), stop)

    all_notes = (*frame.notes, *skipped.notes(origins), *notes)
    is_cut = stop == converter.window.until
    frame = replace(frame, start=start, stop=stop, notes=all_notes, ends_at_until=is_cut)
    earlier = Rows.join(summary.earlier) if summary.earlier else None
    if condensed is None:
        return EventLog(frame, rows, None if "weight" in rows else times, earlier)
    return CondensedLog(frame, rows, condensed.flows, condensed.step, earlier)


def _abandonment(rows: Rows) -> list[Note]:
    if "abandoned" not in rows or not (lost := np.mean(rows["abandoned"] == 1)):
        return []
    text = (
        f"{100 * lost:.3g}% of the customers gave up or were never served. They count as arrivals, "
        "but not in the stays or the occupancy."
    )
    return [Note("warning" if lost > 0.5 else "inferred", "abandoned", text)]


def _stale(rows: Rows, stop: float) -> list[Note]:
    """Those who are truly still present came lately."""
    stays = rows.durations()
    is_open = np.isinf(stays)
    stale = np.sum(stop - rows["start"][is_open] > 3 * stays[~is_open].max(initial=0))
    if is_open.all() or not stale:
        return []
    text = (
        f"Of the stays with no end, {stale:,} are far longer than any that ended; if their ends "
        "were lost, `missing_end='skip'` leaves out all the stays that have none."
    )
    return [Note("warning", "never_ended", text)]
