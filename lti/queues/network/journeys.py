"""A network as a bank of ordinary queues.

Follow one customer from the entrance, and take the age at which each visit to station i ends. A
queue with that age as its service law, and the number of visits as its gain, puts out station i's
departure rate. Its occupancy W[i] counts the departures from i that are still to come, and the
number at each station is W − PᵀW. So every kind of input that one queue answers, a network does.
"""

import math
from functools import cached_property

import numpy as np
import scipy

from lti.laws import Law, Mixture, PhaseType
from lti.laws.base import Phases
from lti.laws.derived import in_series
from lti.queues.network.renewal import Renewal, solve_renewal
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
        exact: Whether every law was found without the renewal equation.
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
        self.exact = None not in self._found.values()
        self.error = 0.0 if self.exact else self._renewal.error

    @cached_property
    def _renewal(self) -> Renewal:
        return solve_renewal(self._stations, self._source, self._tol)

    def _exact_law(self, station: int) -> Law | None:
        if station not in self._found:
            on_the_way = self._stations.reaches[station] & self._stations.reaches[:, self._source]
            members = np.flatnonzero(on_the_way)
            if members.size == 1 and not self._stations.flow[station, station]:
                self._found[station] = self._stations.laws[station]
            else:
                self._found[station] = self._by_phases(station, members) or self._by_sums(station)
        return self._found[station]

    def _by_phases(self, station: int, members: IntArray) -> Law | None:
        """The chain of all the phases on the way, conditioned on ending with a given visit."""
        forms = [form for i in members if (form := self._stations.laws[i].phases)]
        if len(forms) < members.size or sum(form.alpha.size for form in forms) > _MAX_PHASES:
            return None
        owner = np.repeat(members, [form.alpha.size for form in forms])
        entry, exits, T = _side_by_side(forms)
        T += exits[:, None] * self._stations.flow.T[np.ix_(owner, owner)] * entry
        to_come = self._stations.visits[station, owner]
        alpha = entry * (owner == self._source) * to_come
        return PhaseType(alpha / alpha.sum(), T * to_come / to_come[:, None])

    def _by_sums(self, station: int) -> Law | None:
        """Add this stay to the age on arrival, barring loops, many atoms and power-law tails."""
        stations, law = self._stations, self._stations.laws[station]
        inflows = stations.flow[station] * self._visits
        if (inflows > 0) @ stations.reaches[:, station]:
            return None
        earlier = [before for k in np.flatnonzero(inflows) if (before := self._exact_law(int(k)))]
        if len(earlier) < np.count_nonzero(inflows):
            return None
        chances = inflows[inflows > 0] / inflows.sum()
        before = earlier[0] if len(earlier) == 1 else Mixture(chances, earlier)
        few = (1 + before._breaks.size) * (1 + law._breaks.size) <= _MAX_CORNERS
        light = all(math.isinf(part._far_tail.power) for part in (before, law))
        return in_series(before, law) if few and light else None


def _side_by_side(forms: list[Phases]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each phase's chance of being entered first, its rate of ending a stay, and the moves."""
    T = scipy.linalg.block_diag(*(form.T for form in forms))
    return np.concatenate([form.alpha for form in forms]), np.maximum(-T.sum(axis=1), 0), T
