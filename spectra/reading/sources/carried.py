"""A table in which a blank cell of some columns stands for the value above it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from spectra.reading.cells.text import is_blank
from spectra.reading.notes import Note, listing
from spectra.reading.sources.table import Batch, Table, Wanted


class Carried(Table):
    """Carries ``dates`` down to each row with a ``clock``. So pieces are split in turn."""

    def __init__(self, table: Table, dates: Sequence[str], clock: str) -> None:
        self._table, self._dates, self._clock = table, dates, clock
        self.name, self.noun, self.skipped = table.name, table.noun, table.skipped
        self.decimal, self.in_workbook = table.decimal, table.in_workbook
        self.sample = self._filled(table.sample, {})
        text = f"The date in {listing(dates)} is written only once a day, so it is carried down."
        self.notes = (*table.notes, Note("inferred", "carried_date", text, file=table.name))

    def pieces(self, wanted: Wanted) -> Iterator[tuple[Batch, float]]:
        above: dict[str, pl.Series] = {}
        for piece, fraction in self._table.pieces(wanted):
            batch = self._table.batch(piece, wanted)
            yield replace(batch, cells=self._filled(batch.cells, above)), fraction

    def batch(self, piece: Batch, wanted: Wanted) -> Batch:
        return piece

    def _filled(self, cells: pl.DataFrame, above: dict[str, pl.Series]) -> pl.DataFrame:
        """Fill a piece. ``above`` holds each column's last value, and is brought up to date."""
        is_timed = pl.Series(~is_blank(cells[self._clock]))
        for name in self._dates:
            own = cells[name]
            written = own.zip_with(pl.Series(~is_blank(own)), own.clear(len(own)))
            filled = pl.concat([above.get(name, own.clear(1)), written]).forward_fill()
            above[name] = filled.tail(1)
            cells = cells.with_columns(filled.slice(1).zip_with(is_timed, own))
        return cells
