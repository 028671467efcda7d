"""A state-space model of a diagram, within a tolerance at every frequency."""

import math

import numpy as np

from lti.systems.diagram import Approximant, Block, Diagram
from lti.systems.matrices import Matrices
from lti.systems.pade import MAX_STATES
from lti.systems.stability import survey
from lti.systems.sweep import Enclosure, Sweep, is_rough, whole_axis
from lti.systems.transfer import Fraction, fraction
from spectra.core.threads import serial_blas
from spectra.core.types import ComplexArray, FloatArray

_MARGIN = 1.05
"""Allows for a peak of the error that falls between two of the frequencies checked."""

_POINTS = 4000
"""The lowest frequencies, which are all checked."""

_MAX_TURN = 2 * MAX_STATES
"""The most radians of delay that the highest Padé order can follow."""


@serial_blas
@np.errstate(all="ignore")
def approximate(diagram: Diagram, tol: float, max_omega: float) -> Matrices:
    """Improve the block whose stand-in does most harm, until the whole is within ``tol``."""
    candidates = {b: b.approximants(tol) for b in diagram.blocks if b.matrices is None}
    if not candidates:
        return _assembled(diagram, {})
    edges = whole_axis(diagram, max_omega)
    edges = np.r_[edges[edges < max_omega], max_omega] if max_omega < edges[-1] else edges
    scale = _reference_gain(diagram, edges)
    s = _check_points(diagram, edges, tol * scale)
    exact = {block: Fraction.of(block, s) for block in diagram.blocks}
    wanted = diagram.fold(exact.__getitem__).value
    chosen, values = dict[Block, Approximant](), dict[Block, Fraction]()

    def errors(replaced: dict[Block, Fraction]) -> FloatArray:
        got = diagram.fold((exact | replaced).__getitem__).value
        return _MARGIN * np.abs(got - wanted) / np.maximum(np.abs(wanted), scale)

    def improve(block: Block) -> bool:
        if better := next(candidates[block], None):
            chosen[block], values[block] = better, Fraction(s, better.transfer(s), np.ones_like(s))
        return better is not None

    stable = survey(diagram) is not None
    improvable = [block for block in candidates if improve(block)]
    while True:
        if (error := errors(values)).max() <= tol:
            model = _assembled(diagram, chosen)
            if not stable or (np.linalg.eigvals(model.A).real < 0).all():
                return model
        harm = {block: errors({block: values[block]}).max() for block in values}
        if not improvable or any(harm[b] > tol for b in values if b not in improvable):
            raise ValueError(_refusal(tol, error, s.imag))
        if not improve(worst := max(improvable, key=harm.__getitem__)):
            improvable.remove(worst)


def rounded_up(value: float) -> str:
    """Write a number that is at least ``value``, to two figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.ceil(value / unit * (1 + 1e-9)) * unit:.2g}"


def _assembled(diagram: Diagram, chosen: dict[Block, Approximant]) -> Matrices:
    return diagram.fold(lambda block: block.matrices or chosen[block].matrices())


def _reference_gain(diagram: Diagram, edges: FloatArray) -> float:
    """The peak gain or, if a pole on the axis makes that infinite, 1, as befits an open loop.

    The gain at the slowest corner stands in for 1 where it is less.
    """
    gains = np.abs(fraction(diagram, 1j * edges).value)
    peak = float(gains[edges <= 30 * diagram.corners[-1]].max())
    corner = abs(fraction(diagram, (1 + 1j) * diagram.corners[:1]).undelayed.item())
    unbounded = gains[0] > 2 * gains[1] or (peak > 1e3 * corner and survey(diagram) is None)
    return min(peak, corner, 1.0) if unbounded else peak


def _check_points(diagram: Diagram, edges: FloatArray, error: float) -> ComplexArray:
    """Points that follow every peak and ripple larger than ``error``."""
    longest = max(block.dead_time + block.memory for block in diagram.blocks)
    sweep, found = Sweep(diagram, edges), []
    for band in map(Enclosure.delayed, sweep):
        low, high = band.s[[0, 2]].imag
        rippling = ~(band.radius.max(axis=0) < error / 4) & (low * longest < 2 * _MAX_TURN)
        coarse = (high > 1.2 * low) | (is_rough(band.center, 0.1) & (high > 1.001 * low))
        visible = np.abs(band.center).max(axis=0) > error
        found.append(band.s[:, sweep.refine(rippling | (coarse & visible))].ravel())
    points = np.unique(np.concatenate(found))
    # Far out, a ripple's height changes slowly, so a sample of its cycles finds it.
    thinned = np.geomspace(1, points.size, min(points.size, _POINTS) * 4).round().astype(int) - 1
    return points[np.union1d(np.arange(min(points.size, _POINTS)), thinned)]


def _refusal(tol: float, errors: FloatArray, omega: FloatArray) -> str:
    remedies = []
    if tol < errors.max() < 0.5:
        remedies.append(f"tol={rounded_up(1.5 * errors.max())}")
    if errors[0] <= tol < errors.max():
        remedies.append(
            f"max_omega={float(rounded_up(omega[np.argmax(errors > tol)] / 2)):g} or less"
        )
    advice = f"give {' or '.join(remedies)}" if remedies else "use frequency_response()"
    return f"no stable model of moderate order meets tol={tol:g} at every frequency; {advice}"
