"""A network as a bank of ordinary queues.

Follow one customer from the entrance, and take the age at which each visit to station i ends. A
queue with that age as its service law, and the number of visits as its gain, puts out station i's
departure rate. The probability of being at i at each age is likewise the impulse response of its
occupancy. So every kind of input that one queue answers, a network does.
"""

import math
from functools import cached_property

import numpy as np
import scipy

from lti.laws import Law, Mixture, PhaseType
from lti.laws.base import Phases
from lti.laws.derived import in_series, presence_after
from lti.laws.presence import Presence
from lti.queues.network.renewal import Renewal, Terms, solve_renewal
from lti.queues.network.stations import Stations
from spectra.core import checks
from spectra.core.types import FloatArray, IntArray

_MAX_PHASES = 64
"""Beyond this the renewal equation is quicker than a matrix exponential for each age."""

_MAX_CORNERS = 200


class Journeys(checks.Immutable):
    """The laws of the age at departure, for customers who enter at station ``source``.

    Attributes:
        laws: For each station that they can reach, mean numbers of visits and their laws.
        presence: For each of those stations, the queues whose occupancies add up to its own.
        error: The estimated error of each step response, as a share of its final value.
    """

    def __init__(self, stations: Stations, source: int, tol: float) -> None:
        self._stations, self._source, self._tol = stations, source, tol
        self._visits = stations.visits[:, source]
        self._found: dict[int, Law | None] = {}
        reached = np.flatnonzero(stations.reaches[:, source]).tolist()
        self.laws = {
            i: [(self._visits[i], law)] if (law := self._exact_law(i)) else self._renewal.laws[i]
            for i in reached
        }
        self.presence = {
            i: self._exact_presence(i) if self._found[i] else self._renewal.presence[i]
            for i in reached
        }
        errors = [law.numerical_error for terms in self.presence.values() for _, law in terms]
        self.error = max(*errors, self._renewal.error if None in self._found.values() else 0.0)

    @cached_property
    def _renewal(self) -> Renewal:
        return solve_renewal(self._stations, self._source, self._tol)

    def _exact_law(self, station: int) -> Law | None:
        if station not in self._found:
            law: Law | None = self._stations.laws[station]
            if self._inflows(station).any():
                law = self._by_phases(station) or self._by_sums(station)
            self._found[station] = law
        return self._found[station]

    def _exact_presence(self, station: int) -> Terms:
        """The first visit, if this is the entrance, and then all those that follow another."""
        law, inflow = self._stations.laws[station], self._inflows(station).sum()
        terms: Terms = [(1.0, law)] if station == self._source else []
        if not inflow:
            return terms
        if chain := self._chain(station):
            age = self._found_present(station, *chain)
            later = Presence(age, age.mean)
        else:
            before = self._age_on_arrival(station)
            assert before is not None
            later = presence_after(before, law)
        return [*terms, (inflow * law.mean / later.mean, later)]

    def _inflows(self, station: int) -> FloatArray:
        """The mean number of moves to a station from each."""
        return self._stations.flow[station] * self._visits

    def _chain(self, station: int) -> tuple[IntArray, Phases, FloatArray] | None:
        """All the phases on the way: their stations, their chain, and rates of ending a stay."""
        stations = self._stations
        members = np.flatnonzero(stations.reaches[station] & stations.reaches[:, self._source])
        forms = [form for i in members if (form := stations.laws[i].phases)]
        if len(forms) < members.size or sum(form.alpha.size for form in forms) > _MAX_PHASES:
            return None
        owner = np.repeat(members, [form.alpha.size for form in forms])
        entry, exits, T = _side_by_side(forms)
        T += exits[:, None] * stations.flow.T[np.ix_(owner, owner)] * entry
        return owner, Phases(entry * (owner == self._source), T), exits

    def _by_phases(self, station: int) -> Law | None:
        if not (chain := self._chain(station)):
            return None
        owner, phases, _ = chain
        return _conditioned(phases, self._stations.visits[station, owner])

    def _found_present(
        self, station: int, owner: IntArray, phases: Phases, exits: FloatArray
    ) -> Law:
        """The age on arrival from any station, plus the excess of the stay."""
        stations, own = self._stations, owner == station
        excess = PhaseType(*stations.laws[station].phases or ()).stationary_excess().phases
        assert excess is not None
        T = scipy.linalg.block_diag(phases.T, excess.T)
        T[: owner.size, owner.size :] = np.outer(
            exits * stations.flow[station, owner], excess.alpha
        )
        arrivals = (stations.flow[station] @ stations.visits)[owner]
        alpha = np.r_[phases.alpha, np.zeros(own.sum())]
        return _conditioned(Phases(alpha, T), np.r_[arrivals, np.ones(own.sum())])

    def _age_on_arrival(self, station: int) -> Law | None:
        """The mixture of the ages at which customers come, unless some come round a loop."""
        inflows = self._inflows(station)
        if (inflows > 0) @ self._stations.reaches[:, station]:
            return None
        earlier = [before for k in np.flatnonzero(inflows) if (before := self._exact_law(int(k)))]
        if len(earlier) < np.count_nonzero(inflows):
            return None
        probabilities = inflows[inflows > 0] / inflows.sum()
        return earlier[0] if len(earlier) == 1 else Mixture(probabilities, earlier)

    def _by_sums(self, station: int) -> Law | None:
        """Add this stay to the age on arrival, barring many atoms and power-law tails."""
        if not (before := self._age_on_arrival(station)):
            return None
        law = self._stations.laws[station]
        few = (1 + before.survival_breaks.size) * (1 + law.survival_breaks.size) <= _MAX_CORNERS
        light = all(math.isinf(part.far_tail.power) for part in (before, law))
        return in_series(before, law) if few and light else None


def _conditioned(chain: Phases, to_come: FloatArray) -> PhaseType:
    """The age at one of the events of which each phase has so many ``to_come``, on average."""
    kept = to_come > 0
    alpha, T, to_come = chain.alpha[kept], chain.T[np.ix_(kept, kept)], to_come[kept]
    return PhaseType(alpha * to_come / (alpha @ to_come), T * to_come / to_come[:, None])


def _side_by_side(forms: list[Phases]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each phase's probability of being entered first, its rate of ending a stay, and the moves."""
    T = scipy.linalg.block_diag(*(form.T for form in forms))
    return np.concatenate([form.alpha for form in forms]), np.maximum(-T.sum(axis=1), 0), T
