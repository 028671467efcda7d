"""The value of a diagram at points of the complex plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lti.systems.diagram import Block, Diagram
from spectra.core.types import ComplexArray


@dataclass(frozen=True, eq=False)
class Fraction:
    """``numerator / denominator × exp(−s dead_time)`` at each ``s``.

    Kept apart, the three stay finite at a pole of one block and far into the right half-plane.
    """

    s: ComplexArray
    numerator: ComplexArray
    denominator: ComplexArray
    dead_time: float = 0.0

    @staticmethod
    def of(block: Block, s: ComplexArray) -> "Fraction":
        """Return the value of one block."""
        return Fraction(s, *block.fraction(s), block.dead_time)

    @property
    def undelayed(self) -> ComplexArray:
        """The value without the dead time. It is infinite at a pole."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self.numerator / self.denominator
        return np.where((self.denominator == 0) & (self.numerator != 0), np.inf, ratio)

    @property
    def value(self) -> ComplexArray:
        """The whole value."""
        return Fraction(self.s, self._delayed(0.0), self.denominator).undelayed

    def __mul__(self, other: "Fraction") -> "Fraction":
        top, bottom = self.numerator * other.numerator, self.denominator * other.denominator
        return Fraction(self.s, top, bottom, self.dead_time + other.dead_time)

    def __add__(self, other: "Fraction") -> "Fraction":
        shared = min(self.dead_time, other.dead_time)
        top = self._delayed(shared) * other.denominator + other._delayed(shared) * self.denominator
        return Fraction(self.s, top, self.denominator * other.denominator, shared)

    def feedback(self, other: "Fraction") -> "Fraction":
        """Return self / (1 + self × other)."""
        loop = self * other
        bottom = loop.denominator + loop._delayed(0.0)
        return Fraction(self.s, self.numerator * other.denominator, bottom, self.dead_time)

    def _delayed(self, kept: float) -> ComplexArray:
        """The numerator, if only ``kept`` of the dead time stays apart."""
        time = self.dead_time - kept
        return self.numerator * np.exp(-self.s * time) if time else self.numerator


def fraction(diagram: Diagram, s: ArrayLike) -> Fraction:
    """Return the diagram's transfer function in parts, each with the shape of ``s``."""
    points = np.asarray(s, dtype=complex)
    return diagram.fold(lambda block: Fraction.of(block, points))


def dc_gain(diagram: Diagram) -> float:
    """Return the limit of the transfer function at s = 0, where poles and zeros may cancel."""
    # On the imaginary axis, a difference that vanishes at zero keeps its digits.
    s = 1j * diagram.corners[0] * np.array([0, 1e-9, 1e-12])
    exact, near, nearer = fraction(diagram, s).value
    if np.isfinite(exact):
        return float(exact.real)
    order = round(np.log10(abs(near / nearer)) / 3) if nearer else 1
    if order == 0:
        return float(nearer.real)
    return 0.0 if order > 0 else float(np.copysign(np.inf, (nearer / 1j**order).real))
