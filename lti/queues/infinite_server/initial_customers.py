"""Customers who are already present when an infinite-server queue opens."""

from typing import NamedTuple

import numpy as np

from lti.laws import Law
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.filtering.slope import fading
from spectra.core.types import FloatArray


class InitialCustomers(NamedTuple):
    """The customers present at ``start``: the law of their number, and of their stays."""

    pmf: FloatArray
    law: Law
    start: float

    @staticmethod
    def at_opening(
        customer_class: CustomerClass, pmf: FloatArray, law: Law
    ) -> "InitialCustomers | None":
        """Place customers at the queue's opening, or else at the start of its trace."""
        if not pmf[1:].any():
            return None
        if np.isfinite(customer_class.start):
            return InitialCustomers(pmf, law, customer_class.start)
        if customer_class.trace is None:
            raise ValueError("initial customers need start=, the time at which they are present")
        return InitialCustomers(pmf, law, customer_class.trace.start)

    @property
    def mean(self) -> float:
        return float(self.pmf @ np.arange(self.pmf.size))

    @property
    def variance(self) -> float:
        return float(self.pmf @ (np.arange(self.pmf.size) - self.mean) ** 2)

    def staying(self, t: FloatArray) -> FloatArray:
        """Return the probability that one of them is still there."""
        return self.law.survival(t - self.start)

    def area(self, edges: FloatArray) -> FloatArray:
        """Return the integral of their mean number between each two edges."""
        ages = np.maximum(edges - self.start, 0)
        areas = self.law.survival_integrals(ages)
        # That is a difference of running integrals, which cancels over a short window.
        if (short := np.diff(ages) < 1e-5 * ages[1:]).any():
            areas[short] = self.law.survival_panels.between(ages[:-1][short], ages[1:][short])
        return self.mean * areas

    def slope(self, t: FloatArray) -> FloatArray:
        """Return the rate at which their mean number changes, as a `Slope` does."""
        size = self.mean / self.law._scale
        return fading(-self.mean * self.law.continuous_density(t - self.start), size)
