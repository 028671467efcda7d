"""The role of each column in a table."""

from dataclasses import dataclass, replace
from typing import Literal

from spectra.reading.cells.evidence import Evidence
from spectra.reading.columns.conditions import Condition
from spectra.reading.columns.moments import Moment
from spectra.reading.columns.stay import Stay
from spectra.reading.columns.survey import Survey
from spectra.reading.columns.wide import Wide
from spectra.reading.notes import Note
from spectra.reading.sources.table import Wanted


@dataclass(frozen=True)
class Meaning:
    """What the values in a table of counts stand for.

    They are arrivals ``per`` so many seconds, or else in each interval. They may be ``cumulative``,
    and the time on each row may close its interval. An interval that ``ends_with_day``, as a week
    ending on a date does, takes in the whole of that day.
    """

    per: float | None = None
    cumulative: bool = False
    stamps_close: bool = False
    ends_with_day: bool = False

    @property
    def are_plain_counts(self) -> bool:
        return self.per is None and not self.cumulative


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns to read.

    Where there is an ``end``, ``duration`` only serves to check it. If the layout ``counts_back``,
    its ``time`` is an end. ``labels`` are the other columns that might tell series of counts apart,
    and ``totals`` those that might mark a row of totals. ``notes`` explain the choices made.
    """

    time: Moment
    end: Moment | None = None
    duration: Stay | None = None
    counts_back: bool = False
    meaning: Meaning | None = None
    count: str | None = None
    wide: Wide | None = None
    occupancy: str | None = None
    labels: tuple[str, ...] = ()
    totals: tuple[str, ...] = ()
    group: str | None = None
    conditions: tuple[Condition, ...] = ()
    notes: tuple[Note, ...] = ()

    def noting(self, *notes: Note) -> "Layout":
        return replace(self, notes=self.notes + notes)

    def unused(self, survey: Survey, *kinds: str) -> list[str]:
        """The columns of some kinds that hold no time, count or group, and that no option names."""
        used = {*self.time.columns, *(self.end.columns if self.end else ()), self.count, self.group}
        used.update(self.wide.columns if self.wide else ())
        return [name for name in survey.free if survey.kinds[name] in kinds and name not in used]

    @property
    def moments(self) -> list[Moment]:
        compared = [condition.moment for condition in self.conditions if condition.scale == "time"]
        return [*compared, self.time, *filter(None, [self.end])]

    @property
    def has_stays(self) -> bool:
        return self.end is not None or self.duration is not None

    def is_dated(self, evidence: Evidence) -> bool:
        return self.time.is_dated(evidence) or bool(self.wide and self.wide.named_by == "date")

    @property
    def roles(self) -> dict[str, str]:
        """The column for each option of `read` that takes one."""
        is_rate = self.meaning is not None and self.meaning.per is not None
        wide = self.wide and f"{self.wide.columns[0]} … {self.wide.columns[-1]}"
        roles = {
            "time": None if self.counts_back else self.time.name,
            "end": self.time.name if self.counts_back else self.end and self.end.name,
            "rate" if is_rate else "count": wide or self.count,
            "duration": self.duration.name if self.duration and not self.end else None,
            "occupancy": self.occupancy,
            "group": self.group,
        }
        return {role: column for role, column in roles.items() if column}

    @property
    def wanted(self) -> Wanted:
        columns = [column for moment in self.moments for column in moment.columns]
        terms = self.duration.terms if self.duration else ()
        columns += [name for term in terms for name in (term.column, term.per) if name]
        columns += filter(None, [self.count, self.occupancy, self.group])
        columns += [condition.column for condition in self.conditions]
        columns += [*self.labels, *self.totals, *(self.wide.columns if self.wide else ())]
        plain: dict[str, Literal["stamp", "number"]] = {}
        for moment in filter(None, [self.time, self.end]):
            if len(moment.parts) == 1 and moment.parts[0].form in ("dates", "numbers"):
                plain[moment.name] = "stamp" if moment.parts[0].form == "dates" else "number"
        plain |= {term.column: "number" for term in terms if term.is_number}
        # A column with a second role is also needed as it was written.
        plain = {name: form for name, form in plain.items() if columns.count(name) == 1}
        return Wanted(tuple(dict.fromkeys(columns)), plain)
