"""A search over whole numbers that asks for few values."""

import math
from collections.abc import Callable


def least(excess: Callable[[int], float], guess: int, fewest: int) -> int:
    """Return the least whole number from ``fewest`` on where a falling function is ≤ 0.

    Each value costs a solution of the forward equations, so steps follow the secant. They may
    double until the answer is bracketed. Where the secant then stalls, the bracket is halved.
    """
    low, high, x = fewest - 1, math.inf, max(guess, fewest)
    last, stride = None, 1 + math.isqrt(x) // 2
    widths = [math.inf] * 3
    while True:
        y = excess(x)
        low, high = (x, high) if y > 0 else (low, x)
        if high - low == 1:
            return int(high)
        slope = (y - last[1]) / (x - last[0]) if last else -3 / math.sqrt(x)
        step = -y / slope if slope < 0 and math.isfinite(y + slope) else math.copysign(stride, y)
        widths.append(high - low if low >= fewest else math.inf)
        if not math.isfinite(widths[-1]):
            step = min(max(step, -stride), stride)
            stride *= 2 if abs(step) == stride else 1
        elif widths[-1] > widths[-4] / 2 or not low <= x + step <= high:
            step = (low + high) / 2 - x
        last, x = (x, y), int(min(max(math.ceil(x + step), low + 1), high - 1))
