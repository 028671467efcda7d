"""A forecast as sentences, as columns and as JSON."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lti.text import json_ready, number, whole
from spectra.core.calendar import DAY, describe_time, iso_time
from spectra.core.types import FloatArray
from spectra.core.units import format_duration

if TYPE_CHECKING:
    from lti.forecasting.result import Forecast

_PERCENTILES = (5, 25, 50, 75, 95)


def headline(f: "Forecast") -> str:
    """Return the span and the peak in a few words."""
    warned = sum(note.kind == "warning" for note in f.notes)
    return (
        f"{_span(f)}; {_count(f.present)} present, peak {number(f.mean.max())} from "
        f"{_busiest(f, f.mean)}" + (f"; warnings in .notes: {warned}" if warned else "")
    )


def sentences(f: "Forecast", capacity: float | None) -> list[str]:
    """Return the state, the arrivals, the peak and the risk to a capacity."""
    top = int(f.mean.argmax())
    low, high = f.quantile([0.05, 0.95])[:, top]
    lines = [
        f"The forecast covers {_span(f)}, in bins of {format_duration(f.dt)}.",
        f"It starts with {_count(f.present)} present, and expects "
        f"{number(f.arrivals.counts.sum())} arrivals.",
        f"The busiest bin begins {_busiest(f, f.mean)}, with {_count(f.mean[top])} present on "
        f"average (90% band {_count(low)} to {_count(high)}).",
    ]
    if capacity is not None:
        each, ever = f.p_exceed(capacity), f.p_exceed_any(capacity)
        worst = f" It is highest in the bin from {_busiest(f, each)}, at {_percent(each.max())}."
        lines.append(
            f"The probability of more than {capacity:g} at some time is {_percent(ever)}."
            + worst * bool(each.max() >= 0.01)
        )
    return lines


def columns(f: "Forecast", capacity: float | None) -> dict[str, FloatArray]:
    """Return the figures for each bin, by name."""
    quantiles = zip(_PERCENTILES, f.quantile(np.array(_PERCENTILES) / 100), strict=True)
    table = {"arrivals": f.arrivals.counts, "mean": f.mean} | {f"p{p}": q for p, q in quantiles}
    table["remaining"] = f.remaining
    return table if capacity is None else table | {"p_exceed": f.p_exceed(capacity)}


def as_dict(f: "Forecast", capacity: float | None) -> dict[str, Any]:
    """Return everything as plain values."""
    edges, top = [iso_time(t, f.timezone) for t in f.edges.tolist()], int(f.mean.argmax())
    risk = (
        None if capacity is None else {"value": capacity, "p_exceed_any": f.p_exceed_any(capacity)}
    )
    result = {
        "now": edges[0],
        "bin_s": f.dt,
        "present": whole(f.present),
        "arrivals": f.arrivals.counts.sum(),
        "peak": {"start": edges[top], "mean": f.mean[top]},
        "capacity": risk,
        "trend_per_week": f.trend.weekly_change if f.trend else None,
        "special_days": {day.isoformat(): why for day, why in f.special_days.items()},
        "bins": {"start": edges[:-1], "end": edges[1:]} | columns(f, capacity),
        "notes": [{"kind": n.kind, "topic": n.topic, "text": n.text} for n in f.notes],
    }
    return json_ready(result)


def _span(f: "Forecast") -> str:
    return f"{format_duration(f.time[-1] - f.now)} from {_when(f, f.now)}"


def _busiest(f: "Forecast", values: FloatArray) -> str:
    return _when(f, f.edges[values.argmax()])


def _when(f: "Forecast", t: float) -> str:
    dated = f.dt >= DAY and f.timezone and "T00:00" in str(iso_time(f.now, f.timezone))
    return describe_time(t, f.timezone, resolution=DAY if dated else min(f.dt, 60))


def _count(value: float) -> str:
    return number(round(value, 2))


def _percent(p: float) -> str:
    return "under 1%" if p < 0.01 else "over 99%" if 0.99 < p < 1 else f"{p:.0%}"
