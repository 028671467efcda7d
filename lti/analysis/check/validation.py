"""Fit on the first 70% of the span, and score on the rest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lti.analysis.check.diagnosis import Evidence, cause_of_misfit, cause_of_noise, congestion
from lti.analysis.log.stays import Stays
from lti.analysis.model.bands import ErrorModel, coverage
from lti.analysis.model.filter import Filter
from lti.analysis.model.forecast import forecast_arrivals
from lti.analysis.model.training import TrainingFit
from lti.recordings.grid import Grid
from spectra.core.calendar import to_local
from spectra.core.checks import read_only
from spectra.core.types import FloatArray
from spectra.core.units import HOUR

_FEWEST_COUNTS = 8

_BEYOND_NOISE = 2
"""The ratio of the squared error to a perfect model's at which chance no longer explains it."""

_GOOD_R2, POOR_R2, _FLAWLESS_R2 = 0.7, 0.8, 0.98
_POOR_COVERAGE = 0.7

Verdict = Literal["good", "noisy", "poor"]


@dataclass(frozen=True, eq=False)
class Score:
    """A prediction of the held-out counts, and how good it was.

    Attributes:
        mean, band: The prediction and the two ends of its 90% band, at each held-out time.
        pointwise: The usual estimate, each hour's arrival rate × the mean stay.
        r2, r2_pointwise: The share of the counts' variance that each explains.
        rmse: The root mean square error, in customers.
        coverage_90: The share of counts within the band.
    """

    mean: FloatArray
    band: FloatArray
    pointwise: FloatArray
    r2: float
    r2_pointwise: float
    rmse: float
    coverage_90: float


@dataclass(frozen=True, eq=False)
class Validation(Score):
    """The score given the arrivals that really happened. Nothing held out went into the fit.

    Attributes:
        time, counted: The held-out times and the number present at each, NaN where unknown.
        forecast: The score when arrivals, too, are predicted, from the fitted weekly profile.
        r2_attainable: The R² of a perfect model, which chance in the stays keeps below one.
        verdict: ``"noisy"`` if R² is low but near the attainable, and ``"poor"`` if errors are
            large and chance does not explain them.
        cause: The likely reason, in a sentence. With a good verdict it is None, unless the log
            shows a cap or waiting, which the filter does not know.
    """

    time: FloatArray
    counted: FloatArray
    forecast: Score
    r2_attainable: float
    verdict: Verdict
    cause: str | None


def validate(
    grid: Grid, fit: TrainingFit, stays: Stays | None, *, given: bool, cut_short: bool
) -> Validation | None:
    """Score a fit on the held-out bins; None if their counts are too few or never change."""
    assert grid.counted is not None
    split, counted = grid.split, grid.counted[grid.split :]
    seen = ~np.isnan(counted)
    if (
        seen.sum() < _FEWEST_COUNTS
        or not counted[seen].var()
        or not grid.arrivals.rate[:split].any()
    ):
        return None
    score = _score(grid, fit.model, fit.mean, grid.arrivals.rate, fit.error_model)
    noise = float(fit.model.variance(grid)[split:][seen].mean())
    attainable = max(1 - noise / float(counted[seen].var()), 0.0)
    evidence = Evidence(grid, fit.model, fit.mean, stays, given, cut_short)
    verdict, cause = _judge(score, noise, evidence)
    return Validation(
        **vars(score),
        time=grid.arrivals.edges[split + 1 :],
        counted=read_only(counted),
        forecast=_forecast(grid, fit),
        r2_attainable=attainable,
        verdict=verdict,
        cause=cause,
    )


def _judge(score: Score, noise: float, evidence: Evidence) -> tuple[Verdict, str | None]:
    """``noise`` is the squared error that a perfect model would make."""
    beyond_noise = score.rmse**2 > _BEYOND_NOISE * noise
    band_fails = score.coverage_90 < _POOR_COVERAGE and score.r2 < _FLAWLESS_R2
    if beyond_noise and (score.r2 < POOR_R2 or band_fails):
        return "poor", cause_of_misfit(evidence)
    limit = congestion(evidence, beyond_noise=beyond_noise)
    if score.r2 < _GOOD_R2:
        return "noisy", limit or cause_of_noise(evidence)
    return "good", limit


def _forecast(grid: Grid, fit: TrainingFit) -> Score:
    """Predict all the held-out bins from the split, where the arrivals so far are known."""
    assert grid.counted is not None
    forecast, model, split = forecast_arrivals(grid), fit.model, grid.split
    rehearsed = model.mean(grid, forecast.rehearsed) + fit.carried
    error_model = ErrorModel.from_errors(rehearsed[:split], grid.counted[:split])
    mean = model.mean(grid, forecast.ahead) + fit.carried
    return _score(grid, model, mean, forecast.ahead, error_model)


def _score(
    grid: Grid, model: Filter, mean: FloatArray, rate: FloatArray, error_model: ErrorModel
) -> Score:
    assert grid.counted is not None
    hours = np.r_[0, np.diff(to_local(grid.middles, grid.arrivals.timezone) // HOUR) != 0].cumsum()
    hourly = (np.bincount(hours, rate) / np.bincount(hours))[hours]
    mean, counted = mean[grid.split :], grid.counted[grid.split :]
    pointwise, band = hourly[grid.split :] * model.law.mean, error_model.band(mean)
    seen = ~np.isnan(counted)
    ours, usual = (float(np.mean((counted - x)[seen] ** 2)) for x in (mean, pointwise))
    spread = float(counted[seen].var())
    return Score(
        read_only(mean),
        read_only(band),
        read_only(pointwise),
        r2=1 - ours / spread,
        r2_pointwise=1 - usual / spread,
        rmse=ours**0.5,
        coverage_90=coverage(band[:, seen], counted[seen]),
    )
