"""Erlang's B, C and A formulas, for any real number of servers s and any load a.

Each is built from two sums over the stationary law π, which are incomplete gamma functions and are
held as logarithms, so that nothing overflows. Time is in mean stays.
"""

from collections.abc import Callable

import numpy as np
import scipy

from lti.decisions.staffing.target import Risks, Target
from spectra.core.types import FloatArray

Formula = Callable[[FloatArray, FloatArray, Target, float], Risks]
"""From servers, loads, a target and the mean stay to the risks in a steady state."""

_FAR = 4.0
"""Beyond this many deviations into a Poisson tail, a sum is found from its Laplace integral."""

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)


def erlang(servers: FloatArray, load: FloatArray, target: Target, stay: float) -> Risks:
    """Return the stationary risks in the kind of queue that ``target`` is for."""
    s, a = np.broadcast_arrays(servers, np.maximum(load, 1e-15))
    none, limit = np.zeros(s.shape), (target.within or 0) / stay
    below = _log_sum_below(s, a)
    blocked = np.exp(-below)
    if target.p_full:
        return Risks(blocked, blocked, none, blocked)
    if target.patience:
        return _erlang_a(s, a, below, stay / target.patience, limit)
    spare = np.maximum(s - a, 0)
    p_wait = np.divide(s * blocked, spare + a * blocked, out=none + 1, where=spare > 0)
    return Risks(p_wait, p_wait * np.exp(-spare * limit), none, none)


def _erlang_a(s: FloatArray, a: FloatArray, below: FloatArray, theta: float, limit: float) -> Risks:
    """With c = s/θ and y = a/θ, the wait u/θ on offer has density ∝ exp(y (1 − e⁻ᵘ) − c u).

    A customer lasts that long with probability e⁻ᵘ, which turns c into c + 1.
    """
    c, y, u = s / theta, a / theta, theta * limit
    above = _log_sum_above(c, y)
    with np.errstate(divide="ignore"):
        p_wait = scipy.special.expit(above - below - np.log(-np.expm1(-below)))
    served = c / (c + 1) * np.exp(_log_sum_above(c + 1, y) - above)
    tail = _log_sum_above(c + 1, y * np.exp(-u)) - y * np.expm1(-u) - (c + 1) * u
    served_late = c / (c + 1) * np.exp(tail - above)
    lost = np.maximum(1 - served, 0)
    return Risks(p_wait, p_wait * (lost + served_late), p_wait * lost, np.zeros(s.shape))


def _log_sum_below(s: FloatArray, a: FloatArray) -> FloatArray:
    """log Σ π(n) / π(s) over n ≤ s, which is log 1/B = log a ∫ exp(−a u) (1 + u)ˢ du."""
    far = a - s > _FAR * np.sqrt(a)
    out = np.empty(s.shape)
    out[~far] = np.log(scipy.special.gammaincc(s[~far] + 1, a[~far])) - _log_term(s[~far], a[~far])
    gap = (a - s)[far]
    u = _NODES / gap[:, None]
    out[far] = np.log(a[far] / gap * (np.exp(s[far, None] * (np.log1p(u) - u)) @ _WEIGHTS))
    return np.maximum(out, 0)


def _log_sum_above(c: FloatArray, y: FloatArray) -> FloatArray:
    """log Σ yᵏ / ((c + 1) ... (c + k)) over k ≥ 0, which is log c ∫ exp(y (1 − e⁻ᵘ) − c u) du."""
    y = np.maximum(y, 1e-15)
    far = c - y > _FAR * np.sqrt(c)
    out = np.empty(c.shape)
    out[~far] = np.log(scipy.special.gammainc(c[~far], y[~far])) - _log_term(c[~far], y[~far])
    gap = (c - y)[far]
    u = _NODES / gap[:, None]
    out[far] = np.log(c[far] / gap * (np.exp(-y[far, None] * (np.expm1(-u) + u)) @ _WEIGHTS))
    return out


def _log_term(k: FloatArray, mean: FloatArray) -> FloatArray:
    """The logarithm of the Poisson probability of ``k``, which need not be whole."""
    return k * np.log(mean) - mean - scipy.special.gammaln(k + 1)
