"""Stays that end when a Markov chain is absorbed."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lti.laws.base import Law, Phases
from spectra.core import checks
from spectra.core.chunked import chunks
from spectra.core.types import ComplexArray, FloatArray


class PhaseType(Law):
    """Stays that last until a Markov chain is absorbed: P(S > x) = alpha exp(T x) 1.

    Args:
        alpha: The probability of starting in each phase.
        T: ``T[i, j]`` is the rate of moving from phase i to j, and ``-T[i, i]`` is the total rate
            of leaving phase i.

    Examples:
        >>> lti.PhaseType([1, 0], [[-1, 0.5], [0, -0.25]]).mean
        3.0
    """

    def __init__(self, alpha: ArrayLike, T: ArrayLike) -> None:
        self.alpha = checks.distribution_array("alpha", alpha)
        self.T = checks.finite_array("T", T)
        _check_generator(self.T, self.alpha.size)
        self._time_in_phase = np.maximum(np.linalg.solve(-self.T.T, self.alpha), 0)
        self.mean = float(self._time_in_phase.sum())

    def __repr__(self) -> str:
        return f"<PhaseType: {self.alpha.size} phases, mean {self.mean:g}>"

    @property
    def phases(self) -> Phases:
        return Phases(self.alpha, self.T)

    @cached_property
    def _excess(self) -> Law:
        return PhaseType(self._time_in_phase / self.mean, self.T)

    def _survival(self, x: FloatArray) -> FloatArray:
        rows = advanced(np.tile(self.alpha, (x.size, 1)), self.T, x.ravel())
        return np.minimum(rows.sum(axis=1), 1).reshape(x.shape)

    def _moment(self, order: int) -> float:
        row = self.alpha
        for k in range(1, order + 1):
            row = k * np.linalg.solve(-self.T.T, row)
        return float(row.sum())

    def _survival_transform(self, s: ComplexArray) -> ComplexArray:
        identity, ones = np.eye(self.alpha.size), np.ones(self.alpha.size)
        batches = (s[part] for part in chunks(s.size, 1 << 20, self.T.size))
        rows = [np.linalg.solve(part[:, None, None] * identity - self.T, ones) for part in batches]
        return np.concatenate(rows) @ self.alpha

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        count, rates = self.alpha.size, -np.diag(self.T)
        moves = np.cumsum(self.T / rates[:, None] + np.eye(count), axis=1)
        stays = np.zeros(math.prod(np.atleast_1d(size)))
        who, phase = np.arange(stays.size), rng.choice(count, stays.size, p=self.alpha)
        while who.size:
            stays[who] += rng.exponential(1 / rates[phase])
            phase = (rng.random(who.size)[:, None] >= moves[phase]).sum(axis=1)
            who, phase = who[phase < count], phase[phase < count]
        return stays.reshape(size)


def advanced(rows: FloatArray, T: FloatArray, x: FloatArray) -> FloatArray:
    """Return ``rows[i] exp(T x[i])``: uniformize, and square once for each binary digit of x.

    No term is negative. With absorption as one more phase every row of a power adds up to one, and
    holding it to that keeps the rounding of fast rates from compounding into the slow ones.
    """
    rate, count = -np.diag(T).min(), len(T)
    step = np.eye(count + 1)
    step[:count] += np.c_[T, [max(-math.fsum(row), 0) for row in T]] / rate

    def advance(rows: FloatArray, by: FloatArray | float) -> FloatArray:
        term = total = rows
        for k in range(1, 20):
            term = term @ step * (by / k)
            total = total + term
        return total * np.exp(-by)

    whole, rest = np.divmod(rate * x, 1)
    rows = advance(np.pad(rows, ((0, 0), (0, 1))), rest[:, None])
    power = advance(np.eye(count + 1), 1.0)
    while whole.any():
        power /= power.sum(axis=1, keepdims=True)
        whole, digit = np.divmod(whole, 2)
        rows[digit > 0] = rows[digit > 0] @ power
        power = power @ power
    return rows[:, :count]


def _check_generator(T: FloatArray, count: int) -> None:
    if T.shape != (count, count):
        raise ValueError(f"T has shape {T.shape}, but alpha's {count} phases need {(count, count)}")
    diagonal = np.eye(count, dtype=bool)
    rule = "the diagonal must be negative and nothing else may be"
    checks.require_each("T", T, (T < 0) == diagonal, rule)
    exits, rounding = -T.sum(axis=1), -1e-12 * np.diag(T)
    checks.require_each("the sum of T", -exits, exits >= -rounding, "no row may add up above zero")
    can_leave = exits > rounding
    for _ in range(count):
        can_leave |= (T > 0) @ can_leave
    if not can_leave.all():
        raise ValueError(
            f"T gives no way out from phase {can_leave.argmin()}, so the mean stay is infinite"
        )
