"""Say what was taken from a table, and refuse a reading that left nothing to use."""

from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from spectra.core.units import DAY
from spectra.reading.cells.evidence import OFFSET, Evidence
from spectra.reading.cells.text import labels
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.survey import Survey
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.summaries.ledger import Origin
from spectra.reading.summaries.summary import Summary

_ROLES = {
    "time": "the time",
    "end": "the end",
    "duration": "the stay",
    "count": "the count",
    "rate": "the rate",
    "occupancy": "the occupancy",
}


def describe_layout(layout: Layout, survey: Survey) -> list[Note]:
    options, roles = survey.options, layout.roles
    found = [role for role in roles if role in _ROLES and getattr(options, role) is None]
    taken = ", ".join(f"{_ROLES[role]} from {quote(roles[role])}" for role in found)
    row = "one arrival" if layout.meaning is None else "a day" if layout.wide else "an interval"
    row = "a time of day" if layout.wide and layout.wide.named_by == "date" else row
    notes = [Note("inferred", "columns", f"Each row is {row}{f', with {taken}' if taken else ''}.")]
    if "duration" in roles and layout.duration_unit and options.duration_unit is None:
        text = (
            f"Numbers in {quote(layout.duration)} are in {layout.duration_unit}, as its name says."
        )
        notes.append(Note("inferred", "duration_unit", text))
    if layout.meaning and layout.meaning.stamps_close:
        notes.append(Note("inferred", "stamps_close", "Each time is the end of its interval."))
    if layout.meaning is None and not layout.has_stays and options.kind != "arrivals":
        others = survey.of_kind("stamp", "date", "clock", "length", "number")
        if others := [name for name in others if name not in layout.time.columns]:
            text = (
                f"No stays were found; if {listing(others, 'or', most=6)} holds them, give `end=` "
                "or `duration=`, or `count=` if it holds a number of arrivals."
            )
            notes.append(Note("inferred", "no_stays", text))
    return notes + _midnights(layout, survey) + _evenness(layout, survey)


def find_clock(
    layout: Layout, options: Options, evidence: Evidence
) -> tuple[tzinfo | None, list[Note]]:
    """Return the zone of the recording's clock, and what there is to say about it."""

    def noted(zone: tzinfo | None, text: str) -> tuple[tzinfo | None, list[Note]]:
        return zone, [Note("inferred", "timezone", text)]

    if layout.end and layout.end.is_dated(evidence) != layout.time.is_dated(evidence):
        raise ReadError(
            f"only one of {quote(layout.time.name)} and {quote(layout.end.name)} holds dates; "
            "check `time=` and `end=`, or use `duration=` for a length of time"
        )
    if not layout.is_dated(evidence) and layout.time.parts[0].form == "clock":
        text = "The times are times of day with no date, so all rows are taken to be on one day."
        return None, [Note("warning", "timezone", text)]
    if not layout.is_dated(evidence):
        return noted(None, "The times have no date, so they count from the log's own zero.")
    if options.timezone is not None:
        return options.timezone, []
    offsets = [offset for offset, _ in evidence.facts[OFFSET].most_common() if offset != "none"]
    if not offsets:
        return noted(UTC, "The times have no offset, so they are read as the clock showed them.")
    sign, hours, minutes = int(f"{offsets[0][0]}1"), int(offsets[0][1:3]), int(offsets[0][4:])
    zone = timezone(sign * timedelta(hours=hours, minutes=minutes))
    mixed = f", the commonest of the offsets {listing(sorted(offsets))}" if offsets[1:] else ""
    return noted(zone, f"The clock is {zone}{mixed}; `timezone=` sets the local one.")


def refuse_if_unusable(
    summary: Summary, origins: list[Origin], layout: Layout, survey: Survey
) -> None:
    """Refuse if no row is left, or if most cannot be parsed: the rest would be a biased few."""
    notes = [note for note in summary.ledger.notes(origins) if note.kind == "set_aside"]
    unparsed = sum(n.rows for n in notes if "unreadable" in n.topic or "fields" in n.topic)
    if summary.digest is not None or summary.held >= max(unparsed, 1):
        return
    text = " ".join(note.text for note in notes)
    if not summary.held and any(note.topic == "filtered" for note in notes):
        for condition in layout.conditions:
            values = labels(survey.cells(condition.column)).unique(maintain_order=True)
            text += f" The first rows of {quote(condition.column)} hold {listing(values, most=6)}."
    raise ReadError(
        f"{'most' if summary.held else 'none'} of the rows can{'not' if summary.held else ''} be "
        f"used, reading {listing(layout.roles.values())}. {text} Check `time=`, `end=`, "
        "`duration=`, `count=`, `where=` and `separator=`, or try `kind='arrivals'`"
    )


def _midnights(layout: Layout, survey: Survey) -> list[Note]:
    """Some systems write 0:00:00 for a step that did not happen."""
    notes = []
    for moment in filter(None, [layout.time, layout.end]):
        if layout.meaning is None and not layout.conditions and moment.parts[-1].form == "clock":
            clock = survey.times(moment) % DAY
            if 5 <= np.sum(clock == 0) > clock.size / 20 and np.any(clock % 900 > 0):
                column = moment.columns[-1]
                text = (
                    f"Many times in {quote(column)} are exactly midnight; if that means it did not "
                    f"happen, give `where={quote(column + '>0')}`."
                )
                notes.append(Note("warning", "midnight", text))
    return notes


def _evenness(layout: Layout, survey: Survey) -> list[Note]:
    if layout.meaning or layout.has_stays or survey.options.kind is not None:
        return []
    gaps = np.diff(np.sort(survey.times(layout.time)))
    if gaps.size < 5 or not gaps[0] or np.mean(gaps == np.median(gaps)) < 0.9:
        return []
    text = "The rows are evenly spaced, as intervals are, but no column of counts was found."
    return [Note("warning", "evenly_spaced", text)]
