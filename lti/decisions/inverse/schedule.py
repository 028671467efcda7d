"""Arrivals chosen for the occupancy that they give."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lti.text import number
from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.signals import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ArrivalSchedule(checks.Immutable):
    """The outcome of `shape_arrivals`.

    Attributes:
        arrivals: The rate to admit. Its ``counts`` are the admissions in each bin.
        time: Several times within each bin, the last of them its right edge.
        occupancy: The mean number present at each time, with the background.
        wanted: The target, or the ceiling, at each time.
        goal: ``"target"`` or ``"ceiling"``, whichever ``wanted`` is.

    Examples:
        >>> lti.shape_arrivals(lti.Deterministic(2), ceiling=6, dt=1, stop=4)
        <ArrivalSchedule: 12.0 arrivals in 4 bins, at most 6 present>
    """

    def __init__(
        self,
        arrivals: Trace,
        time: FloatArray,
        occupancy: FloatArray,
        wanted: FloatArray,
        *,
        goal: str,
    ) -> None:
        self.arrivals, self.goal = arrivals, goal
        self.time, self.occupancy, self.wanted = map(checks.read_only, (time, occupancy, wanted))

    def __repr__(self) -> str:
        total, bins = self.arrivals.counts.sum(), len(self.arrivals)
        peak = number(self.occupancy.max())
        return f"<ArrivalSchedule: {total:,.1f} arrivals in {bins:,} bins, at most {peak} present>"

    @cached_property
    def appointments(self) -> FloatArray:
        """A time for each whole customer, within half a customer of the schedule throughout."""
        admitted = np.r_[0, self.arrivals.counts.cumsum()]
        turns = np.arange(0.5, admitted[-1])
        return checks.read_only(np.interp(turns, admitted, self.arrivals.edges))

    def plot(self, axes: "tuple[Axes, Axes] | None" = None) -> "tuple[Axes, Axes]":
        """Draw the occupancy beside what was wanted, above the admissions that give it.

        Args:
            axes: The upper and the lower axes. By default a new figure is made.

        Returns:
            The two axes.
        """
        from lti.plots.inverse import plot_schedule

        return plot_schedule(self, axes)
