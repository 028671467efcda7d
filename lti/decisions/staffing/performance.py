"""How the customers of each interval fare under a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lti.decisions.staffing.target import Risks, Target
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("p_wait", "service_level", "p_abandon", "p_full")
"""The public names of the `Risks`, in their order."""


@dataclass(frozen=True, eq=False, repr=False)
class Performance:
    """What `Plan.evaluate` found. Shares are NaN for an interval without arrivals.

    Attributes:
        edges: The edges of the intervals. Every other array has one entry for each interval.
        arrivals: The expected number of arrivals.
        p_wait: The share of them who find every server busy.
        service_level: The share whose service begins within the target's time limit, or at once if
            it has none. Those who give up or are turned away are not among them.
        p_abandon: The number who give up during the interval, over its arrivals.
        p_full: The share who are turned away.
        errors: The standard error of each of those four, by name; zero where they are exact.
        replications: The number of simulated runs, or None if the figures are exact.
    """

    edges: FloatArray
    servers: IntArray
    arrivals: FloatArray
    p_wait: FloatArray
    service_level: FloatArray
    p_abandon: FloatArray
    p_full: FloatArray
    errors: Mapping[str, FloatArray]
    replications: int | None
    target: Target
    timezone: tzinfo | None

    def __repr__(self) -> str:
        how = "exact" if self.replications is None else f"{self.replications:,} replications"
        missed = f"{self.missed.sum():,} of {np.count_nonzero(self.arrivals):,}"
        return f"<Performance: the target is missed in {missed} intervals; {how}>"

    @cached_property
    def missed(self) -> BoolArray:
        """Whether each interval misses the target; if simulated, by over two standard errors."""
        risks = self.p_wait, 1 - self.service_level, self.p_abandon, self.p_full
        least = (risk - 2 * self.errors[name] for name, risk in zip(MEASURES, risks, strict=True))
        return checks.read_only(self.target.risk_ratio(Risks(*least)) > 1 + 1e-9)

    @cached_property
    def overall(self) -> Mapping[str, float]:
        """Each of the four shares, by name, for the arrivals of all the intervals together."""
        known = ~np.isnan(self.p_wait)
        weights = self.arrivals[known]
        total = weights.sum() or np.nan
        return {name: float(weights @ getattr(self, name)[known] / total) for name in MEASURES}

    def plot(
        self, ax: "Axes | None" = None, *, measure: str | None = None, label: str | None = None
    ) -> "Axes":
        """Draw one share against its goal; by default, the first that has one.

        Draw several plans on the same axes, each with a ``label``, to compare them.
        """
        from lti.plots.staffing import plot_performance

        return plot_performance(self, ax, measure=measure, label=label)
