"""The response to any input, as a superposition of step responses (Duhamel's integral)."""

from collections.abc import Callable
from functools import cached_property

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
from spectra.signals import Function, Signal, SignalLike, as_signal
from spectra.signals.algebra import default_start, records

_MAX_DIRECT = 50_000
"""The most pairs of a jump and a time for which the step response is inverted at each."""

_MAX_EDGES = 200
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
        step = _StepResponse(diagram, float(np.ptp(times)), tol)
        return step.checked(_from_samples(step.panels, times, values))
    signal = as_signal(u, "u")  # type: ignore[arg-type]
    signal.require_one_series("a forced response")
    if start is None:
        opening = _default_start(signal, float(times.min()), dated=zone is not None)
    else:
        opening = as_instant("start", start, zone)
    step = _StepResponse(diagram, max(float(times.max()) - opening, 0), tol)
    return step.checked(_from_signal(step, signal, opening, times.ravel())).reshape(times.shape)[()]


def _default_start(signal: Signal, first: float, *, dated: bool) -> float:
    """No part of a record is left out, and the start never depends on the dates asked for."""
    begins = [float(record.edges[0]) for record in records(signal) if record.edges[0] > -np.inf]
    if dated and not begins:
        raise ValueError("start is needed with dates: give the time at which the input begins")
    return min([default_start(signal, first, dated=dated), *begins])


class _StepResponse:
    """The step response from time 0 to just after ``span``."""

    def __init__(self, diagram: Diagram, span: float, tol: float) -> None:
        self._fastest, self._tol = diagram.corners[-1], tol
        self._end = 1.001 * span or 1 / self._fastest
        self.exact = TimeResponse(diagram, 1, self._end, tol / 4)

    @cached_property
    def panels(self) -> Panels:
        """The response as piecewise polynomials, which are quick to evaluate and to integrate."""
        exact, end = self.exact, self._end
        # Transients begin at the dead time, and may be as brief as the fastest corner.
        scales = end / 4 ** np.arange(1, np.log2(max(end * self._fastest, 1)) / 2 + 1)
        marks = exact.dead_time + np.r_[0, exact.singularities[:_MAX_EDGES], scales]
        edges = np.unique(np.r_[0, np.minimum(marks, end), end])
        panels = resolve(exact, edges, rtol=0, floor=self._tol / 4)
        exact.error = max(exact.error, panels.error / (np.abs(panels.areas).sum() or 1))
        return panels

    def checked(self, output: FloatArray) -> FloatArray:
        """Return an output built from this response, with a warning if that fell short."""
        self.exact.warn_if_inaccurate(self._tol)
        return output


def _from_samples(step: Panels, times: FloatArray, values: FloatArray) -> FloatArray:
    """Return the response at increasing ``times`` to straight lines between ``values``."""
    t = times - times[0]
    bends = np.diff(np.diff(values) / np.diff(t), prepend=0)
    ramps = _on_grid(step.head, t[:-1], bends, t)
    return values[0] * step(t) + (
        superpose(step.head, t[:-1], bends, t) if ramps is None else ramps
    )


def _from_signal(step: _StepResponse, signal: Signal, start: float, t: FloatArray) -> FloatArray:
    """Return the response to a signal that is switched on at ``start``."""
    total, stop = np.zeros(t.shape), float(t.max())
    # A jump that is due at one of the times, but for rounding, has happened by then.
    slack = 4 * np.spacing(max(abs(start), abs(stop)))
    for weight, part in signal.parts:
        if part.stepwise or stop <= start:
            breaks = part.breaks(start, stop)
            times = np.union1d(start, breaks[breaks > start])
            levels = part(np.r_[(times[:-1] + times[1:]) / 2, times[-1] + slack])
            jumps = np.diff(levels, prepend=0)
        else:
            panels = Function.of(part).resolve(start, stop)
            times, jumps = panels.edges[:-1], panels.jumps[:-1]
            total += weight * step.panels.convolve(panels.derivative(), t)
        times = times - start - slack
        steps = _on_grid(step.exact, times, jumps, t - start, slack)
        if steps is None:
            few = times.size * t.size <= _MAX_DIRECT
            steps = superpose(step.exact if few else step.panels, times, jumps, t - start)
        total += weight * steps
    return total


def _on_grid(
    response: Callable[[FloatArray], FloatArray],
    times: FloatArray,
    weights: FloatArray,
    t: FloatArray,
    slack: float = 0.0,
) -> FloatArray | None:
    """Σ weights[i] response(t − times[i]) as a convolution, or None if that would not pay.

    It needs ``times`` on an even grid, but for the first, and ``t`` at one offset from that grid.
    """
    if min(times.size, t.size) < 32:
        return None
    gaps = np.r_[np.diff(times[1:]), np.diff(np.unique(t))]
    dt = gaps[gaps > 1e-6 * gaps.max()].min()
    dt = np.ptp(times[1:]) / round(np.ptp(times[1:]) / dt)
    source = np.rint((times[1:] - times[1]) / dt).astype(np.int64)
    offset = (t.max() - times[1] + slack) % dt
    target = np.rint((t - times[1] - offset) / dt).astype(np.int64)
    strays = np.r_[times[1:] - times[1] - dt * source, t - times[1] - offset - dt * target]
    count = int(max(target.max(), 0)) + 1
    if np.abs(strays).max() > 1e-9 * dt + 4 * slack or count > times.size * t.size / 32:
        return None
    taps = response(offset + dt * np.arange(count))
    sums = scipy.signal.convolve(np.bincount(source, weights[1:])[:count], taps)
    return weights[0] * response(t - times[0]) + np.where(target >= 0, sums[target.clip(0)], 0)
