"""JSON: an object on each line, or a document that holds lists of them."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.skipped import Origin, SkippedRows
from spectra.reading.sources.frames import InMemory
from spectra.reading.sources.prometheus import RangeQuery
from spectra.reading.sources.records import (
    Path,
    Record,
    as_text,
    find_lists,
    lookup,
    tabulate,
    time_fields,
)
from spectra.reading.sources.spans import Spans, span_format
from spectra.reading.sources.table import Batch, Table, Wanted
from spectra.reading.sources.text import Text, split_lines

# Numbers stay as they were written, to be parsed like any other cell.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_NOT_BLANK = re.compile(r"\S")


class JsonLines(Table):
    """An object on each line, read a block at a time."""

    noun = "line"

    def __init__(self, text: Text, sample: list[dict[str, Any]]) -> None:
        self.name, self.notes, self._text = text.file.name, text.notes, text
        self.sample, self._paths = tabulate(sample)

    def pieces(self, wanted: Wanted) -> Iterator[tuple[bytearray, float]]:
        return self._text.blocks()

    def batch(self, piece: bytearray, wanted: Wanted) -> Batch:
        lines = split_lines(self._text.decode(piece))
        rows, skipped = _parse_lines(lines)
        cells = [
            pl.Series(
                name, [as_text(lookup(row, self._paths[name])) for row in rows.values()], pl.String
            )
            for name in wanted.columns
        ]
        return Batch(pl.DataFrame(cells), len(lines), np.fromiter(rows, np.int32), skipped)


def open_json(text: Text, options: Options) -> Sequence[Table]:
    """Return the rows of a JSON file: its lines, or the objects in one of its lists."""
    name = text.file.name
    top = text.start.splitlines()[:20]
    if sum(_parse(line) is not None for line in top if line[:1] == "{") < 2:
        try:
            documents = list(_documents(text.whole()))
        except (ValueError, RecursionError) as error:
            if _parse(top[0]) is None:
                raise ReadError(f"{quote(name)} is not valid JSON: {error}") from None
        else:
            document: Any = documents if documents[1:] else documents[0]
            if RangeQuery.matches(document):
                return [RangeQuery(document, name)]
            return _open_lists(find_lists(document) or find_lists(_zipped(document)), name, options)

    sample = [row for run in text.runs() for row in _parse_lines(run)[0].values()]
    lists = find_lists(sample[:: len(sample) // 200 + 1])
    if not lists or (not options.sheet and _likeliest(lists) == () and not span_format(lists[()])):
        return [JsonLines(text, sample)]
    rows, skipped = _parse_lines(text.whole().split("\n"))
    tables = _open_lists(find_lists(list(rows.values())), name, options)
    tables[0].notes += tuple(skipped.notes([Origin(name, 0, "line")]))
    return tables


def _open_lists(lists: dict[Path, list[Record]], name: str, options: Options) -> list[Table]:
    """The lists that `sheet=` names, or else the likeliest, with a warning if it has rivals."""
    titles = {".".join(path) or ".": path for path in lists}
    asked = [options.sheet] if isinstance(options.sheet, str | int) else options.sheet
    if asked:
        if unknown := [title for title in asked if title not in titles]:
            raise ReadError(
                f"`sheet={quote(unknown[0])}` is not a list in {quote(name)}, "
                f"which has {listing(titles)}"
            )
        return [_open_list(lists[titles[title]], name) for title in asked]
    if not lists:
        return [InMemory(pl.DataFrame(), name)]
    best = _likeliest(lists)
    table, rows = _open_list(lists[best], name), lists[best]
    rivals = [
        title for title, path in titles.items() if path != best and _is_rival(lists[path], rows)
    ]
    if rivals and not isinstance(table, Spans):
        text = (
            f"The rows are the objects in {quote('.'.join(best) or '.')}, but might be those in "
            f"{listing(rivals, 'or')}; `sheet={quote(rivals[0])}` reads that list."
        )
        table.notes += (Note("warning", "sheet", text, file=name),)
    return [table]


def _likeliest(lists: dict[Path, list[Record]]) -> Path:
    """Spans, or else objects with times; among those, the least nested and then the most."""

    def merit(path: Path) -> tuple[bool, bool, int, int]:
        records = lists[path]
        depth = len(records[0].maps)
        return bool(span_format(records)), bool(time_fields(records)), -depth, len(records)

    return max(lists, key=merit)


def _is_rival(other: list[Record], rows: list[Record]) -> bool:
    """Whether a list has the same times as the rows, or is longer and no mere detail of theirs."""
    fields = time_fields(other)
    if len(other) > len(rows):
        return bool(fields) or len(other[0].maps) <= len(rows[0].maps)
    return bool(fields) and fields == time_fields(rows)


def _open_list(records: list[Record], name: str) -> Table:
    if form := span_format(records):
        return Spans(records, form, name)
    table = InMemory(tabulate(records)[0], name)
    table.decimal = "."
    return table


def _zipped(document: Any) -> list[dict[str, Any]]:
    """The rows of a document that lists no objects: its columns side by side, or itself."""
    if not isinstance(document, dict):
        return []
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        names = list(map(str, document["columns"]))
        return [dict(zip(names, row, strict=False)) for row in document["data"] if row]
    columns = [list(v.values()) if isinstance(v, dict) else v for v in document.values()]
    if all(isinstance(items, list) and len(items) == len(columns[0]) for items in columns):
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return [document]


def _documents(text: str) -> Iterator[Any]:
    """The values in a text, of which tools such as jq write several, one after another."""
    end = 0
    while following := _NOT_BLANK.search(text, end):
        document, end = _DECODER.raw_decode(text, following.start())
        yield document


def _parse_lines(lines: list[str]) -> tuple[dict[int, dict[str, Any]], SkippedRows]:
    """The object on each line, by its number from 1, and the lines that have none."""
    parsed = {number: _parse(line) for number, line in enumerate(lines, 1) if line.strip()}
    skipped = SkippedRows()
    skipped.add("broken_json", [number for number, row in parsed.items() if row is None])
    return {number: row for number, row in parsed.items() if row is not None}, skipped


def _parse(line: str) -> dict[str, Any] | None:
    try:
        row = _DECODER.decode(line)
    except (ValueError, RecursionError):
        return None
    return row if isinstance(row, dict) else None
