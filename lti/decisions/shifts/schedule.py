"""The shifts that cover a plan."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lti.decisions.shifts.cover import Cover
from lti.decisions.shifts.layout import Layout, Timeline
from lti.decisions.shifts.shift import Shift
from lti.decisions.shifts.slide import Crew
from lti.decisions.staffing import Performance, Plan
from lti.decisions.staffing.tables import interval_frame, write_csv
from spectra.core import checks
from spectra.core.calendar import to_datetime
from spectra.core.types import IntArray, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ShiftSchedule(checks.Immutable):
    """How many start each shift when, from `schedule_shifts`.

    Attributes:
        cost: The total cost.
        gap: The share of the cost by which it may exceed the least; 0 unless time ran out.
        starts: The number who start each shift in each interval, shape (shifts, intervals).
        on_duty: The number at work and not on a break, in each interval.
        need: The number that each interval had to have.
        shifts: The kinds of shift.
        edges: The edges of the intervals.
        timezone: The zone of the local clock, or None for plain times.
        plan: The plan that was covered, or None for bare numbers.

    Examples:
        >>> schedule = lti.schedule_shifts([1, 3, 2], lti.Shift([1, 1]))
        >>> schedule
        <ShiftSchedule: 3 shifts at a cost of 6; optimal>
        >>> schedule.on_duty
        array([1, 3, 2])
    """

    def __init__(
        self,
        plan: Plan | None,
        need: IntArray,
        shifts: tuple[Shift, ...],
        layouts: Sequence[Layout],
        timeline: Timeline,
        cover: Cover,
    ) -> None:
        self.plan, self.need, self.shifts = plan, checks.read_only(need), shifts
        self.edges, self.timezone = checks.read_only(timeline.edges), timeline.timezone
        self.on_duty, self.gap = checks.read_only(cover.on_duty), float(cover.gap)
        starts = np.zeros((len(shifts), need.size), dtype=np.int64)
        for crew in cover.crews:
            starts[crew.shift, crew.start] += crew.staff
        self.starts = checks.read_only(starts)
        self.cost = float(starts.sum(axis=1) @ [layout.cost for layout in layouts])
        self._layouts, self._timeline, self._crews = layouts, timeline, cover.crews

    def __repr__(self) -> str:
        quality = f"within {100 * self.gap:.2g}% of the least" if self.gap else "optimal"
        return (
            f"<ShiftSchedule: {self.starts.sum():,} shifts at a cost of {self.cost:,g}; {quality}>"
        )

    @cached_property
    def servers(self) -> IntArray:
        """The number on duty who are left to serve, after the plan's shrinkage."""
        share = 1 - self.plan.shrinkage if self.plan else 1
        return checks.read_only(np.floor(self.on_duty * share * (1 + 1e-11)).astype(np.int64))

    def evaluate(self, *, replications: int | None = None, rng: Seed = None) -> Performance:
        """Find how each interval's arrivals fare with these shifts, as in `Plan.evaluate`.

        Args:
            replications: The number of simulated runs.
            rng: A seed or generator for the simulation.

        Returns:
            The `Performance` of ``servers`` in each interval.
        """
        if self.plan is None:
            raise ValueError("these shifts cover bare numbers; only a Plan has a queue to evaluate")
        return self.plan.evaluate(self.servers, replications=replications, rng=rng)

    def to_dict(self) -> dict[str, Any]:
        """Return a table with a row for each group who start together and share their breaks.

        Returns:
            The columns ``shift`` (its name), ``start``, ``end``, ``staff`` and ``breaks``. Times
            are numbers, as in ``edges``, and breaks are text such as ``"12:00-12:30"``.
        """
        starts = np.array([crew.start for crew in self._crews], dtype=np.int64)
        lengths = np.array([self._layouts[c.shift].pattern.size for c in self._crews], np.int64)
        return {
            "shift": [self.shifts[crew.shift].name for crew in self._crews],
            "start": self._timeline.position(starts),
            "end": self._timeline.position(starts + lengths),
            "staff": np.array([crew.staff for crew in self._crews], dtype=np.int64),
            "breaks": [self._breaks(crew) for crew in self._crews],
        }

    def to_pandas(self) -> Any:
        """Return the table of `to_dict` as a data frame.

        Returns:
            A row for each group, indexed by its start. Times on the calendar are dates.
        """
        return interval_frame(self.to_dict(), self.timezone)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_dict`, with calendar times in ISO 8601.

        Args:
            path: The file to write or replace.
        """
        write_csv(path, self.to_dict(), self.timezone)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the number on duty over the need.

        Args:
            ax: The axes to draw on; by default new ones.

        Returns:
            The axes.
        """
        from lti.plots.staffing import plot_shifts

        return plot_shifts(self, ax)

    def _breaks(self, crew: Crew) -> str:
        layout, zone = self._layouts[crew.shift], self.timezone
        away = ~layout.pattern
        for offset, each in zip(crew.breaks, layout.breaks, strict=True):
            away[offset : offset + each.length] = True
        times = self._timeline.position(crew.start + np.flatnonzero(np.diff(np.r_[0, away, 0])))
        texts = [f"{to_datetime(t, zone):%H:%M}" if zone else f"{t:.10g}" for t in times]
        return " ".join(map("-".join, zip(texts[::2], texts[1::2], strict=True)))
