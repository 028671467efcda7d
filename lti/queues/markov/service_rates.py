"""The cheapest service rates for an M/M/1 queue, by dynamic programming over random intervals.

An interval of exponential length with mean s costs, from n present and at the rate μ,

    V(n) = [(I − sQ)⁻¹ (s × cost per unit of time + V_next)](n),

where Q is the generator. So each interval and each rate takes one tridiagonal solve.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.queues.markov.chain import MAX_STATES
from lti.queues.markov.random_intervals import per_interval, random_interval_response
from lti.results.initial import InitialLike, initial_pmf
from spectra.core import checks
from spectra.core.tables import data_frame
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEGLIGIBLE = 1e-12
"""The probability of ever having more present than the policy covers."""

_FEWEST_STATES = 50


@dataclass(frozen=True, eq=False)
class ServicePolicy:
    """The rule that `optimal_service_rates` finds, and what it costs.

    Attributes:
        cost: The least expected cost over all the intervals.
        policy: The rate to choose, as ``[interval, number present]`` at the interval's start. It
            covers every number that has a probability above 1e-12 under any policy.
        rates: The rates that there were to choose from.
        edges: The expected times at which the intervals begin and end.

    Examples:
        >>> lti.optimal_service_rates([1, 1], 4, rates=[1, 2], costs=[0, 5], holding_cost=1)
        <ServicePolicy: expected cost 16.37 over 2 intervals, with rates 1, 2>
    """

    cost: float
    policy: FloatArray
    rates: FloatArray
    edges: FloatArray

    def __repr__(self) -> str:
        rates = ", ".join(f"{rate:g}" for rate in np.unique(self.policy))
        return (
            f"<ServicePolicy: expected cost {self.cost:.4g} over {len(self.policy):,} intervals, "
            f"with rates {rates}>"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the rate to choose against time and the number present, and return the axes."""
        from lti.plots.policy import plot_policy

        return plot_policy(self, ax)

    def to_pandas(self) -> Any:
        """Return the policy with a row for each interval, and a column for each number present."""
        frame = data_frame({"rate": self.policy.T}, self.edges[:-1], None, index="start")
        return frame.set_axis(range(self.policy.shape[1]), axis=1).rename_axis(columns="present")


def optimal_service_rates(
    arrival_rates: ArrayLike,
    mean_lengths: Times,
    *,
    rates: ArrayLike,
    costs: ArrayLike,
    holding_cost: float,
    initial: InitialLike = 0,
) -> ServicePolicy:
    """Choose an M/M/1 queue's service rate at the start of each interval, at least cost.

    The intervals have exponential lengths, as in `random_interval_response`. The choice may depend
    on the number present, and holds for the whole interval. Nothing is charged for those who
    remain after the last.

    Args:
        arrival_rates: The arrival rate in each interval, or one for all.
        mean_lengths: The mean length of each interval, or one for all.
        rates: The service rates to choose from.
        costs: The cost per unit of time of each of ``rates``, whether the server is busy or not.
        holding_cost: The cost per unit of time of each customer present.
        initial: The number present at first, or its distribution.

    Returns:
        The least expected cost, and the rate to choose in each interval for each number present.

    Examples:
        >>> best = lti.optimal_service_rates([1, 1], 4, rates=[1, 2], costs=[0, 5], holding_cost=1)
        >>> best.policy[0, [0, 20]]
        array([1., 2.])
    """
    lengths = as_times("mean_lengths", mean_lengths)
    arrivals, lengths = per_interval(arrival_rates=arrival_rates, mean_lengths=lengths)
    choices = checks.vector("rates", checks.non_negative_array("rates", rates))
    prices = checks.finite_array("costs", costs)
    if prices.shape != choices.shape:
        raise ValueError(
            f"costs has shape {prices.shape}; give one for each of {choices.size} rates"
        )
    holding, start = checks.non_negative("holding_cost", holding_cost), initial_pmf(initial)

    # No policy lets the number climb further than the slowest rate does from an empty queue.
    slowest = random_interval_response(arrivals, choices.min(), lengths, tol=1e-15)
    climb = int(slowest.quantile(1 - _NEGLIGIBLE).max()) + 1
    covered = max(start.size + climb, _FEWEST_STATES)
    if covered * lengths.size > 5 * MAX_STATES:
        raise ValueError(
            f"the policy would cover {covered:,} numbers present in each of {lengths.size:,} "
            "intervals; use shorter or fewer intervals, or a higher least rate"
        )
    present = np.arange(covered + climb, dtype=float)
    value, policy = np.zeros(present.size), np.empty((lengths.size, covered))
    order = np.lexsort((choices, prices))
    for k in reversed(range(lengths.size)):
        s = lengths[k]
        options = np.array(
            [
                _resolvent(s * arrivals[k], s * choices[i], s * holding * present + value)
                + s * prices[i]
                for i in order
            ]
        )
        value = options.min(axis=0)
        # Of rates that tie but for rounding, the cheapest is chosen.
        ties = options <= value + 1e-13 * np.abs(value)
        policy[k] = choices[order][ties[:, :covered].argmax(axis=0)]
    edges = checks.read_only(np.r_[0, lengths.cumsum()])
    return ServicePolicy(
        float(start @ value[: start.size]), checks.read_only(policy), choices, edges
    )


def _resolvent(births: float, deaths: float, values: FloatArray) -> FloatArray:
    """Return (I − sQ)⁻¹ values, for an interval with λs ``births`` and μs ``deaths``."""
    bands = np.outer([-births, 1 + births + deaths, -deaths], np.ones(values.size))
    bands[1, [0, -1]] = 1 + births, 1 + deaths
    return scipy.linalg.solve_banded((1, 1), bands, values, overwrite_ab=True)
