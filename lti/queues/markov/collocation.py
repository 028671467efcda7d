"""Radau collocation, for rates that vary smoothly and for many times within a long segment.

The steps follow the speed at which the distribution changes, not the far greater rate of arrivals
and departures. Each is a polynomial in time, which answers for any time within it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from lti.queues.markov.chain import Segment, padded, require_size, trimmed
from lti.queues.markov.radau import (
    NODES,
    POLES,
    RESIDUES,
    SLOPES,
    STAGES,
    TO_SERIES,
    WEIGHTS,
    step_tolerance,
)
from lti.queues.markov.stages import constant_stages, varying_stages
from lti.results.counts import CountLaw
from spectra.core.types import FloatArray, IntArray

_MODES = np.stack([RESIDUES.real, -RESIDUES.imag], axis=1).reshape(STAGES, STAGES)
"""The residues, as they apply to complex numbers that are viewed as pairs of floats."""


class Step(NamedTuple):
    """The probabilities from ``first`` on, as polynomials in the time since a segment began.

    ``probabilities`` has shape (states,), ``changes`` (states, nodes) and ``rates`` (3, nodes).
    """

    begin: float
    length: float
    first: int
    probabilities: FloatArray
    changes: FloatArray
    rates: FloatArray

    def at(self, elapsed: FloatArray) -> FloatArray:
        """Return the probabilities at times within the step, with shape (times, states)."""
        basis = legendre.legvander(2 * (elapsed - self.begin) / self.length - 1, STAGES)
        probabilities = np.maximum(self.probabilities + basis @ TO_SERIES @ self.changes.T, 0)
        return probabilities / probabilities.sum(axis=1, keepdims=True)

    def integrals(self) -> FloatArray:
        """Return the integrals of the probabilities times 1, λ, μ and θ, with shape (4, states)."""
        weights = self.length * WEIGHTS * np.vstack([np.ones(STAGES), self.rates])
        return np.maximum(weights @ (self.probabilities + self.changes.T), 0)


def collocate(
    law: CountLaw, segment: Segment, elapsed: float, tol: float, loss_rate: float
) -> Iterator[tuple[Step, float, CountLaw, float]]:
    """Step to the end of a segment, yielding each step, its end, the law there and the loss."""
    duration, allowed = segment.stop - segment.start, step_tolerance(tol)
    length = 1 / (4 * segment.chain.derivative_norm(law) + 1 / duration)
    margins = np.full(2, 16 + law.probabilities.size // 16)
    while elapsed < duration:
        last = elapsed + 1.1 * length >= duration
        length = duration - elapsed if last else length
        step = _attempt(law, segment, elapsed, length, margins)
        # The last term of the series is larger than all that the polynomial leaves out.
        error = np.abs(step.changes @ TO_SERIES[-1]).sum() / allowed
        leaks = _boundary_flux(step, segment)
        if error <= 1 and (cramped := leaks > max(loss_rate * length / 4, 1e-200)).any():
            margins[cramped] *= 2
            continue
        if error <= 1:
            events = length * segment.chain.max_exit_rate(law) + step.probabilities.size
            end = step.probabilities + step.changes[:, -1]
            law, dropped = trimmed(end, step.first, loss_rate * length / (4 * events))
            elapsed = duration if last else elapsed + length
            margins = np.maximum(margins - margins // 16, 16)
            yield step, elapsed, law, dropped + leaks.sum()
        length *= min(8.0, max(0.1, 0.85 * (error + 1e-30) ** (-1 / STAGES)))
        if elapsed < duration and elapsed + length == elapsed:
            raise ValueError(
                f"the rates change too abruptly near t={segment.start + elapsed:g}; give the time "
                "of the jump, as in spectra.Function(rate, breaks=[...])"
            )


def _attempt(
    law: CountLaw, segment: Segment, elapsed: float, length: float, margins: IntArray
) -> Step:
    """Take one step on the law's window, widened by ``margins`` below and above."""
    chain, top = segment.chain, law.first + law.probabilities.size - 1
    first = max(law.first - int(margins[0]), 0)
    size = int(min(top + margins[1], max(top, chain.capacity))) + 1 - first
    require_size(size * (STAGES if segment.varying else 2))
    p, rates = padded(law, first, size), segment.rates(elapsed + length * NODES)
    if segment.varying:
        changes = varying_stages(first, p, length * rates, chain.servers, chain.capacity, SLOPES)
    else:
        n = np.arange(first, first + size, dtype=float)
        modes = constant_stages(p, length * chain.births(n), length * chain.deaths(n), POLES)
        changes = modes.view(float) @ _MODES
    return Step(elapsed, length, first, p, changes, rates)


def _boundary_flux(step: Step, segment: Segment) -> FloatArray:
    """The probability that flows out of the bottom and the top of the window during a step."""
    arrival, service, abandon = step.rates
    busy = min(step.first, segment.chain.servers)
    down = service * busy + abandon * (step.first - busy)
    up = arrival * (step.first + step.probabilities.size - 1 < segment.chain.capacity)
    ends = [
        down * (step.probabilities[0] + step.changes[0]),
        up * (step.probabilities[-1] + step.changes[-1]),
    ]
    return step.length * np.abs(ends) @ WEIGHTS
