"""Score forecasts from earlier times in a log, beside those of simple methods."""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy

from lti.forecasting.timeline import Timeline
from spectra.core.calendar import DAY, WEEK
from spectra.core.types import FloatArray, IntArray
from spectra.core.units import format_duration

LEVELS = np.arange(1, 20) / 20

_TESTED_SHARE, _FEWEST_ORIGINS = 0.3, 5

_WEEKS = 8
"""The weeks that a simple method looks back over."""

_IMPLIED = (
    " The log does not show who was present, so the scores are against the occupancy that its "
    "arrivals imply. They do not test the stays."
)


@dataclass(frozen=True)
class BacktestScore:
    """One method's record.

    Attributes:
        method: Its name.
        loss: The mean pinball loss of the quantiles 0.05 to 0.95, in customers. Lower is better.
        mae: The mean absolute error of the median, in customers.
        coverage_90: The share of bins within the central 90% band.
    """

    method: str
    loss: float
    mae: float
    coverage_90: float


@dataclass(frozen=True, repr=False)
class Backtest:
    """The record of a forecast on its own log. `Forecast.backtest` makes one.

    Attributes:
        origins: The times from which forecasts were made, each from the log as it stood then.
        scores: The forecast's score, and then those of the simple methods, best first.
        verdict: ``"better"`` than the best simple method by a paired test at the 5% level,
            ``"unclear"`` if its lead could be chance, or ``"no better"``.
        counted: Whether the log shows who was present. If not, the scores are against the
            occupancy that its arrivals imply, and do not test the service law.

    Examples:
        >>> record = lti.forecast(spectra.read(lti.sample_log()), "6h", dt="1h").backtest(8)
        >>> record.scores[0].method, len(record.origins)
        ('this forecast', 8)
    """

    origins: tuple[float, ...]
    scores: tuple[BacktestScore, ...]
    verdict: Literal["better", "unclear", "no better"]
    counted: bool = True

    @property
    def ratio(self) -> float:
        """The forecast's loss over that of the best simple method."""
        return self.scores[0].loss / max(self.scores[1].loss, 1e-300)

    def summary(self) -> str:
        """Return the verdict in words."""
        return self._comparison() + ("" if self.counted else _IMPLIED)

    def _comparison(self) -> str:
        lead = f"Over {len(self.origins)} earlier forecasts, this one"
        peer = f"the best simple method ({self.scores[1].method})"
        if self.verdict == "no better":
            return f"{lead} was no better than {peer}: its loss was {self.ratio:.3g} times as much."
        doubt = " A lead of that size could be chance." * (self.verdict == "unclear")
        return f"{lead} had {1 - self.ratio:.0%} less loss than {peer}.{doubt}"

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as plain values, ready for JSON."""
        scores = [asdict(score) for score in self.scores]
        figures = {"origins": len(self.origins), "ratio": self.ratio, "verdict": self.verdict}
        return figures | {"counted": self.counted, "scores": scores}

    def __repr__(self) -> str:
        return f"<Backtest: {self.summary()}>"


def run_backtest(
    line: Timeline, averages: FloatArray, predict: Callable[[float], FloatArray], count: int
) -> Backtest:
    """Score ``predict``, which gives quantiles at `LEVELS` from a time, against ``averages``."""
    width, bins = int(line.cuts[1]), line.cuts.size - 1
    origins = _choose_origins(line, width, width * bins, count)
    series = np.convolve(averages, np.full(width, 1 / width), "valid")
    targets = origins[:, None] + width * np.arange(bins)
    actual, ours = series[targets], np.full((origins.size, LEVELS.size, bins), np.nan)
    for row, origin in zip(ours, origins, strict=True):
        try:
            quantiles = predict(float(line.edges[origin]))[:, :bins]
        except ValueError as error:
            raise ValueError(f"an earlier forecast of the backtest had {error}") from None
        row[:, : quantiles.shape[1]] = quantiles
    methods = {"this forecast": ours}
    for name, method in _simple_methods(line, series, origins[0]).items():
        methods[name] = np.array([method(row) for row in targets])

    known = ~np.isnan(actual + sum(quantiles[:, 0] for quantiles in methods.values()))
    if not known.any():
        raise ValueError("the occupancy column has too many gaps for a backtest")
    losses, scores = {}, []
    for name, quantiles in methods.items():
        errors = np.moveaxis(actual[:, None] - quantiles, 1, -1)
        losses[name] = np.where(known, np.mean((LEVELS - (errors < 0)) * errors, axis=-1), 0)
        low, median, high = errors[known][:, [0, LEVELS.size // 2, -1]].T
        figures = losses[name][known], np.abs(median), (low >= -1e-6) & (high <= 1e-6)
        scores.append(BacktestScore(name, *(float(values.mean()) for values in figures)))
    scores[1:] = sorted(scores[1:], key=lambda score: score.loss)
    gains = (losses[scores[1].method] - losses[scores[0].method]).sum(axis=1)
    separate = min(int(np.ptp(origins)) // (width * bins) + 1, origins.size)
    return Backtest(tuple(line.edges[origins].tolist()), tuple(scores), _verdict(gains, separate))


def _choose_origins(line: Timeline, width: int, horizon: int, count: int) -> IntArray:
    """Evenly spaced steps in the last part of the history, at all times of the day and week."""
    last = line.past - horizon
    room = min(max(int(_TESTED_SHARE * line.past) - horizon, 2 * horizon), last - line.past // 2)
    if room // width < max(_FEWEST_ORIGINS - 1, horizon // width):
        raise ValueError(
            f"too little history for a backtest: {format_duration(line.span)} must be at least "
            "four horizons and 16 bins; use a shorter horizon or a longer log"
        )
    stride = max(room // width // (count - 1), 1)
    while math.gcd(stride, 2 * 3 * 7) > 1:
        stride -= 1
    return np.arange(last, last - room - 1, -stride * width)[:count][::-1]


def _simple_methods(
    line: Timeline, series: FloatArray, history: int
) -> dict[str, Callable[[IntArray], FloatArray]]:
    """The methods that so many steps of history allow. Each gives quantiles for some bins."""
    width, day, week = int(line.cuts[1]), round(DAY / line.step), round(WEEK / line.step)
    naive, methods = partial(_seasonal_naive, series, width), {}
    if width <= day <= history / 3:
        methods["same time a day earlier"] = partial(naive, day, day)
    if width <= week <= history / 2:
        methods["same time a week earlier"] = partial(naive, week, max(day, width))
        methods["percentiles by weekday and hour"] = partial(_percentiles, series, width, week)
    return dict(methods) or {"latest value": partial(naive, width, width)}


def _seasonal_naive(
    series: FloatArray, width: int, period: int, day: int, targets: IntArray
) -> FloatArray:
    """The latest value at that time of the cycle, plus that rule's errors at that time of day."""
    lags = period * _cycles_back(targets, width, period)
    earlier = targets - day * (_cycles_back(targets, width, day) + np.arange(7 * _WEEKS)[:, None])
    errors = _at(series, earlier) - _at(series, earlier - lags)
    changes = np.nan_to_num(_known_quantiles(np.r_[errors, -errors]))
    return np.maximum(_at(series, targets - lags) + changes, 0)


