"""Data frames of Polars and pandas, and Parquet files."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl

from spectra.reading.cells.numbers import usual_decimal_mark
from spectra.reading.notes import ReadError, quote
from spectra.reading.sources.files import File
from spectra.reading.sources.table import (
    SAMPLE_ROWS,
    Batch,
    Table,
    Wanted,
    distinct_names,
)

ROWS_PER_PIECE = 250_000


class InMemory(Table):
    """A Polars frame."""

    def __init__(self, frame: pl.DataFrame, name: str | None = None) -> None:
        self.name = name
        self._frame = _renamed(frame)
        self.sample = self._frame.head(SAMPLE_ROWS)
        self.decimal = _decimal_mark(self.sample)

    def pieces(self, wanted: Wanted) -> Iterator[tuple[int, float]]:
        for first in range(0, len(self._frame), ROWS_PER_PIECE):
            yield first, min((first + ROWS_PER_PIECE) / len(self._frame), 1)

    def batch(self, piece: int, wanted: Wanted) -> Batch:
        cells = self._frame.slice(piece, ROWS_PER_PIECE).select(wanted.columns)
        return Batch(cells, len(cells))


class Lazy(Table):
    """A Polars query, such as the scan of a Parquet file, which is run in batches."""

    def __init__(self, query: pl.LazyFrame, name: str | None = None) -> None:
        self.name, self._query = name, query
        with self._explained():
            self.sample = _renamed(query.head(SAMPLE_ROWS).collect())
        self.decimal = _decimal_mark(self.sample)

    @staticmethod
    def from_parquet(file: File) -> "Lazy":
        with file.path.open("rb") as raw:
            is_packed = raw.read(4) != b"PAR1"
        # The path is absolute and no pattern, so Polars has nothing to search for or to fetch.
        source = io.BytesIO(file.head()) if is_packed else file.path
        return Lazy(pl.scan_parquet(source, glob=False, hive_partitioning=False), file.name)

    def pieces(self, wanted: Wanted) -> Iterator[tuple[pl.DataFrame, float]]:
        columns = [pl.nth(self.sample.columns.index(name)).alias(name) for name in wanted.columns]
        with self._explained():
            rows = self._query.select(pl.len()).collect().item() if self.name else np.inf
            done = 0
            for cells in self._query.select(columns).collect_batches(chunk_size=ROWS_PER_PIECE):
                done += len(cells)
                yield cells, done / max(rows, 1)

    def batch(self, piece: pl.DataFrame, wanted: Wanted) -> Batch:
        return Batch(piece, len(piece))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            reason = str(error).partition("\n")[0]
            raise ReadError(f"{quote(self.name or 'the frame')} cannot be read: {reason}") from None


class Pandas(Table):
    """A pandas frame. Only the columns in use are converted, a piece at a time."""

    def __init__(self, frame: Any) -> None:
        self._frame = with_index_as_columns(frame)
        self.sample = from_pandas(self._frame.head(SAMPLE_ROWS))
        self.decimal = _decimal_mark(self.sample)

    def pieces(self, wanted: Wanted) -> Iterator[tuple[int, float]]:
        for first in range(0, len(self._frame), ROWS_PER_PIECE):
            yield first, min((first + ROWS_PER_PIECE) / len(self._frame), 1)

    def batch(self, piece: int, wanted: Wanted) -> Batch:
        cells = from_pandas(self._frame.iloc[piece : piece + ROWS_PER_PIECE], wanted.columns)
        return Batch(cells, len(cells))


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Test for the classes of a library without importing it."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, c) for c in classes))


def with_index_as_columns(frame: Any) -> Any:
    """Return a pandas frame or series as a frame, with its index if that has a name or is times."""
    frame = frame.to_frame(frame.name or "value") if frame.ndim == 1 else frame
    index = frame.index
    if index.names == [None] and (index.dtype.kind == "M" or hasattr(index, "to_timestamp")):
        frame = frame.rename_axis("time" if "time" not in frame.columns else "index")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def from_pandas(frame: Any, columns: tuple[str, ...] | None = None) -> pl.DataFrame:
    names = distinct_names(frame.columns)
    return pl.DataFrame(
        [_from_series(frame.iloc[:, names.index(name)]).alias(name) for name in columns or names]
    )


def _from_series(series: Any) -> pl.Series:
    if str(series.dtype).startswith("period"):
        series = series.dt.to_timestamp()
    if zone := getattr(series.dtype, "tz", None):
        utc = _from_series(series.dt.tz_convert(None)).dt.replace_time_zone("UTC")
        try:
            return utc.dt.convert_time_zone(getattr(zone, "key", None) or zone.zone)
        except AttributeError:
            # Polars knows zones only by name, but offsets can be written out.
            return pl.Series(series.astype(str).where(series.notna(), "").tolist(), dtype=pl.String)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "mM":
        return pl.Series(series.to_numpy().astype(f"{series.dtype.kind}8[us]"))
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return pl.Series(series.to_numpy(), nan_to_null=True)
    if series.dtype != object and "pyarrow" in sys.modules:
        return pl.Series(series)
    texts = series.astype(object).where(series.notna(), "")
    return pl.Series(list(map(str, texts)), dtype=pl.String)


def _renamed(frame: pl.DataFrame) -> pl.DataFrame:
    frame = frame.clone()
    frame.columns = distinct_names(frame.columns)
    return frame


def _decimal_mark(sample: pl.DataFrame) -> str | None:
    return usual_decimal_mark(sample.select(pl.col(pl.String)), ".", is_firm=False)
