"""The number present, given the arrivals that really happened.

Only the stays are then uncertain, so the number present is a sum of independent yes-or-no trials.
Their variance Σ p (1 − p) is the mean less Σ p². Where arrivals were counted in bins, each may
have come anywhere in its bin, and p is the survival function averaged over it. Any other rate is
taken to give the arrivals' exact times.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add, mul
from typing import NamedTuple

import numpy as np

from lti.laws import Law
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.discretize import taps
from lti.queues.infinite_server.filtering.piecewise import staying
from lti.results import counts
from spectra.core import checks
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray
from spectra.engines import convolve
from spectra.signals import Constant, Piecewise, Signal, Trace
from spectra.signals.algebra import factors_of


class _Term(NamedTuple):
    """Arrivals at the rate ``base`` × each of ``factors``, who belong to a class of customers."""

    customers: CustomerClass
    base: Signal
    factors: tuple[Signal, ...]


class KnownCounts:
    """The newcomers of some classes at times ``t``: their traces' edges, if ``on_grid``."""

    def __init__(self, classes: Sequence[CustomerClass], t: FloatArray, on_grid: bool) -> None:
        self._t = t
        self._bins: list[_TraceBins | _CutBins] = []
        self._timed: list[CustomerClass] = []
        if on_grid:
            self._bins += [_TraceBins(c, trace) for c in classes if (trace := c.trace)]
            return
        by_bins = defaultdict(list)
        for term in (term for c in classes for term in _terms(c, c.arrivals)):
            if _is_binned(term):
                by_bins[term.base].append(term)
            else:
                rate = reduce(mul, term.factors, term.base)
                self._timed.append(replace(term.customers, arrivals=rate))
        for terms in by_bins.values():
            together = _CutBins(terms, t)
            self._bins += [together] if together.disjoint else [_CutBins([x], t) for x in terms]

    @property
    def has_distribution(self) -> bool:
        """Whether all the arrivals were counted, in whole numbers."""
        return not self._timed and all(_is_whole(bins.trials).all() for bins in self._bins)

    def squares(self) -> FloatArray:
        """Return Σ p² over the arrivals."""
        timed = (c.in_pairs.mean(self._t) for c in self._timed)
        return reduce(add, [*(bins.squares() for bins in self._bins), *timed])

    def count_laws(self) -> list[counts.CountLaw]:
        """Return the exact law of the number present at each time."""
        if self._timed or any(bins.trials.ndim > 1 for bins in self._bins):
            raise ValueError(
                "with given='counts', the distribution needs the arrivals as one Trace of whole "
                "counts, or as sums and cuts of such traces; the mean and the variance do not"
            )
        for bins in self._bins:
            rule = "given='counts' needs whole numbers here"
            checks.require_each("counts", bins.trials, _is_whole(bins.trials), rule)
        columns = (bins.count_laws() for bins in self._bins)
        return [counts.add(laws) for laws in zip(*columns, strict=True)]


class _TraceBins:
    """A trace at its own edges, where every bin has the same probabilities in turn."""

    def __init__(self, customers: CustomerClass, trace: Trace) -> None:
        law, self._workers = customers.law, customers.workers
        lags = math.ceil(min(len(trace), law.truncation_point(1e-16) / trace.dt + 1))
        self.trials = np.asarray(trace.counts)
        self._probabilities = np.minimum(taps(law, trace.dt, lags) / trace.dt, 1)

    def squares(self) -> FloatArray:
        return convolve(self.trials, self._probabilities**2, workers=self._workers)

    def count_laws(self) -> Iterator[counts.CountLaw]:
        lags = self._probabilities.size
        padded = np.r_[np.zeros(lags - 1), np.rint(self.trials)]
        for part in chunks(self.trials.size, max(lags, 2048)):
            window = padded[part.start : part.stop + lags - 1]
            yield from counts.binomial_sums(window, self._probabilities)


