"""The lists of objects in a JSON document, however deeply they are nested."""

import json
from collections import ChainMap, Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from spectra.reading.cells.kinds import kind_of_cell
from spectra.reading.sources.table import distinct_names

Path = tuple[str, ...]

Record = ChainMap[str, Any]
"""An object in a list, and after it the listed objects that it lies within."""

_DEEPEST = 8
_LOOKED_AT = 200


def find_lists(document: Any) -> dict[Path, list[Record]]:
    """Return the objects in lists, gathered by the keys that lead to them."""
    found: dict[Path, list[Record]] = {}

    def search(value: Any, path: Path, above: Record, is_listed: bool, depth: int) -> None:
        if depth > 2 * _DEEPEST:
            return
        if isinstance(value, dict):
            if is_listed:
                found.setdefault(path, []).append(above := above.new_child(value))
            for key, inner in value.items():
                if isinstance(inner, dict | list):
                    search(inner, (*path, key), above, False, depth + 1)
        elif isinstance(value, list):
            for item in value:
                search(item, path, above, True, depth + 1)

    search(document, (), ChainMap(), False, 0)
    return found


def time_fields(records: list[Record]) -> set[Path]:
    """Return the own fields that hold a date or a time in most objects. One or two are no log."""
    some = records[:: len(records) // _LOOKED_AT + 1]
    fields = (field for record in some for field in flatten(record.maps[0]))
    tally = Counter(path for path, text in fields if _is_time(text))
    return {path for path, count in tally.items() if count > max(len(some) / 2, 2)}


def flatten(row: Mapping[str, Any], above: Path = ()) -> Iterator[tuple[Path, str | None]]:
    """Yield the fields of an object and of the objects within it. Lists are left out."""
    for key, value in row.items():
        if isinstance(value, dict) and len(above) < _DEEPEST:
            yield from flatten(value, (*above, key))
        elif not isinstance(value, list):
            yield (*above, key), as_text(value)


def lookup(row: Any, path: Iterable[str]) -> Any:
    """Return the value that some keys lead to, or None."""
    for key in path:
        row = row.get(key) if isinstance(row, dict | ChainMap) else None
    return row


def as_text(value: object) -> str | None:
    """Return a value as the text of a cell."""
    if isinstance(value, str):
        # JSON can spell half of a character, which UTF-8 cannot.
        return value if value.isascii() else value.encode(errors="replace").decode()
    return None if value is None else json.dumps(value)


def tabulate(rows: Iterable[Mapping[str, Any]]) -> tuple[pl.DataFrame, dict[str, Path]]:
    """Return a column of text for each field, named as in "request.start", and its path."""
    flat = [dict(flatten(row)) for row in rows]
    paths = list(dict.fromkeys(path for row in flat for path in row))
    named = dict(zip(distinct_names(map(".".join, paths)), paths, strict=True))
    columns = {name: [row.get(path) for row in flat] for name, path in named.items()}
    return pl.DataFrame(columns, dict.fromkeys(named, pl.String)), named


def _is_time(text: str | None) -> bool:
    """A Unix time of this century has 10, 13, 16 or 19 digits, by its unit."""
    digits = (text or "").partition(".")[0]
    if digits.isdecimal():
        return len(digits) in (10, 13, 16, 19) and digits[0] in "12"
    return kind_of_cell(text or "") in ("stamp", "date", "clock")
