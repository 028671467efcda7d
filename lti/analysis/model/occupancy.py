"""The model's occupancy over the whole recording."""

import math
from dataclasses import dataclass

import numpy as np

from lti.analysis.model.bands import poisson_band
from lti.analysis.model.filter import Filter
from lti.analysis.model.training import TrainingFit
from lti.laws import Law
from lti.queues.infinite_server.model import InfiniteServer
from lti.recordings.grid import Grid
from spectra.core.checks import read_only
from spectra.core.types import FloatArray
from spectra.estimates import Profile
from spectra.signals import Trace


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The number present at the right edge of each bin, or on average over it.

    Attributes:
        time: The right edges.
        mean: What the model expects, given the arrivals that happened.
        band: The ends of a 90% band, in two rows.
        calibrated: Whether the band comes from errors seen, or only from the law of the stays.
        earlier: The number expected to remain from before the recording, had arrivals kept to their
            pattern then. Neither ``mean`` nor a count of the log's rows includes them. It is zero
            beside an occupancy column, whose first reading puts them in ``mean``.
        filters: ``"single"``, ``"by_hour"`` of arrival, or ``"by_handling_time"``.
    """

    time: FloatArray
    mean: FloatArray
    band: FloatArray
    calibrated: bool
    earlier: FloatArray
    filters: str

    @property
    def peak(self) -> float:
        """The highest mean."""
        return float(self.mean.max())

    @property
    def peak_time(self) -> float:
        """When the mean first comes within rounding of its peak."""
        return float(self.time[np.argmax(self.mean >= self.peak * (1 - 1e-9))])

    @property
    def warm_up(self) -> int:
        """The number of bins at the start in which `earlier` customers matter."""
        return int(np.sum(self.earlier > max(0.5, 0.02 * self.mean.mean())))


def model_occupancy(
    grid: Grid, model: Filter, fit: TrainingFit | None, profile: Profile | None, *, readings: bool
) -> Occupancy:
    """Filter all the arrivals. ``readings`` says that the count includes earlier customers."""
    mean, earlier = model.mean(grid), np.zeros(len(grid.arrivals))
    carried = model.carried_over(grid, mean) if readings else np.zeros(mean.size)
    mean += carried
    if profile is not None and not readings:
        earlier = _from_before(grid.arrivals, model.law, profile)
    if fit:
        band = fit.error_model.band(mean)
    else:
        band = poisson_band(
            mean, model.variance(grid) + carried * (1 - carried / (carried[0] or 1))
        )
    time = grid.arrivals.edges[1:]
    return Occupancy(
        time, read_only(mean), read_only(band), bool(fit), read_only(earlier), model.kind
    )


def _from_before(arrivals: Trace, law: Law, profile: Profile) -> FloatArray:
    """Filter the profile over the recent past, and its average over the rest."""
    dt, bins = arrivals.dt, len(arrivals)
    back = math.ceil(min(law.truncation_point(1e-3) / dt, bins))
    past = profile.trace(dt, start=arrivals.start - back * dt, stop=arrivals.start)
    recent = InfiniteServer(law).response(past.with_rate(np.r_[past.rate, np.zeros(bins)])).mean
    return recent[-bins:] + arrivals.average * law.tail_mean(dt * (back + 1 + np.arange(bins)))
