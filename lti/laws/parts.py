"""Take a mixture apart, so that each kind of stay gets the form that suits it."""

from collections.abc import Iterator

import numpy as np

from lti.laws.base import Law
from lti.laws.discrete import NO_STAY, Discrete
from lti.laws.mixture import Mixture


def ingredients(law: Law, share: float = 1.0) -> Iterator[tuple[float, Law]]:
    """Yield the probability and the law of each part, however deeply mixtures are nested."""
    if isinstance(law, Mixture):
        for probability, part in law._used:
            yield from ingredients(part, share * probability)
    else:
        yield share, law


def atoms_of(law: Law) -> tuple[float, Discrete]:
    """Return the probability of the stays that have no density, and their law."""
    parts = [(share, part) for share, part in ingredients(law) if isinstance(part, Discrete)]
    if not parts:
        return 0.0, NO_STAY
    weights = np.concatenate([probability * part.probs for probability, part in parts])
    values = np.concatenate([part.values for _, part in parts])
    return float(weights.sum()), Discrete.merging(values, weights)
