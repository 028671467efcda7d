"""Fit the filter to the training period, the first 70% of the span."""

import warnings
from typing import NamedTuple

import numpy as np

from lti.analysis.log.stays import Stays
from lti.analysis.model.bands import ErrorModel
from lti.analysis.model.filter import Filter, filter_by_hour, filter_for
from lti.recordings.grid import Grid
from lti.recordings.service import ServiceLaw, law_from_counts
from spectra.core.checks import AccuracyWarning
from spectra.core.types import FloatArray
from spectra.core.units import DAY
from spectra.reading import Recording

_FEWEST_STAYS, _FEWEST_COUNTS = 20, 16

_FOLDS = 4
_STRETCHES = 20

_T_95 = 1.73
"""The 95th percentile of Student's t, for that many stretches."""


class TrainingFit(NamedTuple):
    """What the training period alone gives: a filter, its occupancy, and a model of its errors."""

    model: Filter
    mean: FloatArray
    error_model: ErrorModel


def choose_filter(
    recording: Recording, grid: Grid, service: ServiceLaw, stays: Stays | None
) -> tuple[Filter, TrainingFit | None]:
    """Return the kind of filter that the training period favours, refitted to all, and that fit."""
    fit = _fit_training(recording, grid, service, stays)
    if stays and fit and fit.model.kind == "by_hour":
        return filter_by_hour(stays, grid, service.law), fit
    return filter_for(recording, grid, service), fit


def _fit_training(
    recording: Recording, grid: Grid, service: ServiceLaw, stays: Stays | None
) -> TrainingFit | None:
    """Fit as if the recording ended at the split; None if too little is known by then."""
    split = grid.split
    if grid.counted is None or np.sum(~np.isnan(grid.counted[:split])) < _FEWEST_COUNTS:
        return None
    model, unseen = Filter(service.law), None
    if stays is not None:
        known = stays.known_at(grid.arrivals.edges[split])
        if known.ended < _FEWEST_STAYS:
            return None
        if service.origin == "stays":
            model, unseen = _cross_validate(recording, known, grid)
    elif service.origin != "given":
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            early = law_from_counts(grid, split, [])
        if early is None:
            return None
        model = Filter(early.law)
    mean = model.mean(grid)
    mean += model.carried_over(recording, grid, mean)
    fitted = mean[:split] if unseen is None else unseen
    return TrainingFit(model, mean, ErrorModel.from_errors(fitted, grid.counted[:split]))


def _cross_validate(recording: Recording, known: Stays, grid: Grid) -> tuple[Filter, FloatArray]:
    """Fit to the stays known at the split, by hour only if that predicts unseen stays better.

    Also return the chosen model's occupancy over the fitting bins, with each arrival filtered by
    laws fitted without it, so that its errors are as large as those on new data.
    """
    assert grid.counted is not None
    trace, counted, pooled = grid.arrivals, grid.counted[: grid.split], known.law()
    early = Grid(trace.with_rate(trace.rate[: grid.split]), grid.observed[: grid.split])
    try_hours = trace.dt < DAY <= grid.split * trace.dt / 2
    counts = early.arrivals.counts
    fold = (_FOLDS * (counts.cumsum() - counts / 2) / counts.sum()).astype(int)
    carried = Filter(pooled).carried_over(recording, grid, np.zeros(len(trace)))[: grid.split]
    single, hourly = carried.copy(), carried.copy()
    for number in np.unique(fold):
        others = known.where(fold[known.bin] != number)
        others = others if others.ended else known
        rate, law = early.arrivals.rate * (fold == number), others.law()
        single += Filter(law).mean(early, rate)
        if try_hours:
            hourly += filter_by_hour(others, early, law).mean(early, rate)
    if try_hours and _clearly_less((counted - hourly) ** 2, (counted - single) ** 2):
        return filter_by_hour(known, grid, pooled), hourly
    return Filter(pooled), single


def _clearly_less(errors: FloatArray, others: FloatArray) -> bool:
    """A one-sided paired t test at about 5%, on stretches long enough to be independent."""
    gains = np.array([part.sum() for part in np.array_split(others - errors, _STRETCHES)])
    return bool(gains.mean() > _T_95 * gains.std(ddof=1) / np.sqrt(_STRETCHES))
