"""A staffing plan."""

import csv
import io
import os
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.evaluate import evaluate
from lti.decisions.staffing.formulas.need import round_up
from lti.decisions.staffing.performance import Performance
from lti.decisions.staffing.recorded.source import Source
from lti.decisions.staffing.roster import as_servers
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Target
from spectra.core import checks
from spectra.core.calendar import iso_time
from spectra.core.files import replacing
from spectra.core.types import FloatArray, IntArray, Seed
from spectra.reading import Note, Recording
from spectra.signals import Constant, Signal, SignalLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Method: TypeAlias = Literal["exact", "offered_load", "square_root"]


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `staff` returns. Each array but ``edges`` has one entry for each interval.

    Attributes:
        edges: The edges of the intervals.
        arrivals: The expected number of arrivals.
        load: The offered load that they meet: the mean number present if nobody had to wait. For
            an interval without arrivals, it is the load left at its end.
        need: The servers needed, before rounding.
        allowance: The part of ``need`` that covers an uncertain rate.
        servers: ``need``, rounded up.
        rostered: The fewest on the roster who leave ``servers`` at work after ``shrinkage``.
        erlang: The servers that Erlang's formula gives each interval as a queue on its own.
        method: How ``need`` was found.
    """

    edges: FloatArray
    arrivals: FloatArray
    load: FloatArray
    need: FloatArray
    allowance: FloatArray
    servers: IntArray
    erlang: IntArray
    shrinkage: float
    method: Method
    target: Target
    timezone: tzinfo | None
    _demand: Demand
    source: Source | None = None
    notes: tuple[Note, ...] = ()

    def __repr__(self) -> str:
        levels = f"{self.servers.min():,} to {self.servers.max():,} servers"
        return f"<Plan: {levels} in {self.servers.size:,} intervals; method {self.method!r}>"

    @cached_property
    def rostered(self) -> IntArray:
        return checks.read_only(round_up(self.servers / (1 - self.shrinkage)))

    @cached_property
    def schedule(self) -> Signal:
        """The servers as a signal for `MarkovQueue` or `simulate`.

        The last shift stays on while nobody arrives, so that it finishes its customers.
        """
        stages = Stages.of(self._demand, self.target, self.servers)
        return stages.schedule(self.servers[stages.first]) if stages.first.size else Constant(0)

    def evaluate(
        self,
        servers: ArrayLike | SignalLike | Recording | None = None,
        *,
        replications: int | None = None,
        rng: Seed = None,
    ) -> Performance:
        """Return how each interval's arrivals fare, under this plan or with other ``servers``.

        The figures are exact for exponential service, and otherwise simulated. They take the
        arrival rate as certain, and warn of that if the plan allows for a ``rate_cv``.

        Args:
            servers: One number for each interval, one for all, or a stepwise signal.
            replications: The number of simulated runs; by default, enough for about five million
                customers. If it is given, exponential service is simulated too.
        """
        levels = self.servers if servers is None else as_servers(servers, self._demand)
        if self.allowance.any():
            checks.warn_inaccurate(
                "the plan allows for an uncertain rate, but is evaluated for the expected rate, "
                "which flatters it; to see a busy day, evaluate these servers with a larger growth"
            )
        return evaluate(self._demand, self.target, levels, replications, rng)

    def to_dict(self) -> dict[str, Any]:
        """Return the columns of the plan's table, as for a data frame."""
        names = "arrivals", "load", "need", "allowance", "servers", "rostered", "erlang"
        times = {"start": self.edges[:-1], "end": self.edges[1:]}
        return times | {name: getattr(self, name) for name in names}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each interval. Calendar times are in ISO 8601."""
        columns = {name: [f"{x:.10g}" for x in column] for name, column in self.to_dict().items()}
        times = [iso_time(t, self.timezone) if self.timezone else f"{t:.15g}" for t in self.edges]
        columns |= {"start": times[:-1], "end": times[1:]}
        text = io.StringIO()
        rows = zip(*columns.values(), strict=True)
        csv.writer(text, lineterminator="\n").writerows([columns, *rows])
        with replacing(Path(path)) as file:
            file.write(text.getvalue().encode())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the servers, beside the offered load and the per-interval formula."""
        from lti.plots.staffing import plot_plan

        return plot_plan(self, ax)
