"""One calendar date and one offset from UTC, from the text around a time of day."""

import math
import re
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from spectra.core.units import DAY, HOUR, MINUTE

ORDERS = "ymd", "dmy", "mdy"

_MONTH_NAMES = (
    "january janvier januar jänner enero gennaio janeiro januari",
    "february février februar febrero febbraio fevereiro februari",
    "march mars märz mrz marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august août agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december décembre dezember diciembre dicembre dezembro desember",
)
MONTHS = {
    name[:letters]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for letters in (3, 4, len(name))
    if name[:letters] != "jui"
}
_ZONES_BY_HOURS = {
    -10: "hst", -9: "akst", -8: "pst akdt", -7: "pdt mst", -6: "mdt cst", -5: "cdt est", -4: "edt",
    -3: "brt", 0: "z utc gmt wet", 1: "west bst cet mez", 2: "cest eet mesz sast", 3: "eest msk",
    5.5: "ist", 8: "sgt hkt awst", 9: "jst kst", 10: "aest", 11: "aedt", 12: "nzst", 13: "nzdt",
}  # fmt: skip
_ZONES = {name: hours for hours, names in _ZONES_BY_HOURS.items() for name in names.split()}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|t|at|of|de|um|uhr|[年月日]")
_OFFSET = re.compile(r"\s*(?:gmt|utc)?\s*([-+])(\d\d?)(?::?([0-5]\d))?(?!\d)(?:\s*[a-z(\[].*)?")
ZONE_NAME = r"[a-z]{2,}(?:/[a-z][a-z_-]*[a-z])+"


class Day(NamedTuple):
    """A date's midnight in seconds since the epoch, under each of `ORDERS`; NaN if invalid."""

    ymd: float
    dmy: float
    mdy: float

    def under(self, order: str) -> float:
        """Return the midnight in one order, or with "none" only if the order does not matter."""
        if order == "none":
            return self.ymd if self.ymd == self.dmy == self.mdy else math.nan
        return getattr(self, order)

    @property
    def is_valid(self) -> bool:
        return not all(map(math.isnan, self))


NO_DAY = Day(math.nan, math.nan, math.nan)


def find_zone(text: str) -> ZoneInfo | None:
    """Return the zone whose name, such as "europe/oslo", is in a text in lower case."""
    name = (match := re.search(ZONE_NAME, text)) and _zone_names().get(match[0])
    return ZoneInfo(name) if name else None


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def split_offset(after: str) -> tuple[float, str]:
    """Return the offset that follows a time of day (NaN if none), and the text that is left."""
    after = after.rstrip("]")
    if match := _OFFSET.match(after):
        seconds = int(match[2]) * HOUR + int(match[3] or 0) * MINUTE
        if seconds <= 14 * HOUR:
            return seconds if match[1] == "+" else -seconds, after[match.end() :]
    word, _, rest = after.strip().partition(" ")
    return (_ZONES[word] * HOUR, rest) if word in _ZONES else (math.nan, after)


@lru_cache(maxsize=1 << 14)
def parse_day(text: str) -> Day:
    """Read a date in lower case. One that spells out its order is the same under every order."""
    words = [word for word in re.findall(r"\d+|[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    if len(words) == 1 and len(words[0]) in (6, 8) and words[0].isdecimal():
        return _packed(words[0])
    if len(words) != 3 or any(len(word) > 4 for word in words if word.isdecimal()):
        return NO_DAY
    a, b, c = words
    if a in MONTHS:
        return _certain(_midnight(c, str(MONTHS[a]), b))
    if b in MONTHS:
        month = str(MONTHS[b])
        return _certain(_midnight(a, month, c) if len(a) == 4 else _midnight(c, month, a))
    if len(a) == 4:
        return _certain(_midnight(a, b, c))
    return Day(_midnight(a, b, c), _midnight(c, b, a), _midnight(c, a, b))


def _packed(digits: str) -> Day:
    """A date with no marks between its parts."""
    if len(digits) == 8 and digits[:2] in ("19", "20") and "01" <= digits[4:6] <= "12":
        return _certain(_midnight(digits[:4], digits[4:6], digits[6:]))
    a, b, c = digits[:2], digits[2:4], digits[4:]
    return Day(_midnight(a, b, c), _midnight(c, b, a), _midnight(c, a, b))


def _certain(midnight: float) -> Day:
    return Day(midnight, midnight, midnight)


def _midnight(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return math.nan
    try:
        # Two-digit years turn over at 69, as in POSIX.
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        return (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days * DAY
    except ValueError:
        return math.nan
