"""What a row is, and the role of each column."""

from dataclasses import dataclass, replace
from typing import Literal

from spectra.reading import names
from spectra.reading.cells.evidence import Evidence
from spectra.reading.interpretation.conditions import Condition
from spectra.reading.notes import Note
from spectra.reading.profiles.fields import Length, Term, Timestamp
from spectra.reading.profiles.wide import Wide
from spectra.reading.sources.table import Wanted


@dataclass(frozen=True, kw_only=True)
class Interpretation:
    """One way to read a table.

    A ``row`` is a "customer", a "step" in a customer's visit, an "interval" with its count, or a
    reading of a running "total".

    Attributes:
        time: The arrival, the step or the interval. If ``counts_back``, it is the end of the stay.
        end, duration: When service ends, or how long it takes. Beside counts, the mean stay.
        check: A column of lengths that should agree with ``end``.
        service_start, wait: When service begins, or how long after the arrival.
        joins: When the customer joins the queue, if that is a step after ``time``.
        includes_wait: Whether ``duration`` runs from the arrival, and not from the wait's end.
        abandoned: Conditions that all hold for a customer who gave up.
        ids, state: The columns that join rows into one customer, and that name each step.
        top_level: A condition that leaves out the rows that are parts of other rows.
        counts, wide: The columns of arrivals to add up, or a column for each interval.
        per: The seconds that a rate is per.
        stamps_close: Whether a time is the end of its interval; a date, if ``ends_with_day``.
        labels: The columns that may tell series of counts apart.
        series_add_up: Whether those are plainly places or sources, not different measures.
        totals: Conditions that each mark a row as the sum of other rows.
        notes: The reasons for choices that the roles do not show.
    """

    row: Literal["customer", "step", "interval", "total"] = "customer"
    time: Timestamp
    end: Timestamp | None = None
    duration: Length | None = None
    counts_back: bool = False
    check: Term | None = None
    service_start: Timestamp | None = None
    wait: Length | None = None
    joins: Timestamp | None = None
    includes_wait: bool = False
    abandoned: tuple[Condition, ...] = ()
    ids: tuple[str, ...] = ()
    state: str | None = None
    top_level: Condition | None = None
    weight: str | None = None
    counts: tuple[str, ...] = ()
    wide: Wide | None = None
    per: float | None = None
    stamps_close: bool = False
    ends_with_day: bool = False
    occupancy: str | None = None
    labels: tuple[str, ...] = ()
    series_add_up: bool = False
    totals: tuple[Condition, ...] = ()
    group: str | None = None
    conditions: tuple[Condition, ...] = ()
    notes: tuple[Note, ...] = ()

    def noting(self, *notes: Note) -> "Interpretation":
        return replace(self, notes=self.notes + notes)

    @property
    def is_counts(self) -> bool:
        return self.row in ("interval", "total")

    @property
    def has_plain_counts(self) -> bool:
        return self.row == "interval" and self.per is None

    @property
    def has_stays(self) -> bool:
        return bool(self.end or self.duration) or self.row == "step"

    @property
    def has_queue(self) -> bool:
        """Whether a row may show a wait, or a customer who gave up."""
        return bool(self.service_start or self.wait or self.abandoned or self.talk)

    @property
    def shape(self) -> tuple[object, ...]:
        """What the interpretations of several tables must share to make one recording."""
        return self.row, self.per, self.stamps_close, self.has_stays, bool(self.ids)

    @property
    def talk(self) -> Term | None:
        """The column of talk times, in which 0 or a blank means that nobody answered."""
        term = self.duration.terms[0] if self.duration else self.check
        return term if term and names.says(term.column, f"{names.TALK}|{names.HANDLING}") else None

    @property
    def timestamps(self) -> list[Timestamp]:
        compared = [condition.timestamp for condition in self._tests]
        return list(filter(None, [*compared, self.time, self.joins, self.service_start, self.end]))

    def is_dated(self, evidence: Evidence) -> bool:
        return self.time.is_dated(evidence) or bool(self.wide and self.wide.named_by == "date")

    @property
    def roles(self) -> dict[str, str]:
        """The column for each option of `read` that takes one."""
        wide = self.wide and f"{self.wide.columns[0]} … {self.wide.columns[-1]}"
        roles = {
            "id": "+".join(self.ids),
            "time": None if self.counts_back else self.time.name,
            "service_start": self.service_start and self.service_start.name,
            "wait": self.wait and self.wait.name,
            "end": self.time.name if self.counts_back else self.end and self.end.name,
            "count" if self.per is None else "rate": wide or "+".join(self.counts),
            "duration": self.duration and self.duration.name,
            "abandoned": " and ".join(map(str, self.abandoned)),
            "weight": self.weight,
            "occupancy": self.occupancy,
            "group": self.group,
        }
        return {role: column for role, column in roles.items() if column}

    @property
    def used(self) -> list[str]:
        """The columns that have a role, once for each."""
        times = filter(None, [self.time, self.joins, self.service_start, self.end])
        columns = [name for timestamp in times for name in timestamp.columns]
        columns += [term.column for term in self._terms]
        columns += filter(None, [self.state, self.weight, self.occupancy, self.group])
        return [*columns, *self.ids, *self.counts, *(self.wide.columns if self.wide else ())]

    @property
    def wanted(self) -> Wanted:
        columns = [*self.used, *self.labels, *(condition.column for condition in self._tests)]
        columns += [term.per for term in self._terms if term.per]
        plain: dict[str, Literal["stamp", "number"]] = {}
        for time in filter(None, [self.time, self.joins, self.service_start, self.end]):
            if len(time.parts) == 1 and time.first_form in ("dates", "numbers"):
                plain[time.name] = "stamp" if time.first_form == "dates" else "number"
        plain |= {term.column: "number" for term in self._terms if term.is_number}
        # A column with a second role is also needed as it was written.
        plain = {name: form for name, form in plain.items() if columns.count(name) == 1}
        return Wanted(tuple(dict.fromkeys(columns)), plain)

    @property
    def _terms(self) -> list[Term]:
        lengths = filter(None, [self.duration, self.wait])
        return [term for length in lengths for term in length.terms] + [*filter(None, [self.check])]

    @property
    def _tests(self) -> list[Condition]:
        return [*self.conditions, *self.abandoned, *self.totals, *filter(None, [self.top_level])]
