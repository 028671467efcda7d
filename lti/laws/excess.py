"""The stationary excess of any law."""

import math

import numpy as np

from lti.laws.base import Law
from spectra.core.types import FloatArray


class StationaryExcess(Law):
    """The law with density P(S > x) / E[S], whose moments are E[S^(k+1)] / ((k + 1) E[S])."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.mean = self._moment(1)
        self._upper = law._upper

    def __repr__(self) -> str:
        return f"{self.law!r}.stationary_excess()"

    @property
    def _scale(self) -> float:
        return self.law._scale if math.isinf(self.mean) else self.mean

    @property
    def _breaks(self) -> FloatArray:
        return self.law._breaks

    def _survival(self, x: FloatArray) -> FloatArray:
        return np.clip(self.law._tail(x) / self.law.mean, 0, 1)

    def continuous_density(self, x: FloatArray) -> FloatArray:
        return self.law.survival(x) / self.law.mean

    def _moment(self, order: int) -> float:
        return self.law.moment(order + 1) / ((order + 1) * self.law.mean)
