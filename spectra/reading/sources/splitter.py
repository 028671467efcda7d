"""Split lines into cells, and account for those that are not rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from spectra.core.types import BoolArray
from spectra.reading.skipped import SkippedRows
from spectra.reading.sources.dialect import Dialect
from spectra.reading.sources.table import Batch

_FEW_LINES, _MOST_COLUMNS = 100, 500


@dataclass(frozen=True)
class Splitter:
    """``header`` is as written, and ``names`` are distinct. Ragged rows may be of any length."""

    dialect: Dialect
    header: list[str]
    names: list[str]
    is_ragged: bool

    def split(self, lines: list[str], columns: Sequence[str]) -> Batch:
        regular = self._are_regular(lines)
        if regular.size and regular.all():
            return Batch(self.split_regular("\n".join(lines), columns), len(lines))
        batch, covered = self._split_odd(lines, np.flatnonzero(~regular).tolist(), columns)
        batch.skipped_rows.add("comment", np.flatnonzero(~regular & ~covered) + 1)
        if batch.lines is None or not (rest := np.flatnonzero(regular & ~covered)).size:
            return batch
        cells = self.split_regular("\n".join([lines[i] for i in rest.tolist()]), columns)
        numbers = np.r_[batch.lines, rest + 1].astype(np.int32)
        order = np.argsort(numbers, kind="stable")
        return Batch(
            pl.concat([batch.cells, cells])[order], len(lines), numbers[order], batch.skipped_rows
        )

    def split_regular(self, text: str, columns: Sequence[str]) -> pl.DataFrame:
        """Split lines that are each known to be one well-formed row."""
        positions = sorted(map(self.names.index, columns))
        cells = pl.read_csv(
            text.encode(),
            has_header=False,
            separator=self.dialect.separator,
            columns=positions,
            infer_schema=False,
        )
        cells.columns = [self.names[position] for position in positions]
        return cells.select(columns)

    def _are_regular(self, lines: list[str]) -> BoolArray:
        separator, width = self.dialect.separator, len(self.names)
        is_worth_it = len(lines) > _FEW_LINES and 0 < width <= _MOST_COLUMNS
        if self.dialect.cell or not separator.isascii() or not is_worth_it:
            return np.zeros(len(lines), dtype=bool)
        mark = f"\\x{ord(separator):02x}"
        cell = rf'(?:[^"{mark}]*|"(?:[^"]|"")*")'
        odd = [rf'(?:\s|"|{mark})*$', *(rf"\s*{comment}" for comment in self.dialect.comments)]
        if first := next(filter(str.strip, self.header), None):
            odd.append(rf'(?:"|{mark})*{pl.escape_regex(first)}')
        text = pl.Series(lines, dtype=pl.String)
        fits = text.str.contains(rf"^{cell}(?:{mark}{cell}){{{width - 1}}}$")
        return (fits & ~text.str.contains(f"^(?:{'|'.join(odd)})")).to_numpy()

    def _split_odd(
        self, lines: list[str], indices: list[int], columns: Sequence[str]
    ) -> tuple[Batch, BoolArray]:
        """Split the rows that begin on some lines. Also say which lines they take up."""
        width, positions = len(self.names), [self.names.index(name) for name in columns]
        kept: list[str] = []
        numbers: list[int] = []
        faults: dict[str, list[int]] = {}
        covered = np.zeros(len(lines), dtype=bool)
        for first, stop, cells in self.dialect.records(lines, width, indices):
            covered[first:stop] = True
            if cells is not None and is_blank(cells):
                continue
            if fault := self._fault(cells):
                faults.setdefault(fault, []).append(first + 1)
            if cells is not None and fault in (None, "too_few_fields"):
                cells += [""] * (width - len(cells))
                kept += [cells[position] for position in positions]
                numbers.append(first + 1)
        skipped_rows = SkippedRows()
        for fault, at in faults.items():
            skipped_rows.add(fault, at)
        series = (
            pl.Series(name, kept[i :: len(columns)], pl.String) for i, name in enumerate(columns)
        )
        return Batch(
            pl.DataFrame([*series]), len(lines), np.array(numbers, np.int32), skipped_rows
        ), covered

    def _fault(self, cells: list[str] | None) -> str | None:
        if cells is None:
            return "broken_quote"
        if len(cells) == len(self.names):
            return "repeated_header" if cells == self.header else None
        if self.is_ragged:
            return None
        if self.dialect.cell:
            return "wrong_fields"
        if len(cells) > len(self.names):
            return None if is_blank(cells[len(self.names) :]) else "too_many_fields"
        return None if is_blank(self.header[len(cells) :]) else "too_few_fields"


def is_blank(cells: list[str]) -> bool:
    return not any(map(str.strip, cells))
