"""From demand to a plan: the need of each interval, rounded once."""

from collections.abc import Callable

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.exact.refine import Refinement
from lti.decisions.staffing.formulas.erlang import erlang
from lti.decisions.staffing.formulas.need import allowance, round_up, stationary_need
from lti.decisions.staffing.formulas.square_root import square_root
from lti.decisions.staffing.plan import Method, Plan
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Target
from lti.results.poisson import poisson_quantile
from spectra.core import checks
from spectra.core.types import FloatArray

_ALONE = np.ones(1)
"""The weights when each interval has one load."""


def design(
    demand: Demand,
    target: Target,
    method: Method,
    shrinkage: float,
    rate_cv: float,
    progress: Callable[[float], object],
) -> Plan:
    """Return the plan, from arguments that have been checked."""
    need, extra, alone = np.zeros((3, demand.counts.size))
    is_open, stay = demand.open, demand.law.mean
    if is_open.any():
        load = demand.load[is_open]
        pointwise = demand.pointwise_load[is_open, None]
        alone[is_open] = stationary_need(erlang, pointwise, _ALONE, target, stay)
        extra[is_open] = allowance(load, rate_cv, target, stay)
        if method == "square_root":
            need[is_open] = stationary_need(square_root, load[:, None], _ALONE, target, stay)
        else:
            need[is_open] = stationary_need(erlang, *demand.met_loads, target, stay)
        if method == "exact" and not demand.steady:
            floor = _steady_need(demand, alone)[is_open]
            refinement = Refinement(
                Stages.of(demand, target), round_up(need[is_open]), round_up(floor)
            )
            need[is_open] = np.maximum(refinement.run(progress), floor)
    need, extra = _with_cover(demand, target, np.maximum(need + extra, 1e-6 * is_open), extra)
    servers = checks.read_only(round_up(need))
    return Plan(
        demand.edges,
        demand.counts,
        demand.load,
        checks.read_only(need),
        checks.read_only(extra),
        servers,
        checks.read_only(np.maximum(round_up(alone), is_open)),
        shrinkage,
        method,
        target,
        demand.timezone,
        demand,
    )


def _steady_need(demand: Demand, alone: FloatArray) -> FloatArray:
    """Erlang's need where a rate that never changes has reached its steady state; else zero.

    Left alone, the search would flicker there, each lean interval living off the one before.
    """
    level, ends = demand.pointwise_load, demand.edge_loads
    flat = demand.start is None and np.ptp(level) <= 1e-9 * level.max()
    settled = np.abs(np.array([ends[:-1], demand.load, ends[1:]]) - level) <= 1e-3 * level
    return alone * (flat & settled.all(axis=0))


def _with_cover(
    demand: Demand, target: Target, need: FloatArray, extra: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Keep servers, in intervals without arrivals, for the customers who will outlast them.

    They come from the last stage, whose allowance shrinks with the load.
    """
    risk = min(*target.limits.values(), 0.5)
    last = np.maximum.accumulate(np.where(demand.open, np.arange(need.size), -1))
    if demand.cyclic:
        last[last < 0] = last[-1]
    on_duty = np.where(last < 0, np.inf, round_up(need)[last])
    cover = np.minimum(poisson_quantile(np.asarray(1 - risk), demand.load), on_duty)
    left = np.minimum(demand.load / np.maximum(demand.load[last], 1e-12), 1)
    spare = np.minimum(np.floor(extra[last] * left) * (last >= 0), on_duty - cover)
    return np.where(demand.open, need, cover + spare), np.where(demand.open, extra, spare)
