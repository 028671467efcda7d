"""An analysis as tables: in words for the page and the terminal, and in numbers for CSV."""

import math
from typing import Any

import numpy as np

from lti.analysis import Analysis
from lti.analysis.findings.summary import service_spec
from lti.analysis.findings.words import day_names, when
from lti.analysis.log.week import PERCENTILES
from lti.forecasting import Forecast
from lti.text import number, period_name, printable, rate_unit
from spectra.core.calendar import iso_column
from spectra.core.units import format_duration

Rows = list[tuple[str, ...]]
"""A header row, then the others. An empty list where there is nothing to show."""

_MOST_CYCLES = 6


def group_name(name: str) -> str:
    """Return a group's name, fit to show and short enough for a legend."""
    return printable(name if len(name) <= 60 else f"{name[:29]}…{name[-29:]}") or "(blank)"


def group_rows(analysis: Analysis, most: int) -> Rows:
    """Return the largest groups."""
    rows: Rows = [("group", "arrivals", "mean stay", "counted peak", "modelled peak")]
    for group in analysis.groups[:most]:
        stay = "" if group.mean_stay is None else format_duration(group.mean_stay)
        peaks = ("" if x is None else number(x) for x in (group.measured_peak, group.model_peak))
        rows.append((group_name(group.name), number(group.arrivals), stay, *peaks))
    return _without_blank_columns(rows)


def outlook_rows(analysis: Analysis) -> Rows:
    """Return the forecast for each bin."""
    if (ahead := analysis.outlook) is None:
        return []
    trace = ahead.arrivals
    columns = {
        "from": [when(t, trace) for t in trace.edges[:-1]],
        "arrivals": list(map(number, trace.counts.round(1))),
    }
    if isinstance(ahead, Forecast):
        columns["present on average"] = list(map(number, ahead.mean.round(2)))
        ends = ahead.quantile([0.05, 0.95]).round(2).T
        columns["90% range"] = [f"{number(low)} to {number(high)}" for low, high in ends]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def cycle_rows(analysis: Analysis) -> Rows:
    """Return the strongest cycles, without those that only shape a longer one."""
    cycles = [c for c in analysis.rhythm.cycles if not c.harmonic_of] if analysis.rhythm else []
    span = analysis.arrivals.stop - analysis.arrivals.start
    unit, seconds = rate_unit(analysis.arrivals.average)
    rows: Rows = [("cycle", f"swing, in arrivals per {unit}")]
    for cycle in cycles[:_MOST_CYCLES]:
        rows.append((period_name(cycle.period, span), f"± {number(cycle.amplitude * seconds)}"))
    return rows if cycles else []


def fit_rows(analysis: Analysis) -> Rows:
    """Return the ranking of laws."""
    rows: Rows = [("law, as --service takes it", "AIC above the best", "largest gap")]
    for fit in analysis.fits:
        behind = fit.aic - analysis.fits[0].aic
        rows.append((service_spec(fit), f"{behind:,.0f}", f"{fit.distance:.1%}"))
    return rows if analysis.fits else []


def score_rows(analysis: Analysis) -> Rows:
    """Return the held-out scores."""
    if (check := analysis.validation) is None:
        return []
    header: tuple[str, ...] = (
        "",
        "R², filter",
        "R², hourly rate × mean stay",
        "typical error",
        "within the 90% band",
    )
    return [header] + [
        (name, f"{s.r2:z.3f}", f"{s.r2_pointwise:z.3f}", number(s.rmse), f"{s.coverage_90:.0%}")
        for name, s in (("Given the arrivals", check), ("As a forecast", check.forecast))
        if s
    ]


def csv_tables(analysis: Analysis) -> dict[str, dict[str, Any]]:
    """Return the columns of each CSV file, by its name."""
    tables = {"series": _series(analysis)}
    if week := analysis.typical_week:
        levels = zip(PERCENTILES, week.percentiles, strict=True)
        tables["typical_week"] = {
            "day": np.repeat(day_names(analysis.arrivals), 24),
            "hour": np.tile(np.arange(24), 7),
            f"{week.quantity}_mean": week.mean.ravel(),
            **{f"{week.quantity}_p{level}": values.ravel() for level, values in levels},
        }
    if measured := analysis.measured_response:
        gains, phases = measured.gain_band, np.degrees(measured.phase_band)
        tables["measured_bode"] = {
            "period_s": measured.period,
            "gain_s": measured.gain,
            "gain_low_s": gains[0],
            "gain_high_s": gains[1],
            "phase_deg": np.degrees(measured.phase),
            "phase_low_deg": phases[0],
            "phase_high_deg": phases[1],
            "coherence": measured.coherence,
        }
    if ahead := analysis.outlook:
        times = iso_column(ahead.arrivals.edges, ahead.arrivals.timezone)
        tables["outlook"] = {
            "start": times[:-1],
            "end": times[1:],
            "arrivals": ahead.arrivals.counts,
        }
        if isinstance(ahead, Forecast):
            low, high = ahead.quantile([0.05, 0.95])
            tables["outlook"] |= {"mean": ahead.mean, "p5": low, "p95": high}
    if analysis.groups:
        fields = {
            "arrivals": "arrivals",
            "mean_stay_s": "mean_stay",
            "counted_peak": "measured_peak",
            "modelled_peak": "model_peak",
        }
        tables["groups"] = {"group": [group.name for group in analysis.groups]} | {
            name: np.array([getattr(group, field) for group in analysis.groups], dtype=float)
            for name, field in fields.items()
        }
    return tables


def _without_blank_columns(rows: Rows) -> Rows:
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return list(zip(*columns, strict=True))


def _series(analysis: Analysis) -> dict[str, Any]:
    trace = analysis.arrivals
    times = iso_column(trace.edges, trace.timezone)
    columns = {"bin_start": times[:-1], "bin_end": times[1:], "arrivals": trace.counts}
    if not (observed := analysis.recording.observed(trace.dt)).all():
        columns["absent"] = (~observed).astype(int)
    if analysis.counted is not None:
        columns["counted"] = analysis.counted
    if model := analysis.model:
        columns |= {"modelled": model.mean, "band_low": model.band[0], "band_high": model.band[1]}
    if check := analysis.validation:
        unscored = np.full(len(trace) - check.time.size, math.nan)
        columns["held_out_modelled"] = np.r_[unscored, check.mean]
    if check and check.forecast:
        columns["held_out_forecast"] = np.r_[unscored, check.forecast.mean]
    if analysis.recording.durations is not None:
        columns["counted_average"] = analysis.recording.mean_occupancy(trace.edges)
    return columns