class _CutBins:
    """One set of bins, which the factors of several terms cut into pieces, at any times.

    A bin's count is scaled by the largest factor within it. Where the factor is less, a customer
    may have been cut out, or may belong to another term.
    """

    def __init__(self, terms: Sequence[_Term], t: FloatArray) -> None:
        bins = terms[0].base
        assert isinstance(bins, Piecewise)
        cuts = (f.breaks(*bins.edges[[0, -1]]) for term in terms for f in term.factors)
        edges, widths = reduce(np.union1d, cuts, bins.edges), np.diff(bins.edges)
        middles = edges[:-1] + np.diff(edges) / 2
        levels = np.array([math.prod(f(middles) for f in term.factors) for term in terms])
        self._t, self._first = t, edges.searchsorted(bins.edges)
        scales = np.maximum.reduceat(levels.max(axis=0), self._first[:-1])
        self.trials = scales * np.asarray(bins.values) * widths
        if levels.min() < 0 or self.trials.min() < 0:
            raise ValueError(
                f"given='counts' cannot subtract the counts of {bins!r}; take the difference bin "
                "by bin, and pass it to Trace.from_counts"
            )
        self.disjoint = np.count_nonzero(levels, axis=0).max() <= 1
        densities = levels / np.repeat(np.where(scales, scales, 1) * widths, np.diff(self._first))
        self._routes: list[tuple[Law, FloatArray]] = [
            (term.customers.law, row) for term, row in zip(terms, densities, strict=True)
        ]
        self._edges = np.maximum(edges, terms[0].customers.start)

    def squares(self) -> FloatArray:
        sums = np.array([trials @ probabilities**2 for trials, probabilities in self._recent()])
        return np.moveaxis(sums, 0, -1).reshape(self.trials.shape[:-1] + self._t.shape)

    def count_laws(self) -> Iterator[counts.CountLaw]:
        return (counts.binomial_sum(np.rint(trials), p) for trials, p in self._recent())

    def _recent(self) -> Iterator[tuple[FloatArray, FloatArray]]:
        """For each time, the counts in recent bins and their probabilities of being present."""
        t, edges = self._t.ravel(), self._edges[self._first]
        reach = max(law.truncation_point(1e-16) for law, _ in self._routes)
        oldest = np.clip(edges.searchsorted(t - reach) - 1, 0, edges.size - 2)
        newest = np.maximum(edges[:-1].searchsorted(t), oldest + 1)
        for time, first, last in zip(t, oldest, newest, strict=True):
            low, high = self._first[[first, last]]
            ages = time - self._edges[low : high + 1][::-1]
            pieces = sum(row[low:high] * staying(law, ages)[::-1] for law, row in self._routes)
            probabilities = np.add.reduceat(pieces, self._first[first:last] - low)
            yield self.trials[..., first:last], np.minimum(probabilities, 1)


def _terms(customers: CustomerClass, signal: Signal) -> Iterator[_Term]:
    """Multiply out sums and products, keeping any counted bins as the base of each term."""
    for weight, part in signal.parts:
        if not (factors := factors_of(part)):
            yield _Term(customers, part, (Constant(weight),))
            continue
        counted, other = sorted(factors, key=_evidence_of_counts, reverse=True)
        for term in _terms(customers, counted):
            yield term._replace(factors=(*term.factors, Constant(weight), other))


def _evidence_of_counts(signal: Signal) -> int:
    """2 for a trace, 1 for another list of finite intervals, and 0 for a formula."""

    def of(part: Signal) -> int:
        if factors := factors_of(part):
            return max(map(_evidence_of_counts, factors))
        if isinstance(part, Trace):
            return 2
        listed = isinstance(part, Piecewise) and not part.period and part.values.size > 1
        return int(listed and np.isfinite(part.edges).all())  # type: ignore[attr-defined]

    return max(of(part) for _, part in signal.parts)


def _is_binned(term: _Term) -> bool:
    evidence, stepwise = _evidence_of_counts(term.base), all(f.stepwise for f in term.factors)
    if evidence == 2 and not stepwise:
        raise ValueError(
            f"given='counts' needs counts, but {term.base!r} is multiplied by a function; "
            "scale its bins with Trace.with_rate instead"
        )
    return evidence > 0 and stepwise


def _is_whole(trials: FloatArray) -> np.ndarray:
    return np.isclose(trials, np.rint(trials), rtol=1e-9, atol=0)
