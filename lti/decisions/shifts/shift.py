"""A kind of shift: its pattern of work and breaks, its cost, and when it may start."""

import re
from collections.abc import Iterable, Sequence
from datetime import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import BoolArray, Duration
from spectra.core.units import HOUR, MINUTE, as_duration, format_duration

_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)")


class Shift(checks.Immutable):
    """A kind of shift, for `schedule_shifts`.

    Args:
        pattern: A 1 for each interval at work and a 0 for each on a break. Or the length of the
            shift with its breaks, such as ``"8h"``.
        cost: The cost of one person working it. By default it is the time at work: in hours if the
            plan has dates, and otherwise in intervals.
        breaks: The length of a break, or of several in order, within a shift given by its length.
            The scheduler places them.
        break_windows: For each break, the earliest and the latest time after the start of the shift
            at which it may begin. By default breaks are evenly spaced, and each may move by a
            quarter of that spacing: about an hour either way, for one break in 8 h.
        starts: When it may start: local times such as ``"08:00"``, ranges such as
            ``"06:00-10:00"``, or the numbers of intervals, from 0. By default, wherever it fits.
        name: Its name in tables; by default, its length or pattern.

    Examples:
        >>> lti.Shift([1, 1, 1, 0, 1, 1], cost=6)
        <Shift 111011: cost 6>
        >>> lti.Shift("8h", breaks="30min", starts="06:00-10:00", name="day")
        <Shift day: 8 h, 1 movable break>
    """

    def __init__(
        self,
        pattern: ArrayLike | Duration,
        *,
        cost: float | None = None,
        breaks: Duration | Sequence[Duration] = (),
        break_windows: Sequence[tuple[Duration, Duration]] | None = None,
        starts: str | time | int | Iterable[str | time | int] | None = None,
        name: str | None = None,
    ) -> None:
        listed: Any = pattern
        self.pattern = _as_pattern(listed) if np.ndim(listed) else None
        self.length = as_duration("pattern", listed) if self.pattern is None else None
        self.cost = None if cost is None else checks.positive("cost", cost)
        self.breaks = tuple(as_duration("breaks", each) for each in _several(breaks))
        if self.breaks and self.length is None:
            raise ValueError(
                "breaks= is for a shift given by its length; a pattern has 0s for them"
            )
        self.break_windows = _windows(self.length or 0.0, self.breaks, break_windows)
        self.starts = None if starts is None else tuple(map(_as_start, _several(starts)))
        self.name = name or self._outline

    def __repr__(self) -> str:
        parts = [self._outline] * (self.name != self._outline)
        if count := len(self.breaks):
            parts.append(f"{count} movable break{'s' * (count > 1)}")
        parts += [f"cost {self.cost:g}"] if self.cost else []
        return f"<Shift {self.name}{': ' * bool(parts)}{', '.join(parts)}>"

    @property
    def _outline(self) -> str:
        if self.pattern is not None:
            return "".join(map(str, self.pattern.astype(int)))
        return format_duration(self.length or 0)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _as_pattern(pattern: ArrayLike) -> BoolArray:
    values = checks.vector("pattern", checks.finite_array("pattern", pattern))
    checks.require_each("pattern", values, np.isin(values, (0, 1)), "use 1 for work, 0 for a break")
    if not values.any():
        raise ValueError("pattern has no interval at work; use 1 for work, 0 for a break")
    return checks.read_only(values.astype(bool))


def _windows(
    length: float, breaks: tuple[float, ...], given: Sequence[tuple[Duration, Duration]] | None
) -> tuple[tuple[float, float], ...]:
    """The range in which each break may begin. No two breaks can then overlap."""
    if (spacing := (length - sum(breaks)) / (len(breaks) + 1)) <= 0 and breaks:
        raise ValueError("breaks= leaves no time for work; the length of a shift includes them")
    if given is None:
        usual = (spacing * (i + 1) + sum(breaks[:i]) for i in range(len(breaks)))
        return tuple((t - spacing / 4, t + spacing / 4) for t in usual)
    if len(given) != len(breaks) or any(np.shape(np.array(pair, object)) != (2,) for pair in given):
        raise ValueError(
            f"break_windows={given!r} must hold an earliest and a latest start for each break, "
            "as in [('3h', '5h')]"
        )
    windows, free = [], 0.0
    for pair, lasts in zip(given, breaks, strict=True):
        first, last = (as_duration("break_windows", t, allow_zero=True) for t in pair)
        if not free <= first <= last <= length - lasts:
            raise ValueError(
                f"a break that begins from {format_duration(first)} to {format_duration(last)} "
                "could overlap the one before or the end of the shift; narrow its window"
            )
        windows.append((first, last))
        free = last + lasts
    return tuple(windows)


def _as_start(start: str | time | int) -> int | tuple[float, float]:
    """The number of an interval, or the first and last time of day in seconds."""
    if not isinstance(start, str | time):
        return checks.whole("starts", start)
    text = start.strftime("%H:%M") if isinstance(start, time) else start
    clocks = [_CLOCK.fullmatch(side.strip()) for side in text.split("-")]
    seconds = [int(clock[1]) * HOUR + int(clock[2]) * MINUTE for clock in clocks if clock]
    if len(seconds) != len(clocks) or len(clocks) > 2:
        raise ValueError(
            f"starts holds {start!r}; write a time as '08:00', a range as '06:00-10:00'"
        )
    return seconds[0], seconds[-1]
