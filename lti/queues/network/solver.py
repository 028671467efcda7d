"""Every station's answer to one part of the arrivals at one entrance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import TypeGuard

import numpy as np

from lti.laws import Law
from lti.queues.infinite_server import filtering
from lti.queues.infinite_server.filtering.slope import Slope, add_slopes, slope
from lti.queues.network import formulas
from lti.queues.network.journeys import Journeys
from lti.queues.network.renewal import Terms
from lti.queues.network.stations import Stations
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries, Piecewise, Polynomial, Signal


@dataclass(frozen=True)
class Solver:
    """A network that opens at ``start``. Each answer has a row for each station."""

    stations: Stations
    journeys: Callable[[int], Journeys]
    start: float

    def occupancy(self, source: int, part: Signal, t: FloatArray) -> FloatArray:
        """Return the mean number present."""
        if self._has_formula(part):
            outputs = formulas.signals(self.stations, source, part, departures=False)
            return np.array([signal(t) for signal in outputs])
        answer = partial(filtering.occupancy, signal=part, t=t, start=self.start)
        return self._add_up(self.journeys(source).presence, answer, t.size)

    def departure_rate(self, source: int, part: Signal, t: FloatArray) -> FloatArray:
        """Return the rate at which stays end."""
        if self._has_formula(part):
            outputs = formulas.signals(self.stations, source, part, departures=True)
            return np.array([signal(t) for signal in outputs])
        answer = partial(filtering.departure_rate, signal=part, t=t, start=self.start)
        return self._add_up(self.journeys(source).laws, answer, t.size)

    def areas(self, source: int, part: Signal, edges: FloatArray) -> FloatArray:
        """Return the integral of the mean number present between each two edges."""
        if self._has_formula(part):
            outputs = formulas.signals(self.stations, source, part, departures=False)
            return np.array([signal.integral(edges[:-1], edges[1:]) for signal in outputs])

        def answer(law: Law) -> FloatArray:
            if self._owes_finite_time(source, part):
                return filtering.conserved_area(law, part, edges, self.start)
            return filtering.occupancy_signal(law, part).integral(edges[:-1], edges[1:])

        return self._add_up(self.journeys(source).presence, answer, edges.size - 1)

    def slope(self, source: int, part: Signal, station: int, grid: FloatArray) -> Slope:
        """Return the slope of one station's mean, within the range of ``grid``."""
        if not self._has_formula(part):
            terms = self.journeys(source).presence.get(station, [])
            return add_slopes((weight, slope(law, part, self.start, grid)) for weight, law in terms)
        means = formulas.signals(self.stations, source, part, departures=False)
        rising = means[station].derivative()
        steepest = self.stations.gains[station, source] * np.abs(part.derivative()(grid)).max()
        largest = self.stations.visits[station, source] * np.abs(part(grid)).max()
        return lambda t: np.array([rising(t), np.full(t.size, 1e-12 * min(steepest, largest))])

    def echoes(self, source: int, part: Signal, station: int, grid: FloatArray) -> FloatArray:
        """Return when the rate's jumps reach a station, if ``grid`` may step over them."""
        stay = self.stations.means[station]
        if self._has_formula(part) or stay > np.diff(grid).max(initial=0):
            return np.empty(0)
        laws = (law for _, law in self.journeys(source).presence.get(station, []))
        outputs = (filtering.occupancy_signal(law, part, self.start) for law in laws)
        times = np.concatenate([[], *(output.breaks(grid[0], grid[-1]) for output in outputs)])
        return np.minimum(times + stay / 2, grid[-1])

    def _has_formula(self, part: Signal) -> TypeGuard[FourierSeries | Polynomial]:
        return filtering.has_formula(part) and math.isinf(self.start)

    def _owes_finite_time(self, source: int, part: Signal) -> bool:
        """Whether those present have a finite mean time left, as a heavy tail may deny them."""
        begins = isinstance(part, Piecewise) and not part.period and math.isfinite(part.edges[0])
        laws = compress(self.stations.laws, self.stations.reaches[:, source])
        return begins or math.isfinite(self.start) or all(law.variance < math.inf for law in laws)

    def _add_up(
        self, queues: dict[int, Terms], answer: Callable[[Law], FloatArray], size: int
    ) -> FloatArray:
        rows = np.zeros((self.stations.count, size))
        for station, terms in queues.items():
            for weight, law in terms:
                rows[station] += weight * answer(law)
        return rows
