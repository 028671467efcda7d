"""The frequency response that a fit must match, in enough detail to bound the error everywhere."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from lti.laws.base import Law
from lti.laws.discrete import Discrete
from lti.laws.parts import atoms_of, ingredients
from lti.queues.rational.sampling import rounded, transform_on_even_grid, zero_order_hold_response
from spectra.core.types import ComplexArray, FloatArray, IntArray
from spectra.numerics.resolve import NODES, TO_COEFFICIENTS

_OCTAVES = 260
_FEWEST = 16
_MOST = 1 << 16
_MOST_WITH_DENSITY = 1 << 10
"""Points in one octave. A density's transform costs more, and its ripple dies out."""

_PROBABILITIES = 2.0 ** -np.arange(3, 41)


class FrequencySamples(NamedTuple):
    """At and around each frequency, the response is within ``uncertainty`` of ``values``."""

    omega: FloatArray
    values: ComplexArray
    uncertainty: FloatArray

    @staticmethod
    def joined(pieces: Iterable["FrequencySamples"]) -> "FrequencySamples":
        """Return the samples of all the pieces, in order of frequency."""
        omega, values, uncertainty = map(np.concatenate, zip(*pieces, strict=True))
        order = np.argsort(omega, kind="stable")
        return FrequencySamples(omega[order], values[order], uncertainty[order])

    def take(self, index: slice | IntArray) -> "FrequencySamples":
        """Return some of the samples."""
        return FrequencySamples(self.omega[index], self.values[index], self.uncertainty[index])


class TargetResponse:
    """A queue's frequency response, with the mean stay as the unit of time and of gain.

    In discrete time it is a function of δ = (z − 1) / step, which behaves as s does: it is zero
    at DC, and multiplying by it gives the growth of occupancy. So one fitter serves both.

    Attributes:
        initial_value: The impulse response's first value, which is the limit of s H(s).
    """

    def __init__(self, law: Law, dt: float) -> None:
        self.law, self.dt, self.step = law, dt, dt / law.mean
        self.initial_value = float(law.limited_mean(dt) / dt if dt else law.survival(0))
        self._probability, atoms = atoms_of(law)
        self._atoms = rounded(atoms, dt) if dt else atoms
        self._densities = [
            (probability, _response(part, dt))
            for probability, part in ingredients(law)
            if not isinstance(part, Discrete)
        ]
        self._tops = (math.pi / self.step if dt else 2.0**60) / 2.0 ** np.arange(_OCTAVES)
        self._stays = law.quantile(1 - _PROBABILITIES) / law.mean + self.step
        self._octave = cache(self._sample_octave)
        self._ripple = cache(self._roughness)

    def variable(self, omega: FloatArray | ComplexArray) -> ComplexArray:
        """Return s, or δ, at each frequency."""
        s = np.asarray(1j * omega, dtype=complex)
        return scipy.special.expm1(s * self.step) / self.step if self.dt else s

    def in_s(self, poles: ComplexArray) -> ComplexArray:
        """Return the values of s that values of the variable stand for."""
        if not self.dt:
            return poles
        return np.asarray(np.log(1 + self.step * poles + 1e-300) / self.step, dtype=complex)

    def at(self, omega: FloatArray) -> FrequencySamples:
        """Return the exact response at any frequencies."""
        values = self._smooth(omega)
        if self._probability:
            atoms = self._atoms.survival_transform(1j * omega / self.law.mean) / self.law.mean
            values += self._probability * atoms * 1j * omega / self.variable(omega)
        return FrequencySamples(omega, values, np.zeros(omega.size))

    def samples(self, error: float) -> tuple[FrequencySamples, FrequencySamples]:
        """Return an outline, and samples that miss no feature much smaller than ``error``."""
        # No response is above 2 / ω, or further than 1 / ω from initial_value / s.
        fast = self._tops[self._tops > max(60 / error, 2)]
        pieces = [
            FrequencySamples(
                fast, self.initial_value / self.variable(fast), 1 / abs(self.variable(fast))
            )
        ]
        outline, rough = [], False
        for top in self._tops[fast.size :]:
            resolved = top * error < 4 * self._probability and self._count(top, error) <= _MOST
            outline.append(self._octave(top, _FEWEST, resolved))
            rough = rough or resolved or self._ripple(top) > error / 200
            most = _MOST if resolved else _MOST_WITH_DENSITY
            count = min(self._count(top, error), most) if rough else _FEWEST
            pieces.append(self._octave(top, count, resolved))
            if (drift := (abs(pieces[-1].values - 1) + pieces[-1].uncertainty).max()) < error / 30:
                break
        slow = top / 2.0 ** np.arange(1, 40)
        pieces.append(
            FrequencySamples(slow, np.ones(slow.size, dtype=complex), np.full(slow.size, drift))
        )
        return FrequencySamples.joined(outline).take(
            slice(None, None, -4)
        ), FrequencySamples.joined(pieces)

    def _sample_octave(self, top: float, count: int, resolved: bool) -> FrequencySamples:
        """Sample the octave below ``top``. The atoms' ripple is followed only if ``resolved``.

        Otherwise it is taken at its worst. Stays rounded to the minute, say, all fall into step
        at a period of one minute, in a peak too narrow for a coarse grid to find.
        """
        omega = np.linspace(top / 2, top, count + 1)[1:]
        if resolved and top < 1:  # where one minus the transform would cancel
            return self.at(omega)
        ripple = self._probability / self.variable(omega)
        values = self._smooth(omega) + ripple
        if not resolved:
            return FrequencySamples(omega, values, np.abs(ripple))
        values -= ripple * transform_on_even_grid(self._atoms, omega / self.law.mean)
        return FrequencySamples(omega, values, np.zeros(count))

    def _smooth(self, omega: FloatArray) -> ComplexArray:
        """The share of the response that comes from stays with a density."""
        total = np.zeros(omega.size, dtype=complex)
        for probability, response in self._densities:
            total += probability * response(omega / self.law.mean) / self.law.mean
        return total

    def _roughness(self, top: float) -> float:
        """The size of any ripple in the octave below ``top``. A smooth trend adds nothing to it.

        The points are uneven, since a ripple in step with an even grid would pass for a trend.
        """
        return float(abs(self._smooth(top * (3 + NODES) / 4) @ TO_COEFFICIENTS)[-3:].max())

    def _count(self, top: float, error: float) -> int:
        """Enough points for a dozen in each ripple of the longest stays that show in an octave.

        Stays longer than x move the response by at most P(S > x) / ω.
        """
        longest = self._stays[
            np.searchsorted(-_PROBABILITIES, -max(top * error / 60, _PROBABILITIES[-1]))
        ]
        return 2 ** math.ceil(math.log2(max(top * longest, _FEWEST)))


def _response(law: Law, dt: float) -> Callable[[FloatArray], ComplexArray]:
    return (
        zero_order_hold_response(law, dt)
        if dt
        else lambda omega: law.survival_transform(1j * omega)
    )
