"""Times that are written as numbers."""

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, SECONDS_PER_UNIT
from spectra.reading.cells.evidence import SERIAL_EPOCH, Evidence, Question
from spectra.reading.cells.instants import Stamps, in_seconds, snap
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.stamps import parse_stamps
from spectra.reading.cells.text import is_text, unread

EPOCH_UNITS = "s", "ms", "us", "ns"
_EPOCH_RANGE = 3.2e8, 4.1e9
"""Seconds from 1980 to 2100. Numbers in this range are taken to count from the Unix epoch."""

_SERIAL_EPOCH, _SERIAL_END = 25569, 73050
"""The days from 1970 to 2100, as spreadsheets number them."""


def is_epoch(numbers: FloatArray, unit: str) -> BoolArray:
    """Say which numbers are plausible as Unix times in a unit."""
    low, high = (seconds / SECONDS_PER_UNIT[unit] for seconds in _EPOCH_RANGE)
    return (numbers >= low) & (numbers < high)


def is_serial(numbers: FloatArray) -> BoolArray:
    """Say which numbers are plausible as spreadsheet dates."""
    return (numbers >= _SERIAL_EPOCH) & (numbers < _SERIAL_END)


def parse_numeric_times(cells: pl.Series, unit: str | None, evidence: Evidence) -> Stamps:
    """Read numbers as Unix times, spreadsheet dates, packed dates or times since some zero."""
    question: Question = "epoch", cells.name
    numbers = parse_numbers(cells, evidence)
    _weigh(numbers, cells, unit, evidence)
    reading = evidence.assumed.get(question, "relative")
    if reading == "relative":
        return Stamps(in_seconds(numbers, SECONDS_PER_UNIT.get(unit or "s", 1.0)))
    if reading == "packed":
        return parse_stamps(_digits(numbers), evidence)
    if reading == "serial":
        return Stamps(_from_serial(numbers, evidence))
    # Programs write 0 or -1 for an event that has not happened.
    seconds = in_seconds(np.where(numbers > 0, numbers, np.nan), SECONDS_PER_UNIT[reading])
    return Stamps(snap(seconds, 2e9), 0.0)


def parse_dates(cells: pl.Series, evidence: Evidence) -> Stamps:
    """Read a column of dates in which a spreadsheet may have left some as serial numbers."""
    stamps = parse_stamps(cells, evidence)
    if is_text(cells) and (rest := unread(stamps.clock, cells)).any():
        stamps.clock[rest] = _from_serial(parse_numbers(cells.filter(rest), Evidence()), evidence)
    return stamps


def parse_packed_clock(cells: pl.Series, evidence: Evidence) -> FloatArray:
    """Read numbers as times of day: fractions of a day, hours, hhmm or hhmmss."""
    question: Question = "packing", cells.name
    if is_text(cells):
        # An interval such as 8-9 begins at its first number.
        cells = cells.cast(pl.String).str.replace(r"(\d)\s*[-–].*", "${1}")
    numbers = parse_numbers(cells, evidence)
    for fact, low, high in (
        ("day", 0, 1),
        ("hours", 1, 24),
        ("hhmm", 24, 2400),
        ("hhmmss", 2400, 24e4),
    ):
        evidence.add_where(question, fact, (numbers > low) & (numbers <= high), cells)
    packing = evidence.assumed.get(question, "hours")
    if packing in ("day", "hours"):
        return np.round(numbers * (DAY if packing == "day" else HOUR), 3)
    hour, rest = np.divmod(numbers * (100 if packing == "hhmm" else 1), 10_000)
    minute, second = np.divmod(rest, 100)
    valid = (hour >= 0) & (hour <= 24) & (minute < 60) & (second < 60)
    evidence.add_where(question, "invalid", ~valid & ~np.isnan(numbers), cells)
    return np.where(valid, hour * HOUR + minute * MINUTE + second, np.nan)


def _weigh(numbers: FloatArray, cells: pl.Series, unit: str | None, evidence: Evidence) -> None:
    question: Question = "epoch", cells.name
    evidence.add_where(question, "any", numbers > 0, cells)
    for candidate in EPOCH_UNITS if unit is None else [unit] if unit != "serial" else []:
        evidence.add_where(question, candidate, is_epoch(numbers, candidate), cells)
    if unit is not None:
        return
    evidence.sizes[question] += [f.reduce(numbers, initial=np.nan) for f in (np.fmin, np.fmax)]
    if (serial := is_serial(numbers)).any():
        evidence.add_where(question, "serial", serial, cells)
        # A fraction that is a whole number of seconds, and that no short decimal could write.
        seconds, short = numbers * DAY, numbers * 1e4
        exact = abs(seconds - np.rint(seconds)) < 0.05
        plain = abs(short - np.rint(short)) < 1e-4
        evidence.add_where(question, "whole seconds", serial & exact & ~plain, cells)
        evidence.add_where(question, "odd seconds", serial & ~exact, cells)
    if (whole := (numbers >= 1e4) & (numbers < 3e13) & (numbers == np.floor(numbers))).any():
        digits = _digits(numbers[whole])
        month_day = r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
        long = digits.str.contains(rf"^(19|20)\d\d{month_day}(([01]\d|2[0-4])([0-5]\d){{0,2}})?$")
        evidence.add_where(question, "packed", long.to_numpy(), digits)
        short_date = digits.str.contains(r"^(\d{6}|\d{4}(19|20)\d\d)$")
        evidence.add_where(question, "short packed", short_date.to_numpy(), digits)


def _digits(numbers: FloatArray) -> pl.Series:
    """Whole numbers as text, with the leading zero that a date loses on becoming a number."""
    text = pl.Series(numbers).cast(pl.Int64, strict=False).cast(pl.String)
    return text.str.replace(r"^(\d{5}|\d{7})$", "0${1}")


def _from_serial(days: FloatArray, evidence: Evidence) -> FloatArray:
    epoch = int(evidence.assumed.get(SERIAL_EPOCH, _SERIAL_EPOCH))
    seconds = np.where((days > 367) & (days < 3e6), (days - epoch) * DAY, np.nan)
    # A fraction of a day that was saved to six places is within 0.05 s of its whole second.
    whole = np.rint(seconds)
    on_seconds = not (abs(seconds - whole) >= 0.05).any()
    return np.asarray(whole if on_seconds else np.round(seconds, 3), dtype=float)
