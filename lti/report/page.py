"""One HTML page that holds its own pictures and scripts, and asks nothing of the network."""

import base64
import hashlib
import math
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from lti.analysis import Analysis
from lti.analysis.findings.topics import findings
from lti.analysis.findings.words import Nouns, day_names, ends, week_quantity, when
from lti.forecasting import Forecast
from lti.report import tables
from lti.report.charts import charts
from lti.text import length_name, number, printable
from spectra.core.outputs import CREATOR
from spectra.core.units import DAY, format_duration
from spectra.reading import as_flags
from spectra.reading.notes import counted
from spectra.signals import Trace

_MOST_GROUPS = 50

_MOST_BYTES = 9_500_000
"""For the scripts, the pictures and the charts. With its text the page stays under 10 MB."""

_NOTE_KINDS = {"set_aside": "Set aside", "inferred": "Inferred"}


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
    recording, check, trace = analysis.recording, analysis.validation, analysis.arrivals
    said, ahead = findings(analysis, nouns), analysis.outlook
    reading = [note for note in analysis.notes if note.topic == "columns"][:1]
    notes = [note for note in analysis.notes if note not in reading]
    scripts = get_plotlyjs(), resources.files("lti.report").joinpath("charts.js").read_text("utf-8")
    stills = {name: base64.b64encode(png).decode() for name, png in pictures.items()}
    room = _MOST_BYTES - sum(len(text.encode()) for text in (*scripts, *stills.values()))
    return environment.get_template("page.html").render(
        title=title,
        creator=CREATOR,
        analysis=analysis,
        period=ends(recording, DAY),
        reading=" ".join(note.text for note in reading),
        rows=counted(recording.rows_used, "row"),
        bin=format_duration(trace.dt),
        split=check and when(trace.edges[-1 - check.time.size], trace),
        alarms=[f.text for f in said if f.alarm] + [n.text for n in notes if n.kind == "warning"],
        findings={finding.topic: finding.text for finding in said},
        headlines=_headlines(analysis, nouns),
        outlook_title=ahead and _outlook_title(ahead.arrivals),
        outlook=tables.outlook_rows(analysis),
        pictures=stills,
        charts=charts(analysis, room),
        scripts=scripts,
        hashes=map(_allowance, scripts),
        week=_week(analysis),
        groups=tables.group_rows(analysis, _MOST_GROUPS),
        cycles=tables.cycle_rows(analysis),
        fits=tables.fit_rows(analysis),
        scores=tables.score_rows(analysis),
        notes={
            heading: [note.text for note in notes if note.kind == kind]
            for kind, heading in _NOTE_KINDS.items()
        },
    )


def _allowance(script: str) -> str:
    """The term of a content security policy that lets this script run, and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _outlook_title(ahead: Trace) -> str:
    if (horizon := ahead.dt * len(ahead)) == DAY:
        return "Tomorrow: the forecast for the 24 hours after the log"
    return f"The forecast for the {format_duration(horizon)} after the log"


def _headlines(analysis: Analysis, nouns: Nouns) -> list[tuple[str, str]]:
    recording, trace, waiting = analysis.recording, analysis.arrivals, analysis.waiting
    figures = [(number(recording.total), nouns.arrivals)]
    if waiting and waiting.p_abandon:
        figures.append((f"{waiting.p_abandon:.1%}", "gave up waiting"))
    elif waiting and waiting.mean_wait:
        figures.append((format_duration(waiting.mean_wait), "mean wait"))
    if analysis.law:
        figures.append((format_duration(analysis.law.mean), "mean stay"))
    if recording.peak is not None and analysis.counted_mean is not None:
        figures.append((number(analysis.counted_mean), f"{nouns.present} on average"))
        figures.append((number(recording.peak), f"{nouns.present} at the peak"))
    elif analysis.model:
        figures.append((number(analysis.model.peak), "at the modelled peak"))
    else:
        figures.append((number(trace.counts.max()), f"in the busiest {length_name(trace.dt)}"))
    if isinstance(ahead := analysis.outlook, Forecast):
        label = f"forecast, busiest {length_name(ahead.dt)}"
        figures.append((number(ahead.mean.max()), label))
    elif ahead:
        figures.append((number(round(ahead.arrivals.counts.sum())), "arrivals forecast"))
    return figures


def _week(analysis: Analysis) -> dict[str, Any] | None:
    """The mean for each day and hour as text, with a depth of colour from 0 to 1."""
    if (week := analysis.typical_week) is None:
        return None
    hours = np.flatnonzero(~np.isnan(week.mean).all(axis=0))
    name, factor = week_quantity(week, analysis.arrivals)
    top = factor * float(np.nanmax(week.mean)) or 1.0
    pale = min(factor * float(np.nanmin(week.mean)), 0.7 * top)  # small swings stay faint
    scale = 10 ** max(int(math.log10(top)) - 3, 0)

    def cell(value: float) -> tuple[str, float]:
        if math.isnan(value):
            return "", 0.0
        return f"{value / scale:.{0 if top >= 20 else 1 if top >= 1 else 2}f}", (value - pale) / (
            top - pale
        )

    days = zip(day_names(analysis.arrivals), factor * week.mean[:, hours], strict=True)
    return {
        "quantity": name + f", in {scale:,}s" * (scale > 1),
        "hours": hours.tolist(),
        "days": [(day, [cell(value) for value in row]) for day, row in days],
    }
