"""Make a queue's signals repeat, and find the period that they share."""

import numpy as np

from lti.queues.markov.schedule import with_name
from spectra.signals import Function, Piecewise, Signal, Trace
from spectra.signals.algebra import Sum, common_period


def repeating(name: str, signal: Signal, period: float | None) -> Signal:
    """Return the signal with each listed part repeated, and each function given the period."""
    parts: list[tuple[float, Signal]] = []
    for weight, part in signal.parts:
        if part.period is not None:
            parts.append((weight, part))
        elif isinstance(part, Piecewise) and np.isfinite(part.edges).all():
            if len(signal.parts) > 1 and not isinstance(part, Trace):
                raise ValueError(f"{name} has the part {part!r}; make it with periodic=True")
            cycle = Piecewise(part.edges, part.values, periodic=True, timezone=part.timezone)
            parts.append((weight, cycle))
        elif isinstance(part, Function) and period:
            with_name(name, part.require_periodic, period)
            parts.append((weight, Function(part, period=period, breaks=part.breaks, tol=part.tol)))
        else:
            remedy = "give period=" if isinstance(part, Function) else "use response()"
            raise ValueError(f"{name}={signal!r} is not known to repeat; {remedy}")
    return Sum(parts)


def shared_period(signals: dict[str, Signal], given: float | None) -> float:
    """Return the period that was ``given``, or else the least that the signals share."""
    shared = common_period(signals.values())
    if shared is None or (given and shared and abs(given / shared - round(given / shared)) > 1e-9):
        periods = ", ".join(f"{name} {s.period}" for name, s in signals.items() if s.period != 0)
        wanted = f"do not fit period={given:g}" if given else "have no common multiple"
        raise ValueError(f"the periods ({periods}) {wanted}; use response()")
    if not (given or shared):
        raise ValueError("nothing varies, so there is no cycle; use stationary(), or give period=")
    return given or shared
