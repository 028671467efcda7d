"""Whether a log's own customers fare as the model of them does."""

import numpy as np

from lti.decisions.staffing.performance import Performance
from spectra.core.types import FloatArray
from spectra.core.units import format_duration

_BLOCKS, _SIGNIFICANT = 20, 2.5
"""The differences are averaged over this many parts of the plan, and put to Student's test."""

_OTHER_VOLUME = 0.05


def disagreement(model: Performance, replay: Performance) -> str | None:
    """Return a sentence on the first goal for which a replay is far from the model, if any."""
    seen = ~np.isnan(model.p_wait) & (replay.arrivals > 0)
    if not seen.any():
        return None
    weights = replay.arrivals[seen]
    for name, goal in model.target.goals.items():
        figures = np.array([getattr(model, name)[seen], getattr(replay, name)[seen]])
        risks, limit = (1 - figures, 1 - goal) if name == "service_level" else (figures, goal)
        if not _differ(risks, weights, limit):
            continue
        worse = risks[1] @ weights > risks[0] @ weights
        volume = weights.sum() / model.arrivals[seen].sum() - 1
        cause = "Its arrivals or stays vary more" if worse else "It is more regular"
        cause += " than the model allows for"
        if abs(volume) > _OTHER_VOLUME and worse == (volume > 0):
            cause = f"It has {abs(volume):.0%} {'more' if worse else 'fewer'} arrivals than planned"
        write = format_duration if name == "mean_wait" else "{:.1%}".format
        return (
            f"the model and a replay of the log disagree: the log's {name} is "
            f"{write(replay.overall[name])}, and the model's {write(model.overall[name])}. {cause}"
        )
    return None


def _differ(risks: FloatArray, weights: FloatArray, limit: float) -> bool:
    """The gap must matter beside the limit, and be either consistent or gross."""
    model, replay = np.nan_to_num(risks, posinf=1e30) @ weights / weights.sum()
    if not abs(replay - model) > max(limit, min(model, replay)) / 2:
        return False
    block = (_BLOCKS * (weights.cumsum() - weights / 2) / weights.sum()).astype(np.int64)
    gaps = np.bincount(block, weights * (risks[1] - risks[0] - (replay - model)))
    error = np.sqrt(gaps @ gaps) / weights.sum()
    return bool(abs(replay - model) > _SIGNIFICANT * error or replay > 3 * max(limit, model))
