"""Lay a shift out on the intervals of a plan."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lti.decisions.shifts.shift import Shift
from spectra.core.calendar import describe_time, to_local
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import DAY, HOUR, format_duration


@dataclass(frozen=True, eq=False)
class Timeline:
    """The intervals to be covered. ``timed`` is False for bare numbers, which have no length."""

    edges: FloatArray
    timezone: tzinfo | None
    periodic: bool
    timed: bool = True

    def __len__(self) -> int:
        return self.edges.size - 1

    @cached_property
    def days(self) -> IntArray:
        """The number of the local day in which each interval begins; all 0 without dates."""
        days = to_local(self.edges[:-1], self.timezone) // DAY * bool(self.timezone)
        return (days - days[0]).astype(np.int64)

    @cached_property
    def step(self) -> float:
        """The length of an interval. The last may be shorter, and a day may have 23 or 25 h."""
        if not self.timed:
            raise ValueError("interval= is needed, to fit lengths and times of day to bare numbers")
        widths = np.diff(self.edges)
        if self.timezone and widths[0] >= DAY - HOUR:
            widths = np.where(
                widths % DAY % HOUR, widths, np.diff(to_local(self.edges, self.timezone))
            )
        if not np.allclose(widths[:-1], widths[0], rtol=1e-5, atol=0):
            raise ValueError("the plan's intervals are uneven, so give each shift as a pattern")
        return float(widths[0])

    def position(self, index: IntArray) -> FloatArray:
        """Return the time of each edge, going on into the next cycle past the last."""
        cycles, within = np.divmod(index, len(self))
        return self.edges[within] + cycles * np.ptp(self.edges)

    def describe(self, chosen: BoolArray) -> str:
        """Name the first few runs of the chosen intervals."""
        runs = np.flatnonzero(np.diff(np.r_[False, chosen, False])).reshape(-1, 2)
        names = [self._run(first, stop) for first, stop in runs[:5]]
        return "; ".join(names) + (f"; and {len(runs) - 5:,} more runs" if len(runs) > 5 else "")

    def _run(self, first: int, stop: int) -> str:
        if self.timezone:
            return " to ".join(describe_time(t, self.timezone) for t in self.edges[[first, stop]])
        return f"interval {first}" if stop == first + 1 else f"intervals {first} to {stop - 1}"


class Break(NamedTuple):
    """A break of so many intervals, which begins at one of these ``offsets`` into the shift."""

    length: int
    offsets: IntArray


class Layout(NamedTuple):
    """A shift in whole intervals. ``pattern`` has 1s where the movable ``breaks`` may fall."""

    pattern: BoolArray
    breaks: list[Break]
    starts: IntArray
    cost: float


def lay_out(shift: Shift, timeline: Timeline) -> Layout:
    """Return the shift in intervals, with every start that is allowed and fits."""
    size = (
        shift.pattern.size
        if shift.pattern is not None
        else _whole(shift.length or 0, shift, timeline)
    )
    if size > len(timeline) and timeline.periodic:
        raise ValueError(f"the shift {shift.name} is longer than the plan's cycle")
    pattern = (
        np.ones(min(size, len(timeline) + 1), bool) if shift.pattern is None else shift.pattern
    )
    breaks = [
        Break(_whole(length, shift, timeline), _offsets(*window, timeline.step))
        for length, window in zip(shift.breaks, shift.break_windows, strict=True)
    ]
    ends = [0, *(each.offsets[-1] + each.length for each in breaks)]
    if (
        any(each.offsets[0] < end for each, end in zip(breaks, ends, strict=False))
        or ends[-1] > size
    ):
        raise ValueError(f"the breaks of the shift {shift.name} overlap; use shorter intervals")
    starts = np.flatnonzero(_allowed(shift, timeline))
    starts = starts if timeline.periodic else starts[starts + pattern.size <= len(timeline)]
    work = int(pattern.sum()) - sum(each.length for each in breaks)
    cost = shift.cost or work * (timeline.step / HOUR if timeline.timezone else 1.0)
    return Layout(pattern, breaks, starts, cost)


def _whole(length: float, shift: Shift, timeline: Timeline) -> int:
    if not math.isclose(count := length / timeline.step, round(count), rel_tol=1e-5):
        write = format_duration if timeline.timezone else "{:g}".format
        raise ValueError(
            f"the shift {shift.name} has a length or break of {write(length)}, which is not a "
            f"whole number of intervals of {write(timeline.step)}; use an interval= that divides it"
        )
    return round(count)


def _offsets(first: float, last: float, step: float) -> IntArray:
    """The edges within a window, or else the one nearest to it."""
    offsets = np.arange(math.ceil(first / step - 1e-6), math.floor(last / step + 1e-6) + 1)
    return offsets if offsets.size else np.array([round((first + last) / 2 / step)])


def _allowed(shift: Shift, timeline: Timeline) -> BoolArray:
    allowed = np.full(len(timeline), shift.starts is None)
    for start in shift.starts or ():
        if isinstance(start, int):
            found = np.arange(len(timeline)) == start
        else:
            clock, slack = to_local(timeline.edges[:-1], timeline.timezone), 1e-6 * timeline.step
            width = start[1] - start[0] + DAY * (start[1] < start[0])
            found = (clock - start[0] + slack) % DAY <= width + 2 * slack
        if not found.any():
            raise ValueError(
                f"the shift {shift.name} has a start at which no interval of the plan begins; "
                "change starts=, or use shorter intervals"
            )
        allowed |= found
    return allowed