def _percentiles(series: FloatArray, width: int, week: int, targets: IntArray) -> FloatArray:
    """The quantiles of the values at that time of the last few weeks."""
    back = _cycles_back(targets, width, week) + np.arange(_WEEKS)[:, None]
    return _known_quantiles(_at(series, targets - week * back))


def _cycles_back(targets: IntArray, width: int, period: int) -> IntArray:
    """The fewest whole cycles back to a bin that had ended when the first target began."""
    return -((targets[0] - targets - width) // period)


def _at(series: FloatArray, steps: IntArray) -> FloatArray:
    return np.where(steps >= 0, series[np.maximum(steps, 0)], np.nan)


def _known_quantiles(samples: FloatArray) -> FloatArray:
    """The quantiles at `LEVELS` of the known values in each column; NaN if it has none."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanquantile(samples, LEVELS, axis=0)


def _verdict(gains: FloatArray, separate: int) -> Literal["better", "unclear", "no better"]:
    """A paired t test, in which forecasts that overlap are pooled."""
    if gains.sum() <= 0:
        return "no better"
    pooled = np.array([part.mean() for part in np.array_split(gains, max(separate, 2))])
    limit = scipy.special.stdtrit(pooled.size - 1, 0.95) * pooled.std(ddof=1) / pooled.size**0.5
    return "better" if pooled.mean() > limit else "unclear"
