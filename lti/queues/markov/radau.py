"""The Radau IIA rule on a step of length one: implicit, L-stable and of order 15."""

import numpy as np
from numpy.polynomial import legendre

STAGES = 8

_ROOTS = np.r_[np.sort(legendre.legroots(np.r_[np.zeros(STAGES - 1), -1, 1]).real)[:-1], 1]
NODES = (_ROOTS + 1) / 2

TO_SERIES = np.linalg.inv(legendre.legvander(np.r_[-1, _ROOTS], STAGES))[:, 1:]
"""From the changes at the nodes to the Legendre series of the change over the step."""

SLOPES = (2 * legendre.legvander(_ROOTS, STAGES - 1) @ legendre.legder(TO_SERIES)).astype(float)
"""From the changes at the nodes to the slopes there."""

WEIGHTS = np.linalg.inv(SLOPES)[-1]
"""The quadrature weights of the nodes."""

_values, _vectors = np.linalg.eig(SLOPES)
POLES = _values[_values.imag > 0]
RESIDUES = (2 * _vectors * np.linalg.solve(_vectors, np.ones(STAGES))).T[_values.imag > 0]
"""For constant Q, the change of p at node j is Re Σᵢ RESIDUES[i, j] p Q (POLES[i] − Q)⁻¹."""


def step_tolerance(tol: float) -> float:
    """Return the bound on a step's error estimate, which is far above its true error."""
    return max(tol**0.75, 1e-10)
