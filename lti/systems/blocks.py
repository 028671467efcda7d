"""The blocks that are not queues: rational functions and pure delays."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from lti.systems import pade
from lti.systems.diagram import Approximant, Block
from lti.systems.expansion import TERMS, Expansion
from lti.systems.matrices import Matrices
from spectra.core.types import ComplexArray, FloatArray

_SKEW = math.e / 2.7
"""Near 1, but not a number that a caller would choose, so that the scaling is never singular."""


class StateSpaceBlock(Block):
    """A rational function, given by its matrices."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices = matrices

    def __str__(self) -> str:
        return f"ss({self._poles.size} states)"

    @property
    def matrices(self) -> Matrices:
        return self._matrices

    @cached_property
    def corners(self) -> FloatArray:  # type: ignore[override]
        sizes = np.abs(self._poles)
        return sizes[sizes > 1e-12 * sizes.max(initial=0)]

    def fraction(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        denominator = self._scaled_product(s, self._poles)
        # The numerator is finite at a pole, and is taken from just beside it.
        beside = np.where(denominator == 0, s + 1e-15 * np.abs(s) + 1e-40, s)
        return self._matrices(beside) * self._scaled_product(beside, self._poles), denominator

    def expansion(self, horizon: float) -> Expansion:
        matrices = self._matrices
        with np.errstate(all="ignore"):  # later terms may overflow, and are not kept
            series = np.r_[matrices.d[::-1], matrices.markov_parameters(2 * TERMS)]
        return Expansion.of(1 - matrices.d.size, [0.0], [series], horizon)

    @cached_property
    def _poles(self) -> ComplexArray:
        return self._matrices.poles

    def _scaled_product(self, s: ComplexArray, roots: ComplexArray) -> ComplexArray:
        """Π (s − root) over Π (s + |pole|), which keeps any number of factors within range."""
        product = np.ones(s.shape, dtype=complex)
        for k in range(max(roots.size, self._poles.size)):
            if k < roots.size:
                product *= s - roots[k]
            if k < self._poles.size:
                product /= s + _SKEW * (abs(self._poles[k]) or 1)
        return product


class RationalBlock(StateSpaceBlock):
    """A ratio of polynomials, highest power first."""

    def __init__(self, numerator: FloatArray, denominator: FloatArray) -> None:
        self.numerator = np.trim_zeros(numerator, "f") if numerator.any() else np.zeros(1)
        self.denominator = np.trim_zeros(denominator, "f")
        self._zeros = np.roots(self.numerator).astype(complex)
        super().__init__(Matrices.from_polynomials(self.numerator, self.denominator))

    @staticmethod
    def constant(gain: float) -> "RationalBlock":
        """Return a static gain."""
        return RationalBlock(np.array([gain], dtype=float), np.ones(1))

    def __str__(self) -> str:
        if self.numerator.size == self.denominator.size == 1:
            return f"{self.numerator[0] / self.denominator[0]:g}"
        rows = (", ".join(f"{c:g}" for c in row) for row in (self.numerator, self.denominator))
        return "tf([{}], [{}])".format(*rows)

    @cached_property
    def corners(self) -> FloatArray:  # type: ignore[override]
        sizes = np.abs(np.r_[self._poles, self._zeros])
        return sizes[sizes > 0]

    def fraction(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        gain = self.numerator[0] / self.denominator[0]
        return gain * self._scaled_product(s, self._zeros), self._scaled_product(s, self._poles)

    @cached_property
    def _poles(self) -> ComplexArray:
        return np.roots(self.denominator).astype(complex)


class DelayBlock(Block):
    """exp(−s time), for a positive time."""

    def __init__(self, time: float) -> None:
        self.dead_time, self.corners = time, np.array([1 / time])

    def __str__(self) -> str:
        return f"Delay({self.dead_time:g})"

    def fraction(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        return np.ones_like(s), np.ones_like(s)

    def expansion(self, horizon: float) -> Expansion:
        return Expansion.of(0, [self.dead_time], [[1.0]], horizon)

    def approximants(self, tol: float) -> Iterator[Approximant]:
        for order in pade.ORDERS:
            transfer = partial(pade.delay_transfer, self.dead_time, order)
            yield Approximant(transfer, partial(pade.delay, self.dead_time, order))
