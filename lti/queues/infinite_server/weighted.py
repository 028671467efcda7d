"""Occupancy where each customer holds an amount: memory, kilowatts, processors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lti.laws import Empirical, Law, LawLike, as_law
from lti.laws.derived import tilted
from lti.laws.discrete import Discrete
from lti.laws.distribution import Distribution
from spectra.core import checks
from spectra.core.tables import data_frame
from spectra.core.types import FloatArray
from spectra.signals import Function

Amount: TypeAlias = ArrayLike | LawLike | Callable[[Any], Any]


@dataclass(frozen=True)
class WeightedOccupancy:
    """The total amount held by the customers present. `InfiniteServer.weighted` returns it.

    Attributes:
        time: The times of the answers.
        mean: The expected total at each time, in the units of the amount.
        timezone: The clock of `time`, or None for plain numbers.

    Examples:
        >>> lti.InfiniteServer(lti.Exponential(2)).weighted(5, [0, 1], amount=7)
        <WeightedOccupancy at 2 times: mean up to 70>
    """

    time: FloatArray
    mean: FloatArray
    _variance: FloatArray | str = field(repr=False)
    timezone: tzinfo | None = None

    def __repr__(self) -> str:
        peak = np.max(self.mean, initial=0)
        return f"<WeightedOccupancy at {self.time.size:,} times: mean up to {peak:.4g}>"

    def to_pandas(self) -> Any:
        """Return a pandas frame of the mean and any variance, with a row for each time."""
        columns: dict[str, Any] = {"mean": self.mean, "variance": self._variance}
        shape = (*self.mean.shape[: self.mean.ndim - self.time.ndim], self.time.size)
        flat = {k: x.reshape(shape) for k, x in columns.items() if not isinstance(x, str)}
        return data_frame(flat, self.time, self.timezone)

    @property
    def variance(self) -> FloatArray:
        """The variance. Where there is none, asking for it raises the reason."""
        if isinstance(self._variance, str):
            raise ValueError(self._variance)
        return self._variance


def too_heavy(amount: Amount, cumulant: str) -> str:
    """Say that an amount leaves the total no finite ``cumulant``."""
    shown = Distribution(amount, "amount") if Distribution.accepts(amount) else amount
    return (
        f"amount={getattr(shown, '__name__', shown)} gives the total an infinite {cumulant}, or "
        "one too nearly so to compute; put a cap on the amount"
    )


def weigh(law: Law, amount: Amount, power: int) -> tuple[float, Law]:
    """Return E[W ** power], and the law of the stay with each customer counted by W ** power.

    By Campbell's theorem, the total's cumulant of that order is the first times the occupancy
    under the second.
    """
    if isinstance(amount, Law) or Distribution.accepts(amount):
        return as_law(amount, "amount").moment(power), law
    if callable(amount):
        return tilted(law, lambda stays: _amounts(amount, stays) ** power)
    amounts = checks.non_negative_array("amount", amount)
    if not amounts.ndim:
        return float(amounts) ** power, law
    if not isinstance(law, Empirical) or law.censored.any() or amounts.shape != law.durations.shape:
        raise ValueError(
            f"amount lists {amounts.size} values, so the law must be Empirical with as many "
            f"uncensored durations, not {law}; for amounts unrelated to the stay, pass "
            "Empirical(amounts)"
        )
    weights = amounts**power * (1 if law.weights is None else law.weights / law.weights.mean())
    return float(weights.mean()), Discrete.merging(law.durations, weights) if weights.any() else law


def _amounts(function: Callable[[Any], Any], stays: FloatArray) -> FloatArray:
    amounts = Function(function).unchecked(stays)
    if (bad := ~((amounts >= 0) & (amounts < math.inf))).any():
        raise ValueError(
            f"amount is {amounts[bad][0]:g} for a stay of {stays[bad][0]:g}, "
            "but must be finite and not negative"
        )
    return np.asarray(amounts)
