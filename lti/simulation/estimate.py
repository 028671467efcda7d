"""Means and ratios over independent replications, with confidence intervals."""

import numpy as np
import scipy

from spectra.core import checks
from spectra.core.types import FloatArray


class Estimate(checks.Immutable):
    """A simulated figure and its sampling error. NumPy reads it as its `value`.

    It is the ratio R = Σ y / Σ n of two totals over replications, such as the time waited and the
    number of customers. Customers of one replication are correlated, but replications are not, so
    the error comes from the spread of y − R n among them.

    Attributes:
        value: The estimate; NaN where there was no customer to average over.
        error: Its standard error; infinite where fewer than two replications had a customer.

    Examples:
        >>> run = lti.simulate(10, lti.Deterministic(1), [2], replications=400, rng=1)
        >>> run.occupancy.error.round(1)  # √(10 / 400)
        array([0.2])
    """

    def __init__(self, totals: FloatArray, counts: FloatArray, *, exact: bool = False) -> None:
        """Take arrays with one row for each replication; ``exact`` if nothing was random."""
        self._count = counts.sum(axis=0)
        self._runs = np.count_nonzero(counts, axis=0)
        self._exact = exact
        with np.errstate(divide="ignore", invalid="ignore"):
            value = totals.sum(axis=0) / self._count
            scatter = np.sum((totals - value * counts) ** 2, axis=0)
            error = np.sqrt(scatter * self._runs / (self._runs - 1)) / self._count
        error = np.where((self._runs > 1) & np.isfinite(value), error, np.inf)
        self.value: FloatArray = checks.read_only(value)
        self.error: FloatArray = checks.read_only(np.zeros_like(error) if exact else error)

    def interval(self, confidence: float = 0.95) -> FloatArray:
        """Return confidence limits: Student's for a mean, and Wilson's for a share.

        Args:
            confidence: The coverage, for one entry at a time. It needs a few dozen replications.

        Returns:
            The lower and the upper limits, stacked in front of `value`'s shape.

        Examples:
            >>> run = lti.simulate(10, lti.Deterministic(1), [2, 3, 4], rng=1)
            >>> run.occupancy.interval(0.99).shape
            (2, 3)
        """
        confidence = checks.probability("confidence", confidence)
        if self._exact:
            return np.stack([self.value, self.value])
        score = scipy.special.stdtrit(np.maximum(self._runs - 1, 1), (1 + confidence) / 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.stack(self._limits(score))

    def __array__(self, dtype: None = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        value, error = (
            np.array2string(np.asarray(x), precision=4, threshold=6)
            for x in (self.value, self.error)
        )
        return f"<Estimate: {value}, standard error {error}>"

    def _limits(self, score: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.fmax(self.value - score * self.error, 0), self.value + score * self.error


class Share(Estimate):
    """The fraction of customers to whom something happened.

    Its interval is Wilson's, for the number of independent customers that would give the same
    error. Where the event was never seen, or always, each replication counts as one customer.
    """

    def _limits(self, score: FloatArray) -> tuple[FloatArray, FloatArray]:
        p = self.value
        spread = p * (1 - p)
        independent = np.where(spread > 0, spread / self.error**2, self._runs)
        pull = score**2 / np.clip(independent, 1, self._count)
        half = np.sqrt(pull * spread + pull**2 / 4)
        low, high = (p + pull / 2 - half) / (1 + pull), (p + pull / 2 + half) / (1 + pull)
        return np.clip(low, 0, p), np.clip(high, p, 1)
