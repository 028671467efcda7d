"""Erlang's B, C and A formulas, for any real number of servers s and any load a.

Each is built from two sums over the stationary law π, which are incomplete gamma functions and are
held as logarithms, so that nothing overflows. Time is in mean stays.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.decisions.staffing.target import Risks, Target
from spectra.core import checks
from spectra.core.types import FloatArray

Formula = Callable[[FloatArray, FloatArray, Target, float], Risks]
"""From servers, loads, a target and the mean stay to the risks in a steady state."""

_FAR = 4.0
"""Beyond this many deviations into a Poisson tail, a sum is found from its Laplace integral."""

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)


def erlang_b(servers: ArrayLike, load: ArrayLike) -> FloatArray:
    """Return Erlang's loss formula: the probability that an arrival is turned away.

    It holds in the steady state of a queue with no waiting room, for any service law. With the mean
    of an `InfiniteServer` response as the load, it is the modified-offered-load approximation.

    Args:
        servers: The number of servers. Fractions give the usual continuous extension.
        load: The offered load in erlangs: the arrival rate times the mean service time.

    Returns:
        The probability, with the broadcast shape of the arguments.

    Examples:
        >>> lti.erlang_b([1, 2, 3], 1.0).round(4)
        array([0.5   , 0.2   , 0.0625])

    References:
        Jagerman (1974), "Some properties of the Erlang loss function".
    """
    s, a = _servers_and_load(servers, load)
    return np.where(a > 0, np.exp(-_log_sum_below(s, np.where(a > 0, a, 1))), s == 0)[()]


def erlang_c(servers: ArrayLike, load: ArrayLike) -> FloatArray:
    """Return Erlang's delay formula: the probability that an arrival has to wait.

    It holds in the steady state of a queue with exponential service, where nobody gives up.

    Args:
        servers: The number of servers. Fractions give the usual continuous extension.
        load: The offered load in erlangs: the arrival rate times the mean service time.

    Returns:
        The probability, with the broadcast shape of the arguments. It is 1 where the load is at
        least the number of servers, since the queue then grows without end.

    Examples:
        >>> lti.erlang_c([1, 2, 3], 1.0).round(4)
        array([1.    , 0.3333, 0.0909])
    """
    s, a = _servers_and_load(servers, load)
    return _delay(s, a, erlang_b(s, a))[()]


def erlang(servers: FloatArray, load: FloatArray, target: Target, stay: float) -> Risks:
    """Return the stationary risks in the kind of queue that ``target`` is for."""
    s, a = np.broadcast_arrays(servers, np.maximum(load, 1e-15))
    none, limit = np.zeros(s.shape), (target.within or 0) / stay
    below = _log_sum_below(s, a)
    blocked = np.exp(-below)
    if target.p_full:
        return stationary_risks(s, a, blocked, blocked, none, blocked, none)
    if target.patience:
        p_wait, late, lost = _erlang_a(s, a, below, stay / target.patience, limit)
        return stationary_risks(s, a, p_wait, late, lost, none, lost * target.patience)
    return patient_risks(s, a, _delay(s, a, blocked), limit, stay)


def patient_risks(
    s: FloatArray, a: FloatArray, p_wait: FloatArray, limit: float, stay: float
) -> Risks:
    """Return the risks where nobody gives up, so that waits are exponential with rate s − a."""
    spare, none = np.maximum(s - a, 0), np.zeros(p_wait.shape)
    wait = np.divide(p_wait * stay, spare, out=none + np.inf, where=spare > 0)
    return stationary_risks(s, a, p_wait, p_wait * np.exp(-spare * limit), none, none, wait)


def stationary_risks(s: FloatArray, a: FloatArray, *others: FloatArray) -> Risks:
    """Complete the other risks with the utilization, which is the carried load per server."""
    p_wait, late, lost, blocked, wait = others
    carried = a * (1 - lost - blocked)
    utilization = np.divide(carried, s, out=np.ones(carried.shape), where=s > carried.clip(1e-12))
    return Risks(p_wait, late, lost, blocked, wait, utilization)


def _servers_and_load(servers: ArrayLike, load: ArrayLike) -> tuple[FloatArray, ...]:
    s, a = checks.non_negative_array("servers", servers), checks.non_negative_array("load", load)
    try:
        return np.broadcast_arrays(s, a)
    except ValueError:
        raise ValueError(
            f"servers has shape {s.shape} and load {a.shape}, which do not broadcast together"
        ) from None


def _delay(s: FloatArray, a: FloatArray, blocked: FloatArray) -> FloatArray:
    """Erlang's C formula, from his B formula."""
    return np.divide(s * blocked, s - a + a * blocked, out=np.ones(s.shape), where=s > a)


def _erlang_a(
    s: FloatArray, a: FloatArray, below: FloatArray, theta: float, limit: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The probabilities of waiting, of not being served in time, and of giving up.

    With c = s/θ and y = a/θ, the wait u/θ on offer has density ∝ exp(y (1 − e⁻ᵘ) − c u).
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
    return p_wait, p_wait * (lost + served_late), p_wait * lost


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
    term = k * np.log(mean) - mean - scipy.special.gammaln(k + 1)
    # Those three cancel when k is large and near the mean. Stirling's series keeps the digits.
    near = (k > 1000) & (mean > k / 2)
    n, gap = k[near], (mean - k)[near]
    stirling = np.log(2 * np.pi * n) / 2 + (1 - 1 / (30 * n**2)) / (12 * n)
    term[near] = n * np.log1p(gap / n) - gap - stirling
    return term
