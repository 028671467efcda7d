"""A staffing plan."""

import os
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from lti.decisions.staffing.agreement import disagreement
from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.design import Method
from lti.decisions.staffing.evaluate import evaluate, evaluate_on_log
from lti.decisions.staffing.formulas.need import round_up
from lti.decisions.staffing.performance import Performance
from lti.decisions.staffing.recorded.source import Source
from lti.decisions.staffing.roster import as_servers
from lti.decisions.staffing.simulated.replay import replay_obstacle
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.tables import interval_frame, write_csv
from lti.decisions.staffing.target import Target
from spectra.core import checks
from spectra.core.types import FloatArray, IntArray, Seed
from spectra.reading import Note, Recording
from spectra.signals import Constant, Signal, SignalLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The servers for each interval, from `staff`. Arrays have one entry for each interval.

    An interval with arrivals has at least one server. One without lists only the servers for those
    likely to outlast it: none after a call centre closes, but most of a ward's beds.

    Attributes:
        edges: The edges of the intervals, one more than there are intervals.
        arrivals: The expected number of arrivals.
        load: The offered load that they meet: the mean number present if nobody had to wait. For
            an interval without arrivals, it is the load left at its end.
        need: The servers needed, before rounding. The exact and simulated methods interpolate it.
        allowance: The part of ``need`` that a formula adds for an uncertain rate or for bursts.
        servers: ``need``, rounded up.
        erlang: The servers that Erlang's formula gives each interval as a queue on its own.
        shrinkage: The share of rostered time that is lost.
        growth: The factor by which the arrivals were scaled.
        rate_cv: The relative uncertainty of the rate that the plan allows for.
        method: How ``need`` was found.
        target: The goals and the patience.
        timezone: The zone of the local clock, or None for plain times.
        notes: What was inferred from a recording.
        source: That recording and what was taken from it, or None for a rate.
        demand: The rate, the ``law`` and the ``dispersion`` that were planned for.

    Examples:
        >>> plan = lti.staff(100 / 1800, lti.Exponential(180), mean_wait=10, shrinkage=0.3)
        >>> plan
        <Plan: 14 to 14 servers in 1 intervals; method 'exact'>
        >>> plan.need.round(2), plan.rostered
        (array([13.68]), array([20]))
    """

    edges: FloatArray
    arrivals: FloatArray
    load: FloatArray
    need: FloatArray
    allowance: FloatArray
    servers: IntArray
    erlang: IntArray
    shrinkage: float
    growth: float
    rate_cv: float
    method: Method
    target: Target
    timezone: tzinfo | None
    notes: tuple[Note, ...]
    source: Source | None
    demand: Demand

    def __repr__(self) -> str:
        levels = f"{self.servers.min():,} to {self.servers.max():,} servers"
        return f"<Plan: {levels} in {self.servers.size:,} intervals; method {self.method!r}>"

    @cached_property
    def rostered(self) -> IntArray:
        """The fewest on the roster who leave ``servers`` at work after ``shrinkage``."""
        return checks.read_only(round_up(self.servers / (1 - self.shrinkage)))

    @cached_property
    def schedule(self) -> Signal:
        """The servers as a signal for `MarkovQueue` or `simulate`.

        The last servers stay on while nobody arrives, so that they finish their customers. A plan
        that repeats follows the local clock.
        """
        stages = Stages.of(self.demand, self.target, self.servers)
        return stages.schedule(self.servers[stages.first]) if stages.first.size else Constant(0)

    def evaluate(
        self,
        servers: ArrayLike | SignalLike | Recording | None = None,
        *,
        replications: int | None = None,
        rng: Seed = None,
    ) -> Performance:
        """Find how each interval's arrivals fare, under this plan or with other servers.

        The figures are exact for a Markovian queue, and otherwise simulated. They take the arrival
        rate as certain, which flatters a plan that allows for a ``rate_cv``. A warning says so,
        or for a recording a note. When servers go off duty, their customers return to the head of
        the queue; with ``p_full``, they finish.

        Args:
            servers: One number for each interval, one for all, a stepwise signal, or a table read
                with the servers as its counts. A table of one week is repeated.
            replications: The number of simulated runs; by default, enough for about five million
                customers. If it is given, a Markovian queue is simulated too.
            rng: A seed or generator for the simulation.

        Returns:
            The `Performance` of each interval.

        Examples:
            >>> plan = lti.staff(10, lti.Exponential(1), p_wait=0.2)
            >>> plan.evaluate().p_wait.round(3)
            array([0.174])
        """
        levels = self.servers if servers is None else as_servers(servers, self.demand)
        if self.rate_cv and self.allowance.any() and not self.source:
            checks.warn_inaccurate(
                "the plan allows for an uncertain rate, but is evaluated for the expected rate, "
                "which flatters it; to see a busy day, evaluate these servers with a larger growth"
            )
        return evaluate(self.demand, self.target, levels, replications, rng)

    def check(
        self,
        servers: ArrayLike | SignalLike | Recording | None = None,
        *,
        replications: int | None = None,
        rng: Seed = 0,
    ) -> dict[str, Performance]:
        """Evaluate the plan beside per-interval Erlang, and replay the log that it came from.

        A replay serves a log's own customers, with their own stays unless a law was given. A
        typical or a coming week is tried on the log's latest weeks. A warning says if the replay
        and the model disagree.

        Args:
            servers: Other servers to check too, as for `evaluate`.
            replications: The number of simulated runs, as for `evaluate`.
            rng: A seed or generator for the simulations.

        Returns:
            A `Performance` under each of the keys ``"plan"``, ``"erlang"`` and, with ``servers``,
            ``"given"``. A log of events adds ``"replay"`` and ``"given_replay"``.

        Examples:
            >>> plan = lti.staff(spectra.Trace([30, 60, 20], 1), lti.Exponential(1), p_wait=0.2)
            >>> {name: int(outcome.missed.sum()) for name, outcome in plan.check().items()}
            {'plan': 0, 'erlang': 1}
        """
        trials = {"plan": self.servers, "erlang": self.erlang}
        if servers is not None:
            trials["given"] = as_servers(servers, self.demand)
        found = {k: self.evaluate(s, replications=replications, rng=rng) for k, s in trials.items()}
        if not (self.source and self.source.recording.kind == "events" and self.servers.any()):
            return found
        if obstacle := replay_obstacle(self.source.recording):
            checks.warn_inaccurate(f"the log was not replayed, since {obstacle}")
            return found
        for name, key in ("plan", "replay"), ("given", "given_replay"):
            if name in trials:
                found[key] = evaluate_on_log(
                    self.source, self.demand, self.target, trials[name], rng
                )
        if sentence := disagreement(found["plan"], found["replay"], uncertain=self.rate_cv > 0):
            checks.warn_inaccurate(sentence)
        return found

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as a table.

        Returns:
            The columns ``start``, ``end``, ``arrivals``, ``load``, ``need``, ``allowance``,
            ``servers``, ``rostered`` and ``erlang``. Times are numbers, as in ``edges``.
        """
        names = "arrivals", "load", "need", "allowance", "servers", "rostered", "erlang"
        times = {"start": self.edges[:-1], "end": self.edges[1:]}
        return times | {name: getattr(self, name) for name in names}

    def to_pandas(self) -> Any:
        """Return the table of `to_dict` as a data frame.

        Returns:
            A row for each interval, indexed by its start. Times on the calendar are dates.

        Examples:
            >>> calls = spectra.Trace.from_counts([60, 140], "30min", start="2025-03-03 08:00")
            >>> table = lti.staff(calls, lti.Exponential("6min"), p_wait=0.2).to_pandas()
            >>> str(table["servers"].idxmax())
            '2025-03-03 08:30:00+00:00'
        """
        return interval_frame(self.to_dict(), self.timezone)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_dict`, with calendar times in ISO 8601.

        Args:
            path: The file to write or replace.
        """
        write_csv(path, self.to_dict(), self.timezone)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the servers, beside the offered load and the per-interval formula.

        Args:
            ax: The axes to draw on; by default new ones.

        Returns:
            The axes.
        """
        from lti.plots.staffing import plot_plan

        return plot_plan(self, ax)
