"""Say what was taken from a table, and refuse a reading that left nothing to use."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

from spectra.core.units import DAY, HOUR, SECONDS_PER_UNIT, format_duration
from spectra.reading.cells.evidence import OFFSET, Evidence
from spectra.reading.cells.periods import Periods
from spectra.reading.cells.text import is_blank, labels, matches, tidy
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.stay import Term
from spectra.reading.columns.survey import Survey
from spectra.reading.hints import find_hints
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
    row = row if layout.time.parts else "a series"
    notes = [Note("inferred", "columns", f"Each row is {row}{f', with {taken}' if taken else ''}.")]
    if "duration" in roles and layout.duration and options.duration_unit is None:
        notes += [note for term in layout.duration.terms for note in _unit_in_name(term, survey)]
    notes += layout.notes
    if layout.meaning and layout.meaning.stamps_close:
        notes.append(Note("inferred", "stamps_close", "Each time is the end of its interval."))
    notes += [_numbering(part.column, part.periods) for part in layout.time.parts if part.periods]
    return notes + find_hints(layout, survey)


def _numbering(column: str, periods: Periods) -> Note:
    first, last, length = periods.first, periods.last, DAY / periods.size
    text = (
        f"{quote(column)} runs from {first} to {last}, so it numbers the day's intervals of "
        f"{format_duration(length)}, and number {first} begins at midnight."
    )
    return Note("inferred", "periods", text)


def _unit_in_name(term: Term, survey: Survey) -> list[Note]:
    """A unit bears only on bare numbers, and on a stay such as 12:34."""
    cells = survey.cells(term.column)
    if term.unit is None or cells.dtype.is_temporal():
        return []
    if survey.numbers(term.column).size:
        text = f"Numbers in {quote(term.column)} are in {term.unit}"
    elif matches(tidy(cells), r"\d+:\d\d").any():
        fields = (
            "hours and minutes" if SECONDS_PER_UNIT[term.unit] >= HOUR else "minutes and seconds"
        )
        text = f"Stays with one colon in {quote(term.column)} are {fields}"
    else:
        return []
    return [Note("inferred", "duration_unit", f"{text}, as its name says.")]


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
    if not layout.is_dated(evidence) and layout.time.first_form in ("clock", None):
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
    """Refuse if no row is left, or most are timeless or unparsed: the rest would be biased."""
    notes = [note for note in summary.ledger.notes(origins) if note.kind == "set_aside"]
    unparsed = sum(n.rows for n in notes if re.search("unreadable|fields|missing_time", n.topic))
    if summary.digest is not None or summary.held >= max(unparsed, 1):
        return
    text = " ".join(note.text for note in notes)
    if not summary.held and any(note.topic == "filtered" for note in notes):
        for condition in layout.conditions:
            values = labels(survey.cells(condition.column)).unique(maintain_order=True)
            text += f" The first rows of {quote(condition.column)} hold {listing(values, most=6)}."
    blanks = [name for name in layout.time.columns if is_blank(survey.cells(name)).any()]
    if blanks and summary.ledger.rows("missing_time") > summary.held:
        text += (
            f" If a blank in {quote(blanks[0])} stands for the value above it, fill it in; if "
            f"those rows do not count, give `where={quote(blanks[0] + '!=')}`."
        )
    raise ReadError(
        f"{'most' if summary.held else 'none'} of the rows can{'not' if summary.held else ''} be "
        f"used, reading {listing(layout.roles.values())}. {text} Check `time=`, `end=`, "
        "`duration=`, `count=`, `where=` and `separator=`, or try `kind='arrivals'`"
    )
