"""Uniformization, for constant rates.

If no state is left faster than Λ, then P = I + Q / Λ is a stochastic matrix and
p(t) = Σ Poisson(k; Λt) p(0) Pᵏ. No term is negative, so nothing cancels, and the only error is
the probability that is dropped, which is counted.
"""

import numpy as np

from spectra.core import jit
from spectra.core.types import FloatArray

JUMPS = 8192.0
"""The most that Λt may be in one call. The Poisson tail adds a tenth to that many products."""

_BLOCK = 16
"""The window moves by this many states, so that vector loops leave no remainder."""


@jit.compiled(compile_seconds=3, error_model="numpy")
def uniformize(
    first: int,
    probabilities: FloatArray,
    chain: tuple[float, float, float, float, float],
    duration: float,
    loss_rate: float,
    integrate: bool,
) -> tuple[int, FloatArray, FloatArray, float, float]:
    """Advance a law by ``duration``, or by as much of it as `JUMPS` allows.

    Returns the first state of the new window, the probabilities at the end, their time average
    (if ``integrate``), the time covered, and the probability lost: under ``loss_rate`` × time.
    """
    arrival, service, abandon, servers, room = chain
    last, headroom = first + probabilities.size - 1, 2 * _BLOCK + probabilities.size // 4
    while True:
        # More headroom means a larger Λ, so it is added only when the law runs out of it.
        top = min(float(last + headroom), max(float(last), servers + room))
        busy = min(top, servers)
        exit_rate = arrival + service * busy + abandon * (top - busy)
        if exit_rate * duration == 0:
            return first, probabilities.copy(), probabilities.copy(), duration, 0.0
        elapsed = min(duration, JUMPS / exit_rate)
        floor = max(
            loss_rate * elapsed / (4 * exit_rate * elapsed + probabilities.size + 400), 1e-200
        )
        weights = _poisson_weights(exit_rate * elapsed, floor)

        base = max(first - weights.shape[1], 0) - 2 * _BLOCK
        moves = np.zeros((3, int(top) - base + 2 * _BLOCK))
        for n in range(max(base + 1, 0), int(top) + 1):
            busy = min(float(n), servers)
            up = arrival / exit_rate if n < servers + room else 0.0
            down = (service * busy + abandon * (n - busy)) / exit_rate
            moves[0, n - base + 1] = up
            moves[1, n - base] = max(1 - up - down, 0.0)
            moves[2, n - base - 1] = down
        ceiling = int(top) - base if top < servers + room else 0
        sums, lost = _series(probabilities, first - base, moves, weights, floor, ceiling, integrate)
        if lost >= 0:
            low, high = _occupied(sums)
            return base + low, sums[0, low:high], sums[1, low:high], elapsed, lost
        headroom *= 2


@jit.helper(error_model="numpy")
def _poisson_weights(mean: float, floor: float) -> FloatArray:
    """Row 0 has P(K = k). Row 1 has P(K > k) / mean, the share of the time spent after k jumps."""
    mode = int(mean)
    count, weight = mode + 1, 1.0
    while weight > floor:
        weight *= mean / count
        count += 1
    weights = np.zeros((2, count))
    weights[0, mode] = total = 1.0
    for k in range(mode + 1, count):
        weights[0, k] = weights[0, k - 1] * mean / k
        total += weights[0, k]
    while mode > 0 and weights[0, mode] > floor:
        weights[0, mode - 1] = weights[0, mode] * mode / mean
        mode -= 1
        total += weights[0, mode]
    later = 0.0
    for k in range(count - 1, -1, -1):
        weights[0, k] /= total
        weights[1, k] = later / mean
        later += weights[0, k]
    return weights


