"""Data frames of Polars and pandas."""

import sys
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from spectra.core.units import timezone_of
from spectra.reading.cells.numbers import usual_decimal_mark
from spectra.reading.sources.table import Batch, Table, Wanted, distinct_names, sample_runs

ROWS_PER_PIECE = 250_000


class Frame(Table):
    """A table in memory, whose rows are reached by their position."""

    def __init__(self, rows: int, columns: Sequence[str]) -> None:
        self._rows = rows
        runs = [self._slice(*run, columns) for run in sample_runs(rows)]
        self.sample = pl.concat(runs, how="vertical_relaxed")
        self.decimal = decimal_mark(self.sample)

    def pieces(self, wanted: Wanted) -> Iterator[tuple[int, float]]:
        for first in range(0, self._rows, ROWS_PER_PIECE):
            yield first, min((first + ROWS_PER_PIECE) / self._rows, 1)

    def batch(self, piece: int, wanted: Wanted) -> Batch:
        cells = self._slice(piece, ROWS_PER_PIECE, wanted.columns)
        return Batch(cells, len(cells))

    @abstractmethod
    def _slice(self, first: int, rows: int, columns: Sequence[str]) -> pl.DataFrame: ...


class InMemory(Frame):
    """A Polars frame."""

    def __init__(self, frame: pl.DataFrame, name: str | None = None) -> None:
        self.name, self._frame = name, frame.clone()
        self._frame.columns = distinct_names(frame.columns)
        super().__init__(len(frame), self._frame.columns)

    def _slice(self, first: int, rows: int, columns: Sequence[str]) -> pl.DataFrame:
        return self._frame.slice(first, rows).select(columns)


class Pandas(Frame):
    """A pandas frame. Only the columns in use are converted, a piece at a time."""

    def __init__(self, frame: Any) -> None:
        self._frame = with_index_as_columns(frame)
        self.timezone = timezone_of(*(column.head(0) for _, column in self._frame.items()))
        super().__init__(len(frame), distinct_names(self._frame.columns))

    def _slice(self, first: int, rows: int, columns: Sequence[str]) -> pl.DataFrame:
        return from_pandas(self._frame.iloc[first : first + rows], columns)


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


def from_pandas(frame: Any, columns: Sequence[str]) -> pl.DataFrame:
    """Convert some columns of a pandas frame."""
    names = distinct_names(frame.columns)
    return pl.DataFrame(
        [_from_series(frame.iloc[:, names.index(name)]).alias(name) for name in columns]
    )


def _from_series(series: Any) -> pl.Series:
    if str(series.dtype).startswith("period"):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "M" and (zone := timezone_of(series.head(0))):
        utc = pl.Series(series.to_numpy("datetime64[us]")).dt.replace_time_zone("UTC")
        # Polars knows zones only by name. The table's own ``timezone`` holds any other.
        return utc.dt.convert_time_zone(getattr(zone, "key", None) or getattr(zone, "zone", "UTC"))
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "mM":
        return pl.Series(series.to_numpy().astype(f"{series.dtype.kind}8[us]"))
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return pl.Series(series.to_numpy(), nan_to_null=True)
    if series.dtype != object and "pyarrow" in sys.modules:
        return pl.Series(series)
    texts = series.astype(object).where(series.notna(), "")
    return pl.Series(list(map(str, texts)), dtype=pl.String)


def decimal_mark(sample: pl.DataFrame) -> str | None:
    """Return the decimal mark of a typed table, in which only text can have a decimal comma."""
    return usual_decimal_mark(sample.select(pl.col(pl.String)), ".", is_firm=False)
