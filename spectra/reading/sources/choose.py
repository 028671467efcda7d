"""Tell from its content what kind of table a source is."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import polars as pl

from spectra.reading.notes import ReadError, quote
from spectra.reading.options import Options
from spectra.reading.sources import arrow
from spectra.reading.sources.delimited import Delimited
from spectra.reading.sources.files import File, find_files, unpack
from spectra.reading.sources.frames import InMemory, Pandas, is_instance
from spectra.reading.sources.json_tables import open_json
from spectra.reading.sources.table import Table
from spectra.reading.sources.text import Text
from spectra.reading.sources.workload import Workload

_reading_process: int | None = None


def open_tables(source: Any, options: Options, cleanup: ExitStack) -> list[Table]:
    """Return the tables in a source, or in a list of them."""
    _refuse_after_fork()
    is_one = _is_file(source) or not isinstance(source, Iterable)
    is_one |= isinstance(source, dict | bytes) or hasattr(source, "ndim") or arrow.is_table(source)
    tables: list[Table] = []
    seen: set[Path] = set()
    for item in [source] if is_one else source:
        if not _is_file(item):
            tables.append(_open_frame(item, cleanup))
            continue
        for file in find_files(item, cleanup):
            if file.path in seen:
                raise ReadError(f"{quote(file.name)} is given twice, which would double its rows")
            seen.add(file.path)
            for member in unpack(file, cleanup):
                tables += _open_file(member, options, cleanup)
    if not tables:
        raise ReadError("source is an empty list; give at least one file")
    return tables


def _refuse_after_fork() -> None:
    """A forked process lacks the threads that Polars started, and would wait for them for ever."""
    global _reading_process
    if _reading_process not in (None, os.getpid()):
        raise ReadError(
            "this process was forked from one that had already read a table, so reading would "
            "hang; start workers with spawn, as in multiprocessing.get_context('spawn').Pool()"
        )
    _reading_process = os.getpid()


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and not hasattr(source, "ndim")
    )


def _open_frame(frame: Any, cleanup: ExitStack) -> Table:
    if isinstance(frame, pl.DataFrame | pl.Series):
        return InMemory(pl.DataFrame(frame))
    if isinstance(frame, pl.LazyFrame):
        return arrow.Query(frame)
    if is_instance(frame, "pandas", "DataFrame", "Series"):
        return Pandas(frame)
    if is_instance(frame, "dask.dataframe", "DataFrame", "Series"):
        from spectra.reading.sources.partitioned import Partitioned

        return Partitioned(frame)
    if arrow.is_table(frame):
        return arrow.open_table(frame, cleanup)
    raise ReadError(
        f"source is of type {type(frame).__name__}, but must be a path, an open file, a pandas, "
        "Polars, Arrow or Dask data frame, or a list of those"
    )


def _open_file(file: File, options: Options, cleanup: ExitStack) -> Sequence[Table]:
    magic = file.head(8)
    if magic.startswith(arrow.MAGIC):
        return [arrow.open_file(file, cleanup)]
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from spectra.reading.sources.workbook import open_workbook

        return open_workbook(file, options)
    text = Text(file, options.encoding)
    if re.match(r'\s*(\{\s*["}]|(\[\s*)+[{\]])', text.start):
        return open_json(text, options)
    if re.match(r"\s*<(!doctype|html|\?xml)", text.start, re.IGNORECASE):
        raise ReadError(f"{quote(file.name)} is HTML or XML, not a table; export it as CSV")
    return [(Workload if Workload.matches(text) else Delimited)(text, options)]
