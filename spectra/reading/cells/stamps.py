"""Timestamps, dates and times of day, in text or in typed columns."""

import math
import re

import numpy as np
import polars as pl

from spectra.core.calendar import from_local
from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, MINUTE
from spectra.reading.cells.dates import (
    NO_DAY,
    ORDERS,
    ZONE_NAME,
    Day,
    find_zone,
    parse_day,
    split_offset,
)
from spectra.reading.cells.evidence import DATE_ORDER, ZONE, Evidence
from spectra.reading.cells.instants import Stamps, snap
from spectra.reading.cells.text import floats, matches, spread, tidy, unread

CLOCK = (
    r"^(?P<before>(?:.*?\D)??)(?P<hour>\d\d?):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d|60)(?:[.,:](?P<fraction>\d+))?)?"
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?(?P<after>(?:[^\d:].*)?)$"
)
"""A time of day, with whatever is written before and after it."""

RESPELLINGS = (
    (r"^(\d{8})[t _-]?(\d\d)(\d\d)(\d\d)([.,z+-].*)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{8})[t _-]?(\d\d)(\d\d)([z+-].*)?$", r"\1 \2:\3\4"),
    (r"^(\d{8})[t _-]?(\d\d)(z)?$", r"\1 \2:00\3"),
    (r"^(.{6,}[ t_-]\d\d?)[.-](\d\d)[.-](\d\d)([.,]\d+)?( ?[ap]m)?$", r"\1:\2:\3\4\5"),
    (r"^(.{6,}[ t]\d\d?)[.h](\d\d)( ?[ap]m)?$", r"\1:\2\3"),
    (r"^(\d\d?)h(\d\d)$", r"\1:\2"),
    (r"^((?:.* )?\d\d?) ?([ap]\.?m\b.*)$", r"\1:00 \2"),
    (r"^(\d+[-/.]\d+[-/.]\d+[ t]\d\d?)h?$", r"\1:00"),
)
"""Times of day with no colon, and how to give them one."""

_ISO = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?"
_BASIC = r"^\d{8}t\d{4}"
"""ISO 8601 with no marks between its parts, though its offset may have a colon."""
_RANGE_END = re.compile(r"\s*(?:-|–|to\b).*\d:\d\d.*")


def parse_stamps(cells: pl.Series, evidence: Evidence, *, dated: bool = True) -> Stamps:
    """Read dates, with or without a time of day; or, if not ``dated``, times of day alone."""
    if cells.dtype == pl.Time:
        return Stamps(floats(cells.cast(pl.Int64)) / 1e9)
    if cells.dtype == pl.Duration:
        return Stamps(floats(cells.dt.total_microseconds()) / 1e6)
    if cells.dtype.is_temporal():
        if not dated:
            return parse_stamps(cells.dt.time(), evidence)
        is_zoned = getattr(cells.dtype, "time_zone", None) is not None
        return Stamps(floats(cells.dt.epoch("us")) / 1e6, 0.0 if is_zoned else np.nan)
    text = cells.cast(pl.String)
    clock = _parse_iso(text) if dated else np.full(len(text), np.nan)
    if not (rest := unread(clock, text)).any():
        return Stamps(clock)
    offset = np.full(len(text), np.nan)
    clock[rest], offset[rest] = _parse_any(tidy(text.filter(rest)), evidence, dated)
    return Stamps(clock, offset)


def _parse_iso(text: pl.Series) -> FloatArray:
    """Read the commonest form several times faster than `_parse_any` can."""
    plain = matches(text, _ISO)
    if not plain.any():
        return np.full(len(text), np.nan)
    first = text[int(plain.argmax())]
    form = f"%Y-%m-%d{first[10]}%H:%M{':%S%.f' if len(first) > 16 else ''}"
    parsed = text.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    return np.where(plain, floats(parsed.dt.epoch("us")) / 1e6, np.nan)


