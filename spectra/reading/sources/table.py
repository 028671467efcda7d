"""What every source looks like to the rest of the reader."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spectra.reading.cells.instants import Stamps
from spectra.reading.notes import Note, quote
from spectra.reading.options import Options
from spectra.reading.skipped import SkippedRows

SAMPLE_ROWS = 2000
"""The rows at the top of a table that are in its sample."""

RUNS, RUN_ROWS = 8, 400
"""The runs of consecutive rows that the sample takes from the rest, and the length of each."""


class Wanted(NamedTuple):
    """The columns to fetch. Those in ``plain`` are only ever parsed as stamps or numbers."""

    columns: tuple[str, ...]
    plain: Mapping[str, Literal["stamp", "number"]]


@dataclass
class Batch:
    """The cells on a stretch of ``length`` lines, numbered from 1.

    ``lines`` gives each row's line, unless there is one row for each. A source that has parsed a
    column of stamps itself puts it in ``stamps``, and not in ``cells``.
    """

    cells: pl.DataFrame
    length: int
    lines: NDArray[np.int32] | None = None
    skipped_rows: SkippedRows = field(default_factory=SkippedRows)
    stamps: dict[str, Stamps] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return self.length if self.lines is None else self.lines.size


class Table(ABC):
    """Rows under named columns, which can be gone through in pieces, more than once.

    Attributes:
        sample: The first rows and then, where they are cheap to reach, runs of consecutive rows
            spread over the rest and ending with the last. A short table is there whole.
        skipped: The lines above the first row.
        decimal: The decimal mark to assume in a column that does not show its own.
        serial_epoch: The spreadsheet serial number of 1 January 1970.
        stamps_close: Whether the time on a row of counts is the end of its interval.
        timezone: A zone that the format states, but that the types of the columns do not.
    """

    name: str | None = None
    noun: Literal["line", "row"] = "row"
    sample: pl.DataFrame
    skipped = 0
    decimal: str | None = "."
    in_workbook = False
    serial_epoch = 25569
    stamps_close = False
    timezone: tzinfo | None = None
    notes: tuple[Note, ...] = ()

    @abstractmethod
    def pieces(self, wanted: Wanted) -> Iterator[tuple[Any, float]]:
        """Yield each piece, with the fraction of the table that has then been read."""

    @abstractmethod
    def batch(self, piece: Any, wanted: Wanted) -> Batch:
        """Take the cells from a piece. Several threads call this at once."""

    def why_empty(self) -> str:
        """Explain a sample with no rows."""
        return f"there are no rows of data in {quote(self.name) if self.name else 'the data frame'}"

    def complete(self, options: Options) -> Options:
        """Fill in the options that the format itself settles."""
        return replace(options, timezone=options.timezone or self.timezone)


def sample_runs(rows: int) -> list[tuple[int, int]]:
    """Return the first row and the length of each run in the sample of a table."""
    if rows <= SAMPLE_ROWS + RUNS * RUN_ROWS:
        return [(0, rows)]
    ends = np.linspace(SAMPLE_ROWS, rows, RUNS + 1)[1:].astype(int).tolist()
    return [(0, SAMPLE_ROWS), *((end - RUN_ROWS, RUN_ROWS) for end in ends)]


def distinct_names(names: Iterable[object]) -> list[str]:
    """Trim names, number the unnamed columns from 1, and tell repeated names apart."""
    result: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        text = " ".join(str(name).replace("\ufeff", "").split()) or str(position)
        # Polars would take "*" or "^a$" for a pattern.
        while text in result or re.fullmatch(r"\*|\^.*\$", text):
            text = f"{text} #{position}"
        result[text] = None
    return list(result)
