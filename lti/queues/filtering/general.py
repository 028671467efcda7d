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

_MAX_SPAN = 4096
"""Times further apart than this many mean stays are answered separately."""


class _History(NamedTuple):
    """The rate as ``level`` from the opening on, plus ``rest``."""

    level: float
    rest: Panels


def occupancy(law: Law, rate: Signal, t: FloatArray, start: float) -> FloatArray:
    if rate.period and math.isinf(start):  # only the stay modulo the period sees the rate's shape
        Function.of(rate)._require_periodic(rate.period)
        remainder = folded(law, rate.period)
        whole_cycles = np.full(t.size, rate.average * (law.mean - remainder.mean))
        if not remainder.mean:
            return whole_cycles
        return whole_cycles + _answer(_occupancy, remainder, rate, t % rate.period, start)
    return _answer(_occupancy, law, rate, t, start)


def departure_rate(law: Law, rate: Signal, t: FloatArray, start: float) -> FloatArray:
    return _answer(_departure_rate, law, rate, t, start)


def _answer(
    output: Callable[..., FloatArray], law: Law, rate: Signal, t: FloatArray, start: float
) -> FloatArray:
    out = np.empty(t.size)
    for group in _groups(law, t):
        times = t[group]
        exact = partial(output, law, _history(law, rate, times, start), start=start)
        if times.size >= _MANY_TIMES and times[0] < times[-1]:
            # The output is usually smooth, and then far fewer times than these pin it down.
            edges = np.linspace(times[0], times[-1], 9)
            curve = resolve(exact, edges, rtol=1e-13, floor=1e-15, max_panels=times.size // 64)
            if not curve.error and np.diff(curve.edges).min() > 1e-9 * (edges[-1] - edges[0]):
                out[group] = curve(np.minimum(times, np.nextafter(times[-1], -math.inf)))
                continue
        out[group] = exact(times)
    return out


def _departure_rate(law: Law, history: _History, t: FloatArray, start: float) -> FloatArray:
    """λ − dm/dt, where dm/dt is the response to the rate's slope and jumps."""
    level, rest = history
    real = np.abs(rest.jumps) > 1e-13 * np.abs(rest.coefficients).max()
    slope = law._curve.convolve(rest.derivative(), t)
    slope += superpose(lambda x: law.survival(x) * (x >= 0), rest.edges[real], rest.jumps[real], t)
    return level * law.cdf(t - start) + rest(t) - slope


def _groups(law: Law, t: FloatArray) -> list[np.ndarray]:
    """The indices of the times that can share one history, each group in order."""
    order = np.argsort(t)
    stretch = (t[order] - t.min()) // (_MAX_SPAN * law.mean)
    if stretch[-1] <= 16 * t.size and np.diff(t[order]).max(initial=0) <= _MAX_SPAN * law.mean:
        return [order]
    return np.split(order, np.flatnonzero(np.diff(stretch)) + 1)


def _occupancy(law: Law, history: _History, t: FloatArray, start: float) -> FloatArray:
    return history.level * law.limited_mean(t - start) + law._curve.convolve(history.rest, t)


def _history(law: Law, signal: Signal, t: FloatArray, start: float) -> _History:
    rate, first = Function.of(signal), float(t.min())
    # The window closes just after the last time, so that a jump at that time is inside it.
    last = t.max() + max(1e-13 * law.mean, 1024 * np.spacing(abs(t.max())))
    age = law.mean
    earliest = max(first - age, start)
    pieces = int(np.clip(16 * (last - earliest) / law.mean, 64, 8192))
    known = rate.resolve(earliest, last, pieces=pieces)
    if t.size >= _ENOUGH_TIMES:
        known = coarsened(known, rate.tol / 1000)
    size = abs(law._curve.convolve(known, t[[t.argmin(), t.argmax()]])).max()

    while earliest > start and age < law._upper:
        age *= 2
        older = rate.resolve(max(first - age, start), earliest)
        known, earliest = known.preceded_by(older), older.edges[0]
        contribution = abs(law._curve.convolve(older, np.array([first]))[0])
        size = max(size, contribution)
        # A rate that has been quiet for a while may have been busy before, so assume its peak.
        beyond = float(law.tail_mean(age)) * known.sizes.max()
        if max(beyond, contribution) <= rate.tol / 100 * size and (size or not law.survival(age)):
            break
        last_try = older.areas.size > _MAX_PANELS or age > 1e60 * law.mean
        if earliest > start and (last_try or older.areas.size > _MANY_PANELS):
            history, error = _fade(law, known, first, age, start, rate.tol * size)
            if error and last_try:
                warn_inaccurate(
                    f"the remote past of {rate!r} still matters to {law}: occupancy may be off by "
                    f"{error:.2g}; give start=, or use a periodic signal"
                )
            if last_try or not error:
                return history
    return _History(0.0, known)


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
