"""The variance of the occupancy averaged over a window of time.

Each arrival adds the time that it spends in the window to the window's total. By Campbell's
theorem, the total's variance is the arrival rate integrated against that time's mean square. For
arrivals before the window and for those within it, this is the response of another queue.
"""

import math

import numpy as np

from lti.laws import Law
from lti.laws.derived import Derived
from lti.laws.discrete import Discrete
from lti.queues import rates
from lti.queues.infinite_server import filtering
from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import resolve
from spectra.signals import Signal

_MANY_STAYS = 500


def average_variance(law: Law, rate: Signal, start: FloatArray, stop: FloatArray) -> FloatArray:
    """Return the variance of the average from each ``start`` to the ``stop`` of the same shape."""
    out, lengths = np.empty(rate.series_shape + start.shape), stop - start
    for length in np.unique(lengths).tolist():
        same = lengths == length
        first, last = start[same], stop[same]
        square, cut_off = _cut_off_by_the_end(law, length)
        total = rate.integral(first, last)
        for k, (low, high) in enumerate(zip(first, last, strict=True)):
            total[..., k] -= filtering.occupancy(cut_off, rate, high, low)
        total += filtering.occupancy(_left_at_the_start(law, length, square), rate, first)
        out[..., same] = square * total / length**2
    return out


def _cut_off_by_the_end(law: Law, length: float) -> tuple[float, Law]:
    """K(length), and the law with survival 1 − K(x) / K(length), where K(x) = E[min(S, x)²]."""
    edges = law.survival_panels.edges
    edges = np.unique(np.minimum(edges, length))
    slope = resolve(lambda x: 2 * x * law.survival(x), edges, max_panels=0)
    square = float(slope.areas.sum())
    return square, Derived(lambda x: slope.tail(x) / square, law, breaks=edges, upper=edges[-1])


def _left_at_the_start(law: Law, length: float, square: float) -> Law:
    """The law with survival E[min(max(S − x, 0), length)²] / ``square``."""
    curve, breaks = law.survival_panels, law.survival_breaks
    width = min(length, curve.edges[-1])
    ramp = Panels(np.array([-width, 0]), np.array([[width, -width]]))

    def by_convolution(x: FloatArray) -> FloatArray:
        remote = x > 1e9 * max(length, law.mean)  # where a power law outlasts its panels
        return np.where(remote, length**2 * law.survival(x), curve.convolve(ramp, x)) / square

    def by_differences(x: FloatArray) -> FloatArray:
        """Quicker where the window holds many measured stays, but cancels if it is short."""
        within = law.stationary_excess().survival_integrals(np.stack([x, x + length], axis=-1))
        return 2 * (law.mean * within[..., 0] - length * law.tail_mean(x + length)) / square

    many = isinstance(law, Discrete) and breaks.size > _MANY_STAYS and length > law.mean / 1000
    return Derived(
        by_differences if many else by_convolution,
        law,
        breaks=np.union1d(breaks, breaks - length),
        upper=law.support_end,
    )


def warn_if_the_window_matters(law: Law, rate: Signal, length: float, margin: float) -> None:
    """Warn if a window's mean depends on where it starts by much of an interval's ``margin``."""
    if period := rate.period:
        rate, starts = rate.fixed_clock(), np.linspace(0, period, 33)
        allowed = margin / 3
    elif (corners := rates.corners(rate)).size:
        starts = np.linspace(corners.min(), max(corners.max() - length, corners.min()), 33)
        allowed = 2 * margin / 3  # measured counts vary by up to half the margin anyway
    else:
        return
    edges = np.union1d(starts, starts + length)
    running = np.r_[0, filtering.area(law, rate, edges, -math.inf).cumsum()]
    means = np.diff(np.interp([starts, starts + length], edges, running), axis=0) / length
    if np.sqrt(np.mean((means - rate.average * law.mean) ** 2)) > allowed:
        checks.warn_inaccurate(
            f"the mean over a window of duration={length:g} runs from {means.min():.4g} to "
            f"{means.max():.4g} with its place, which this interval leaves out; give start="
        )
