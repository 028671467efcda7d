"""A law that was computed on a grid."""

import math
from functools import cached_property

import numpy as np

from lti.laws.base import Law
from lti.laws.tails import Tail
from spectra.core.types import FloatArray
from spectra.numerics.panels import Panels


class Tabulated(Law):
    """A law whose survival function is given as piecewise polynomials.

    Occupancy needs only an impulse response, so for that the curve may also rise, and exceed one.
    """

    is_tabulated = True

    def __init__(self, curve: Panels, error: float) -> None:
        self._table, self._upper, self.numerical_error = curve, float(curve.edges[-1]), error
        self.mean = float(curve.areas.sum())

    def __repr__(self) -> str:
        return f"<a tabulated law of mean {self.mean:g}>"

    @cached_property
    def survival_panels(self) -> Panels:
        return self._table

    @cached_property
    def far_tail(self) -> Tail:
        return Tail(np.array([self._upper]), math.inf)

    @cached_property
    def _excess(self) -> Law:
        edges, halves = self._table.edges, np.diff(self._table.edges)[:, None] / 2
        tails = -halves * np.polynomial.legendre.legint(self._table.coefficients, lbnd=1, axis=1)
        tails[:, 0] += self._table.tail(edges[1:])
        return Tabulated(Panels(edges, tails / self.mean), self.numerical_error)

    def _survival(self, x: FloatArray) -> FloatArray:
        return np.maximum(self.survival_panels(x), 0)
