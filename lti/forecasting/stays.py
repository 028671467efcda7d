"""Service laws by hour of arrival and kind of day, each shrunk toward a broader one.

They are life tables, that is, Kaplan-Meier estimates on a grid, so open stays count as censored.
The days are dealt into folds. Laws fitted without a fold choose the shrinkage by how well they
predict it, and serve its customers in the trial forecasts.
"""

from typing import NamedTuple

import numpy as np

from lti.forecasting.customers import Customers
from lti.forecasting.shrinkage import circular_smoother
from lti.forecasting.survival import SurvivalTable, stay_knots
from lti.forecasting.timeline import Timeline
from lti.laws import Law
from spectra.core.calendar import DAY, HOUR
from spectra.core.types import BoolArray, FloatArray, IntArray

_FOLDS = 4

_QUANTILES, _KNOT_RATIO = 40, 1.3

_TAIL_STAYS = 10
"""The longest so many stays set the exponent of a Pareto tail, which takes over from the table."""

_PRIOR_STAYS, _WIDTHS = (3, 15, 75, 400), (0, HOUR, 2.5 * HOUR)
"""The strengths of shrinkage that are tried, and the widths of smoothing across hours."""


class StayModel(NamedTuple):
    """The row of the table for those who arrive in each step: now, and in trial forecasts."""

    table: SurvivalTable
    row: IntArray
    trial_row: IntArray

    @staticmethod
    def of_law(law: Law, timeline: Timeline, longest: float) -> "StayModel":
        """Return the model in which everyone has one law."""
        row = np.zeros(timeline.middles.size, np.int64)
        return StayModel(SurvivalTable.of_law(law, longest), row, row)


def fit_stays(
    customers: Customers, timeline: Timeline, kind: IntArray, longest: float
) -> StayModel:
    """Fit laws up to ``longest`` to the stays so far. ``kind`` numbers the kind of each day."""
    stay, ended, weight, step = customers.sample()
    quantiles = np.sort(stay[ended][:: max(ended.sum() // 20_000, 1)])
    quantiles = quantiles[np.linspace(0, quantiles.size - 1, _QUANTILES + 1).astype(int)]
    knots = stay_knots(quantiles, longest, ratio=_KNOT_RATIO)

    hours = int(DAY // max(timeline.step, HOUR)) or 1 if timeline.span >= 2 * DAY else 1
    hour = (timeline.clock % DAY * hours // DAY).astype(np.int64)
    block = timeline.day if hours > 1 else np.arange(hour.size)
    shape = (_FOLDS, int(kind.max()) + 1, hours)
    trial_row = np.ravel_multi_index((block % _FOLDS, kind[timeline.day], hour), shape)
    row = trial_row % (shape[1] * hours) + np.prod(shape)

    cell = np.maximum(np.searchsorted(knots, stay), 1) - 1
    size, index = np.prod(shape) * (knots.size - 1), trial_row[step] * (knots.size - 1) + cell
    left, last_seen = (
        np.bincount(index, w, size).reshape(*shape, -1) for w in (weight * ended, weight)
    )
    at_risk = last_seen[..., ::-1].cumsum(axis=-1)[..., ::-1] - (last_seen - left) / 2
    held_out = np.stack([left, at_risk])
    total = held_out.sum(axis=1, keepdims=True)
    known = np.concatenate([total - held_out, total], axis=1)

    start, tail = _pareto_tail(stay, ended, knots)
    held_out, known = held_out[..., :start], known[..., :start]
    overall = _hazard(*total.sum(axis=(2, 3), keepdims=True)[..., :start])
    hazard = _shrunk(known.sum(axis=(2, 3), keepdims=True), overall, 1)
    widths = np.diff(knots)[:start]
    if hours > 1:
        by_hour = (table.sum(axis=2, keepdims=True) for table in (known, held_out))
        hazard = _refine(hazard, *by_hour, widths)
    if shape[1] > 1:
        hazard = _refine(hazard, known, held_out, widths)
    hazard = np.broadcast_to(hazard, known.shape[1:]).reshape((_FOLDS + 1) * shape[1] * hours, -1)
    hazard = np.c_[np.zeros(len(hazard)), hazard, np.tile(tail, (len(hazard), 1))]
    return StayModel(SurvivalTable(knots, _survival(hazard)), row, trial_row)


def _refine(
    parent: FloatArray, known: FloatArray, held_out: FloatArray, widths: FloatArray
) -> FloatArray:
    """The shrunk hazards with the least ranked probability score on the held-out stays.

    ``known`` and ``held_out`` hold departures and numbers at risk, by fold, kind, hour and cell.
    The parent's own hazards compete too, so that classes which differ by chance are not told apart.
    """
    actual, weights = _survival(_hazard(*held_out)), held_out[1][..., :1] * widths
    smoothed = (circular_smoother(known.shape[3], width) @ known for width in _WIDTHS)
    candidates = [parent, *(_shrunk(table, parent, k) for table in smoothed for k in _PRIOR_STAYS)]
    return min(candidates, key=lambda h: np.sum(weights * (_survival(h[:_FOLDS]) - actual) ** 2))


def _shrunk(counts: FloatArray, parent: FloatArray, stays: float) -> FloatArray:
    """The hazards with some imagined stays from the parent law added (Susarla and Van Ryzin)."""
    imagined = stays * np.sqrt(_survival(parent) / (1 - parent + 1e-9)) + 1e-9
    return (counts[0] + imagined * parent) / (counts[1] + imagined)


def _hazard(left: FloatArray, at_risk: FloatArray) -> FloatArray:
    return left / np.maximum(at_risk, 1e-300)


def _survival(hazard: FloatArray) -> FloatArray:
    return np.cumprod(np.maximum(1 - hazard, 0), axis=-1)


def _pareto_tail(stay: FloatArray, ended: BoolArray, knots: FloatArray) -> tuple[int, FloatArray]:
    """The first cell of the tail, and the hazards from there on, by Hill's estimator."""
    count = min(_TAIL_STAYS, int(ended.sum()) // 2)
    threshold = np.partition(stay[ended], -count - 1)[-count - 1]
    start = int(np.clip(np.searchsorted(knots, threshold), 1, knots.size - 2))
    beyond = stay > knots[start]
    exponent = (np.sum(ended & beyond) + 1) / (np.log(stay[beyond] / knots[start]).sum() + 0.1)
    return start, 1 - (knots[start:-1] / knots[start + 1 :]) ** exponent
