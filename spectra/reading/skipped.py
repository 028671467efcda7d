"""Counts of the rows that were set aside or that deserve a second look, by reason."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from spectra.core.types import IntArray
from spectra.reading.notes import Note, NoteKind, counted, quote

LINES_KEPT = 10

_SET_ASIDE = {
    "filtered": "left out by the filter",
    "comment": "passed over as comment",
    "too_many_fields": "set aside for having more fields than the header",
    "wrong_fields": "set aside for having the wrong number of fields",
    "broken_quote": "set aside for a quotation mark that is never closed",
    "broken_json": "set aside for not being a JSON object",
    "repeated_header": "set aside for repeating the header",
    "totals": "set aside for holding totals",
    "missing_time": "set aside for having no time",
    "unreadable_time": "set aside for a time that cannot be read",
    "placeholder_time": "set aside for a date before 1902 or after 2259",
    "missing_end": "set aside for having no end",
    "unreadable_end": "set aside for an end or a duration that cannot be read",
    "negative_stay": "set aside for ending before the start",
    "endless_stay": "set aside for a stay years longer than the rest (`keep_strays=True` keeps it)",
    "missing_count": "set aside for having no count",
    "unreadable_count": "set aside for a count that cannot be read",
    "negative_count": "set aside for a negative count",
    "missing_weight": "set aside for having no weight",
    "unreadable_weight": "set aside for a weight that cannot be read",
    "negative_weight": "set aside for a negative weight",
    "missing_id": "set aside for having no identifier",
    "no_arrival": "set aside for ending a stay that has no beginning in the log",
    "duplicate": "set aside for repeating an interval",
}
_INFERRED = {
    "censored": "with no end, taken as still present when the log stops",
    "next_day": "with an end earlier on the clock than the start, taken to be on the next day",
    "daily_reset": "where the running total restarts at midnight, which hides any arrivals "
    "between a day's last reading and its end",
    "part_of_another": "passed over for being part of another row",
    "before_since": "before `since=`, counted only in the occupancy while still present",
    "after_until": "after `until=`, left out",
}
_WARNINGS = {
    "too_few_fields": "with fewer fields than the header, the last ones taken as empty",
    "disagreement": "where the duration column disagrees with end − start, which was used",
    "dominant": "far larger than the rest",
    "most_of_a_day": "that last over 12 hours if they end on the next day, as is assumed",
    "repeated_hour": "in an hour that the clocks repeat, taken as the first time round unless the "
    "data says otherwise",
    "skipped_hour": "in an hour that the clocks skip, taken as not yet put forward",
    "unreadable_extra": "with an occupancy or a handling time that cannot be used",
    "blank_term": "with a blank among the columns added to the stay, taken as zero",
    "counter_reset": "where the running total falls, taken as a restart from zero",
    "counter_revised": "where the running total falls a little, taken as a correction",
    "off_grid": "between the edges of intervals, moved to the nearest",
    "stray": "far from all the others in time, counted in the totals but left outside the span "
    "(`keep_strays=True` stretches it)",
}
_PHRASES = _INFERRED | _SET_ASIDE | _WARNINGS


class Origin(NamedTuple):
    """A table among those read, whose lines are numbered on from the ``before`` that precede it."""

    name: str | None
    before: int
    noun: Literal["line", "row"]


class _Entry(NamedTuple):
    rows: int
    lines: list[int]
    example: str


@dataclass
class SkippedRows:
    """For each topic: the number of rows, their first few lines, and an example."""

    entries: dict[str, _Entry] = field(default_factory=dict)

    def add(self, topic: str, lines: IntArray | list[int], example: str = "") -> None:
        """Enter the rows on some lines. ``example`` is about the first of them."""
        if len(lines):
            self._enter(topic, _Entry(len(lines), np.unique(lines)[:LINES_KEPT].tolist(), example))

    def add_some(self, topic: str, rows: int, lines: IntArray, example: str = "") -> None:
        """Enter rows of which only some lines are known."""
        self._enter(topic, _Entry(rows, np.unique(lines)[:LINES_KEPT].tolist(), example))

    def rows(self, *topics: str) -> int:
        return sum(self.entries[topic].rows for topic in topics if topic in self.entries)

    def absorb(self, other: "SkippedRows", shift: int) -> None:
        for topic, entry in other.entries.items():
            self._enter(topic, entry._replace(lines=[line + shift for line in entry.lines]))

    def notes(self, origins: list[Origin]) -> list[Note]:
        topics = [topic for topic in _PHRASES if topic in self.entries]
        return [_note(topic, self.entries[topic], origins) for topic in topics]

    def _enter(self, topic: str, entry: _Entry) -> None:
        if old := self.entries.get(topic):
            lines = sorted({*old.lines, *entry.lines})[:LINES_KEPT]
            entry = _Entry(old.rows + entry.rows, lines, old.example or entry.example)
        self.entries[topic] = entry


def locate(lines: list[int], origins: list[Origin]) -> tuple[Origin, tuple[int, ...]]:
    """Return the table that holds the first of some lines, and its own numbers for those in it."""
    bounds = [origin.before for origin in origins]
    tables = [max(bisect_left(bounds, line) - 1, 0) for line in lines]
    origin = origins[tables[0] if tables else 0]
    return origin, tuple(line - origin.before for line in lines[: tables.count(*tables[:1] or [0])])


def describe(lines: list[int], origins: list[Origin], rows: int = 0) -> str:
    """Write "lines 3, 8, …", with the name of their file if there are several."""
    origin, own = locate(lines, origins)
    numbers = ", ".join(map(str, own[:5])) + (", …" if rows > len(own[:5]) else "")
    where = f" of {quote(origin.name)}" if len(origins) > 1 and origin.name else ""
    return f"{origin.noun}{'s' if max(rows, len(own)) > 1 else ''} {numbers}{where}"


def _note(topic: str, entry: _Entry, origins: list[Origin]) -> Note:
    origin, lines = locate(entry.lines, origins)
    text = f"{counted(entry.rows, 'row')} {_PHRASES[topic]}"
    if lines and topic not in ("filtered", *_INFERRED):
        text += f": {describe(entry.lines, origins, entry.rows)}"
    if entry.example:
        text += f" ({entry.example})"
    kind: NoteKind = "warning" if topic in _WARNINGS else "inferred"
    kind = "set_aside" if topic in _SET_ASIDE else kind
    return Note(kind, topic, f"{text}.", entry.rows, lines, origin.name)
