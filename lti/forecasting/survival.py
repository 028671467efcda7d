"""Many service laws in one table, so that the filter can run on all of them at once."""

from functools import cached_property

import numpy as np

from lti.laws import Law
from spectra.core.types import FloatArray, IntArray

_FLOOR = 1e-200
"""The least survival, so that a customer who has outlasted a law is not divided by zero."""


class SurvivalTable:
    """Survival functions, one to a row, that are straight between shared ``knots`` from zero."""

    def __init__(self, knots: FloatArray, survival: FloatArray) -> None:
        self.knots, self.survival = knots, survival

    @staticmethod
    def of_law(law: Law, longest: float) -> "SurvivalTable":
        """Tabulate one law up to ``longest``, to within about 1e-4."""
        quantiles = law.quantile(np.linspace(0, 1, 513)[1:-1])
        knots = stay_knots(quantiles, longest, ratio=1.02)
        return SurvivalTable(knots, np.r_[1, law.survival(knots[1:])][None])

    def at(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return P(S > x) with its first and second integrals from x up to the last knot."""
        cell = np.clip(np.searchsorted(self.knots, x, side="right"), 1, self.knots.size - 1)
        gap = np.maximum(self.knots[cell] - x, 0)
        index = rows * self.knots.size + cell
        level, drop, once, twice = (part.take(index) for part in self._pieces)
        rise = drop * gap
        return (
            np.maximum(level + rise, _FLOOR),
            once + gap * (level + rise / 2),
            twice + gap * (once + gap * (level / 2 + rise / 6)),
        )

    def cumulative_taps(self, step: float, count: int, promptness: float) -> FloatArray:
        """Return the steps that an arrival spends present, of its first 0, 1, ... ``count``.

        A share ``promptness`` come as their step begins, and the others at any time in it. The
        columns end early once everyone has left.
        """
        rows = np.arange(len(self.survival))[:, None]
        once = self._pieces[2]
        gone = self.knots[np.argmax((once <= 1e-6 * once[:, :1]).all(axis=0))]
        _, once, twice = self.at(rows, step * np.arange(min(count, gone / step + 2) + 1))
        to_come = promptness * once[:, 1:] - (1 - promptness) * np.diff(twice) / step
        return np.maximum.accumulate(np.c_[0 * rows, once[:, :1] - to_come], axis=1) / step

    @cached_property
    def _pieces(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """At each knot: the survival, its rate of fall just before, and its two tail integrals."""
        width, left, right = np.diff(self.knots), self.survival[:, :-1], self.survival[:, 1:]
        once = _tail_sums(width * (left + right) / 2)
        twice = _tail_sums(width * (once[:, 1:] + width * (left + 2 * right) / 6))
        return self.survival, np.pad((left - right) / width, ((0, 0), (1, 0))), once, twice


def stay_knots(quantiles: FloatArray, longest: float, *, ratio: float) -> FloatArray:
    """Return zero, the quantiles, and a geometric sequence from their median to ``longest``.

    A repeated quantile is a stay that many share, and gets a knot just before it for the jump.
    """
    positive = quantiles[quantiles > 0]
    typical = float(np.median(positive)) if positive.size else 1e-6 * longest
    top = max(longest, ratio * positive.max(initial=typical))
    ladder = typical * ratio ** np.arange(np.log(top / typical) / np.log(ratio) + 1)
    jumps = positive[1:][positive[1:] == positive[:-1]] * (1 - 1e-9)
    return np.unique(np.r_[0, 1e-9 * typical, positive, jumps, ladder])


def _tail_sums(areas: FloatArray) -> FloatArray:
    return np.pad(areas[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
