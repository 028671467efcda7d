"""The response to any input, as a superposition of step responses (Duhamel's integral)."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.systems.diagram import Diagram
from lti.systems.inversion import TimeResponse
from spectra.core import checks
from spectra.core.types import FloatArray, Instant, Times
from spectra.core.units import as_instant, as_times, timezone_of
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import resolve
from spectra.numerics.superpose import superpose
from spectra.signals import Function, Signal, SignalLike, Trace, as_signal

_MAX_EDGES = 2000
"""The most jumps and kinks to start panels at. Bisection finds any others that matter."""


def forced_response(
    diagram: Diagram, t: Times, u: SignalLike | ArrayLike, start: Instant | None, tol: float
) -> FloatArray:
    """Return the output from rest. `System.forced_response` describes the arguments."""
    zone = timezone_of(u, start, t)
    if not (times := as_times("t", t, zone)).size:
        return times
    if not callable(u) and np.ndim(u):
        values = checks.finite_array("u", u)
        if start is not None or values.shape != checks.increasing("t", times).shape:
            raise ValueError(
                f"u has shape {values.shape} and t {times.shape}; samples need one value for each "
                "time, and start at the first"
            )
        return _from_samples(_step_panels(diagram, float(np.ptp(times)), tol), times, values)
    signal = as_signal(u, "u")  # type: ignore[arg-type]
    signal.require_one_series("a forced response")
    starts = [part.start for _, part in signal.parts if isinstance(part, Trace)]
    opening = min(starts, default=float(times.min()) if zone else 0.0)
    opening = opening if start is None else as_instant("start", start, zone)
    step = _step_panels(diagram, max(float(times.max()) - opening, 0), tol)
    return _from_signal(step, signal, opening, times.ravel()).reshape(times.shape)[()]


def _step_panels(diagram: Diagram, span: float, tol: float) -> Panels:
    """Return the step response as piecewise polynomials, from time 0 to just after ``span``."""
    end = 1.001 * span or 1 / diagram.corners[-1]
    step = TimeResponse(diagram, 1, end, max(tol / 30, 1e-11))
    # Transients begin at the dead time, and may be as brief as the fastest corner.
    octaves = np.log2(max(end * diagram.corners[-1], 1))
    marks = np.r_[step.singularities[:_MAX_EDGES], end / 4 ** np.arange(1, octaves / 2 + 1), 0]
    edges = np.unique(np.r_[0, np.minimum(step.dead_time + marks, end), end])
    panels = resolve(step, edges, rtol=0, floor=tol / 5)
    step.error = max(step.error, panels.error / (np.abs(panels.areas).sum() or 1))
    step.warn_if_inaccurate(tol)
    return panels


def _from_samples(step: Panels, times: FloatArray, values: FloatArray) -> FloatArray:
    """Return the response at increasing ``times`` to straight lines between ``values``."""
    t = times - times[0]
    bends = np.diff(np.diff(values) / np.diff(t), prepend=0)
    return values[0] * step(t) + _superposed(step.head, t[:-1], bends, t)


def _from_signal(step: Panels, signal: Signal, start: float, t: FloatArray) -> FloatArray:
    """Return the response to a signal that is switched on at ``start``."""
    total, stop = np.zeros(t.shape), float(t.max())
    # A jump that is due at one of the times, but for rounding, has happened by then.
    slack = 4 * np.spacing(max(abs(start), abs(stop)))

    def right_continuous(elapsed: FloatArray) -> FloatArray:
        return step(elapsed + slack)

    for weight, part in signal.parts:
        if part.stepwise or stop <= start:
            breaks = part.breaks(start, stop)
            times = np.union1d(start, breaks[breaks > start])
            levels = part(np.r_[(times[:-1] + times[1:]) / 2, times[-1] + slack])
            jumps = np.diff(levels, prepend=0)
        else:
            panels = Function.of(part).resolve(start, stop)
            times, jumps = panels.edges[:-1], panels.jumps[:-1]
            total += weight * step.convolve(panels.derivative(), t)
        total += weight * _superposed(right_continuous, times - start, jumps, t - start)
    return total


def _superposed(
    response: Callable[[FloatArray], FloatArray],
    times: FloatArray,
    weights: FloatArray,
    t: FloatArray,
) -> FloatArray:
    """Σ weights[i] response(t − times[i]), which is a convolution if all lie on one grid."""
    if times.size > 32 and t.size > 32:
        marks = np.unique(np.r_[times[1:], t[t > times[1]]])
        gaps = np.diff(marks)
        count = round(np.ptp(marks) / gaps[gaps > 1e-6 * gaps.max()].min())
        dt = np.ptp(marks) / count
        position = (marks - marks[0]) / dt
        if count < times.size * t.size / 32 and np.abs(position - position.round()).max() < 1e-8:
            source, target = (np.rint((x - marks[0]) / dt).astype(int) for x in (times[1:], t))
            taps = response(dt * np.arange(count + 1.0))
            sums = scipy.signal.convolve(np.bincount(source, weights[1:], count + 1), taps)
            later = np.where(t >= times[1] - 1e-8 * dt, sums[np.maximum(target, 0)], 0)
            return weights[0] * response(t - times[0]) + later
    return superpose(response, times, weights, t)
