"""The unrounded number of servers at which a stationary formula just meets a target."""

import math
from collections.abc import Callable

import numpy as np

from lti.decisions.staffing.formulas.erlang import Formula, erlang
from lti.decisions.staffing.target import Risks, Target
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray, IntArray
from spectra.numerics.panels import gauss_rule

_SCORES = 6.5
"""The normal deviations over which an uncertain rate is integrated."""

_TABLE = 200
"""The most loads at which the allowance is solved for. Others are interpolated."""

_OVERLOAD = 100
"""The mean stays for which a rate that was underestimated is taken to overload the servers."""

_BATCH = 1 << 17
"""The most loads that a formula is given at once."""


def stationary_need(
    formula: Formula, loads: FloatArray, weights: FloatArray, target: Target, stay: float
) -> FloatArray:
    """Return the need of each row of ``loads``, whose columns have these shares of the arrivals."""
    loads, position = np.unique(loads, axis=0, return_inverse=True)

    def risks(servers: FloatArray, rows: IntArray) -> Risks:
        each = formula(servers[:, None], loads[rows], target, stay)
        return Risks(*(risk @ weights for risk in each))

    return _solve(risks, target, loads.max(axis=1), weights.size)[position.ravel()]


def allowance(
    load: FloatArray, rate_cv: float | FloatArray, target: Target, stay: float
) -> FloatArray:
    """Return the servers to add when each load is uncertain by a lognormal factor F of mean 1.

    The target is then held by E[F risk(s, F load)], since busy days have more of the customers.
    """
    if not np.any(rate_cv):
        return np.zeros(load.size)
    load = np.maximum(load, 1e-9)
    if np.size(rate_cv) > 10 * _TABLE:  # so many are grouped, within 5% of their values
        levels, extra = 1.1 ** np.rint(np.log(np.maximum(rate_cv, 1e-3)) / math.log(1.1)), 0 * load
        for level in np.unique(levels):
            extra[levels == level] = allowance(load[levels == level], level, target, stay)
        return extra
    if not np.ndim(rate_cv) and load.size > _TABLE:
        table = np.geomspace(load.min(), load.max(), _TABLE)
        return np.interp(load, table, allowance(table, rate_cv, target, stay))
    sigmas = np.sqrt(np.log1p(np.broadcast_to(rate_cv, load.shape) ** 2)).clip(1e-9)
    nodes, weights = gauss_rule(40)

    def uncertain(servers: FloatArray, rows: IntArray) -> Risks:
        # Risks rise steeply where the load passes the servers, so the nodes crowd in on that.
        s, a, sigma = np.maximum(servers[:, None], 1e-15), load[rows, None], sigmas[rows, None]
        even = np.clip(np.log(s / a) / sigma - sigma / 2, -_SCORES, _SCORES)
        reach = np.array([-_SCORES, _SCORES])[:, None, None] - even
        x = (nodes + 1) / 2
        z = even + reach * x**2
        shares = np.abs(reach) * x * weights * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        each = _with_finite_waits(s, a * np.exp(sigma * (z + sigma / 2)), target, stay)
        return Risks(*((risk * shares).sum(axis=(0, 2)) for risk in each))

    def certain(servers: FloatArray, rows: IntArray) -> Risks:
        return _with_finite_waits(np.maximum(servers, 1e-15), load[rows], target, stay)

    extra = _solve(uncertain, target, load, 2 * nodes.size) - _solve(certain, target, load, 1)
    return np.maximum(extra, 0)


def _with_finite_waits(s: FloatArray, a: FloatArray, target: Target, stay: float) -> Risks:
    """Erlang C's mean wait is infinite in an overload, which some F always brings.

    It is capped by the mean wait in an overload that ends: the drift of the queue, plus the mean of
    a reflected Brownian motion.
    """
    risks = erlang(s, a, target, stay)
    cap = _OVERLOAD / 2 * np.maximum(a / s - 1, 0) + 4 / 3 * np.sqrt(_OVERLOAD / np.pi / s)
    return risks._replace(mean_wait=np.minimum(risks.mean_wait, cap * stay))


def round_up(need: FloatArray) -> IntArray:
    """Return the next whole number, taking a rounding error above one as that number."""
    return np.ceil(need * (1 - 1e-12)).astype(np.int64)


def _solve(
    risks: Callable[[FloatArray, IntArray], Risks], target: Target, load: FloatArray, nodes: int
) -> FloatArray:
    """The servers at which each row's risks, averaged over ``nodes`` loads, just meet a target."""
    from scipy.optimize.elementwise import find_root

    def excess(servers: FloatArray, rows: IntArray) -> FloatArray:
        # The logarithm is nearly linear in the servers.
        return np.log(target.risk_ratio(risks(servers, rows.astype(np.int64))).clip(1e-30, 1e30))

    need, high = np.empty(load.size), load + 2 * np.sqrt(load) + 2
    for part in chunks(load.size, _BATCH, nodes):
        short = rows = np.arange(load.size)[part]
        while (short := short[excess(high[short], short) > 0]).size:
            high[short] += high[short] - load[short]
        tolerances = {"xrtol": 1e-13, "fatol": 1e-13}
        found = find_root(excess, (0.0, high[part]), args=(rows,), tolerances=tolerances)
        need[part] = np.where(found.status == -1, 0, found.x)  # no bracket: no server is needed
    return need
