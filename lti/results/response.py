"""The number present over time: what every queue model returns."""

from abc import ABC, abstractmethod
from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import FloatArray

if TYPE_CHECKING:
    from control import TimeResponseData
    from matplotlib.axes import Axes


class Response(checks.Immutable, ABC):
    """The number of customers present at each of a list of times.

    Time is the last axis of every array. A method that takes counts or probabilities puts their
    shape in front, so ``quantile([0.05, 0.95])`` has one row for each end of the band.

    Attributes:
        timezone: None for plain numbers. Otherwise `time` is in seconds since the Unix epoch.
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
        """Return the probability that exactly ``k`` are present."""
        counts = checks.finite_array("k", k)
        possible = (counts >= 0) & (counts == np.floor(counts))
        probabilities = self._pmf(np.where(possible, counts, 0))
        return np.where(self._before_time(possible), probabilities, 0.0)[()]

    def cdf(self, k: ArrayLike) -> FloatArray:
        """Return the probability that at most ``k`` are present."""
        counts = np.floor(checks.finite_array("k", k))
        return np.where(self._before_time(counts >= 0), self._cdf(np.maximum(counts, 0)), 0.0)[()]

    def quantile(self, p: ArrayLike) -> FloatArray:
        """Return the least capacity that suffices with probability ``p`` or more."""
        return self._quantile(checks.probability_array("p", p))[()]

    def plot(self, ax: "Axes | None" = None, *, band: float | None = 0.9) -> "Axes":
        """Draw the mean, and the range that holds the number present with probability ``band``."""
        from lti.plots.response import plot_response

        return plot_response(self, ax, band=band)

    def to_control(self) -> "TimeResponseData":
        """Return the arrival rate and the mean occupancy as a python-control time response."""
        import control

        time, inputs, outputs = self.in_time_order(self.arrival_rate, self.mean)
        several = np.ndim(self.mean) > np.ndim(self.time)
        inputs, outputs = (x[None] if several else x[0] for x in (inputs, outputs))
        return control.TimeResponseData(
            time,
            outputs,
            inputs=inputs,
            issiso=True,
            multi_trace=several,
            trace_types=["forced"] * outputs.shape[1] if several else None,
            trace_labels=[f"series {i}" for i in range(outputs.shape[1])] if several else None,
            input_labels=["arrival_rate"],
            output_labels=["occupancy"],
            sysname="queue",
            title="Mean occupancy",
            plot_inputs=True,
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at {np.size(self.time):,} times>"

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

    _in_order = in_time_order
    _has_distribution = property(lambda self: self.has_distribution)

    @abstractmethod
    def _pmf(self, k: FloatArray) -> FloatArray:
        """`pmf`, for whole numbers of zero or more."""

    @abstractmethod
    def _cdf(self, k: FloatArray) -> FloatArray:
        """`cdf`, for whole numbers of zero or more."""

    @abstractmethod
    def _quantile(self, p: FloatArray) -> FloatArray:
        """`quantile`, for valid probabilities."""
