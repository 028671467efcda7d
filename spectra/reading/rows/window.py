"""The range of time that `since` and `until` select."""

import math
import re
from datetime import date, datetime, tzinfo
from typing import NamedTuple

import numpy as np

from spectra.core import calendar
from spectra.core.types import BoolArray, FloatArray, Instant, IntArray
from spectra.core.units import DAY, WEEK, as_instant, timezone_of
from spectra.reading.notes import ReadError, quote
from spectra.reading.options import Options
from spectra.reading.skipped import SkippedRows


class Window(NamedTuple):
    """The times from ``since`` up to, but not including, ``until``."""

    since: float = -math.inf
    until: float = math.inf

    @staticmethod
    def of(options: Options, timezone: tzinfo | None) -> "Window":
        """Place the options on a recording's clock. A bare date in ``until`` is included whole."""
        since = -math.inf if options.since is None else _instant("since", options.since, timezone)
        until = math.inf if options.until is None else _instant("until", options.until, timezone)
        if _is_bare_date(options.until):
            until = float(calendar.advance(until, DAY, 1, timezone))
        if until <= since:
            raise ReadError(f"`since={quote(options.since)}` is not before `until=`")
        return Window(since, until)

    def select(self, times: FloatArray, lines: IntArray, skipped: SkippedRows) -> BoolArray:
        """Say which times are inside, and count the others."""
        before, after = times < self.since, times >= self.until
        skipped.add("before_since", lines[before])
        skipped.add("after_until", lines[after])
        return ~(before | after)

    def span(self, first: float, last: float, skipped: SkippedRows) -> tuple[float, float]:
        """Stretch a span to each edge of the window that the log goes beyond."""
        reach = max(last - first, WEEK)  # beyond which the rows outside may be strays
        is_cut = skipped.rows("before_since") and first - self.since <= reach
        start = self.since if is_cut else first
        is_cut = skipped.rows("after_until") and self.until - last <= reach
        return start, self.until if is_cut else last


def _instant(option: str, value: Instant, timezone: tzinfo | None) -> float:
    try:
        time = as_instant(option, value, timezone)
    except ValueError:
        raise ReadError(
            f"`{option}={quote(value)}` is not a time; write a date such as '2024-03-01' or "
            "'2024-03-01 08:00', or for a log with no dates a time from its zero such as '90min'"
        ) from None
    if timezone is None and timezone_of(value):
        raise ReadError(f"the log has no dates, so give `{option}=` as a time such as '90min'")
    if timezone is not None and isinstance(value, str) and not timezone_of(value):
        raise ReadError(f"the log has dates, so give `{option}=` as one, such as '2024-03-01'")
    return time


def _is_bare_date(value: object) -> bool:
    if isinstance(value, np.datetime64):
        return value.dtype == "M8[D]"
    is_date = isinstance(value, date) and not isinstance(value, datetime)
    return is_date or bool(isinstance(value, str) and re.fullmatch(r"\d{4}-?\d\d-?\d\d", value))
