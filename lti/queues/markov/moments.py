"""Differential equations for the mean L and the variance V of the number N present.

If customers leave at the rate d(N), then L' = λ − E[d] and V' = λ + E[d] − 2 Cov[N, d]. With a
server for everyone d = μN, and the equations are linear and exact. Otherwise they are closed as
Rothkopf and Oren did, by taking N to be negative binomial with mean L and variance V.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from lti.queues.markov.chain import Chain, Segment
from lti.queues.markov.schedule import Schedule, Timeline
from spectra.core.types import FloatArray

if TYPE_CHECKING:
    from control import NonlinearIOSystem

Derivatives = Callable[[FloatArray, Chain], Sequence[float]]
Propagator = Callable[[Segment, FloatArray, FloatArray], FloatArray]
"""From a segment, the state at its start and times since then, to the states, of shape (2, n)."""

_NAMES = ["mean", "variance"]


def derivatives(state: FloatArray, chain: Chain) -> tuple[float, float]:
    """Return L' and V'."""
    mean, variance = state
    waiting, sensitivity = _waiting(mean, variance, chain.servers)
    difference = chain.abandon_rate - chain.service_rate
    leaving = chain.service_rate * mean + difference * waiting
    restoring = chain.service_rate + difference * sensitivity
    return chain.arrival_rate - leaving, chain.arrival_rate + leaving - 2 * restoring * variance


def closure(timeline: Timeline, times: FloatArray, mean: float, variance: float) -> FloatArray:
    """Return L and V at increasing times, with shape (2, times)."""
    return _integrate(timeline, times, np.array([mean, variance]), _by_solver(derivatives, 1e-9))


def newcomers_and_survival(timeline: Timeline, times: FloatArray) -> FloatArray:
    """Return m, with m' = λ − μm from zero, and exp(−∫μ), with shape (2, times)."""
    smooth = _by_solver(
        lambda x, c: (c.arrival_rate - c.service_rate * x[0], c.service_rate), 1e-12
    )

    def propagate(segment: Segment, state: FloatArray, elapsed: FloatArray) -> FloatArray:
        if segment.varying:
            return smooth(segment, state, elapsed)
        hazard = segment.chain.service_rate * elapsed
        added = segment.chain.arrival_rate * elapsed * scipy.special.exprel(-hazard)
        return np.array([state[0] * np.exp(-hazard) + added, state[1] + hazard])

    newcomers, hazard = np.maximum(_integrate(timeline, times, np.zeros(2), propagate), 0)
    return np.array([newcomers, np.exp(-hazard)])


def unlimited(flow: FloatArray, mean: float, variance: float) -> FloatArray:
    """Return L and V = L + (V₀ − L₀) exp(−2∫μ), from `newcomers_and_survival`."""
    newcomers, survival = flow
    spread = mean * survival * (1 - survival) + variance * survival**2
    return np.array([newcomers + mean * survival, newcomers + spread])


def moment_system(schedule: Schedule) -> "NonlinearIOSystem":
    """Return the equations as a python-control system."""
    import control

    labels = {"states": _NAMES, "outputs": _NAMES, "name": "moments"}
    constant = schedule.service_rate.period == 0
    if constant and schedule.servers is None:
        rate = schedule.service_rate.average
        A = [[-rate, 0], [rate, -2 * rate]]
        return control.ss(A, [[1], [1]], np.eye(2), 0, inputs=["arrival_rate"], **labels)

    def update(t: float, state: FloatArray, inputs: FloatArray, params: Any) -> Sequence[float]:
        chain = schedule.chain(t)
        service = chain.service_rate if constant else inputs[1]
        return derivatives(state, chain._replace(arrival_rate=inputs[0], service_rate=service))

    inputs = ["arrival_rate"] if constant else ["arrival_rate", "service_rate"]
    return control.nlsys(update, None, inputs=inputs, **labels)


def _waiting(mean: float, variance: float, servers: float) -> tuple[float, float]:
    """E[(N − s)⁺] and Cov[N, (N − s)⁺] / V. The latter is E[N; N > s] / L for these laws.

    No negative binomial has V ≤ L, so there the Poisson law, its limit, stands in.
    """
    if servers == 0:
        return mean, 1.0
    if servers == math.inf or mean <= 0:
        return 0.0, 0.0
    if variance <= mean * (1 + 1e-10):
        share, beyond = scipy.special.gammainc([servers, servers + 1], mean)
    else:
        shape, probability = mean**2 / (variance - mean), (variance - mean) / variance
        share, beyond = scipy.special.betainc(
            [servers, servers + 1], [shape + 1, shape], probability
        )
    return mean * share - servers * beyond, share


def _integrate(
    timeline: Timeline, times: FloatArray, state: FloatArray, propagate: Propagator
) -> FloatArray:
    """Carry a state along the timeline, and return it at increasing times."""
    out = np.repeat(state[:, None], times.size, axis=1)
    for segment in timeline:
        low, high = times.searchsorted([segment.start, segment.stop], side="right")
        path = propagate(segment, state, np.append(times[low:high], segment.stop) - segment.start)
        out[:, low:high], state = path[:, :-1], path[:, -1]
    return out


def _by_solver(derivative: Derivatives, rtol: float) -> Propagator:
    def propagate(segment: Segment, state: FloatArray, elapsed: FloatArray) -> FloatArray:
        # Time is scaled to the segment, so that the unit does not matter.
        def scaled(share: float, x: FloatArray) -> FloatArray:
            rates = segment.rates(np.array([share * elapsed[-1]]))[:, 0].tolist()
            chain = Chain._make([*rates, *segment.chain[3:]])
            return elapsed[-1] * np.array(derivative(x, chain), dtype=float)

        # A state at rest would otherwise step over a change in the rates.
        longest = 1 / 16 if segment.varying else math.inf
        solution = scipy.integrate.solve_ivp(
            scaled,
            (0, 1),
            state,
            "LSODA",
            dense_output=True,
            rtol=rtol,
            atol=rtol / 100,
            max_step=longest,
        )
        if not solution.success:
            raise ValueError(
                f"the moment equations fail after t={segment.start:g}: {solution.message}"
            )
        return solution.sol(elapsed / elapsed[-1])

    return propagate
