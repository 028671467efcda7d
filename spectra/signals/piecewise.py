"""Signals that are constant between jumps."""

import math
from datetime import tzinfo
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import FloatArray, Instant, Times
from spectra.core.units import as_instant, as_times, as_timezone, timezone_of
from spectra.signals.base import Signal
from spectra.signals.function import times_between
from spectra.signals.polynomial import Constant


class Piecewise(Signal):
    """``values[i]`` from ``edges[i]`` up to ``edges[i + 1]``.

    Outside the edges it is zero, or repeats if ``periodic``. The outer edges may be infinite.
    """

    stepwise = True

    def __init__(
        self,
        edges: Times,
        values: ArrayLike,
        *,
        periodic: bool = False,
        timezone: str | tzinfo | None = None,
    ) -> None:
        times = checks.increasing("edges", as_times("edges", edges, allow_infinite=not periodic))
        self.edges = checks.read_only(times)
        self.values = checks.vector("values", checks.finite_array("values", values))
        if self.values.size != times.size - 1:
            raise ValueError(
                f"values has {self.values.size} entries, "
                f"but {times.size} edges make {times.size - 1} intervals"
            )
        self.period = float(times[-1] - times[0]) if periodic else None
        self.timezone = as_timezone(timezone) or timezone_of(np.asarray(edges)[0])

    def __repr__(self) -> str:
        span = f"from {self.edges[0]:g} to {self.edges[-1]:g}{', periodic' * bool(self.period)}"
        return f"<{type(self).__name__}: {self.values.size} intervals {span}>"

    def breaks(self, start: float, stop: float) -> FloatArray:
        edges = self.edges[:-1] if self.period else self.edges
        return times_between(edges, self.period, start, stop)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        outside = self.values[0] if self.period else 0.0
        return float(self.values.min(initial=outside)), float(self.values.max(initial=outside))

    @property
    def average(self) -> float:
        """The average between the outer edges, or the level that lasts for ever."""
        widths = np.diff(self.edges)
        if np.isinf(widths).any():
            return float(self.values[np.isinf(widths)][-1])
        return float(self.values @ widths / widths.sum())

    def _evaluate(self, t: FloatArray) -> FloatArray:
        if self.period:
            # Compare with the very edges that breaks() lists, so that the two never disagree.
            cycle = np.floor((t - self.edges[0]) / self.period)
            rounding = 4 * np.spacing(np.abs(t) + abs(self.edges[0]))
            local = t - cycle * self.period + rounding * (cycle != 0)
            return self.values[(np.searchsorted(self.edges, local, "right") - 1) % self.values.size]
        inside = (t >= self.edges[0]) & (t < self.edges[-1])
        return np.where(inside, self.values[..., np.searchsorted(self.edges[1:-1], t, "right")], 0)

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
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
        return Piecewise(
            self.edges + delay, self.values, periodic=bool(self.period), timezone=self.timezone
        )


class Step(Piecewise):
    """Zero before ``at``, and ``height`` from then on."""

    def __init__(self, height: float, at: Instant = 0.0) -> None:
        self.height, self.at = checks.finite("height", height), as_instant("at", at)
        super().__init__([self.at, math.inf], [self.height], timezone=timezone_of(at))

    def __repr__(self) -> str:
        return f"Step({self.height:g}, at={self.at:g})"


class Spike(Piecewise):
    """``height`` from ``start`` up to ``stop``, and zero otherwise."""

    def __init__(self, height: float, start: Instant, stop: Instant) -> None:
        self.height = checks.finite("height", height)
        self.start, self.stop = as_instant("start", start), as_instant("stop", stop)
        if self.stop <= self.start:
            raise ValueError(f"stop={stop} must be later than start={start}")
        super().__init__([self.start, self.stop], [self.height], timezone=timezone_of(start))

    def __repr__(self) -> str:
        return f"Spike({self.height:g}, {self.start:g}, {self.stop:g})"
