"""Solve a network's renewal equation for any laws.

Three kinds of departure are kept apart. The end of the first visit has the station's own law.
Those after nothing but fixed stays fall on exact instants, which are listed. The rest have a law
with no large jumps. That is tabulated on grids that coarsen with age, so that a heavy tail costs
little, and each grid's step is halved until two answers agree.
"""

from typing import NamedTuple

import numpy as np

from lti.laws import Law
from lti.laws.discrete import Discrete
from lti.laws.tabulated import Tabulated
from lti.queues.network.instants import exact_instants
from lti.queues.network.lattice import Followed
from lti.queues.network.stations import Stations
from spectra.core.types import FloatArray
from spectra.numerics.panels import Panels

_GROWTH = 4
"""How much further each grid reaches than the one before."""

_FEWEST_CELLS, _MOST_CELLS = 1 << 6, 1 << 17
_MOST_GRIDS = 120


class Renewal(NamedTuple):
    """Mean numbers of visits to each station with their ages' laws, and the worst error."""

    laws: dict[int, list[tuple[float, Law]]]
    error: float


def solve_renewal(stations: Stations, source: int, tol: float) -> Renewal:
    """Return laws with which each step response is within ``tol`` of its final value, if it can."""
    fixed, instants = exact_instants(stations, source)
    rest = _Remainder(stations, source, fixed)
    edges, coefficients, error = rest.tabulate(tol)
    laws = {}
    for station, visits, row in zip(rest.members.tolist(), rest.visits, coefficients, strict=True):
        parts: list[tuple[float, Law]] = [(1.0, stations.laws[source])] if station == source else []
        if (listed := instants[station]).chances.size:
            parts.append((listed.chances.sum(), Discrete.merging(*listed)))
        if visits > 1e-12 * stations.visits[station, source]:
            parts.append((visits, Tabulated(Panels(edges, row / visits))))
        laws[station] = parts
    return Renewal(laws, error)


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
    """The departures that are neither the first nor at listed instants. Rows are ``members``."""

    def __init__(
        self, stations: Stations, source: int, fixed: list[tuple[float, Discrete]]
    ) -> None:
        self.members = members = np.flatnonzero(stations.reaches[:, source])
        self._flow = stations.flow[np.ix_(members, members)]
        self._gains, self._shortest = stations.gains[members, source], stations.means[members].min()
        first = int(np.searchsorted(members, source))
        chances, atoms = zip(*(fixed[i] for i in members), strict=True)
        laws = [stations.laws[i] for i in members]
        self._all = Followed(self._flow, first, np.ones(members.size), laws)
        self._listed = Followed(self._flow, first, np.array(chances), atoms)
        self.visits = self._all.visits - self._listed.visits

    def tabulate(self, tol: float) -> tuple[FloatArray, FloatArray, float]:
        """Return edges, each row's Legendre coefficients between them, and the error."""
        areas, so_far = self._all.areas() - self._listed.areas(), np.zeros(self.members.size)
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
        """The largest occupancy that these departures to come imply, relative to the DC gain."""
        return float((abs(areas - self._flow @ areas).T / self._gains).max())
