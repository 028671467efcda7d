"""An analysis as nested figures, for programs.

File names, column names and notes are left out, so that the same data gives the same figures
however it was saved. Keys that end in ``_s`` are in seconds.
"""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from lti.analysis.check.score import Score
from lti.analysis.findings.gain_and_lag import cutoff_period, gain_and_lag_by_period
from lti.fitting import IdentifiedLaw, LawFit
from lti.forecasting import Forecast
from lti.laws import Hyperexponential, Lomax, Weibull
from lti.text import json_ready, whole
from spectra.core.calendar import iso_time

if TYPE_CHECKING:
    from lti.analysis.result import Analysis

Figures = dict[str, Any]

_MOST_CYCLES = 10
_NOT_DATA = ("comment", "repeated_header", "totals")


def summary(analysis: "Analysis") -> Figures:
    """Return every section. The first five always have all their keys, null where unknown."""
    validation = analysis.validation
    return json_ready(
        {
            "input": _input(analysis),
            "arrivals": _arrivals(analysis),
            "service": _service(analysis),
            "measured": _measured(analysis),
            "model": _model(analysis),
            "validation": _validation(analysis),
            "forecast": _score(validation.forecast) if validation and validation.forecast else None,
            "outlook": _outlook(analysis),
            "waiting": _waiting(analysis),
            "groups": [
                {
                    "name": group.name,
                    "total_arrivals": whole(group.arrivals),
                    "mean_s": group.mean_stay,
                    "measured_peak": whole(group.measured_peak),
                    "model_peak": group.model_peak,
                }
                for group in analysis.groups
            ],
        }
    )


def service_spec(fit: LawFit) -> str:
    """Write a fitted law as ``--service`` takes it."""
    law = fit.law
    if isinstance(law, Hyperexponential):
        rare = float(f"{law.probs[1]:.4g}")
        means = "/".join(f"{mean:.5g}s" for mean in law.means)
        return f"{fit.family}:probs={1 - rare:.10g}/{rare:g},means={means}"
    if isinstance(law, Lomax):
        return f"{fit.family}:mean={law.mean:.5g}s,shape={1 + float(f'{law.shape - 1:.4g}'):.12g}"
    shape = f",shape={law.shape:.4g}" if isinstance(law, Weibull) else f",scv={law.scv:.4g}"
    return f"{fit.family}:mean={law.mean:.5g}s{'' if fit.family == 'exponential' else shape}"


def _input(analysis: "Analysis") -> Figures:
    recording, dt = analysis.recording, analysis.arrivals.dt
    set_aside: Counter[str] = Counter()
    for note in recording.notes:
        if note.kind == "set_aside" and note.rows and note.topic not in _NOT_DATA:
            set_aside[note.topic] += note.rows
    return {
        "kind": recording.kind,
        "rows_used": recording.rows_used,
        "rows_set_aside": dict(sorted(set_aside.items())),
        "total_arrivals": whole(recording.total),
        "start": iso_time(recording.start, recording.timezone),
        "stop": iso_time(recording.stop, recording.timezone),
        "span_s": recording.stop - recording.start,
        "bin_s": dt,
        "bins": len(analysis.arrivals),
        "absent_bins": int(np.sum(~recording.observed(dt))),
    }


def _arrivals(analysis: "Analysis") -> Figures:
    rhythm = analysis.rhythm
    profile = rhythm.profile if rhythm else None
    return {
        "mean_per_s": analysis.arrivals.average,
        "peak_per_s": analysis.arrivals.rate.max(),
        "overdispersion": rhythm and rhythm.overdispersion.index,
        "overdispersion_window_s": rhythm and rhythm.overdispersion.window,
        "trend_per_week": profile and profile.trend and profile.trend.weekly_change,
        "special_days": [str(day) for day in profile.special_days] if profile else [],
        "cycles": [
            {"period_s": c.period, "amplitude_per_s": c.amplitude, "harmonic_of_s": c.harmonic_of}
            for c in (rhythm.cycles[:_MOST_CYCLES] if rhythm else ())
        ],
    }


def _service(analysis: "Analysis") -> Figures:
    law, recording = analysis.law, analysis.recording
    measured = analysis.law_origin == "stays" and not np.any(recording.censored)
    return {
        "origin": analysis.law_origin,
        "mean_s": recording.mean_duration if measured else law and law.mean,
        "mean_interval_95_s": law.mean_interval() if isinstance(law, IdentifiedLaw) else None,
        "median_s": law and law.quantile(0.5),
        "p95_s": law and law.quantile(0.95),
        "scv": law and law.scv,
        "censored": 0 if recording.censored is None else recording.censored.sum(),
        "fits": [
            {
                "family": fit.family,
                "spec": service_spec(fit),
                "aic": round(fit.aic, 1),
                "distance": round(fit.distance, 4),
            }
            for fit in analysis.fits
        ],
    }


def _waiting(analysis: "Analysis") -> Figures | None:
    if (waiting := analysis.waiting) is None:
        return None
    return {
        "p_wait": waiting.p_wait,
        "mean_wait_s": waiting.mean_wait,
        "p95_wait_s": waiting.p95_wait,
        "abandoned": whole(waiting.abandoned),
        "p_abandon": waiting.p_abandon,
        "mean_patience_s": waiting.mean_patience,
    }


def _measured(analysis: "Analysis") -> Figures:
    recording, time = analysis.recording, analysis.recording.peak_time
    return {
        "peak": whole(recording.peak),
        "peak_time": None if time is None else iso_time(time, recording.timezone),
        "peak_if_rounded": whole(analysis.peak_if_rounded),
        "mean": analysis.counted_mean,
    }


def _model(analysis: "Analysis") -> Figures:
    model, queue, daily = (
        analysis.model,
        analysis.queue,
        gain_and_lag_by_period(analysis).get("daily"),
    )
    return {
        "peak": model and model.peak,
        "peak_time": model and iso_time(model.peak_time, analysis.recording.timezone),
        "mean": model and model.mean.mean(),
        "filters": model and model.filters,
        "daily_damping": daily and daily.damping,
        "daily_lag_s": daily and daily.lag,
        "cutoff_period_s": queue and cutoff_period(queue),
        "warm_up_s": model and model.warm_up * analysis.arrivals.dt,
    }


def _validation(analysis: "Analysis") -> Figures | None:
    if (validation := analysis.validation) is None:
        return None
    return _score(validation) | {
        "r2_attainable": validation.r2_attainable,
        "verdict": validation.verdict,
        "held_out_from": iso_time(
            analysis.arrivals.edges[-1 - validation.time.size], analysis.arrivals.timezone
        ),
    }


def _outlook(analysis: "Analysis") -> Figures | None:
    if (ahead := analysis.outlook) is None:
        return None
    trace = ahead.arrivals
    figures: Figures = {
        "start": iso_time(trace.start, trace.timezone),
        "stop": iso_time(trace.stop, trace.timezone),
        "bin_s": trace.dt,
        "arrivals": trace.counts.sum(),
        **dict.fromkeys(("peak", "peak_time", "peak_band_90")),
    }
    if isinstance(ahead, Forecast):
        peak = int(ahead.mean.argmax())
        figures["peak"] = ahead.mean[peak]
        figures["peak_time"] = iso_time(trace.edges[peak], trace.timezone)
        figures["peak_band_90"] = ahead.quantile([0.05, 0.95])[:, peak]
    return figures


def _score(score: Score) -> Figures:
    return {key: getattr(score, key) for key in ("r2", "r2_pointwise", "rmse", "coverage_90")}
