"""A function held as a Legendre series on each of a row of panels.

Once a function is in this form, its integrals, moments, Laplace transform and convolutions are
exact up to rounding, however wide the panels and however high the frequency.
"""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from spectra.core.checks import Immutable
from spectra.core.chunked import chunks
from spectra.core.types import ComplexArray, FloatArray, IntArray
from spectra.numerics.convolution import convolve_panels

_BATCH = 1 << 16
"""Pairs of a frequency and a panel handled at once."""

_OSCILLATORY = 16.0
"""The size of ``s × half-width`` beyond which quadrature gives way to an exact recurrence."""


@cache
def gauss_rule(order: int) -> tuple[FloatArray, FloatArray]:
    """Return the Gauss-Legendre nodes and weights on [-1, 1]."""
    return legendre.leggauss(order)


def sum_between(terms: FloatArray, first: IntArray, last: IntArray) -> FloatArray:
    """Add up ``terms[..., first:last]`` for each pair, however much comes before ``first``."""
    none = np.zeros_like(terms[..., :1])
    running = np.concatenate([none, terms.cumsum(axis=-1)], axis=-1)
    lost = np.concatenate([none, (terms - np.diff(running)).cumsum(axis=-1)], axis=-1)
    return (running[..., last] - running[..., first]) + (lost[..., last] - lost[..., first])


