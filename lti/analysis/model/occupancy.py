"""The model's occupancy over the whole recording."""

import math
from dataclasses import dataclass

import numpy as np

from lti.analysis.log.stays import batch_size
from lti.analysis.model.bands import normal_band
from lti.analysis.model.filter import Filter
from lti.analysis.model.training import TrainingFit
from lti.laws import Law
from lti.queues.infinite_server.model import InfiniteServer
from lti.recordings.grid import Grid
from lti.text import number
from spectra.core.calendar import advance
from spectra.core.checks import read_only
from spectra.core.types import FloatArray
from spectra.estimates import Profile
from spectra.reading import Recording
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
            beside an occupancy column or after ``since=``, which put them in ``mean``.
        filters: ``"single"``, ``"by_hour"`` of arrival, or ``"by_handling_time"``.
    """

    time: FloatArray
    mean: FloatArray
    band: FloatArray
    calibrated: bool
    earlier: FloatArray
    filters: str

    def __repr__(self) -> str:
        return f"<Occupancy: mean {number(self.mean.mean())}, peak {number(self.peak)}>"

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
    recording: Recording,
    grid: Grid,
    model: Filter,
    fit: TrainingFit | None,
    profile: Profile | None,
) -> Occupancy:
    """Filter all the arrivals. The ``profile`` stands in for those before the log, if given."""
    mean, earlier = model.mean(grid), np.zeros(len(grid.arrivals))
    carried = model.carried_over(recording, grid, mean)
    mean += carried
    ages = recording.initial_ages
    has_readings = recording.kind == "counts" and grid.counted is not None
    if profile is not None and not has_readings and (ages is None or not ages.size):
        earlier = _from_before(grid.arrivals, model.law, profile)
    if fit:
        band = fit.error_model.band(mean)
    else:
        variance = model.variance(grid) + carried * (1 - carried / (carried[0] or 1))
        band = normal_band(mean, batch_size(recording) * variance)
    time = grid.arrivals.edges[1:]
    return Occupancy(
        time, read_only(mean), read_only(band), bool(fit), read_only(earlier), model.kind
    )


def _from_before(arrivals: Trace, law: Law, profile: Profile) -> FloatArray:
    """Filter the profile over the recent past, and its average over the rest."""
    dt, bins, profile = arrivals.dt, len(arrivals), profile.at(arrivals.start)
    back = math.ceil(min(law.truncation_point(1e-3) / dt, bins))
    first = float(advance(arrivals.start, dt, -back, arrivals.timezone))
    past = profile.trace(dt, start=first, stop=arrivals.start)
    recent = InfiniteServer(law).response(past.with_rate(np.r_[past.rate, np.zeros(bins)])).mean
    return recent[-bins:] + arrivals.average * law.tail_mean(arrivals.edges[1:] - first)
