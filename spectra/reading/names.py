"""What the name of a column suggests about it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from spectra.core.units import SECONDS_PER_UNIT
from spectra.reading.notes import ReadError, listing, quote
from spectra.reading.options import Column

START = (
    r"start|begin|(?<!inter)(?<!inter )arriv|\barr\b|admi[st]|\badm\b|pick ?up|check ?(ed )?in\b"
    r"|plug ?(ged )?in|creat|(?<!dis)connect|\bopen|submi|\bent(er|ry)|\bin( ?(date)? ?(time)?)$"
    r"|\bfrom\b|log ?(in|on)\b|receiv|requested|queued|unlock|inicio|d[eé]but|ankunft"
)
END = (
    r"\bend|(?<!week)(?<!att)(?<!\bs)(?<!sp)end(time|date|\b)|\bstop|finish|depart(?!ment)|\bdep\b"
    r"|disch|drop ?off|check ?(ed )?out|plug ?(ged )?out|unplug|disconnect|clos(e|ing)|complet"
    r"|exit|\b(out|to)( ?(date)? ?(time)?)$|until|log ?(out|off)|return|resol|releas|\bleave"
    r"|\bleft\b|hang ?up|\bclear(ed)?\b|\bfin\b|\bbis\b"
)
SETTING_OFF = r"depart(?!ment)|\bdep\b|check ?(ed )?out|\bout\b"
"""Ends of a stay that are also the start of a trip or a loan."""

TIME = r"time|stamp|date|datum|fecha|zeit|epoch|unix|\b(t|ts|dt|ds|at|when|day|interval|period)\b"
BIRTH = r"birth|\bdob\b"
BESIDE_THE_POINT = rf"{BIRTH}|\bdod\b|death|updat|modif|export|extract|install|inter ?arriv"
PLANNED = r"expect|estimat|schedul|forecast|predict|target|deadline|\b(due|sched|crs|plan(ned)?)\b"
STAY = (
    r"duration|\bdur\b|dauer|dur[eé]e|duraci|\blos\b|\bstay\b|elapsed|latency|sojourn|dwell|\baht\b"
    r"|\b(run|ser|service|handl\w*|talk|acd|air|response|processing|exec\w*|trip|ride|call|session"
    r"|charg\w*|hold(?=ing)\w*) ?(time|length|sec|min|hour)|^service\b|handl(e|ing)\b|time ?taken"
)
NOT_A_STAY = (
    r"wait|queue|to answer|\b(hold|asa|acw)\b|\bring|delay|categor|\bmax|limit|\bid\b|level"
)
QUANTILE = r"\bp\d\d+\b|percentile|median"
AVERAGE = r"\b(avg|average|mean|aht|asa|acw|att)\b"
COUNT = (
    r"\b(calls|arrivals|admissions|admits|requests|visits|attendances|offered|volume|contacts"
    r"|tickets|orders|trips|rides|rentals|vehicles|sessions|jobs|hits|anzahl|incoming)\b"
    r"|\b(call|arrival|admission|request|visit|trip|ride|event) ?(count|cnt)\b|^(counts?|cnt|n)$"
)
FIRST_COUNT = r"offered|arriv|admi|attendanc|visits|receiv|incoming|inbound"
MAYBE_COUNT = r"\b(counts?|cnt|total|value|num|number of|n|qty|quantity|flow|traffic|demand)\b"
ABANDONED = r"abandon|\b(aban|abn|abnd|abd)\b"
NOT_A_COUNT = (
    rf"answer|{ABANDONED}|handled|\bmiss|lost|fail|error|disch|departu|pct|percent|%|token"
)
SERVED = r"^(total )?((calls|contacts) )?(answered|handled|acd)( calls| contacts)?$"
TALK = r"\b(talk|acd|att)\b|talktime"
AFTER_TALK = r"\bhold", r"\bwrap|\bacw\b|after ?(call|contact)"
CALL_CENTRE = rf"\b(offered|answered|agents?|aht|asa|service level)\b|{ABANDONED}|{TALK}|\bhandl"
RUNNING_TOTAL = r"\bcum(ul\w*)?\b|running|to date|\bytd\b"
RATE = r"\b(rps|qps|rpm|tps)\b|\b(arrival|request|call|req) rate\b|^(rate|lambda)\b"
OCCUPANCY = r"occup|census|\bpresent\b|concurren|in (system|progress|use|flight|service)|inflight"
IDENTIFIER = (
    r"\b(id|ids|uuid|key|code|no|nr|index|row|rownames|unnamed|lat\w*|lo?ng\w*|lon|zip|station"
    r"|site|capacity|year|month|week\w*|day|hour|minute)\b|\wid$|number$"
)
TOTAL = r"(?:grand |sub ?)?totals?\b.{0,20}|sum|summe|gesamt|totale|totaal"

_MORE_SPELLINGS = {
    "ns": "nanos",
    "us": "usec micros μs",
    "ms": "millisec",
    "s": "sek sekunden",
    "min": "minuten",
    "h": "std stunden",
    "d": "tage nights",
}
_UNITS = {word: word for word in SECONDS_PER_UNIT if len(word) > 1}
_UNITS |= {word: unit for unit, more in _MORE_SPELLINGS.items() for word in more.split()}
_LETTERS = {"s": "s", "h": "h", "d": "d"}


@lru_cache(maxsize=1 << 12)
def words(name: str) -> str:
    """Return "tripStart_UTC" as "trip start utc"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|%", spaced.replace("/", " per "))).lower()


