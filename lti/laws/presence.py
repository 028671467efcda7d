"""The impulse response of a stay that begins after a random delay.

It is the difference of two survival functions, but that cancels where the stay is far shorter than
the delay. It is also E[S] times the density of the delay plus the stay's excess, which does not.
"""

from functools import cached_property

import numpy as np

from lti.laws.base import Law
from lti.laws.tabulated import Tabulated
from spectra.core.types import FloatArray
from spectra.numerics.panels import Panels


class Presence(Tabulated):
    """The density of ``age``, scaled to the area ``mean``, which serves as its time scale."""

    is_tabulated = False

    def __init__(self, age: Law, mean: float) -> None:
        self.age = age
        curve = age.survival_panels
        slope = curve.derivative()
        # The age has no atoms, so any jump in its curve is an error.
        error = abs(curve.jumps[0] - 1) + np.abs(curve.jumps[1:]).sum()
        area = slope.areas.sum() or -1.0
        super().__init__(Panels(curve.edges, slope.coefficients * mean / area), float(error))

    @property
    def _breaks(self) -> FloatArray:
        return self.age._breaks

    @cached_property
    def _excess(self) -> Law:
        return self.age
