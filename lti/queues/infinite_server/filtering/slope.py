"""The rate at which the mean occupancy changes, with a bound on its error.

Arrivals less departures would cancel where stays are short. So the queue filters the rate's own
slope instead, and each jump in the rate adds a copy of the impulse response.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from lti.laws import Law
from lti.queues.infinite_server.filtering import general, piecewise
from lti.queues.infinite_server.filtering.operator import occupancy, on_fixed_clock, rule_for
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries, Piecewise, Polynomial, Signal

Slope = Callable[[FloatArray], FloatArray]
"""From a flat array of times, two rows: the slope, and the size under which it may be noise."""

_ROUNDING = 1e-12


def slope(law: Law, signal: Signal, start: float, grid: FloatArray) -> Slope:
    """Return the slope within the range of ``grid``, whose times show the signal's shape."""
    if not (grid := grid[grid > start]).size:  # a rate may be singular at the opening itself
        return add_slopes([])
    parts = on_fixed_clock(law, signal, grid, start).parts
    total = add_slopes((w, _of_part(law, part, start, grid)) for w, part in parts)

    def from_opening(t: FloatArray) -> FloatArray:
        out = np.zeros((2, t.size))
        if (open_ := t >= start).any():
            out[:, open_] = total(t[open_])
        return out

    return from_opening


def add_slopes(terms: Iterable[tuple[float, Slope]]) -> Slope:
    """Return a weighted sum of slopes, whose errors add up whatever the signs."""
    pairs = [(np.array([[weight], [abs(weight)]]), term) for weight, term in terms]
    return lambda t: sum((weights * term(t) for weights, term in pairs), np.zeros((2, t.size)))


def fading(values: FloatArray, size: float, error: float = 0.0) -> FloatArray:
    """Return the rows of a `Slope` for a term that dies away from about ``size``."""
    return np.array([values, (1e-10 + error) * np.abs(values) + 1e-30 * abs(size)])


def _of_part(law: Law, part: Signal, start: float, grid: FloatArray) -> Slope:
    # A rate that has stopped before the first time still has its stays to end.
    level = float(np.abs(part(grid)).max()) or (max(map(abs, part.bounds)) if part.stepwise else 0)
    size = level * float(law.survival_panels.sizes.max())
    if isinstance(part, FourierSeries | Polynomial):
        return _of_formula(law, part, start, grid, size)
    if isinstance(part, Piecewise):
        return _of_steps(law, part, start, grid, size)
    values = general.slope(law, part, float(grid[0]), float(grid[-1]), start)
    # Short stays sample the rate's slope, whose own rounding falls with the width of its panels.
    share = min(1.0, 1e5 * law.mean / max(grid[-1] - grid[0], law.mean))
    noise = (_ROUNDING + math.sqrt(law.numerical_error) / 100) * size * share
    return lambda t: np.array([values(t), np.full(t.size, noise)])


def _of_formula(law: Law, part: Signal, start: float, grid: FloatArray, size: float) -> Slope:
    rising, rough = part.derivative(), math.sqrt(law.numerical_error)
    steepest = law.mean * float(np.abs(rising(grid)).max())
    noise = min((_ROUNDING + 10 * law.numerical_error) * steepest, (_ROUNDING + rough) * size)
    opening = float(part(start)) if math.isfinite(start) else 0.0

    def at(t: FloatArray) -> FloatArray:
        smooth = np.array([occupancy(law, rising, t, start), np.full(t.size, noise)])
        return smooth + fading(opening * law.survival(t - start), opening, rough)

    return at


def _of_steps(law: Law, part: Piecewise, start: float, grid: FloatArray, size: float) -> Slope:
    rule = rule_for(part)
    earliest = grid[0] - part.period if part.period else -math.inf
    jumps = np.maximum(np.r_[-math.inf, part.breaks(earliest, grid[-1])], start)

    def at(t: FloatArray) -> FloatArray:
        # A table's cells widen with age, so its error matters less the older the last jump.
        age = t - jumps[jumps.searchsorted(t, "right") - 1]
        noise = size * (_ROUNDING + math.sqrt(law.numerical_error) / (1 + age / law.mean))
        return np.array([rule.answer(piecewise.growing, law, part, t, start), noise])

    return at
