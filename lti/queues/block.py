"""A queue as a block of a diagram: H(s) = (1 − E[exp(−sS)]) / s."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from lti.laws import Law
from lti.laws.discrete import Discrete, is_fixed
from lti.laws.parts import atoms_of, ingredients
from lti.queues.rational.realize import mixture, realize
from lti.queues.rational.sampling import transform_along_line
from lti.systems import pade
from lti.systems.blocks import RationalBlock
from lti.systems.diagram import Approximant, Block, Diagram
from lti.systems.expansion import Expansion
from lti.systems.matrices import Matrices
from lti.systems.sweep import per_decade
from spectra.core.types import ComplexArray, FloatArray

_PER_DECADE = 20


def queue_diagram(law: Law) -> Diagram:
    """Return the queue with this law. Each fixed stay is a block apart, with its own Padé form."""
    parts = list(ingredients(law))
    fixed = [part for part in parts if is_fixed(part[1])]
    if not fixed or len(parts) == 1:
        return Diagram((QueueBlock(parts[0][1] if fixed else law),))
    rest = [part for part in parts if not is_fixed(part[1])]
    first, *others = (
        Diagram((RationalBlock.constant(share),)) * Diagram((QueueBlock(part),))
        for share, part in ([*fixed, mixture(rest)] if rest else fixed)
        if part.mean
    )
    return sum(others, first)


class QueueBlock(Block):
    """The filter from arrival rate to mean occupancy."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self._share, self._atoms = atoms_of(law)
        self._densities = [part for part in ingredients(law) if not isinstance(part[1], Discrete)]
        self.corners = 1 / np.array([part.mean for _, part in ingredients(law) if part.mean])
        self._longest = max((float(part.quantile(0.99)) for _, part in self._densities), default=0)

    @cached_property
    def memory(self) -> float:  # type: ignore[override]
        """Zero if the response is smooth on a logarithmic axis, as it is for most densities."""
        if not self._atoms.support_end:
            bends = np.abs(np.diff(self._density_transform, 2))
            if (bends < 0.3 * self._envelope[:-2] + 1e-3).all():
                return 0.0
        return max(self._atoms.support_end, self._longest)

    def __str__(self) -> str:
        return f"InfiniteServer({self.law!r})"

    def fraction(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        if (values := transform_along_line(self.law, s)) is not None:
            return values, np.ones_like(s)
        values = np.empty_like(s)
        fast = (np.abs(s) > self._omega[-1]) & bool(self._densities)
        values[~fast] = self.law.survival_transform(s[~fast])
        if fast.any():
            values[fast] = self._extrapolated(s[fast])
        return values, np.ones_like(s)

    def enclosure(
        self, s: ComplexArray, value: ComplexArray, resolved: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        """If few stays are too long to resolve, they move the value by little. Else all ripple."""
        few, every = 2 * self.law.survival(resolved), self.departure_bound(s)
        near = few < every.min(axis=0) / 4
        center = np.where(near, value, float(self.law.survival(0)) / s)
        return center, np.where(near, few, every) / np.abs(s)

    def departure_bound(self, s: ComplexArray) -> FloatArray:
        """Bound |E[exp(−sS); S > 0]|, which is what ripples, without following the ripple."""
        stays, weights = self._atoms.values, self._atoms.probs * (self._atoms.values > 0)
        atoms = self._share * (weights @ np.exp(-max(s.real.min(), 0) * stays))
        if not self._densities:
            return np.full(s.shape, atoms)
        logs = np.log(np.abs(s)), np.log(self._omega), np.log(self._envelope + 1e-15)
        return atoms + np.minimum(np.exp(np.interp(*logs)), 1 - self._share)

    def expansion(self, horizon: float) -> Expansion:
        stays, weights = self._atoms.values, self._atoms.probs * (self._atoms.values > 0)
        jumps = np.r_[self.law.survival(0), -self._share * weights]
        total = Expansion.of(1, np.r_[0, stays], jumps[:, None], horizon)
        for share, part in self._densities:
            if self._envelope[-1] > 1e-4 and self._decay < 0.1:
                # A transform that never dies out belongs to a law with jumps of its own.
                panels = part.survival_panels
                total += Expansion.of(1, panels.edges[1:], share * panels.jumps[1:, None], horizon)
            times, bends = _bends(part)
            total += Expansion.of(2, times, share * bends[:, None], horizon)
        return total

    @cached_property
    def matrices(self) -> Matrices | None:
        if not all(part.phases for _, part in ingredients(self.law)):
            return None
        return Matrices(*realize(self.law, 1.0, None).model[:3])

    def approximants(self, tol: float) -> Iterator[Approximant]:
        if is_fixed(self.law):
            for order in pade.ORDERS:
                transfer = partial(pade.moving_sum_transfer, self.law.mean, order)
                yield Approximant(transfer, partial(pade.moving_sum, self.law.mean, order))
            return
        wanted = min(10 * tol, 0.1)
        while True:
            model, error = realize(self.law, wanted, None)
            matrices = partial(Matrices, model.A, model.b, model.c)
            yield Approximant(matrices(), matrices)
            if error > wanted:
                return
            wanted = error / 3

    def _extrapolated(self, s: ComplexArray) -> ComplexArray:
        """H(s) so far out that rounding would blur a computed transform, which is a power law."""
        passed = self._density_transform[-1] * (1j * self._omega[-1] / s) ** self._decay
        staying = sum(share * float(part.survival(0)) for share, part in self._densities)
        return self._share * self._atoms.survival_transform(s) + (staying - passed) / s

    @cached_property
    def _omega(self) -> FloatArray:
        slowest = 0.01 / max(self._longest, self.law.mean)
        return per_decade(slowest, 1e8 * self.corners.max(), _PER_DECADE)

    @cached_property
    def _density_transform(self) -> ComplexArray:
        """The part of E[exp(−jωS)] that comes from stays with a density."""
        s = 1j * self._omega
        parts = [
            p * (law.survival(0) - s * law.survival_transform(s)) for p, law in self._densities
        ]
        return np.sum(parts, axis=0)

    @cached_property
    def _envelope(self) -> FloatArray:
        """Its largest size from each frequency on, allowing for a peak between two samples."""
        sizes = np.abs(self._density_transform)
        sizes[-1] = sizes[-_PER_DECADE:].max()
        return 1.5 * np.maximum.accumulate(sizes[::-1])[::-1]

    @cached_property
    def _decay(self) -> float:
        """The power of 1 / ω by which it falls in the end, between 0 and 1."""
        decade = self._envelope[-2 * _PER_DECADE] / (self._envelope[-1] + 1e-300)
        return math.log10(np.clip(decade, 1, 10))


def _bends(law: Law) -> tuple[FloatArray, FloatArray]:
    """The stays at which the slope of the survival function jumps, and by how much.

    A bend that cannot be measured, as where the density is infinite, is left out.
    """
    x = np.unique(np.r_[0, law.survival_breaks, law.support_end])
    x = x[np.isfinite(x)]
    step = 1e-6 * (float(law.quantile(0.75)) or law.mean) * np.array([[1], [2]])
    before, at, after = (law.survival(np.maximum(x + side * step, 0)) for side in (-1, 0, 1))
    fine, coarse = (before - 2 * at + after) / step
    return x, np.where(np.abs(fine - coarse) < 1e-3 * np.abs(fine), 2 * fine - coarse, 0)
