"""One entry of a network's transfer matrix, as a block for exact loops."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from lti.queues.block import QueueBlock
from lti.queues.network.realize import realize_network
from lti.queues.network.stations import Stations
from lti.queues.rational.realize import has_fixed_part
from lti.systems import pade
from lti.systems.diagram import Approximant, Block
from lti.systems.expansion import Expansion
from lti.systems.matrices import Matrices
from spectra.core.types import ComplexArray, FloatArray


class RouteBlock(Block):
    """The filter from arrivals at ``source`` to the occupancy at ``station``."""

    def __init__(self, stations: Stations, station: int, source: int) -> None:
        self._stations, self._entry = stations, (station, source)
        self._queues = [QueueBlock(law) for law in stations.laws]
        journey = stations.gains[:, source].sum()
        self.corners = np.concatenate([[1 / journey], *(queue.corners for queue in self._queues)])
        self.memory = float(np.array([q.memory for q in self._queues]) @ stations.visits[:, source])

    def __str__(self) -> str:
        return "Network[{}, {}]".format(*self._entry)

    def fraction(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        gains = np.stack([queue.fraction(s)[0] for queue in self._queues], axis=-1)
        return self._stations.joined(gains, s)[0][:, *self._entry], np.ones_like(s)

    def enclosure(
        self, s: ComplexArray, value: ComplexArray, resolved: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        """As for one queue, with each station's ripple carried on to the next by the routing."""
        stations, (station, source) = self._stations, self._entry

        def inflow(onward: FloatArray) -> FloatArray:
            loop = np.eye(stations.count) - stations.flow * onward[..., None, :]
            return np.asarray(np.linalg.inv(loop)[..., *self._entry], dtype=float)

        at_once = np.array([1 - queue.law.survival(0) for queue in self._queues])
        later = np.stack([queue.departure_bound(s) for queue in self._queues], axis=-1)
        least, most = inflow(at_once), inflow(np.minimum(at_once + later, 1))
        staying, passed = 1 - at_once[station], later[..., station]
        every = staying * (most - least) + passed * most

        visits = stations.visits
        effect = (np.eye(stations.count) + 2 * visits @ stations.flow)[station] * visits[:, source]
        each = resolved / visits[:, source].sum()
        few = 2 * effect @ np.array([law.survival(each) for law in stations.laws])
        near = few < every.min(axis=0) / 4
        return np.where(near, value, staying * least / s), np.where(near, few, every) / np.abs(s)

    def expansion(self, horizon: float) -> Expansion:
        """Solve Λ = λ + Pᵀ F Λ by eliminating every other station in turn."""
        (station, source), count = self._entry, self._stations.count
        own = [queue.expansion(horizon) for queue in self._queues]
        constant = own[0].constant
        onward = [constant(1) + constant(-1, order=-1) * gain for gain in own]
        links = [
            [constant(share) * passed for share, passed in zip(row, onward, strict=True)]
            + [constant(i == source)]
            for i, row in enumerate(self._stations.flow)
        ]
        remaining = [*range(count)]
        for k in [*(k for k in range(count) if k != station), station]:
            remaining.remove(k)
            returns = constant(1).feedback(constant(-1) * links[k][k])
            for j in [*remaining, count]:
                links[k][j] *= returns
                for i in remaining:
                    links[i][j] += links[i][k] * links[k][j]
        return own[station] * links[station][count]

    @cached_property
    def matrices(self) -> Matrices | None:
        rational = all(queue.matrices for queue in self._queues)
        return self._realized(1.0, None) if rational else None

    def approximants(self, tol: float) -> Iterator[Approximant]:
        fixed = any(has_fixed_part(law) for law in self._stations.laws)
        for attempt, order in enumerate(pade.ORDERS[:36:2] if fixed else pade.ORDERS[:4]):
            try:
                model = self._realized(min(tol, 0.1) / (3 if fixed else 3**attempt), order)
            except ValueError:
                if not attempt:
                    raise
                return
            yield Approximant(model, partial(Matrices, model.A, model.b, model.c))

    def _realized(self, tol: float, order: int | None) -> Matrices:
        whole, (station, source) = realize_network(self._stations, tol, order), self._entry
        return Matrices(whole.A, whole.B[:, source], whole.C[station])
