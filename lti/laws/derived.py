"""Laws built from other laws.

Covariances, periodic inputs, weights and queues in series each turn out to be the plain response
of a queue with another service law. These functions make that law.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from lti.laws.base import Law
from lti.laws.discrete import NO_STAY, Discrete
from lti.laws.mixture import Mixture
from lti.laws.presence import Presence
from lti.laws.tails import NEGLIGIBLE
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import NODES, resolve
from spectra.numerics.superpose import superpose
from spectra.signals.function import Function, narrow_features

_MAX_PAIRS = 20_000_000
"""The most sums of two discrete stays to list."""

_MAX_TERMS = 30_000_000
"""The most terms to spend on the curve of two stays in series."""

_SMOOTH_CYCLES, _MAX_CYCLES = 1024, 1 << 16
"""Folding adds up so many cycles past a law's last corner, and at most so many in all."""


class Derived(Law):
    """A law known by its survival function, on the time scale of its ``parent``."""

    def __init__(
        self,
        survival: Callable[[FloatArray], FloatArray],
        parent: Law,
        *,
        breaks: FloatArray,
        upper: float,
        mean: float | None = None,
        max_panels: int = Law._max_panels,
    ) -> None:
        self._function, self._parent, self._known_breaks = survival, parent, breaks
        self._upper, self._max_panels = upper, max_panels
        self.mean = self._moment(1) if mean is None else mean

    def __repr__(self) -> str:
        return f"a law derived from {self._parent!r}"

    @property
    def _scale(self) -> float:
        return min(self._parent._scale, self._upper)

    @cached_property
    def _breaks(self) -> FloatArray:
        return self._known_breaks[self._known_breaks > 0]

    def _survival(self, x: FloatArray) -> FloatArray:
        if "survival_panels" in vars(self) and math.isinf(self.far_tail.power):
            return np.clip(self.survival_panels(x), 0, 1)
        return np.clip(self._function(x), 0, 1)


def overshoot(law: Law, lag: float) -> Law:
    """Return the law of max(S − lag, 0)."""
    if isinstance(law, Discrete):
        return Discrete.merging(np.maximum(law.values - lag, 0), law.probs)
    if (mean := float(law.tail_mean(lag))) <= NEGLIGIBLE * law.mean:
        return NO_STAY
    breaks, upper = law._breaks - lag, law._upper - lag
    return Derived(lambda x: law.survival(x + lag), law, breaks=breaks, upper=upper, mean=mean)


@lru_cache(maxsize=8)
def shorter_of_two(law: Law) -> Law:
    """Return the law of the shorter of two independent stays, whose survival is the square."""
    if isinstance(law, Discrete):
        return Discrete(law.values, -np.diff(law._levels**2))
    return Derived(lambda x: law.survival(x) ** 2, law, breaks=law._breaks, upper=law._upper)


@lru_cache(maxsize=8)
def folded(law: Law, period: float) -> Law:
    """Return the law of S modulo ``period``."""
    if (reach := law.truncation_point(1e-16)) <= period:
        return law
    if isinstance(law, Presence):
        return Presence(folded(law.age, period), law.mean)
    if isinstance(law, Discrete):
        return Discrete.merging(law.values % period, law.probs)
    if isinstance(law, Mixture):
        parts = [folded(part, period) for part in law.laws]
        if all(part.mean > 0 for part in parts):
            return Mixture(law.probs, parts)
    past_breaks = _SMOOTH_CYCLES + max(32 * law.mean, law._breaks.max(initial=0)) / period
    cycles = math.ceil(min(reach / period + 1, past_breaks, _MAX_CYCLES))

    def in_cycle(x: FloatArray, number: FloatArray | int) -> FloatArray:
        return law.survival(number * period + x) - law.survival((number + 1) * period)

    def survival(x: FloatArray) -> FloatArray:
        numbers = (np.arange(cycles)[part] for part in chunks(cycles, 1 << 18, x.size))
        near = sum(in_cycle(x[..., None], some).sum(axis=-1) for some in numbers)
        # Later cycles vary slowly, and add up by the midpoint Euler-Maclaurin formula.
        middle = (cycles - 0.5) * period
        far = (law.tail_mean(middle + x) - law.tail_mean(middle + period)) / period
        return near + far + (in_cycle(x, cycles) - in_cycle(x, cycles - 1)) / 24

    return Derived(survival, law, breaks=np.unique(law._breaks % period), upper=period)