def _parse_any(text: pl.Series, evidence: Evidence, dated: bool) -> Stamps:
    """Take out the time of day. What is left has few distinct values, each parsed only once."""
    if (lacking := ~text.str.contains(":") | text.str.contains(_BASIC)).any():
        respelled = text
        for pattern, replacement in RESPELLINGS:
            respelled = respelled.str.replace(pattern, re.sub(r"\\(\d)", r"${\1}", replacement))
        text = respelled.zip_with(lacking, text)
    parts = text.str.extract_groups(CLOCK).struct.unnest()
    time_of_day = _time_of_day(parts)
    rest = parts["before"] + "\n" + parts["after"]
    if dated:
        time_of_day[rest.is_null().to_numpy()] = 0
        rest = rest.fill_null(text + "\n")
    tally = rest.drop_nulls().alias("text").value_counts(sort=True)
    around = [_around(item, dated) for item in tally["text"]]
    offset = spread(rest, tally["text"], [offset for _, offset in around])
    if not dated:
        return Stamps(time_of_day, offset)

    for (day, _), (item, times) in zip(around, tally.iter_rows(), strict=True):
        _weigh(day, item.partition("\n")[0].strip(), times, evidence)
    order = evidence.assumed.get(DATE_ORDER, "dmy")
    midnight = spread(rest, tally["text"], [day.under(order) for day, _ in around])
    clock = snap(midnight + time_of_day, 2e9)
    for name in tally["text"].str.extract(f"({ZONE_NAME})").drop_nulls().unique():
        if zone := find_zone(name):
            rows = rest.str.contains(name, literal=True).fill_null(False).to_numpy()
            evidence.add(ZONE, str(zone), int(rows.sum()))
            # An offset that is written beside the name settles a repeated hour.
            rows = rows & np.isnan(offset)
            whole = np.floor(clock[rows])
            offset[rows] = whole - from_local(whole, zone)
    return Stamps(clock, offset)


def _time_of_day(parts: pl.DataFrame) -> FloatArray:
    hour, minute = floats(parts["hour"]), floats(parts["minute"])
    fraction = parts["fraction"].fill_null("0").str.head(6)
    second = floats(parts["second"].fill_null("0") + "." + fraction)
    if parts["half"].null_count() < len(parts):
        on_dial = parts["half"].is_not_null().to_numpy() & (hour <= 12)
        afternoon = parts["half"].eq_missing("p").to_numpy()
        hour = np.where(on_dial, hour % 12 + 12 * afternoon, hour)
    seconds = hour * HOUR + minute * MINUTE + second
    return np.where(seconds <= DAY, seconds, np.nan)


def _around(text: str, dated: bool) -> tuple[Day, float]:
    """The date and the offset in the text before and after a time of day."""
    before, _, after = text.partition("\n")
    # In 08:00-08:15 the second time closes an interval, but after a date it may be an offset.
    if _RANGE_END.fullmatch(after) and not (dated and re.match(r"\s*-\d", after)):
        after = ""
    if find_zone(after):
        after = re.sub(rf"\[?{ZONE_NAME}\]?", "", after)
    offset, after = split_offset(after)
    return (parse_day(f"{before} {after}") if dated else NO_DAY), offset


def is_stamp(text: str) -> tuple[bool, bool]:
    """Say whether one tidy cell holds a date, and whether it holds a time of day."""
    if ":" not in text or re.match(_BASIC, text):
        for pattern, replacement in RESPELLINGS:
            text = re.sub(pattern, replacement, text)
    if (match := re.match(CLOCK, text)) is None:
        return parse_day(text).is_valid, False
    if _around(f"{match['before']}\n{match['after']}", True)[0].is_valid:
        return True, True
    after = match["after"]
    is_alone = not split_offset(after)[1].strip() or bool(_RANGE_END.fullmatch(after))
    return False, is_alone and not match["before"].strip()


def _weigh(day: Day, text: str, times: int, evidence: Evidence) -> None:
    """Count a date under the orders that make it valid, if the order matters to it."""
    valid = [order for order in ORDERS if not math.isnan(getattr(day, order))]
    if not valid or day.ymd == day.dmy == day.mdy:
        return
    # Nobody who writes 21/12/18 or 21.12.18 is taken to mean 2021 while another reading exists.
    if len(valid) > 1 and re.search(r"\d[./]\d", text):
        evidence.add(DATE_ORDER, "year last", times, text)
    if len({getattr(day, order) for order in valid}) > 1:
        evidence.add(DATE_ORDER, "either", times, text)
    evidence.add(DATE_ORDER, " ".join(valid), times, text)
