"""Settle how to read each table from its sample, before any of it is read in full."""

from dataclasses import dataclass, replace

import numpy as np

from spectra.core.types import FloatArray
from spectra.reading.cells.conventions import Conventions, infer_conventions
from spectra.reading.cells.evidence import Evidence, Question
from spectra.reading.interpretation.conditions import Condition, parse_conditions
from spectra.reading.interpretation.describe import describe_tie, interpretation_notes, rival_note
from spectra.reading.interpretation.exports import find_export, with_export
from spectra.reading.interpretation.hints import find_hints
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.search import complete, search
from spectra.reading.notes import Note, ReadError
from spectra.reading.options import Options
from spectra.reading.profiles.forward_fill import forward_filled
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import find_timestamps
from spectra.reading.rows.convert import Converter
from spectra.reading.rows.table import Rows
from spectra.reading.sources.table import Table

_MOST_RIVALS = 10


@dataclass(frozen=True)
class Plan:
    """A table, the profile of the sampled rows that pass its conditions, and their meaning."""

    table: Table
    profile: TableProfile
    reading: Interpretation
    remarks: tuple[Note, ...] = ()

    def notes(self, reading: Interpretation) -> list[Note]:
        """Say what was understood. Reading the whole table may have added to the ``reading``."""
        notes = interpretation_notes(self.profile, reading)
        return [*notes, *self.remarks, *find_hints(self.profile, reading)]


def plan(table: Table, options: Options, like: Plan | None = None) -> Plan:
    """Profile a table and interpret it, or take the interpretation of one ``like`` it."""
    known = {name: getattr(table, name) for name in ("decimal", "in_workbook", "stamps_close")}
    if like and set(like.reading.wanted.columns) <= set(table.sample.columns):
        kinds = {name: like.profile.kinds.get(name, "text") for name in table.sample.columns}
        profile = TableProfile(table.sample, kinds, options, **known)
        return Plan(forward_filled(table, profile, [like.reading.time]), profile, like.reading)
    profile = TableProfile.of(table.sample, options, **known)
    remarks = []
    if export := find_export(profile):
        profile = with_export(profile, export)
        remarks.append(Note("inferred", "format", f"The columns are those of {export.program}."))
    time = profile.given("time")
    times = [profile.timestamp(time)] if time else find_timestamps(profile)
    if (filled := forward_filled(table, profile, times)) is not table:
        table, profile = filled, replace(profile, sample=filled.sample)
    conditions = parse_conditions(profile, options.where) + parse_conditions(
        profile, profile.implied
    )
    profile = _filtered(profile, conditions)

    (points, best), *close = search(profile, conditions)
    rivals, ties = list[Interpretation](), list[Interpretation]()
    figures = _figures(profile, best) if close else np.empty(0)
    for score, rival in close[:_MOST_RIVALS]:
        if _differ(figures, own := _figures(profile, rival)):
            rivals.append(rival)
            # Where only the wait is in doubt, either reading gives the same service.
            is_wait = best.has_queue and not _differ(figures, np.r_[figures[0], own[1:]])
            ties += [rival] if score == points and not is_wait else []
    if ties:
        raise ReadError(describe_tie([best, *ties]))
    remarks += [rival_note(profile, rival, best) for rival in rivals[:1]]
    return Plan(table, profile, complete(profile, best), tuple(remarks))


def sample_conventions(
    profile: TableProfile, reading: Interpretation
) -> tuple[Conventions, Evidence]:
    """Return the conventions that the sample suggests, and its evidence when read by them."""
    answers: dict[Question, str] = {}
    for _ in range(2):
        evidence = Converter(reading, profile.options, answers).summarise(profile.batch).evidence
        context = profile.context(reading.timestamps)
        conventions = infer_conventions(evidence, profile.options, context)
        if (answers := answers | conventions.answers) == evidence.assumed:
            break
    conventions.answers = answers
    return conventions, replace(evidence, assumed=answers)


def _filtered(profile: TableProfile, conditions: tuple[Condition, ...]) -> TableProfile:
    """Dates are left to the full reading, which alone can settle how they are written."""
    tests = [condition for condition in conditions if condition.timestamp is None]
    passed = [test.holds(profile.batch, Evidence()) for test in tests]
    return profile.filter(np.all(passed, axis=0)) if tests else profile


def _figures(profile: TableProfile, reading: Interpretation) -> FloatArray:
    """What the sample gives: its mean time, then its arrivals, mean stay and occupancy."""
    assumed = sample_conventions(profile, reading)[0].answers
    options = replace(profile.options, exact_rows=len(profile.sample))
    converter = Converter(reading, options, assumed)
    if not (chunks := converter.finish(converter.summarise(profile.batch)).chunks):
        return np.full(5, np.nan)
    rows = Rows.join([chunk.rows for chunk in chunks])
    stays = rows.served().durations() if rows.has_stays else rows.get("handling", 0)
    mean = stays[np.isfinite(stays)].mean() if np.isfinite(stays).any() else 0
    sums = rows.get("count", 1).sum(), np.nansum(rows.get("occupancy", 0))
    return np.array([rows["start"].mean(), *sums, mean, reading.row == "total"])


def _differ(one: FloatArray, other: FloatArray) -> bool:
    """Times differ by over a minute, or another figure by over 1%."""
    return not (abs(one[0] - other[0]) <= 60 and np.allclose(one[1:], other[1:], rtol=0.01))
