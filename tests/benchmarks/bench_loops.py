"""The closed-loop step response of a fixed stay with a delay, beside python-control with Padé.

The reference is the series Σ −(−L)ⁿ, inverted term by term in 60 digits. Run this file by itself,
as ``python -m tests.benchmarks.bench_loops``, for the error and the time of every order.
"""

from functools import cache, partial

import control as ct
import mpmath
import numpy as np

import lti
from tests.benchmarks.harness import compare

STAY, DELAY, KP, KI = 4, 3, 0.15, 0.03
CONTROLLER = ct.tf([KP, KI], [1, 0])
T = np.linspace(0, 60, 601)


def ours():
    queue = lti.InfiniteServer(lti.Deterministic(STAY))
    return (CONTROLLER * queue * lti.Delay(DELAY)).feedback().step_response(T)


def by_pade(order):
    queue = lti.InfiniteServer(lti.Deterministic(STAY)).to_ss(pade=order)
    loop = ct.ss(CONTROLLER) * queue * ct.ss(ct.tf(*ct.pade(DELAY, order)))
    return ct.step_response(ct.feedback(loop), T).outputs


@cache
def reference():
    """Lⁿ = (KP s + KI)ⁿ (1 − exp(−s STAY))ⁿ exp(−s n DELAY) / s²ⁿ, expanded binomially."""
    with mpmath.workdps(60):
        kp, ki, choose = mpmath.mpf(KP), mpmath.mpf(KI), mpmath.binomial
        by_start = {}
        for n in range(1, int(T[-1] / DELAY) + 1):
            for j in range(n + 1):
                powers = by_start.setdefault(n * DELAY + j * STAY, [0] * 41)
                for k in range(n + 1):
                    weight = choose(n, j) * choose(n, k) * kp ** (n - k) * ki**k
                    powers[n + k] -= (-1) ** (n + j) * weight / mpmath.factorial(n + k)

        def value(t):
            begun = (start for start in by_start if start < t)
            return sum(mpmath.polyval(by_start[start][::-1], t - start) for start in begun)

        return np.array([float(value(mpmath.mpf(t))) for t in T])


def error(response):
    return np.abs(response - reference()).max()


def comparisons(orders=(3, 12)):
    assert error(ours()) < 1e-6
    for order in orders:
        yield compare(
            "Closed-loop step: fixed stay, delay and PI",
            ours,
            f"python-control, Padé order {order}",
            partial(by_pade, order),
            error=lambda _, theirs: error(theirs),
            tol=0.2,
        )


if __name__ == "__main__":
    rows = list(comparisons(range(3, 13)))
    seconds = np.median([row.our_seconds for row in rows])
    print("| Method | Largest error | Time |\n|---|--:|--:|")
    print(f"| Exact loop | {error(ours()):.0e} | {1000 * seconds:.0f} ms |")
    for row in rows:
        print(f"| {row.peer} | {row.error:.0e} | {1000 * row.peer_seconds:.0f} ms |")
