"""The one entry point for scheduling shifts."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from lti.decisions.shifts.cover import Program
from lti.decisions.shifts.layout import Timeline, lay_out
from lti.decisions.shifts.schedule import ShiftSchedule
from lti.decisions.shifts.shift import Shift
from lti.decisions.staffing import Plan
from lti.decisions.staffing.formulas.need import round_up
from spectra.core import checks
from spectra.core.types import Duration, FloatArray, IntArray
from spectra.core.units import as_duration

_MOST = 1e9


def schedule_shifts(
    need: Plan | ArrayLike,
    shifts: Shift | Iterable[Shift],
    *,
    max_staff: int | None = None,
    max_on_duty: ArrayLike | None = None,
    periodic: bool | None = None,
    interval: Duration | None = None,
    time_limit: Duration = 60,
) -> ShiftSchedule:
    """Choose how many start each shift when, so that every interval is covered at least cost.

    It counts people and does not name them, so it knows nothing of rest days or skills.

    Args:
        need: A `Plan`, whose ``rostered`` is covered; or the number needed in each interval.
        shifts: The kinds of shift. Each must fit within the plan, unless that repeats.
        max_staff: The most people who may start a shift in one local day; without dates, in all.
        max_on_duty: The most at work at once, such as the desks: one number, or one per interval.
        periodic: Whether shifts wrap round from the end to the start. By default they do for a plan
            that repeats, such as a typical week.
        interval: The length of an interval, if ``need`` is bare numbers and a shift is given by its
            length or times of day. The first interval then begins at midnight.
        time_limit: The seconds after which the best cover so far is returned, with a warning.

    Returns:
        The `ShiftSchedule`, with its cost, the number on duty, and the starts of each shift.

    Raises:
        ValueError: If no cover is possible. The message names the intervals.

    Examples:
        >>> shifts = [lti.Shift([1, 1, 1], cost=4), lti.Shift([1], cost=2)]
        >>> schedule = lti.schedule_shifts([2, 3, 4, 2, 1], shifts)
        >>> schedule.cost, schedule.starts[0]
        (16.0, array([2, 1, 1, 0, 0]))

    References:
        Aykin (1996), "Optimal shift scheduling with multiple break windows".
    """
    kinds = (shifts,) if isinstance(shifts, Shift) else tuple(shifts)
    if not kinds or not all(isinstance(shift, Shift) for shift in kinds):
        raise ValueError(f"shifts={shifts!r} must hold at least one Shift, as in [Shift('8h')]")
    wanted, timeline = _need(need, periodic, interval)
    layouts = [lay_out(shift, timeline) for shift in kinds]
    cover = Program(wanted, layouts, timeline).solve(
        _cap(max_on_duty, wanted.size),
        math.inf if max_staff is None else min(checks.whole("max_staff", max_staff), _MOST**2),
        as_duration("time_limit", time_limit),
    )
    if cover.gap:
        checks.warn_inaccurate(
            f"the shifts cover the need, but may cost up to {100 * cover.gap:.2g}% more than the "
            "least; a longer time_limit= may do better"
        )
    plan = need if isinstance(need, Plan) else None
    return ShiftSchedule(plan, wanted, kinds, layouts, timeline, cover)


def _need(
    need: Plan | ArrayLike, periodic: bool | None, interval: Duration | None
) -> tuple[IntArray, Timeline]:
    if isinstance(need, Plan):
        if interval is not None:
            raise ValueError("interval= is for bare numbers; a plan has its own intervals")
        wraps = need.demand.cyclic if periodic is None else periodic
        return need.rostered, Timeline(need.edges, need.timezone, wraps)
    numbers = checks.vector("need", checks.non_negative_array("need", need))
    checks.require_each("need", numbers, numbers <= _MOST, f"the limit is {_MOST:,.0f}")
    step = 1.0 if interval is None else as_duration("interval", interval)
    edges = np.linspace(0, step * numbers.size, numbers.size + 1)
    return round_up(numbers), Timeline(edges, None, bool(periodic), timed=interval is not None)


def _cap(most: ArrayLike | None, size: int) -> FloatArray:
    cap = np.array(np.inf) if most is None else checks.non_negative_array("max_on_duty", most)
    if cap.shape not in ((), (size,)):
        raise ValueError(f"max_on_duty has shape {cap.shape}, but there are {size} intervals")
    return np.full(size, cap)
