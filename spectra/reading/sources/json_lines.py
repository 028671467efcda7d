"""JSON: an object on each line, or one document that holds a list of them."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from spectra.reading.notes import ReadError, quote
from spectra.reading.sources.frames import InMemory
from spectra.reading.sources.prometheus import RangeQuery
from spectra.reading.sources.table import SAMPLE_ROWS, Batch, Table, Wanted, distinct_names
from spectra.reading.sources.text import Text, split_lines
from spectra.reading.summaries.ledger import Ledger

Path = tuple[str, ...]


class JsonLines(Table):
    """The fields of nested objects are named with dots, as in "request.start"."""

    noun = "line"

    def __init__(self, text: Text) -> None:
        self.name, self.notes, self._text = text.file.name, text.notes, text
        rows = [dict(_flatten(row)) for row in map(_parse, text.head()[:SAMPLE_ROWS]) if row]
        paths = list(dict.fromkeys(path for row in rows for path in row))
        self._paths = dict(zip(distinct_names(map(".".join, paths)), paths, strict=True))
        self.sample = _frame(rows, self._paths)

    def pieces(self, wanted: Wanted) -> Iterator[tuple[bytearray, float]]:
        return self._text.blocks()

    def batch(self, piece: bytearray, wanted: Wanted) -> Batch:
        lines = split_lines(self._text.decode(piece))
        parsed = [_parse(line) for line in lines]
        ledger = Ledger()
        broken = [i for i, row in enumerate(parsed) if row is None and lines[i].strip()]
        ledger.add("broken_json", [i + 1 for i in broken])
        numbers = np.flatnonzero([row is not None for row in parsed]).astype(np.int32) + 1
        rows = [row for row in parsed if row is not None]
        cells = [
            pl.Series(name, [_cell(row, self._paths[name]) for row in rows], pl.String)
            for name in wanted.columns
        ]
        return Batch(pl.DataFrame(cells), len(lines), numbers, ledger)


def open_json(text: Text) -> Table:
    if (
        sum(_parse(line) is not None for line in text.start.splitlines()[:20] if line[:1] == "{")
        > 1
    ):
        return JsonLines(text)
    try:
        document = _DECODER.decode(text.whole())
    except (ValueError, RecursionError) as error:
        if re.match(r"\s*\{.*\}\r?\n", text.start):
            return JsonLines(text)
        raise ReadError(f"{quote(text.file.name)} is not valid JSON: {error}") from None
    if RangeQuery.matches(document):
        return RangeQuery(document, text.file.name)
    rows = [dict(_flatten(row)) for row in _records(document)]
    paths = list(dict.fromkeys(path for row in rows for path in row))
    names = dict(zip(distinct_names(map(".".join, paths)), paths, strict=True))
    table = InMemory(_frame(rows, names), text.file.name)
    table.decimal = "."
    return table


# Numbers stay as they were written, to be parsed like any other cell.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def _parse(line: str) -> dict[str, Any] | None:
    try:
        row = _DECODER.decode(line)
    except (ValueError, RecursionError):
        return None
    return row if isinstance(row, dict) else None


def _records(document: Any) -> list[dict[str, Any]]:
    """The rows of a document: its longest list of objects, its columns zipped, or itself."""
    lists = [document] if isinstance(document, list) else list(document.values())
    tables = [
        items
        for items in lists
        if isinstance(items, list) and items and all(isinstance(item, dict) for item in items)
    ]
    if tables or isinstance(document, list):
        return max(tables, key=len, default=[])
    columns = [list(items.values()) if isinstance(items, dict) else items for items in lists]
    if all(isinstance(items, list) and len(items) == len(columns[0]) for items in columns):
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return [document]


def _flatten(row: dict[str, Any], above: Path = ()) -> Iterator[tuple[Path, str | None]]:
    for key, value in row.items():
        if isinstance(value, dict) and len(above) < 8:
            yield from _flatten(value, (*above, key))
        elif not isinstance(value, list):
            yield (*above, key), _text(value)


def _cell(row: Any, path: Path) -> str | None:
    for key in path:
        row = row.get(key) if isinstance(row, dict) else None
    return _text(row)


def _text(value: object) -> str | None:
    if isinstance(value, str):
        # JSON can spell half of a character, which UTF-8 cannot.
        return value if value.isascii() else value.encode(errors="replace").decode()
    return None if value is None else json.dumps(value)


def _frame(rows: list[dict[Path, str | None]], paths: dict[str, Path]) -> pl.DataFrame:
    return pl.DataFrame(
        [
            pl.Series(name, [row.get(path) for row in rows], pl.String)
            for name, path in paths.items()
        ]
    )