@jit.helper(error_model="numpy", fastmath={"contract"})
def _series(
    probabilities: FloatArray,
    offset: int,
    moves: FloatArray,
    weights: FloatArray,
    floor: float,
    ceiling: int,
    integrate: bool,
) -> tuple[FloatArray, float]:
    """Sum the series on a window that follows the probabilities above ``floor``.

    ``moves`` has the probabilities of coming from below, staying, and coming from above. The loss
    is returned as −1 if the law reaches the index ``ceiling``.
    """
    terms, low, high = _place(probabilities, offset, moves.shape[1])
    sums = np.zeros(terms.shape)
    lost = 0.0
    for k in range(weights.shape[1]):
        now = k & 1
        if terms[now, ceiling] > floor:
            return sums, -1.0
        if k % _BLOCK == 0:
            low, high, dropped = _narrow(terms, now, low, high, floor)
            lost += dropped
        if terms[now, low] * moves[2, low - 1] > floor:
            low -= _BLOCK
        if terms[now, high - 1] * moves[0, high] > floor:
            high += _BLOCK
        lost += terms[now, low] * moves[2, low - 1] + terms[now, high - 1] * moves[0, high]
        lost += terms[now, ceiling] * moves[0, ceiling + 1]
        for row in range(1 + integrate):
            if weights[row, k] > 0:
                _accumulate(sums, row, weights[row, k], terms, now, low, high)
        _jump(terms, now, moves, low, high)
    return sums, lost


def _accumulate_arrays(
    sums: FloatArray, row: int, weight: float, terms: FloatArray, now: int, low: int, high: int
) -> None:
    sums[row, low:high] += weight * terms[now, low:high]


@jit.helper(_accumulate_arrays, forceinline=True, fastmath={"contract"})
def _accumulate(
    sums: FloatArray, row: int, weight: float, terms: FloatArray, now: int, low: int, high: int
) -> None:
    for i in range(np.uint64(low), np.uint64(high)):  # unsigned, so that the loop vectorizes
        sums[row, i] += weight * terms[now, i]


def _jump_arrays(terms: FloatArray, now: int, moves: FloatArray, low: int, high: int) -> None:
    below, here, above = (terms[now, low + shift : high + shift] for shift in (-1, 0, 1))
    rising, staying, falling = moves[:, low:high]
    terms[1 - now, low:high] = rising * below + staying * here + falling * above


@jit.helper(_jump_arrays, forceinline=True, fastmath={"contract"})
def _jump(terms: FloatArray, now: int, moves: FloatArray, low: int, high: int) -> None:
    """Multiply row ``now`` by P, into the other row."""
    one = np.uint64(1)
    for i in range(np.uint64(low), np.uint64(high)):
        terms[1 - now, i] = (
            moves[0, i] * terms[now, i - one]
            + moves[1, i] * terms[now, i]
            + moves[2, i] * terms[now, i + one]
        )


@jit.helper()
def _place(probabilities: FloatArray, offset: int, size: int) -> tuple[FloatArray, int, int]:
    """Two rows for the terms to alternate between, and the whole blocks that the first fills."""
    terms = np.zeros((2, size))
    for i in range(probabilities.size):
        terms[0, offset + i] = probabilities[i]
    return terms, offset // _BLOCK * _BLOCK, -(-(offset + probabilities.size) // _BLOCK) * _BLOCK


@jit.helper()
def _narrow(
    terms: FloatArray, now: int, low: int, high: int, floor: float
) -> tuple[int, int, float]:
    """Drop a block from either end of the window, if it and its neighbouring state are empty."""
    lost = 0.0
    for side in range(2 if high - low > 2 * _BLOCK else 0):
        begin, neighbour = (high - _BLOCK, high - _BLOCK - 1) if side else (low, low + _BLOCK)
        mass = 0.0
        for i in range(begin, begin + _BLOCK):
            mass += terms[now, i]
        if mass + terms[now, neighbour] < floor:
            for i in range(begin, begin + _BLOCK):
                terms[0, i] = terms[1, i] = 0.0
            low, high = (low, begin) if side else (neighbour, high)
            lost += mass
    return low, high, lost


@jit.helper(error_model="numpy")
def _occupied(sums: FloatArray) -> tuple[int, int]:
    """Scale each row that is in use to a total of one, and return the range that is not zero."""
    low, high = 0, sums.shape[1]
    while sums[0, low] + sums[1, low] == 0:
        low += 1
    while sums[0, high - 1] + sums[1, high - 1] == 0:
        high -= 1
    for row in range(2):
        total = 1e-300
        for i in range(low, high):
            total += sums[row, i]
        for i in range(low, high):
            sums[row, i] /= total
    return low, high
