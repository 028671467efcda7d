"""The unwrapped phase of a diagram, and the frequencies that show its response."""

import math

import numpy as np

from lti.systems.diagram import Diagram
from lti.systems.sweep import Sweep, is_rough, per_decade, phase_steps, power_law, whole_axis
from lti.systems.transfer import fraction
from spectra.core.types import FloatArray


@np.errstate(all="ignore")
def unwrapped_phase(diagram: Diagram, omega: FloatArray) -> FloatArray:
    """Return the phase at positive frequencies, followed continuously up from zero.

    It starts at −90° for each integrator, and 180° lower for a negative gain. A pole or a zero on
    the axis is passed as if it were slightly damped.
    """
    exact = fraction(diagram, 1j * omega)
    if not omega.size or not exact.numerator.any():
        return np.zeros(omega.shape)
    edges = whole_axis(diagram, omega.min() * 1e12)
    edges = np.union1d(edges[edges < omega.max()], omega)
    sweep, tops, steps = Sweep(diagram, edges, direction=1j + 1e-9), [], list[FloatArray]()
    for band in sweep:
        if not steps:
            start = power_law(band.value[:, 0], band.s[:, 0]) * math.pi / 2
            start -= math.pi * ((band.value[0, 0] * np.exp(-1j * start)).real < 0)
        final = sweep.refine(band.rough | band.may_vanish | is_rough(band.center, 1.0))
        tops.append(band.s[2, final].imag)
        steps.append(phase_steps(band.center, np.angle(band.value / band.center))[final])
    if sweep.exhausted:
        raise ValueError(
            f"the phase turns too often to be followed up to omega={omega.max():g}; use lower "
            "frequencies, or take the angle of the system's value"
        )
    order = np.argsort(reached := np.concatenate(tops))
    followed = start + np.concatenate(steps)[order].cumsum()[reached[order].searchsorted(omega)]
    angle = np.angle(exact.undelayed)
    turns = np.round((followed - angle) / (2 * np.pi))
    return angle + 2 * np.pi * turns - omega * exact.dead_time


@np.errstate(all="ignore")
def lag(diagram: Diagram, omega: FloatArray) -> FloatArray:
    """Return −phase / ω, and its limit where ω = 0."""
    lags = np.empty(omega.shape)
    lags[omega > 0] = -unwrapped_phase(diagram, omega[omega > 0]) / omega[omega > 0]
    if not omega.all():
        slow = diagram.corners[0] * np.array([1e-8, 1e-11])
        near, nearer = -unwrapped_phase(diagram, slow) / slow
        settled = abs(nearer - near) <= 1e-3 * abs(near) + 1e-9 / diagram.corners[0]
        lags[omega == 0] = nearer if settled else math.copysign(math.inf, nearer)
    return lags


@np.errstate(all="ignore")
def default_frequencies(diagram: Diagram) -> FloatArray:
    """Return a grid that shows the corners, the crossover of each loop and every resonance."""
    edges = whole_axis(diagram)
    band = next(iter(Sweep(diagram, edges)))
    gain = np.abs(band.value[1])
    slopes = np.diff(np.log(gain)) / np.diff(np.log(band.s[1].imag))
    # A closed loop bends where no block does, and an open one matters most where its gain is 1.
    bends = (np.abs(np.diff(slopes)) > 0.2) & (edges[1:-2] < diagram.corners[0])
    reach = np.abs(band.center[1]) + band.radius[1]
    crossing = (reach[:-2] > 1.001) & (reach[1:-1] < 1) & (reach[2:] < 0.9)
    features = np.r_[diagram.corners, edges[1:-2][bends | crossing]]
    low, high = features.min() / 30, features.max() * 30
    if memory := max(block.dead_time + block.memory for block in diagram.blocks):
        high = min(high, max(3 * features.max(), 100 / memory))
    sweep, points = Sweep(diagram, per_decade(low, high, 50) * (1 + math.pi / 1e4)), []
    for band in sweep:
        omega = band.s.imag
        points.append(omega.ravel())
        sweep.refine(is_rough(band.delayed().value, 0.1) & (omega[2] > 1.002 * omega[0]))
    return np.unique(np.concatenate(points))
