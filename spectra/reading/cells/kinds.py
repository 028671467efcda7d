"""What kind of thing a cell or a column holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from math import isnan
from typing import Literal, TypeAlias

import polars as pl

from spectra.reading.cells.lengths import STOPWATCH, parse_worded
from spectra.reading.cells.numbers import WITH_COMMA, WITH_POINT
from spectra.reading.cells.stamps import is_stamp
from spectra.reading.cells.text import BLANKS, is_plain

CellKind: TypeAlias = Literal["stamp", "date", "clock", "length", "number", "text", "blank"]

SUBTOTAL = r"^.*\b(?:total|summe|ergebnis|totale|totaal)$"
_NUMBER = re.compile(f"{WITH_POINT}|{WITH_COMMA}")
_CELLS_TO_JUDGE = 60


@lru_cache(maxsize=1 << 12)
def kind_of_cell(cell: str) -> CellKind:
    text = unicodedata.normalize("NFKC", cell[:100]).strip(" \t\r\n'\"").lower()
    if text in BLANKS:
        return "blank"
    if _NUMBER.fullmatch(text):
        return "number"
    if not re.search(r"\d", text):
        return "text"
    has_date, has_clock = is_stamp(text)
    if has_date:
        return "stamp" if has_clock else "date"
    if has_clock:
        return "clock"
    return "length" if re.match(STOPWATCH, text) or not isnan(parse_worded(text)) else "text"


def commonest_kind(kinds: Iterable[CellKind]) -> CellKind:
    """Return the kind of a column of cells. Dates among stamps are stamps at midnight."""
    tally = Counter(kind for kind in kinds if kind != "blank")
    if tally["stamp"]:
        tally["stamp"] += tally.pop("date", 0)
    if tally["length"]:
        tally["length"] += tally.pop("clock", 0)
    # A header or a remark among few rows should not outvote them.
    return max(tally, key=lambda kind: (tally[kind], kind != "text"), default="blank")


def kind_of_column(cells: pl.Series) -> CellKind:
    if not is_plain(cells):
        return "text"
    if cells.dtype == pl.Duration:
        return "length"
    if cells.dtype.is_numeric():
        return "number"
    cells = cells.drop_nulls()
    cells = cells.filter(cells != "") if cells.dtype == pl.String else cells
    kind = _kind_of_some(cells)
    if kind == "text" and cells.dtype == pl.String:
        # A pivot table may have a subtotal for every date that it writes.
        rest = cells.filter(~cells.str.contains(f"(?i){SUBTOTAL}"))
        return "date" if len(rest) < len(cells) and _kind_of_some(rest) == "date" else kind
    return kind


def _kind_of_some(cells: pl.Series) -> CellKind:
    some = cells.gather_every(len(cells) // _CELLS_TO_JUDGE + 1).cast(pl.String)
    return commonest_kind(map(kind_of_cell, some))
