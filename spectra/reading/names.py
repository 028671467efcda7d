"""The vocabulary of column names and labels: patterns to match against their `words`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from spectra.core.units import SECONDS_PER_UNIT
from spectra.reading.notes import ReadError, listing, quote
from spectra.reading.options import Column

START = (
    r"start|beg[aiu]n|(?<!inter)(?<!inter )arriv|\barr\b|admi[st]|\badm\b|pick ?(ed )?up|intake"
    r"|\binit|check ?(ed )?in\b|plug ?(ged )?in|creat|(?<!dis)connect|\bopen|submi"
    r"|\bent(er|ry|r[eé]e|rada)|enqueue"
    r"|\bin( ?(date)? ?(time)?)$|\b(from|von|fra|desde)\b|log ?(in|on)\b|receiv|requested|queued"
    r"|issued|unlock|originat|in[ií][cz]io|d[eé]but|ank(unft|omst)|aankomst|anfang|anreise|aufnahme"
    r"|^[cq]time$|ein(gang|fahrt)|llegada|chegada|ingress?o"
)
END = (
    r"\bend(?!p)|(?<!week)(?<!att)(?<!\bs)(?<!sp)end(time|date|\b)|\bstop|finish|depart(?!ment)"
    r"|\bdep\b|disch|drop ?(ped )?off|check ?(ed )?out|plug ?(ged )?out|unplug|disconnect|complet"
    r"|clos(e|ing)|exit|\b(out|to)( ?(date)? ?(time)?)$|until|log ?(out|off)|return|resol|releas"
    r"|\bleave|h[au]ng ?up|\b(left|clear(ed)?|fin|fine|fim|bis|hasta|slutt?|einde?|land(ed|ing))\b"
    r"|outcome (date|time)|terminated|entlass|ausfahrt|abreise|salida|sortie|sa[ií]da"
    r"|uscita|vertrek|solved|delet"
)
CALLED = r"^(request|call|alarm|dispatch|anruf)\b"
"""Words that mark an arrival only in a column of times: a "call time" may also be a length."""

SETTING_OFF = r"depart(?!ment)|\bdep\b|check ?(ed )?out|\bout\b|\bsen[td]\b|take ?off|salida"
"""Words for leaving, which may end a stay or begin a trip or a loan."""

SERVICE_START = (
    r"answer(ed)?|(?<!dis)connect|start|begin|pick ?(ed )?up|\b(served|called|running)"
    r"|angenommen|annahme|besvar|beantwo|r[eé]pon(se|du)|d[eé]croch|atendid|contestad|rispost"
    r"|atenci[oó]n"
)
SERVICE = r"\b(ser|svc|service|talk|agent|handl\w+)\b"
AFTER_SERVICE = r"\b(acw|wrap\w*|done|after)\b"
MAYBE_SERVICE_START = r"\b(accepted|handled|roomed|seated)\b"
TIME = r"time|stamp|date|datum|fecha|zeit|epoch|unix|\b(t|ts|dt|ds|at|when|day|interval|period)\b"
BIRTH = r"birth|\bdob\b|geburt|naissance|nacimiento"
BOOKKEEPING = (
    r"\bdod\b|death|updat|modif|export|extract|install|inter ?arriv|ingest|observed|synce?"
    r"|receive timestamp|loaded"
)
PLANNED = (
    r"expect|estimat|schedul|forecast|predict|target|deadline|expir|eligible|promis|desired"
    r"|requested (dep|end)"
    r"|\b(due|sched|crs|sla|eta|plan(ned)?)\b"
)
BOOKED = r"book|reserv|buchung"
TALK = (
    r"\b(talk|acd|att)\b|talk(time|ing)|bill ?sec|^ser time|gespr[aä]e?ch|gesprek|conversa[tcz]"
    r"|samtal|taletid|in call"
)
HANDLING = r"handl(e|ing)|\b(aht|dmt|tmo|tma)\b|bearbeitung"
_NIGHTS = "nights|nts|nächte|übernachtungen|nuits|nuitées|nuitees|noches|noites|notti|nachten"
STAY = (
    r"duration|\bdur\b|dauer|dur[eé]e|dura[cçt]|\blos\b|\bstay\b|elapsed|latency|sojourn|dwell|duur"
    r"|\b(run|ser|service|handl\w*|talk|acd|air|response|processing|exec\w*|trip|ride|call|session"
    r"|charg\w*|hold(?=ing)\w*|request|wall) ?(time|length|sec|min|hour)|^service\b|handl(e|ing)\b"
    rf"|time ?taken|\b(aht|took|{_NIGHTS})\b|bill ?sec|talking"
    r"|varighe[td]|\b(dmt|tmo|tma)\b"
    r"|gespr[aä]e?chszeit|(samtal|tale)\w*tid|gesprekstijd|(tiempo|temps|tempo) d[ei] conversa"
)
WAIT = (
    r"wait|queue|\bq\b|(to|of) answer|kötid|\basa\b|\bring|warte|attente|espera|attesa|vente|wacht"
)
NOT_A_STAY = (
    rf"{WAIT}|\b(hold|acw|wrap\w*|id|age|lead|ttl|since|idle|cpu|first)\b|delay|categor|\bmax|limit"
    r"|level|timeout|offset|(request|response) length"
)
QUANTILE = r"\bp\d\d+\b|percentile|median"
AVERAGE = r"\b(avg|average|mean|aht|asa|acw|att|tmo|dmt)\b"
COUNT = (
    r"\b(calls|arrivals|admissions|admits|requests|visits|attendances|offered|volume|contacts"
    r"|tickets|orders|trips|rides|rentals|vehicles|sessions|jobs|hits|anzahl|incoming|anrufe"
    r"|entries|ridership|cases|visitors|appels|llamadas|chamadas|chiamate)\b"
    r"|\b(call|arrival|admission|request|visit|trip|ride|event) ?(count|cnt)\b|^(counts?|cnt|n)$"
)
FIRST_COUNT = r"offered|arriv|admi|attendanc|visits|receiv|incoming|inbound|recibid|reçus|eingeh"
MAYBE_COUNT = (
    r"\b(counts?|cnt|total|value|num|number of|n|qty|quantity|flow|traffic|demand|customers"
    r"|footfall|passages)\b"
)
ABANDONED = r"abb?andon|\b(aban|abn|abnd|abd)\b"
LOST = rf"^(?!.*(%|pct|percent|rate|time|short|{AVERAGE})).*({ABANDONED})"
"""A count of the callers who gave up."""

ANSWERED = r"\b(answered|served|handled|atendid|contestad|angenommen|beantwo|besvar|r[eé]pondu)"
YES, NO = r"^(y|yes|t|true|1|j|ja|oui|s[ií]|sim)$", r"^(n|no|f|false|0|nein?|nej|nee|non|não)$"
CALL = r"\bcall|anruf|llamada|\bappel|chamada|chiamat"
GAVE_UP = rf"{ABANDONED}|no ?answer|(un|not )answered|missed|lwbs|gave up|reneg|aufgelegt|verpasst"
NOT_A_COUNT = (
    rf"answer|{ABANDONED}|handled|\bmiss|lost|fail|error|disch|departu|pct|percent|%|token|exit"
)
SERVED = r"^(total )?((calls|contacts) )?(answered|handled|acd)( calls| contacts)?$"
AFTER_TALK = r"\bhold", r"\bwrap|\bacw\b|after ?(call|contact)"
CALL_CENTRE = (
    rf"\b(offered|answered|(?<!user )agents?|aht|asa|service level)\b|{ABANDONED}|{TALK}|\bhandl"
)
RUNNING_TOTAL = r"\b[ck]um(ul\w*)?\b|acumul|running|to date|so far|\bytd\b"
RATE = r"\b(rps|qps|rpm|tps)\b|\b(arrival|request|call|req) rate\b|^(rate|lambda)\b"
OCCUPANCY = r"occup|census|\bpresent\b|concurren|in (system|progress|use|flight|service)|inflight"
IDENTIFIER = (
    r"\b(id|ids|uuid|key|code|no|nr|index|row|rownames|unnamed|lat|lo?ng|lon|l\w+itude|zip|station"
    r"|site|capacity|year|month|week\w*|day|hour|minute|phone|ani|dnis|caller)\b|\wid$|number$"
)
SIZE = r"bytes?\b|\b(size|memory|mem|rss|length|amount)\b"
REQUEST = r"trace|conversation|request|\breq\b|call|correlation|transaction"
CUSTOMER = rf"{REQUEST}|case|encounter|visit|admission|hadm|stay|job|ticket|session|fall|episode"
RESOURCE = (
    r"agent|server|resource|worker|thread|machine|operator|\b(bed|room|desk|host|node|unit)\b"
)
PLACE = (
    r"\b(pod|instance|host|node|meter|sensor|device|server|queue|skill|team|site|location|station"
    r"|ward|hospital|store|branch|standort)\b"
)
SERIES = rf"{PLACE}|\b(series|name|id)\b"
TOTAL = r"(?:grand |sub ?)?totals?\b.{0,20}|sum|summe|gesamt|totale|totaal|aggregated?"

_MORE_SPELLINGS = {
    "ns": "nanos",
    "us": "usec micros μs",
    "ms": "millisec",
    "s": "sek sekunden secondes seg segundos secondi sekunder billsec",
    "min": "minuten minutos minuti minutter",
    "h": "std stunden heures horas",
    "d": "tage jours dias días " + _NIGHTS.replace("|", " "),
}
_UNITS = {word: word for word in SECONDS_PER_UNIT if len(word) > 1}
_UNITS |= {word: unit for unit, more in _MORE_SPELLINGS.items() for word in more.split()}
_LETTERS = {"s": "s", "h": "h", "d": "d"}


@lru_cache(maxsize=1 << 12)
def words(name: str) -> str:
    """Return "tripStart_UTC" as "trip start utc"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|%", spaced.replace("/", " per "))).lower()


@lru_cache(maxsize=1 << 14)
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


@lru_cache(maxsize=1 << 12)
def _squeezed(name: str) -> str:
    return words(name).replace(" ", "")
