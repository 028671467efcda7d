"""A forecast of occupancy, and the questions that a planner asks of it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.forecasting import summary
from lti.forecasting.arrival_forecast import ArrivalForecast
from lti.forecasting.arrivals import ArrivalModel
from lti.forecasting.backtest import LEVELS, Backtest, run_backtest
from lti.forecasting.census import Census
from lti.forecasting.customers import Customers
from lti.forecasting.occupancy import OccupancyModel
from lti.forecasting.peaks import peak_scores
from lti.laws import Law
from spectra.core import checks
from spectra.core.calendar import DAY
from spectra.core.tables import data_frame, time_index
from spectra.core.types import FloatArray
from spectra.reading import Note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMOOTH = 0.9
"""If a bin's average keeps this share of the head count's variance, it can stand in for it."""


class Forecast(ArrivalForecast):
    """The time-average number present in each bin ahead. `forecast` makes one.

    It has the attributes of an `ArrivalForecast` too, such as ``time``, ``arrivals`` and ``notes``.

    Attributes:
        mean: The expected average in each bin, in shape (bins,).
        remaining: The part of ``mean`` that is due to those present now.
        present: The number present now; an estimate if the log has only arrivals.
        ages: Their times in service so far, in seconds; None for counts.

    Examples:
        >>> f = lti.forecast(spectra.read(lti.sample_log()), "24h", now="2013-01-24")
        >>> f.mean.shape, f.quantile([0.05, 0.95]).shape
        ((24,), (2, 24))
        >>> f.p_exceed_any(100) > 0.99, f.p_exceed_any(220) < 0.01
        (True, True)
    """

    def __init__(
        self,
        arrivals: ArrivalModel,
        ahead: FloatArray,
        notes: Iterable[Note],
        model: OccupancyModel,
        law: Law | None,
        earlier: Callable[[float], "Forecast"],
    ) -> None:
        super().__init__(arrivals, ahead, notes)
        self._model, self._given, self._earlier = model, law, earlier
        self.remaining = checks.read_only(model.parts.means[0])
        self.mean = checks.read_only(model.parts.means.sum(axis=0))
        self.present = round(model.record.present, 9)
        self.ages = model.record.ages if isinstance(model.record, Customers) else None

    def __repr__(self) -> str:
        return f"<Forecast: {summary.headline(self)}>"

    @cached_property
    def law(self) -> Law:
        """The law of all the stays together, as known at ``now``."""
        return self._given or self._model.record.law

    @cached_property
    def past(self) -> FloatArray:
        """The average number present in the latest bins before ``now``; NaN where unknown."""
        line, averages = self._model.timeline, self._model.record.averages
        wanted = max(2 * self.mean.size, int(min(DAY / self.dt, 300)))
        bins = min(wanted, line.past // line.cuts[1])
        return averages[line.past - bins * line.cuts[1] :].reshape(bins, -1).mean(axis=1)

    @property
    def past_edges(self) -> FloatArray:
        """The edges of those bins, the last of which is ``now``."""
        line = self._model.timeline
        return line.edges[line.past - line.cuts[1] * np.arange(self.past.size + 1)[::-1]]

    def quantile(self, p: ArrayLike) -> FloatArray:
        """Return the level that each bin's average stays within, with probability ``p``.

        Args:
            p: One probability or several. Those beyond 0.02 and 0.98 are extrapolated.

        Returns:
            Numbers of customers, in shape ``(*p.shape, bins)``.
        """
        levels = checks.probability_array("p", p)
        checks.require_each("p", levels, (levels > 0) & (levels < 1), "it must not be 0 or 1")
        return self._model.average.quantile(levels)

    def p_exceed(self, capacity: ArrayLike, *, average: bool = False) -> FloatArray:
        """Return the probability that more than ``capacity`` are present at some time in each bin.

        Counts do not show the peaks within a bin. They give the probability for its average, with
        a warning if the stays are short enough for the two to differ.

        Args:
            capacity: One number, or one for each bin.
            average: Ask about the bin's average instead, as `quantile` does.

        Returns:
            Probabilities, in shape (bins,).
        """
        return scipy.special.ndtr(-self._scores(capacity, average)[0])

    def p_exceed_any(self, capacity: ArrayLike, *, average: bool = False) -> float:
        """Return the probability that more than ``capacity`` are present at any time ahead.

        Busy bins come together, as far as they did in the errors of earlier forecasts.

        Args:
            capacity: One number, or one for each bin.
            average: Ask whether any bin's average exceeds it instead.

        Returns:
            A probability, by simulation with a fixed seed, to about 0.01; 0.02 for thousands
            of bins.
        """
        return self._model.average.errors.correlation.p_any_above(*self._scores(capacity, average))

    def backtest(self, origins: int = 30) -> Backtest:
        """Make this forecast afresh at earlier times, and score it beside simple methods.

        The times are spread over the last 30% of the history. The simple methods are the seasonal
        naive forecast and the percentiles by weekday and hour. ``growth`` and your own ``arrivals``
        play no part. A log of arrivals alone is scored against the occupancy that they imply.

        Args:
            origins: The most forecasts to make.

        Returns:
            Each method's loss, error and coverage, with a verdict.
        """

        def predict(time: float) -> FloatArray:
            return self._earlier(time)._model.observable.quantile(LEVELS)

        count, model = checks.whole("origins", origins, minimum=5), self._model
        scored = run_backtest(model.timeline, model.record.averages, predict, count)
        implied = isinstance(model.record, Census) and model.record.counted is None
        return replace(scored, counted=not implied)

    def summary(self, capacity: float | None = None) -> list[str]:
        """Return the main figures in words.

        Args:
            capacity: A level whose probability of being exceeded is added.

        Returns:
            A few sentences.
        """
        return summary.sentences(self, capacity)

    def to_dict(self, capacity: float | None = None) -> dict[str, Any]:
        """Return the forecast as plain values, ready for JSON.

        Args:
            capacity: A level whose probabilities of being exceeded are added.

        Returns:
            What ``lti forecast --json`` prints. Its ``"bins"`` has the columns of `to_pandas`.
        """
        return summary.as_dict(self, capacity)

    def to_pandas(self, capacity: float | None = None) -> Any:
        """Return a pandas frame with a row for each bin, indexed by its start.

        Args:
            capacity: A level for which the column ``p_exceed`` is added.

        Returns:
            The columns ``end``, ``arrivals``, ``mean``, ``p5`` to ``p95``, and ``remaining``.
        """
        columns = {"end": time_index(self.time, self.timezone)} | summary.columns(self, capacity)
        return data_frame(columns, self.edges[:-1], self.timezone, index="start")

    def plot(self, ax: "Axes | None" = None, *, capacity: float | None = None) -> "Axes":
        """Draw the recent past, and the forecast within its 50% and 90% bands.

        Args:
            ax: The axes to draw on; by default those of a new figure.
            capacity: A level to mark.

        Returns:
            The axes.
        """
        from lti.plots.forecast import plot_forecast

        return plot_forecast(self, ax, capacity=capacity)

    def _scores(self, capacity: ArrayLike, average: bool) -> tuple[FloatArray, FloatArray]:
        """The capacity's normal score in each bin, and the share of variance that is its own."""
        model, limit = self._model, checks.non_negative_array("capacity", capacity)
        if limit.shape not in ((), self.mean.shape):
            raise ValueError(
                f"capacity has shape {limit.shape}, but must be one number, or one for each of "
                f"the {self.mean.size} bins"
            )
        if not average and isinstance(model.record, Customers):
            return peak_scores(model.record, model.average, limit)
        if not average and model.averaging_factor < _SMOOTH:
            checks.warn_inaccurate(
                "counts do not show the peaks within a bin, so this is the probability that a "
                "bin's average exceeds the capacity; a brief excess is more likely"
            )
        return model.average.score(limit), np.zeros(self.mean.size)
