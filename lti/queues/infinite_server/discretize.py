"""The exact discrete filter for a rate that is constant within bins, and its fastest engine."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy

from lti.laws import Law
from lti.laws.base import Phases
from lti.laws.discrete import is_fixed
from lti.laws.phase_type import advanced
from lti.queues.infinite_server.exponential_tail import fit_exponential_tail
from spectra.core.threads import serial_blas
from spectra.core.types import FloatArray
from spectra.engines import Kernel, Recursion, RunningSum, Taps
from spectra.engines.convolution import SHORT
from spectra.engines.tasks import LARGE

Method = Literal["auto", "recursion", "running-sum", "overlap-save", "hybrid", "fft", "direct"]

_LONG = 1 << 17
"""The number of taps from which a recursive tail beats a longer FFT."""


def taps(law: Law, dt: float, count: int, *, average: bool = False) -> FloatArray:
    """Return the occupancy that a unit rate in bin 0 leaves in bins 0 to ``count - 1``.

    At a bin's right edge that is the integral of the survival function over one bin. Averaged
    over the bin, it is the integral against a triangle two bins wide.
    """
    edges = dt * np.arange(count + 1, dtype=float)
    if not average:
        return law.survival_integrals(edges)
    nodes, weights, after = law.survival_panels.quadrature(
        edges, law.survival_panels.degree // 2 + 2
    )
    inside = after <= count
    nodes, weights, bins = nodes[inside], weights[inside], after[inside] - 1
    rise = np.clip((nodes - edges[bins, None]) / dt, 0, 1)
    out = np.bincount(bins, (weights * (1 - rise)).sum(axis=1), count)
    out[1:] += np.bincount(bins, (weights * rise).sum(axis=1), count)[:-1]
    return np.maximum(out, 0)


@lru_cache(maxsize=32)
def discretize(
    law: Law, dt: float, shape: tuple[int, ...], average: bool, method: Method
) -> Kernel:
    """Return the kernel for series of this shape, on the engine that ``method`` names."""
    length, large = shape[-1], math.prod(shape) >= LARGE
    count = math.ceil(min(length, law.truncation_point(1e-16 if large else 1e-30) / dt + 2))
    if method == "auto" and large:
        method = _choose(law, count, average)

    if method == "recursion":
        if (phases := law.phases) is None:
            raise ValueError(f"method='recursion' needs a phase-type law, which {law} is not")
        return Kernel(tail=phase_recursion(phases, dt, average))
    if method == "running-sum":
        if not is_fixed(law) or average:
            raise ValueError(f"method='running-sum' is for a fixed stay at bin edges, not {law}")
        whole, rest = divmod(min(law.mean, dt * length), dt)
        return Kernel(RunningSum(int(whole), dt, rest))
    if method == "hybrid":
        if fit := fit_exponential_tail(law, dt, length, average):
            return Kernel(Taps(taps(law, dt, fit.delay, average=average)), fit.recursion, fit.delay)
        method = "auto"
    return Kernel(Taps(taps(law, dt, count, average=average), method))


def _choose(law: Law, count: int, average: bool) -> Method:
    if count <= SHORT:
        return "direct"
    if is_fixed(law) and not average:
        return "running-sum"
    # A step costs the square of the number of phases, unless they are independent.
    phases = law.phases
    if phases and (phases.alpha.size <= (16 if count > _LONG else 2) or _is_diagonal(phases.T)):
        return "recursion"
    return "hybrid" if count > _LONG else "auto"


def _is_diagonal(matrix: FloatArray) -> bool:
    return np.count_nonzero(matrix) == len(matrix)


@serial_blas
def phase_recursion(phases: Phases, dt: float, average: bool) -> Recursion:
    """The state is the number in each phase at a bin's left edge.

    One exponential of a block matrix gives the step's first two integrals over the bin. An error
    in the step itself compounds, so that is found in a way which keeps slow rates beside fast ones.
    """
    size = phases.alpha.size
    blocks = np.eye(3 * size, k=size)
    blocks[:size, :size] = phases.T.T * dt
    step, once, twice = np.hsplit(np.maximum(scipy.linalg.expm(blocks)[:size], 0), 3)
    if not _is_diagonal(phases.T):
        step = advanced(np.eye(size), phases.T, np.full(size, dt)).T
    entering = dt * once @ phases.alpha
    if average:
        c, d = once.sum(axis=0), dt * (twice @ phases.alpha).sum()
    else:
        c, d = step.sum(axis=0), entering.sum()
    A = np.diag(step) if _is_diagonal(phases.T) else step
    return Recursion(A.copy(), entering, c, float(d))
