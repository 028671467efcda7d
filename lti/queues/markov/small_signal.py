"""A low-order linear model of a queue near its stationary law π.

A small change δλ in the arrival rate moves the tail probabilities xₙ = δP(N > n) by
x' = −M x + π δλ, where M is tridiagonal, and the mean by Σ xₙ. Scaled by √π, M is symmetric and
positive definite. Any projection of it is therefore a stable model with real poles, and a few
combinations of the solutions of (M + σ) x = π make an accurate one.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from lti.queues.markov.chain import Chain, states
from lti.queues.markov.stationary import stationary_law
from spectra.core import checks
from spectra.core.threads import serial_blas
from spectra.core.types import FloatArray

if TYPE_CHECKING:
    from control import StateSpace

_MAX_ORDER = 60
_POINTS_PER_DECADE = 12


@serial_blas
def linearize(chain: Chain, inputs: list[str], tol: float) -> "StateSpace":
    """Return the model in modal form, with a relative error under ``tol`` at every frequency."""
    import control

    # In units of the fastest rate, nothing depends on the caller's unit of time.
    unit = max(chain[:3]) or 1.0
    bands, sources = _tail_equations(Chain._make([*np.divide(chain[:3], unit), *chain[3:]]))
    poles, residues = _reduce(bands, np.column_stack([sources[name] for name in inputs]), tol)
    return control.ss(
        np.diag(-unit * poles),
        residues * [unit if name == "servers" else 1 for name in inputs],
        np.ones((1, poles.size)),
        0,
        inputs=inputs,
        outputs=["occupancy"],
        name="queue",
    )


def _tail_equations(chain: Chain) -> tuple[FloatArray, dict[str, FloatArray]]:
    """The three bands of the symmetric M, and the source that each input adds."""
    law = stationary_law(chain)
    if law.first == chain.capacity:
        raise ValueError(
            "the queue is always full, so it has no small-signal model; give it a server with a "
            "positive service_rate"
        )
    n = states(law)[states(law) < chain.capacity]
    root, up, down = np.sqrt(law.probabilities[: n.size]), chain.births(n), chain.deaths(n + 1)
    beside = -np.sqrt(up[:-1] * down[:-1])
    bands = np.array([np.r_[0, beside], up + down, np.r_[beside, 0]])
    # By detailed balance, π(n + 1) = π(n) births(n) / deaths(n + 1).
    leaving = -root * up / down
    # The rate of leaving has a kink in the number of servers, where it takes the mean slope.
    takes_over = (chain.service_rate - chain.abandon_rate) * np.heaviside(
        n + 1 - chain.servers, 0.5
    )
    makes_room = root * up * (n + 1 == chain.capacity)
    return bands, {
        "arrival_rate": root,
        "service_rate": leaving * np.minimum(n + 1, chain.servers),
        "servers": leaving * takes_over + makes_room,
    }


def _reduce(bands: FloatArray, sources: FloatArray, tol: float) -> tuple[FloatArray, FloatArray]:
    """Return the decay rates of the smallest projection that meets ``tol``, and their residues."""
    slowest = scipy.linalg.eigvalsh_tridiagonal(
        bands[1], bands[2, :-1], select="i", select_range=(0, 0)
    )[0]
    low, high = slowest / 30, 100 * bands[1].max()
    omega = np.geomspace(low, high, math.ceil(_POINTS_PER_DECADE * math.log10(high / low)))
    exact = np.array([sources[:, 0] @ _solve(bands, 1j * w, sources) for w in omega])

    basis = _basis(bands, sources, omega[::2])
    matrix, sources = basis.T @ _multiply(bands, basis), basis.T @ sources
    for order in range(1, len(matrix) + 1):
        poles, modes = np.linalg.eigh(matrix[:order, :order])
        weights = modes.T @ sources[:order]
        residues = weights[:, :1] * weights
        fitted = 1 / (1j * omega[:, None] + poles) @ residues
        error = (
            np.abs(fitted - exact) / np.maximum(np.abs(exact), 1e-6 * np.abs(exact[:, :1]))
        ).max()
        if error <= 0.8 * tol:
            break
    else:
        checks.warn_inaccurate(f"the linear model is off by {error:.2g}, above tol={tol:g}")
    return poles, residues


def _basis(bands: FloatArray, sources: FloatArray, shifts: FloatArray) -> FloatArray:
    """Orthonormal columns in order of importance: the principal components of the solutions.

    They follow two that make the gains at zero and at infinite frequency exact.
    """
    ends = np.linalg.qr(np.column_stack([_solve(bands, 0.0, sources[:, 0]), sources[:, 0]]))[0]
    solutions = np.hstack([_solve(bands, shift, sources) for shift in shifts])
    solutions /= np.maximum(np.linalg.norm(solutions, axis=0), 1e-300)
    components = np.linalg.svd(solutions - ends @ (ends.T @ solutions), full_matrices=False)[0]
    return np.linalg.qr(np.hstack([ends, components[:, :_MAX_ORDER]]))[0]


def _solve(bands: FloatArray, shift: complex, right: FloatArray) -> Any:
    shifted = bands + np.array([[0], [shift], [0]])
    return scipy.linalg.solve_banded((1, 1), shifted, right.astype(shifted.dtype))


def _multiply(bands: FloatArray, vectors: FloatArray) -> FloatArray:
    product = bands[1, :, None] * vectors
    product[:-1] += bands[0, 1:, None] * vectors[1:]
    product[1:] += bands[2, :-1, None] * vectors[:-1]
    return product
