"""Simulate the queue under a plan's servers."""

import math
from typing import Any, NamedTuple

import numpy as np

from lti.decisions.staffing.stages import Stages
from lti.results import counts
from lti.simulation import Simulation, simulate
from spectra.core.types import FloatArray, IntArray, Seed

_WARM_UP, _LONGEST = 10, 64
"""The mean stays that precede a queue that has always run, and the most multiples of that."""


class Estimates(NamedTuple):
    """The `Risks` of each stage and their standard errors, both with shape (risks, stages)."""

    values: FloatArray
    errors: FloatArray


def simulate_stages(stages: Stages, servers: IntArray, runs: int, rng: Seed) -> Estimates:
    """Simulate the plan's arrivals. One seed gives the same customers for any ``servers``."""
    demand, lead = stages.demand, warm_up(stages, servers)
    start = stages.edges[0] - lead
    # With a warm-up, any law that is roughly right will do for those present at its start.
    present = counts.poisson(demand.offered(np.array([start]))[0]) if lead else None
    first, probabilities = present or stages.opening(servers[0])
    run = run_queue(
        stages,
        servers,
        demand.arrivals,
        law=demand.law,
        dispersion=demand.dispersion,
        start=start,
        initial=np.r_[np.zeros(first), probabilities],
        replications=runs,
        rng=rng,
    )
    return by_stage(run, stages, demand.counts[stages.first])


def run_queue(stages: Stages, servers: IntArray, arrivals: Any, **options: Any) -> Simulation:
    """Call `simulate` for the kind of queue that the target implies."""
    target = stages.target
    return simulate(
        arrivals,
        edges=np.union1d(stages.edges, stages.first_ends),
        servers=stages.schedule(servers),
        waiting_room=0 if target.p_full else math.inf,
        abandon_rate=0.0 if target.patience_law else target.abandon_rate,
        patience=target.patience_law,
        shift_end="finish" if target.p_full else "requeue",
        within=target.within or 0,
        **options,
    )


def by_stage(run: Simulation, stages: Stages, arrivals: FloatArray) -> Estimates:
    """Pick out each stage's first interval. Those who give up later in the stage count too."""
    first = run.edges.searchsorted(stages.edges[:-1])
    others = run.p_wait, run.service_level, run.p_full, run.mean_wait, run.utilization
    table = np.array([[each.value, each.error] for each in others])[..., first]
    table[1, 0] = 1 - table[1, 0]
    gave_up = np.add.reduceat([run.abandonments.value, run.abandonments.error], first, axis=1)
    arrivals = np.where(arrivals > 0, arrivals, np.nan)
    return Estimates(*np.insert(table, 2, gave_up / arrivals, axis=0).swapaxes(0, 1))


def warm_up(stages: Stages, servers: IntArray) -> float:
    """Return how long to simulate before the first stage, for a rate that has always run."""
    demand = stages.demand
    if not (demand.cyclic or demand.steady) or not stages.settles(servers):
        return 0.0
    if demand.edge_loads[stages.first[0]] < 1e-6:
        return 0.0
    stay, span = demand.law.mean, float(np.ptp(stages.edges))
    if not stages.patient:
        return _WARM_UP * stay
    # Near full load, a queue takes about its variance over its squared drift to forget its start.
    load = demand.counts.sum() * stay / span
    spare = np.diff(stages.edges) @ servers / span - load
    memory = 3 * load * (demand.dispersion + min(demand.law.scv, 10)) / spare**2
    # It grows by doubling, so that plans with nearly the same servers meet the same customers.
    lead = _WARM_UP * stay * 2 ** math.ceil(math.log2(np.clip(memory / _WARM_UP, 1, _LONGEST)))
    backlog = (demand.load[stages.first] > servers).any()
    return max(lead, span) if backlog else lead


def customers_per_run(stages: Stages, servers: IntArray) -> float:
    """Return about how many customers one run has."""
    demand = stages.demand
    arrivals = demand.counts.sum() * (1 + warm_up(stages, servers) / np.ptp(stages.edges))
    return float(arrivals + demand.edge_loads[0])
