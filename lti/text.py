"""Numbers, times and text from a user's file, made fit to show."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from spectra.core.units import DAY, HOUR, MINUTE, WEEK, format_duration

YEAR = 365.25 * DAY

_CALENDAR = {HOUR: "hour", DAY: "day", WEEK: "week", YEAR: "year"}
_INVISIBLE = ("Cc", "Cs", "Zl", "Zp")
_REORDERING = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_FIGURES = 12
"""Enough for any use, and few enough to hide the order in which threads added things up."""


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal or reorder the text around them."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in _INVISIBLE or char in _REORDERING
        else char
        for char in text
    )


def json_ready(value: Any) -> Any:
    """Return nested results as plain Python values, with None for numbers that are not finite."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiub":
        # A long column would spend minutes on the tests of type below.
        return list(map(_rounded, value.tolist())) if value.dtype.kind == "f" else value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return json_ready(value.tolist())
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return _rounded(value) if isinstance(value, float) else value


def _rounded(value: float) -> float | None:
    return float(f"{value:.{_FIGURES}g}") if math.isfinite(value) else None


def whole(value: float | None) -> float | None:
    """Return a count as an integer if it is one, so that JSON shows no decimal point."""
    return int(value) if value is not None and float(value).is_integer() else value


def number(value: float) -> str:
    """Write a number whole, or to three figures if it is small."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{float(f'{value:.3g}'):g}"


def calendar_period(period: float, span: float) -> float:
    """Return the calendar's period if a record this long cannot tell a measured one from it."""
    alike = (length for length in _CALENDAR if abs(span / period - span / length) < 0.5)
    return next(alike, period)


def period_name(period: float, span: float) -> str:
    """Name a period that was measured in a record of this span."""
    return _CALENDAR.get(calendar_period(period, span)) or format_duration(period)


def rate_unit(rate: float) -> tuple[str, float]:
    """Return the unit of time, and its seconds, in which a rate per second reads best."""
    if rate >= 10:
        return "second", 1.0
    if rate * MINUTE >= 30:
        return "minute", MINUTE
    return ("hour", HOUR) if rate * HOUR >= 3 else ("day", DAY)


def length_name(length: float) -> str:
    """Name a length of time as it follows "per" or "the busiest": ``"hour"``, ``"15 min"``."""
    if HOUR < length < DAY and not length % HOUR:
        return f"{length / HOUR:g} h"
    return {1.0: "second", MINUTE: "minute", **_CALENDAR}.get(length) or format_duration(length)
