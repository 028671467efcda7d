"""Parquet and Arrow, and any other Polars query."""

import io
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import polars as pl

from spectra.core.calendar import as_timezone
from spectra.reading.notes import ReadError, quote
from spectra.reading.sources import frames
from spectra.reading.sources.files import File
from spectra.reading.sources.table import (
    SAMPLE_ROWS,
    Batch,
    Table,
    Wanted,
    distinct_names,
    sample_runs,
)

MAGIC = _PARQUET, _ARROW_FILE, _ARROW_STREAM = b"PAR1", b"ARROW1", b"\xff\xff\xff\xff"

_CELLS_TO_HOLD = 5_000_000
"""A small file is decoded once, since each run of the sample would decode a whole row group."""

_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"
_lock, _readers = threading.Lock(), list[str | None]()


class Query(Table):
    """A Polars query, which is run in batches. One that scans a file has the file's ``name``."""

    def __init__(self, query: pl.LazyFrame, name: str | None = None) -> None:
        self.name = name
        with _explained(name):
            schema = query.collect_schema()
            columns = [
                self._in_known_zone(pl.nth(i), kind) for i, kind in enumerate(schema.values())
            ]
            self._query = query.select(map(pl.Expr.alias, columns, distinct_names(schema)))
            # Only a file knows its length, and can skip rows, without being run.
            self._rows = query.select(pl.len()).collect().item() if name else None
            if self._rows and self._rows * len(schema) <= _CELLS_TO_HOLD:
                self._query = self._query.collect().lazy()
            runs = sample_runs(self._rows or SAMPLE_ROWS)
            self.sample = pl.concat(self._query.slice(*run).collect() for run in runs)
        self.decimal = frames.decimal_mark(self.sample)

    def pieces(self, wanted: Wanted) -> Iterator[tuple[pl.DataFrame, float]]:
        with _explained(self.name):
            done, query = 0, self._query.select(wanted.columns)
            for cells in query.collect_batches(chunk_size=frames.ROWS_PER_PIECE):
                done += len(cells)
                yield cells, done / self._rows if self._rows else 0.0

    def batch(self, piece: pl.DataFrame, wanted: Wanted) -> Batch:
        return Batch(piece, len(piece))

    def _in_known_zone(self, column: pl.Expr, kind: pl.DataType) -> pl.Expr:
        """Polars cannot work in a fixed offset, so the table keeps that, and the column is UTC."""
        if (zone := getattr(kind, "time_zone", None) or "").startswith(("+", "-")):
            self.timezone = self.timezone or as_timezone(zone)
            return column.dt.convert_time_zone("UTC")
        return column


def is_table(value: object) -> bool:
    """Say whether a value offers its columns by the Arrow protocol, as a PyArrow table does."""
    return hasattr(value, "__arrow_c_stream__")


def open_table(table: Any, cleanup: ExitStack) -> Query:
    """Return the rows of a table in memory."""
    cleanup.enter_context(_fixed_offsets_allowed())
    with _explained(None):
        return Query(pl.DataFrame(table).lazy())


def open_file(file: File, cleanup: ExitStack) -> Query:
    """Return the rows of a file that begins with one of `MAGIC`."""
    cleanup.enter_context(_fixed_offsets_allowed())
    with file.path.open("rb") as raw:
        is_packed = not raw.read(8).startswith(MAGIC)
    source = io.BytesIO(file.head()) if is_packed else file.path
    with _explained(file.name):
        if (magic := file.head(8)).startswith(_ARROW_STREAM):
            return Query(pl.read_ipc_stream(io.BytesIO(file.head())).lazy(), file.name)
        scan: Callable[..., pl.LazyFrame]
        scan = pl.scan_parquet if magic.startswith(_PARQUET) else pl.scan_ipc
        # The path is absolute and no pattern, so Polars has nothing to search for or to fetch.
        return Query(scan(source, glob=False, hive_partitioning=False), file.name)


@contextmanager
def _fixed_offsets_allowed() -> Iterator[None]:
    """Arrow allows a zone such as +05:30, which Polars opens only with this switch set."""
    with _lock:
        _readers.append(os.environ.get(_ANY_ZONE))
        os.environ[_ANY_ZONE] = "1"
    try:
        yield
    finally:
        with _lock:
            if (before := _readers.pop()) is None:
                os.environ.pop(_ANY_ZONE, None)
            else:
                os.environ[_ANY_ZONE] = before


@contextmanager
def _explained(name: str | None) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise ReadError(f"{quote(name or 'the frame')} cannot be read: {reason}") from None
