"""Customers who are already at a station when a network opens."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lti.laws import Law
from lti.laws.discrete import Discrete
from lti.queues.infinite_server.filtering.slope import Slope, add_slopes
from lti.queues.infinite_server.initial_customers import InitialCustomers
from lti.queues.network.solver import Solver
from lti.results.cohort import Cohort
from spectra.core.types import FloatArray
from spectra.signals import Piecewise, Signal
from spectra.signals.function import DerivedFunction


class StationCohort(Cohort):
    """Those found at ``station``, part way through their stays. Answers have a row per station.

    One of them leaves at the rate P(S > x) / E[S] after a time x. Where that customer goes from
    there is the network's response to this rate, entering at the stations that come next.
    """

    def __init__(self, solver: Solver, station: int, start: float, pmf: FloatArray) -> None:
        super().__init__(start, pmf)
        law, onward = solver.stations.laws[station], solver.stations.flow[:, station]
        self._solver, self.station = replace(solver, start=0.0), station
        self._first_stay = InitialCustomers(start, pmf, [(np.ones(1), law.stationary_excess())])
        self._leaving = _survival_signal(law)
        self._next = {k: self.size * onward[k] / law.mean for k in np.flatnonzero(onward).tolist()}

    def staying(self, t: FloatArray) -> FloatArray:
        later = partial(self._solver.occupancy, t=t - self.start)
        return np.minimum(self._rows(self._first_stay.mean(t), later) / self.size, 1)[None]

    def area(self, edges: FloatArray) -> FloatArray:
        later = partial(self._solver.areas, edges=edges - self.start)
        return self._rows(self._first_stay.area(edges), later)

    def departure_rate(self, t: FloatArray) -> FloatArray:
        later = partial(self._solver.departure_rate, t=t - self.start)
        return self._rows(self._first_stay.departure_rate(t), later)

    def slope(self, station: int, grid: FloatArray) -> Slope:
        """Return the slope of one station's mean, within the range of ``grid``."""
        later = add_slopes(
            (weight, self._solver.slope(k, self._leaving, station, grid - self.start))
            for k, weight in self._next.items()
        )
        first = self._first_stay.slope(grid)
        return lambda t: later(t - self.start) + (station == self.station) * first(t)

    def _rows(self, first: FloatArray, later: Callable[[int, Signal], FloatArray]) -> FloatArray:
        rows = np.zeros((self._solver.stations.count, first.size))
        rows[self.station] = first
        for station, weight in self._next.items():
            rows += weight * later(station, self._leaving)
        return np.maximum(rows, 0)


def _survival_signal(law: Law) -> Signal:
    curve = law.survival_panels
    if isinstance(law, Discrete):
        return Piecewise(curve.edges, curve.coefficients[:, 0])
    return DerivedFunction(law.survival, breaks=curve.edges)
