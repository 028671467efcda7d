"""Answer a signal one part at a time.

Each kind of part has a module with the same two functions, ``occupancy`` and ``departure_rate``.
Both take a law, the part, a flat array of times, and the time before which nobody arrives.
"""

import math
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np

from lti.laws import Law
from lti.laws.derived import in_series, presence_after
from lti.laws.presence import Presence
from lti.queues.infinite_server.filtering import (
    fourier,
    general,
    periodic,
    piecewise,
    polynomial,
    trace,
)
from lti.queues.infinite_server.filtering.areas import conserved
from lti.queues.output import QueueOutput
from spectra.core.calendar import DAY
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries, Piecewise, Polynomial, Signal, Trace

_STIFF = 1000
"""The ratio of two queues' mean stays from which the second is too small a difference."""

_CLOCK_MEMORY = 3650 * DAY
"""How far back changes of the local clock are followed."""

_RULES: dict[type, ModuleType] = {
    FourierSeries: fourier,
    Polynomial: polynomial,
    Trace: trace,
    Piecewise: piecewise,
    Signal: general,
}


def occupancy(law: Law, signal: Signal, t: FloatArray, start: float = -math.inf) -> FloatArray:
    """Return the mean number present at each time, for arrivals from ``start`` on."""

    def answer(part: Signal, times: FloatArray) -> FloatArray:
        if isinstance(part, Departures) and start <= part.start and not law.is_tabulated:
            if part.law.mean <= _STIFF * law.mean and not isinstance(law, Presence):
                # Those in the second of two queues are those in either, less those in the first.
                either = occupancy(in_series(part.law, law), part.arrivals, times, part.start)
                return either - occupancy(part.law, part.arrivals, times, part.start)
            if math.isinf(law.far_tail.power):
                second = presence_after(part.law, law)
                return law.mean / second.mean * occupancy(second, part.arrivals, times, part.start)
        return rule_for(part).occupancy(law, part, times, start)

    return _add_up(answer, on_fixed_clock(law, signal, t, start), t, start)


def departure_rate(law: Law, signal: Signal, t: FloatArray, start: float = -math.inf) -> FloatArray:
    """Return E[λ(t − S)] at each time, for arrivals from ``start`` on."""

    def answer(part: Signal, times: FloatArray) -> FloatArray:
        if isinstance(part, Departures) and start <= part.start and not law.is_tabulated:
            return departure_rate(in_series(part.law, law), part.arrivals, times, part.start)
        return rule_for(part).departure_rate(law, part, times, start)

    return _add_up(answer, on_fixed_clock(law, signal, t, start), t, start)


def conserved_area(law: Law, signal: Signal, edges: FloatArray, start: float) -> FloatArray:
    """Return the integral of the mean between each two edges, if the time left to stay is finite.

    It is the time that arrivals bring, less the growth of the time still to be spent.
    """
    times = np.maximum(edges, start)
    low, high = times[:-1], times[1:]
    owed = law.mean * occupancy(law.stationary_excess(), signal, times, start)
    held = np.stack([owed[..., :-1], owed[..., 1:]], axis=-1)
    brought = law.mean * signal.integral(low, high)
    return conserved(Occupancy(law, signal, start), low, high, brought, held)


class Occupancy(QueueOutput):
    """The mean number present."""

    def __init__(self, law: Law, arrivals: Signal, start: float) -> None:
        super().__init__(partial(occupancy, law, arrivals, start=start), law, arrivals, start)


class Departures(QueueOutput):
    """The departure rate."""

    def __init__(self, law: Law, arrivals: Signal, start: float) -> None:
        def rate(t: FloatArray) -> FloatArray:
            return np.maximum(departure_rate(law, arrivals, t, start), self.bounds[0])

        self.approximate = arrivals.approximate
        super().__init__(rate, law, arrivals, start)

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self.arrivals.bounds
        return min(low, 0) if self.approximate else 0.0, max(high, 0)

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        first, last = np.maximum(start, self.start), np.maximum(stop, self.start)
        held = occupancy(self.law, self.arrivals, np.stack([first, last], axis=-1), self.start)
        return conserved(self, first, last, self.arrivals.integral(first, last), held)


def on_fixed_clock(law: Law, signal: Signal, t: FloatArray, start: float) -> Signal:
    """Return a signal with exact periods, equal to this one for as long as ``t`` feels it."""
    if not signal.follows_clock or not t.size:
        return signal
    first = max(t.min() - min(law.truncation_point(1e-16), _CLOCK_MEMORY), start)
    return signal.fixed_clock(first, max(t.max(), first))


def rule_for(part: Signal) -> ModuleType:
    """Return the module that answers this kind of part."""
    if isinstance(part, Piecewise) and part.period:
        return periodic
    if isinstance(part, Trace) and not part.is_uniform:
        return piecewise
    return next(rule for kind, rule in _RULES.items() if isinstance(part, kind))


def _add_up(
    answer: Callable[[Signal, FloatArray], FloatArray], signal: Signal, t: FloatArray, start: float
) -> FloatArray:
    times = np.ravel(t)
    open_ = times >= start
    out = np.zeros((*signal.series_shape, times.size))
    if open_.any():
        out[..., open_] = sum(weight * answer(part, times[open_]) for weight, part in signal.parts)
    return out.reshape(signal.series_shape + np.shape(t))
