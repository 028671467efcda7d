"""Point out columns that were left unused, and values that may not mean what they seem to."""

import numpy as np

from spectra.core.units import DAY
from spectra.reading.cells.evidence import Evidence
from spectra.reading.columns import names
from spectra.reading.columns.durations import stay_columns, stay_in
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.survey import Survey
from spectra.reading.notes import Note, listing, quote


def find_hints(layout: Layout, survey: Survey) -> list[Note]:
    if layout.meaning is None:
        checks = [_no_stays, _talk_alone, _rounded_stamps, _midnights, _evenness]
    else:
        checks = [_no_handling, _talk_alone, _abandoned]
    return [note for check in checks for note in check(layout, survey)]


def _no_stays(layout: Layout, survey: Survey) -> list[Note]:
    if layout.has_stays or survey.options.kind == "arrivals":
        return []
    leads = {n: _lead(layout, survey, n) for n in layout.unused(survey, "stamp", "date")}
    ends = sorted((name for name in leads if leads[name] > 0), key=lambda name: -leads[name])
    numbers = [n for n in layout.unused(survey, "number") if not names.says(n, names.IDENTIFIER)]
    if not (others := ends + layout.unused(survey, "clock", "length") + numbers):
        return []
    text = (
        f"No stays were found; if {listing(others, 'or', most=6)} holds them, give `end=` or "
        f"`duration=`{', or `count=` if it holds a number of arrivals' if numbers else ''}."
    )
    return [Note("inferred", "no_stays", text)]


def _lead(layout: Layout, survey: Survey, name: str) -> float:
    """How long after the start a column's times come, typically."""
    gaps = survey.gaps(layout.time, survey.moment([name]))
    return 0.0 if np.isnan(gaps).all() else float(np.nanquantile(gaps, 0.75))


def _no_handling(layout: Layout, survey: Survey) -> list[Note]:
    if layout.duration or layout.wide:
        return []
    timed = [n for n in layout.unused(survey, "number") if names.says(n, names.AVERAGE)]
    timed = [name for name in timed if names.says(name, r"time|\batt\b") or names.unit_of(name)]
    timed += [name for name in layout.unused(survey, "clock", "length") if not names.side(name)]
    if not (timed := [name for name in timed if not names.says(name, names.NOT_A_STAY)]):
        return []
    text = f"No handling time was found; if {listing(timed, 'or', 6)} holds it, give `duration=`."
    return [Note("inferred", "no_stays", text)]


def _talk_alone(layout: Layout, survey: Survey) -> list[Note]:
    """An agent is also busy while the caller is on hold, and while wrapping up."""
    stay = None if layout.end else layout.duration
    if not stay or stay.terms[1:] or not names.says(stay.name, names.TALK):
        return []
    others = layout.unused(survey, "number", "length", "clock")
    others = [n for n in others if not names.says(n, r"\b(max\w*|longest|calls|count|pct)\b|%")]
    is_mean = names.says(stay.name, names.AVERAGE)
    others.sort(key=lambda name: names.says(name, names.AVERAGE) != is_mean)
    steps = [[name for name in others if names.says(name, step)] for step in names.AFTER_TALK]
    if not (more := [found[0] for found in steps if found]):
        return []
    whole = "+".join([stay.name, *more]).replace("`", "'")
    text = (
        f"The stay is {quote(stay.name)} alone, without {listing(more)}; to count all the time "
        f"that an agent is busy, give `duration={whole!r}`."
    )
    return [Note("warning", "talk_alone", text)]


def _abandoned(layout: Layout, survey: Survey) -> list[Note]:
    lost = [name for name in layout.unused(survey, "number") if names.says(name, names.ABANDONED)]
    if not (lost and layout.count and names.says(layout.count, names.SERVED)):
        return []
    text = (
        f"{quote(layout.count)} counts only the calls that were answered, so the arrivals leave "
        f"out those in {quote(lost[0])}; `count=` takes a column of all the calls offered."
    )
    return [Note("warning", "answered_only", text)]


def _rounded_stamps(layout: Layout, survey: Survey) -> list[Note]:
    """Stamps that are coarser than the stays make many of them zero."""
    if layout.end is None:
        return []
    is_zero = survey.gaps(layout.time, layout.end) == 0
    for name in stay_columns(survey, layout) if np.sum(is_zero) >= 3 else ():
        term = stay_in(survey, [name]).terms[0]
        stated = term._replace(unit=term.unit or "s").parse(survey.table.sample, Evidence())
        if (share := np.mean(is_zero & (stated > 0))) >= 0.05:
            text = (
                f"In {share:.0%} of the first rows the end equals the start though {quote(name)} "
                f"is not 0, so the times seem to be rounded; `duration={quote(name)}` takes the "
                "stays from that column."
            )
            return [Note("warning", "rounded_stamps", text)]
    return []


def _midnights(layout: Layout, survey: Survey) -> list[Note]:
    """Some systems write 0:00:00 for a step that did not happen."""
    notes = []
    for moment in filter(None, [layout.time, layout.end]):
        if not layout.conditions and moment.parts[-1].form == "clock":
            clock = survey.times(moment) % DAY
            if 5 <= np.sum(clock == 0) > clock.size / 20 and np.any(clock % 900 > 0):
                column = moment.columns[-1]
                text = (
                    f"Many times in {quote(column)} are exactly midnight; if that means it did not "
                    f"happen, give `where={quote(column + '>0')}`."
                )
                notes.append(Note("warning", "midnight", text))
    return notes


def _evenness(layout: Layout, survey: Survey) -> list[Note]:
    if layout.has_stays or survey.options.kind is not None:
        return []
    gaps = np.diff(np.sort(survey.times(layout.time)))
    if gaps.size < 5 or not gaps[0] or np.mean(gaps == np.median(gaps)) < 0.9:
        return []
    text = "The rows are evenly spaced, as intervals are, but no column of counts was found."
    return [Note("warning", "evenly_spaced", text)]
