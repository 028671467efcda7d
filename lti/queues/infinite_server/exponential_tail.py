"""Stand in for the smooth tail of a long impulse response with a few dozen exponentials."""

import math
from typing import NamedTuple

import numpy as np

from lti.laws import Law
from spectra.core.threads import serial_blas
from spectra.core.types import FloatArray
from spectra.engines import Recursion
from spectra.numerics.panels import gauss_rule

_TOLERANCE = 1e-11
"""The most that the errors of all the taps may add up to, as a share of the mean stay."""

_SAMPLES_PER_OCTAVE = 24


class ExponentialTail(NamedTuple):
    """A recursion whose impulse response is the taps from number ``delay`` on."""

    delay: int
    recursion: Recursion


def fit_exponential_tail(law: Law, dt: float, length: int, average: bool) -> ExponentialTail | None:
    """Fit the taps up to number ``length``, or return None if no short head makes that possible."""
    last = min(length, law.truncation_point(1e-16) / dt)
    smooth_from = law.survival_breaks.max(initial=0) / dt + 2
    for delay in (4**power for power in range(5, 11)):
        if not smooth_from <= delay < last / 2:
            continue
        for spacing in (0.32, 0.22):
            if (recursion := _fit(law, dt, delay, last, length, average, spacing)) is not None:
                return ExponentialTail(delay, recursion)
    return None


@serial_blas
def _fit(
    law: Law, dt: float, delay: int, last: float, length: int, average: bool, spacing: float
) -> Recursion | None:
    """Weighted least squares on rates ``spacing`` apart in logarithm, checked at other taps."""
    modes = 8 * math.ceil(math.log(16 * last / delay) / spacing / 8)  # whole vectors of them
    decay = np.exp(-np.geomspace(1 / last, 16 / delay, modes))
    count = 2 * math.ceil(_SAMPLES_PER_OCTAVE * math.log2(length / delay)) + 200
    lags = np.unique(np.floor(np.geomspace(delay, length, count)))
    widths = np.gradient(lags)
    wanted = _smooth_taps(law, dt, lags, average) * widths
    basis = decay ** (lags[:, None] - delay) * widths[:, None]
    norms = np.linalg.norm(basis, axis=0)
    weights = np.linalg.lstsq(basis[::2] / norms, wanted[::2], rcond=1e-15)[0] / norms

    rounding = 1e-15 * (basis @ np.abs(weights)).sum()
    if np.abs(basis @ weights - wanted).sum() + rounding > _TOLERANCE * law.mean:
        return None
    return Recursion(decay, decay.copy(), weights, float(weights.sum()))


def _smooth_taps(law: Law, dt: float, lags: FloatArray, average: bool) -> FloatArray:
    """Far taps by quadrature, since differences of a running integral lose digits there."""
    nodes, weights = gauss_rule(6)
    nodes, weights = (nodes + 1) / 2, weights * dt / 2
    if average:
        nodes, weights = np.r_[nodes, -nodes], np.tile(weights * (1 - nodes), 2)
    return law.survival(dt * (lags[:, None] + nodes)) @ weights
