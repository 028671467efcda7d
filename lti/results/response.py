"""The number present over time: what every queue model returns."""

from abc import ABC, abstractmethod
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import calendar, checks
from spectra.core.chunked import is_chunked
from spectra.core.tables import data_frame
from spectra.core.types import FloatArray

if TYPE_CHECKING:
    from control import TimeResponseData
    from matplotlib.axes import Axes


class Response(checks.Immutable, ABC):
    """The number of customers present at each of a list of times. Every queue model returns one.

    Time is the last axis of every array. A method that takes counts or probabilities puts their
    shape in front, so ``quantile([0.05, 0.95])`` has one row for each end of the band.

    Attributes:
        timezone: None for plain numbers. Otherwise `time` is in seconds since the Unix epoch.

    Examples:
        >>> lti.InfiniteServer(lti.Deterministic(2)).response(5, [1, 2, 3], start=0)
        <FilterResponse at 3 times from 1 to 3: mean 5 to 10>
    """

    timezone: tzinfo | None = None

    @property
    @abstractmethod
    def time(self) -> FloatArray:
        """The times of the answers."""

    @property
    @abstractmethod
    def mean(self) -> FloatArray:
        """The expected number present."""

    @property
    @abstractmethod
    def variance(self) -> FloatArray:
        """The variance of the number present."""

    @property
    @abstractmethod
    def arrival_rate(self) -> FloatArray:
        """The rate at which customers arrive."""

    @property
    @abstractmethod
    def departure_rate(self) -> FloatArray:
        """The rate at which customers leave."""

    def pmf(self, k: ArrayLike) -> FloatArray:
        """Return the probability that exactly ``k`` are present.

        Args:
            k: Numbers of customers.

        Returns:
            Probabilities, with the shape of ``k`` and then that of `mean`.

        Examples:
            >>> response = lti.InfiniteServer(lti.Exponential(2)).response(5, [0, 1])
            >>> response.pmf(10).round(3)
            array([0.125, 0.125])
        """
        counts = checks.finite_array("k", k)
        possible = (counts >= 0) & (counts == np.floor(counts))
        probabilities = self._pmf(np.where(possible, counts, 0))
        return np.where(self._before_time(possible), probabilities, 0.0)[()]

    def cdf(self, k: ArrayLike) -> FloatArray:
        """Return the probability that at most ``k`` are present.

        Args:
            k: Numbers of customers.

        Returns:
            Probabilities, with the shape of ``k`` and then that of `mean`.

        Examples:
            >>> response = lti.InfiniteServer(lti.Exponential(2)).response(5, [0, 1])
            >>> response.cdf(15).round(3)
            array([0.951, 0.951])
        """
        counts = np.floor(checks.finite_array("k", k))
        return np.where(self._before_time(counts >= 0), self._cdf(np.maximum(counts, 0)), 0.0)[()]

    def quantile(self, p: ArrayLike) -> FloatArray:
        """Return the least capacity that suffices with probability ``p`` or more.

        Args:
            p: Probabilities.

        Returns:
            Numbers of customers, with the shape of ``p`` and then that of `mean`.

        Examples:
            >>> response = lti.InfiniteServer(lti.Exponential(2)).response(5, [0, 1])
            >>> response.quantile(0.95)
            array([15., 15.])
        """
        return self._quantile(checks.probability_array("p", p))[()]

    def plot(self, ax: "Axes | None" = None, *, band: float | None = 0.9) -> "Axes":
        """Draw the mean against time, and a band around it.

        Args:
            ax: Where to draw; by default on new axes.
            band: The probability that the band holds the number present, or None for no band.

        Returns:
            The axes.

        Examples:
            >>> response = lti.InfiniteServer(lti.Exponential(2)).response(5, [0, 1])
            >>> response.plot().get_ylabel()
            'number present'
        """
        from lti.plots.response import plot_response

        return plot_response(self, ax, band=band)

    def to_control(self) -> "TimeResponseData":
        """Return the arrival rate and the mean occupancy as a python-control time response.

        Returns:
            A ``TimeResponseData`` in order of time, with a trace for each series.

        Examples:
            >>> response = lti.InfiniteServer(lti.Exponential(2)).response(5, [0, 1])
            >>> response.to_control().outputs.tolist()
            [10.0, 10.0]
        """
        import control

        time, inputs, outputs = self.in_time_order(self.arrival_rate, self.mean)
        several = np.ndim(self.mean) > np.ndim(self.time)
        inputs, outputs = (x[None] if several else x[0] for x in (inputs, outputs))
        return control.TimeResponseData(
            time,
            outputs,
            inputs=inputs,
            issiso=not several,
            multi_trace=several,
            trace_types=["forced"] * outputs.shape[1] if several else None,
            trace_labels=[f"series {i}" for i in range(outputs.shape[1])] if several else None,
            input_labels=["arrival_rate"],
            output_labels=["occupancy"],
            sysname="queue",
            title="Mean occupancy",
            plot_inputs=True,
        )

    def to_pandas(self, quantiles: ArrayLike = ()) -> Any:
        """Return the response as a table.

        Args:
            quantiles: Probabilities whose quantiles to add. 0.95 gives the column ``q95``.

        Returns:
            A pandas frame with a row for each time, indexed by dates if there is a `timezone`.
            Several series or stations give the columns ``mean_0``, ``mean_1`` and so on.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(2))
            >>> queue.response(5, [0]).to_pandas(0.95)
                  mean  variance  arrival_rate  departure_rate   q95
            time
            0.0   10.0      10.0           5.0             5.0  15.0
        """
        columns = self._columns()
        if (levels := checks.probability_array("quantiles", quantiles).ravel()).size:
            columns |= zip((f"q{100 * p:g}" for p in levels), self.quantile(levels), strict=True)
        shape = (*np.shape(self.mean)[: np.ndim(self.mean) - np.ndim(self.time)], self.time.size)
        flat = {name: np.asarray(values).reshape(shape) for name, values in columns.items()}
        return data_frame(flat, self.time, self.timezone)

    def __repr__(self) -> str:
        name, time = type(self).__name__, self.time
        if not time.size:
            return f"<{name} at no times>"
        zone, ends = self.timezone, (time.min(), time.max())
        first, last = (calendar.format_time(t, zone) if zone else f"{t:g}" for t in ends)
        span = f"at {first}" if time.size == 1 else f"at {time.size:,} times from {first} to {last}"
        if is_chunked(self.mean):
            return f"<{name} {span}: not yet computed>"
        low, high = f"{np.min(self.mean):.4g}", f"{np.max(self.mean):.4g}"
        return f"<{name} {span}: mean {low if low == high else f'{low} to {high}'}>"

    def _columns(self) -> dict[str, FloatArray]:
        """The columns of `to_pandas`, each with the shape of `mean`."""
        names = ("mean", "variance", "arrival_rate", "departure_rate")
        return {name: getattr(self, name) for name in names}

    def in_time_order(self, *arrays: FloatArray) -> tuple[FloatArray, ...]:
        """Return the times, flat and sorted, then each array to match, with a row per series."""
        if not np.size(self.time):
            raise ValueError("the response has no times to show; t is empty, or all before start")
        order = np.argsort(self.time, axis=None, kind="stable")
        rows = (np.reshape(array, (-1, order.size))[:, order] for array in arrays)
        return np.ravel(self.time)[order], *rows

    def _before_time(self, array: ArrayLike) -> FloatArray:
        """Add axes to ``array`` so that it broadcasts in front of `mean`."""
        return np.reshape(array, np.shape(array) + (1,) * np.ndim(self.mean))

    @property
    def has_distribution(self) -> bool:
        """Whether `pmf` and `quantile` have an answer."""
        return True

    @abstractmethod
    def _pmf(self, k: FloatArray) -> FloatArray:
        """`pmf`, for whole numbers of zero or more."""

    @abstractmethod
    def _cdf(self, k: FloatArray) -> FloatArray:
        """`cdf`, for whole numbers of zero or more."""

    @abstractmethod
    def _quantile(self, p: FloatArray) -> FloatArray:
        """`quantile`, for valid probabilities."""
