"""Fit the parametric laws to measured stays, and rank them."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.fitting.families import FAMILIES, Family
from lti.laws import Empirical, Law
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times

_MAX_VALUES = 2048
"""Beyond this many distinct stays, near neighbours are pooled: the fit moves by some 1e-5."""

_MAX_LOG_STEP = 14.0
"""How far a parameter's logarithm may move from its first guess, where the best fit is a limit."""


@dataclass(frozen=True)
class LawFit:
    """One family's maximum-likelihood fit.

    Attributes:
        family: Its name, such as ``"lognormal"``.
        law: The fitted law.
        log_likelihood: The maximum.
        aic: Akaike's criterion; lower is better, and a gap of ten or more is decisive.
        distance: The largest gap between the fitted and the measured survival function.

    Examples:
        >>> fit = lti.fit_laws([1, 2, 6], families=["exponential"])[0]
        >>> round(fit.law.mean, 3)
        3.0
    """

    family: str
    law: Law
    log_likelihood: float
    aic: float
    distance: float


class _Histogram(NamedTuple):
    values: FloatArray
    counts: FloatArray


class _Sample(NamedTuple):
    """Stays in units of their mean. ``zeros`` of them were too short to measure."""

    ended: _Histogram
    censored: _Histogram
    zeros: int


def fit_laws(
    durations: Times, *, censored: ArrayLike | None = None, families: Iterable[str] | None = None
) -> tuple[LawFit, ...]:
    """Fit each family of laws by maximum likelihood, and return the fits, best first.

    Args:
        durations: The stays. One of zero counts as shorter than half the least positive stay.
        censored: True for each stay that had not ended when last seen.
        families: Some of "exponential", "gamma", "lognormal", "weibull", "lomax" and
            "hyperexponential" (two phases). By default, all that have no more parameters than
            there are distinct stays.

    Returns:
        A `LawFit` for each family, in order of Akaike's criterion.

    Examples:
        >>> stays = lti.Lognormal(5, scv=2).sample(2000, rng=1)
        >>> lti.fit_laws(stays)[0].family
        'lognormal'
    """
    stays = as_times("durations", durations)
    with warnings.catch_warnings(action="ignore", category=checks.AccuracyWarning):
        measured = Empirical(stays, censored=censored)  # which checks both arguments
    open_ended = np.zeros(stays.size, bool) if censored is None else np.asarray(censored, bool)
    unit, positive = measured.mean, stays > 0
    sample = _Sample(
        _histogram(stays[positive & ~open_ended] / unit),
        _histogram(stays[positive & open_ended] / unit),
        int(np.sum(~positive & ~open_ended)),
    )
    if not sample.ended.values.size:
        raise ValueError("durations has no stay that ended and took some time; at least one must")
    guess = _moments(sample.ended)
    fits = []
    for name in _names(families, sample.ended.values.size):
        theta, best = _maximise(FAMILIES[name], sample, guess)
        best -= math.log(unit) * sample.ended.counts.sum()
        law = FAMILIES[name].build(theta, unit)
        distance = _distance(law, measured, complete=not open_ended[stays.argmax()])
        fits.append(LawFit(name, law, float(best), float(2 * (theta.size - best)), distance))
    return tuple(sorted(fits, key=lambda fit: fit.aic))


def _names(families: Iterable[str] | None, distinct: int) -> list[str]:
    possible = [name for name, family in FAMILIES.items() if len(family.start(1, 0, 1)) <= distinct]
    if families is None:
        return possible
    names = [families] if isinstance(families, str) else list(dict.fromkeys(families))
    for name in names:
        checks.one_of("families", name, FAMILIES)
        if name not in possible:
            raise ValueError(f"families holds {name!r}, too rich for {distinct} distinct stays")
    return names


def _histogram(stays: FloatArray) -> _Histogram:
    values, counts = np.unique(stays, return_counts=True)
    if values.size <= _MAX_VALUES:
        return _Histogram(values, counts.astype(float))
    edges = np.geomspace(values[0], values[-1], _MAX_VALUES, endpoint=False)
    starts = np.unique(np.searchsorted(values, edges))
    pooled = np.add.reduceat(counts, starts).astype(float)
    return _Histogram(np.add.reduceat(values * counts, starts) / pooled, pooled)


def _moments(stays: _Histogram) -> tuple[float, float, float]:
    """The squared coefficient of variation, and the mean and deviation of the logarithms."""
    shares, logs = stays.counts / stays.counts.sum(), np.log(stays.values)
    scv = shares @ (stays.values / (shares @ stays.values) - 1) ** 2
    sigma = math.sqrt(shares @ (logs - shares @ logs) ** 2)
    return max(float(scv), 1e-12), float(shares @ logs), max(sigma, 1e-6)


def _maximise(
    family: Family, sample: _Sample, guess: tuple[float, float, float]
) -> tuple[FloatArray, float]:
    ended, censored, zeros = sample
    size = ended.counts.sum() + censored.counts.sum() + zeros

    def loss(theta: FloatArray) -> float:
        total = ended.counts @ family.log_density(theta, ended.values)
        total += censored.counts @ family.log_survival(theta, censored.values)
        if zeros:
            total += zeros * np.log(-np.expm1(family.log_survival(theta, ended.values[:1] / 2)))[0]
        return -total / size if np.isfinite(total) else 1e300

    start = np.array(family.start(*guess))
    with np.errstate(all="ignore"):
        result = scipy.optimize.minimize(
            loss,
            start,
            method="Nelder-Mead",
            bounds=np.c_[start - _MAX_LOG_STEP, start + _MAX_LOG_STEP],
            options={
                "initial_simplex": np.vstack([start, start + 0.3 * np.eye(start.size)]),
                "xatol": 1e-6,
                "fatol": 1e-11,
                "maxfev": 2000,
            },
        )
    return result.x, -result.fun * size


def _distance(law: Law, measured: Empirical, *, complete: bool) -> float:
    """Kolmogorov's distance, as far as stays were followed."""
    at = np.unique(np.linspace(0, measured.values.size - 1, 10 * _MAX_VALUES).astype(int))
    fitted, after = law.survival(measured.values[at]), measured.survival(measured.values[at])
    gaps = np.r_[fitted - after - measured.probs[at], (fitted - after)[: None if complete else -1]]
    return float(np.abs(gaps).max())