@lru_cache(maxsize=8)
def in_series(first: Law, second: Law) -> Law:
    """Return the law of the sum of two independent stays."""
    both_discrete = isinstance(first, Discrete) and isinstance(second, Discrete)
    first, second = sorted((first, second), key=lambda law: not isinstance(law, Discrete))
    density, values, probs = _measure(first)
    if both_discrete and values.size * second._breaks.size <= _MAX_PAIRS:
        _, others, other_probs = _measure(second)
        return Discrete.merging(np.add.outer(values, others), np.outer(probs, other_probs))

    def survival(x: FloatArray) -> FloatArray:
        total = first.survival(x) + superpose(second_survival, values, probs, x)
        return total if density is None else total + density.convolve(second.survival_panels, x)

    def second_survival(x: FloatArray) -> FloatArray:
        return np.where(x >= 0, second.survival(x), 0)

    corners = np.r_[0, first._breaks], np.r_[0, second._breaks]
    # Each point of the curve costs a term for every corner of both laws.
    affordable = min(
        _MAX_TERMS // (NODES.size * (corners[0].size + corners[1].size)), Law._max_panels
    )
    few = corners[0].size * corners[1].size <= affordable
    return Derived(
        survival,
        max(first, second, key=lambda law: law.mean),
        breaks=np.unique(np.add.outer(*corners)) if few else np.empty(0),
        upper=first._upper + second._upper,
        mean=first.mean + second.mean,
        max_panels=max(affordable, 200),
    )


@lru_cache(maxsize=8)
def presence_after(delay: Law, law: Law) -> Presence:
    """Return the probability of being within a stay that begins after ``delay``, up to a factor."""
    return Presence(in_series(delay, law.stationary_excess()), delay.mean + law.mean)


def tilted(law: Law, weight: Callable[[FloatArray], FloatArray]) -> tuple[float, Law]:
    """Return E[weight(S)], and the law of S with each stay counted in proportion to its weight.

    The first is infinite if E[S weight(S)] is, or converges too slowly to compute.
    """
    density, values, probs = _measure(law)
    values, probs = values[values > 0], probs[values > 0]  # a stay of no length holds nothing
    masses = probs * weight(values)
    if density is None:
        return (masses.sum(), Discrete.merging(values, masses)) if masses.any() else (0.0, law)

    with np.errstate(over="ignore", invalid="ignore"):
        edges = np.union1d(density.edges, _narrow_features(weight, law))
        spread = resolve(lambda x: density(x) * weight(x), edges, rtol=1e-12, floor=NEGLIGIBLE)
        if _diverges(spread, law):
            return math.inf, law
    if not (total := float(spread.areas.sum() + masses.sum())) > 0:
        return 0.0, law
    later = np.r_[masses[::-1].cumsum()[::-1], 0]

    def survival(x: FloatArray) -> FloatArray:
        return (spread.tail(x) + later[np.searchsorted(values, x, side="right")]) / total

    return total, Derived(survival, law, breaks=spread.edges, upper=float(spread.edges[-1]))


def _narrow_features(weight: Callable[[FloatArray], FloatArray], law: Law) -> FloatArray:
    """Stays at which a weight has narrow peaks or dips, over the range where stays are usual."""
    marks = np.unique(law.quantile([1e-4, 0.9, 1 - 1e-4])).tolist()
    found = (narrow_features(Function(weight), *span) for span in pairwise(marks))
    return np.concatenate([np.empty(0), *found])


def _diverges(spread: Panels, law: Law) -> bool:
    """Whether ∫ x spread(x) dx still gathers weight at the shortest or longest stays resolved."""
    loads = spread.areas * spread.edges[1:]
    shortest = loads[0] * (spread.edges[1] < 1e-12 * law._scale)
    longest = loads[-1] * math.isinf(law._upper)
    return not max(shortest, longest) <= 1e-10 * loads.sum() < math.inf


def _measure(law: Law) -> tuple[Panels | None, FloatArray, FloatArray]:
    """Split a law into a density, and the values and probabilities of its atoms."""
    if isinstance(law, Discrete):
        return None, law.values, law.probs
    curve = law.survival_panels
    slope = curve.derivative()
    drops = np.eye(1, curve.edges.size)[0] - curve.jumps
    real = np.abs(drops) > 1e-13 * (curve(curve.edges) + drops)
    real[-1] &= math.isfinite(law._upper)  # otherwise the curve ends, but the law goes on
    return Panels(curve.edges, -slope.coefficients), curve.edges[real], drops[real]
