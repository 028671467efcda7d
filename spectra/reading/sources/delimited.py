"""Text with a row on each line: CSV, TSV and logs with blanks between their fields."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import polars as pl

from spectra.reading.cells.numbers import usual_decimal_mark
from spectra.reading.notes import Note, ReadError, counted, quote
from spectra.reading.options import Options
from spectra.reading.sources.dialect import Record, find_dialect
from spectra.reading.sources.header import ROWS_TO_SEARCH, Header, find_header
from spectra.reading.sources.table import SAMPLE_ROWS, Batch, Table, Wanted, distinct_names
from spectra.reading.sources.text import Text, split_lines
from spectra.reading.summaries.ledger import Ledger, Origin

SCAN_AFTER = 1 << 24
"""The size of file from which the compiled scanner repays the time it takes to load."""


class Delimited(Table):
    """Each block goes to the fastest of three splitters that is sure to get it right.

    `Scanner` takes plain ISO stamps and numbers, Polars takes rows that are all well formed, and
    Python takes the rest line by line.
    """

    noun = "line"
    _is_prose = False
    _scan: Callable[[bytearray], Batch | None] | None = None

    def __init__(self, text: Text, options: Options) -> None:
        self.name, self._text = text.file.name, text
        lines = text.head()
        self._dialect = find_dialect(lines, options.separator)
        self.notes = text.notes
        self._header = self._read_header(lines, options.header)
        self._names = distinct_names(self._header)
        body = lines[self.skipped : self.skipped + SAMPLE_ROWS]
        first = self._split_by_line(body, tuple(self._names))
        self.sample, self._faults = first.cells, first.ledger
        by_custom = None if self._dialect.separator == ";" else "."
        self.decimal = usual_decimal_mark(self.sample, by_custom, self._dialect.separator == ",")
        self._is_large = text.file.path.stat().st_size >= SCAN_AFTER

    def pieces(self, wanted: Wanted) -> Iterator[tuple[bytearray, float]]:
        dialect = self._dialect
        if wanted.plain and self._is_large and not dialect.cell and dialect.separator.isascii():
            from spectra.reading.sources.scanner import Scanner

            self._scan = Scanner(dialect.separator, self._names, wanted.plain).scan
        yield from self._text.blocks(skip=self.skipped)

    def batch(self, piece: bytearray, wanted: Wanted) -> Batch:
        if self._scan and wanted.plain and (batch := self._scan(piece)):
            self._text.recycle(piece)
            return batch
        text = self._text.decode(piece)
        regular = self._split_regular(text, wanted.columns)
        return regular or self._split_by_line(split_lines(text), wanted.columns)

    def why_empty(self) -> str:
        faults = self._faults.notes([Origin(self.name, -self.skipped, "line")])
        if not (reasons := " ".join(note.text for note in faults if note.topic != "comment")):
            return super().why_empty()
        remedy = "See `separator=` and `header=`"
        return f"no row of {quote(self.name)} fits its header. {reasons} {remedy}"

    def _read_header(self, lines: list[str], given: int | None) -> list[str]:
        """Return a name, perhaps empty, for each column, and note where the rows begin."""
        records = (r for r in self._dialect.records(lines) if r.cells and not _is_blank(r.cells))
        top = list(islice(records, (given or 0) + ROWS_TO_SEARCH))
        if given:
            if given > len(lines):
                raise ReadError(f"`header={given}` is below the {len(lines):,} lines searched")
            named = Record(given - 1, given, self._dialect.split(lines[given - 1].lstrip("#")))
            top = [named, *(record for record in top if record.first >= given)]
        rows = [record.cells or [] for record in top]
        header = find_header(rows, None if given is None else min(given, 1) - 1)
        if header.names is None:
            self.skipped = top[header.body].first if top else len(lines)
            # A log of messages has any number of words after its time.
            self._is_prose = sum(len(row) == header.width for row in rows) < 0.8 * len(rows)
            commented = None if given == 0 else self._commented_names(lines[: self.skipped], header)
            return self._noted(commented or [""] * header.width, header.body, bool(commented))
        self.skipped = top[header.body - 1].stop
        names = header.names
        if header.width == len(names) + 1 and _has_row_names(rows[header.body :]):
            names = ["", *names]
        return self._noted(names, header.body - 1, True)

    def _noted(self, names: list[str], above: int, has_header: bool) -> list[str]:
        if above:
            text = f"The rows begin on line {self.skipped + 1}, below {counted(above, 'line')} of "
            self.notes += (Note("inferred", "header", text + "titles or units.", file=self.name),)
        if not has_header:
            text = "There is no header, so the columns are numbered from 1."
            self.notes += (Note("inferred", "header", text, file=self.name),)
        return names

    def _commented_names(self, above: list[str], header: Header) -> list[str] | None:
        """The names in a comment such as "# time size" or "#Fields: time size"."""
        for line in reversed(above):
            bare = re.sub(r"^\s*(?:[#%;]+|//) *(?:(?:fields|columns):? *)?", "", line, flags=re.I)
            cells = self._dialect.split(bare)
            if bare != line and len(cells) == header.width and re.search(r"[^\W\d]", bare):
                return cells
        return None

    def _split_regular(self, text: str, columns: tuple[str, ...]) -> Batch | None:
        if self._dialect.cell or not self._dialect.separator.isascii() or len(self._names) > 500:
            return None
        mark = f"\\x{ord(self._dialect.separator):02x}"
        cell = rf'(?:[^"\n{mark}]*|"(?:[^"\n]|"")*")'
        row = rf"{cell}(?:{mark}{cell}){{{len(self._names) - 1}}}\n"
        odd = "|".join([rf'(?:[ \t"]|{mark})*\n', *(f" *{c}" for c in self._dialect.comments)])
        block = pl.Series([text])
        if (
            not block.str.contains(rf"\A(?:{row})*\z")[0]
            or block.str.contains(f"(?m)^(?:{odd})")[0]
        ):
            return None
        positions = sorted(map(self._names.index, columns))
        cells = pl.read_csv(
            text.encode(),
            has_header=False,
            separator=self._dialect.separator,
            columns=positions,
            infer_schema=False,
        )
        cells.columns = [self._names[position] for position in positions]
        return Batch(cells, len(cells))

    def _split_by_line(self, lines: list[str], columns: tuple[str, ...]) -> Batch:
        width, rows, numbers = len(self._names), [], []
        faults: dict[str, list[int]] = {}
        covered = np.zeros(len(lines), dtype=bool)
        for first, stop, cells in self._dialect.records(lines, width):
            covered[first:stop] = True
            if cells is not None and _is_blank(cells):
                continue
            if fault := self._fault(cells):
                faults.setdefault(fault, []).append(first + 1)
            if cells is not None and fault in (None, "too_few_fields"):
                rows.append(cells + [""] * (width - len(cells)))
                numbers.append(first + 1)
        ledger = Ledger()
        ledger.add("comment", np.flatnonzero(~covered) + 1)
        for fault, at in faults.items():
            ledger.add(fault, at)
        positions = {name: self._names.index(name) for name in columns}
        frame = pl.DataFrame(
            [pl.Series(name, [row[i] for row in rows], pl.String) for name, i in positions.items()]
        )
        return Batch(frame, len(lines), np.array(numbers, dtype=np.int32), ledger)

    def _fault(self, cells: list[str] | None) -> str | None:
        if cells is None:
            return "broken_quote"
        if len(cells) == len(self._names):
            return "repeated_header" if cells == self._header else None
        if self._dialect.cell:
            return None if self._is_prose else "wrong_fields"
        if len(cells) > len(self._names):
            return None if _is_blank(cells[len(self._names) :]) else "too_many_fields"
        return None if _is_blank(self._header[len(cells) :]) else "too_few_fields"


def _is_blank(cells: list[str]) -> bool:
    return not any(map(str.strip, cells))


def _has_row_names(rows: list[list[str]]) -> bool:
    """R writes a row number before each row, and no name for that column."""
    return all(cells[0].isdecimal() for cells in rows) and any(cells[-1].strip() for cells in rows)
