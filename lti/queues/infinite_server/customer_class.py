"""One stream of customers with one service law: the unit that responses are added up from."""

import math
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from lti.laws import Law
from lti.laws.derived import shorter_of_two
from lti.queues.infinite_server import filtering
from lti.queues.infinite_server.discretize import Method, discretize
from spectra.core import checks
from spectra.core.threads import count_workers
from spectra.core.types import FloatArray
from spectra.engines import Kernel
from spectra.signals import Signal, Trace


@dataclass(frozen=True)
class CustomerClass:
    """Arrivals from ``start`` on, each staying by ``law``."""

    law: Law
    arrivals: Signal
    start: float = -math.inf
    method: Method = "auto"
    workers: int | None = None
    dispersion: float = 1.0

    @staticmethod
    def checked(
        law: Law,
        arrivals: Signal,
        start: float,
        method: Method,
        workers: int | None,
        dispersion: Any,
    ) -> "CustomerClass":
        """Return the class, after checking the arguments that come from the user as they are."""
        checks.one_of("method", method, get_args(Method))
        threads = workers if workers is None else count_workers(workers)
        ratio = checks.non_negative("dispersion", dispersion)
        return CustomerClass(law, arrivals, start, method, threads, ratio)

    @property
    def in_pairs(self) -> "CustomerClass":
        """The class whose mean is ∫ λ(t − u) P(S > u)² du, as for pairs who are both present."""
        return replace(self, law=shorter_of_two(self.law), method="auto")

    @property
    def trace(self) -> Trace | None:
        """The arrivals, if they are one trace and the queue is open for all of it."""
        whole = isinstance(self.arrivals, Trace) and self.start <= self.arrivals.start
        return self.arrivals if whole else None  # type: ignore[return-value]

    def kernel(self, trace: Trace, *, average: bool = False) -> Kernel:
        """Return the tuned filter for a trace's own grid."""
        return discretize(self.law, trace.dt, trace.rate.shape, average, self.method)

    def on_grid(self, trace: Trace, *, average: bool = False) -> FloatArray:
        """Return the mean occupancy at each bin's right edge, or its average over each bin."""
        if trace.is_uniform:
            return self.kernel(trace, average=average).apply(trace.rate, self.workers)
        mean = self.area(trace.edges) / trace.widths if average else self.mean(trace.edges[1:])
        return np.maximum(mean, 0)

    def mean(self, t: FloatArray) -> FloatArray:
        """Return the mean occupancy at any times."""
        return filtering.occupancy(self.law, self.arrivals, t, self.start)

    def departure_rate(self, t: FloatArray) -> FloatArray:
        """Return the departure rate at any times."""
        return filtering.departure_rate(self.law, self.arrivals, t, self.start)

    def area(self, edges: FloatArray) -> FloatArray:
        """Return the integral of the mean occupancy between each two edges."""
        return filtering.area(self.law, self.arrivals, edges, self.start)
