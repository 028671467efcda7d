"""Whether a log's own customers fare as the model of them does."""

import numpy as np

from lti.decisions.staffing.performance import Performance
from spectra.core.types import FloatArray
from spectra.core.units import format_duration

_BLOCKS, _SIGNIFICANT = 20, 2.5
"""The differences are averaged over this many parts of the plan, and put to Student's test."""

_OTHER_VOLUME = 0.05

_NAMES = {
    "service_level": "service level",
    "p_wait": "share who wait",
    "p_abandon": "share who give up",
    "p_full": "share turned away",
    "mean_wait": "mean wait",
    "utilization": "utilization",
}


def disagreement(model: Performance, replay: Performance, *, uncertain: bool) -> str | None:
    """Return a sentence on the first goal for which a replay is far from the model, if any.

    A plan for an ``uncertain`` rate is meant to do worse on real days than on the model's expected
    one, as far as its target.
    """
    seen = ~np.isnan(model.p_wait) & (replay.arrivals > 0)
    if not seen.any():
        return None
    weights = replay.arrivals[seen]
    # Waits and losses come in spells, of about the square root of the servers.
    spells = (replay.replications or 1) * weights @ (1 / (1 + np.sqrt(model.servers[seen])))
    for name, goal in model.target.goals.items():
        figures = np.array([getattr(model, name)[seen], getattr(replay, name)[seen]])
        risks, limit = (1 - figures, 1 - goal) if name == "service_level" else (figures, goal)
        expected, found = np.nan_to_num(risks, posinf=1e30) @ weights / weights.sum()
        if worse := found > expected:
            expected = max(expected, limit * uncertain)
        gap = (found - expected) * (1 if worse else -1)
        share = model.overall["p_wait"] if name == "mean_wait" else max(expected, limit)
        noise = max(expected, limit) / np.sqrt(max(spells * share, 1e-9))
        if not gap > max(limit / 2, min(expected, found) / 2, _SIGNIFICANT * noise):
            continue
        if gap > _SIGNIFICANT * _error(risks, weights) or found > 3 * max(limit, expected):
            write = format_duration if name == "mean_wait" else "{:.1%}".format
            return (
                f"the model and a replay of the log disagree: the {_NAMES[name]} is "
                f"{write(replay.overall[name])} in the replay, and {write(model.overall[name])} in "
                f"the model. {_cause(worse, weights.sum() / model.arrivals[seen].sum() - 1)}"
            )
    return None


def _error(risks: FloatArray, weights: FloatArray) -> float:
    """The standard error of the mean difference between two rows of risks."""
    gaps = np.diff(np.nan_to_num(risks, posinf=1e30), axis=0)[0]
    block = (_BLOCKS * (weights.cumsum() - weights / 2) / weights.sum()).astype(np.int64)
    sums = np.bincount(block, weights * (gaps - np.average(gaps, weights=weights)))
    return float(np.linalg.norm(sums) / weights.sum())


def _cause(worse: bool, extra: float) -> str:
    if abs(extra) > _OTHER_VOLUME and worse == (extra > 0):
        return f"The log has {abs(extra):.0%} {'more' if worse else 'fewer'} arrivals than planned"
    return f"The log's arrivals or stays vary {'more' if worse else 'less'} than the model's"
