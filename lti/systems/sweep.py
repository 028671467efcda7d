"""Follow a frequency response over the whole axis, in bands that are halved where it matters.

A delay makes the response ripple for ever, so no grid can resolve it all. In a band too wide to
resolve its ripple, a block is replaced by a disc that holds its value at any phase. The diagram
then gives a disc too, and most bands can be judged from that alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lti.systems.diagram import Block, Diagram
from spectra.core.types import BoolArray, ComplexArray, FloatArray

_REACH = 1e13
"""How far the axis is followed beyond the slowest and the fastest corner."""

_NARROWEST = 1e-11
"""The least width of a band, as a share of its frequency."""

_BATCH, _MAX_BANDS = 16, 200_000


@dataclass(frozen=True, eq=False)
class Enclosure:
    """A response in each of n bands. Arrays have shape (3, n), for a band's ends and its middle.

    Attributes:
        s: The points.
        value: The exact response, without its ``dead_time``.
        center: The centre of a disc that holds the value at any phase of an unresolved ripple.
        radius: That disc's radius; zero in a band that resolves every ripple.
        characteristic: The function whose zeros are the poles, with each disc at its centre.
        wobble: The phase by which the exact characteristic function differs from that.
        rough: For each band, whether some loop's characteristic function could not be followed.
    """

    s: ComplexArray
    value: ComplexArray
    center: ComplexArray
    radius: FloatArray
    characteristic: ComplexArray
    wobble: FloatArray
    rough: BoolArray
    dead_time: float = 0.0

    @staticmethod
    def of(block: Block, s: ComplexArray) -> "Enclosure":
        """Enclose one block."""
        points, position = np.unique(s, return_inverse=True)
        top, bottom = (part[position].reshape(s.shape) for part in block.fraction(points))
        center = value = top / bottom
        radius = none = np.zeros(s.shape)
        if (wide := block.memory > _resolved(s)).any():
            disc = block.enclosure(s, value, _resolved(s))
            center, radius = np.where(wide, disc[0], value), np.where(wide, disc[1], 0)
        return Enclosure(s, value, center, radius, bottom, none, is_rough(bottom), block.dead_time)

    def delayed(self, kept: float = 0.0) -> "Enclosure":
        """Return the same response with all but ``kept`` of its dead time multiplied in."""
        if not (time := self.dead_time - kept):
            return self
        factor, wide = np.exp(-self.s * time), time > _resolved(self.s)
        center = np.where(wide, 0, self.center * factor)
        radius = np.abs(factor) * (self.radius + np.where(wide, np.abs(self.center), 0))
        value = self.value * factor
        return replace(self, value=value, center=center, radius=radius, dead_time=kept)

    @property
    def gain_bounds(self) -> tuple[FloatArray, FloatArray]:
        """Two levels that the gain stays between in each band, if its centre is not rough."""
        low, high = np.abs(self.center) - self.radius, np.abs(self.center) + self.radius
        return low.min(axis=0) - _bulge(low), high.max(axis=0) + _bulge(high)

    @property
    def may_vanish(self) -> BoolArray:
        """For each band, whether the disc holds zero or comes too close to tell."""
        share = self.radius / np.abs(self.center)
        return ~(share.max(axis=0) + _bulge(share) < 1)

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        radius = self.radius * (np.abs(other.center) + other.radius)
        radius = radius + np.abs(self.center) * other.radius
        value, center = self.value * other.value, self.center * other.center
        return self._joined(other, value, center, radius, self.dead_time + other.dead_time)

    def __add__(self, other: "Enclosure") -> "Enclosure":
        shared = min(self.dead_time, other.dead_time)
        a, b = self.delayed(shared), other.delayed(shared)
        return a._joined(b, a.value + b.value, a.center + b.center, a.radius + b.radius, shared)

    def feedback(self, other: "Enclosure") -> "Enclosure":
        """Return self / (1 + self × other)."""
        loop = (self * other).delayed()
        difference = replace(loop, value=1 + loop.value, center=1 + loop.center)
        characteristic = loop.characteristic * difference.center
        size = np.abs(difference.center)
        # The reciprocal of a disc that leaves out zero is a disc.
        scale = np.where(
            size > loop.radius, 1 / (size - loop.radius) / (size + loop.radius), np.nan
        )
        reciprocal = Enclosure(
            self.s,
            1 / difference.value,
            difference.center.conj() * scale,
            loop.radius * scale,
            characteristic / self.characteristic,
            other.wobble + np.angle(difference.value / difference.center),
            loop.rough | difference.may_vanish | is_rough(characteristic),
        )
        return self * reciprocal

    def _joined(
        self,
        other: "Enclosure",
        value: ComplexArray,
        center: ComplexArray,
        radius: FloatArray,
        dead_time: float,
    ) -> "Enclosure":
        characteristic = self.characteristic * other.characteristic
        wobble, rough = self.wobble + other.wobble, self.rough | other.rough
        return Enclosure(self.s, value, center, radius, characteristic, wobble, rough, dead_time)


class Sweep:
    """Bands between ``edges`` on the line s = offset + direction × ω.

    Iterating yields an `Enclosure` of the bands in hand. Call `refine` with those to look at again.
    The first batch has every band. Later ones take the lowest first, so that what a search finds
    there can spare it the endless ripples above.

    Attributes:
        exhausted: Whether bands were left as they are because they had become too many.
    """

    def __init__(
        self, diagram: Diagram, edges: FloatArray, *, offset: float = 0.0, direction: complex = 1j
    ) -> None:
        self._diagram, self._offset, self._direction = diagram, offset, direction
        self._omega = _with_middles(edges[:-1], edges[1:])
        self._waiting, self._made, self.exhausted = np.zeros((3, 0)), 0, False

    def __iter__(self) -> Iterator[Enclosure]:
        while self._omega.size:
            yield self._enclose(self._offset + self._direction * self._omega)

    def refine(self, wanted: BoolArray) -> BoolArray:
        """Halve the ``wanted`` bands where that is possible, and return which are now final."""
        low, _, high = self._omega
        split = wanted & (high - low > _NARROWEST * high)
        self._made += 2 * int(split.sum())
        if self._made > _MAX_BANDS:
            split, self.exhausted = np.zeros_like(split), True
        bands = self._omega[:, split]
        bands = np.c_[_with_middles(bands[:2].ravel(), bands[1:].ravel()), self._waiting]
        count = _BATCH + self._made // 8
        self._omega, self._waiting = np.hsplit(bands[:, bands[0].argsort()], [count])
        return ~split

    def _enclose(self, s: ComplexArray) -> Enclosure:
        return self._diagram.fold(lambda block: Enclosure.of(block, s))


def whole_axis(diagram: Diagram, slowest: float = math.inf) -> FloatArray:
    """Return edges from far below every corner, and ``slowest``, to far above."""
    low, high = min(diagram.corners[0], slowest), diagram.corners[-1]
    everywhere = per_decade(low / _REACH, max(high, 1) * _REACH, 1)
    edges = np.r_[everywhere, per_decade(low / 100, high * 100, 4), diagram.corners]
    # An undamped pole lies at a corner, and must not be stepped on.
    return np.unique(edges) * (1 + math.pi / 1e4)


def per_decade(low: float, high: float, count: int) -> FloatArray:
    """Return a logarithmic grid with at least ``count`` steps in each decade."""
    return np.geomspace(low, high, 2 + int(count * math.log10(high / low))).astype(float)


def is_rough(values: ComplexArray, change: float = 0.3) -> BoolArray:
    """Say for each band whether a function turns, or leaves a power law, by over ``change``."""
    first, second = np.log(values[1:] / values[:-1])
    return ~(np.abs([first.imag, second.imag, 2 * (second - first)]).max(axis=0) <= change)


def phase_steps(center: ComplexArray, wobble: FloatArray) -> FloatArray:
    """Return the change of phase across each band, from a smooth part and a bounded one."""
    return np.angle(center[1:] / center[:-1]).sum(axis=0) + wobble[2] - wobble[0]


def power_law(values: ComplexArray, s: ComplexArray) -> int:
    """Return the k for which a function is proportional to sᵏ within one band."""
    return round(math.log(abs(values[2] / values[0])) / math.log(s[2].imag / s[0].imag))


def _with_middles(low: FloatArray, high: FloatArray) -> FloatArray:
    return np.array([low, np.sqrt(low * high), high])


def _resolved(s: ComplexArray) -> FloatArray:
    """The longest delay whose ripple each band resolves."""
    return 0.5 / (s[2].imag - s[0].imag)


def _bulge(values: FloatArray) -> FloatArray:
    """A bound on how far a smooth function strays beyond three evenly spaced values."""
    return np.abs(values[0] - 2 * values[1] + values[2]) / 2
