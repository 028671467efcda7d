"""Sums and products of signals."""

import math
import numbers
from collections.abc import Iterable
from datetime import tzinfo
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.signals.base import Signal, SignalLike
from spectra.signals.function import Function, Shifted, function_like
from spectra.signals.piecewise import Piecewise
from spectra.signals.polynomial import Constant
from spectra.signals.trace import Trace

_YEAR_2001 = 978_307_200.0


def as_signal(value: SignalLike, name: str = "signal") -> Signal:
    """Return a signal as it is, a number as a `Constant` and a callable as a `Function`."""
    if isinstance(value, Signal):
        return value
    if callable(value):
        return Function(value)
    if isinstance(value, numbers.Real) or getattr(value, "shape", None) == ():
        return Constant(checks.finite(name, value))
    raise ValueError(
        f"{name} is of type {type(value).__name__}, but must be a signal, a number or a function "
        "of time; wrap measured values as Trace(rate, dt) or Trace.from_counts(counts, dt)"
    )


class Sum(Signal):
    """A weighted sum of simple signals."""

    def __init__(
        self, parts: Iterable[tuple[float, Signal]], *, period: float | None = None
    ) -> None:
        self._parts = tuple(parts)
        signals = [part for _, part in self._parts]
        self.period = period or common_period(signals)
        self.stepwise = all(part.stepwise for part in signals)
        self.approximate = any(part.approximate for part in signals)
        self.timezone = next((part.timezone for part in signals if part.timezone), None)

    def __repr__(self) -> str:
        return " + ".join(f"{w:g} * " * (w != 1) + repr(part) for w, part in self._parts)

    def breaks(self, start: float, stop: float) -> FloatArray:
        return np.unique(np.concatenate([part.breaks(start, stop) for _, part in self._parts]))

    @property
    def parts(self) -> tuple[tuple[float, Signal], ...]:
        return self._parts

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = np.sum([sorted(w * b for b in part.bounds) for w, part in self._parts], axis=0)
        return float(low), float(high)

    @property
    def average(self) -> float:
        self.require_one_series("an average")
        # A passing surge adds nothing to the long-run average of a rate that goes on for ever.
        lasting = [(w, part) for w, part in self._parts if not _span(part)]
        if lasting and not any(isinstance(part, Trace) for _, part in self._parts):
            return sum(w * part.average for w, part in lasting)
        spans = [span for _, part in self._parts if (span := _span(part))]
        start, stop = np.min(spans), np.max(spans)
        return float(self.integral(start, stop)) / (stop - start)

    @property
    def series_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(part.series_shape for _, part in self._parts))

    def _evaluate(self, t: FloatArray) -> FloatArray:
        return np.asarray(sum(w * part._evaluate(t) for w, part in self._parts))

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        return np.asarray(sum(w * part._integrate(start, stop) for w, part in self._parts))

    def _differentiate(self, order: int) -> Signal:
        return Sum((w, part._differentiate(order)) for w, part in self._parts)

    def _shift(self, delay: float) -> Signal:
        return Sum((w, part._shift(delay)) for w, part in self._parts)


class Product(NamedTuple):
    """The function ``left(t) right(t)``."""

    left: Signal
    right: Signal

    def __call__(self, t: FloatArray) -> FloatArray:
        return self.left(t) * self.right(t)

    def __repr__(self) -> str:
        return f"({self.left!r}) * ({self.right!r})"


class StepProduct(Piecewise):
    """A product of stepwise signals. It keeps its factors, since one may hold counted bins."""

    def __init__(
        self, edges: FloatArray, values: FloatArray, function: Product, timezone: tzinfo | None
    ) -> None:
        super().__init__(edges, values, timezone=timezone)
        self.function = function

    def _shift(self, delay: float) -> Signal:
        factors = Product(*(factor._shift(delay) for factor in self.function))
        return StepProduct(self.edges + delay, self.values, factors, self.timezone)


def factors_of(part: Signal) -> tuple[Signal, ...]:
    """Return the two signals that ``part`` is the product of, or none."""
    if isinstance(part, Shifted):
        return tuple(factor._shift(part.delay) for factor in factors_of(part.source))
    function = getattr(part, "function", None)
    return function if isinstance(function, Product) else ()


def records(signal: Signal) -> list[Piecewise]:
    """Return the parts and factors that are listed interval by interval, and do not repeat."""
    found = []
    for _, part in signal.parts:
        if isinstance(part, Piecewise) and not part.period:
            found.append(part)
        for factor in factors_of(part):
            found += records(factor)
    return found


