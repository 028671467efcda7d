"""How close a prediction came to the count."""

from dataclasses import dataclass, replace

import numpy as np

from lti.analysis.model.bands import coverage
from lti.forecasting import Forecast
from lti.recordings.grid import Grid
from spectra.core.calendar import to_local
from spectra.core.checks import read_only
from spectra.core.types import FloatArray
from spectra.core.units import HOUR
from spectra.reading import Recording
from spectra.signals import Trace


@dataclass(frozen=True, eq=False)
class Score:
    """A prediction of the held-out counts, and how good it was.

    Attributes:
        mean: The prediction at each held-out time.
        band: The two ends of its 90% band, in two rows.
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

    def __repr__(self) -> str:
        return f"<Score: R² {self.r2:z.3f}, {self.coverage_90:.0%} in the 90% band>"


def score(mean: FloatArray, band: FloatArray, pointwise: FloatArray, counted: FloatArray) -> Score:
    """Compare a prediction and the pointwise estimate with the counts that are known."""
    seen = ~np.isnan(counted)
    ours, usual = (float(np.mean((counted - x)[seen] ** 2)) for x in (mean, pointwise))
    variance = float(counted[seen].var()) or np.nan
    return Score(
        read_only(mean),
        read_only(band),
        read_only(pointwise),
        r2=1 - ours / variance,
        r2_pointwise=1 - usual / variance,
        rmse=ours**0.5,
        coverage_90=coverage(band[:, seen], counted[seen]),
    )


def pointwise_estimate(arrivals: Trace, mean_stay: float) -> FloatArray:
    """Return, for each bin, the arrival rate in its hour of the clock × the mean stay."""
    hours = to_local(arrivals.edges[1:] - arrivals.widths / 2, arrivals.timezone) // HOUR
    index = np.r_[0, np.diff(hours) != 0].cumsum()
    return mean_stay * (np.bincount(index, arrivals.rate) / np.bincount(index))[index]


def score_forecast(forecast: Forecast, recording: Recording, grid: Grid) -> Score:
    """Score a forecast from the split against the time average of the count over its own bins.

    The series of the result repeat each of those bins for the bins of the grid that it holds.
    """
    assert grid.counted is not None
    size, counted = forecast.mean.size, grid.counted[grid.split :]
    owner = np.clip(forecast.edges.searchsorted(grid.middles[grid.split :]) - 1, 0, size - 1)
    if recording.kind == "events":
        averages = recording.mean_occupancy(forecast.edges)
    else:
        seen = ~np.isnan(counted)
        readings = np.bincount(owner[seen], minlength=size)
        averages = np.bincount(owner[seen], counted[seen], size) / np.where(
            readings, readings, np.nan
        )
    work = forecast.law.mean * recording.served.total / recording.total
    usual = pointwise_estimate(forecast.arrivals, work)
    whole = score(forecast.mean, forecast.quantile([0.05, 0.95]), usual, averages)
    series = {name: getattr(whole, name) for name in ("mean", "band", "pointwise")}
    return replace(whole, **{name: read_only(x[..., owner]) for name, x in series.items()})
