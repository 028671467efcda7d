"""Choose how many harmonics of each cycle the counts support."""

import math

import numpy as np

from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.estimates.regression import Cells, Fit, Regression

_ORDERS = (1, 2, 3, 4, 6, 8, 11, 16, 24, 36)
"""The numbers of harmonics tried for the shortest cycle."""

_LONGER_ORDERS = (1, 3, 6, 10, 17, 24, 38, 59, 87)
"""The same for longer cycles. A week's harmonics near a day's give the weekend its own shape."""

_CELLS_PER_CYCLE = 96
_MAX_CELLS = 2016
_PATIENCE = 3
"""How many orders in a row may fail to help before the search ends."""


def choose_harmonics(
    middles: FloatArray, counts: FloatArray, dt: float, cycles: list[float]
) -> tuple[FloatArray, FloatArray]:
    """Return the periods of the harmonics worth fitting, and the coefficients of their design.

    Orders are raised for one cycle after another, shortest first, and judged by Hannan and Quinn's
    criterion with the deviance divided by the overdispersion.
    """
    longest = cycles[-1]
    width = max(cycles[0] / _CELLS_PER_CYCLE, longest / _MAX_CELLS)
    cells, cell_of = _fold(middles % longest, counts, dt, width)
    sequences = [
        _nested_sets(
            round(longest / cycle), _LONGER_ORDERS if i else _ORDERS, longest / cells.width
        )
        for i, cycle in enumerate(cycles)
    ]
    numbers = np.unique(np.concatenate([sequence[-1] for sequence in sequences]))
    regression = Regression(cells, longest / numbers)
    visits = np.unique(middles // longest * cells.counts.size + cell_of, return_inverse=True)
    search = _ForwardSelection(regression, numbers, counts, cell_of, visits[1])
    for sequence in sequences:
        search.extend(sequence)
    kept = search.chosen
    return longest / numbers[kept], search.best.coefficients[np.r_[True, kept, kept]]


def _fold(phase: FloatArray, counts: FloatArray, dt: float, width: float) -> tuple[Cells, IntArray]:
    _, cell_of, bins = np.unique(np.floor(phase / width), return_inverse=True, return_counts=True)
    centre = np.bincount(cell_of, phase) / bins
    totals = np.bincount(cell_of, counts).astype(float)
    return Cells(centre, max(width, dt), totals, dt * bins.astype(float)), cell_of


def _nested_sets(step: int, orders: tuple[int, ...], cells: float) -> list[IntArray]:
    """Growing sets of harmonic numbers of the longest cycle, all below the Nyquist frequency."""
    highest = max(math.ceil(cells / (2 * step) - 1e-9) - 1, 1)
    return [step * np.arange(1, order + 1) for order in sorted({min(n, highest) for n in orders})]


class _ForwardSelection:
    """The best set of harmonics so far. A visit is one cell in one cycle of the record."""

    def __init__(
        self,
        regression: Regression,
        numbers: IntArray,
        counts: FloatArray,
        cell_of: IntArray,
        visit_of: IntArray,
    ) -> None:
        self._regression, self._numbers = regression, numbers
        self._counts, self._cell_of, self._visit_of = counts, cell_of, visit_of
        self._visits = int(visit_of.max()) + 1
        self._penalty = 2 * math.log(math.log(max(self._visits, 100)))
        self.chosen: BoolArray = np.zeros(numbers.size, dtype=bool)
        self.best = regression.fit(self.chosen)

    def extend(self, sequence: list[IntArray]) -> None:
        """Try each set of harmonics on top of those already chosen."""
        base, fit, failures = self.chosen, self.best, 0
        for candidate in sequence:
            trial = base | np.isin(self._numbers, candidate)
            if failures == _PATIENCE or 2 * trial.sum() + 1 > fit.means.size:
                return
            fit = self._regression.fit(trial, fit)
            gain = (self.best.deviance - fit.deviance) / self._dispersion(fit, trial)
            if gain > self._penalty * 2 * (trial.sum() - self.chosen.sum()):
                self.chosen, self.best, failures = trial, fit, 0
            else:
                failures += 1

    def _dispersion(self, fit: Fit, chosen: BoolArray) -> float:
        bins = np.bincount(self._cell_of)
        errors = np.bincount(self._visit_of, self._counts - (fit.means / bins)[self._cell_of])
        freedom = 1 - (2 * chosen.sum() + 1) / self._visits
        return max(float(errors @ errors / self._counts.sum() / freedom), 1.0) if freedom else 1.0
