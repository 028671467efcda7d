"""A date that is written only on each day's first row, as pivot tables write it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from spectra.reading.cells.text import is_blank
from spectra.reading.notes import Note, listing
from spectra.reading.profiles.fields import Timestamp
from spectra.reading.profiles.relations import known
from spectra.reading.profiles.table import TableProfile
from spectra.reading.sources.table import Batch, Table, Wanted


class ForwardFilled(Table):
    """A table with its ``dates`` carried down to each row that has a ``clock``."""

    def __init__(self, table: Table, dates: Sequence[str], clock: str) -> None:
        self._table, self._dates, self._clock = table, dates, clock
        for name in Table.__annotations__ | vars(Table):
            if not name.startswith("_") and not callable(value := getattr(table, name)):
                setattr(self, name, value)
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


def forward_filled(table: Table, profile: TableProfile, times: Sequence[Timestamp]) -> Table:
    """Return the table, with its dates carried down if that is plainly what their blanks mean.

    Many rows must have a time of day and no date; no date may be written twice running; and the
    clock must run one way from each date to the next.
    """
    # The partitions of a Dask frame are read apart, so none knows the date above it.
    for time in () if hasattr(table, "reduce") else times:
        at = next((i for i, part in enumerate(time.parts) if part.form in ("clock", "packed")), 0)
        if not at:
            continue
        date, is_timed = profile[time.columns[at - 1]], ~profile[time.columns[at]].blank
        is_bare, written = date.blank[is_timed], date.codes[is_timed & ~date.blank]
        if is_bare.sum() <= is_bare.size / 4 or np.sum(np.diff(written) == 0) > written.size / 10:
            continue
        filled = ForwardFilled(table, time.columns[:at], time.columns[at])
        clock = replace(profile, sample=filled.sample).times(time)
        steps = known(np.diff(clock[is_timed])[is_bare[1:]])
        if steps.size and min(np.sum(steps < 0), np.sum(steps > 0)) <= steps.size / 10:
            return filled
    return table
