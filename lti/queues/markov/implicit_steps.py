"""Cross thousands of events at constant rates in a few equal implicit steps.

The steps share one factorization, and only the end and the average need to be right. Both are
checked against a solution with half as many steps again.
"""

import math

import numpy as np

from lti.queues.markov.chain import Chain, StepResult, padded, require_size, states, trimmed
from lti.queues.markov.radau import POLES, RESIDUES, WEIGHTS, step_tolerance
from lti.queues.markov.stages import equal_steps
from lti.results.counts import CountLaw
from spectra.core import checks
from spectra.core.types import FloatArray

_END_AND_AVERAGE = np.array([RESIDUES[:, -1], RESIDUES @ WEIGHTS])
_MAX_STEPS = 2000

_SETTLED = 1e15
"""The events after which any law that fits in memory is at rest. More would only add rounding."""


def implicit_step(
    law: CountLaw, chain: Chain, duration: float, speed: float, tol: float, loss_rate: float
) -> StepResult:
    """Advance a law, which is changing at the speed ``speed``, by ``duration``."""
    n, length = states(law), min(duration, _SETTLED / chain.max_exit_rate(law))
    drift = length * float((chain.births(n) - chain.deaths(n)) @ law.probabilities)
    below, above = (16 + n.size // 16 + max(shift, 0) for shift in (-drift, drift))
    count, allowed = 5 + int(length * speed), max(loss_rate * length / 4, 1e-200)
    while True:
        first = int(max(n[0] - below, 0))
        last = int(min(n[-1] + above, max(n[-1], chain.capacity)))
        require_size(2 * (last - first))
        window = np.arange(first, last + 1.0)
        up, down = length * chain.births(window), length * chain.deaths(window)
        (end, average), count = _converged(padded(law, first, window.size), up, down, count, tol)
        leaks = abs(down[0] * average[0]), abs(up[-1] * average[-1])
        if max(leaks) <= allowed:
            law, dropped = trimmed(end, first, allowed / (up[0] + down[-1] + window.size))
            return StepResult(law, first, np.maximum(average, 0), duration, sum(leaks) + dropped)
        below, above = below * (1 + (leaks[0] > allowed)), above * (1 + (leaks[1] > allowed))


def _converged(
    p: FloatArray, up: FloatArray, down: FloatArray, count: int, tol: float
) -> tuple[FloatArray, int]:
    """The end and the average, and the least number of steps that came close to them."""
    coarse = equal_steps(p, up, down, count, POLES, _END_AND_AVERAGE)
    while True:
        more = math.ceil(1.5 * count)
        fine = equal_steps(p, up, down, more, POLES, _END_AND_AVERAGE)
        if (error := np.abs(fine - coarse).sum()) <= step_tolerance(tol):
            return fine, count
        if more > _MAX_STEPS:
            checks.warn_inaccurate(f"rounding leaves an error of {error:.2g} in the distribution")
            return fine, count
        coarse, count = fine, more
