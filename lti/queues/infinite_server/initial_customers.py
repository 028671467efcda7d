"""Customers who are already present when an infinite-server queue opens."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from datetime import tzinfo
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from lti.laws import Law
from lti.queues.infinite_server.filtering.slope import Slope, fading
from lti.results.cohort import Cohort
from lti.results.initial import InitialLike, initial_pmf
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times, timezone_of
from spectra.signals import Constant, Signal

Ages: TypeAlias = Literal["residual", "fresh"] | Times
"""How long those present at the start have stayed so far."""

_RAREST = 1e-100
"""The least probability of reaching an age that a law can be conditioned on."""

_EVERYONE = (Constant(1.0),)


class QueueCohort(Cohort):
    """A cohort at a single queue."""

    @abstractmethod
    def slope(self, grid: FloatArray) -> Slope:
        """Return the slope of the mean number present, within the range of ``grid``."""


class InitialCustomers(QueueCohort):
    """Groups of customers, each with its own age at the start.

    One of group g is present x later with probability Σ ``weights[g]`` P(S > ``ages[g]`` + x),
    summed over the weights and laws in ``terms``.
    """

    def __init__(
        self,
        start: float,
        pmf: FloatArray,
        terms: Sequence[tuple[FloatArray, Law]],
        ages: FloatArray | None = None,
        sizes: FloatArray | None = None,
    ) -> None:
        super().__init__(start, pmf, sizes)
        self._terms, self._ages = terms, np.zeros(1) if ages is None else ages

    def staying(self, t: FloatArray) -> FloatArray:
        return np.minimum(self._mix(lambda law, x: law.survival(x), t), 1)

    def area(self, edges: FloatArray) -> FloatArray:
        return self.sizes @ self._mix(_survival_integrals, np.maximum(edges, self.start))

    def departure_rate(self, t: FloatArray) -> FloatArray:
        return self._total(partial(self._mix, lambda law, x: law.continuous_density(x)), t)

    def slope(self, grid: FloatArray) -> Slope:
        size = self.size / min(law.mean for _, law in self._terms)
        return lambda t: fading(-self.departure_rate(t), size)

    def _mix(self, quantity: Callable[[Law, FloatArray], FloatArray], t: FloatArray) -> FloatArray:
        x = self._ages[:, None] + (t - self.start)
        return np.asarray(sum(weights[:, None] * quantity(law, x) for weights, law in self._terms))


def initial_customers(
    initial: InitialLike,
    ages: Ages,
    opening: Callable[[], float],
    timezone: tzinfo | None,
    laws: Sequence[Law],
    shares: Sequence[Signal] = _EVERYONE,
) -> list[QueueCohort]:
    """Return the cohort that the arguments ``initial`` and ``ages`` describe, unless it is empty.

    Each of its customers follows one of ``laws``, chosen on arrival by ``shares``.
    """
    if type(initial) is int and isinstance(ages, str) and (initial, ages) == (0, "residual"):
        return []  # the defaults, whose checks would cost a short call a sixth of its time
    pmf = initial_pmf(initial)
    if not isinstance(ages, str):
        return _of_known_ages(pmf, ages, opening, timezone, laws, shares)
    if ages not in ("residual", "fresh"):
        raise ValueError(
            f"ages={ages!r} is unknown; choose 'residual', 'fresh' or a list of the times spent"
        )
    if not pmf[1:].any():
        return []
    start = opening()
    weights = np.array([share([start]) for share in shares])
    if ages == "residual":
        if any(share.period != 0 for share in shares):
            raise ValueError(
                "with shares that change over time, the classes of the initial customers are "
                "unknown; give initial as a list with a number for each law, or give their ages"
            )
        weights *= [[law.mean] for law in laws]  # long stays are the likelier to be found
        laws = [law.stationary_excess() for law in laws]
    return [InitialCustomers(start, pmf, list(zip(weights / weights.sum(), laws, strict=True)))]


def _of_known_ages(
    pmf: FloatArray,
    ages: Times,
    opening: Callable[[], float],
    timezone: tzinfo | None,
    laws: Sequence[Law],
    shares: Sequence[Signal],
) -> list[QueueCohort]:
    spent = checks.vector("ages", as_times("ages", ages, timezone), min_size=0)
    if pmf[1:].any() and np.flatnonzero(pmf).tolist() != [spent.size]:
        raise ValueError(f"ages lists {spent.size} customers, but initial differs; leave it out")
    if not spent.size:
        return []
    start = opening()
    if timezone_of(ages):
        spent = start - spent
    checks.require_each("ages", spent, spent >= 0, "those present must have arrived by the start")
    distinct, index, sizes = np.unique(spent, return_inverse=True, return_counts=True)
    weights = np.array([share(start - distinct) for share in shares])
    reached = (weights * [law.survival(distinct) for law in laws]).sum(axis=0)
    rule = (
        f"no stay lasts that long under {', '.join(map(repr, laws))}, bar a probability of "
        f"{_RAREST:g}; check the age and its unit, or use a longer-tailed law"
    )
    checks.require_each("ages", spent, reached[index] > _RAREST, rule)
    terms = list(zip(weights / reached, laws, strict=True))
    return [InitialCustomers(start, initial_pmf(spent.size), terms, distinct, sizes.astype(float))]


def _survival_integrals(law: Law, edges: FloatArray) -> FloatArray:
    areas, low, high = law.survival_integrals(edges), edges[:, :-1], edges[:, 1:]
    # That is a difference of running integrals, which cancels over a short window.
    if (short := high - low < 1e-5 * high).any():
        areas[short] = law.survival_panels.between(low[short], high[short])
    return areas
