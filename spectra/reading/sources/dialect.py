"""How the lines of a text file split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

from spectra.reading.cells.kinds import kind_of_cell
from spectra.reading.notes import ReadError, quote
from spectra.reading.sources.text import MAX_LINE

_ROWS_SCORED = 120
_NO_SEPARATOR = "\x1f"
_WORD = r'"[^"]*"|\[[^\]]*\]|\S+'
_STAMP = (
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} +\d\d?:\d\d\S*"
    r"(?: [AaPp][Mm]\b)?(?: (?:[-+]\d\d:?[03]0|UTC)\b)?"
)
_SPREADSHEET_ERRORS = "#DIV/0", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"
_BLANK_SEPARATED = (f"{_STAMP}|{_WORD}", _WORD, r"\S+(?: \S+)*")
"""Cells between blanks: with a date and time as one, as two, or with two blanks between cells."""


class Record(NamedTuple):
    """The cells on the lines from ``first`` up to ``stop``; None if their quotes do not close."""

    first: int
    stop: int
    cells: list[str] | None


@dataclass(frozen=True)
class Dialect:
    """Cells lie between separators; or, if there is a ``cell`` pattern, they are its matches.

    In a table of fixed widths, they lie in the ``spans`` that a rule of dashes marks.
    """

    separator: str
    cell: str | None = None
    comments: tuple[str, ...] = ()
    spans: tuple[tuple[int, int], ...] = ()

    def is_comment(self, line: str) -> bool:
        return line.lstrip().startswith(self.comments) and not line.startswith(_SPREADSHEET_ERRORS)

    def split(self, line: str) -> list[str]:
        return next(replace(self, comments=()).records([line]), Record(0, 1, [])).cells or []

    def records(
        self, lines: list[str], width: int | None = None, indices: Iterable[int] | None = None
    ) -> Iterator[Record]:
        """Split all lines, or some, but not comments. A bad quote never swallows the next rows."""
        stop = 0
        for index in range(len(lines)) if indices is None else indices:
            line = lines[index]
            if index < stop or self.is_comment(line):
                continue
            if self.spans:
                yield Record(index, index + 1, [line[a:b].strip() for a, b in self.spans])
            elif self.cell is not None:
                cells = [cell.strip('"') for cell in re.findall(self.cell, line)]
                yield Record(index, index + 1, cells)
            elif '"' not in line:
                yield Record(index, index + 1, line.split(self.separator))
            else:
                yield (record := self._quoted(lines, index, width))
                stop = record.stop

    def _quoted(self, lines: list[str], index: int, width: int | None) -> Record:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        for strict in True, False:
            following = (lines[i] + "\n" for i in range(index, len(lines) if strict else index + 1))
            reader = csv.reader(
                following, delimiter=self.separator, skipinitialspace=True, strict=strict
            )
            try:
                cells = next(reader)
            except csv.Error:
                continue
            stop = index + reader.line_num
            fits = stop == index + 1 or (
                width in (None, len(cells)) and not self._are_rows(lines[index:stop], cells)
            )
            if fits and (strict or not cells[-1].endswith("\n")):
                return Record(index, stop, cells)
        return Record(index, index + 1, None)

    def _are_rows(self, lines: list[str], cells: list[str]) -> bool:
        """Whether the lines in a quoted cell are rows like its own, between two stray quotes."""
        kinds = {i: kind_of_cell(cell) for i, cell in enumerate(cells)}
        kinds = {i: kind for i, kind in kinds.items() if kind not in ("text", "blank")}
        rows = [line.split(self.separator) for line in lines[:: len(lines) // 20 + 1]]
        alike = [
            len(row) == len(cells) and any(kind_of_cell(row[i]) == kinds[i] for i in kinds)
            for row in rows
        ]
        return sum(alike) > 0.8 * len(rows)


def find_dialect(lines: list[str], separator: str | None) -> Dialect:
    """Choose the way of splitting that makes the most of the text into times and numbers."""
    if separator is None and lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        separator = declared[1]
    separator = {"\\t": "\t", "tab": "\t"}.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ReadError(f"`separator={quote(separator)}` must be one character, such as ';'")

    for rule in lines[1:20] if separator in (None, " ") else ():
        if re.fullmatch(r"-{2,}( +-{2,})+\s*", rule):
            starts = [match.start() for match in re.finditer("-+", rule)]
            return Dialect(" ", _WORD, ("--",), tuple(pairwise([*starts, MAX_LINE])))
    comments = _comment_marks(lines, ("#", "//", "%", "```"))
    blank_comments = comments + _comment_marks(lines, (";",))
    # The weights break ties: a stamp has a blank in it, and a whole line can look like one cell.
    weights = {Dialect(" ", cell, blank_comments): 0.8 for cell in _BLANK_SEPARATED}
    if separator is None:
        marks = [mark for mark in "\t;,|" if any(mark in line for line in lines[:200])]
        marked = [Dialect(mark, None, comments) for mark in marks]
        weights = dict.fromkeys(marked, 1.0) | weights
        weights[Dialect(_NO_SEPARATOR, None, comments)] = 0.75
        # Text pasted into a cell must not outvote the rows around it.
        weights = {each: 1.0 for each in marked if _has_long_cell(each, lines)} or weights
    elif separator != " ":
        return Dialect(separator, None, comments)
    return max(weights, key=lambda dialect: weights[dialect] * _score(dialect, lines))


def _has_long_cell(dialect: Dialect, lines: list[str]) -> bool:
    records = islice(dialect.records(lines), _ROWS_SCORED)
    return any(stop - first > 5 and len(cells or []) > 1 for first, stop, cells in records)


def _comment_marks(lines: list[str], marks: tuple[str, ...]) -> tuple[str, ...]:
    """Leave out a mark that begins every row, as it does in ticket numbers."""
    body = [line.lstrip() for line in lines[1:][-200:] if line.strip()]

    def begins_rows(mark: str) -> bool:
        marked = [bool(re.match(rf"{mark}\w", line)) for line in body]
        return bool(marked) and marked[-1] and sum(marked) > 0.8 * len(marked)

    return tuple(mark for mark in marks if not begins_rows(mark))


def _score(dialect: Dialect, lines: list[str]) -> float:
    records = islice(dialect.records(lines), _ROWS_SCORED)
    rows = [record.cells for record in records if record.cells and any(record.cells)]
    typed: Counter[int] = Counter()
    for cells in (body := rows[-20:]):
        typed[len(cells)] += _typed_characters(cells)
    if not typed.total():
        return 1e-9 * max(map(len, body), default=0) * (dialect.cell is None)
    width, characters = typed.most_common(1)[0]
    if dialect.cell is None:
        # Rows may leave off their last cells, but one cell is no sign of a separator.
        characters = typed.total() - typed[1] if width > 1 else characters
    score = characters / sum(len(cell.strip()) + 1 for cells in body for cell in cells)

    above = rows[: next(i for i, cells in enumerate(rows) if len(cells) == width) + 1]
    lacks_header = len(above) > 1 and _typed_characters(above[-1]) > 0
    if dialect.cell is None and width > 1:
        lacks_header &= all(len(cells) == 1 for cells in above[:-1])
    return score * (0.6 if lacks_header else 1)


def _typed_characters(cells: list[str]) -> int:
    return sum(
        len(cell.strip()) + 1 for cell in cells if kind_of_cell(cell) not in ("text", "blank")
    )