def first_edge(signal: Signal) -> float | None:
    """Return when the signal's measured or dated parts begin, if it has any."""
    edges = [part.edges for part in records(signal) if part.timezone or _span(part)]
    return min((float(e) for each in edges for e in each[np.isfinite(each)][:1]), default=None)


def default_start(signal: Signal, first: float, *, dated: bool) -> float:
    """Return when to start a system from rest, if its output is first wanted at ``first``.

    That is where the signal's data begin. A formula starts at time zero, or at ``first`` if that
    is a date.
    """
    data = [part.edges for part in records(signal) if dated or isinstance(part, Trace)]
    begins = [float(edge) for edges in data for edge in edges[np.isfinite(edges)][:1]]
    return min([first, *begins]) if begins or dated else 0.0


def combine(*terms: tuple[float, SignalLike]) -> Signal:
    """Return the weighted sum of signals. Traces on one grid add up to a trace."""
    parts = [
        (weight * inner, part)
        for weight, signal in terms
        for inner, part in as_signal(signal).parts
        if weight * inner != 0 and not (isinstance(part, Constant) and part.level == 0)
    ]
    traces = [(w, part) for w, part in parts if isinstance(part, Trace) and w > 0]
    grids = {(t.start, t.stop, t.dt, t.is_uniform, t.rate.shape) for _, t in traces}
    if len(traces) == len(parts) and len(grids) == 1:
        return traces[0][1].with_rate(sum(w * trace.rate for w, trace in traces))
    if len(parts) == 1 and parts[0][0] == 1:
        return parts[0][1]
    return Sum(parts) if parts else Constant(0.0)


def multiply(left: Signal, other: SignalLike) -> Signal:
    """Return the product, keeping its form where one factor is constant or both are stepwise."""
    right = as_signal(other, "factor")
    for signal, factor in ((left, right), (right, left)):
        if factor.period == 0:
            if isinstance(signal, Trace) and factor.average == 0:
                return signal.with_rate(0 * signal.rate)
            return combine((factor.average, signal))
    both = Sum([(1.0, left), (1.0, right)])
    if both.stepwise and (product := _stepwise_product(left, right, both)) is not None:
        return product
    both.require_one_series("this product")
    return function_like(Product(left, right), both)  # type: ignore[arg-type]


def common_period(signals: Iterable[Signal]) -> float | None:
    """Return the shortest cycle that the signals share: 0 if all are constant, None if none."""
    return reduce(_least_common_multiple, [signal.period for signal in signals])


def _least_common_multiple(a: float | None, b: float | None) -> float | None:
    if a is None or b is None:
        return None
    short, long = sorted((a, b))
    if not short:
        return long
    ratio = Fraction(long / short).limit_denominator(1000)
    return long * ratio.denominator if math.isclose(ratio, long / short, rel_tol=1e-12) else None


def _span(signal: Signal) -> tuple[float, float] | None:
    """The outer edges of a piecewise signal that begins and ends."""
    if isinstance(signal, Piecewise) and not signal.period and np.isfinite(signal.edges).all():
        return signal.edges[0], signal.edges[-1]
    return None


def _stepwise_product(left: Signal, right: Signal, both: Signal) -> Signal | None:
    """The product as a `Trace` or a `Piecewise`, if a finite list of edges describes it."""
    for trace, factor in ((left, right), (right, left)):
        if isinstance(trace, Trace) and factor.bounds[0] >= 0:
            breaks, bins = factor.breaks(trace.start, trace.stop), np.arange(len(trace) + 1)
            position = np.interp(breaks, trace.edges, bins)
            if np.allclose(position, np.rint(position), rtol=0, atol=1e-9):
                return trace.with_rate(trace.rate * factor(trace.edges[:-1] + trace.widths / 2))
    if both.series_shape:
        return None
    parts = left.parts + right.parts
    if both.period and len({part.follows_clock for _, part in parts if part.period}) > 1:
        return None
    origin = _YEAR_2001 if both.timezone else 0.0  # edges near 0 would be read as times of day
    span = (origin, origin + both.period) if both.period else _span(left) or _span(right)
    if span is None:
        if any(part.period for _, part in parts):
            return None
        span = (-math.inf, math.inf)
    edges = np.union1d(span, both.breaks(*span))
    finite = np.clip(edges, -1e300, 1e300)
    middles = (finite[:-1] + finite[1:]) / 2
    values = left(middles) * right(middles)
    if both.period:
        return Piecewise(edges, values, periodic=True, timezone=both.timezone)
    return StepProduct(edges, values, Product(left, right), both.timezone)
