"""Any other signal: resolve it into polynomials, and convolve those with the law exactly.

The past is resolved in stretches that double in length, until what lies beyond cannot matter. With
a heavy tail and an oscillating rate that point may be out of reach. The remote past is then faded
into its average, which converges faster than any power of the length kept.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from lti.laws import Law
from lti.laws.derived import folded
from spectra.core.checks import warn_inaccurate
from spectra.core.types import FloatArray
from spectra.numerics.features import WIDTHS_PER_PIECE, Features, find_features
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import coarsened, resolve
from spectra.numerics.superpose import superpose
from spectra.signals import Function, Signal

_MANY_PANELS, _MAX_PANELS = 1000, 30_000
"""The sizes of a stretch at which fading is first tried, and at which it has to do."""

_ENOUGH_TIMES, _MANY_TIMES = 50, 1000
"""The numbers of times that repay coarsening the input, and interpolating the output."""

_SHARPNESS = 12
"""A Gaussian this sharp falls below rounding at both ends of a fade."""

_FAINTEST = 1e-120
"""The share of the mean stay in the furthest tail that a law's curve has relative accuracy in."""

_WORTH_SEARCHING = 1e-6
"""The past is searched for narrow features until only this share of the mean stay lies beyond."""

_MAX_SPAN = 4096
"""Times further apart than this many mean stays are answered separately."""


class _History(NamedTuple):
    """The rate as ``level`` from the opening on, plus ``rest``."""

    level: float
    rest: Panels


def occupancy(law: Law, rate: Signal, t: FloatArray, start: float) -> FloatArray:
    if rate.period and math.isinf(start):
        Function.of(rate).require_periodic(rate.period)
        if law.is_tabulated:
            return _answer(_occupancy, law, rate, t % rate.period, start)
        # Only the stay modulo the period sees the rate's shape.
        remainder = folded(law, rate.period)
        whole_cycles = np.full(t.size, rate.average * (law.mean - remainder.mean))
        if not remainder.mean:
            return whole_cycles
        return whole_cycles + _answer(_occupancy, remainder, rate, t % rate.period, start)
    return _answer(_occupancy, law, rate, t, start)


def departure_rate(law: Law, rate: Signal, t: FloatArray, start: float) -> FloatArray:
    return _answer(_departure_rate, law, rate, t, start)


def slope(
    law: Law, rate: Signal, first: float, last: float, start: float
) -> Callable[[FloatArray], FloatArray]:
    """Return dm/dt from ``first`` to ``last``, from one history on panels as wide as will do."""
    times = np.linspace(max(first - (last - first) / 64, start), last, _ENOUGH_TIMES)
    history = _history(law, Function.of(rate), times, start)
    return partial(_at_many, partial(_slope, law, history, start=start, least=1e-11), history)


def _answer(
    output: Callable[..., FloatArray], law: Law, rate: Signal, t: FloatArray, start: float
) -> FloatArray:
    out = np.empty(t.size)
    for group in _groups(law, t):
        times = t[group]
        history = _history(law, Function.of(rate), times, start)
        out[group] = _at_many(partial(output, law, history, start=start), history, times)
    return out


