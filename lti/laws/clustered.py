"""The transform of a law with very many stays, at many frequencies.

Stays that lie within a few radians of each other form a cluster, which a short Taylor series about
its centre stands for. Frequencies are taken in bands, so that slow ones see few, wide clusters.
"""

import math

import numpy as np
import scipy

from spectra.core import jit
from spectra.core.chunked import chunks
from spectra.core.threads import run_all, serial_blas
from spectra.core.types import ComplexArray, FloatArray

_TERMS = 24
_RADIUS = 2.0
"""The most radians from a cluster's centre to its edge: the series then errs by 2²⁴ / 24!."""

_BAND = 4.0
"""The ratio of the highest frequency in a band to the lowest."""

_FEW_CLUSTERS = 256
"""Frequencies that need no more clusters than about this share the last band."""


@serial_blas
def clustered_transform(values: FloatArray, probs: FloatArray, s: ComplexArray) -> ComplexArray:
    """Return ``Σ probs (1 - exp(-s values)) / s`` for increasing ``values`` and non-zero ``s``."""
    values, probs = np.array(values), np.array(probs)
    size = np.abs(s)
    slowest = _FEW_CLUSTERS / values[-1]
    bands = np.floor(np.log(size.max() / np.maximum(size, slowest)) / np.log(_BAND))
    out = np.empty_like(s)

    def evaluate(members: np.ndarray) -> None:
        radius = min(_RADIUS / size[members].max(), values[-1])
        centres, moments = _cluster(values, probs, radius)
        out[members] = _sum_clusters(centres, moments, radius, s[members])

    groups = [np.flatnonzero(bands == band) for band in np.unique(bands)]
    run_all(evaluate, [group[part] for group in groups for part in chunks(group.size, 256)])
    return out


def _cluster_arrays(
    values: FloatArray, probs: FloatArray, radius: float
) -> tuple[FloatArray, FloatArray]:
    firsts = np.flatnonzero(np.diff(values // (2 * radius), prepend=-1))
    sizes = np.diff(firsts, append=values.size)
    centres = (values[firsts] + values[firsts + sizes - 1]) / 2
    offsets, powers = (values - centres.repeat(sizes)) / radius, probs.copy()
    moments = np.empty((centres.size, _TERMS))
    for p in range(_TERMS):
        moments[:, p] = np.add.reduceat(powers, firsts) / math.factorial(p)
        powers *= offsets
    return centres, moments


@jit.compiled(plain=_cluster_arrays, compile_seconds=2, fastmath=True)
def _cluster(values: FloatArray, probs: FloatArray, radius: float) -> tuple[FloatArray, FloatArray]:
    """Return each cluster's centre c, and its sums of ``probs ((values - c) / radius)^p / p!``."""
    capacity = int(min(values.size, values[-1] / (2 * radius) + 2))
    centres, moments = np.empty(capacity), np.zeros((capacity, _TERMS))
    powers, offsets = np.empty(512), np.empty(512)
    count = first = 0
    while first < values.size:
        last = first + np.searchsorted(values[first:], values[first] + 2 * radius, side="right")
        centres[count] = (values[first] + values[last - 1]) / 2
        for low in range(first, last, powers.size):
            length = min(powers.size, last - low)
            for i in range(length):
                powers[i], offsets[i] = probs[low + i], (values[low + i] - centres[count]) / radius
            for p in range(_TERMS):
                total, shrink = 0.0, 1 / (p + 1)
                for i in range(length):
                    total += powers[i]
                    powers[i] *= offsets[i] * shrink
                moments[count, p] += total
        count, first = count + 1, last
    return centres[:count], moments[:count]


def _sum_cluster_arrays(
    centres: FloatArray, moments: FloatArray, radius: float, s: ComplexArray
) -> ComplexArray:
    powers = (-s[:, None] * radius) ** np.arange(1, _TERMS)
    total = np.zeros_like(s)
    for part in chunks(centres.size, 1 << 16, each=s.size):
        change = scipy.special.expm1(-s[:, None] * centres[part])
        total += change @ moments[part, 0] + ((1 + change) @ moments[part, 1:] * powers).sum(axis=1)
    return -total / s


@jit.compiled(plain=_sum_cluster_arrays, compile_seconds=1, fastmath=True)
def _sum_clusters(
    centres: FloatArray, moments: FloatArray, radius: float, s: ComplexArray
) -> ComplexArray:
    out = np.empty_like(s)
    real, imag = np.zeros(_TERMS), np.zeros(_TERMS)
    for n in range(s.size):
        for p in range(1, _TERMS):
            power = (-s[n] * radius) ** p
            real[p], imag[p] = power.real, power.imag
        total = 0j
        for c in range(centres.size):
            series_real = series_imag = 0.0
            for p in range(_TERMS):
                series_real += moments[c, p] * real[p]
                series_imag += moments[c, p] * imag[p]
            # exp(-s c) - 1 from half angles, which does not cancel when s is small.
            angle = -s[n].imag * centres[c] / 2
            sine, cosine = np.sin(angle), np.cos(angle)
            change = complex(-2 * sine * sine, 2 * sine * cosine)
            if s[n].real != 0:
                change += np.expm1(-s[n].real * centres[c]) * (1 + change)
            total += moments[c, 0] * change + (1 + change) * complex(series_real, series_imag)
        out[n] = -total / s[n]
    return out
