"""Infer how values are written (date order, decimal mark, units), or name the option to give."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from spectra.core.units import SECONDS_PER_UNIT, format_duration
from spectra.reading.cells.dates import ORDERS
from spectra.reading.cells.epochs import EPOCH_UNITS
from spectra.reading.cells.evidence import OFFSET, Evidence, Question
from spectra.reading.notes import Note, ReadError, counted, listing, quote, unit_choices
from spectra.reading.options import Options

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MARK_NAMES = {".": "point", ",": "comma"}
_UNITS = "ns", "us", "ms", "s", "min", "h", "d"
_PACKINGS = {"hhmmss": "hhmmss", "hhmm": "hhmm", "hours": "hours", "day": "fractions of a day"}


@dataclass(frozen=True)
class Context:
    """What is known of a table apart from the cells that are parsed."""

    decimal: str | None
    in_workbook: bool
    units: dict[str, str | None]


@dataclass
class Conventions:
    """An answer to every question. Those with a doubt against them are only guesses."""

    answers: dict[Question, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    is_final: bool = False
    """Whether there is a doubt that no further rows could remove."""

    def require_settled(self) -> None:
        if self.doubts:
            raise ReadError(". Also, ".join(self.doubts))


def infer_conventions(evidence: Evidence, options: Options, context: Context) -> Conventions:
    conventions = Conventions()
    for question, facts in sorted(evidence.facts.items()):
        case = _Case(question, facts, evidence, conventions)
        match question[0]:
            case "date_order":
                _date_order(case, options.date_order)
            case "decimal":
                _decimal(case, options.decimal, context.decimal)
            case "epoch":
                _epoch(case, context.units.get(question[1]), context.in_workbook)
            case "packing":
                _packing(case)
            case "lengths":
                _lengths(case, "time_unit" if question[1] in context.units else "duration_unit")
            case "offset" if options.timezone is None:
                _offsets(case)
    return conventions


@dataclass
class _Case:
    question: Question
    facts: Counter[str]
    evidence: Evidence
    conventions: Conventions

    @property
    def column(self) -> str:
        return quote(self.question[1])

    def example(self, fact: str) -> str:
        return quote(self.evidence.examples[self.question, fact])

    def answer(self, answer: str, finding: str | None = None) -> None:
        self.conventions.answers[self.question] = answer
        if finding:
            self.tell(finding)

    def tell(self, finding: str) -> None:
        self.conventions.notes.append(Note("inferred", self.question[0], finding))

    def doubt(self, message: str, *, is_lasting: bool = False) -> None:
        self.conventions.doubts.append(message)
        self.conventions.is_final |= is_lasting


def _date_order(case: _Case, given: str | None) -> None:
    if given in ORDERS:
        return case.answer(given)
    sets = {fact: times for fact, times in case.facts.items() if fact[:3] in ORDERS}
    valid = {order: sum(n for fact, n in sets.items() if order in fact) for order in ORDERS}
    best = [order for order in ORDERS if valid[order] == max(valid.values())]
    if case.facts["year last"] and len(best) > 1 and "ymd" in best:
        best.remove("ymd")
    order = best[0]
    case.answer(order)
    telling = min((fact for fact in sets if order in fact), key=len)
    against = [fact for fact in sets if order not in fact]
    is_mixed = sum(sets[fact] for fact in against) > sets[telling] / 50
    is_open = len(best) > 1 and case.facts["either"]
    if (is_mixed or is_open) and sum(sets.values()) < case.evidence.facts.get(
        OFFSET, Counter()
    ).total() / 50:
        # A few spoilt dates among others that need no order are set aside as unreadable.
        case.answer("none")
    elif is_mixed:
        case.doubt(
            f"the dates are in more than one order, as in {case.example(telling)} and "
            f"{case.example(against[0])}; mend them, or give `date_order=` to read those in one "
            "order and set the others aside"
        )
    elif is_open:
        readings = " or ".join(_ORDER_NAMES[order] for order in best)
        choices = " or ".join(f"`date_order='{order}'`" for order in best)
        case.doubt(
            f"dates such as {case.example('either')} could be {readings}, and no date settles "
            f"which; give {choices}"
        )
    else:
        case.tell(f"Dates are {_ORDER_NAMES[order]}, as in {case.example(telling)}.")
    return None


def _decimal(case: _Case, given: str | None, usual: str | None) -> None:
    points, commas = case.facts["."], case.facts[","]
    own = "." if points > 20 * commas else "," if commas > 20 * points else None
    if not case.facts["either"]:
        if commas and not given:
            case.tell(f"{case.column} has a decimal comma, as in {case.example(',')}.")
    elif given:
        case.answer(given)
    elif mark := own if points or commas else usual:
        is_plain = mark == "." and "." in case.example("either")
        finding = f"{case.column} is read with a decimal {_MARK_NAMES[mark]}, which decides "
        case.answer(mark, None if is_plain else f"{finding}{case.example('either')}.")
    else:
        case.doubt(
            f"the mark in {case.example('either')} in column {case.column} could be for decimals "
            "or for thousands; give the decimal mark with `decimal='.'` or `decimal=','`"
        )


def _epoch(case: _Case, unit: str | None, in_workbook: bool) -> None:
    facts = case.facts

    def most_are(fact: str) -> bool:
        # A few strays, and no more, may fall outside the range.
        return (
            facts[fact] > facts["any"] / 2 and facts["any"] - facts[fact] <= 1 + facts["any"] / 50
        )

    named_date = bool(re.search("date|datum|day", case.question[1], re.IGNORECASE))
    on_seconds = facts["whole seconds"] >= 3 and not facts["odd seconds"]
    if unit is not None:
        case.answer(unit if unit == "serial" or most_are(unit) else "relative")
    elif most_are("packed"):
        case.answer("packed", f"{case.column} holds dates, as in {case.example('packed')}.")
    elif epoch := next(filter(most_are, EPOCH_UNITS), None):
        case.answer(epoch, f"{case.column} holds Unix times in {epoch}.")
    elif most_are("serial") and (named_date or in_workbook or on_seconds):
        case.answer("serial", f"{case.column} holds spreadsheet dates, as numbers of days.")
    elif most_are("short packed") and named_date:
        # The note on their order says that they are dates.
        case.answer("packed")
    else:
        sizes = case.evidence.sizes[case.question]
        spans = _in_each_unit(np.nanmax(sizes) - np.nanmin(sizes))
        spans |= {"serial": "they are spreadsheet dates"} if most_are("serial") else {}
        case.doubt(
            f"column {case.column} holds bare numbers such as {case.example('any')}, with no unit "
            f"of time. If the rows sampled span {unit_choices('time_unit', spans)}",
            is_lasting="serial" not in spans,
        )


def _in_each_unit(number: float) -> dict[str, str]:
    """What a number comes to in each unit, but for ns and us where it would be under 1 ms."""
    seconds = {unit: number * SECONDS_PER_UNIT[unit] for unit in _UNITS}
    if not number:
        return {unit: f"0 {unit}" for unit in seconds}
    return {u: format_duration(s) for u, s in seconds.items() if s >= 1e-3 or u in _UNITS[2:]}


def _packing(case: _Case) -> None:
    total = sum(case.facts[packing] for packing in _PACKINGS)
    packing = next((name for name in _PACKINGS if case.facts[name] > total / 50), "hours")
    case.answer(packing, f"{case.column} holds times of day as {_PACKINGS[packing]}.")
    if case.facts["invalid"] > 1 + total / 50:
        case.doubt(
            f"column {case.column} holds numbers such as {case.example('invalid')}, which are not "
            "times of day; put their unit in the column's name, or choose others with `time=`"
        )


def _lengths(case: _Case, option: str) -> None:
    facts = case.facts
    if facts["bare"] > facts.total() / 50:
        medians = _in_each_unit(float(np.median(case.evidence.sizes[case.question])))
        case.doubt(
            f"column {case.column} holds bare numbers such as {case.example('bare')}, with no "
            f"unit. If their median is {unit_choices(option, medians)}",
            is_lasting=True,
        )
    elif facts["two fields"] and not facts["three fields"]:
        case.doubt(
            f"{case.example('two fields')} in column {case.column} could be minutes and seconds or "
            f"hours and minutes; give `{option}='min'` or `{option}='h'`"
        )
    elif facts["two fields"]:
        case.tell(f"{case.example('two fields')} in {case.column} is minutes and seconds.")


def _offsets(case: _Case) -> None:
    offsets = sorted(fact for fact in case.facts if fact != "none")
    if offsets and case.facts["none"]:
        case.doubt(
            f"some times have an offset from UTC ({listing(offsets)}), and "
            f"{counted(case.facts['none'], 'time')} in {case.example('none')} do not; "
            "give the zone of those with `timezone=`"
        )
