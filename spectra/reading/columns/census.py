"""Find the number present. In a call centre "occupancy" is the agents' busy share instead."""

from dataclasses import replace

import numpy as np

from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.columns import names
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.survey import Survey, only
from spectra.reading.notes import Note, quote
from spectra.reading.summaries.spacing import usual_spacing


def with_occupancy(survey: Survey, layout: Layout) -> Layout:
    given = survey.given("occupancy")
    if given or layout.wide:
        return replace(layout, occupancy=None if layout.wide else given)
    doubts = {name: _doubt(survey, layout, name) for name in census_columns(survey, layout)}
    taken = only([name for name in doubts if not doubts[name]], "occupancy", "occupancy")
    texts = [
        f"{quote(name)} is not taken as the number present, since it {doubt}, as a share of time "
        f"busy would; `occupancy={quote(name)}` takes it all the same."
        for name, doubt in doubts.items()
        if doubt and not taken
    ]
    return replace(layout, occupancy=taken).noting(*(Note("inferred", "share", t) for t in texts))


def census_columns(survey: Survey, layout: Layout) -> list[str]:
    named = [name for name in layout.unused(survey, "number") if names.says(name, names.OCCUPANCY)]
    return [name for name in named if not names.says(name, r"%|pct|percent|rate|agent|ratio")]


def _doubt(survey: Survey, layout: Layout, name: str) -> str | None:
    """Return the reason to think that a column holds shares, if there is one."""
    values = survey.numbers(name)
    if names.words(name) == "occupancy" and (values % 1).any():
        return "has fractions"
    is_vague = names.says(name, "occupancy") and not names.says(name, r"\b(beds?|count|number)\b")
    if not is_vague or not values.size or values.max() > 100:
        return None
    if any(names.says(other, names.CALL_CENTRE) for other in survey.columns):
        return "stays within 100 beside a call centre's columns"
    load = _offered_load(survey, layout)
    if values.mean() > 2 * load + 1 or load > 2 * values.mean() + 1:
        return f"stays within 100 and is far from arrival rate × mean stay ({load:.3g})"
    return None


def _offered_load(survey: Survey, layout: Layout) -> float:
    """The mean number present on a row by Little's law, or NaN."""
    stay, meaning, times = layout.duration, layout.meaning, survey.times(layout.time)
    if not (stay and layout.count and meaning) or meaning.cumulative:
        return np.nan
    work = parse_numbers(survey.cells(layout.count), Evidence())
    work *= stay.parse(survey.table.sample, Evidence())
    seconds = meaning.per or usual_spacing(times[~np.isnan(times)])
    return float(np.nanmean(work) / seconds) if seconds and (work > 0).any() else np.nan
