"""Customers who are already present when a queue opens."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lti.laws.distribution import Distribution
from spectra.core import checks
from spectra.core.types import FloatArray

InitialLike: TypeAlias = ArrayLike | Any
"""A count, the probabilities of 0, 1, 2, ... customers, or a discrete scipy.stats distribution."""

_MAX_INITIAL = 100_000_000


def initial_pmf(initial: InitialLike, name: str = "initial") -> FloatArray:
    """Return the probabilities of 0, 1, 2, ... customers at the start."""
    if Distribution.accepts(initial):
        distribution = Distribution(initial, name)
        if not distribution.discrete:
            raise ValueError(f"{name}={distribution} must be a distribution of whole numbers")
        counts, probabilities = distribution.atoms()
        checks.require_each(name, counts, counts % 1 == 0, "customers come in whole numbers")
    elif np.ndim(initial):
        return checks.distribution_array(name, initial)
    else:
        counts, probabilities = np.array([checks.whole(name, initial)]), np.ones(1)
    if counts.max() > _MAX_INITIAL:
        raise ValueError(f"{name} reaches {counts.max():.3g}, above the limit of {_MAX_INITIAL:,}")
    return checks.read_only(np.bincount(counts.astype(np.int64), probabilities).astype(float))
