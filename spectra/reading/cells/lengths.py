"""Lengths of time: bare numbers, h:mm:ss, and numbers with units."""

import math
import re

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, SECONDS_PER_UNIT, parse_duration
from spectra.reading.cells.evidence import Evidence, Question
from spectra.reading.cells.instants import in_seconds
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.text import floats, is_text, spread, tidy, unread

STOPWATCH = (
    r"^(?P<sign>-)?(?:(?P<days>\d+)(?: ?d(?:ays?)?,? ?\+?|[-.: ]))??"
    r"(?P<first>\d+):(?P<second>[0-5]?\d(?:[.,]\d+)?)(?::(?P<third>[0-5]?\d(?:[.,]\d+)?))?$"
)
"""Two or three fields with colons, perhaps after a number of days."""

_ISO = re.compile(r"p(?=.*\d)(?:0+y)?(?:0+m)?([\d.,]+w)?([\d.,]+d)?(?:t((?:[\d.,]+[hms])+))?")
"""An ISO 8601 duration. Years and months have no fixed length, so they must be zero."""


def parse_lengths(cells: pl.Series, unit: str | None, evidence: Evidence) -> FloatArray:
    """Return each cell in seconds. ``unit`` is that of bare numbers, and of the 12 in 12:34."""
    if cells.dtype == pl.Duration:
        return floats(cells.dt.total_microseconds()) / 1e6
    if cells.dtype == pl.Time:
        return floats(cells.cast(pl.Int64)) / 1e9
    if cells.dtype.is_temporal():
        return np.full(len(cells), np.nan)
    numbers = parse_numbers(cells, evidence)
    rest = unread(numbers, cells)
    if unit is None and (bare := abs(numbers) > 0).any():
        evidence.add_where(("lengths", cells.name), "bare", bare, cells)
        evidence.sizes["lengths", cells.name].append(float(np.median(abs(numbers[bare]))))
        numbers[numbers != 0] = np.nan
    seconds = in_seconds(numbers, SECONDS_PER_UNIT[unit or "s"])
    if is_text(cells) and rest.any():
        seconds[rest] = _parse_text(tidy(cells.filter(rest)), unit, evidence)
    return seconds


def parse_worded(text: str) -> float:
    """Return the seconds in one tidy cell such as "1 h 30 min" or "pt90m", or NaN."""
    if iso := _ISO.fullmatch(text):
        text = "".join(iso.groups("")).replace(",", ".") or "0s"
    text = re.sub(r"(?<=[a-z])[.,]|\band\b", " ", text.replace("μ", "µ"))
    # "1,500 ms" has a thousands mark, and "1,5 h" a decimal comma.
    text = re.sub(r"(?<=\d),(?=\d{3}\b)", "", text) if text[:1] != "0" else text
    try:
        return round(parse_duration("", text.replace(",", ".")), 9)
    except ValueError:
        return math.nan


def _parse_text(text: pl.Series, unit: str | None, evidence: Evidence) -> FloatArray:
    question: Question = "lengths", text.name
    parts = text.str.extract_groups(STOPWATCH).struct.unnest()
    days, first, second, third = (
        floats(parts[name].str.replace(",", ".")) for name in ("days", "first", "second", "third")
    )
    seconds = np.nan_to_num(days) * DAY + first * HOUR + second * MINUTE + np.nan_to_num(third)
    if (short := ~np.isnan(first) & np.isnan(third) & np.isnan(days)).any():
        if unit is None:
            evidence.add_where(question, "two fields", short, text)
        if SECONDS_PER_UNIT[unit or "min"] < HOUR:
            seconds[short] /= MINUTE
    evidence.add_where(question, "three fields", ~np.isnan(third), text)
    seconds[parts["sign"].is_not_null().to_numpy()] *= -1

    if (rest := unread(seconds, text)).any():
        worded = text.filter(rest)
        distinct = worded.unique()
        seconds[rest] = spread(worded, distinct, [parse_worded(item) for item in distinct])
        evidence.add_where(question, "worded", rest & ~np.isnan(seconds), text)
    return np.round(seconds, 9)
