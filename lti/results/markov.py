"""Responses that hold the whole distribution at each time, as a window of probabilities."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lti.results.counts import CountLaw
from lti.results.response import Response
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray, IntArray

_BATCH = 1 << 18
"""The probabilities that are reduced at once."""

_KEPT = 1 << 23
"""The most probabilities that a response keeps. Beyond that, each query solves again."""


class Measures(NamedTuple):
    """The figures that follow from each law and the number of servers."""

    mean: FloatArray
    variance: FloatArray
    busy: FloatArray
    queue_length: FloatArray
    p_wait: FloatArray
    p_full: FloatArray
    mean_wait: FloatArray


class Conditions(NamedTuple):
    """What a queue is subject to at each distinct time."""

    arrival_rate: FloatArray
    service_rate: FloatArray
    abandon_rate: FloatArray
    servers: FloatArray
    waiting_room: float


class LawBatch(NamedTuple):
    """Several laws: row i of ``probabilities`` is for the counts from ``first[i]`` on."""

    first: FloatArray
    probabilities: FloatArray

    @staticmethod
    def of(laws: list[CountLaw]) -> "LawBatch":
        """Stack laws, padding the shorter ones with zeros."""
        probabilities = np.zeros(
            (len(laws), max((law.probabilities.size for law in laws), default=1))
        )
        for row, law in zip(probabilities, laws, strict=True):
            row[: law.probabilities.size] = law.probabilities
        return LawBatch(np.array([law.first for law in laws], dtype=float), probabilities)

    def measures(self, conditions: Conditions, rows: slice = slice(None)) -> Measures:
        """Return the figures for each law, given the ``rows`` of the conditions that go with it."""
        service, abandon, servers = (values[rows, None] for values in conditions[1:4])
        n = self.first[:, None] + np.arange(self.probabilities.shape[1])
        mean, busy, full = (
            self._expected(n),
            np.minimum(n, servers),
            n >= servers + conditions.waiting_room,
        )
        # The k-th in line waits k / (sμ + kθ) on average, until served or out of patience.
        place = np.where((n >= servers) & ~full & (self.probabilities > 0), n - busy + 1, 0)
        with np.errstate(divide="ignore"):
            waits = place / np.where(place > 0, busy * service + place * abandon, 1)
        return Measures(
            mean,
            self._expected((n - mean[:, None]) ** 2),
            self._expected(busy),
            self._expected(n - busy),
            np.minimum(self._expected(n >= servers), 1),
            np.minimum(self._expected(full), 1),
            self._expected(waits) / np.maximum(self._expected(~full), 1e-300),
        )

    def pmf(self, k: FloatArray) -> FloatArray:
        """Return P(N = k), with the laws on the last axis."""
        return self._look_up(self.probabilities, k, beyond=0.0)

    def cdf(self, k: FloatArray) -> FloatArray:
        """Return P(N ≤ k), with the laws on the last axis."""
        return self._look_up(np.minimum(self.probabilities.cumsum(axis=1), 1), k, beyond=1.0)

    def quantile(self, p: FloatArray) -> FloatArray:
        """Return the least k with P(N ≤ k) ≥ p, with the laws on the last axis."""
        running = self.probabilities.cumsum(axis=1)
        below = [(running < level * (1 - 1e-13) * running[:, -1:]).sum(axis=1) for level in p.flat]
        counts = self.first + np.reshape(below, (*p.shape, self.first.size))
        return np.where(p[..., None] > 0, counts, 0)

    def _expected(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.einsum("ij,ij->i", self.probabilities, values)

    def _look_up(self, table: FloatArray, k: FloatArray, beyond: float) -> FloatArray:
        table = np.pad(table, ((0, 0), (1, 1)), constant_values=(0, beyond))
        columns = np.clip(k[..., None] - self.first + 1, 0, table.shape[1] - 1).astype(np.int64)
        return table[np.arange(len(table)), columns]


class DistributionResponse(Response):
    """A response whose laws are found one after another, for distinct times in order.

    ``position`` has the shape of `time`, and gives the place of each among the distinct times.
    """

    def __init__(self, time: FloatArray, position: IntArray, conditions: Conditions) -> None:
        self._time, self._position, self._conditions = checks.read_only(time), position, conditions

    @property
    def time(self) -> FloatArray:
        return self._time

    @cached_property
    def mean(self) -> FloatArray:
        return self._arranged(self._measures.mean)

    @cached_property
    def variance(self) -> FloatArray:
        return self._arranged(self._measures.variance)

    @cached_property
    def queue_length(self) -> FloatArray:
        """The expected number waiting for a server."""
        return self._arranged(self._measures.queue_length)

    @cached_property
    def p_wait(self) -> FloatArray:
        """The probability that all servers are busy, so that an arrival waits or is turned away."""
        return self._arranged(self._measures.p_wait)

    @cached_property
    def p_full(self) -> FloatArray:
        """The probability that an arrival is turned away."""
        return self._arranged(self._measures.p_full)

    @cached_property
    def mean_wait(self) -> FloatArray:
        """The mean time that an admitted arrival waits, until served or out of patience.

        The servers and the rates are taken to stay as they are during the wait.
        """
        return self._arranged(self._measures.mean_wait)

    @cached_property
    def arrival_rate(self) -> FloatArray:
        """The rate at which customers arrive, with those who are turned away."""
        return self._arranged(self._conditions.arrival_rate)

    @cached_property
    def throughput(self) -> FloatArray:
        """The rate at which services are completed."""
        return self._arranged(self._conditions.service_rate * self._measures.busy)

    @cached_property
    def abandonment(self) -> FloatArray:
        """The rate at which waiting customers give up."""
        return self._arranged(self._conditions.abandon_rate * self._measures.queue_length)

    @cached_property
    def departure_rate(self) -> FloatArray:
        """The rate at which customers leave, served or not: `throughput` plus `abandonment`."""
        return checks.read_only(self.throughput + self.abandonment)

    @property
    def lost(self) -> float:
        """The probability that was dropped, up to the last time, to keep the states finite.

        What remains is scaled to add up to one, so this moves no probability by more than itself.
        """
        return self._first_pass[1]

    @abstractmethod
    def _solve(self) -> Iterator[tuple[CountLaw, float]]:
        """Yield the law at each distinct time, and the probability lost so far."""

    @abstractmethod
    def _support(self) -> tuple[int, BoolArray]:
        """The most present at first, and whether anyone may have come by each distinct time."""

    @property
    def _measures(self) -> Measures:
        return self._first_pass[0]

    @cached_property
    def _first_pass(self) -> tuple[Measures, float, list[LawBatch] | None]:
        """The figures, the probability lost, and the laws themselves if they are few enough."""
        figures = np.empty((len(Measures._fields), self._conditions.servers.size))
        kept, done, size, worst = [], 0, 0, 0.0
        for laws, lost in self._batches():
            rows = slice(done, done + laws.first.size)
            figures[:, rows] = laws.measures(self._conditions, rows)
            done, size, worst = rows.stop, size + laws.probabilities.size, max(worst, float(lost))
            if size <= _KEPT:
                kept.append(laws)
        return Measures(*figures), worst, kept if size <= _KEPT else None

    def _batches(self) -> Iterator[tuple[LawBatch, float]]:
        laws: list[CountLaw] = []
        width, lost = 0, 0.0
        for law, lost in self._solve():
            laws.append(law)
            width = max(width, law.probabilities.size)
            if width * len(laws) >= _BATCH:
                yield LawBatch.of(laws), lost
                laws, width = [], 0
        yield LawBatch.of(laws), lost

    def _at_each_time(self, query: Callable[[LawBatch], FloatArray]) -> FloatArray:
        """Apply a function to the law at every time."""
        batches = self._first_pass[2] or (laws for laws, _ in self._batches())
        answers = np.concatenate([query(laws) for laws in batches], axis=-1)
        return answers[..., self._position][()]

    def _columns(self) -> dict[str, FloatArray]:
        names = "queue_length", "p_wait", "p_full", "mean_wait", "throughput", "abandonment"
        return super()._columns() | {name: getattr(self, name) for name in names}

    def _arranged(self, values: FloatArray) -> FloatArray:
        return checks.read_only(values[self._position])

    def _pmf(self, k: FloatArray) -> FloatArray:
        return self._at_each_time(lambda laws: laws.pmf(k))

    def _cdf(self, k: FloatArray) -> FloatArray:
        return self._at_each_time(lambda laws: laws.cdf(k))

    def _quantile(self, p: FloatArray) -> FloatArray:
        quantiles = self._at_each_time(lambda laws: laws.quantile(p))
        if (p < 1).all():
            return quantiles
        # The laws were cut where their probabilities became negligible, not where they end.
        initial, arrived = self._support()
        capacity = np.where(arrived, self._conditions.servers + self._conditions.waiting_room, 0)
        most = np.maximum(capacity, initial)[self._position]
        return np.where(self._before_time(p) < 1, quantiles, np.maximum(quantiles, most))
