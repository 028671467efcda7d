"""How many are left of the customers who were present at one time."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from lti.results import counts
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray


class Cohort(ABC):
    """Customers who are present at ``start``, and move on independently of each other.

    They fall into groups, within which all are alike. Methods take a flat array of times.

    Args:
        start: When they were counted.
        pmf: The probabilities of 0, 1, 2, ... customers.
        sizes: The number in each group, if their total is certain. By default they are one group.
    """

    def __init__(self, start: float, pmf: FloatArray, sizes: FloatArray | None = None) -> None:
        self.start, self._pmf = start, pmf
        self.size = float(pmf @ np.arange(pmf.size))
        self.sizes = np.array([self.size]) if sizes is None else sizes

    @abstractmethod
    def staying(self, t: FloatArray) -> FloatArray:
        """Return the probability that a customer is present, with groups first and time last."""

    @abstractmethod
    def area(self, edges: FloatArray) -> FloatArray:
        """Return the integral of the mean number present between each two edges."""

    @abstractmethod
    def departure_rate(self, t: FloatArray) -> FloatArray:
        """Return the rate at which their stays end, leaving out any that end at a fixed time."""

    def mean(self, t: FloatArray) -> FloatArray:
        """Return the mean number present."""
        return self._total(self.staying, t)

    def variance(self, t: FloatArray) -> FloatArray:
        """Return the variance of the number present."""
        spread = float(self._pmf @ (np.arange(self._pmf.size) - self.size) ** 2) / self.size
        return self._total(lambda t: (p := self.staying(t)) * (1 - p + spread * p), t)

    def most(self, t: FloatArray) -> FloatArray:
        """Return the greatest number that can be present."""
        largest = np.flatnonzero(self._pmf)[-1]
        return np.rint(self._total(lambda t: np.sign(self.staying(t)), t) * largest / self.size)

    def count_laws(self, t: FloatArray) -> list[counts.CountLaw]:
        """Return the law of the number present, in the order of ``mean(t).flat``."""
        if self.sizes.size == 1:
            return [counts.thinned(self._pmf, p) for p in self.staying(t).flat]
        columns = (p for some in self._chunks(t) for p in self.staying(some).T)
        return [counts.binomial_sum(self.sizes, probabilities) for probabilities in columns]

    def _total(self, each: Callable[[FloatArray], FloatArray], t: FloatArray) -> FloatArray:
        """Add up a quantity that one customer of each group has."""
        sums = [np.tensordot(self.sizes, each(some), 1) for some in self._chunks(t)]
        return np.concatenate(sums, axis=-1)

    def _chunks(self, t: FloatArray) -> list[FloatArray]:
        return [t[part] for part in chunks(t.size, 1 << 20, self.sizes.size)]
