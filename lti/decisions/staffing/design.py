"""From demand to the unrounded need of each interval, by the method that suits it."""

import sys
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.evaluate import formula_is_exact
from lti.decisions.staffing.exact.evaluation import exact_obstacle, is_markovian
from lti.decisions.staffing.exact.refine import Refinement
from lti.decisions.staffing.formulas.erlang import erlang
from lti.decisions.staffing.formulas.need import allowance, round_up, stationary_need
from lti.decisions.staffing.formulas.square_root import square_root
from lti.decisions.staffing.simulated.search import SimulatedSearch
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Target, is_exponential
from lti.results.poisson import poisson_quantile
from spectra.core import checks
from spectra.core.types import FloatArray, Seed

Method: TypeAlias = Literal["exact", "simulation", "offered_load", "square_root"]

_ALONE = np.ones(1)
"""The weights when each interval has one load."""

_LARGE = 20_000
"""The load above which the exact method takes seconds an interval, and must be asked for."""

_MANY_INTERVALS, _MANY_STEPS = 2000, 30_000
"""The same for the length of a ``recorded`` demand."""

_MOST_LOAD = 1e9


class Design(NamedTuple):
    """The ``need`` of each interval, its ``allowance``, and its need as a queue ``alone``."""

    need: FloatArray
    allowance: FloatArray
    alone: FloatArray
    method: Method


def design(
    demand: Demand,
    target: Target,
    method: Method | Literal["auto"],
    *,
    rate_cv: float | FloatArray,
    recorded: bool,
    rng: Seed,
    progress: Callable[[float], object],
) -> Design:
    """Return the needs. A slow refinement is made only if ``method`` asks for it."""
    _require_feasible(demand, target, method)
    chosen = _preferred(demand, target) if method == "auto" else method
    need, extra, alone = np.zeros((3, demand.counts.size))
    if not (is_open := demand.open).any():
        return Design(need, extra, alone, chosen)

    load, stay, stages = demand.load[is_open], demand.law.mean, Stages.of(demand, target)
    alone[is_open] = stationary_need(
        erlang, demand.pointwise_load[is_open, None], _ALONE, target, stay
    )
    if chosen == "square_root":
        base = stationary_need(square_root, load[:, None], _ALONE, target, stay)
    else:
        base = stationary_need(erlang, *demand.met_loads, target, stay)
    bursts, obstacle = _burst_allowance(load, demand, target), None
    if chosen == "simulation":
        search = SimulatedSearch(stages, base + bursts)
        if not (obstacle := search.obstacle if method == "auto" else None):
            base, bursts = search.run(rng, progress), 0 * bursts
    elif chosen == "exact" and not demand.steady:
        obstacle = _slow_to_refine(stages, base, recorded) if method == "auto" else None
        if not obstacle:
            floor = _steady_need(demand, alone)[is_open]
            base = np.maximum(
                Refinement(stages, round_up(base), round_up(floor)).run(progress), floor
            )
    if obstacle:
        checks.warn_inaccurate(
            f"the plan is the offered-load approximation, and may miss its target: {obstacle}, so "
            f"`method='{chosen}'` would be slow. Ask for that method, or check the plan"
        )
    z, cv = demand.peakedness, np.asarray(rate_cv)[is_open] if np.ndim(rate_cv) else rate_cv
    extra[is_open] = bursts + z * allowance(load / z, cv, target, stay)
    need[is_open] = np.maximum(base + extra[is_open], 1e-6)
    need, extra = _with_cover(demand, target, need, extra)
    return Design(need, extra, alone, "offered_load" if obstacle else chosen)


def _require_feasible(demand: Demand, target: Target, method: str) -> None:
    if not (load := demand.pointwise_load.max()) <= _MOST_LOAD:
        raise ValueError(
            f"the load reaches {load:.2g} erlangs, above the limit of {_MOST_LOAD:,.0f}; "
            "check the units of the rate and the stays, and growth="
        )
    if method == "exact" and (target.patience_law or not is_exponential(demand.law)):
        law = demand.law if not is_exponential(demand.law) else target.patience_law
        raise ValueError(
            f"method=exact needs exponential service and patience, not {law}; leave it out, and "
            "the plan is corrected by simulation"
        )


def _preferred(demand: Demand, target: Target) -> Method:
    if is_markovian(demand, target):
        return "exact"
    return "offered_load" if formula_is_exact(demand, target) else "simulation"


def _slow_to_refine(stages: Stages, need: FloatArray, recorded: bool) -> str | None:
    demand, load = stages.demand, stages.demand.load[stages.first]
    if recorded and load.size > _MANY_INTERVALS:
        return f"it has {load.size:,} intervals to staff"
    # With so little to spare, queues grow long, and the forward equations have many states.
    saturated = np.count_nonzero((need - load < 0.1 * np.sqrt(load)) & (load > 20))
    if recorded and stages.patient and saturated > _MANY_INTERVALS / 10:
        return f"its servers are almost never idle in {saturated:,} intervals"
    return exact_obstacle(demand, stages.target, _LARGE, _MANY_STEPS if recorded else sys.maxsize)


def _burst_allowance(load: FloatArray, demand: Demand, target: Target) -> FloatArray:
    """Hayward's approximation: a load a of peakedness z needs z times the servers of a / z."""
    if (z := demand.peakedness) == 1:
        return np.zeros(load.size)
    bursty, smooth = (
        stationary_need(erlang, load[:, None] / scale, _ALONE, target, demand.law.mean) * scale
        for scale in (z, 1)
    )
    return np.maximum(bursty - smooth, 0)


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
    risk = min(target.smallest_share, 0.5)
    last = np.maximum.accumulate(np.where(demand.open, np.arange(need.size), -1))
    if demand.cyclic:
        last[last < 0] = last[-1]
    on_duty = np.where(last < 0, np.inf, round_up(need)[last])
    cover = np.minimum(poisson_quantile(np.asarray(1 - risk), demand.load), on_duty)
    left = np.minimum(demand.load / np.maximum(demand.load[last], 1e-12), 1)
    spare = np.minimum(np.floor(extra[last] * left) * (last >= 0), on_duty - cover)
    return np.where(demand.open, need, cover + spare), np.where(demand.open, extra, spare)
