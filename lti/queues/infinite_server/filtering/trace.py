"""Traces at any times. Times at one offset within their bins share taps, and so one convolution."""

import math

import numpy as np
import scipy

from lti.laws import Law
from lti.queues.infinite_server.filtering.piecewise import (
    BATCH,
    NEGLIGIBLE_SHARE,
    Weights,
    leaving,
    staying,
    sum_pieces,
)
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray, IntArray
from spectra.engines import convolve
from spectra.signals import Trace

_SMOOTH_NODES = 18
"""Between the edges of a law's curve, a tap is a polynomial in the offset with this many terms."""


def occupancy(law: Law, trace: Trace, t: FloatArray, start: float) -> FloatArray:
    return answer(staying, law, trace, t, start)


def departure_rate(law: Law, trace: Trace, t: FloatArray, start: float) -> FloatArray:
    return answer(leaving, law, trace, t, start)


def answer(weights: Weights, law: Law, trace: Trace, t: FloatArray, start: float) -> FloatArray:
    """Return the output that has these ``weights``."""
    rate = np.asarray(trace.rate)
    lags = min(len(trace), law.truncation_point(NEGLIGIBLE_SHARE) / trace.dt + 2)
    gridded = (t >= trace.start) & (t < trace.stop + (len(trace) + t.size) * trace.dt)
    gridded &= np.count_nonzero(gridded) * lags > 4 * len(trace)

    out = np.empty((*rate.shape[:-1], t.size))
    if not gridded.all():
        out[..., ~gridded] = sum_pieces(weights, law, trace.edges, rate, t[~gridded], start)
    if gridded.any():
        times = t[gridded]
        out[..., gridded] = _Grid(weights, law, trace, rate * (trace.edges[:-1] >= start)).at(times)
        if trace.start < start < trace.stop:  # the queue opens part way through a bin
            cut = np.searchsorted(trace.edges, start)
            edges, values = trace.edges[cut - 1 : cut + 1], rate[..., cut - 1 : cut]
            out[..., gridded] += sum_pieces(weights, law, edges, values, times, start)
    return out


def _convolve(rate: FloatArray, taps: FloatArray) -> FloatArray:
    """The engines take a negative output for rounding, so a slope's two signs go through apart."""
    out = convolve(rate, np.maximum(taps, 0))
    return out - convolve(rate, np.maximum(-taps, 0)) if taps.min() < 0 else out


class _Grid:
    """The answer in bin n, at an offset θ from its left edge, is Σ taps(θ)[k] rate[n − k]."""

    def __init__(self, weights: Weights, law: Law, trace: Trace, rate: FloatArray) -> None:
        self.weights, self.law, self.trace, self.rate = weights, law, trace, rate

    def at(self, t: FloatArray) -> FloatArray:
        """Answer at times within the trace or soon after it."""
        start, dt = self.trace.start, self.trace.dt
        rounding = 4 * np.spacing(np.abs(t).max() + abs(start))
        bins = ((t - start + rounding) // dt).astype(np.int64)
        offsets = np.maximum(t - (start + dt * bins), 0)
        length = bins.max() + 1
        rate = np.zeros((*self.rate.shape[:-1], length))
        rate[..., : len(self.trace)] = self.rate[..., :length]
        lags = np.arange(
            math.ceil(min(length, self.law.truncation_point(NEGLIGIBLE_SHARE) / dt + 2))
        )

        order = np.argsort(offsets)
        cuts = np.flatnonzero(np.diff(offsets[order] // (4 * rounding))) + 1
        # A convolution costs about its length and 500 bins more; interpolating, 8 bins a time.
        if cuts.size >= max(_SMOOTH_NODES, 8 * t.size / (length + 500)):
            return self._interpolate(rate, lags, bins, offsets)
        out = np.empty((*rate.shape[:-1], t.size))
        for group in np.split(order, cuts):
            # Late by a rounding error, so that a jump due exactly now has happened.
            offset = offsets[group[0]] + rounding * (self.weights is not staying)
            out[..., group] = _convolve(rate, self._taps(lags, offset))[..., bins[group]]
        return out

    def _taps(self, lags: IntArray, offset: float) -> FloatArray:
        return self.weights(self.law, np.r_[-1, lags] * self.trace.dt + offset)

    def _interpolate(
        self, rate: FloatArray, lags: IntArray, bins: IntArray, offsets: FloatArray
    ) -> FloatArray:
        """Interpolate the taps that are polynomials in the offset, and sum the others directly."""
        dt, curve = self.trace.dt, self.law.survival_panels
        corners = np.unique(curve.edges[curve.edges < lags.size * dt] // dt).astype(np.int64)
        rough = np.isin(lags, np.r_[corners, corners + 1])
        nodes = dt / 2 * (1 + np.polynomial.chebyshev.chebpts1(curve.degree + 2))
        basis = scipy.interpolate.BarycentricInterpolator(nodes, np.eye(nodes.size), rng=0)(offsets)

        out = np.zeros((*rate.shape[:-1], bins.size))
        for node, share in zip(nodes, basis.T, strict=True):
            out += share * _convolve(rate, self._taps(lags, node) * ~rough)[..., bins]
        for run in np.split(lags[rough], np.flatnonzero(np.diff(lags[rough]) > 1) + 1):
            for batch in chunks(bins.size, BATCH, each=out[..., 0].size * run.size):
                shares = self.weights(self.law, np.r_[run[0] - 1, run] * dt + offsets[batch, None])
                source = bins[batch, None] - run
                arrived = rate[..., np.maximum(source, 0)] * (source >= 0)
                out[..., batch] += (arrived * shares).sum(axis=-1)
        return out
