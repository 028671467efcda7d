"""Score the filter on the test period, the last 30% of the span, and give a verdict."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lti.analysis.check.diagnosis import Evidence, cause_of_misfit, cause_of_noise, congestion
from lti.analysis.check.score import Score, pointwise_estimate, score
from lti.analysis.model.bands import ErrorModel
from lti.recordings.grid import Grid
from lti.text import number
from spectra.core.calendar import describe_time
from spectra.core.checks import read_only
from spectra.core.types import FloatArray
from spectra.reading import Note

_FEWEST_COUNTS, _FEWEST_ARRIVALS = 8, 10

_NEARLY_EMPTY = 0.2
"""The share of the training period's arrival rate below which the test period tests nothing."""

_BEYOND_NOISE = 2
"""The ratio of the squared error to a perfect model's at which noise no longer explains it."""

_GOOD_R2, POOR_R2, _FLAWLESS_R2 = 0.7, 0.8, 0.98
_POOR_COVERAGE = 0.7

Verdict = Literal["good", "noisy", "poor"]


@dataclass(frozen=True, eq=False)
class Validation(Score):
    """The filter's score on the last 30% of a log, given the arrivals that really happened.

    The filter and its band were fitted to the first 70% alone.

    Attributes:
        time: The held-out times, which are the right edges of the bins.
        counted: The number present at each, NaN where unknown.
        mean: The filter's prediction at each.
        band: The two ends of its 90% band, in two rows.
        pointwise: The usual estimate, each hour's arrival rate × the mean stay.
        r2, r2_pointwise: The share of the counts' variance that each explains.
        rmse: The root mean square error, in customers.
        coverage_90: The share of counts within the band.
        forecast: The same series and scores for `forecast`, run once from the end of the first
            70%, against time averages of the count. None if that is too little to forecast from.
        r2_attainable: The R² of a perfect model, which the randomness of stays keeps below one.
        verdict: ``"good"``; ``"noisy"`` if R² is low but near the attainable; or ``"poor"`` if
            errors are large and that randomness does not explain them.
        cause: The likely reason, in a sentence. With a good verdict it is None, unless the log
            shows a cap or waiting, which the filter does not know.

    Examples:
        >>> lti.analyze(lti.sample_log(), dt="1h").validation.verdict
        'good'
    """

    time: FloatArray
    counted: FloatArray
    forecast: Score | None
    r2_attainable: float
    verdict: Verdict
    cause: str | None

    def __repr__(self) -> str:
        band = f"{self.coverage_90:.0%} in the 90% band"
        return f"<Validation: {self.verdict}, R² {self.r2:z.3f}, {band}>"


def can_validate(grid: Grid, batch: float, notes: list[Note]) -> bool:
    """Say whether the test period holds enough for a verdict, and warn if it is nearly empty."""
    assert grid.counted is not None
    trace, counted = grid.arrivals, grid.counted[grid.split :]
    before, after = np.split(trace.counts, [grid.split])
    if not before.any():
        return False
    if after.mean() < _NEARLY_EMPTY * before.mean():
        split = describe_time(trace.edges[grid.split], trace.timezone, resolution=trace.dt)
        text = (
            f"The test period, from {split}, is nearly empty: it holds {number(after.sum())} of "
            f"{number(trace.counts.sum())} arrivals. So the model gets no verdict, and averages "
            "over the whole span are low. If the log really ends sooner, say when with `until=`."
        )
        notes.append(Note("warning", "validation", text))
        return False
    known = counted[~np.isnan(counted)]
    enough = known.size >= _FEWEST_COUNTS and after.sum() >= _FEWEST_ARRIVALS * batch
    return bool(enough and known.var())


def validate(
    evidence: Evidence, errors: ErrorModel, batch: float, forecast: Score | None
) -> Validation:
    """Score a filter fitted to the training period. ``batch`` is as `batch_size` gives it."""
    grid, model = evidence.grid, evidence.model
    assert grid.counted is not None
    test = slice(grid.split, None)
    mean, counted = evidence.mean[test], grid.counted[test]
    usual = pointwise_estimate(grid.arrivals, model.law.mean)[test]
    result, seen = score(mean, errors.band(mean), usual, counted), ~np.isnan(counted)
    noise = batch * float(model.variance(grid)[test][seen].mean())
    verdict, cause = _judge(result, noise, evidence)
    return Validation(
        **vars(result),
        time=grid.arrivals.edges[1:][test],
        counted=read_only(counted),
        forecast=forecast,
        r2_attainable=max(1 - noise / float(counted[seen].var()), 0.0),
        verdict=verdict,
        cause=cause,
    )


def _judge(result: Score, noise: float, evidence: Evidence) -> tuple[Verdict, str | None]:
    """``noise`` is the squared error that a perfect model would make."""
    beyond_noise = result.rmse**2 > _BEYOND_NOISE * noise
    band_fails = result.coverage_90 < _POOR_COVERAGE and result.r2 < _FLAWLESS_R2
    if beyond_noise and (result.r2 < POOR_R2 or band_fails):
        return "poor", cause_of_misfit(evidence)
    limit = congestion(evidence, beyond_noise=beyond_noise)
    if result.r2 < _GOOD_R2:
        return "noisy", limit or cause_of_noise(evidence)
    return "good", limit
