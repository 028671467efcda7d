"""The one entry point for staffing."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.erlang import erlang
from lti.decisions.staffing.intervals import rate_and_edges
from lti.decisions.staffing.need import allowance, round_up, stationary_need
from lti.decisions.staffing.plan import Method, Plan
from lti.decisions.staffing.refine import Refinement
from lti.decisions.staffing.shifts import Shifts
from lti.decisions.staffing.square_root import square_root
from lti.decisions.staffing.target import Target, as_target, is_exponential
from lti.laws import LawLike, as_law
from lti.queues.markov.clock import zone_of_times
from lti.results.initial import InitialLike
from lti.results.poisson import poisson_quantile
from spectra.core import checks
from spectra.core.types import Duration, FloatArray, Instant, Times
from spectra.core.units import as_instant
from spectra.estimates import Profile
from spectra.signals import SignalLike

_LARGE = 20_000
"""The load above which the exact method takes seconds an interval, and must be asked for."""

_ALONE = np.ones(1)
"""The weights when each interval has one load."""


def staff(
    arrivals: SignalLike | Profile,
    law: LawLike,
    *,
    edges: Times | None = None,
    interval: Duration | None = None,
    service_level: float | None = None,
    within: Duration | None = None,
    p_wait: float | None = None,
    p_abandon: float | None = None,
    p_full: float | None = None,
    patience: Duration | LawLike | None = None,
    method: Method | Literal["auto"] = "auto",
    shrinkage: float = 0.0,
    growth: float = 1.0,
    rate_cv: float = 0.0,
    start: Instant | None = None,
    initial: InitialLike | None = None,
    progress: Callable[[float], object] | None = None,
) -> Plan:
    """Return the servers that each interval needs, for its arrivals to meet a target.

    The plan follows the offered load m = P(S > ·) * λ, which lags the arrivals. Give one goal or
    several; ``p_full`` stands alone.

    Args:
        arrivals: The arrival rate, or a fitted `spectra.Profile` to plan its typical week.
        law: The law of a service.
        edges: The edges of the intervals; by default a trace's bins, or one cycle.
        interval: The length of even intervals over that span, in place of ``edges``.
        service_level: The least share whose service begins ``within`` a time.
        p_wait: The most that may find every server busy.
        p_abandon: The most that may give up. It needs ``patience``.
        p_full: The most that may be turned away, where nobody waits: beds, chargers, lines.
        patience: The mean time that a customer will wait, taken as exponential. By default nobody
            gives up.
        method: ``"offered_load"`` puts m(t) into Erlang's B, C or A formula, and ``"square_root"``
            gives m + β √m. ``"exact"``, for exponential service, solves the queue and leaves no
            server to spare. ``"auto"`` is that where it applies, up to a varying load of 20,000,
            and otherwise ``"offered_load"``.
        shrinkage: The share of rostered time that is lost to breaks, training and absence.
        growth: A factor on the arrivals, such as 1.1 for a tenth more.
        rate_cv: The relative uncertainty of the rate, as `spectra.overdispersion` measures it.
        start: When the queue opens, empty. By default a trace opens where it begins, and a formula
            has always been running.
        initial: The number present at the first edge, or its distribution, in place of all who
            arrived before.
        progress: Called now and then with the fraction of the exact refinement that is done.
    """
    law = as_law(law)
    goals = dict(service_level=service_level, p_wait=p_wait, p_abandon=p_abandon, p_full=p_full)  # noqa: C408
    target = as_target(goals, within, patience)
    if not 0 <= checks.finite("shrinkage", shrinkage) < 1:
        raise ValueError(f"shrinkage={shrinkage:g} must be a share below 1, such as 0.3 for 30%")
    if not 0 <= checks.finite("rate_cv", rate_cv) <= 10:
        raise ValueError(f"rate_cv={rate_cv:g} must lie between 0 and 10, such as 0.1 for 10%")
    if start is not None and initial is not None:
        raise ValueError("start and initial are both given; initial= is for the first edge")

    opening = None if start is None else as_instant("start", start)
    rate, cuts = rate_and_edges(arrivals, law, edges, interval, opening)
    demand = Demand(
        rate * checks.positive("growth", growth),
        law,
        cuts,
        opening if initial is None else float(cuts[0]),
        0 if initial is None else initial,
        rate.timezone or zone_of_times(edges),
    )
    chosen = _method(method, demand)
    return _plan(demand, target, chosen, float(shrinkage), rate_cv, progress or (lambda done: None))


def _method(method: Method | Literal["auto"], demand: Demand) -> Method:
    checks.one_of("method", method, ("auto", *get_args(Method)))
    if method == "auto":
        quick = demand.steady or demand.load.max() <= _LARGE
        return "exact" if quick and is_exponential(demand.law) else "offered_load"
    if method == "exact" and not is_exponential(law := demand.law):
        raise ValueError(
            f"method=exact needs exponential service, not {law}; leave it out, and check the plan "
            "by simulation"
        )
    return method


def _plan(
    demand: Demand,
    target: Target,
    method: Method,
    shrinkage: float,
    rate_cv: float,
    progress: Callable[[float], object],
) -> Plan:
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
                Shifts.of(demand, target), round_up(need[is_open]), round_up(floor)
            )
            need[is_open] = np.maximum(refinement.run(progress), floor)
    need = _with_cover(demand, target, np.maximum(need + extra, 1e-6 * is_open))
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


def _with_cover(demand: Demand, target: Target, need: FloatArray) -> FloatArray:
    """Keep servers, in intervals without arrivals, for the customers who will outlast them."""
    risk = min(*target._limits.values(), 0.5)
    cover = poisson_quantile(np.asarray(1 - risk), demand.edge_loads[1:])
    last = np.maximum.accumulate(np.where(demand.open, np.arange(need.size), -1))
    if demand.cyclic:
        last[last < 0] = last[-1]
    on_duty = np.where(last < 0, np.inf, round_up(need)[last])
    return np.where(demand.open, need, np.minimum(cover, on_duty))
