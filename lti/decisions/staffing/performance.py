"""How the customers of each interval fare under a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lti.decisions.staffing.tables import interval_frame
from lti.decisions.staffing.target import Risks, Target
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("p_wait", "service_level", "p_abandon", "p_full", "mean_wait", "utilization")
"""The public names of the `Risks`, in their order."""


@dataclass(frozen=True, eq=False, repr=False)
class Performance:
    """How each interval's arrivals fare. Measures are NaN for an interval without arrivals.

    Attributes:
        edges: The edges of the intervals. Every other array has one entry for each interval.
        servers: The servers that were evaluated.
        arrivals: The expected number of arrivals, or the log's own if it was replayed.
        p_wait: The share of them who find every server busy.
        service_level: The share whose service begins within the target's time limit, or at once if
            it has none. Those who give up or are turned away are not among them.
        p_abandon: The number who give up during the interval, over its arrivals.
        p_full: The share who are turned away.
        mean_wait: Their mean time in the queue, until service begins or they give up.
        utilization: The share of the servers' time in the interval for which they are busy.
        errors: The standard error of each of those six, by name. It is zero where they are exact,
            and for a replay.
        replications: The number of simulated runs or replayed weeks, or None if exact.
        replayed: Whether the customers were those of a log.

    Examples:
        >>> plan = lti.staff(10, lti.Exponential(1), p_wait=0.2)
        >>> outcome = plan.evaluate(12)
        >>> outcome
        <Performance: the target is missed in 1 of 1 intervals; exact>
        >>> outcome.p_wait.round(3), outcome.mean_wait.round(3), outcome.utilization.round(3)
        (array([0.449]), array([0.225]), array([0.833]))
    """

    edges: FloatArray
    servers: IntArray
    arrivals: FloatArray
    p_wait: FloatArray
    service_level: FloatArray
    p_abandon: FloatArray
    p_full: FloatArray
    mean_wait: FloatArray
    utilization: FloatArray
    errors: Mapping[str, FloatArray]
    replications: int | None
    target: Target
    timezone: tzinfo | None
    replayed: bool

    def __repr__(self) -> str:
        how = "exact" if self.replications is None else f"{self.replications:,} replications"
        missed = f"{self.missed.sum():,} of {np.count_nonzero(self.arrivals):,}"
        how = "replayed" if self.replayed else how
        return f"<Performance: the target is missed in {missed} intervals; {how}>"

    @cached_property
    def missed(self) -> BoolArray:
        """Whether each interval misses the target; if simulated, by over two standard errors."""
        risks = Risks._make(getattr(self, name) for name in MEASURES)
        least = np.array(risks._replace(late=1 - self.service_level))
        with np.errstate(invalid="ignore"):
            least -= 2 * np.array([self.errors[name] for name in MEASURES])
        return checks.read_only(self.target.risk_ratio(Risks(*least)) > 1 + 1e-9)

    @cached_property
    def overall(self) -> Mapping[str, float]:
        """Each of the six measures, by name, for all the intervals together."""
        return {name: self._average(name) for name in MEASURES}

    def to_pandas(self) -> Any:
        """Return the servers, arrivals and measures as a data frame.

        Returns:
            A row for each interval, indexed by its start. Times on the calendar are dates.
        """
        names = "servers", "arrivals", *MEASURES, "missed"
        columns = {"start": self.edges[:-1], "end": self.edges[1:]}
        return interval_frame(columns | {k: getattr(self, k) for k in names}, self.timezone)

    def plot(
        self, ax: "Axes | None" = None, *, measure: str | None = None, label: str | None = None
    ) -> "Axes":
        """Draw one measure against its goal.

        Args:
            ax: The axes to draw on. Draw several plans on the same axes to compare them.
            measure: The name of the measure; by default, the first that has a goal.
            label: The name in the legend.

        Returns:
            The axes.
        """
        from lti.plots.staffing import plot_performance

        return plot_performance(self, ax, measure=measure, label=label)

    def _average(self, name: str) -> float:
        weights = self.servers * np.diff(self.edges) if name == "utilization" else self.arrivals
        known = ~np.isnan(values := getattr(self, name))
        return float(weights[known] @ values[known] / (weights[known].sum() or np.nan))
