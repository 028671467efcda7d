"""A transfer function at high frequency: delayed powers of 1 / s.

The term exp(−sτ) / sᵏ is a jump at time τ in the k-th derivative of the step response. So an
expansion lists the jumps and kinks that no band-limited method can follow by itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spectra.core.types import FloatArray, IntArray

TERMS = 3
"""The powers of 1 / s that are kept."""

SIMULTANEOUS = 1e-13
"""Two times that differ by this share of themselves are the same time."""

_MAX_PAIRS = 1 << 20
"""The most products of two delayed terms. Those left out are the smallest."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """The sum over i and k of ``coefficients[i, k] exp(−s delays[i]) / s ** (order + k)``.

    The delays increase, and those after ``horizon`` are left out.
    """

    order: int
    delays: FloatArray
    coefficients: FloatArray
    horizon: float

    @staticmethod
    def of(order: int, delays: ArrayLike, coefficients: ArrayLike, horizon: float) -> "Expansion":
        """Collect like terms, given a row of up to `TERMS` coefficients for each delay."""
        times, rows = np.asarray(delays, dtype=float), np.asarray(coefficients, dtype=float)
        index = np.argsort(times)
        index = index[times[index] <= horizon * (1 + SIMULTANEOUS)]
        times, rows = times[index], rows[index]
        starts = np.flatnonzero(np.diff(times, prepend=-1) > SIMULTANEOUS * times)
        sums, sizes = (np.add.reduceat(terms, starts) for terms in (rows, np.abs(rows)))
        sums[np.abs(sums) <= 1e-13 * sizes] = 0
        used = sums.any(axis=1)
        lead = int(sums.any(axis=0).argmax()) if used.any() else TERMS
        kept = np.pad(sums[used, lead:], ((0, 0), (0, TERMS)))[:, :TERMS]
        return Expansion(order + lead, times[starts][used], kept, horizon)

    def from_order(self, order: int) -> FloatArray:
        """Return the coefficients of `TERMS` powers that begin at a lower ``order``."""
        return np.pad(self.coefficients, ((0, 0), (self.order - order, 0)))[:, :TERMS]

    def __add__(self, other: "Expansion") -> "Expansion":
        if not (self.delays.size and other.delays.size):
            return self if self.delays.size else other
        order = min(self.order, other.order)
        rows = np.vstack([self.from_order(order), other.from_order(order)])
        return Expansion.of(order, np.r_[self.delays, other.delays], rows, self.horizon)

    def __mul__(self, other: "Expansion") -> "Expansion":
        i, j = self._pairs_with(other)
        rows = np.zeros((i.size, TERMS))
        for k in range(TERMS):
            rows[:, k:] += self.coefficients[i, k, None] * other.coefficients[j, : TERMS - k]
        delays = self.delays[i] + other.delays[j]
        return Expansion.of(self.order + other.order, delays, rows, self.horizon)

    def feedback(self, other: "Expansion") -> "Expansion":
        """Return self / (1 + self × other)."""
        return self * (self.constant(1) + self * other)._inverse(self.order)

    def constant(self, value: float, order: int = 0) -> "Expansion":
        """Return ``value / s ** order``, with the same horizon."""
        return Expansion.of(order, [0.0], [[value]], self.horizon)

    def _inverse(self, order: int) -> "Expansion":
        """Return 1 / self, well enough for a product with something of the given ``order``.

        With self = lead × (1 − x), it is (1 + x)(1 + x²)(1 + x⁴)... / lead.
        """
        if not self.delays.size or self.delays[0] or not self.coefficients[0, 0]:
            raise ValueError(
                "a loop has no time response, since its gain grows without bound at high "
                "frequency or tends to −1; give each derivative a filter, as in s / (τs + 1)"
            )
        total = self.constant(1 / self.coefficients[0, 0], -self.order)
        x = self.constant(1) + self.constant(-1) * total * self
        needed = int(np.clip(TERMS + 1 - order + self.order, 1, TERMS))
        power = 1
        while x.delays.size and x.order < needed:
            if power >= TERMS and np.abs(x.from_order(0)[:, 0]).sum() < 1e-20:
                break
            total, power = total + total * x, 2 * power
            if 2 * x.order >= needed:
                break
            x = x * x
        return total

    def _pairs_with(self, other: "Expansion") -> tuple[IntArray, IntArray]:
        """Index all pairs of rows or, if they are too many, those whose ranks multiply to least."""
        first, second = self._by_size(), other._by_size()
        counts = np.full(first.size, second.size)
        if first.size * second.size > _MAX_PAIRS:
            counts = np.minimum(counts, _MAX_PAIRS // 16 // np.arange(1, first.size + 1))
        ranks = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        return np.repeat(first, counts), second[ranks]

    def _by_size(self) -> IntArray:
        sizes = np.abs(self.coefficients)
        return np.argsort(-(sizes / (sizes.max(axis=0, initial=0) + 1e-300)).max(axis=1))
