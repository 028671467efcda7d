"""List the exact ages at which customers leave after a run of nothing but fixed stays."""

from typing import NamedTuple

import numpy as np

from lti.laws.discrete import Discrete
from lti.laws.parts import atoms_of
from lti.queues.network.stations import Stations
from spectra.core.types import FloatArray

_BUDGET = 2_000_000
"""The most sums to form."""

_STEP_COST = 50
"""The overhead of one visit, counted in sums."""

_MOST_ATOMS = (2000, 16, 1, 0)
"""The largest law to follow at each attempt. The last follows none, so it cannot fail."""

_NEGLIGIBLE = 1e-17


class Atoms(NamedTuple):
    """Increasing ages and their probabilities, which need not add up to one."""

    values: FloatArray
    probabilities: FloatArray

    @staticmethod
    def merged(values: list[FloatArray], probabilities: list[FloatArray]) -> "Atoms":
        """Join ages that differ only by the order in which the same stays were added up."""
        ages, weights = np.concatenate([[], *values]), np.concatenate([[], *probabilities])
        order = np.argsort(ages)
        ages, weights = ages[order], weights[order]
        new = np.diff(ages, prepend=-np.inf) > 1e-13 * ages
        return Atoms(ages[new], np.bincount(new.cumsum() - 1, weights).astype(float))


def exact_instants(
    stations: Stations, source: int
) -> tuple[list[tuple[float, Discrete]], list[Atoms]]:
    """Return each station's fixed stays, with their probability, and the ages at which they end.

    The end of the first visit is left out. If there are too many ages to list, the stations with
    the most atoms are given up first: theirs are the smallest, and the least harmed by a grid.
    """
    fixed = [atoms_of(law) for law in stations.laws]
    for most in _MOST_ATOMS:
        followed = [(probability * (law.values.size <= most), law) for probability, law in fixed]
        stays = [Atoms(law.values, probability * law.probs) for probability, law in followed]
        if (instants := _follow(stations, source, stays)) is not None:
            break
    assert instants is not None
    return followed, instants


def _follow(stations: Stations, source: int, stays: list[Atoms]) -> list[Atoms] | None:
    """Go on visit by visit until nobody is left, or return None if that takes too long."""
    leaving, budget = {source: stays[source]}, _BUDGET
    found: list[list[Atoms]] = [[] for _ in stays]
    while leaving:
        previous, leaving = leaving, {}
        for i in np.flatnonzero(stations.flow[:, list(previous)].any(axis=1)).tolist():
            ages = np.concatenate([atoms.values for atoms in previous.values()])
            probabilities = np.concatenate(
                [stations.flow[i, k] * a.probabilities for k, a in previous.items()]
            )
            alive = probabilities > _NEGLIGIBLE * stations.visits[i, source]
            if alive.any() and stays[i].probabilities.any():
                if (budget := budget - _STEP_COST - alive.sum() * stays[i].values.size) < 0:
                    return None
                leaving[i] = Atoms.merged(
                    [np.add.outer(ages[alive], stays[i].values).ravel()],
                    [np.outer(probabilities[alive], stays[i].probabilities).ravel()],
                )
                found[i].append(leaving[i])
    return [Atoms.merged([a.values for a in row], [a.probabilities for a in row]) for row in found]
