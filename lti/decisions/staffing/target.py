"""What a plan is to achieve, and the kind of queue that this implies."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from lti.laws import Law, LawLike, as_law
from lti.laws.distribution import Distribution
from spectra.core import checks
from spectra.core.types import Duration
from spectra.core.units import as_duration

_SMALLEST = 1e-6
"""The least risk that can be aimed at, well clear of the solvers' own errors."""


class Risks(NamedTuple):
    """The measures that a plan keeps down, as numbers or arrays. More servers lower each.

    ``late`` is one minus the service level.
    """

    p_wait: Any
    late: Any
    p_abandon: Any
    p_full: Any
    mean_wait: Any
    utilization: Any


@dataclass(frozen=True)
class Target:
    """The goals that every interval must meet; None for those that were not set.

    ``patience`` is the mean time that a customer will wait, and ``patience_law`` its law where that
    is not exponential.
    """

    service_level: float | None = None
    within: float | None = None
    p_wait: float | None = None
    p_abandon: float | None = None
    p_full: float | None = None
    patience: float | None = None
    mean_wait: float | None = None
    max_utilization: float | None = None
    patience_law: Law | None = None

    @property
    def formula(self) -> str:
        """The name of the stationary model: Erlang B, C or A."""
        return "Erlang B" if self.p_full else "Erlang A" if self.patience else "Erlang C"

    @cached_property
    def goals(self) -> dict[str, float]:
        """The goals that were set, by the name of the measure in a `Performance`."""
        names = "service_level", "p_wait", "p_abandon", "p_full", "mean_wait"
        goals = {name: getattr(self, name) for name in names}
        return {k: v for k, v in (goals | {"utilization": self.max_utilization}).items() if v}

    @cached_property
    def limits(self) -> dict[str, float]:
        """The most that each of the `Risks` with a goal may be."""
        limits = dict(self.goals)
        if level := limits.pop("service_level", None):
            limits["late"] = 1 - level
        return limits

    @property
    def smallest_share(self) -> float:
        """The smallest share of customers that a goal lets fare badly, or else a half."""
        names = "p_wait", "late", "p_abandon", "p_full"
        return min((self.limits[name] for name in names if name in self.limits), default=0.5)

    @property
    def abandon_rate(self) -> float:
        """The rate at which a waiting customer gives up, if patience is taken as exponential."""
        return 1 / self.patience if self.patience else 0.0

    def risk_ratio(self, risks: Risks) -> Any:
        """Return the largest ratio of a risk to its limit, which is at most 1 on target."""
        ratios = (getattr(risks, name) / limit for name, limit in self.limits.items())
        return reduce(np.fmax, ratios)


def as_target(
    shares: dict[str, float | None],
    within: Duration | None,
    mean_wait: Duration | None,
    patience: Duration | LawLike | None,
) -> Target:
    """Check the goals, named as in `Target`, and that they suit one kind of queue."""
    given = {name: _share(name, value) for name, value in shares.items() if value is not None}
    if mean_wait is not None:
        given["mean_wait"] = as_duration("mean_wait", mean_wait)
    if not given:
        raise ValueError(
            "a target is needed, such as service_level=0.8 with within=20s, mean_wait=20s, "
            "p_wait=0.2, p_abandon=0.03, p_full=0.01 or max_utilization=0.85"
        )
    if "service_level" in given and within is None:
        raise ValueError(
            f"service_level={given['service_level']:g} needs within=, the longest wait that counts"
        )
    mean, law = _patience(patience)
    if "p_abandon" in given and mean is None:
        raise ValueError(
            f"p_abandon={given['p_abandon']:g} needs patience=, the mean time that a customer "
            "will wait"
        )
    waits = given | {"within": within, "patience": mean, "p_full": None, "max_utilization": None}
    if "p_full" in given and (clash := [name for name, x in waits.items() if x is not None]):
        raise ValueError(
            f"p_full={given['p_full']:g} is for customers who are turned away and never wait, so "
            f"{clash[0]}= has no meaning; leave one of them out"
        )
    limit = None if within is None else as_duration("within", within, allow_zero=True)
    return Target(within=limit, patience=mean, patience_law=law, **given)


def is_exponential(law: Law) -> bool:
    """Return whether a law is memoryless, under whatever name it was built."""
    if not math.isclose(law.scv, 1, rel_tol=1e-9):
        return False
    x = np.array([0.1, 0.5, 1, 2, 5, 10])
    return bool(np.allclose(law.survival(law.mean * x), np.exp(-x), rtol=1e-9, atol=0))


def _share(name: str, value: float) -> float:
    if not _SMALLEST <= checks.finite(name, value) <= 1 - _SMALLEST:
        raise ValueError(
            f"{name}={value:g} must be a share between {_SMALLEST:f} and {1 - _SMALLEST:f}, "
            "such as 0.8 for 80%"
        )
    return float(value)


def _patience(patience: Duration | LawLike | None) -> tuple[float | None, Law | None]:
    """The mean, and the law unless it is exponential."""
    if isinstance(patience, Law) or Distribution.accepts(patience):
        law = as_law(patience, "patience")
        return law.mean, None if is_exponential(law) else law
    if patience is None or (isinstance(patience, float) and patience == math.inf):
        return None, None
    return as_duration("patience", patience), None
