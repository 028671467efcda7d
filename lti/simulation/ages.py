"""The times in service of customers who are present when a simulation opens."""

import numpy as np

from lti.laws import Law
from lti.simulation.grid import Grid
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times, timezone_of

_RAREST = 1e-10
"""The least probability of reaching an age at which a law's quantiles still have enough digits."""


def known_ages(ages: Times, initial: FloatArray, grid: Grid, servers: float) -> FloatArray:
    """Return the ages in order of arrival, from lengths of time or from dates."""
    spent = checks.vector("ages", as_times("ages", ages, grid.timezone), min_size=0)
    spent = grid.start - spent if timezone_of(ages) else spent
    checks.require_each("ages", spent, spent >= 0, "those present must have arrived by the start")
    if initial[1:].any() and np.flatnonzero(initial).tolist() != [spent.size]:
        raise ValueError(f"ages lists {spent.size} customers, but initial differs; leave it out")
    if spent.size > servers:
        raise ValueError(
            f"ages lists {spent.size} customers in service, but there are {servers:g} servers at "
            "the start; give initial= in its place"
        )
    return np.sort(spent)[::-1]


def require_reachable(ages: FloatArray, law: Law) -> None:
    """Refuse an age that hardly any stay reaches."""
    if ages.size and law.survival(ages[0]) < _RAREST:
        raise ValueError(
            f"ages has {ages[0]:g}, but under {law!r} hardly any stay lasts that long; check the "
            "age and its unit, or use a longer-tailed law"
        )
