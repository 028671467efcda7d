"""Find the narrow peaks and dips of a function, which adaptive sampling can step over.

Bisection refines only where its first samples looked rough. So the result is checked by a finer
pass, and whenever a feature is seen, by a pass fine enough to find any other of that width.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from spectra.core.chunked import chunks
from spectra.core.types import BoolArray, FloatArray
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import DEGREE, EPS, NODES, TO_COEFFICIENTS, sample_points

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

WIDTHS_PER_PIECE = 6
"""A piece this many times as wide as a feature still has a node within it."""

_TO_VALUES = legendre.legvander(NODES, DEGREE).T

_LEVELS = np.array([[-0.5], [-0.1], [0.1], [0.5]])
"""How far down each side of a peak it is measured, as a share of its height."""


class Features(NamedTuple):
    """Peaks and dips, each from ``low`` to ``high`` at half its height.

    One that is not ``whole`` runs into an end of the range, and so may be wider than it looks.
    """

    low: FloatArray
    high: FloatArray
    whole: BoolArray

    @property
    def narrowest(self) -> float:
        """The width of the narrowest whole feature; infinite if there is none."""
        return float((self.high - self.low)[self.whole].min(initial=math.inf))

    def apart_from(self, marks: FloatArray) -> "Features":
        """Leave out those that have one of the sorted ``marks`` in them or close by."""
        width = self.high - self.low
        kept = marks.searchsorted(self.low - width) == marks.searchsorted(self.high + width)
        return Features(*(column[kept] for column in self))


NO_FEATURES = Features(np.empty(0), np.empty(0), np.empty(0, dtype=bool))


class Survey(NamedTuple):
    """A function as ``panels``, its unmarked ``features``, and whether the search was finished."""

    panels: Panels
    features: Features = NO_FEATURES
    complete: bool = True


def find_features(panels: Panels, threshold: float) -> Features:
    """Measure the peaks and dips whose area is more than ``threshold`` of the whole."""
    edges = panels.edges
    x = sample_points(edges[:-1], edges[1:]).ravel()
    values = panels.coefficients @ _TO_VALUES[: panels.degree + 1]
    point = max(1e-12 * (edges[-1] - edges[0]), 4096 * np.spacing(np.abs(edges).max()))
    # Counting in steps keeps rounding noise from making turns.
    if not (step := threshold * np.abs(values[np.diff(edges) > point]).max(initial=0)):
        return NO_FEATURES
    changes = np.diff(np.rint(values.ravel() / step))
    moves = np.flatnonzero(changes)
    rising = changes[moves] > 0
    travel = np.r_[0, np.abs(changes).cumsum()]
    turns = np.r_[0, travel[moves[1:][rising[1:] != rising[:-1]]], travel[-1]]
    drops = np.r_[math.inf, np.diff(turns), math.inf]
    heights = np.minimum(drops[:-1], drops[1:])
    # The distance travelled up and down never falls, so it can be inverted for all at once.
    low, before, after, high = np.interp(turns + _LEVELS * heights, travel, x)
    areas = heights * step * (high - low)
    kept = (heights > 2) & (areas > threshold * np.abs(panels.areas).sum())
    kept &= after - before > point  # a pole has no width to search for
    return Features(low[kept], high[kept], ((turns > 0) & (turns < travel[-1]))[kept])


def search(
    function: Callable[[FloatArray], FloatArray],
    resolve: Callable[[FloatArray], Panels],
    panels: Panels,
    *,
    marks: FloatArray,
    piece: float,
    finest: float,
    threshold: float,
) -> Survey:
    """Add to ``panels`` what they stepped over.

    Args:
        function: What the panels stand for.
        resolve: Returns its panels, starting from given edges.
        panels: The first attempt.
        marks: Known breaks. A feature that they mark says nothing about others.
        piece: The width of the pieces of the first pass.
        finest: The narrowest pieces that can be afforded.
        threshold: The share of the function's size under which a change does not count.
    """
    searched = math.inf
    while True:
        features = find_features(panels, threshold).apart_from(marks)
        wanted = WIDTHS_PER_PIECE * (features.high - features.low)
        piece = wanted[features.whole | (wanted >= finest)].min(initial=piece)
        if panels.error or max(piece, finest) >= 0.9 * searched:
            return Survey(panels, features, piece >= finest)
        searched = max(piece, finest)
        if (missed := _missed(function, panels, searched, threshold)).size:
            panels = resolve(np.union1d(panels.edges, missed))
            piece = min(piece, searched / 3)


def _missed(
    function: Callable[[FloatArray], FloatArray], panels: Panels, piece: float, threshold: float
) -> FloatArray:
    """Sample pieces of about this width, and return a time in each that the panels get wrong."""
    edges, widths = panels.edges, np.diff(panels.edges)
    steps = np.arange(math.ceil((edges[-1] - edges[0]) / piece))
    # Uneven cuts cannot fall in step with a feature that repeats.
    cuts = np.union1d(edges, (edges[0] + piece * (steps + steps * GOLDEN_RATIO % 1 / 2))[:-1])
    owner = edges.searchsorted(cuts[:-1], "right") - 1
    coarse = widths[owner] > piece
    low, high, owner = cuts[:-1][coarse], cuts[1:][coarse], owner[coarse]
    rounding = 256 * EPS * np.abs(edges).max() / widths[owner]
    level = np.abs(panels.areas).sum() / (edges[-1] - edges[0])
    allowed = threshold * level + (threshold + rounding) * panels.sizes[owner]
    missed = [np.empty(0)]
    for part in chunks(low.size, 1 << 16, NODES.size) if low.size else ():
        x = sample_points(low[part], high[part])
        values = function(x.ravel()).reshape(x.shape)
        rough = np.abs(values @ TO_COEFFICIENTS[:, -3:]).max(axis=1) > allowed[part] / 10
        rough |= np.abs(values[:, DEGREE // 2] - panels(x[:, DEGREE // 2])) > allowed[part]
        errors = np.abs(values[rough] - panels(x[rough]))
        worst = x[rough, errors.argmax(axis=1)]
        missed.append(worst[errors.max(axis=1) > allowed[part][rough]])
    return np.concatenate(missed)
