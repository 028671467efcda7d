"""The one entry point for reading."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any

from spectra.core import checks
from spectra.core.types import Duration
from spectra.core.units import as_duration, as_timezone
from spectra.reading.options import (
    Column,
    DateOrder,
    Decimal,
    Duplicates,
    Fill,
    Kind,
    MissingEnd,
    Options,
    Where,
)
from spectra.reading.recording import Recording


def read(
    source: Any,
    *,
    time: Column | Sequence[Column] | None = None,
    end: Column | Sequence[Column] | None = None,
    duration: Column | Sequence[Column] | None = None,
    count: Column | None = None,
    rate: Column | None = None,
    occupancy: Column | None = None,
    group: Column | None = None,
    where: Where | None = None,
    kind: Kind | None = None,
    timezone: str | tzinfo | None = None,
    date_order: DateOrder | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    rate_unit: str | None = None,
    missing_end: MissingEnd = "skip",
    keep_strays: bool = False,
    interval: Duration | None = None,
    fill: Fill = "zero",
    duplicates: Duplicates | None = None,
    cumulative: bool | None = None,
    separator: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | Sequence[str] | None = None,
    exact_rows: int = 20_000_000,
    progress: Callable[[float], object] | None = None,
) -> Recording:
    """Read an event log, or a table of counts or rates by interval.

    What the data settles is inferred, and reported in the recording's ``notes``. What it does not
    settle raises a `ReadError` that names the option to give.

    Parameters
    ----------
    source
        A local file, folder or pattern, or a list of them; ``"-"`` for standard input; an open
        file; or a pandas, Polars or Dask data frame. The format is found from the content.
    time, end
        The columns of arrival and departure, by name or by position from 1. A time spread over
        columns is given as ``"date+clock"`` or as a list.
    duration
        The column of stays, which may go with ``end`` in place of ``time``. Beside counts,
        it is the mean stay in each interval, or their total. ``"talk+wrap"`` or a list
        adds columns.
    count, rate, occupancy
        The columns of arrivals in each interval, arrivals per ``rate_unit``, and number present.
    group
        A column whose values split the rows into the recording's ``groups``.
    where
        Conditions that every row must meet, such as ``"site=North|South"``, ``"wait>0"`` or
        ``"start>=2024-03-01"``; or a mapping from columns to the values to keep.
    kind
        ``"events"`` for a row per arrival, ``"arrivals"`` for the same with any stays ignored, or
        ``"counts"`` for a row per interval or a column per interval.
    timezone
        The zone of stamps that have no offset, and of the recording's local clock.
    date_order
        The order of day, month and year in a date such as 01/02/03.
    time_unit, duration_unit, rate_unit
        The unit of bare numbers, such as ``"ms"`` or ``"h"``. Spreadsheet dates are ``"serial"``.
    missing_end
        Whether a row with no end is set aside, or is still present when the log stops.
    keep_strays
        Stretch the span over isolated dates, and keep isolated stays that last for years.
    interval, fill, duplicates, cumulative
        For counts: the length of an interval; what to put in absent ones (``"typical"`` is the mean
        at that time of week); what to do with repeated ones; and whether counts are running totals.
    separator, decimal, encoding, header, sheet
        How the file was saved. A space as ``separator`` means any run of blanks. ``header`` is the
        line of the column names, or 0 if there is none.
    exact_rows
        The most events to hold row by row. A longer log is condensed as it is read.
    progress
        Called now and then with the fraction read. It starts again if a second pass is needed.
    """
    from spectra.reading.pipeline import record

    options = Options(
        time=time,
        end=end,
        duration=duration,
        count=count,
        rate=rate,
        occupancy=occupancy,
        group=group,
        where=where,
        kind=kind,
        timezone=as_timezone(timezone),
        date_order=date_order,
        time_unit=time_unit,
        duration_unit=duration_unit,
        rate_unit=rate_unit,
        missing_end=missing_end,
        keep_strays=keep_strays,
        interval=None if interval is None else as_duration("interval", interval),
        fill=fill,
        duplicates=duplicates,
        cumulative=cumulative,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header=None if header is None else checks.whole("header", header),
        sheet=sheet,
        exact_rows=checks.whole("exact_rows", exact_rows, minimum=1),
    )
    return record(source, options, progress or (lambda fraction: None))
