"""Among covers of one cost, prefer those that keep people off duty while nobody is needed.

A term for that in the objective would slow the solver. Dropping early and late starts could raise
the cost, since their breaks fall at other times. So the cheapest cover is tidied afterwards.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lti.decisions.shifts.layout import Layout
from spectra.core.types import FloatArray, IntArray


class Crew(NamedTuple):
    """The ``staff`` who work one ``shift`` from ``start``, with their breaks at these offsets."""

    start: int
    shift: int
    breaks: tuple[int, ...]
    staff: int


def slide_into_opening_hours(
    crews: Sequence[Crew],
    layouts: Sequence[Layout],
    need: IntArray,
    on_duty: IntArray,
    *,
    days: IntArray,
    max_on_duty: FloatArray,
) -> tuple[list[Crew], IntArray]:
    """Move people to better starts of their shift, as far as the cover and the caps allow.

    Everyone keeps the day of their start. Returns the crews, and the number on duty.
    """
    placed: Counter[Crew] = Counter()
    for crew in crews:
        layout, left = layouts[crew.shift], crew.staff
        for start in _better_starts(crew.start, layout, need, days):
            without = on_duty - _at_work(crew, layout, need.size)
            breaks = tuple(_quietest_breaks(start, layout, without - need))
            moved = Crew(start, crew.shift, breaks, 0)
            change = without + _at_work(moved, layout, need.size) - on_duty
            room = np.where(change < 0, on_duty - need, max_on_duty - on_duty)
            count = int(room[change != 0].min(initial=left))
            placed[moved] += count
            on_duty = on_duty + count * change
            if not (left := left - count):
                break
        placed[crew._replace(staff=0)] += left
    return sorted(crew._replace(staff=n) for crew, n in placed.items() if n), on_duty


def _better_starts(start: int, layout: Layout, need: IntArray, days: IntArray) -> list[int]:
    """The starts on the same day that span fewer intervals with no need, best first."""
    starts = np.r_[start, layout.starts[days[layout.starts] == days[start]]]
    distance = abs(starts - start)
    near = np.minimum(distance, need.size - distance) < layout.pattern.size
    starts, distance = starts[near], distance[near]
    idle = (need[(starts[:, None] + np.flatnonzero(layout.pattern)) % need.size] == 0).sum(axis=1)
    order = np.lexsort((distance, idle))
    return [int(each) for each in starts[order][idle[order] < idle[0]]]


def _quietest_breaks(start: int, layout: Layout, spare: IntArray) -> Iterator[int]:
    """The offset of each break at which the most people are ``spare``."""
    for each in layout.breaks:
        away = (start + each.offsets[:, None] + np.arange(each.length)) % spare.size
        yield int(each.offsets[spare[away].min(axis=1).argmax()])


def _at_work(crew: Crew, layout: Layout, size: int) -> IntArray:
    """1 in each interval in which a member of the crew is on duty."""
    pattern = layout.pattern.copy()
    for offset, each in zip(crew.breaks, layout.breaks, strict=True):
        pattern[offset : offset + each.length] = False
    return np.bincount((crew.start + np.flatnonzero(pattern)) % size, minlength=size)
