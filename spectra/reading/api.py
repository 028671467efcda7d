"""The one entry point for reading."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any

from spectra.core import checks
from spectra.core.calendar import as_timezone
from spectra.core.types import Duration, Instant
from spectra.core.units import as_duration
from spectra.reading.notes import ReadError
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
from spectra.reading.recordings.base import Recording


def read(
    source: Any,
    *,
    time: Column | Sequence[Column] | None = None,
    end: Column | Sequence[Column] | None = None,
    duration: Column | Sequence[Column] | None = None,
    service_start: Column | Sequence[Column] | None = None,
    wait: Column | Sequence[Column] | None = None,
    abandoned: Where | None = None,
    id: Column | Sequence[Column] | None = None,
    weight: Column | None = None,
    count: Column | None = None,
    rate: Column | None = None,
    occupancy: Column | None = None,
    group: Column | None = None,
    where: Where | None = None,
    since: Instant | None = None,
    until: Instant | None = None,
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
    strict: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Recording:
    """Read an event log, or a table of counts or rates by interval.

    What a row is and which column plays which role are inferred from the values and the names.
    Columns are given by name or by position from 1, and ``"a+b"`` or a list joins several.

    Args:
        source: A local file, folder or pattern, or a list of them; ``"-"`` for standard input; an
            open file; or a pandas, Polars or Dask data frame.
        time: The arrival, or the time of a step or an interval, as in ``"date+clock"``.
        end: The departure.
        duration: The time of service, as in ``"talk+wrap"``. With ``end`` and no ``time``, the
            arrival is counted back. Beside counts, it is each interval's mean or total.
        service_start: When service began. A blank means that it never did.
        wait: The time from arrival to service, in place of ``service_start``. It may be a
            difference, as in ``"total-talk"``.
        abandoned: Conditions, as in ``where``, that mark the customers who gave up.
        id: The identifier that joins several rows into one customer.
        weight: How many customers, or how much work, a row counts for.
        count: The arrivals in each interval, as in ``"answered+abandoned"``.
        rate: The arrivals per ``rate_unit``.
        occupancy: The number present, beside counts.
        group: A column whose values split the rows into the recording's ``groups``.
        where: Conditions that every row must meet, such as ``"site=North|South"`` or ``"wait>0"``;
            or a mapping from columns to the values to keep.
        since: Leave out earlier arrivals, except that those still present count in the occupancy.
        until: Leave out arrivals from this time on. A bare date is included whole.
        kind: ``"events"`` for a row per arrival, ``"arrivals"`` for the same with any stays
            ignored, or ``"counts"`` for a row or a column per interval.
        timezone: The zone of stamps that have no offset, and of the recording's local clock.
        date_order: The order of day, month and year in a date such as 01/02/03. ``"swapped"`` mends
            dates in which a spreadsheet exchanged the month with every day up to the 12th.
        time_unit: The unit of times that are bare numbers. Spreadsheet dates are ``"serial"``.
        duration_unit: The unit of stays and waits that are bare numbers, such as ``"ms"``.
        rate_unit: The unit of time that rates are per.
        missing_end: Whether a row with no end is set aside, or is still present when the log stops.
        keep_strays: Stretch the span over isolated dates, and keep isolated stays of years.
        interval: The length of an interval of counts.
        fill: What to put in absent intervals. ``"typical"`` is the mean at that time of week.
        duplicates: What to do with repeated intervals.
        cumulative: Whether counts are running totals.
        separator: What separates the columns. A space means any run of blanks.
        decimal: The decimal mark.
        encoding: The text encoding.
        header: The line of the column names, or 0 if there is none.
        sheet: The sheets of a workbook to read.
        exact_rows: The most events to hold row by row. A longer log is condensed as it is read.
        strict: Make any warning an error.
        progress: Called now and then with the fraction read. It starts again on a second pass.

    Returns:
        A `Recording`, with times in seconds. Its ``notes`` say what was inferred or set aside.

    Raises:
        ReadError: If the data does not settle how to read it. The message names the option to give.

    Examples:
        >>> spectra.read(lti.sample_log(), since="2013-01-07", until="2013-01-13").total
        6041
    """
    given = {name: value for name, value in locals().items() if name in Options.__annotations__}
    from spectra.reading.pipeline import record

    given.update(
        timezone=as_timezone(timezone),
        interval=None if interval is None else as_duration("interval", interval),
        header=None if header is None else checks.whole("header", header),
        exact_rows=checks.whole("exact_rows", exact_rows, minimum=1),
    )
    recording = record(source, Options(**given), progress or (lambda fraction: None))
    if strict and (doubts := [note.text for note in recording.notes if note.kind == "warning"]):
        raise ReadError(f"`strict=True` makes these warnings errors: {' '.join(doubts)}")
    return recording
