"""Find how a plan performs: exactly for exponential service, and otherwise by simulation."""

import math

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.exact.evaluation import PlanEvaluation
from lti.decisions.staffing.formulas.erlang import erlang
from lti.decisions.staffing.performance import MEASURES, Performance
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Target, is_exponential
from lti.simulation import Estimate, Simulation, simulate
from spectra.core import checks
from spectra.core.types import FloatArray, IntArray, Seed

_CUSTOMERS, _FEWEST_RUNS, _MOST_RUNS = 5_000_000, 10, 10_000
"""By default about this many customers are simulated, in a number of runs between these."""

_CELLS = 5_000_000
"""By default, the most runs times intervals."""


def evaluate(
    demand: Demand, target: Target, servers: IntArray, replications: int | None, rng: Seed
) -> Performance:
    """Return the performance of ``servers``, simulated if need be or if runs are asked for."""
    stages = Stages.of(demand, target, servers)
    if not stages.first.size:
        return _performance(stages, servers, np.empty((4, 0)))
    on_duty, stay = servers[stages.first], demand.law.mean
    # Erlang's B formula holds for any law of the stays.
    solvable = is_exponential(demand.law) and replications is None
    if demand.steady and not np.ptp(servers) and (solvable or (target.p_full and not replications)):
        risks = erlang(on_duty.astype(float), demand.pointwise_load, target, stay)
        return _performance(stages, servers, np.array(risks))
    if not solvable:
        return _simulated(stages, servers, replications, rng)
    evaluation = PlanEvaluation(stages, on_duty)
    if demand.cyclic and not stages.overloaded(on_duty):
        evaluation.close_cycle()
    else:
        _warn_if_unsettled(stages, on_duty)
    exact = [evaluation.risks(stage) for stage in range(len(evaluation))]
    return _performance(stages, servers, np.transpose(exact))


def _simulated(
    stages: Stages, servers: IntArray, replications: int | None, rng: Seed
) -> Performance:
    demand, target, on_duty = stages.demand, stages.target, servers[stages.first]
    lead = _warm_up(stages, on_duty)
    if replications is None:
        customers = demand.counts.sum() * (1 + lead / np.ptp(stages.edges))
        most = min(_CUSTOMERS / customers, _CELLS / on_duty.size, _MOST_RUNS)
        replications = int(max(most, _FEWEST_RUNS))
    first, probabilities = stages.opening(on_duty[0])
    run = simulate(
        demand.arrivals,
        demand.law,
        stages.edges,
        edges=stages.edges,
        start=stages.edges[0] - lead,
        servers=stages.schedule(on_duty),
        waiting_room=0 if target.p_full else math.inf,
        abandon_rate=target.abandon_rate,
        shift_end="finish" if target.p_full else "requeue",
        initial=np.r_[np.zeros(first), probabilities],
        within=target.within or 0,
        replications=checks.whole("replications", replications, minimum=2),
        rng=rng,
    )
    estimates = run.p_wait, run.service_level, _gave_up(run, target), run.p_full
    risks = np.array([estimate.value for estimate in estimates])
    risks[1] = 1 - risks[1]
    errors = np.array([estimate.error for estimate in estimates])
    return _performance(stages, servers, risks, errors, run.replications)


def _warm_up(stages: Stages, on_duty: IntArray) -> float:
    """How long to simulate before the first stage, for a rate that has always run as it does."""
    demand = stages.demand
    if demand.cyclic:
        settled = not stages.overloaded(on_duty)
    else:
        settled = demand.steady and stages.carries(on_duty[0])
    if not settled:
        _warn_if_unsettled(stages, on_duty)
        return 0.0
    if demand.edge_loads[stages.first[0]] < 1e-6:
        return 0.0
    # The opening law is that of exponential service, so it is already close.
    lead, span = 10 * demand.law.mean, float(np.ptp(stages.edges))
    return span * math.ceil(lead / span / 2) if demand.cyclic else lead


def _gave_up(run: Simulation, target: Target) -> Estimate:
    """Those who give up in each interval are those who came, less those served or still there."""
    if not target.patience:
        return run.p_abandon
    came = run._came[:, 1:].astype(float)
    return Estimate(came - run._finished[:, 1:] - np.diff(run.paths), came)


def _warn_if_unsettled(stages: Stages, on_duty: IntArray) -> None:
    if stages.demand.cyclic or not stages.carries(on_duty[0]):
        checks.warn_inaccurate(
            "these servers cannot keep up with the arrivals, so the queue has no steady state to "
            "start from; the figures leave out the backlog from before the first interval"
        )


def _performance(
    stages: Stages,
    servers: IntArray,
    risks: FloatArray,
    errors: FloatArray | None = None,
    replications: int | None = None,
) -> Performance:
    """Lay out figures of shape (4, stages) by interval."""
    demand = stages.demand
    table = np.full((2, 4, servers.size), np.nan)
    table[..., stages.first] = np.maximum(risks, 0), 0 * risks if errors is None else errors
    table[..., ~demand.open] = np.nan
    # More may give up in an interval than arrive in it, so that figure alone may pass 1.
    table[0, [0, 1, 3]] = np.minimum(table[0, [0, 1, 3]], 1)
    table[0, 1] = 1 - table[0, 1]
    shares, spreads = (dict(zip(MEASURES, part, strict=True)) for part in checks.read_only(table))
    return Performance(
        demand.edges,
        servers,
        demand.counts,
        **shares,
        errors=spreads,
        replications=replications,
        target=stages.target,
        timezone=demand.timezone,
    )
