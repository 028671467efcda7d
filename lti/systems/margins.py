"""Gain, phase and delay margins, from a search of the whole frequency axis."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lti.systems.blocks import RationalBlock
from lti.systems.diagram import Diagram
from lti.systems.stability import is_stable
from lti.systems.sweep import Enclosure, Sweep, is_rough, whole_axis
from lti.systems.transfer import dc_gain, fraction
from spectra.core import checks
from spectra.core.types import BoolArray, ComplexArray, FloatArray

_FARTHEST = 1e10
"""A phase crossover where the gain is this many times off its usual size is a zero or a pole."""


@dataclass(frozen=True)
class Margins:
    """How far a loop is from instability under unit negative feedback.

    Where the loop crosses more than once, each margin is the one nearest to instability, as in
    python-control. Check ``stable`` first: far beyond instability, that need not be the first
    crossing. With no crossing, a margin is infinite and its frequency is NaN. A loop that keeps
    a negative or delayed gain at high frequency crosses at ω = ∞, which python-control leaves out.

    Attributes:
        gain_margin: The factor on the gain that makes the closed loop oscillate. It is under 1 if
            the gain must fall, as for an unstable plant.
        phase_margin: The extra phase lag that does so, in degrees.
        delay_margin: The least extra delay that does so. It is 0 for an unstable loop.
        phase_crossover: The frequency of the gain margin, where the phase is −180°. At that gain
            the loop oscillates with the period 2π / ``phase_crossover``.
        gain_crossover: The frequency of the phase margin, where the gain is 1.
        stable: Whether the closed loop is stable as it stands.

    Examples:
        >>> import control
        >>> (control.tf([1], [1, 0]) * lti.Delay(1)).margins()
        <Margins: gain 1.571 at ω = 1.571, phase 32.7° at ω = 1, delay 0.5708; stable>
    """

    gain_margin: float
    phase_margin: float
    delay_margin: float
    phase_crossover: float
    gain_crossover: float
    stable: bool

    def __repr__(self) -> str:
        gain, phase = (
            "" if math.isnan(omega) else f" at ω = {omega:.4g}"
            for omega in (self.phase_crossover, self.gain_crossover)
        )
        return (
            f"<Margins: gain {self.gain_margin:.4g}{gain}, phase {self.phase_margin:.4g}°{phase}, "
            f"delay {self.delay_margin:.4g}; {'stable' if self.stable else 'unstable'}>"
        )


@np.errstate(all="ignore")
def find_margins(loop: Diagram) -> Margins:
    """Return the margins of a loop transfer function."""
    search = _Search(loop)
    stable = is_stable(loop.feedback(Diagram((RationalBlock.constant(1),))))
    omega = np.sort(search.gain_crossovers)
    lead = _phase_past_half_turn(fraction(loop, 1j * omega).value)
    phase, crossover = math.inf, math.nan
    if omega.size:
        nearest = np.abs(lead).argmin()
        phase, crossover = math.degrees(lead[nearest]), float(omega[nearest])
    delay = float(np.min(lead % (2 * np.pi) / omega, initial=math.inf))
    delay = delay if stable and not search.final_gain >= 1 else 0.0
    return Margins(search.margin, phase, delay, search.phase_crossover, crossover, stable)


@np.errstate(all="ignore")
def first_crossover(loop: Diagram) -> float:
    """Return the lowest frequency at which the gain is one; infinite if there is none."""
    return float(_Search(loop).gain_crossovers.min(initial=math.inf))


class _Search:
    """Find every gain crossover, and the phase crossover whose gain is nearest to one.

    A band is halved only while it may hold one of these.
    """

    def __init__(self, loop: Diagram) -> None:
        self._loop = loop
        self.gain_crossovers = np.zeros(0)
        self.margin, self.phase_crossover, self.final_gain = math.inf, math.nan, math.nan
        self._usual = np.median(np.abs(fraction(loop, (1 + 1j) * loop.corners).undelayed))
        if -math.inf < (gain := dc_gain(loop)) < 0:
            self.margin, self.phase_crossover = -1 / gain, 0.0
        sweep = Sweep(loop, whole_axis(loop))
        for band in sweep if self._usual else ():
            self._visit(band, sweep)
        if sweep.exhausted:
            checks.warn_inaccurate(
                "the loop crosses too often to search every frequency, so smaller margins may exist"
            )

    def _visit(self, band: Enclosure, sweep: Sweep) -> None:
        delayed, omega = band.delayed(), band.s.imag
        low, high = band.gain_bounds
        if math.isnan(self.final_gain):
            self._note_infinity(delayed)

        nearest = math.exp(abs(math.log(self.margin))) / (1 + 1e-6)
        floor, ceiling = min(self._usual, 1) / _FARTHEST, max(self._usual, 1) * _FARTHEST
        least, most = max(1 / nearest, floor), min(nearest, ceiling)
        rough = band.rough | is_rough(band.center, 0.1)
        unsure = band.rough | (rough & ~(high < least / 10) & ~(low > 10 * most))
        gain_known = ~rough & ~band.radius.any(axis=0)
        phase_known = gain_known & ~delayed.radius.any(axis=0)
        early = gain_known & (omega[0] * band.dead_time < 20)
        distance = np.abs(delayed.center - np.clip(delayed.center.real, -most, -least))
        touches = (distance < delayed.radius * (1 - 1e-9)).any(axis=0)
        touches |= (delayed.center.imag[0] * delayed.center.imag[2] < 0) & ~phase_known
        final = sweep.refine(
            unsure
            | (~gain_known & (low < 1) & (high > 1))
            | (~rough & ~phase_known & (early | (touches & (high > least) & (low < most))))
        )

        roots = self._roots(_log_gain, omega, band.value, final & gain_known)
        self.gain_crossovers = np.r_[self.gain_crossovers, roots]
        behind = (delayed.value.real < 0).all(axis=0) & (high > floor) & (low < ceiling)
        roots = self._roots(
            _phase_past_half_turn, omega, delayed.value, final & phase_known & behind
        )
        for root, value in zip(roots, fraction(self._loop, 1j * roots).value, strict=True):
            self._offer(float(1 / abs(value)), float(root))

    def _note_infinity(self, band: Enclosure) -> None:
        """A gain that stays negative, or a ripple that never dies out, crosses at infinity."""
        center, radius = band.center[:, -1], band.radius[:, -1]
        self.final_gain = float(np.nan_to_num(abs(center[2]) + radius[2], nan=math.inf))
        reach = radius - center.real
        settled = abs(reach[0] / reach[2] - 1) < 0.1 and abs(center[2].imag) < reach[2]
        if settled and reach[2] > self._usual / _FARTHEST:
            self._offer(float(1 / reach[2]), math.inf)

    def _offer(self, margin: float, omega: float) -> None:
        """Keep the margin nearest to one or, of two equal margins, that at the lower frequency."""
        gain = abs(math.log(self.margin)) - abs(math.log(margin))
        if gain > 1e-12 or (gain > -1e-12 and omega < self.phase_crossover):
            self.margin, self.phase_crossover = margin, omega

    def _roots(
        self,
        measure: Callable[[ComplexArray], FloatArray],
        omega: FloatArray,
        values: ComplexArray,
        searched: BoolArray,
    ) -> FloatArray:
        """The frequencies in the ``searched`` bands where a measure of the loop changes sign."""
        from scipy.optimize.elementwise import find_root

        levels = measure(values)
        # Close to a zero on the axis, where bands are narrow, rounding moves the phase more.
        noise = 1e-13 * omega[2] / (omega[2] - omega[0])
        changes = ((levels[1:] > 0) != (levels[:-1] > 0)) & (abs(np.diff(levels, axis=0)) > noise)
        if not (changes := changes & searched).any():
            return np.zeros(0)
        low, high = omega[:-1][changes], omega[1:][changes]
        roots = find_root(lambda w: measure(fraction(self._loop, 1j * w).value), (low, high))
        return np.where(roots.success, roots.x, np.where(abs(roots.f_bracket[0]) < 1e-9, low, high))


def _log_gain(values: ComplexArray) -> FloatArray:
    return np.log(np.abs(values))


def _phase_past_half_turn(values: ComplexArray) -> FloatArray:
    return np.angle(-values)
