"""The page's zoomable charts, as plain data for ``charts.js`` to draw."""

import base64
import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from lti.analysis import Analysis
from lti.analysis.findings.words import week_quantity
from lti.forecasting import Forecast
from lti.plots import style
from lti.plots.series import duration_unit
from lti.recordings.grid import ROUND_BINS
from lti.report import tables
from lti.text import length_name, number
from spectra.core.calendar import advance, to_local
from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, WEEK
from spectra.signals import Trace

Chart = dict[str, Any]

_BYTES_A_VALUE = 4 * 4 / 3  # single precision, in base 64
_MOST_GROUPS = 6

_WINDOWS = [*(w for w in ROUND_BINS.tolist() if not 2 * HOUR < w < DAY), 4 * WEEK]
"""What one point may stand for in a wide view. Large parts of a day would only zigzag."""

_WEEK_START = float(np.datetime64("2024-01-01", "s").astype(float))
"""A Monday that is the first of its month, so that a typical week can be named or numbered."""


class Series(NamedTuple):
    """One thing to draw. A band has its ends in two rows, and bars go in a panel underneath."""

    name: str
    values: FloatArray
    colour: str
    kind: Literal["line", "thin", "band", "bars"] = "line"


def charts(analysis: Analysis, room: int) -> dict[str, Chart]:
    """Return the charts that an analysis can give, by name, in about ``room`` bytes in all."""
    found = {
        "outlook": _outlook(analysis, room // 20),
        "occupancy": _occupancy(analysis, room * 14 // 20),
        "typical_week": _typical_week(analysis),
        "groups": _groups(analysis, room * 2 // 20),
        "validation": _validation(analysis, room * 3 // 20),
    }
    return {name: chart for name, chart in found.items() if chart}


def _occupancy(analysis: Analysis, room: int) -> Chart:
    trace, recording, series = analysis.arrivals, analysis.recording, []
    if model := analysis.model:
        series.append(Series("90% band", model.band, style.MODEL, "band"))
    if analysis.counted is not None:
        series.append(Series("counted", analysis.counted, style.MEASURED, "thin"))
    if model:
        series.append(Series("modelled", model.mean, style.MODEL))
    series.append(_arrivals(trace.counts, trace.dt))
    chart = _time_chart(trace, _readings(trace), series, room)
    peak, time = recording.peak, recording.peak_time
    # The exact peak may fall between two edges, or be an artefact of rounded starts.
    is_exact = analysis.peak_if_rounded is None
    if peak and is_exact and time is not None and trace.start <= time <= trace.stop:
        local = float(to_local(time, trace.timezone))
        chart["peak"] = {"t": local, "value": float(peak), "label": f"peak {number(peak)}"}
    return chart


def _outlook(analysis: Analysis, room: int) -> Chart | None:
    if (ahead := analysis.outlook) is None:
        return None
    trace, series = ahead.arrivals, []
    size = min(2 * len(trace), int((trace.start - analysis.arrivals.start) / trace.dt))
    past = (
        ahead.past_edges
        if isinstance(ahead, Forecast)
        else advance(trace.start, trace.dt, np.arange(-size, 1), trace.timezone)
    )

    def joined(before: FloatArray | float, after: FloatArray) -> FloatArray:
        """The past and the future, each with its last value again to close its step."""
        before = np.broadcast_to(before, (*after.shape[:-1], past.size - 1))
        return np.concatenate([before, before[..., -1:], after, after[..., -1:]], axis=-1)

    if isinstance(ahead, Forecast):
        series = [
            Series("90% range", joined(np.nan, ahead.quantile([0.05, 0.95])), style.MODEL, "band"),
            Series("so far", joined(ahead.past, np.nan * ahead.mean), style.MEASURED, "thin"),
            Series("forecast", joined(np.nan, ahead.mean), style.MODEL),
        ]
    came = analysis.recording.arrivals(trace.dt).integral(past[:-1], past[1:])
    series.append(_arrivals(joined(came, trace.counts), trace.dt))
    lefts = [np.r_[edges[:-1], edges[-1] - trace.dt / 1000] for edges in (past, trace.edges)]
    chart = _time_chart(trace, np.concatenate(lefts), series, room)
    return chart | {"steps": "hv", "now": float(to_local(trace.start, trace.timezone))}


def _validation(analysis: Analysis, room: int) -> Chart | None:
    if (check := analysis.validation) is None:
        return None
    series = [
        Series("90% band", check.band, style.MODEL, "band"),
        Series("counted", check.counted, style.MEASURED, "thin"),
        Series("modelled", check.mean, style.MODEL),
    ]
    if check.forecast:
        series.append(Series("forecast", check.forecast.mean, style.ACCENT, "thin"))
    trace = analysis.arrivals
    return _time_chart(trace, _readings(trace)[-check.time.size :], series, room)


def _groups(analysis: Analysis, room: int) -> Chart | None:
    trace, recording = analysis.arrivals, analysis.recording
    if len(analysis.groups) < 2:
        return None
    series, has_stays = [], recording.durations is not None
    for group, colour in zip(analysis.groups[:_MOST_GROUPS], style.SERIES, strict=False):
        part = recording.groups[group.name]
        values = part.mean_occupancy(trace.edges) if has_stays else part.arrivals(trace.dt).counts
        series.append(Series(tables.group_name(group.name), values, colour, "thin"))
    title = "average number present" if has_stays else f"arrivals per {length_name(trace.dt)}"
    return _time_chart(trace, trace.edges[:-1], series, room) | {"title": title}


def _typical_week(analysis: Analysis) -> Chart | None:
    if (week := analysis.typical_week) is None:
        return None
    name, factor = week_quantity(week, analysis.arrivals)
    p5, p25, _, p75, p95 = factor * week.percentiles.reshape(5, -1)
    shown = week.hours_to_draw
    series = [
        Series("5% to 95%", np.array([p5, p95])[:, shown], style.MODEL, "band"),
        Series("middle half", np.array([p25, p75])[:, shown], style.MODEL, "band"),
        Series("average", factor * week.mean.ravel()[shown], style.MODEL),
    ]
    return _encoded(
        _WEEK_START + HOUR * shown, max(HOUR, analysis.arrivals.dt * (shown.size <= 7)), series
    ) | {
        "title": name,
        "weekday": "%a" if analysis.arrivals.timezone else "Day %-d",
        "range": [_WEEK_START, _WEEK_START + WEEK],
    }


def _arrivals(counts: FloatArray, dt: float) -> Series:
    return Series(f"arrivals per {length_name(dt)}", counts, style.ARRIVALS, "bars")


def _readings(trace: Trace) -> FloatArray:
    """The time of each bin's count. A date names the day that a midnight closes."""
    return trace.edges[1:] - trace.widths / 2 if trace.dt >= DAY else trace.edges[1:]


def _time_chart(trace: Trace, t: FloatArray, series: Sequence[Series], room: int) -> Chart:
    """Series too long for ``room`` keep the highest value of each stretch, and so their peaks."""
    rows = 1 + sum(len(np.atleast_2d(item.values)) for item in series)
    width = math.ceil(t.size * rows * _BYTES_A_VALUE / room)
    firsts = np.arange(0, t.size, width)
    thinned = [s._replace(values=np.fmax.reduceat(s.values, firsts, axis=-1)) for s in series]
    step = width * trace.dt
    chart = _encoded(to_local(t[firsts], trace.timezone), step, thinned)
    chart |= {
        "title": "number present",
        "step": length_name(step) if width > 1 else None,
        "windows": [(w, length_name(w)) for w in _WINDOWS if w > step],
        "bars": "hvh" if trace.dt >= DAY else "vh",
    }
    if trace.timezone is None:
        chart["unit"] = duration_unit(float(np.ptp(t)) or trace.dt)
    return chart


def _encoded(t: FloatArray, dt: float, series: Sequence[Series]) -> Chart:
    """Times go as steps from the first, which single precision can hold."""
    return {
        "start": float(t[0]),
        "dt": dt,
        "t": _packed((t - t[0]) / dt),
        "series": [
            {**item._asdict(), "values": [_packed(row) for row in np.atleast_2d(item.values)]}
            for item in series
        ],
    }


def _packed(values: FloatArray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()
