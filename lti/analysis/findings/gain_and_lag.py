"""Gain and lag at the periods that the log resolves."""

import math
from typing import TYPE_CHECKING, NamedTuple

from lti.queues.infinite_server.model import InfiniteServer
from spectra.core.units import DAY, WEEK

if TYPE_CHECKING:
    from lti.analysis.result import Analysis


class GainAndLag(NamedTuple):
    """What a queue does to a cycle of this period."""

    period: float
    damping: float
    lag: float

    @staticmethod
    def of(queue: InfiniteServer, period: float) -> "GainAndLag":
        """Return the response of ``queue`` at one period."""
        omega = 2 * math.pi / period
        return GainAndLag(period, float(queue.damping(omega)), float(queue.lag(omega)))


def cutoff_period(queue: InfiniteServer) -> float:
    """Return the period at which half the power is lost."""
    return 2 * math.pi / queue.bandwidth()


def gain_and_lag_by_period(analysis: "Analysis") -> dict[str, GainAndLag]:
    """Return the ``"daily"`` and the ``"weekly"`` response, as far as the stays are known finely.

    Stays in whole days would pass nothing at all of a daily cycle, whatever the true ones do.
    """
    if (queue := analysis.queue) is None:
        return {}
    resolution = _stay_resolution(analysis)
    periods = {"daily": DAY, "weekly": WEEK}
    return {
        name: GainAndLag.of(queue, period)
        for name, period in periods.items()
        if period > 2 * resolution
    }


def _stay_resolution(analysis: "Analysis") -> float:
    """The step in which the law's stays were measured; zero if they are fine or not measured."""
    stays = analysis.recording.durations
    if analysis.law_origin == "stays" and stays is not None:
        return 0.0 if (stays % DAY).any() else DAY
    return analysis.arrivals.dt if analysis.law_origin == "identified" else 0.0
