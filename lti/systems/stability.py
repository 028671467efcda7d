"""The Nyquist criterion, applied to a diagram's characteristic function.

That function is the product of each block's denominator and each loop's return difference. Its
zeros are all the poles of the diagram, hidden ones included. It has no poles of its own in the
right half-plane, so integrators and unstable plants need no detour and no count.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from lti.systems.diagram import Block, Diagram
from lti.systems.sweep import Sweep, is_rough, phase_steps, power_law, whole_axis
from lti.systems.transfer import fraction
from spectra.core import checks
from spectra.core.types import FloatArray


class Resonances(NamedTuple):
    """The ``omega`` and ``decay`` rate of lightly damped poles, and their ``residue``'s size."""

    omega: FloatArray
    decay: FloatArray
    residue: FloatArray


@np.errstate(all="ignore")
def survey(diagram: Diagram, abscissa: float = 0.0) -> Resonances | None:
    """Return the resonances if every pole lies left of Re(s) = ``abscissa``, and else None."""
    sweep = Sweep(diagram, whole_axis(diagram, abscissa or math.inf), offset=abscissa)
    turned, found = 0.0, list[FloatArray]()
    for band in sweep:
        s, characteristic = band.s, band.characteristic
        if not found:
            ends = np.abs(characteristic[:, [0, -1]])
            # A loop whose gain never falls below one has poles on or beyond any such line.
            if not (ends > 0).all() or band.rough[-1] or power_law(ends[:, 0], s[:, 0]):
                return None
            if (degree := power_law(ends[:, 1], s[:, -1])) < 0:  # a gain that tends to −1
                return None
            turned = -band.wobble[2, -1] - degree * math.pi / 2
        rough = is_rough(characteristic)
        final = sweep.refine(band.rough | rough)
        if sweep.exhausted:
            checks.warn_inaccurate(
                "a loop's gain stays above one over too many turns of its phase to count them, "
                "so it is taken to be unstable"
            )
        if sweep.exhausted or (final & rough).any():
            return None
        turned += phase_steps(characteristic, band.wobble)[final].sum()

        omega = s[1].imag
        decay = (s[2].imag - s[0].imag) / np.abs(np.angle(characteristic[2] / characteristic[0]))
        rows = np.array([omega, decay, np.abs(band.value[1]) * decay])
        found.append(rows[:, final & (omega > 3 * decay)])
    return None if round(turned / math.pi) else Resonances(*np.hstack(found))


@np.errstate(all="ignore")
def is_stable(diagram: Diagram) -> bool:
    """Say whether every pole lies in the open left half-plane, and would for nearby delays."""
    if survey(diagram) is not None:
        return True
    if _only_hides_an_integrator(diagram):
        warnings.warn(
            "the system is unstable only through a hidden pole at s = 0, which a zero cancels or "
            "which parallel paths each have; factor a shared integrator out of a sum, and write "
            "(1 − Delay(T)) / s as InfiniteServer(Deterministic(T))",
            stacklevel=4,
        )
    elif _needs_its_exact_delays(diagram):
        checks.warn_inaccurate(
            "the loop may be stable with exactly these delays, but its gain does not fall below "
            "one at high frequency, so the slightest change in them makes it unstable; it is "
            "reported as unstable"
        )
    return False


def _only_hides_an_integrator(diagram: Diagram) -> bool:
    slow = diagram.corners[0] * np.array([1e-7, 1e-10])
    parts = fraction(diagram, 1j * slow)
    gain, characteristic = np.abs(parts.value), np.abs(parts.denominator)
    hidden = characteristic[1] < characteristic[0] / 100 and gain[1] < 2 * gain[0]
    return bool(hidden) and survey(diagram, slow[0]) is not None


def _needs_its_exact_delays(diagram: Diagram) -> bool:
    """Whether a loop with several delays has too much final gain, yet no unstable pole shows."""
    spans = [b.dead_time + b.memory for b in diagram.steps if isinstance(b, Block)]
    if np.count_nonzero(spans) < 2:
        return False
    if not next(iter(Sweep(diagram, whole_axis(diagram)[-2:]))).rough.all():
        return False
    s = 1j * np.arange(1, 8000) / (4 * sum(spans))
    return bool(np.ptp(np.unwrap(np.angle(fraction(diagram, s).denominator))[400:]) < 2 * math.pi)


def growth_rate(diagram: Diagram, resolution: float) -> tuple[float, Resonances]:
    """Return a positive rate just above the real part of every pole, and the resonances there.

    It is within ``resolution`` of the least such rate, and infinite if it exceeds 700 of those.
    """
    low, high = 0.0, resolution
    while (resonances := survey(diagram, high)) is None:
        if high > 700 * resolution:
            return math.inf, Resonances(*np.zeros((3, 0)))
        low, high = high, 2 * high
    while high - low > 1.01 * resolution:
        middle = (low + high) / 2
        if (nearer := survey(diagram, middle)) is None:
            low = middle
        else:
            high, resonances = middle, nearer
    return high, resonances