class Panels(Immutable):
    """A right-continuous piecewise polynomial that is zero outside its edges.

    ``edges`` has shape (n + 1,) and ``coefficients`` (n, degree + 1). ``error`` estimates the
    area between the polynomials and the function they stand for, where it was not resolved.
    """

    def __init__(self, edges: FloatArray, coefficients: FloatArray, error: float = 0.0) -> None:
        self.edges = edges
        self.coefficients = coefficients
        self.error = error
        self.degree = coefficients.shape[1] - 1
        self._half = np.diff(edges) / 2

    def __call__(self, x: FloatArray) -> FloatArray:
        index = self._index(x)
        inside = (x >= self.edges[0]) & (x < self.edges[-1])
        offset = np.where(inside, x - self.edges[index], 0)
        return np.where(inside, self._evaluate(index, offset / self._half[index] - 1), 0.0)

    @cached_property
    def areas(self) -> FloatArray:
        """The integral over each panel."""
        return 2 * self._half * self.coefficients[:, 0]

    @cached_property
    def sizes(self) -> FloatArray:
        """A bound on the function's magnitude over each panel."""
        return np.abs(self.coefficients).sum(axis=1)

    @cached_property
    def jumps(self) -> FloatArray:
        """The change in value across each edge."""
        left = self.coefficients @ (-1.0) ** np.arange(self.degree + 1)
        return np.r_[left, 0] - np.r_[0, self.coefficients.sum(axis=1)]

    def head(self, x: FloatArray) -> FloatArray:
        """Return the integral up to ``x``."""
        x = np.clip(x, self.edges[0], self.edges[-1])
        index, (before, average) = self._index(x), self._from_left
        length = x - self.edges[index]
        return before[index] + length * average._evaluate(index, length / self._half[index] - 1)

    def tail(self, x: FloatArray) -> FloatArray:
        """Return the integral from ``x`` on."""
        x = np.clip(x, self.edges[0], self.edges[-1])
        index, (after, average) = self._index(x), self._from_right
        length = self.edges[index + 1] - x
        return after[index] + length * average._evaluate(index, 1 - length / self._half[index])

    def between(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """Return the integral from each ``low`` to ``high``, accurately however close they are."""
        cuts = np.union1d(low, high)
        _, weights, owner = self.quadrature(cuts, self.degree // 2 + 1)
        pieces = np.bincount(owner, weights.sum(axis=1), cuts.size + 1)[1:].astype(float)
        return sum_between(pieces, cuts.searchsorted(low), cuts.searchsorted(high))

    def preceded_by(self, other: "Panels") -> "Panels":
        """Join on panels of the same degree that end where these begin."""
        coefficients = np.vstack([other.coefficients, self.coefficients])
        return Panels(np.r_[other.edges[:-1], self.edges], coefficients, self.error + other.error)

    def derivative(self) -> "Panels":
        """Return the derivative within the panels. `jumps` holds the rest."""
        return Panels(self.edges, legendre.legder(self.coefficients, axis=1) / self._half[:, None])

    def quadrature(self, cuts: FloatArray, order: int) -> tuple[FloatArray, FloatArray, IntArray]:
        """Return a rule for integrals of this function times another, split at sorted ``cuts``.

        Nodes and weights have shape (pieces, order). The third array gives, for each piece, the
        number of cuts at or before it.
        """
        edges = self._edges_with(cuts)
        index, half = self._index(edges[:-1]), np.diff(edges)[:, None] / 2
        nodes, weights = gauss_rule(order)
        offsets = half * (nodes + 1)
        local = ((edges[:-1] - self.edges[index])[:, None] + offsets) / self._half[index, None] - 1
        values = self._evaluate(index[:, None], local)
        owner = np.searchsorted(cuts, edges[:-1], side="right")
        return edges[:-1, None] + offsets, half * weights * values, owner

    def integrate(self, weight: Callable[[FloatArray], FloatArray], upto: FloatArray) -> FloatArray:
        """Return the integral of this function times a smooth ``weight``, up to each limit."""
        cuts, position = np.unique(upto, return_inverse=True)
        nodes, weights, owner = self.quadrature(cuts, self.degree // 2 + 12)
        used = owner < cuts.size
        pieces = (weights[used] * weight(nodes[used])).sum(axis=1)
        return np.bincount(owner[used], pieces, cuts.size).cumsum()[position].reshape(upto.shape)

    def laplace(self, s: ComplexArray) -> ComplexArray:
        """Return the integral of ``f(x) exp(-s x)``, with the shape of ``s``."""
        batches = chunks(s.size, _BATCH, self._half.size)
        sums = [self._laplace_by_panel(s.ravel()[batch]).sum(axis=1) for batch in batches]
        return np.concatenate(sums).reshape(s.shape)

    def partial_laplace(self, s: complex, upto: FloatArray) -> ComplexArray:
        """Return the integral of ``f(x) exp(-s x)`` up to each limit."""
        fine = self._refined(upto)
        running = np.r_[0, fine._laplace_by_panel(np.array([s], dtype=complex))[0].cumsum()]
        return running[np.searchsorted(fine.edges, np.minimum(upto, self.edges[-1]))]

    def convolve(self, other: "Panels", t: FloatArray) -> FloatArray:
        """Return the integral of ``f(x) other(t - x)`` at each ``t``."""
        rule = gauss_rule((self.degree + other.degree) // 2 + 1)
        arrays = (a for f in (self, other) for a in (f.edges, f.coefficients, f.sizes))
        values = convolve_panels(*(np.array(a, order="C") for a in (*arrays, t.ravel(), *rule)))
        return values.reshape(t.shape)

    @cached_property
    def _from_left(self) -> tuple[FloatArray, "Panels"]:
        return np.r_[0, self.areas[:-1].cumsum()], self._running_average(-1)

    @cached_property
    def _from_right(self) -> tuple[FloatArray, "Panels"]:
        return np.r_[self.areas[:0:-1].cumsum()[::-1], 0], self._running_average(1)

    def _index(self, x: FloatArray) -> IntArray:
        return np.searchsorted(self.edges[1:-1], x, side="right")

    def _edges_with(self, cuts: FloatArray) -> FloatArray:
        return np.union1d(self.edges, np.clip(cuts, self.edges[0], self.edges[-1]))

    def _evaluate(self, index: IntArray, local: FloatArray) -> FloatArray:
        """Clenshaw's recurrence on the given panels, at positions within [-1, 1]."""
        current, later = np.zeros_like(local), np.zeros_like(local)
        for k in range(self.degree, -1, -1):
            step = (2 * k + 1) / (k + 1) * local * current - (k + 1) / (k + 2) * later
            current, later = self.coefficients[index, k] + step, current
        return current

    def _running_average(self, side: int) -> "Panels":
        """The average between x and its panel's left (-1) or right (+1) edge.

        Times the distance to that edge, it gives an integral that is accurate however short.
        """
        nodes, weights = gauss_rule(self.degree + 1)
        between = side + np.outer(nodes - side, (nodes + 1) / 2)
        averages = weights @ legendre.legvander(between, self.degree) / 2
        change = np.linalg.solve(legendre.legvander(nodes, self.degree), averages)
        return Panels(self.edges, self.coefficients @ change.T)

    def _refined(self, cuts: FloatArray) -> "Panels":
        """The same function on more panels."""
        edges, order = self._edges_with(cuts), self.degree + 1
        _, weights, _ = self.quadrature(edges, order)
        projections = weights @ legendre.legvander(gauss_rule(order)[0], self.degree)
        return Panels(edges, projections * (2 * np.arange(order) + 1) / np.diff(edges)[:, None])

    def _laplace_by_panel(self, s: ComplexArray) -> ComplexArray:
        """Each panel's share of the Laplace transform, with shape (len(s), panels)."""
        z = s[:, None] * self._half
        shares = np.empty(z.shape, dtype=complex)
        index = np.broadcast_to(np.arange(self._half.size), z.shape)
        slow = np.abs(z) <= (_OSCILLATORY if self.degree else 1)

        nodes, weights = gauss_rule(32 if self.degree else 8)
        values = self.coefficients @ (legendre.legvander(nodes, self.degree).T * weights)
        shares[slow] = (values[index[slow]] * np.exp(-z[slow, None] * (nodes + 1))).sum(axis=1)
        shares[~slow] = _oscillatory_integral(self.coefficients[index[~slow]], z[~slow])
        return shares * np.exp(-s[:, None] * self.edges[:-1]) * self._half


def _oscillatory_integral(coefficients: FloatArray, z: ComplexArray) -> ComplexArray:
    """Integrate Legendre series times ``exp(-z (u + 1))`` over [-1, 1], for large ``z``.

    Integration by parts gives ``E[k+1] = E[k-1] + (2k + 1) E[k] / z`` for the k-th polynomial.
    """
    decay = np.exp(-2 * z)
    previous, current = -(1 + decay) / z, (1 - decay) / z
    total = np.zeros_like(z)
    for k, column in enumerate(coefficients.T):
        total += column * current
        previous, current = current, previous + (2 * k + 1) * current / z
    return total
