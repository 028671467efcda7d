"""Sheets of a workbook."""

import re
from collections.abc import Sequence
from datetime import datetime

import fastexcel
import numpy as np
import polars as pl

from spectra.reading.cells.kinds import kind_of_column
from spectra.reading.cells.numbers import usual_decimal_mark
from spectra.reading.cells.text import is_blank
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.sources.files import File
from spectra.reading.sources.frames import InMemory
from spectra.reading.sources.header import ROWS_TO_SEARCH, find_header
from spectra.reading.sources.table import Batch, Table, Wanted, distinct_names

_DAY_ZERO = r"^(1899-12-3[01]|1900-\d\d-\d\d|1904-0[1-6]-\d\d) \d\d:.*"
"""A time of day or a length of time is stored as a date near the workbook's first day."""


class Sheet(InMemory):
    in_workbook = True

    def __init__(self, cells: pl.DataFrame, name: str, header_row: int | None) -> None:
        cells = pl.DataFrame([_with_stopwatches(column) for column in cells])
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
        book = fastexcel.read_excel(file.head())
        asked = [options.sheet] if isinstance(options.sheet, str | int) else options.sheet
        names = [_sheet_name(name, book.sheet_names) for name in asked or book.sheet_names]
        sheets = {name: _load(book, name, file, options) for name in names}
    except fastexcel.FastExcelError as error:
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


def _load(book: fastexcel.ExcelReader, name: str, file: File, options: Options) -> Sheet:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    label = file.name if len(book.sheet_names) == 1 else f"{file.name}, sheet {name}"
    table = Sheet(sheet.to_polars(), label, options.header)
    if table.decimal is None:
        # 1.234 in a number cell has a decimal point. Only text can have a thousands mark.
        typed = book.load_sheet(name, header_row=None, skip_rows=table.skipped).to_polars()
        table.decimal = usual_decimal_mark(typed.select(pl.col(pl.String)), ".", is_firm=False)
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


def _with_stopwatches(column: pl.Series) -> pl.Series:
    column = column.cast(pl.String)
    early = column.filter(column.str.contains(_DAY_ZERO)).unique()
    # Midnight on the first of January is more likely a placeholder among real dates.
    if not len(early) or column.str.contains(r"^(19[1-9]|2\d\d)\d-\d\d-\d\d \d").any():
        return column
    return column.replace(early, [_stopwatch(text) for text in early])


def _stopwatch(text: str) -> str:
    moment = datetime.fromisoformat(text)
    zero = datetime(1904, 1, 1) if moment.year == 1904 else datetime(1899, 12, 31)
    # Spreadsheets count a 29 February in 1900.
    days = max((moment - zero).days, 0) + (moment.year == 1900 and moment.month > 2)
    return re.sub(r"^.* \d\d", str(24 * days + moment.hour), text)
