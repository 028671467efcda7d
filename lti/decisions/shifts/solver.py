"""Solve an integer program with HiGHS, one independent part at a time.

Branching over several days at once multiplies their search trees. Apart, the trees only add up.
"""

import time
from typing import Any, NamedTuple

import numpy as np
import scipy

from spectra.core.types import FloatArray, IntArray

_INFEASIBLE = 2


class Infeasible(Exception):
    """No whole numbers meet the constraints."""


class Solution(NamedTuple):
    """The variables, and the share of their cost by which it may exceed the least."""

    x: IntArray
    gap: float


def minimize(
    costs: FloatArray, matrix: Any, least: FloatArray, most: FloatArray, time_limit: float
) -> Solution:
    """Minimize ``costs @ x`` over whole x ≥ 0, with ``least <= matrix @ x <= most``."""
    deadline, height = time.monotonic() + time_limit, matrix.shape[0]
    graph = scipy.sparse.block_array([[None, matrix], [matrix.T, None]])
    _, part = scipy.sparse.csgraph.connected_components(graph, directed=False)
    needed = np.unique(part[:height][least > 0])  # in any other part, x = 0 will do
    x, doubt, sizes = np.zeros(costs.size, np.int64), 0.0, np.bincount(part)
    unsolved = sizes[needed].sum()
    for label in needed[np.argsort(sizes[needed], kind="stable")]:
        rows, columns = part[:height] == label, part[height:] == label
        if not columns.any():
            raise Infeasible
        allowed = max(deadline - time.monotonic(), 0) * sizes[label] / unsolved
        found = scipy.optimize.milp(
            costs[columns],
            constraints=scipy.optimize.LinearConstraint(
                matrix[rows][:, columns], least[rows], most[rows]
            ),
            integrality=1,
            options={"time_limit": allowed, "mip_rel_gap": 0},
        )
        if found.status == _INFEASIBLE:
            raise Infeasible
        if found.x is None:
            raise ValueError(f"no cover was found within time_limit={time_limit:g}s; allow more")
        x[columns], unsolved = np.rint(found.x), unsolved - sizes[label]
        doubt += 0.0 if found.success else found.fun - max(found.mip_dual_bound, 0)
    return Solution(x, doubt and float(doubt / (costs @ x)))
