"""Solve a network's renewal equation for any laws.

Three kinds of departure are kept apart. The end of the first visit has the station's own law.
Those after nothing but fixed stays fall on exact instants, which are listed. The rest have a law
with no large jumps. That is tabulated on grids that coarsen with age, so that a heavy tail costs
little, and each grid's step is halved until two answers agree.

The number present has a table of its own, since as a difference of departures it would cancel.
"""

from typing import NamedTuple

import numpy as np

from lti.laws import Law
from lti.laws.discrete import Discrete
from lti.laws.tabulated import Tabulated
from lti.queues.network.instants import exact_instants
from lti.queues.network.lattice import LaterVisits
from lti.queues.network.stations import Stations
from spectra.core.threads import serial_blas
from spectra.core.types import FloatArray
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import EPS

_GROWTH = 4
"""How much further each grid reaches than the one before."""

_FEWEST_CELLS, _MOST_CELLS = 1 << 6, 1 << 17
_MOST_GRIDS = 120


Terms = list[tuple[float, Law]]
"""Weights, and the laws of the queues whose outputs they add up."""


class Renewal(NamedTuple):
    """The queues that give each station's departures and its occupancy, and the worst error."""

    laws: dict[int, Terms]
    presence: dict[int, Terms]
    error: float


@serial_blas
def solve_renewal(stations: Stations, source: int, tol: float) -> Renewal:
    """Return laws with which each step response is within ``tol`` of its final value, if it can."""
    fixed, instants = exact_instants(stations, source)
    rest = _Remainder(stations, source, fixed)
    edges, coefficients, error = rest.tabulate(tol)
    probability, atoms = fixed[source]
    ages = np.concatenate([atoms.values, *(listed.values for listed in instants)])
    laws, presence, rounding = {}, {}, 0.0
    rows = zip(rest.members.tolist(), rest.visits, *np.split(coefficients, 2), strict=True)
    for station, visits, leaving, present in rows:
        onward = stations.flow[station]
        shares = [p * listed.probabilities for p, listed in zip(onward, instants, strict=True)]
        first = onward[source] * probability * atoms.probs
        arriving = _listed(ages, np.concatenate([first, *shares]))
        known: Terms = [(1.0, stations.laws[source])] if station == source else []
        known += _listed(*instants[station])
        laws[station] = known.copy()
        presence[station] = known + [(-count, law) for count, law in arriving]
        cancelled = sum(count * law.mean for count, law in arriving)
        rounding = max(rounding, 8 * EPS * cancelled / stations.gains[station, source])
        if visits > 1e-12 * stations.visits[station, source]:
            table = Tabulated(Panels(edges, leaving / visits), error)
            laws[station].append((visits, table))
            if (weight := Panels(edges, present).areas.sum() / table.mean) > 0:
                response = Tabulated(Panels(edges, present / weight), error)
                presence[station].append((weight, response))
    return Renewal(laws, presence, error + rounding)


def _listed(ages: FloatArray, probabilities: FloatArray) -> Terms:
    total = probabilities.sum()
    return [(total, Discrete.merging(ages, probabilities))] if total else []


class _Grid(NamedTuple):
    """A row of values for each station, averaged over the cells of an even grid from age 0."""

    step: float
    averages: FloatArray

    @property
    def rises(self) -> FloatArray:
        """The change across each cell."""
        return np.gradient(self.averages, axis=1, edge_order=2)

    @property
    def running(self) -> FloatArray:
        """The integral up to each edge."""
        return self.step * np.pad(self.averages.cumsum(axis=1), ((0, 0), (1, 0)))

    @property
    def running_by_halves(self) -> FloatArray:
        """The integral up to each edge and each middle."""
        shift = self.rises / 4
        halves = np.stack([self.averages - shift, self.averages + shift], axis=-1)
        return _Grid(self.step / 2, halves.reshape(len(halves), -1)).running


class _Remainder:
    """What the first visit and the listed instants leave out, with two rows for each member."""

    def __init__(
        self, stations: Stations, source: int, fixed: list[tuple[float, Discrete]]
    ) -> None:
        self.members = members = np.flatnonzero(stations.reaches[:, source])
        flow, gains = stations.flow[np.ix_(members, members)], stations.gains[:, source]
        self._totals = np.r_[stations.visits[members] @ gains, gains[members]]
        self._shortest = stations.means[members].min()
        first = int(np.searchsorted(members, source))
        probabilities, atoms = zip(*(fixed[i] for i in members), strict=True)
        laws = [stations.laws[i] for i in members]
        self._all = LaterVisits(flow, first, np.ones(members.size), laws)
        self._listed = LaterVisits(flow, first, np.array(probabilities), atoms)
        self.visits = self._all.visits - self._listed.visits

    def tabulate(self, tol: float) -> tuple[FloatArray, FloatArray, float]:
        """Return edges, each row's Legendre coefficients between them, and the error."""
        areas, so_far = self._all.areas() - self._listed.areas(), np.zeros(self._totals.size)
        horizon, edges, error = self._shortest / 1024, [np.zeros(1)], 0.0
        pieces: list[FloatArray] = []
        while self._share(areas - so_far) > max(tol / 1000, 1e-10) and len(pieces) < _MOST_GRIDS:
            grid, skip, change = self._refined(horizon, tol, whole=not pieces)
            cells = grid.averages.shape[1]
            # A coarser grid disagrees a little about the past; spread that over its own stretch.
            drift = (grid.running[:, skip] - so_far) / (grid.step * (cells - skip))
            pieces.append(np.dstack([grid.averages + drift[:, None], grid.rises / 2])[:, skip:])
            edges.append(grid.step * np.arange(skip + 1, cells + 1))
            so_far, error, horizon = grid.running[:, -1], max(error, change), horizon * _GROWTH
        # What little is left goes in one last panel, so that every mean is exact.
        last = np.maximum(areas - so_far, 0) / (horizon - edges[-1][-1])
        pieces.append(np.c_[last, 0 * last][:, None])
        return np.concatenate([*edges, [horizon]]), np.concatenate(pieces, axis=1), error

    def _refined(self, horizon: float, tol: float, *, whole: bool) -> tuple[_Grid, int, float]:
        """Return a grid, the cells of it that finer grids cover, and its last change."""
        cells = _FEWEST_CELLS
        coarse = self._on_grid(horizon, cells)
        while True:
            cells *= 2
            fine, skip = self._on_grid(horizon, cells), 0 if whole else cells // _GROWTH
            change = self._share((fine.running - coarse.running_by_halves)[:, skip:])
            if change <= tol / 2 or cells >= _MOST_CELLS:
                return fine, skip, change
            coarse = fine

    def _on_grid(self, horizon: float, cells: int) -> _Grid:
        step = horizon / cells
        return _Grid(step, self._all.on_grid(step, cells) - self._listed.on_grid(step, cells))

    def _share(self, areas: FloatArray) -> float:
        """The largest of these areas, each as a share of the whole of its row."""
        return float((abs(areas).T / self._totals).max())