def _at_many(
    exact: Callable[[FloatArray], FloatArray], history: _History, t: FloatArray
) -> FloatArray:
    """The output is usually smooth, and then far fewer times than these pin it down."""
    if t.size >= _MANY_TIMES and (first := t.min()) < (last := t.max()):
        # The output has no feature narrower than those of the input.
        width = WIDTHS_PER_PIECE * find_features(history.rest, 1e-12).narrowest
        if (pieces := max(math.ceil((last - first) / width), 8)) > t.size // 32:
            return exact(t)
        edges = np.linspace(first, last, pieces + 1)
        curve = resolve(exact, edges, rtol=1e-13, floor=1e-15, max_panels=t.size // 64)
        if not curve.error and np.diff(curve.edges).min() > 1e-9 * (last - first):
            return curve(np.minimum(t, np.nextafter(last, -math.inf)))
    return exact(t)


def _departure_rate(law: Law, history: _History, t: FloatArray, start: float) -> FloatArray:
    """λ − dm/dt."""
    return history.level + history.rest(t) - _slope(law, history, t, start, 1e-13)


def _slope(law: Law, history: _History, t: FloatArray, start: float, least: float) -> FloatArray:
    """The response to the rate's slope, and to its jumps of more than ``least`` of its size."""
    level, rest = history.level, _blunted(history.rest, 1e-9 * law.mean)
    real = np.abs(rest.jumps) > least * np.maximum(np.r_[rest.sizes, 0], np.r_[0, rest.sizes])
    jumps = superpose(lambda x: law.survival(x) * (x >= 0), rest.edges[real], rest.jumps[real], t)
    smooth = law.survival_panels.convolve(rest.derivative(), t)
    return level * law.survival(t - start) + smooth + jumps


def _blunted(rate: Panels, width: float) -> Panels:
    """Spread a pole at the opening over ``width``, since its rise and fall would cancel."""
    count = min(int(rate.edges.searchsorted(rate.edges[0] + width)), rate.areas.size - 1)
    if rate.sizes[0] <= 10 * rate.sizes[count] or count < 2:
        return rate
    level = rate.areas[:count].sum() / (rate.edges[count] - rate.edges[0])
    flat = Panels(rate.edges[[0, count]], level * np.eye(1, rate.degree + 1))
    return Panels(rate.edges[count:], rate.coefficients[count:]).preceded_by(flat)


def _groups(law: Law, t: FloatArray) -> list[np.ndarray]:
    """The indices of the times that can share one history, each group in order."""
    order = np.argsort(t)
    stretch = (t[order] - t.min()) // (_MAX_SPAN * law.mean)
    if stretch[-1] <= 16 * t.size and np.diff(t[order]).max(initial=0) <= _MAX_SPAN * law.mean:
        return [order]
    return np.split(order, np.flatnonzero(np.diff(stretch)) + 1)


def _occupancy(law: Law, history: _History, t: FloatArray, start: float) -> FloatArray:
    rest = law.survival_panels.convolve(history.rest, t)
    return history.level * law.limited_mean(t - start) + rest


def _history(
    law: Law, rate: Function, t: FloatArray, start: float, width: float = math.inf
) -> _History:
    """Resolve the rate's past, searching all that matters for features of this ``width``."""
    first = float(t.min())
    # The window closes just after the last time, so that a jump at that time is inside it.
    age = law.mean if law.mean < math.inf else float(law.quantile(0.5))
    last = t.max() + max(1e-13 * age, 1024 * np.spacing(abs(t.max())))
    earliest = max(first - law.mean, start)
    pieces = int(np.clip(16 * (last - earliest) / age, 64, 8192))
    known, features, _ = rate.survey(earliest, last, pieces=pieces, width=width)
    width = min(width, _if_narrow(features, law))
    if t.size >= _ENOUGH_TIMES:
        known = coarsened(known, rate.tol / 1000)
    size = abs(law.survival_panels.convolve(known, t[[t.argmin(), t.argmax()]])).max()

    deepest = law.truncation_point(_FAINTEST)
    while earliest > start and age < deepest:
        age = min(2 * age, deepest)
        if (oldest := max(first - age, start)) >= earliest:
            continue
        matters = law.tail_mean(first - earliest) > _WORTH_SEARCHING * law.mean
        older, features, _ = rate.survey(
            oldest, earliest, width=width if matters else math.inf, thorough=bool(matters)
        )
        if matters and (narrower := _if_narrow(features, law)) < width / 2:
            return _history(law, rate, t, start, narrower)
        known, earliest = known.preceded_by(older), older.edges[0]
        contribution = abs(law.survival_panels.convolve(older, np.array([first]))[0])
        size = max(size, contribution)
        # A rate that has been quiet for a while may have been busy before, so assume its peak.
        remaining = float(law.tail_mean(age))
        beyond = remaining * known.sizes.max()
        if max(beyond, contribution) <= rate.tol / 100 * size and (size or not remaining):
            break
        if age == deepest and earliest > start and older.sizes[0] > 1.01 * older.sizes[1]:
            _check_growth(law, rate, 100 * beyond / (size or math.inf))
        last_try = older.areas.size > _MAX_PANELS or age > 1e60 * law.mean
        if earliest > start and (last_try or older.areas.size > _MANY_PANELS):
            allowed = max(rate.tol, law.numerical_error) * size
            history, error = _fade(law, known, first, age, start, allowed)
            if error and last_try:
                warn_inaccurate(
                    f"the remote past of {rate!r} still matters to {law}: occupancy may be off by "
                    f"{error:.2g}; give start=, or use a periodic signal"
                )
            if last_try or not error:
                return history
    return _History(0.0, known)


def _if_narrow(features: Features, law: Law) -> float:
    """The width to search for in the rest of the past. Wider features show without a search."""
    return features.narrowest if features.narrowest < law.mean / 100 else math.inf


def _check_growth(law: Law, rate: Function, error: float) -> None:
    """Report a rate that grows into the past about as fast as the survival function falls."""
    problem = f"{rate!r} grows so fast into the past that, with {law}, occupancy"
    if error > 0.1:
        raise ValueError(f"{problem} is infinite, or too nearly so to compute; give start=")
    if error > rate.tol:
        warn_inaccurate(f"{problem} may be off by {error:.1g} of its size; give start=")


def _fade(
    law: Law, known: Panels, first: float, age: float, start: float, allowed: float
) -> tuple[_History, float]:
    """Fade the past out by ``age``, and return the error too if half that age would not do."""
    long, short = (_faded(known, first - a, first - a / 2) for a in (age, age / 2))
    best, other = (
        _occupancy(law, history, np.array([first]), start)[0] for history in (long, short)
    )
    return (short, 0.0) if abs(best - other) <= allowed else (long, abs(best - other))


def _faded(known: Panels, low: float, high: float) -> _History:
    """Replace the rate by its average before ``low``, blending smoothly up to ``high``."""

    def score(u: FloatArray) -> FloatArray:
        return _SHARPNESS * ((u - low) / (high - low) - 0.5)

    def rest(u: FloatArray) -> FloatArray:
        return (known(u) - level) * scipy.special.erfc(-score(u)) / 2

    cuts = np.linspace(low, high, 17)
    total = known.integrate(lambda u: np.exp(-(score(u) ** 2)), cuts)[-1]
    level = float(total) / ((high - low) * math.sqrt(math.pi) / _SHARPNESS)
    edges = np.union1d(cuts, known.edges[known.edges > low])
    return _History(level, resolve(rest, edges, max_panels=0))
