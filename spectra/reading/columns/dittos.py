"""Notice a date that is written only on each day's first row, as pivot tables write it."""

import numpy as np
import polars as pl

from spectra.reading.cells.text import is_blank, labels
from spectra.reading.columns.survey import Survey
from spectra.reading.columns.times import find_times
from spectra.reading.notes import ReadError
from spectra.reading.options import Options
from spectra.reading.sources.carried import Carried
from spectra.reading.sources.table import Table


def with_dates_carried(table: Table, options: Options) -> Table:
    """Return the table, with its dates carried down if that is plainly what their blanks mean.

    Many rows must have a time of day and no date; no date may be written twice running; and the
    clock must run one way from each date to the next.
    """
    # The partitions of a Dask frame are read apart, so none knows the date above it.
    if hasattr(table, "reduce") or not any(map(_is_often_empty, table.sample)):
        return table
    survey = Survey(table, options)
    try:
        time = find_times(survey)[0]
    except ReadError:
        return table
    at = next((i for i, part in enumerate(time.parts) if part.form in ("clock", "packed")), 0)
    if not at:
        return table
    dates, clock = time.columns[:at], time.columns[at]
    is_timed = ~is_blank(survey.cells(clock))
    is_bare = is_blank(survey.cells(dates[-1]))[is_timed]
    if is_bare.sum() <= is_bare.size / 4:
        return table
    written = labels(survey.cells(dates[-1])).to_numpy()[is_timed][~is_bare]
    if np.sum(written[1:] == written[:-1]) > written.size / 10:
        return table
    carried = Carried(table, dates, clock)
    steps = np.diff(Survey(carried, options).times(time)[is_timed])[is_bare[1:]]
    steps = steps[~np.isnan(steps)]
    runs_one_way = min(np.sum(steps < 0), np.sum(steps > 0)) <= steps.size / 10
    return carried if steps.size and runs_one_way else table


def _is_often_empty(cells: pl.Series) -> bool:
    empty = (cells.str.strip_chars() == "").sum() if cells.dtype == pl.String else 0
    return cells.null_count() + empty > len(cells) / 4
