"""Text with a row on each line: CSV, TSV and logs with blanks between their fields."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import polars as pl

from spectra.reading.cells.numbers import usual_decimal_mark
from spectra.reading.cells.text import matches
from spectra.reading.notes import Note, ReadError, counted, quote
from spectra.reading.options import Options
from spectra.reading.skipped import Origin, SkippedRows
from spectra.reading.sources.dialect import Record, find_dialect
from spectra.reading.sources.header import ROWS_TO_SEARCH, Header, find_header
from spectra.reading.sources.scanner import Scanner
from spectra.reading.sources.splitter import Splitter, is_blank
from spectra.reading.sources.table import SAMPLE_ROWS, Batch, Table, Wanted, distinct_names
from spectra.reading.sources.text import Text, split_lines

_PLAIN = {"stamp": r"\d{4}-\d\d-\d\d[ T]\d\d:[-+:.\dZ]+|", "number": r"[\d.]*"}
_MISSHAPEN = "too_few_fields", "too_many_fields", "broken_quote"
SCAN_AFTER = 1 << 20
"""The least size of a file for which the compiled scanner is considered."""


class Delimited(Table):
    """Rows go to the fastest of three splitters that is sure to get them right.

    `Scanner` takes blocks of plain ISO stamps and numbers, Polars takes the lines that are well
    formed, and Python takes the rest one by one.
    """

    noun = "line"
    _is_ragged = False
    _scanner: Scanner | None = None

    def __init__(self, text: Text, options: Options) -> None:
        self.name, self._text = text.file.name, text
        lines = text.head()
        self._dialect = find_dialect(lines, options.separator)
        self.notes = text.notes
        self._header = self._read_header(lines, options.header)
        self._names = distinct_names(self._header)
        self._splitter = Splitter(self._dialect, self._header, self._names, self._is_ragged)
        self.sample, self._faults = self._take_sample()
        by_custom = None if self._dialect.separator == ";" else "."
        self.decimal = usual_decimal_mark(self.sample, by_custom, self._dialect.separator == ",")

    def pieces(self, wanted: Wanted) -> Iterator[tuple[bytearray, float]]:
        dialect = self._dialect
        plain = {name: form for name, form in wanted.plain.items() if self._is_plain(name, form)}
        size = self._text.file.path.stat().st_size
        fits = plain and size >= SCAN_AFTER and not dialect.cell and dialect.separator.isascii()
        is_used = fits and Scanner.pays_for(size)
        self._scanner = Scanner(dialect.separator, self._names, plain) if is_used else None
        yield from self._text.blocks(skip=self.skipped)

    def batch(self, piece: bytearray, wanted: Wanted) -> Batch:
        if not (self._scanner and (batch := self._scanner.scan(piece))):
            return self._splitter.split(split_lines(self._text.decode(piece)), wanted.columns)
        if others := [name for name in wanted.columns if name not in self._scanner.columns]:
            cells = self._splitter.split_regular(self._text.decode(piece), others)
            batch.cells = pl.DataFrame([*batch.cells, *cells])
        self._text.recycle(piece)
        return batch

    def why_empty(self) -> str:
        faults = self._faults.notes([Origin(self.name, -self.skipped, "line")])
        if not (reasons := " ".join(note.text for note in faults if note.topic != "comment")):
            return super().why_empty()
        remedy = "See `separator=` and `header=`"
        return f"no row of {quote(self.name)} fits its header. {reasons} {remedy}"

    def _take_sample(self) -> tuple[pl.DataFrame, SkippedRows]:
        """The sample, and the lines at the top that are not rows."""
        first, *runs = self._text.runs(self.skipped)
        top = self._splitter.split(first, self._names)
        cells = top.cells.head(3 * SAMPLE_ROWS)  # a stray quotation mark draws the first run out
        if runs:
            rest = self._splitter.split(list(chain(*runs)), self._names)
            usual, later = (b.skipped_rows.rows(*_MISSHAPEN) / b.length for b in (top, rest))
            if later <= 2 * usual + 0.02:  # or else a run began inside a cell of many lines
                cells = pl.concat([cells, rest.cells])
        return cells, top.skipped_rows

    def _is_plain(self, name: str, form: str) -> bool:
        """Say whether the first rows give the scanner a fair chance with a column."""
        return bool(matches(self.sample[name].head(20).fill_null(""), _PLAIN[form]).all())

    def _read_header(self, lines: list[str], given: int | None) -> list[str]:
        """Return a name, perhaps empty, for each column, and note where the rows begin."""
        records = (r for r in self._dialect.records(lines) if r.cells and not is_blank(r.cells))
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
            header = self._with_ragged_rows(header, lines[self.skipped :][:SAMPLE_ROWS])
            commented = None if given == 0 else self._commented_names(lines[: self.skipped], header)
            return self._noted(commented or [""] * header.width, header.body, bool(commented))
        self.skipped = top[header.body - 1].stop
        names = header.names
        if header.width == len(names) + 1 and _has_row_names(rows[header.body :]):
            names = ["", *names]
        return self._noted(names, header.body - 1, True)

    def _with_ragged_rows(self, header: Header, lines: list[str]) -> Header:
        """Each kind of event in a log has its own fields, and a message any number of words."""
        rows = (record.cells for record in self._dialect.records(lines))
        widths = [len(cells) for cells in rows if cells and not is_blank(cells)]
        odd = sum(width != header.width for width in widths)
        if self._dialect.cell:
            self._is_ragged = odd > 0.2 * len(widths)
            return header
        self._is_ragged = odd > max(0.02 * len(widths), 2)
        return header._replace(width=max(widths)) if self._is_ragged else header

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
            if len(cells) == header.width + 1:
                # A date and the time after it are split as one cell.
                cells = self._dialect.split(re.sub(r"(?i)\b(date) +(time)\b", r"\1-\2", bare))
            if bare != line and len(cells) == header.width and re.search(r"[^\W\d]", bare):
                return cells
        return None


def _has_row_names(rows: list[list[str]]) -> bool:
    """R writes a row number before each row, and no name for that column."""
    return all(cells[0].isdecimal() for cells in rows) and any(cells[-1].strip() for cells in rows)
