"""Correct a plan by simulation, until every stage meets its target.

Each pass simulates the whole plan with the same customers (common random numbers), so that two
passes differ only by their servers. Every stage then takes a Newton step on the logarithm of its
risk, with the slope of Erlang's formula; a stage that overshoots halves its later steps. This is
the iterative staffing of Feldman, Mandelbaum, Massey and Whitt (2008), for any of the goals.

The risk that must meet the target is the estimate plus two standard errors, so that the plan holds
on other customers too. The number of runs is chosen to make that margin cheap.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from lti.decisions.staffing.formulas.erlang import erlang
from lti.decisions.staffing.formulas.need import round_up
from lti.decisions.staffing.simulated.runs import Estimates, customers_per_run, simulate_stages
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Risks
from lti.simulation import seconds_for
from spectra.core import checks
from spectra.core.types import FloatArray, IntArray, Seed

_MARGIN, _MARGIN_COST = 2.0, 0.007
"""The standard errors added to each risk, and the share of server time that this should cost."""

_FEW_CUSTOMERS, _MOST_CUSTOMERS, _MOST_CELLS = 600_000, 8_000_000, 2_000_000
"""The range of the customers in one pass, and the most runs times stages."""

_FEWEST_RUNS, _MOST_RUNS, _MOST_STAGES, _MOST_STEPS = 24, 50_000, 4000, 200_000

_RESOLVED, _PRECISE = 10, 50
"""The independent events, at the target, that are needed to measure a risk at all, and well."""

_ROUGH_PASSES, _TRIAL_PASSES, _MOST_PASSES = 4, 5, 30
"""The first passes have a sixth of the runs. After the trials, servers are only added."""

_MOST_SECONDS = 60
"""The longest search by the interpreter. Compiled, none takes this long."""

_STEADY_STAYS = 200
"""The mean stays for which a rate that never changes is watched."""


class SimulatedSearch:
    """The search, from a ``guess`` at the unrounded need of each stage."""

    def __init__(self, stages: Stages, guess: FloatArray) -> None:
        demand, self._shape = stages.demand, guess.shape
        if demand.steady:
            demand = replace(demand, edges=np.array([0, _STEADY_STAYS * demand.law.mean]))
            stages, guess = Stages.of(demand, stages.target), guess[:1]
        self._stages, self._guess = stages, np.maximum(round_up(guess), 1)
        self._load, self._arrivals = demand.load[stages.first], demand.counts[stages.first]
        self._goals = [Risks._fields.index(name) for name in stages.target.limits]
        self._limits = np.array(list(stages.target.limits.values()))[:, None]
        self._customers = customers_per_run(stages, self._guess)
        self._most_runs = int(
            min(_MOST_CUSTOMERS / self._customers, _MOST_CELLS / guess.size, _MOST_RUNS)
        )

    @property
    def obstacle(self) -> str | None:
        """Why the search would be too slow, if it would."""
        if self._guess.size > _MOST_STAGES:
            return f"it has {self._guess.size:,} intervals to staff"
        if (steps := self._stages.demand.steps) > _MOST_STEPS:
            return f"its rate has {steps:,} steps"
        if self._most_runs < _FEWEST_RUNS:
            return f"one run has {self._customers:,.0f} customers"
        if self._runs_for(_RESOLVED, 0.5) > self._most_runs:
            return "the target allows too few waits or losses to measure"
        usual = min(self._runs_for(_PRECISE, 0.9), self._most_runs) * self._customers
        if seconds_for(_TRIAL_PASSES * max(usual, _FEW_CUSTOMERS)) > _MOST_SECONDS:
            return "Numba is disabled or not working"
        return None

    def run(self, rng: Seed, progress: Callable[[float], object]) -> FloatArray:
        """Settle the servers, and return the unrounded need of each stage."""
        seed, servers = int(np.random.default_rng(rng).integers(2**63)), self._guess
        runs = self._runs(seed)
        # A stage whose risk is too rare to measure keeps at least the formula's servers.
        rare = runs * self._events < _RESOLVED
        floor, margin = np.where(rare, self._guess, 1), np.where(rare, 0, _MARGIN)
        gain, step, tight = np.ones(servers.size), np.zeros(servers.size), rare.copy()
        for done in range(_MOST_PASSES):
            count = max(runs // 6, _FEWEST_RUNS // 2) if done < _ROUGH_PASSES else runs
            risks = self._simulate(servers, count, seed)
            short = self._shortfall(risks, margin * math.sqrt(count / runs))
            gain[(short * step < 0) & (abs(short) > 2)] /= 2
            short *= gain if done < _TRIAL_PASSES else 1
            # With over half a server to spare, one fewer is tried, until that plainly fails.
            tight |= (step < 0) & ((risks.values - _MARGIN * risks.errors).max(axis=0) > 1)
            step = np.where(tight | (short > 0), np.ceil(short), np.rint(short))
            step = step if done < _TRIAL_PASSES else np.maximum(step, 0)
            if done >= _ROUGH_PASSES:
                floor = np.where(short > 0, servers + 1, floor)
            moved = self._stable(np.maximum(servers + step.astype(np.int64), floor))
            need = moved + np.clip(short - (moved - servers), 1e-6 - 1, 0)
            # Servers added where the target is already met, within the noise, need no further pass.
            met = (risks.values - risks.errors).max() <= 1
            if done >= _ROUGH_PASSES and (moved >= servers).all() and met:
                break
            servers = moved
            progress(1 - 0.7 ** max(done + 2 - _ROUGH_PASSES, (done + 1) / 6))
        else:
            checks.warn_inaccurate(
                f"the simulated search had not settled after {_MOST_PASSES} passes, so some "
                "intervals may miss the target; evaluate the plan"
            )
        progress(1.0)
        return np.broadcast_to(need, self._shape)

    def _runs(self, seed: int) -> int:
        """Enough runs to measure most stages well, and to give the margin its intended cost."""
        precise = min(self._runs_for(_PRECISE, 0.9), self._most_runs)
        pilot = max(int(precise / 6), _FEWEST_RUNS // 2)
        risks = self._simulate(self._guess, pilot, seed)
        binding = (np.log(np.maximum(risks.values, 0.05)) / self._slopes).argmax(axis=0)
        extra = np.choose(binding, _MARGIN * risks.errors / risks.values.clip(1) / self._slopes)
        lengths = self._stages.first_ends - self._stages.edges[:-1]
        cheap = pilot * (extra @ lengths / (self._guess @ lengths) / _MARGIN_COST) ** 2
        wanted = max(precise, cheap, _FEW_CUSTOMERS / self._customers)
        return max(math.ceil(min(wanted, self._most_runs)), _FEWEST_RUNS)

    def _simulate(self, servers: IntArray, runs: int, seed: int) -> Estimates:
        """The risks that have goals, as ratios to their limits; zero where nobody came."""
        table = np.array(simulate_stages(self._stages, servers, runs, seed))[:, self._goals]
        return Estimates(*np.nan_to_num(table / self._limits, posinf=0))

    def _shortfall(self, risks: Estimates, margin: FloatArray) -> FloatArray:
        """The servers to add to each stage, by the goal that asks for most; negative if spare."""
        steps = np.log(np.maximum(risks.values + margin * risks.errors, 0.05)) / self._slopes
        reach = 2 + 3 * np.sqrt(self._stages.demand.peakedness * self._load) + self._load / 10
        return np.clip(steps.max(axis=0), -reach, reach)

    def _stable(self, servers: IntArray) -> IntArray:
        """A plan that has always run must be able to keep up."""
        demand = self._stages.demand
        while (demand.cyclic or demand.steady) and not self._stages.settles(servers):
            servers = servers + 1
        return servers

    def _runs_for(self, events: float, share: float) -> float:
        """The runs that give so many events in the stages with this share of the arrivals."""
        order = np.argsort(-self._events)
        covered = self._arrivals[order].cumsum()
        return float(events / self._events[order[covered.searchsorted(share * covered[-1])]])

    def _formula(self, servers: FloatArray) -> Risks:
        demand = self._stages.demand
        z = demand.peakedness
        return erlang(servers / z, self._load / z, self._stages.target, demand.law.mean)

    @cached_property
    def _slopes(self) -> FloatArray:
        """How fast the logarithm of each risk falls with the servers, by Erlang's formula."""
        around = np.array([self._formula(self._guess + side) for side in (-0.5, 0.5)])
        fewer, more = np.log(around[:, self._goals].clip(1e-300, 1e300))
        return np.clip(fewer - more, 1 / (self._guess + 1), 3)

    @cached_property
    def _events(self) -> FloatArray:
        """About how many spells of waiting or loss each stage has in one run, on target."""
        target, dispersion = self._stages.target, self._stages.demand.dispersion
        share = np.full(self._guess.size, target.smallest_share)
        if target.mean_wait:
            share = np.minimum(share, self._formula(self._guess - 0.5).p_wait.clip(1e-12))
        spell = dispersion + np.minimum(np.sqrt(self._load), self._arrivals)
        return self._arrivals * share / spell
