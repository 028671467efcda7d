"""What follows from the roles in a table of counts: units, series, totals and mean stays."""

import re
from dataclasses import replace

import numpy as np

from spectra.core.units import DAY, SECONDS_PER_UNIT
from spectra.reading import names
from spectra.reading.cells.evidence import Evidence
from spectra.reading.interpretation.conditions import Condition
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import census_columns, unused
from spectra.reading.notes import Note, ReadError, quote, unit_choices
from spectra.reading.profiles import relations
from spectra.reading.profiles.columns import Column
from spectra.reading.profiles.fields import Term
from spectra.reading.profiles.spacing import usual_spacing
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import side

_MEAN = rf"{names.AVERAGE}|latency|response|\bper\b"
"""Latency may rise in step with the load, and be a mean all the same."""


def complete_counts(profile: TableProfile, reading: Interpretation) -> Interpretation:
    """Add to the chosen roles all that is needed to read the counts."""
    closes = profile.stamps_close or (side(reading.time) == "end" and not reading.wide)
    closes &= reading.row == "interval"
    labels = [column for column in unused(profile, reading, "text", "number") if column.distinct]
    filtered = [condition.column for condition in reading.conditions]
    worded = [*labels, *map(profile.__getitem__, filter(None, [reading.group]))]
    worded = [column for column in worded if column.kind == "text" and column.name not in filtered]
    # A row number differs even between copies of one row, so it tells nothing apart.
    series = [c.name for c in labels if c.kind == "text" or c.distinct < len(profile.sample)]
    keys = relations.find_series(profile, reading.time) or ()
    if reading.row == "total" and reading.counts:
        series = [*relations.counter_series(profile, reading.time, reading.counts[0])]
    sums = {
        column: relations.summing_labels(profile, reading.time, count, column.name)
        for column in worded
        for count in reading.counts[:1]
    }
    are_places = bool(keys) and all(names.says(key, names.PLACE) for key in keys)
    reading = replace(
        reading,
        per=_seconds_per_rate(profile, reading),
        stamps_close=closes,
        ends_with_day=closes and [profile.kinds[n] for n in reading.time.columns] == ["date"],
        labels=tuple(series),
        series_add_up=are_places or any(sums.get(profile[key]) for key in keys),
        totals=tuple(filter(None, (_totals(column, sums.get(column, [])) for column in worded))),
    )
    for column in () if reading.occupancy or reading.wide else census_columns(profile, reading):
        text = (
            f"{quote(column.name)} is not taken as the number present, since it "
            f"{busy_share_reason(profile, reading, column)}, as a share of time busy would; "
            f"`occupancy={quote(column.name)}` takes it all the same."
        )
        reading = reading.noting(Note("inferred", "share", text))
    if reading.duration is None:
        return reading
    first, *others = reading.duration.terms
    judged = [_as_mean(profile, reading, first, follows_total=False)]
    is_total = judged[0][0].per is not None
    judged += [_as_mean(profile, reading, term, follows_total=is_total) for term in others]
    reading = replace(
        reading, duration=replace(reading.duration, terms=tuple(term for term, _ in judged))
    )
    return reading.noting(*(note for _, note in judged if note))


def with_closing_times(reading: Interpretation, evidence: Evidence) -> Interpretation:
    """Times of day that reach 24:00, and are never 0:00, are the ends of their intervals."""
    facts = evidence.facts["midnight", reading.time.name]
    if reading.row != "interval" or facts["0:00"] or not facts["24:00"] or side(reading.time):
        return reading
    text = f"The times of day in {quote(reading.time.name)} reach 24:00 and are never 0:00"
    if reading.time.parts[-1].form == "length":
        text += "; if the hours are numbered from 1, every interval is read an hour late."
        return reading.noting(Note("warning", "midnight", text))
    return replace(reading, stamps_close=True).noting(Note("inferred", "midnight", f"{text}."))


