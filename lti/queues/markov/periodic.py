"""The periodic steady state: the law p that one cycle Φ of the forward equations leaves as it is.

Most queues forget their past within a few cycles. Near full load, or with short cycles, they take
thousands, and GMRES solves p (I − Φ) = 0 instead. The slow modes are then close to those of the
chain with averaged rates, which makes a good preconditioner.
"""

import numpy as np
import scipy

from lti.queues.markov.chain import Chain, from_pmf, padded, trimmed
from lti.queues.markov.forward import ForwardSolver
from lti.queues.markov.schedule import Timeline
from lti.queues.markov.stationary import AveragedChain, stationary_law
from lti.results.counts import CountLaw
from spectra.core import checks
from spectra.core.types import FloatArray

_PLAIN_CYCLES = 12
_RESTARTS = 8
_KRYLOV_SIZE = 60


def periodic_law(cycle: Timeline, tol: float) -> CountLaw:
    """Return the long-run law at the start of a cycle, to 1000 ``tol`` if rounding allows."""
    averaged = _averaged(cycle)
    first, probabilities = stationary_law(averaged, "the average of arrivals")
    # Near full load, most of the states lie in a tail that holds less than the tolerance.
    law, _ = trimmed(probabilities, first, tol * probabilities.max())
    margin, wanted, previous = law.probabilities.size // 2 + 16, 1000 * tol, np.inf
    plain, restarts = _PLAIN_CYCLES, _RESTARTS
    while True:
        image = _cycle_map(cycle, law, tol)
        window = _Window(cycle, averaged, tol, law, image, margin)
        residual = window.probabilities(image) - window.probabilities(law)
        error = np.abs(window.precondition(residual)).sum()
        if error <= wanted:
            break
        if plain and (error < previous / 4 or plain > _PLAIN_CYCLES - 3):
            law, plain, previous = image, plain - 1, error
        elif restarts:
            law = window.corrected(law, residual, wanted / error / 10)
            plain, restarts = 0, restarts - 1
        else:
            break
    if error > 100 * wanted:
        checks.warn_inaccurate(
            f"the periodic steady state may be off by {error:.2g} in probability, since the "
            "queue takes very many cycles to settle; raise tol"
        )
    return image


class _Window:
    """Signed changes of a law, on a fixed range of states that holds two laws and a margin."""

    def __init__(
        self,
        cycle: Timeline,
        averaged: AveragedChain,
        tol: float,
        a: CountLaw,
        b: CountLaw,
        margin: int,
    ) -> None:
        self._cycle, self._tol = cycle, tol
        self._first = max(min(a.first, b.first) - margin, 0)
        stop = max(a.first + a.probabilities.size, b.first + b.probabilities.size)
        capacity = max(chain.capacity for chain in averaged.chains)
        n = np.arange(self._first, min(stop + margin, max(stop, capacity + 1)), dtype=float)
        up, down = cycle.span * averaged.births(n), cycle.span * averaged.deaths(n)
        up[-1] = down[0] = 0
        self._bands = np.array([-down, up + down + 1e-13 * ((up + down).max() or 1), -up])
        self._shape = self.probabilities(b)

    def probabilities(self, law: CountLaw) -> FloatArray:
        """Return a law on the window, with whatever lies outside it put at its ends."""
        size = self._bands.shape[1]
        if law.first >= self._first and law.first + law.probabilities.size <= self._first + size:
            return padded(law, self._first, size)
        index = np.clip(law.first - self._first + np.arange(law.probabilities.size), 0, size - 1)
        return np.bincount(index, law.probabilities, size).astype(float)

    def precondition(self, residual: FloatArray) -> FloatArray:
        """Apply 1 − 1/z in place of 1 / (1 − eᶻ), with z = period × the averaged Q."""
        residual = residual - residual.sum() * self._shape
        slow = scipy.linalg.solve_banded((1, 1), self._bands, residual)
        return residual + slow - slow.sum() * self._shape

    def corrected(self, law: CountLaw, residual: FloatArray, rtol: float) -> CountLaw:
        """Return the law plus the change that removes its residual."""
        operator = scipy.sparse.linalg.LinearOperator(
            (residual.size, residual.size),
            lambda change: self.precondition(change - self._cycle_map(change)),
            dtype=float,
        )
        change, _ = scipy.sparse.linalg.gmres(
            operator, self.precondition(residual), rtol=rtol, restart=_KRYLOV_SIZE, maxiter=1
        )
        return from_pmf(self.probabilities(law) + change, self._first)

    def _cycle_map(self, change: FloatArray) -> FloatArray:
        """The solver carries laws, so the two signs go round apart."""
        image = np.zeros_like(change)
        for sign in (1, -1):
            if mass := np.maximum(sign * change, 0).sum():
                law = _cycle_map(self._cycle, from_pmf(sign * change, self._first), self._tol)
                image += sign * mass * self.probabilities(law)
        return image


def _cycle_map(cycle: Timeline, law: CountLaw, tol: float) -> CountLaw:
    solver = ForwardSolver(law, cycle.span, tol)
    for segment in cycle:
        solver.advance(segment)
    return solver.law


def _averaged(cycle: Timeline) -> AveragedChain:
    """The chain whose rates in each state are their averages over the cycle."""
    schedule, starts, stops = cycle.schedule, cycle.edges[:-1], cycle.edges[1:]
    signals = schedule.arrivals, schedule.service_rate, schedule.abandon_rate
    shares = np.maximum([signal.integral(starts, stops) for signal in signals], 0) / cycle.span
    servers = cycle.levels[3]
    return AveragedChain(
        [
            Chain._make([*shares[:, servers == level].sum(axis=1), level, schedule.waiting_room])
            for level in np.unique(servers)
        ]
    )
