"""Sheets of a workbook: xlsx, xlsb, xls and ods."""

import zipfile
import zlib
from collections.abc import Sequence
from datetime import timedelta
from typing import Literal

import fastexcel
import numpy as np
import polars as pl

from spectra.reading.cells.kinds import kind_of_column
from spectra.reading.cells.text import is_blank
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.sources.files import File
from spectra.reading.sources.frames import InMemory, decimal_mark
from spectra.reading.sources.header import ROWS_TO_SEARCH, find_header
from spectra.reading.sources.serials import serial_epoch, stopwatch, with_times_as_text
from spectra.reading.sources.table import Batch, Table, Wanted, distinct_names

_EARLY_DATE = r"^(1[0-8]\d\d|19[0-2]\d)-\d\d-\d\d \d"
_LONGEST = timedelta(days=7300)
"""A time of day or a length of time is stored as a date, no further than this from day zero."""


class Sheet(InMemory):
    """The table on a sheet whose cells are all given as text."""

    in_workbook = True

    def __init__(self, cells: pl.DataFrame, name: str, header_row: int | None) -> None:
        filled = np.zeros(len(cells), dtype=bool)
        for column in cells:
            filled |= ~is_blank(column)
        rows = np.flatnonzero(filled)
        top = rows[rows >= (header_row or 1) - 1][:ROWS_TO_SEARCH]
        given = None if header_row is None else min(header_row, 1) - 1
        header = find_header(cells[top].fill_null("").rows(), given)
        self.skipped = int(top[header.body]) if header.body < top.size else len(cells)
        self._filled = filled[self.skipped :]
        body = cells.slice(self.skipped)
        body.columns = distinct_names(header.names or [""] * cells.width)
        super().__init__(body, name)

    def batch(self, piece: int, wanted: Wanted) -> Batch:
        whole = super().batch(piece, wanted)
        filled = self._filled[piece : piece + whole.length]
        lines = np.flatnonzero(filled).astype(np.int32) + 1
        return Batch(whole.cells.filter(filled), whole.length, lines)


def open_workbook(file: File, options: Options) -> Sequence[Table]:
    """Return the sheets asked for, or else the only one that holds a table."""
    try:
        content = file.head()
        book, epoch = fastexcel.read_excel(with_times_as_text(content)), serial_epoch(content)
        asked = [options.sheet] if isinstance(options.sheet, str | int) else options.sheet
        names = [_sheet_name(name, book.sheet_names) for name in asked or book.sheet_names]
        sheets = {name: _load(book, name, file, options, epoch) for name in names}
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error) as error:
        reason = str(error).partition("\n")[0]
        raise ReadError(
            f"{quote(file.name)} is not a workbook that can be read: {reason}"
        ) from None
    if asked or len(sheets) == 1:
        return list(sheets.values())

    merits = {name: _merit(sheet) for name, sheet in sheets.items()}
    best = [name for name in names if merits[name] == max(merits.values())]
    if len(best) > 1 and merits[best[0]]:
        raise ReadError(
            f"{quote(file.name)} has tables on sheets {listing(best)}; choose with `sheet=`"
        )
    finding = f"The table is on sheet {quote(best[0])}."
    sheets[best[0]].notes = (Note("inferred", "sheet", finding, file=file.name),)
    return [sheets[best[0]]]


def _load(
    book: fastexcel.ExcelReader, name: str, file: File, options: Options, epoch: int
) -> Sheet:
    def load(dtypes: Literal["string", "duration"] | None, skip: int = 0) -> pl.DataFrame:
        return book.load_sheet(name, header_row=None, skip_rows=skip, dtypes=dtypes).to_polars()

    cells = load("string").cast(pl.String)
    if any(column.str.contains(_EARLY_DATE).any() for column in cells):
        cells = pl.DataFrame(list(map(_with_stopwatches, cells, load("duration"))))
    label = file.name if len(book.sheet_names) == 1 else f"{file.name}, sheet {name}"
    table = Sheet(cells, label, options.header)
    table.serial_epoch = epoch
    if table.decimal is None:  # 1.234 in a number cell has a decimal point
        table.decimal = decimal_mark(load(None, table.skipped))
    return table


def _sheet_name(name: str | int, names: list[str]) -> str:
    spellings = {str(i): n for i, n in enumerate(names, 1)} | {n.casefold(): n for n in names}
    if (found := spellings.get(str(name).casefold())) is None:
        raise ReadError(f"`sheet={quote(name)}` is not in the workbook, which has {listing(names)}")
    return found


def _merit(sheet: Sheet) -> int:
    """2 for a table with dates, 1 for one with only numbers, 0 for notes."""
    columns = [column for column in sheet.sample if column.count() >= 3]
    kinds = set(map(kind_of_column, columns))
    return 2 if kinds & {"stamp", "date"} else int(bool(kinds - {"text", "blank"}))


def _with_stopwatches(text: pl.Series, elapsed: pl.Series) -> pl.Series:
    """Write dates near day zero as h:mm:ss, unless they are placeholders among real dates."""
    is_short = (elapsed < _LONGEST).fill_null(False)
    lengths = elapsed.filter(is_short)
    # The title of a column of lengths may be a date, but a column of dates has several.
    dates = elapsed.count() - len(lengths)
    if lengths.is_empty() or (dates > 1 and (dates > len(lengths) or lengths.n_unique() == 1)):
        return text
    written = {length: stopwatch(length.total_seconds()) for length in lengths.unique()}
    return text.scatter(is_short.arg_true(), [written[length] for length in lengths])