def busy_share_reason(profile: TableProfile, reading: Interpretation, column: Column) -> str | None:
    """Return the reason to think that an "occupancy" is the agents' busy share, if there is one."""
    values = column.values
    if names.words(column.name) == "occupancy" and (values % 1).any():
        return "has fractions"
    is_vague = column.says("occupancy") and not column.says(r"\b(beds?|count|number)\b")
    if not is_vague or not values.size or values.max() > 100:
        return None
    if any(other.says(names.CALL_CENTRE) for other in profile.columns.values()):
        return "stays within 100 beside a call centre's columns"
    seconds = reading.per or usual_spacing(relations.known(profile.times(reading.time)))
    stays = [c for c in profile.of_kind("number", "length", "clock") if c.says(names.STAY)]
    if not (stays and seconds and reading.row == "interval"):
        return None
    work = relations.known(profile[reading.counts[0]].numbers * stays[0].lengths)
    load = work.mean() / seconds if work.any() else np.nan
    if values.mean() > 2 * load + 1 or load > 2 * values.mean() + 1:
        return f"stays within 100 and is far from arrival rate × mean stay ({load:.3g})"
    return None


def _totals(column: Column, sums: list[str]) -> Condition | None:
    """The labels in a column that mark a sum of other rows, by their name or by their values."""
    if all(names.is_total(cell) or not cell for cell in column.text.unique()):
        return None
    words = "|".join([names.TOTAL, "all", *(re.sub(r"([^\w\s<>])", r"\\\1", s) for s in sums)])
    return Condition(column.name, "=~", (f"^(?:{words})$",))


def _seconds_per_rate(profile: TableProfile, reading: Interpretation) -> float | None:
    o, unit = profile.options, profile.options.rate_unit
    if unit is None and o.count is None and reading.counts and reading.row == "interval":
        column = profile[reading.counts[0]]
        unit = names.rate_unit_of(column.name)
        if unit is None and (o.rate is not None or column.says(rf"{names.RATE}|\bi?rate\b")):
            daily = column.values.sum() / max(column.values.size, 1) * DAY
            days = {u: f"{daily / SECONDS_PER_UNIT[u]:,.0f}" for u in ("s", "min", "h", "d")}
            raise ReadError(
                f"column {quote(column.name)} holds rates, but not their unit of time. If the "
                f"arrivals in 24 hours are about {unit_choices('rate_unit', days)}"
            )
    return SECONDS_PER_UNIT[unit] if unit else None


def _as_mean(
    profile: TableProfile, reading: Interpretation, term: Term, *, follows_total: bool
) -> tuple[Term, Note | None]:
    """Tell an interval's total time from its mean."""
    column, name = profile[term.column], quote(term.column)
    is_total = column.says(r"\b(total|tot|sum)\b") and not column.says(names.AVERAGE)
    if not reading.has_plain_counts:
        if is_total:
            raise ReadError(
                f"{name} is named as a total, and there are no plain counts to divide it by; "
                "give a column of means with `duration=`"
            )
        return term, None
    # Time is spent only on the calls that were answered.
    served = [c.name for c in profile.of_kind("number") if c.says(names.SERVED)]
    per = served[0] if len(served) == 1 else reading.counts[0]
    power, error = _power_of_count(column, profile[per])
    is_proportional, is_flat = 0.7 < power < 1.5 and power > 4 * error, power + 3 * error < 0.5

    if is_total and is_flat:
        text = f"{name} does not grow with {quote(per)}, so it is taken as a mean, not a total."
        return term, Note("inferred", "handling_total", text)
    if is_proportional and not is_total and column.says(_MEAN):
        text = (
            f"{name} is taken as a mean, but grows in proportion to {quote(per)}; if it is each "
            "interval's total, rename it to 'total duration'."
        )
        return term, Note("warning", "handling_total", text)
    if is_total or is_proportional:
        reason = "is named as a total" if is_total else "grows in proportion to the count"
    elif follows_total and not (is_flat or column.says(_MEAN)):
        reason = "is added to a total"
    else:
        return term, None
    text = (
        f"{name} {reason}, so it is divided by {quote(per)} to give each interval's mean "
        "(a column with 'average' in its name is never divided)."
    )
    return term._replace(per=per), Note("inferred", "handling_total", text)


def _power_of_count(length: Column, count: Column) -> tuple[float, float]:
    """Fit length = c × count^power, where totals have power 1; return it and its error."""
    usable = (length.lengths > 0) & (count.numbers > 0)
    lengths, counts = length.lengths[usable], count.numbers[usable]
    if counts.size < 4 or not np.ptp(counts):
        return np.nan, np.nan
    fit, covariance = np.polyfit(np.log(counts), np.log(lengths), 1, w=np.sqrt(counts), cov=True)
    return float(fit[0]), float(np.sqrt(covariance[0, 0]))
