"""The algebra of a network: Λ = λ + Pᵀ F Λ for the inflows, and m = H Λ for the occupancies."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lti.laws.convert import LawLike, as_laws
from spectra.core import checks
from spectra.core.types import BoolArray, ComplexArray, FloatArray

_ROUNDING = 1e-9
"""A row of the routing matrix this near to one adds up to one."""


class Stations(checks.Immutable):
    """Checked laws and routing. Every matrix here has a row for *to* and a column for *from*.

    Attributes:
        flow: The transpose of the routing matrix.
        reaches: Whether a customer who is at one station can be at another, then or later.
    """

    def __init__(self, laws: Iterable[LawLike], routing: ArrayLike) -> None:
        self.laws = as_laws(laws)
        self.count = len(self.laws)
        self.flow = _checked_routing(routing, self.count).T
        self.means = np.array([law.mean for law in self.laws])
        self.reaches: BoolArray = _closure(self.flow > 0)
        trapped = ~self.reaches[self.flow.sum(axis=0) < 1 - _ROUNDING].any(axis=0)
        if trapped.any():
            raise ValueError(
                f"routing traps customers at stations {np.flatnonzero(trapped).tolist()}: no path "
                "leads out from there, so occupancy would grow for ever; make one of those rows "
                "add up to less than 1"
            )

    @cached_property
    def visits(self) -> FloatArray:
        """The mean number of visits to each station by one customer who enters at each."""
        return np.linalg.inv(np.eye(self.count) - self.flow) * self.reaches

    @cached_property
    def gains(self) -> FloatArray:
        """The mean total time at each station of one customer who enters at each."""
        return self.means[:, None] * self.visits

    def labels(self, name: str) -> list[str]:
        """Return python-control's names for a signal with an entry for each station."""
        return [f"{name}[{station}]" for station in range(self.count)]

    def station_gains(self, s: ComplexArray) -> ComplexArray:
        """Return each station's own H(s), on a last axis after those of ``s``."""
        distinct = {law: law.survival_transform(s) for law in set(self.laws)}
        return np.stack([distinct[law] for law in self.laws], axis=-1)

    def joined(self, gains: ComplexArray, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the network's occupancy and departure filters, given each station's own H(s).

        Both have shape (len(s), stations, stations).
        """
        inflow = self.inflows(gains, s)
        return gains[:, :, None] * inflow, (1 - s[:, None] * gains)[:, :, None] * inflow

    def inflows(self, gains: ComplexArray, s: ComplexArray) -> ComplexArray:
        """Return the filter to all arrivals at each station, shaped as those of `joined`."""
        onward = 1 - s[:, None] * gains
        return np.linalg.inv(np.eye(self.count) - self.flow * onward[:, None, :]) * self.reaches


def _closure(links: BoolArray) -> BoolArray:
    """Follow paths of any length, by doubling it."""
    reaches = links | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        reaches = reaches @ reaches
    return reaches


def _checked_routing(routing: ArrayLike, count: int) -> FloatArray:
    matrix = checks.probability_array("routing", routing)
    if matrix.shape != (count, count):
        raise ValueError(
            f"routing has shape {matrix.shape}, but {count} stations need {(count, count)}"
        )
    totals = matrix.sum(axis=1)
    rule = "the probabilities of going on from one station cannot add up to more than 1"
    checks.require_each("the sum of routing", totals, totals <= 1 + _ROUNDING, rule)
    return checks.read_only(matrix / np.maximum(totals, 1)[:, None])
