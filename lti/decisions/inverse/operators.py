"""The filter as a linear operator, and least squares within bounds."""

from collections.abc import Callable

import numpy as np
import scipy

from lti.laws import Law
from spectra.core import checks
from spectra.core.types import FloatArray

_MAX_STEPS = 5000

_MAX_TAPS = 1 << 20


class Convolution:
    """Occupancy from the counts of ``size`` bins, with one row for each row of ``taps``.

    If ``periodic`` the counts repeat, and ``taps`` are those of a whole cycle.
    """

    def __init__(self, taps: FloatArray, size: int, *, periodic: bool = False) -> None:
        self.taps, self.size, self.periodic = taps, size, periodic
        self._length = size if periodic else scipy.fft.next_fast_len(size + taps.shape[1], True)
        self._gains = scipy.fft.rfft(taps, self._length)

    def __call__(self, counts: FloatArray) -> FloatArray:
        spectrum = self._gains * scipy.fft.rfft(counts, self._length)
        return scipy.fft.irfft(spectrum, self._length)[:, : self.size]

    def transposed(self, occupancy: FloatArray) -> FloatArray:
        """Apply the transpose."""
        spectrum = self._gains.conj() * scipy.fft.rfft(occupancy, self._length)
        return scipy.fft.irfft(spectrum.sum(axis=0), self._length)[: self.size]


def within_bins(
    law: Law, dt: float, size: int, fractions: FloatArray, *, periodic: bool
) -> Convolution:
    """Return the filter from counts to the occupancy at these fractions of the way through bins."""
    needed = law.truncation_point(1e-12) / dt + 2
    count = size * int(np.ceil(min(needed, _MAX_TAPS / fractions.size) / size)) if periodic else 0
    count = count or int(min(needed, size))
    edges = dt * np.maximum(fractions[:, None] + np.arange(-1, count), 0)
    taps = law.survival_integrals(edges) / dt
    if periodic:
        # Stays longer than all the cycles summed fall evenly on the cycle.
        taps = taps.reshape(fractions.size, -1, size).sum(axis=1)
        taps += law.tail_mean(edges[:, -1:]) / (dt * size)
    return Convolution(taps, size, periodic=periodic)


def minimize_within(
    cost: Callable[[FloatArray], tuple[float, FloatArray]], guess: FloatArray, upper: FloatArray
) -> FloatArray:
    """Minimise a convex cost, which returns its value and gradient, between 0 and ``upper``."""
    if not upper.any() or not (scale := cost(np.zeros_like(guess))[0]):
        return np.zeros_like(guess)
    unit = guess.mean() or 1.0

    def scaled(x: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = cost(unit * x)
        return value * x.size / scale, gradient * (unit * x.size / scale)

    result = scipy.optimize.minimize(
        scaled,
        np.minimum(guess, upper) / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=scipy.optimize.Bounds(0, upper / unit),
        options={"maxiter": _MAX_STEPS, "maxfun": 2 * _MAX_STEPS, "ftol": 1e-12, "gtol": 1e-8},
    )
    downhill = result.x - np.clip(result.x - scaled(result.x)[1], 0, upper / unit)
    if np.abs(downhill).max() > 1e-4:
        checks.warn_inaccurate(
            f"the best arrivals were not reached in {result.nit:,} steps; use wider bins, or "
            "smooth them more"
        )
    return np.clip(unit * result.x, 0, upper)
