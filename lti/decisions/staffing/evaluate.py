"""Find how a plan performs: exactly, by simulation, or on the customers of a log."""

from dataclasses import replace

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.exact.evaluation import PlanEvaluation, exact_obstacle, is_markovian
from lti.decisions.staffing.formulas.erlang import erlang
from lti.decisions.staffing.performance import MEASURES, Performance
from lti.decisions.staffing.recorded.source import Source
from lti.decisions.staffing.simulated.replay import replay
from lti.decisions.staffing.simulated.runs import customers_per_run, simulate_stages
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Target
from spectra.core import checks
from spectra.core.types import FloatArray, IntArray, Seed

_CUSTOMERS, _FEWEST_RUNS, _MOST_RUNS = 5_000_000, 10, 10_000
"""By default about this many customers are simulated, in a number of runs between these."""

_CELLS = 5_000_000
"""By default, the most runs times intervals."""

_EXACT_LOAD, _EXACT_STEPS = 1e6, 50_000
"""A Markovian queue with a higher load, or a rate with more steps, is simulated."""

_RUN_CUSTOMERS, _MOST_CUSTOMERS = 20_000_000, 1e10
"""The most customers in one run, which is held in memory on each thread, and in all runs."""


def evaluate(
    demand: Demand, target: Target, servers: IntArray, replications: int | None, rng: Seed
) -> Performance:
    """Return the performance of ``servers``, simulated if need be or if runs are asked for."""
    stages = Stages.of(demand, target, servers)
    if not stages.first.size:
        return _performance(stages, servers, np.empty((len(MEASURES), 0)))
    on_duty = servers[stages.first]
    if replications is None and not np.ptp(servers) and formula_is_exact(demand, target):
        risks = erlang(on_duty.astype(float), demand.pointwise_load, target, demand.law.mean)
        return _performance(stages, servers, np.array(risks))
    if not (settles := stages.settles(on_duty)):
        checks.warn_inaccurate(
            "these servers cannot keep up with the arrivals, so the queue has no steady state to "
            "start from; the figures leave out the backlog from before the first interval"
        )
    slow = exact_obstacle(demand, target, _EXACT_LOAD, _EXACT_STEPS)
    if replications is not None or slow or not is_markovian(demand, target):
        runs = _runs(customers_per_run(stages, on_duty), on_duty.size, replications)
        values, errors = simulate_stages(stages, on_duty, runs, rng)
        return _performance(stages, servers, values, errors, runs)
    evaluation = PlanEvaluation(stages, on_duty)
    if demand.cyclic and settles:
        evaluation.close_cycle()
    exact = [evaluation.risks(stage) for stage in range(len(evaluation))]
    return _performance(stages, servers, np.transpose(exact))


def formula_is_exact(demand: Demand, target: Target) -> bool:
    """Return whether Erlang's formula is the truth. His B formula holds for any law of stays."""
    poisson_loss = bool(target.p_full) and demand.dispersion == 1
    return demand.steady and (poisson_loss or is_markovian(demand, target))


def evaluate_on_log(
    source: Source, demand: Demand, target: Target, servers: IntArray, rng: Seed
) -> Performance:
    """Return how the log's own customers would have fared with ``servers``."""
    stages = Stages.of(demand, target, servers)
    risks, came, weeks = replay(source, stages, servers[stages.first], rng)
    arrivals = np.zeros(servers.size)
    arrivals[stages.first] = came
    outcome = _performance(stages, servers, risks, replications=weeks)
    return replace(outcome, arrivals=checks.read_only(arrivals * demand.open), replayed=True)


def _runs(customers: float, stages: int, asked: int | None) -> int:
    if customers > _RUN_CUSTOMERS:
        raise ValueError(
            f"one run would have {customers:,.0f} customers, above the limit of {_RUN_CUSTOMERS:,} "
            "for evaluating a plan; plan a shorter span"
        )
    if asked is None:
        return int(max(min(_CUSTOMERS / customers, _CELLS / stages, _MOST_RUNS), _FEWEST_RUNS))
    most = max(int(min(_MOST_CUSTOMERS / customers, 4 * _CELLS / (stages + 1))), _FEWEST_RUNS)
    if checks.whole("replications", asked, minimum=2) > most:
        raise ValueError(
            f"replications={asked} is too many for {customers:,.0f} customers in {stages:,} "
            f"intervals; use at most {most}"
        )
    return int(asked)


def _performance(
    stages: Stages,
    servers: IntArray,
    risks: FloatArray,
    errors: FloatArray | None = None,
    replications: int | None = None,
) -> Performance:
    """Lay out figures of shape (risks, stages) by interval."""
    demand = stages.demand
    values, spreads = table = np.full((2, len(MEASURES), servers.size), np.nan)
    values[:, stages.first] = np.maximum(risks, 0)
    spreads[:, stages.first] = 0 if errors is None else errors
    table[..., ~demand.open] = np.nan
    # More may give up in an interval than arrive in it, so that share alone may pass 1.
    shares = [row for row, name in enumerate(MEASURES) if name not in ("p_abandon", "mean_wait")]
    values[shares] = np.minimum(values[shares], 1)
    values[1] = 1 - values[1]
    measures, margins = (dict(zip(MEASURES, part, strict=True)) for part in checks.read_only(table))
    return Performance(
        demand.edges,
        servers,
        demand.counts,
        **measures,
        errors=margins,
        replications=replications,
        target=stages.target,
        timezone=demand.timezone,
        replayed=False,
    )