def says(name: str, pattern: str) -> bool:
    return re.search(pattern, words(name)) is not None


def side(name: str) -> Literal["start", "end"] | None:
    """Return which end of a stay a name speaks of. In "connection end", the end wins."""
    return "end" if says(name, END) else "start" if says(name, START) else None


def are_twins(date: str, clock: str) -> bool:
    """Say whether two names differ as "call date" and "call time" do."""
    return words(date).replace("date", "time") == words(clock)


def unit_of(name: str) -> str | None:
    """Return the unit of time in a name such as "wait_ms" or "Stay (h)"."""
    if clock := re.search(r"\b(h+|m+):(mm|ss)\b", name, re.IGNORECASE):
        return "h" if clock[1][0] in "hH" else "min"
    parts = words(re.sub(r"\w*\bper\b.*|/.*", "", words(name))).split()
    if found := [_UNITS[part] for part in parts if part in _UNITS]:
        return found[-1]
    if glued := re.search(r"(?:duration|time)(ms|secs?|seconds|mins?|minutes|hours)$", words(name)):
        return glued[1]
    is_suffix = len(parts) > 1 or name.rstrip().endswith((")", "]"))
    return _LETTERS.get(parts[-1]) if parts and is_suffix else None


def rate_unit_of(name: str) -> str | None:
    """Return the unit of time in a name such as "calls per hour" or "rps"."""
    if match := re.search(r"\bper (\w+)$", words(name)):
        return _UNITS.get(match[1]) or _LETTERS.get(match[1])
    return "s" if says(name, r"\b[rqt]ps\b") else "min" if says(name, r"\brpm\b") else None


def is_unit(cell: str) -> bool:
    """Say whether a cell could belong to a row of units."""
    is_bracketed = re.fullmatch(r"\[.{1,20}\]|\(.{1,20}\)", cell) is not None
    return is_bracketed or words(cell) in _UNITS | _LETTERS or words(cell) == "utc"


def is_total(cell: str) -> bool:
    return re.fullmatch(TOTAL, cell.strip().lower()) is not None


def is_familiar(name: str) -> bool:
    return any(says(name, pattern) for pattern in (START, END, TIME, STAY, COUNT))


def lookup(column: Column, columns: Sequence[str]) -> str | None:
    """Find a column by its name, however it is cased or spaced, or by its position from 1."""
    text = " ".join(str(column).split())
    if text in columns:
        return text
    if text.isdecimal():
        return columns[int(text) - 1] if 1 <= int(text) <= len(columns) else None
    for form in (lambda name: name), (lambda name: re.sub(r"[(\[].*", "", name)):
        alike = [name for name in columns if _squeezed(form(name)) == _squeezed(text) != ""]
        if len(alike) == 1:
            return alike[0]
    return None


def require(option: str, column: Column, columns: Sequence[str]) -> str:
    if (found := lookup(column, columns)) is None:
        raise ReadError(
            f"`{option}={quote(column)}` names no column; they are {listing(columns, most=40)}"
        )
    return found


def _squeezed(name: str) -> str:
    return words(name).replace(" ", "")
