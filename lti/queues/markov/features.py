"""Find where a signal jumps, where it has narrow features, and where it is flat."""

from typing import NamedTuple

import numpy as np

from spectra.core.types import BoolArray, FloatArray
from spectra.numerics.bisect import bisect
from spectra.numerics.panels import Panels
from spectra.signals import Function, Signal
from spectra.signals.function import Formula

_PARTS = 64
"""A plain function's span is cut into this many, so that no step passes over a wide feature."""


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
    if isinstance(part, Formula):
        return Features(part.breaks(start, stop), np.array([start]), np.array([stop]))

    function = Function.of(part)
    survey = function.survey(start, stop, pieces=_PARTS)
    panels, (low, high, _) = survey.panels, survey.features
    edges, coefficients = panels.edges, np.abs(panels.coefficients)
    moving = coefficients[:, 1:].max(axis=1) > 1e-13 * coefficients[:, 0]
    turns = edges[1:-1][moving[1:] != moving[:-1]]
    # A peak reaches a few of its widths beyond the points where it has half its height.
    narrow = high - low < 4 * (stop - start) / _PARTS
    around = low[narrow] + np.outer([-3, 0.5, 4], (high - low)[narrow])
    stops = np.r_[np.linspace(start, stop, _PARTS + 1), around.ravel()]
    stops = stops[moving[edges[1:-1].searchsorted(stops, side="right")]]
    cuts = [part.breaks(start, stop), _jumps(function, panels), turns, stops]
    return Features(np.concatenate(cuts), edges[:-1][moving], edges[1:][moving])


def _jumps(function: Function, panels: Panels) -> FloatArray:
    """The first float at which the function has its new value, for each jump."""
    size = np.abs(panels.coefficients[:, 0])
    near = panels.edges[1:-1][np.abs(panels.jumps[1:-1]) > 1e-10 * (size[1:] + size[:-1])]
    if not near.size:
        return near
    start, stop = panels.edges[[0, -1]]
    blur = 1024 * np.spacing(np.abs(near)) + 2e-30 * (stop - start)
    low, high = np.maximum(near - blur, start), np.minimum(near + blur, stop)
    before, after = function(low), function(high)
    return bisect(lambda t: abs(function(t) - after) < abs(function(t) - before), low, high, 14)
