"""The classical approximations to the mean occupancy, and their errors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Literal

import numpy as np

from lti.laws import Law
from lti.queues.infinite_server import filtering
from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.signals import Signal

Approximation = Literal["ssa", "psa", "lin-s", "lin-d", "quad-s", "quad-d", "cubic-d", "taylor"]


def taylor(law: Law, rate: Signal, t: FloatArray, order: int) -> FloatArray:
    """Return Σ (−1)^j λ⁽ʲ⁾(t) E[S^(j+1)] / (j+1)! for j from 0 to ``order``."""
    law.finite_moment(order + 1, f"the Taylor series of order {order}")
    weights = [(-1) ** j * law.moment(j + 1) / math.factorial(j + 1) for j in range(order + 1)]
    return np.asarray(sum(weight * rate.derivative(j)(t) for j, weight in enumerate(weights)))


def taylor_remainder(law: Law, rate: Signal, t: FloatArray, order: int) -> FloatArray:
    """Return the exact mean less its Taylor series.

    For a smooth rate this is (−1)^(n+1) E[λ⁽ⁿ⁺¹⁾(t − X)] E[S^(n+2)] / (n+2)!, where X is the
    (n+2)-th stationary excess. That form does not cancel, but holds only without jumps, and is
    worth using only where derivatives are exact.
    """
    if not filtering.has_formula(rate) or math.isinf(law.moment(order + 2)):
        return filtering.occupancy(law, rate, t) - taylor(law, rate, t, order)
    weight = (-1) ** (order + 1) * law.moment(order + 1) / math.factorial(order + 1)
    excess = law.stationary_excess(order + 1)
    return weight * filtering.occupancy(excess, rate.derivative(order + 1), t)


def _simple_stationary(law: Law, rate: Signal, t: FloatArray) -> FloatArray:
    return np.full(t.shape, rate.average * law.mean)


def _linear_shifted(law: Law, rate: Signal, t: FloatArray) -> FloatArray:
    lag = law.finite_moment(2, "a shift by the mean excess") / (2 * law.mean)
    return rate(t - lag) * law.mean


def _linear_floored(law: Law, rate: Signal, t: FloatArray) -> FloatArray:
    return np.maximum(taylor(law, rate, t, 1), 0)


def _quadratic_shifted(law: Law, rate: Signal, t: FloatArray) -> FloatArray:
    law.finite_moment(3, "the variance of the excess")
    space_shift = rate.derivative(2)(t) / 2 * law.stationary_excess().variance * law.mean
    return _linear_shifted(law, rate, t) + space_shift


_FORMULAS: dict[str, Callable[[Law, Signal, FloatArray], FloatArray]] = {
    "ssa": _simple_stationary,
    "psa": partial(taylor, order=0),
    "lin-s": _linear_shifted,
    "lin-d": _linear_floored,
    "quad-s": _quadratic_shifted,
    "quad-d": partial(taylor, order=2),
    "cubic-d": partial(taylor, order=3),
}


def approximate(
    law: Law, rate: Signal, t: FloatArray, method: Approximation, order: int | None
) -> FloatArray:
    """Return the named approximation at each time."""
    checks.one_of("method", method, (*_FORMULAS, "taylor"))
    if (method == "taylor") != (order is not None):
        raise ValueError(f"order={order} with method={method!r}: 'taylor' alone takes an order")
    if order is not None:
        return taylor(law, rate, t, checks.whole("order", order))[()]
    return np.asarray(_FORMULAS[method](law, rate, t))[()]


@dataclass(frozen=True, repr=False)
class ApproximationErrors:
    """How far each classical approximation is from the exact mean. Print it for a table.

    Attributes:
        time: The times of the comparison.
        exact: The exact mean at each.
        errors: Each approximation less the exact mean, in customers, by name.
        unavailable: The reason for each approximation that does not exist here.

    Examples:
        >>> queue = lti.InfiniteServer(lti.Exponential(2))
        >>> errors = queue.approximation_errors(spectra.Polynomial([10, 1]), [0, 5])
        >>> errors.largest["psa"], errors.largest["lin-s"]
        (4.0, 0.0)
    """

    time: FloatArray
    exact: FloatArray
    errors: Mapping[str, FloatArray]
    unavailable: Mapping[str, str]

    @property
    def largest(self) -> dict[str, float]:
        """The largest error of each approximation, in customers."""
        return {name: float(np.abs(error).max()) for name, error in self.errors.items()}

    @property
    def largest_relative(self) -> dict[str, float]:
        """The largest error of each as a share of the exact mean, wherever that is positive."""
        used = self.exact > 1e-12 * self.exact.max()
        return {
            name: float(np.abs(error[used] / self.exact[used]).max(initial=0))
            for name, error in self.errors.items()
        }

    def __repr__(self) -> str:
        lines = [f"{'method':8}{'largest error':>15}{'rms error':>12}{'largest relative':>18}"]
        for name, error in self.errors.items():
            rms = math.sqrt(np.mean(error**2))
            relative = f"{100 * self.largest_relative[name]:.3g}%"
            lines.append(f"{name:8}{self.largest[name]:15.3g}{rms:12.3g}{relative:>18}")
        lines += [f"{name:8}  {reason}" for name, reason in self.unavailable.items()]
        return "\n".join(lines)


def tabulate(law: Law, rate: Signal, t: FloatArray, exact: FloatArray) -> ApproximationErrors:
    """Compare every named approximation with the ``exact`` mean."""
    errors, unavailable = {}, {}
    for name, formula in _FORMULAS.items():
        try:
            errors[name] = formula(law, rate, t) - exact
        except ValueError as reason:
            unavailable[name] = str(reason)
    return ApproximationErrors(t, exact, MappingProxyType(errors), MappingProxyType(unavailable))
