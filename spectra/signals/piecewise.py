"""Signals that are constant between jumps."""

import math
from datetime import UTC, tzinfo
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import calendar, checks
from spectra.core.calendar import DAY, HOUR
from spectra.core.types import FloatArray, Instant, Times
from spectra.core.units import as_instant, as_times, timezone_of
from spectra.signals.base import Signal
from spectra.signals.function import times_between
from spectra.signals.local_time import LocalCycle
from spectra.signals.polynomial import Constant

_YEAR_2001 = 978_307_200


class Piecewise(Signal):
    """A signal that is ``values[i]`` from ``edges[i]`` up to ``edges[i + 1]``.

    Args:
        edges: Increasing times. The outer two may be infinite.
        values: One level for each interval.
        periodic: Whether the intervals repeat. Otherwise the signal is zero outside them. In a time
            zone, a cycle of whole days, or of hours that divide a day, keeps to the local clock.
            Its edges may be dates, or times of day such as ``"9h"``.
        timezone: The local clock, on which a date with no offset is read.

    Examples:
        >>> edges = ["0h", "9h", "17h", "24h"]
        >>> hours = spectra.Piecewise(edges, [0, 1, 0], periodic=True, timezone="Europe/London")
        >>> hours(["2024-01-08 08:30", "2024-07-08 08:30", "2024-07-08 09:30"])
        array([0., 0., 1.])
    """

    stepwise = True
    edges: FloatArray
    values: FloatArray
    _local: LocalCycle | None = None

    def __init__(
        self,
        edges: Times,
        values: ArrayLike,
        *,
        periodic: bool = False,
        timezone: str | tzinfo | None = None,
    ) -> None:
        self.timezone = zone = calendar.as_timezone(timezone) or timezone_of(edges)
        times = as_times("edges", edges, zone, allow_infinite=not periodic)
        checks.increasing("edges", times)
        self.values = checks.vector("values", checks.finite_array("values", values))
        if self.values.size != times.size - 1:
            raise ValueError(
                f"values has {self.values.size} entries, "
                f"but {times.size} edges make {times.size - 1} intervals"
            )
        period = float(times[-1] - times[0]) if periodic else None
        if period and zone and zone is not UTC:
            if _is_daily(period) and abs(times[0]) <= period and not timezone_of(edges):
                # Times of day are put on a modern date, when the zone had its present rules.
                times = calendar.from_local(times + period * math.ceil(_YEAR_2001 / period), zone)
            if cycle := _cycle_of_readings(times, self.values, zone):
                self._local, period = LocalCycle(cycle, zone), cycle.period
        self.edges, self.period = checks.read_only(times), period

    def __repr__(self) -> str:
        first, last = (_written(t, self.timezone) for t in self.edges[[0, -1]])
        span = f"from {first} to {last}{', periodic' * bool(self.period)}"
        return f"<{type(self).__name__}: {self.values.size} intervals {span}>"

    @property
    def follows_clock(self) -> bool:
        return self._local is not None

    def fixed_clock(self, start: float | None = None, stop: float | None = None) -> Signal:
        if self._local is None:
            return self
        offset = calendar.utc_offset(self.edges[0] if stop is None else stop, self.timezone)
        cycle = cast(Piecewise, self._local.cycle)
        rigid = cycle._moved(-float(offset), self.timezone)
        if start is None or stop is None:
            return rigid
        if not (changes := calendar.clock_changes(start, stop, self.timezone)).size:
            return rigid
        last = changes[-1]
        edges = np.unique(np.r_[start, self.breaks(start, last), rigid.breaks(start, last)])
        middles = edges[:-1] + np.diff(edges) / 2
        return rigid + Piecewise(edges, self(middles) - rigid(middles), timezone=self.timezone)

    def breaks(self, start: float, stop: float) -> FloatArray:
        if self._local:
            return self._local.breaks(start, stop)
        edges = self.edges[:-1] if self.period else self.edges
        return times_between(edges, self.period, start, stop)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        outside = self.values[0] if self.period else 0.0
        return float(self.values.min(initial=outside)), float(self.values.max(initial=outside))

    @property
    def average(self) -> float:
        """The average between the outer edges, or the level that lasts for ever."""
        if self._local:
            return self._local.cycle.average
        widths = np.diff(self.edges)
        if np.isinf(widths).any():
            return float(self.values[np.isinf(widths)][-1])
        return float(self.values @ widths / widths.sum())

    def _evaluate(self, t: FloatArray) -> FloatArray:
        if self._local:
            return np.asarray(self._local.evaluate(t))
        if self.period:
            # Compare with the very edges that breaks() lists, so that the two never disagree.
            cycle = np.floor((t - self.edges[0]) / self.period)
            rounding = 4 * np.spacing(np.abs(t) + abs(self.edges[0]))
            local = t - cycle * self.period + rounding * (cycle != 0)
            return self.values[(np.searchsorted(self.edges, local, "right") - 1) % self.values.size]
        inside = (t >= self.edges[0]) & (t < self.edges[-1])
        return np.where(inside, self.values[..., np.searchsorted(self.edges[1:-1], t, "right")], 0)

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        if self._local:
            return np.asarray(self._local.integrate(start, stop))
        low, high = np.minimum(start, stop), np.maximum(start, stop)
        if not self.period:
            return np.asarray(np.sign(stop - start) * self._within_edges(low, high))
        first, last = (np.floor((end - self.edges[0]) / self.period) for end in (low, high))
        area = self._within_edges(low - first * self.period, high - first * self.period)
        rest = self._within_edges(np.full(low.shape, self.edges[0]), high - last * self.period)
        area += (last > first) * (rest + (last - first - 1) * self.period * self.average)
        return np.asarray(np.sign(stop - start) * area)

    def _within_edges(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """The two pieces at the ends are measured directly, so a short window does not cancel."""
        edges, values = self.edges, self.values
        low, high = np.clip([low, high], edges[0], edges[-1])
        first, last = np.searchsorted(edges[1:-1], [low, high], side="right")
        inner = values[..., 1:-1] * np.diff(edges[1:-1])
        before = np.concatenate([np.zeros((*values.shape[:-1], 2)), inner.cumsum(axis=-1)], axis=-1)
        leaves = np.minimum(edges[first + 1], high)
        return (
            (before[..., last] - before[..., np.minimum(first + 1, last)])
            + values[..., first] * (leaves - low)
            + values[..., last] * (high - np.maximum(edges[last], leaves))
        )

    def _differentiate(self, order: int) -> Signal:
        return Constant(0.0)

    def _shift(self, delay: float) -> Signal:
        if self.period:  # far from zero, the rounding of the edges would change the period
            delay = math.fmod(delay, self.period)
        moved = self._moved(delay, self.timezone)
        if self._local:
            moved._local = LocalCycle(self._local.cycle.shift(delay), self._local.timezone)
        return moved

    def _moved(self, delay: float, timezone: tzinfo | None) -> "Piecewise":
        """The same intervals later on, whose cycle does not follow the clock of its zone."""
        moved = Piecewise(self.edges + delay, self.values, periodic=bool(self.period))
        vars(moved).update(timezone=timezone, period=self.period if self._local else moved.period)
        return moved


class Step(Piecewise):
    """A signal that is zero before ``at``, and ``height`` from then on.

    Args:
        height: The level after the step.
        at: A time or a date.
        timezone: The local clock, on which a date with no offset is read.

    Examples:
        >>> spectra.Step(5, at=2)([1, 2, 3])
        array([0., 5., 5.])
    """

    def __init__(
        self, height: float, at: Instant = 0.0, *, timezone: str | tzinfo | None = None
    ) -> None:
        zone = calendar.as_timezone(timezone) or timezone_of(at)
        self.height, self.at = checks.finite("height", height), as_instant("at", at, zone)
        super().__init__([self.at, math.inf], [self.height], timezone=zone)

    def __repr__(self) -> str:
        return f"Step({self.height:g}, at={_written(self.at, self.timezone)})"


class Spike(Piecewise):
    """A signal that is ``height`` from ``start`` up to ``stop``, and zero otherwise.

    Args:
        height: The level during the spike.
        start: The first time or date.
            stop: The last.
        timezone: The local clock, on which a date with no offset is read.

    Examples:
        >>> float(spectra.Spike(5, 1, 3).integral(0, 10))
        10.0
    """

    def __init__(
        self, height: float, start: Instant, stop: Instant, *, timezone: str | tzinfo | None = None
    ) -> None:
        zone = calendar.as_timezone(timezone) or timezone_of(start, stop)
        self.height = checks.finite("height", height)
        self.start, self.stop = as_instant("start", start, zone), as_instant("stop", stop, zone)
        if self.stop <= self.start:
            raise ValueError(f"stop={stop} must be later than start={start}")
        super().__init__([self.start, self.stop], [self.height], timezone=zone)

    def __repr__(self) -> str:
        start, stop = (_written(t, self.timezone) for t in (self.start, self.stop))
        return f"Spike({self.height:g}, {start}, {stop})"


def _is_daily(period: float) -> bool:
    """Whether a cycle keeps step with the day, and is long enough for a clock change to show."""
    period = round(period, 5)
    return period > HOUR and (period % DAY == 0 or DAY % period == 0)


def _cycle_of_readings(edges: FloatArray, values: FloatArray, timezone: tzinfo) -> Piecewise | None:
    """The intervals by the clock's readings, if they make a cycle that should follow it."""
    if not calendar.has_clock_changes(timezone):
        return None
    readings = np.maximum.accumulate(calendar.to_local(edges, timezone))
    if not _is_daily(readings[-1] - readings[0]):
        return None
    kept = np.diff(readings) > 0  # an hour that the clocks repeat counts once
    return Piecewise(np.r_[readings[:-1][kept], readings[-1]], values[kept], periodic=True)


def _written(t: float, timezone: tzinfo | None) -> str:
    return repr(calendar.format_time(t, timezone)) if timezone and math.isfinite(t) else f"{t:g}"
