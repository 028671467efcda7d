"""A queue's outputs as signals, in closed form for the parts that have one."""

import math

from lti.laws import Law
from lti.queues.infinite_server.filtering import fourier, polynomial
from lti.queues.infinite_server.filtering.operator import Departures, Occupancy, conserved_area
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries, Polynomial, Signal, Trace
from spectra.signals.algebra import combine

_CLOSED_FORMS = {FourierSeries: fourier, Polynomial: polynomial}


def has_formula(signal: Signal) -> bool:
    """Say whether a signal is made of sinusoids and polynomials alone."""
    return all(isinstance(part, tuple(_CLOSED_FORMS)) for _, part in signal.parts)


def occupancy_signal(law: Law, signal: Signal, start: float = -math.inf) -> Signal:
    """Return the mean number present."""
    if has_formula(signal) and math.isinf(start):
        return _by_formula("occupancy_signal", law, signal)
    return Occupancy(law, signal, start)


def departure_signal(law: Law, signal: Signal, start: float = -math.inf) -> Signal:
    """Return the departure rate."""
    if has_formula(signal) and math.isinf(start):
        return _by_formula("departure_signal", law, signal)
    return Departures(law, signal, start)


def area(law: Law, signal: Signal, edges: FloatArray, start: float) -> FloatArray:
    """Return the integral of the mean number present between each two edges."""
    formula = has_formula(signal) and math.isinf(start)
    finite_past = math.isfinite(start) or isinstance(signal, Trace)
    # Otherwise a function's whole past would count, through the excess of a heavy tail.
    light = law.variance < math.inf if signal.stepwise else math.isinf(law.far_tail.power)
    if not formula and (finite_past or light):
        return conserved_area(law, signal, edges, start)
    return occupancy_signal(law, signal, start).integral(edges[:-1], edges[1:])


def _by_formula(output: str, law: Law, signal: Signal) -> Signal:
    return combine(
        *(
            (weight, getattr(rules, output)(law, part))
            for weight, part in signal.parts
            for kind, rules in _CLOSED_FORMS.items()
            if isinstance(part, kind)
        )
    )
