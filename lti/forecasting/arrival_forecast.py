"""A forecast of arrivals, with its uncertainty."""

from collections.abc import Iterable

import numpy as np

from lti.forecasting.arrivals import ArrivalModel
from lti.text import number
from spectra.core import checks
from spectra.core.calendar import describe_time
from spectra.core.types import FloatArray
from spectra.core.units import format_duration
from spectra.reading import Note
from spectra.signals import Trace


class ArrivalForecast(checks.Immutable):
    """The arrivals expected in each bin ahead. `forecast_arrivals` makes one.

    A bin's count, of mean m, has the variance ``dispersion × m + (rate_cv × m)²``.

    Attributes:
        now: Where the forecast begins, in seconds.
        dt: The width of a bin.
        edges: The edges of the bins, from ``now`` on.
        time: Their right edges, in shape (bins,).
        timezone: The zone of the local clock, or None for plain times.
        arrivals: The expected rate of everyone who comes, including those who will give up.
        trend: The rise or fall of arrivals, or None if the log shows none.
        special_days: The past dates that were kept out of the pattern, each with the reason.
        notes: What was found in the log, and what makes the forecast less sure.

    Examples:
        >>> flights = spectra.read(lti.sample_log())
        >>> f = lti.forecasting.forecast_arrivals(flights, "24h", now="2013-01-24")
        >>> len(f.arrivals), bool(f.rate_cv.max() < 0.2)
        (24, True)
    """

    def __init__(self, model: ArrivalModel, ahead: FloatArray, notes: Iterable[Note]) -> None:
        line, profile = model.timeline, model.pattern.profile
        self.now, self.dt, self.timezone = line.now, line.dt, line.timezone
        self.edges = checks.read_only(line.edges[line.past + line.cuts])
        self.time = self.edges[1:]
        counts = np.add.reduceat(ahead, line.cuts[:-1])
        self.arrivals = Trace.from_counts(counts, self.dt, start=self.now, timezone=self.timezone)
        self.trend, self.special_days = profile.trend, profile.special_days
        self.notes, self._arrival_model = tuple(notes), model

    def __repr__(self) -> str:
        return (
            f"<ArrivalForecast: {number(self.arrivals.counts.sum())} in the "
            f"{format_duration(self.time[-1] - self.now)} from "
            f"{describe_time(self.now, self.timezone)}>"
        )

    @property
    def rate_cv(self) -> FloatArray:
        """The relative error of each bin's rate, from the errors of earlier forecasts."""
        return checks.read_only(self._arrival_model.scatter[1])

    @property
    def dispersion(self) -> float:
        """The variance of a bin's count over its mean, were the rate known; 1 or more."""
        return self._arrival_model.scatter[0]
