"""Everything random about the customers, drawn before any of them is served."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lti.laws import Law
from lti.simulation.arrivals import PoissonArrivals, ReplayedArrivals
from spectra.core import jit
from spectra.core.types import FloatArray, IntArray

WAITING, SERVING, SERVED, ABANDONED, BLOCKED, REFUSED = range(6)
"""A blocked arrival found no server and no room. A refused one found a server, but no admission."""


class Batch(NamedTuple):
    """The customers of several runs, one run after another.

    Run i has those from ``offsets[i]`` up to the next offset, and the first ``initial[i]`` of them
    are present at the start. One is admitted if its ``lottery`` number is below the share admitted.
    """

    offsets: IntArray
    initial: IntArray
    arrive: FloatArray
    work: FloatArray
    patience: FloatArray
    lottery: FloatArray


class Customers(NamedTuple):
    """The customers of one run, of whom the first ``found`` were present at the start.

    ``work`` and ``patience`` are used up in place. ``begin`` is when service first began, and
    ``leave`` holds each customer's next deadline until it is the time of leaving.
    """

    found: int
    arrive: FloatArray
    work: FloatArray
    patience: FloatArray
    lottery: FloatArray
    begin: FloatArray
    leave: FloatArray
    status: NDArray[np.int8]


@jit.helper(forceinline=True)
def unpack(customers: Customers) -> tuple[Any, ...]:
    """Return the fields of a run's customers, ready to be indexed one at a time."""
    found, arrive, work, patience, lottery, begin, leave, status = customers
    return (
        int(found),
        jit.scalars(arrive),
        jit.scalars(work),
        jit.scalars(patience),
        jit.scalars(lottery),
        jit.scalars(begin),
        jit.scalars(leave),
        jit.scalars(status),
    )


@jit.helper()
def one_run(batch: Batch, run: int) -> Customers:
    """Return the customers of one run, before any has arrived."""
    first, last = batch.offsets[run], batch.offsets[run + 1]
    return Customers(
        batch.initial[run],
        batch.arrive[first:last],
        batch.work[first:last],
        batch.patience[first:last],
        batch.lottery[first:last],
        np.full(last - first, math.inf),
        np.full(last - first, math.inf),
        np.full(last - first, WAITING, np.int8),
    )


@dataclass(frozen=True)
class CustomerSampler:
    """Where customers come from. The same seed gives the same ones under any staffing.

    Attributes:
        stays: The stay of each replayed arrival, or None to draw them from ``law``.
        initial: The probabilities of 0, 1, 2, ... customers at the start.
        under_way: How many of those can be part of the way through their service.
        ages: The time that each of those has been in service, if it is known.
        lottery: Whether a controller admits only a share of the arrivals.
    """

    arrivals: PoissonArrivals | ReplayedArrivals
    law: Law | None
    stays: FloatArray | None
    patience: Law | None
    start: float
    initial: FloatArray
    under_way: float
    ages: FloatArray | None
    lottery: bool

    @property
    def size(self) -> float:
        """About how many customers one run has."""
        return self.arrivals.size + self.initial.size

    @property
    def fixed(self) -> bool:
        """Whether every run is the same."""
        random = self.patience is not None or self.initial[1:].any() or self.lottery
        return self.stays is not None and not random

    def draw(self, runs: int, rng: np.random.Generator) -> Batch:
        """Draw the customers of ``runs`` replications."""
        arrive, run = self.arrivals.draw(runs, rng)
        offsets = np.searchsorted(run, np.arange(runs + 1.0))
        work = self._fresh(arrive.size, rng) if self.stays is None else np.tile(self.stays, runs)
        initial = rng.choice(self.initial.size, runs, p=self.initial)
        patience = self._patience(arrive.size, rng)
        lottery = rng.random(arrive.size if self.lottery else 0)
        if initial.any():  # drawn last, so that they change nothing about the others
            places = np.repeat(offsets[:-1], initial)
            arrive = np.insert(arrive, places, self.start)
            work = np.insert(work, places, self._remaining(initial, rng.spawn(1)[0]))
            patience = np.insert(patience, places, self._patience(places.size, rng))
            lottery = np.insert(lottery, places, 0.0) if self.lottery else lottery
            offsets = offsets + np.r_[0, initial.cumsum()]
        return Batch(offsets, initial, arrive, work, patience, lottery)

    def _patience(self, size: int, rng: np.random.Generator) -> FloatArray:
        return self.patience.sample(size, rng=rng) if self.patience else np.full(size, math.inf)

    def _fresh(self, size: int, rng: np.random.Generator) -> FloatArray:
        return self._law.sample(size, rng=rng) if size else np.empty(0)

    def _remaining(self, initial: IntArray, rng: np.random.Generator) -> FloatArray:
        """The work left of those present at the start. The ones who wait have not begun."""
        place = np.arange(initial.sum()) - np.repeat(initial.cumsum() - initial, initial)
        if self.ages is not None:
            ages = self.ages[place]
            outlasting = self._law.survival(ages) * rng.random(ages.size)
            return np.maximum(self._law.quantile(1 - np.maximum(outlasting, 1e-16)) - ages, 0)
        work = self._fresh(place.size, rng)
        if (begun := place < self.under_way).any():
            work[begun] = self._law.stationary_excess().sample(int(begun.sum()), rng=rng)
        return work

    @property
    def _law(self) -> Law:
        if self.law is None:
            raise ValueError(
                "law is needed, for the stays of customers who bring none of their own"
            )
        return self.law
