"""A block diagram: blocks joined in series, in parallel and by feedback.

Each analysis replaces the blocks by quantities of its own kind, such as values at some frequencies
or state-space matrices, and joins those as the diagram says. See `Diagram.fold`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from lti.systems.expansion import Expansion
from lti.systems.matrices import Matrices
from spectra.core.types import ComplexArray, FloatArray

Connection = Literal["series", "parallel", "feedback"]


class Connectable(Protocol):
    """What can stand in for a block. ``g.feedback(k)`` is g / (1 + g k)."""

    def __mul__(self, other: Self) -> Self: ...

    def __add__(self, other: Self) -> Self: ...

    def feedback(self, other: Self) -> Self: ...


_T = TypeVar("_T", bound=Connectable)


class Approximant(NamedTuple):
    """A stable rational stand-in for a block: its value at any s, and a way to its matrices."""

    transfer: Callable[[ComplexArray], ComplexArray]
    matrices: Callable[[], Matrices]


class Block(ABC):
    """A transfer function G(s) exp(−s dead_time) that is not split any further.

    Attributes:
        dead_time: The pure delay in front of G.
        memory: The longest delay within G. Its response ripples with a period of 2π / memory.
        corners: The frequencies at which the block's response changes its character.
    """

    dead_time: float = 0.0
    memory: float = 0.0
    corners: FloatArray

    @abstractmethod
    def fraction(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return a numerator and a denominator of G(s), neither with a pole where Re(s) ≥ 0."""

    def enclosure(
        self, s: ComplexArray, value: ComplexArray, resolved: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        """Return the centre and radius of a disc that holds G at any phase of its fast ripples.

        Only a block with a ``memory`` needs it.

        Args:
            s: Three points in each of n bands, with shape (3, n).
            value: G at those points.
            resolved: The longest delay whose ripple each band resolves.
        """
        raise NotImplementedError

    @abstractmethod
    def expansion(self, horizon: float) -> Expansion:
        """Return the block at high frequency, dead time included, with delays up to ``horizon``."""

    @property
    def matrices(self) -> Matrices | None:
        """The exact state-space form, if there is one."""
        return None

    def approximants(self, tol: float) -> Iterator[Approximant]:
        """Yield ever better stand-ins for a block with no `matrices`, on the way to ``tol``."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Diagram:
    """Blocks and connections in postfix order: each connection joins the two parts before it."""

    steps: tuple[Block | Connection, ...]

    def __mul__(self, other: "Diagram") -> "Diagram":
        return Diagram((*self.steps, *other.steps, "series"))

    def __add__(self, other: "Diagram") -> "Diagram":
        return Diagram((*self.steps, *other.steps, "parallel"))

    def feedback(self, other: "Diagram") -> "Diagram":
        """Return this diagram with ``other`` in a negative feedback path."""
        return Diagram((*self.steps, *other.steps, "feedback"))

    def __str__(self) -> str:
        return self.fold(lambda block: _Formula(str(block))).text

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The distinct blocks."""
        return tuple(dict.fromkeys(step for step in self.steps if isinstance(step, Block)))

    @cached_property
    def corners(self) -> FloatArray:
        """The blocks' corner frequencies, in increasing order; just 1 if they have none."""
        corners = np.unique(np.concatenate([block.corners for block in self.blocks]))
        return corners if corners.size else np.ones(1)

    def fold(self, replace: Callable[[Block], _T]) -> _T:
        """Replace each block, and connect the replacements as the blocks are connected."""
        replacements = {block: replace(block) for block in self.blocks}
        stack: list[_T] = []
        for step in self.steps:
            if isinstance(step, Block):
                stack.append(replacements[step])
                continue
            second, first = stack.pop(), stack.pop()
            if step == "feedback":
                stack.append(first.feedback(second))
            else:
                stack.append(first * second if step == "series" else first + second)
        return stack.pop()


@dataclass(frozen=True)
class _Formula:
    text: str
    is_sum: bool = False

    def __mul__(self, other: "_Formula") -> "_Formula":
        return _Formula(" × ".join(f"({f.text})" if f.is_sum else f.text for f in (self, other)))

    def __add__(self, other: "_Formula") -> "_Formula":
        return _Formula(f"{self.text} + {other.text}", is_sum=True)

    def feedback(self, other: "_Formula") -> "_Formula":
        return _Formula(f"feedback({self.text}, {other.text})")
