"""The unrounded number of servers at which a stationary formula just meets a target."""

import math
from collections.abc import Callable

import numpy as np

from lti.decisions.staffing.formulas.erlang import Formula, erlang
from lti.decisions.staffing.target import Risks, Target
from spectra.core.types import FloatArray, IntArray
from spectra.numerics.panels import gauss_rule

_SCORES = 6.5
"""The normal deviations over which an uncertain rate is integrated."""

_TABLE = 200
"""The most loads at which the allowance is solved for. Others are interpolated."""


def stationary_need(
    formula: Formula, loads: FloatArray, weights: FloatArray, target: Target, stay: float
) -> FloatArray:
    """Return the need of each row of ``loads``, whose columns have these shares of the arrivals."""
    loads, position = np.unique(loads, axis=0, return_inverse=True)

    def risk_ratio(servers: FloatArray, rows: IntArray) -> FloatArray:
        risks = formula(servers[:, None], loads[rows], target, stay)
        return target.risk_ratio(Risks(*(risk @ weights for risk in risks)))

    return _solve(risk_ratio, loads.max(axis=1))[position.ravel()]


def allowance(load: FloatArray, rate_cv: float, target: Target, stay: float) -> FloatArray:
    """Return the servers to add when each load is uncertain by a lognormal factor F of mean 1.

    The target is then held by E[F risk(s, F load)], since busy days have more of the customers.
    """
    if not rate_cv:
        return np.zeros(load.size)
    sigma, (nodes, weights) = math.sqrt(math.log1p(rate_cv**2)), gauss_rule(40)
    load = np.maximum(load, 1e-9)
    table = np.unique(load)
    table = table if table.size <= _TABLE else np.geomspace(table[0], table[-1], _TABLE)

    def risk_ratio(servers: FloatArray, rows: IntArray) -> FloatArray:
        # Risks rise steeply where the load passes the servers, so the nodes crowd in on that.
        s, a = np.maximum(servers[:, None], 1e-15), table[rows, None]
        even = np.clip(np.log(s / a) / sigma - sigma / 2, -_SCORES, _SCORES)
        reach = np.array([-_SCORES, _SCORES])[:, None, None] - even
        x = (nodes + 1) / 2
        z = even + reach * x**2
        shares = np.abs(reach) * x * weights * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        risks = erlang(s, a * np.exp(sigma * (z + sigma / 2)), target, stay)
        return target.risk_ratio(Risks(*((risk * shares).sum(axis=(0, 2)) for risk in risks)))

    extra = _solve(risk_ratio, table) - stationary_need(
        erlang, table[:, None], np.ones(1), target, stay
    )
    return np.maximum(np.interp(load, table, extra), 0)


def round_up(need: FloatArray) -> IntArray:
    """Return the next whole number, taking a rounding error above one as that number."""
    return np.ceil(need * (1 - 1e-12)).astype(np.int64)


def _solve(
    risk_ratio: Callable[[FloatArray, IntArray], FloatArray], load: FloatArray
) -> FloatArray:
    """Where each risk ratio, which falls as servers are added, comes down to 1."""
    from scipy.optimize.elementwise import find_root

    def excess(servers: FloatArray, rows: IntArray) -> FloatArray:
        # The logarithm is nearly linear in the servers.
        return np.log(np.maximum(risk_ratio(servers, rows.astype(np.int64)), 1e-30))

    rows, high = np.arange(load.size), load + 2 * np.sqrt(load) + 2
    short = rows
    while (short := short[excess(high[short], short) > 0]).size:
        high[short] += high[short] - load[short]
    found = find_root(
        excess, (0.0, high), args=(rows,), tolerances={"xrtol": 1e-13, "fatol": 1e-13}
    )
    return np.where(found.status == -1, 0, found.x)  # no bracket: a limit needs no server at all
