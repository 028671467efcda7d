"""The user's own plan, as ``lti staff --plan`` reads it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from lti.analysis.text import moment
from lti.decisions import Plan
from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import WEEK
from spectra.estimates.clock import wall_clock
from spectra.reading import ReadError, Recording, read
from spectra.signals import Trace


class Roster(NamedTuple):
    """A table of counts, with servers in place of arrivals."""

    path: Path
    levels: Trace
    listed: BoolArray

    @staticmethod
    def read(path: Path, column: str, arrivals: Recording) -> "Roster":
        """Read a table with a column of times, on the clock of the arrivals."""
        try:
            # With the default fill, a gap among many 1s would be read as a zero that was left out.
            table = read(
                path, count=column, timezone=arrivals.timezone, cumulative=False, fill="interpolate"
            )
        except ReadError as error:
            raise ValueError(
                f"--plan {path} must have a column of start times and one of servers, which "
                f"--plan-column names: {str(error).split('`')[0].rstrip(' ,;')}"
            ) from None
        return Roster(path, table.arrivals(), table.observed())

    @property
    def interval(self) -> float:
        return self.levels.dt

    def servers(self, plan: Plan, *, weekly: bool) -> FloatArray:
        """Return the servers in each interval of a plan. A week is matched by day and time."""
        start, stop, edges = plan.edges[:-1], plan.edges[1:], self.levels.edges
        t = start + np.outer([0.001, 0.5, 0.999], stop - start)
        if weekly or edges[-1] - edges[0] <= WEEK < stop[-1] - start[0]:
            clock = wall_clock(np.r_[edges[0], t.ravel()], plan.timezone)
            t = edges[0] + (clock[1:] - clock[0]).reshape(t.shape) % WEEK
        row = edges.searchsorted(t, side="right")
        levels = np.r_[0, self.levels.counts * self.listed, 0][row]
        absent = ~np.r_[False, self.listed, False][row].any(axis=0) & (plan.arrivals > 0)
        for bad, fault in (
            (absent, "has no row for"),
            (np.ptp(levels, axis=0) > 0, "changes within"),
            (levels[0] % 1 > 0, "has a fraction of a server in"),
        ):
            if bad.any():
                when = moment(start[bad][0], plan.timezone)
                raise ValueError(f"--plan {self.path} {fault} the interval from {when}")
        return levels[0]
