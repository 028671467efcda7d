"""A day of 96 quarter hours at a call centre with about 500 agents and impatient callers.

The peers get what the solver finds for itself: a state space cut as low as 1e-7 allows, a restart
at each change of rates, and, for LSODA, the exact banded Jacobian and the loosest atol that agrees.
"""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply

import lti
import spectra
from tests.benchmarks.harness import compare

LENGTH, SERVICE, ABANDON = 15.0, 1 / 4, 1 / 6  # minutes, and rates per minute
LOAD = 500 - 200 * np.cos(2 * np.pi * (np.arange(96) + 0.5) / 96)
ARRIVALS, SERVERS = SERVICE * LOAD, np.ceil(LOAD + 0.5 * np.sqrt(LOAD))


def ours():
    queue = lti.MarkovQueue(SERVICE, servers=spectra.Trace(SERVERS, LENGTH), abandon_rate=ABANDON)
    return queue.response(spectra.Trace(ARRIVALS, LENGTH))


def answers():
    response = ours()
    return np.array([response.mean, response.variance, response.p_wait])


def by_intervals(advance, size):
    """Cross each interval with `advance(bands, p)`, given the generator's three diagonals."""
    n, p, rows = np.arange(size), np.eye(1, size)[0], []
    for rate, servers in zip(ARRIVALS, SERVERS, strict=True):
        up = rate * (n < size - 1)
        down = SERVICE * np.minimum(n, servers) + ABANDON * np.maximum(n - servers, 0)
        p = advance(np.array([down, -up - down, up]), p)
        rows.append([n @ p, (n - n @ p) ** 2 @ p, p[n >= servers].sum()])
    return np.transpose(rows)


def lsoda(bands, p):
    down, stay, up = bands[0, 1:], bands[1], bands[2, :-1]

    def slope(t, p):
        change = stay * p
        change[:-1] += down * p[1:]
        change[1:] += up * p[:-1]
        return change

    options = {"jac": lambda t, p: bands, "lband": 1, "uband": 1, "rtol": 1e-8, "atol": 1e-10}
    return solve_ivp(slope, (0, LENGTH), p, "LSODA", t_eval=[LENGTH], **options).y[:, 0]


def exponential(bands, p):
    generator = sparse.dia_array((bands, [1, 0, -1]), (p.size, p.size)).tocsr()
    return expm_multiply(LENGTH * generator, p)


def worst_row(ours, theirs):
    return (np.abs(ours - theirs).max(axis=1) / np.abs(theirs).max(axis=1)).max()


def comparisons():
    size = int(ours().quantile(1 - 1e-9).max())
    for name, advance, target in [
        ("`solve_ivp`, banded LSODA", lsoda, 15),
        ("`expm_multiply`", exponential, 100),
    ]:
        yield compare(
            "Exact distribution, 96 intervals, 300 to 700 servers",
            answers,
            name,
            lambda advance=advance: by_intervals(advance, size),
            target=target,
            tol=1e-7,
            error=worst_row,
        )
