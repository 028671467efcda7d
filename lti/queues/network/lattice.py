"""Customers' later departures on an even grid of ages, where a loop is a division under an FFT.

The first stay is shared between the two nearest points of the grid, which makes each answer the
average over a cell. Later stays are shared among three, which keeps their mean and their variance.
So errors do not pile up over many visits, and a stay far shorter than the step is still right.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from lti.laws import Law
from lti.queues.infinite_server.discretize import taps
from spectra.core.chunked import chunks
from spectra.core.types import ComplexArray, FloatArray

_ALIASING = 1e-13
_BATCH = 1 << 20


class LaterVisits:
    """The customers whose stays all come from given parts of the stations' laws.

    At station i that part has probability ``probabilities[i]`` and law ``laws[i]``. Only visits
    after the first, which is to station ``source``, are counted.

    Answers have two rows for each station. The upper half counts their departures still to come.
    The lower half is that less the arrivals still to come: with whole laws, the number present.

    Attributes:
        visits: The mean number of such visits to each station.
    """

    def __init__(
        self, flow: FloatArray, source: int, probabilities: FloatArray, laws: Sequence[Law]
    ) -> None:
        self._flow, self._source = flow, source
        self._probabilities, self._laws = probabilities, laws
        self._paths = np.linalg.inv(np.eye(probabilities.size) - probabilities[:, None] * flow)
        self._onward_visits = self._paths @ (probabilities * flow[:, source])
        self.visits = probabilities[source] * self._onward_visits

    def areas(self) -> FloatArray:
        """Return each row's integral over all ages."""
        means = np.array(self._probabilities * [law.mean for law in self._laws], dtype=complex)
        return self._transform(means[[self._source]], means[None], np.zeros(1, complex))[0].real

    def on_grid(self, step: float, cells: int) -> FloatArray:
        """Return each row averaged over each cell, with shape (2 × stations, cells)."""
        if not self._probabilities[self._source]:
            return np.zeros((2 * self._probabilities.size, cells))
        size = 4 * cells
        # Damping by a power of z keeps what happens after the last cell from wrapping round.
        damping = _ALIASING ** (np.arange(cells) / size)
        exponents = (math.log(_ALIASING) - 2j * np.pi * np.arange(size // 2 + 1)) / size
        s = -scipy.special.expm1(exponents) / step

        shared = {law: _three_point_taps(law, step, cells) for law in dict.fromkeys(self._laws)}
        rows = [taps(self._laws[self._source], step, cells), *(shared[law] for law in self._laws)]
        weights = np.r_[self._probabilities[self._source], self._probabilities][:, None] * damping
        gains = scipy.fft.rfft(weights * rows, size).T
        batches = chunks(s.size, _BATCH, self._flow.size)
        solved = [self._transform(gains[k, 0], gains[k, 1:], s[k]) for k in batches]
        return scipy.fft.irfft(np.concatenate(solved).T, size)[:, :cells] / (damping * step)

    def _transform(self, first: ComplexArray, later: ComplexArray, s: ComplexArray) -> ComplexArray:
        """From the transforms of the stays' survival functions, that of each row."""
        onward = self._probabilities - s[:, None] * later
        loops = np.eye(self._probabilities.size) - self._flow * onward[:, None]
        first_ends = self._probabilities[self._source] - s * first
        present = first_ends[:, None] * later * np.linalg.solve(loops, self._flow[:, self._source])
        to_come = first[:, None] * self._onward_visits + present @ self._paths.T
        arriving = to_come @ self._flow.T + first[:, None] * self._flow[:, self._source]
        return np.hstack([to_come, present - (1 - self._probabilities) * arriving])


def _three_point_taps(law: Law, step: float, cells: int) -> FloatArray:
    """Taps with the survival function's area and its first moment, cell by cell."""
    if not law.mean:
        return np.zeros(cells)
    return taps(law, step, cells, average=True) + np.diff(taps(law, step, cells), prepend=0) / 2
