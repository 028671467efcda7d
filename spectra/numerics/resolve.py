"""Turn a function into `Panels` by bisection, closing in on its jumps and singularities."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from spectra.core.types import FloatArray
from spectra.numerics.panels import Panels

DEGREE = 16
EPS = float(np.finfo(float).eps)

NODES = -np.cos(np.linspace(0, np.pi, DEGREE + 1)) * (1 - 2.0**-46)
"""Chebyshev points. The outer two lie just inside the panel, so that no jump hides behind them."""

TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(NODES, DEGREE)).T

_NOISE = 1e-9
"""The most that a function may be jittery by, relative to its size, and count as resolved."""


def resolve(
    function: Callable[[FloatArray], FloatArray],
    edges: FloatArray,
    *,
    rtol: float = 1e-14,
    floor: float = 1e-17,
    min_width: float | None = None,
    max_panels: int = 20_000,
) -> Panels:
    """Approximate ``function`` between ``edges``, splitting panels until each is resolved.

    A panel is resolved when its last coefficients are under ``rtol`` of its own values, under
    ``floor`` of the function's overall size, or no more than rounding noise. Jumps are located
    to ``min_width``. After ``max_panels`` extra panels the rest is kept as it is, and counted in
    the result's ``error``.
    """
    if min_width is None:
        min_width = EPS * np.diff(edges).min()
    low, high = edges[:-1], edges[1:]
    parent_error, size, budget = np.empty(0), 0.0, max_panels
    lows, series, missed = [], [], 0.0
    while low.size:
        width, far = high - low, np.maximum(np.abs(low), np.abs(high))
        values = _sample(function, low, high)
        coefficients = values @ TO_COEFFICIENTS
        error = np.abs(coefficients[:, -3:]).max(axis=1)
        size = size or np.abs(values[:, 1:-1]).max()  # not what closing in on a pole finds

        done = error <= _allowance(values, far / width, rtol) + floor * size
        if parent_error.size:
            # Bisection mends at least one half of a rough panel, but neither half of a noisy one.
            stuck = error.reshape(2, -1).min(axis=0) > parent_error / 8
            done |= np.tile(stuck & (parent_error < _NOISE * size), 2)
        sliver = ~done & (width <= np.maximum(min_width, 256 * EPS * far))
        coefficients[sliver] = values[sliver, DEGREE // 2, None] * np.eye(1, DEGREE + 1)
        done |= sliver

        budget -= int(np.count_nonzero(~done))
        if budget < 0:
            missed, done = float(error[~done] @ width[~done]), np.ones_like(done)
        lows.append(low[done])
        series.append(coefficients[done])
        middle = (low + width / 2)[~done]
        low, high = np.r_[low[~done], middle], np.r_[middle, high[~done]]
        parent_error = error[~done]

    starts = np.concatenate(lows)
    order = np.argsort(starts)
    return Panels(np.r_[starts[order], edges[-1]], np.concatenate(series)[order], missed)


def coarsened(panels: Panels, rtol: float) -> Panels:
    """Join neighbours wherever one polynomial follows both to ``rtol``.

    A fine grid is needed to find a narrow feature, but only slows the work on the rest.
    """
    while pairs := panels.areas.size // 2:
        edges = panels.edges
        low, middle, high = (edges[k : k + 2 * pairs : 2] for k in range(3))
        joined = _sample(panels, low, high) @ TO_COEFFICIENTS
        trial = Panels(np.r_[low, high[-1]], joined)
        halves = (low, middle), (middle, high)
        wanted, got = (np.hstack([_sample(f, *half) for half in halves]) for f in (panels, trial))
        good = np.abs(got - wanted).max(axis=1) <= rtol * np.abs(wanted).max(axis=1)
        if 10 * good.sum() < pairs:
            break
        firsts, coefficients = 2 * np.flatnonzero(good), panels.coefficients.copy()
        coefficients[firsts] = joined[good]
        kept = np.delete(coefficients, firsts + 1, axis=0)
        panels = Panels(np.delete(edges, firsts + 1), kept, panels.error)
    return panels


def sample_points(low: FloatArray, high: FloatArray) -> FloatArray:
    """Return a row of `NODES` for each panel, all strictly within it."""
    low, high = low[:, None], high[:, None]
    points = low + (high - low) * (NODES + 1) / 2
    return np.maximum(np.minimum(points, np.nextafter(high, low)), np.nextafter(low, high))


def _sample(
    function: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray
) -> FloatArray:
    points = sample_points(low, high)
    return function(points.ravel()).reshape(points.shape)


def _allowance(values: FloatArray, remoteness: FloatArray, rtol: float) -> FloatArray:
    """The tolerance, plus what rounding does to the values and to the points they are taken at."""
    largest = np.abs(values).max(axis=1)
    # A value computed as exp(y) is uncertain by |y| units in the last place.
    exponent = np.abs(np.log(np.maximum(largest, 1e-300)))
    slope = np.ptp(values, axis=1) * np.minimum(remoteness * 2 * EPS, 1e-3)
    return (rtol + 4 * EPS * exponent) * largest + slope
