"""Find where a signal jumps, where it has narrow features, and where it is flat."""

from typing import NamedTuple

import numpy as np

from spectra.core.types import BoolArray, FloatArray
from spectra.numerics.panels import Panels
from spectra.signals import Function, Signal

_PIECES = 2048
"""The panels, of 17 samples each, on which a plain function is first looked at."""

_PIECES_PER_STEP = 32
"""The most of those panels that one step may span, so that its nodes miss nothing they saw."""


class Features(NamedTuple):
    """Times that a solver must stop at, and the spans between which a signal is not constant."""

    cuts: FloatArray
    moving_from: FloatArray
    moving_to: FloatArray

    def moves_within(self, edges: FloatArray) -> BoolArray:
        """Return whether the signal varies between each two of ``edges``."""
        begun = np.searchsorted(self.moving_from, edges[1:])
        return begun > np.searchsorted(self.moving_to, edges[:-1], side="right")


def find_features(part: Signal, start: float, stop: float) -> Features:
    """Survey one simple signal. A formula knows its own features, and a function is sampled."""
    if part.stepwise or stop <= start:
        return Features(part.breaks(start, stop), np.empty(0), np.empty(0))
    if not isinstance(part, Function):
        return Features(part.breaks(start, stop), np.array([start]), np.array([stop]))

    cycles = (stop - start) / part.period if part.period else 0
    pieces = _PIECES * int(np.clip(cycles / 64, 1, 64))
    panels = part.resolve(start, stop, pieces=pieces)
    edges, widths = panels.edges, np.diff(panels.edges)
    size = np.abs(panels.coefficients[:, 0])
    moving = np.abs(panels.coefficients[:, 1:]).max(axis=1) > 1e-13 * size

    # Bisection leaves its narrowest panels at the kinks and peaks that it closed in on.
    beside = np.minimum(np.r_[np.inf, widths[:-1]], np.r_[widths[1:], np.inf])
    narrowest = (widths < 1.5 * beside) & (widths < 0.75 * (stop - start) / pieces)
    narrowest &= moving & (widths > 2 * _blur(edges[1:], stop - start))
    turns = edges[1:-1][moving[1:] != moving[:-1]]
    grid = np.linspace(start, stop, pieces // _PIECES_PER_STEP + 1)[1:-1]
    grid = grid[moving[np.searchsorted(edges, grid, side="right") - 1]]
    cuts = [part.breaks(start, stop), _jumps(part, panels), turns, grid]
    cuts += [edges[:-1][narrowest], edges[1:][narrowest]]
    return Features(np.concatenate(cuts), edges[:-1][moving], edges[1:][moving])


def _jumps(function: Function, panels: Panels) -> FloatArray:
    """The first float at which the function has its new value, for each jump."""
    size = np.abs(panels.coefficients[:, 0])
    near = panels.edges[1:-1][np.abs(panels.jumps[1:-1]) > 1e-10 * (size[1:] + size[:-1])]
    if not near.size:
        return near
    start, stop = panels.edges[[0, -1]]
    blur = _blur(near, stop - start)
    low, high = np.maximum(near - blur, start), np.minimum(near + blur, stop)
    before, after = function(low), function(high)
    for _ in range(14):
        middle = low + (high - low) / 2
        value = function(middle)
        past = np.abs(value - after) < np.abs(value - before)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def _blur(t: FloatArray, span: float) -> FloatArray:
    """How far from a jump the edge of a panel may be."""
    return 1024 * np.spacing(np.abs(t)) + 2e-30 * span
