"""The integer program that covers a need with shifts.

It is Dantzig's set covering, with Aykin's implicit breaks. One variable counts those who start a
shift at an interval. Further ones count how many of them begin each break at each offset. The size
then grows with the sum of the breaks' choices, and not with their product.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from lti.decisions.shifts.layout import Layout, Timeline
from lti.decisions.shifts.slide import Crew, slide_into_opening_hours
from lti.decisions.shifts.solver import Infeasible, Solution, minimize
from spectra.core.types import FloatArray, IntArray

_MOST_ENTRIES = 5_000_000


class Cover(NamedTuple):
    """A solution, and the share of its cost by which it may exceed the least."""

    crews: list[Crew]
    on_duty: IntArray
    gap: float


class Program:
    """The variables are, for each shift, a table with a row for each start.

    Its first column counts those who start, and the others the choices of each break in turn.
    """

    def __init__(self, need: IntArray, layouts: Sequence[Layout], timeline: Timeline) -> None:
        self._need, self._timeline = need, timeline
        if (entries := sum(map(_entries, layouts))) > _MOST_ENTRIES:
            raise ValueError(
                f"these shifts make a program of {entries:,} entries, above the limit of "
                f"{_MOST_ENTRIES:,}; schedule fewer days or longer intervals, or restrict starts="
            )
        self._layouts = [each._replace(starts=self._useful_starts(each)) for each in layouts]
        self._coverage = scipy.sparse.hstack([self._covered(each) for each in self._layouts])
        self._links = scipy.sparse.block_diag([_links(each) for each in self._layouts])
        tables = [(each, np.eye(1, len(_effects(each))).ravel()) for each in self._layouts]
        self._costs = np.concatenate([np.tile(e.cost * row, e.starts.size) for e, row in tables])
        days = np.concatenate([timeline.days[e.starts].repeat(row.size) for e, row in tables])
        shape = timeline.days[-1] + 1, days.size
        self._daily = scipy.sparse.coo_array(
            (1.0 * (self._costs > 0), (days, np.arange(days.size))), shape
        )

    def solve(self, max_on_duty: FloatArray, max_staff: float, time_limit: float) -> Cover:
        """Return the cheapest cover, or the best found in time. Say where there can be none."""
        if not self._need.any():
            return Cover([], np.zeros_like(self._need), 0.0)
        limits = max_on_duty, max_staff, time_limit
        try:
            x, gap = self._minimize(self._costs, self._coverage, *limits)
        except Infeasible:
            raise ValueError(self._impossible(*limits)) from None
        crews, on_duty = slide_into_opening_hours(
            list(self._crews(x)),
            self._layouts,
            self._need,
            np.rint(self._coverage @ x).astype(np.int64),
            days=self._timeline.days,
            max_on_duty=max_on_duty,
        )
        return Cover(crews, on_duty, gap)

    def _minimize(
        self,
        costs: FloatArray,
        coverage: Any,
        max_on_duty: FloatArray,
        max_staff: float,
        time: float,
    ) -> Solution:
        """Any variables after the program's own enter only the ``coverage``."""
        others = scipy.sparse.vstack([self._links, self._daily]).tocsr()
        others.resize(others.shape[0], costs.size)
        least = np.r_[self._need, np.zeros(others.shape[0])]
        most = np.r_[
            max_on_duty, np.zeros(self._links.shape[0]), np.full(self._daily.shape[0], max_staff)
        ]
        # A row that only says "at least 0" always holds, and would tie the days together.
        binding = (least > 0) | np.isfinite(most)
        matrix = scipy.sparse.vstack([coverage, others]).tocsr()[binding]
        return minimize(costs, matrix, least[binding], most[binding], time)

    def _impossible(self, max_on_duty: FloatArray, max_staff: float, time_limit: float) -> str:
        """Name the intervals that nothing can cover, or else those that the best attempt leaves."""
        size, describe = self._need.size, self._timeline.describe
        unreached = (self._need > 0) & (self._coverage.maximum(0).sum(axis=1) == 0)
        if unreached.any():
            text = (
                f"no shift can cover {describe(unreached)}; add a shift that is shorter, or that "
                "may start at another time"
            )
            if not self._timeline.periodic and unreached[[0, -1]].any():
                text += ". No shift runs past either end of a plan, but a typical week wraps round"
            return text
        if (capped := self._need > max_on_duty).any():
            return f"max_on_duty= is below the need in {describe(capped)}; raise it"
        elastic = scipy.sparse.hstack([self._coverage, scipy.sparse.eye_array(size)])
        costs = np.r_[0 * self._costs, np.ones(size)]
        short = self._minimize(costs, elastic, max_on_duty, max_staff, time_limit).x[-size:]
        return (
            f"these shifts cannot cover the need: the best attempt is up to {short.max():,.0f} "
            f"short in {describe(short > 0)}; raise any max_staff= or max_on_duty=, or add shifts"
        )

    def _useful_starts(self, layout: Layout) -> IntArray:
        at_work = (layout.starts[:, None] + np.flatnonzero(layout.pattern)) % self._need.size
        return layout.starts[self._need[at_work].any(axis=1)]

    def _covered(self, layout: Layout) -> Any:
        """What each of a shift's variables adds to the number on duty in each interval."""
        effects = _effects(layout)
        choice, offset = effects.nonzero()
        rows = (layout.starts[:, None] + offset) % self._need.size
        columns = len(effects) * np.arange(layout.starts.size)[:, None] + choice
        values = np.tile(effects[choice, offset], layout.starts.size)
        shape = self._need.size, len(effects) * layout.starts.size
        return scipy.sparse.coo_array((values, (rows.ravel(), columns.ravel())), shape)

    def _crews(self, x: IntArray) -> Iterator[Crew]:
        """Those who take the earliest first break also take the earliest second one."""
        for number, layout in enumerate(self._layouts):
            sizes = np.cumsum([1, *(each.offsets.size for each in layout.breaks)])
            table, x = np.split(x, [layout.starts.size * sizes[-1]])
            table = table.reshape(-1, sizes[-1])
            for start, row in zip(
                layout.starts[table[:, 0] > 0], table[table[:, 0] > 0], strict=True
            ):
                total, *taken = (part.cumsum() for part in np.split(row, sizes[:-1]))
                cuts = np.unique(np.concatenate([[0], total, *taken]))
                for first, staff in zip(cuts[:-1], np.diff(cuts).tolist(), strict=True):
                    pairs = zip(layout.breaks, taken, strict=True)
                    offsets = (int(b.offsets[n.searchsorted(first, "right")]) for b, n in pairs)
                    yield Crew(int(start), number, tuple(offsets), staff)


def _effects(layout: Layout) -> FloatArray:
    """For each column of a shift's table, the change in the number on duty at each offset."""
    at = np.arange(layout.pattern.size)
    away = [(at >= t) & (at < t + each.length) for each in layout.breaks for t in each.offsets]
    return np.array([1.0 * layout.pattern, *(-1.0 * row for row in away)])


def _links(layout: Layout) -> Any:
    """Rows that are zero when everyone who starts takes each break once."""
    owners = np.repeat(np.arange(len(layout.breaks)), [each.offsets.size for each in layout.breaks])
    one = np.c_[-np.ones(len(layout.breaks)), np.arange(len(layout.breaks))[:, None] == owners]
    return scipy.sparse.kron(scipy.sparse.eye_array(layout.starts.size), one, format="coo")


def _entries(layout: Layout) -> int:
    breaks = sum(each.length * each.offsets.size for each in layout.breaks)
    return layout.starts.size * (layout.pattern.size + breaks)
