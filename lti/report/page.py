"""One HTML page that holds its own pictures, has no scripts and asks nothing of the network."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import jinja2
import numpy as np

from lti.analysis import Analysis
from lti.analysis.findings.gain_and_lag import gain_and_lag_by_period
from lti.analysis.findings.sentences import Nouns, findings
from lti.report import tables
from lti.text import number, printable
from spectra.core.calendar import describe_time
from spectra.core.units import DAY, format_duration
from spectra.reading import as_flags
from spectra.reading.notes import counted

_MOST_GROUPS = 50

_NOTE_KINDS = {"warning": "Worth a second look", "set_aside": "Set aside", "inferred": "Inferred"}


def render(analysis: Analysis, title: str, nouns: Nouns, pictures: Mapping[str, bytes]) -> str:
    """Return the page. Every value is escaped, so text from the user's file stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lti.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["flags"] = as_flags
    recording, check, dt = analysis.recording, analysis.validation, analysis.arrivals.dt
    return environment.get_template("page.html").render(
        title=title,
        analysis=analysis,
        period=[
            describe_time(t, recording.timezone, resolution=DAY)
            for t in (recording.start, recording.stop)
        ],
        rows=counted(recording.rows_used, "row"),
        bin=format_duration(dt),
        split=check and describe_time(check.time[0] - dt, recording.timezone, resolution=dt),
        findings=findings(analysis, nouns),
        headlines=_headlines(analysis, nouns),
        pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
        week=_week(analysis),
        groups=tables.group_rows(analysis, _MOST_GROUPS),
        cycles=tables.cycle_rows(analysis),
        fits=tables.fit_rows(analysis),
        scores=tables.score_rows(analysis),
        notes={
            heading: [note.text for note in analysis.notes if note.kind == kind]
            for kind, heading in _NOTE_KINDS.items()
        },
    )


def _headlines(analysis: Analysis, nouns: Nouns) -> list[tuple[str, str]]:
    recording, queue = analysis.recording, analysis.queue
    figures = [(number(recording.total), nouns.arrivals)]
    if queue:
        figures.append((format_duration(queue.law.mean), "mean stay"))
    if recording.peak is not None:
        figures.append((number(recording.peak), "counted peak"))
    if analysis.model:
        figures.append((number(analysis.model.peak), "modelled peak"))
    else:
        busiest = f"in the busiest {format_duration(analysis.arrivals.dt)}"
        figures.append((number(analysis.arrivals.counts.max()), busiest))
    if recording.stop - recording.start >= DAY:
        for name, swing in list(gain_and_lag_by_period(analysis).items())[:1]:
            figures.append((format_duration(swing.lag), f"{name} lag"))
    if analysis.validation:
        figures.append((f"{analysis.validation.r2:z.3f}", "held-out R²"))
    return figures


def _week(analysis: Analysis) -> dict[str, Any] | None:
    """The mean for each day and hour as text, with a depth of colour from 0 to 1."""
    if (week := analysis.typical_week) is None:
        return None
    hours = np.flatnonzero(~np.isnan(week.mean).all(axis=0))
    top = float(np.nanmax(week.mean)) or 1.0
    scale = 10 ** max(int(math.log10(top)) - 3, 0)

    def cell(value: float) -> tuple[str, float]:
        if math.isnan(value):
            return "", 0.0
        return f"{value / scale:.{0 if top >= 20 else 1 if top >= 1 else 2}f}", value / top

    days = zip(tables.day_names(analysis), week.mean[:, hours], strict=True)
    return {
        "quantity": tables.WEEK_QUANTITIES[week.quantity] + f", in {scale:,}s" * (scale > 1),
        "hours": hours.tolist(),
        "days": [(name, [cell(value) for value in row]) for name, row in days],
    }
