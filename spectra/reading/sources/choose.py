"""Tell from its content what kind of table a source is."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

import polars as pl

from spectra.reading.notes import ReadError, quote
from spectra.reading.options import Options
from spectra.reading.sources.delimited import Delimited
from spectra.reading.sources.files import File, find_files
from spectra.reading.sources.frames import InMemory, Lazy, Pandas, is_instance
from spectra.reading.sources.json_lines import open_json
from spectra.reading.sources.table import Table
from spectra.reading.sources.text import Text
from spectra.reading.sources.workload import Workload


def open_tables(source: Any, options: Options, cleanup: ExitStack) -> list[Table]:
    """Return the tables in a source, or in a list of them."""
    is_one = _is_file(source) or hasattr(source, "ndim") or not isinstance(source, Iterable)
    is_one |= isinstance(source, pl.DataFrame | pl.Series | dict | bytes)
    tables: list[Table] = []
    seen: Counter[object] = Counter()
    for item in [source] if is_one else source:
        if not _is_file(item):
            tables.append(_open_frame(item))
            continue
        for file in find_files(item, cleanup):
            seen[file.path, file.member] += 1
            if seen[file.path, file.member] > 1:
                raise ReadError(f"{quote(file.name)} is given twice, which would double its rows")
            tables += _open_file(file, options)
    if not tables:
        raise ReadError("source is an empty list; give at least one file")
    return tables


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and not hasattr(source, "ndim")
    )


def _open_frame(frame: Any) -> Table:
    if isinstance(frame, pl.DataFrame | pl.Series):
        return InMemory(pl.DataFrame(frame))
    if isinstance(frame, pl.LazyFrame):
        return Lazy(frame)
    if is_instance(frame, "pandas", "DataFrame", "Series"):
        return Pandas(frame)
    if is_instance(frame, "dask.dataframe", "DataFrame", "Series"):
        from spectra.reading.sources.partitioned import Partitioned

        return Partitioned(frame)
    raise ReadError(
        f"source is of type {type(frame).__name__}, but must be a path, an open file, a pandas, "
        "Polars or Dask data frame, or a list of those"
    )


def _open_file(file: File, options: Options) -> Sequence[Table]:
    magic = file.head(4)
    if magic == b"PAR1":
        return [Lazy.from_parquet(file)]
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from spectra.reading.sources.workbook import open_workbook

        return open_workbook(file, options)
    text = Text(file, options.encoding)
    if re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', text.start):
        return [open_json(text)]
    if re.match(r"\s*<(!doctype|html|\?xml)", text.start, re.IGNORECASE):
        raise ReadError(f"{quote(file.name)} is HTML or XML, not a table; export it as CSV")
    return [(Workload if Workload.matches(text) else Delimited)(text, options)]
