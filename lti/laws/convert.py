"""Accept a scipy.stats distribution wherever a law is taken."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from lti.laws.base import Law
from lti.laws.continuous import ScipyLaw
from lti.laws.discrete import Discrete
from lti.laws.distribution import Distribution
from lti.laws.gamma import Gamma
from spectra.core import checks

LawLike: TypeAlias = Law | Any
"""A `Law` or a scipy.stats distribution."""


def as_law(value: LawLike, name: str = "law") -> Law:
    """Return a law with a finite mean, from a `Law` or a scipy.stats distribution on [0, ∞)."""
    if isinstance(value, Law):
        law = value
    elif Distribution.accepts(value):
        law = _from_scipy(Distribution(value, name))
    else:
        raise ValueError(
            f"{name}={value!r:.60} is not a service law; use one such as Exponential(mean) or "
            "Empirical(durations), or a scipy.stats distribution"
        )
    if not 0 < law.mean < math.inf:
        raise ValueError(
            f"{name}={law} has {'an infinite' if law.mean else 'a zero'} mean; "
            "the mean stay must be finite and positive"
        )
    if not type(law).__module__.startswith("lti."):
        _check_mean(law, name)
    return law


def _check_mean(law: Law, name: str) -> None:
    """A user's own law states its mean apart from its survival function, so the two may differ."""
    area = float(Law._tail(law, np.zeros(())))
    if not math.isclose(area, law.mean, rel_tol=1e-5):
        checks.warn_inaccurate(
            f"{name}={type(law).__name__} has mean={law.mean:.7g}, but its survival function "
            f"integrates to {area:.7g}; results will mix the two"
        )


def as_laws(values: Iterable[LawLike]) -> tuple[Law, ...]:
    """Return the argument ``laws`` as one law or more."""
    if not isinstance(values, Iterable) or not (given := list(values)):
        raise ValueError(f"laws={values!r} must be a list of service laws, and not empty")
    return tuple(as_law(law, f"laws[{i}]") for i, law in enumerate(given))


def _from_scipy(distribution: Distribution) -> Law:
    if distribution.discrete:
        return Discrete.merging(*distribution.atoms())
    if distribution.family in ("expon", "erlang", "gamma") and distribution.low == 0:
        # These may be rational, which only their formulas can show.
        mean, variance = distribution.source.stats()
        return Gamma(float(mean), float(variance / mean**2))
    return ScipyLaw(distribution)
