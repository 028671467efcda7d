"""A queue's output as a signal, which can feed another queue."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from lti.laws import Law
from spectra.core.types import FloatArray
from spectra.signals import Signal
from spectra.signals.function import DerivedFunction, narrow_features

_MAX_BREAKS = 300_000
"""The most pairs of a jump in the input and a corner of the law worth listing."""


class QueueOutput(DerivedFunction):
    """The ``values`` of a queue's output, as a signal that remembers where it came from."""

    def __init__(
        self, values: Callable[[FloatArray], FloatArray], law: Law, arrivals: Signal, start: float
    ) -> None:
        self.law, self.arrivals, self.start = law, arrivals, start
        repeats = arrivals.period and math.isinf(start) and not arrivals.follows_clock
        super().__init__(
            values,
            period=arrivals.period if repeats else None,
            breaks=partial(_output_breaks, law, arrivals, start),
            tol=max(1e-10, law.numerical_error / 10),
            timezone=arrivals.timezone,
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__.lower()} of {self.arrivals!r} after {self.law!r}>"

    @property
    def series_shape(self) -> tuple[int, ...]:
        return self.arrivals.series_shape

    def unchecked(self, t: FloatArray) -> FloatArray:
        return np.asarray(self.function(t))


def _output_breaks(law: Law, signal: Signal, start: float, low: float, high: float) -> FloatArray:
    """The times from ``low`` to ``high`` at which a queue's outputs may bend or jump."""
    earliest = low - min(law.support_end, high - low)
    felt_from = max(low - min(law.survival_breaks.max(initial=0), 100 * law.mean), start)
    marks = np.r_[narrow_features(signal, felt_from, high), start]
    count = signal.breaks(earliest, high).size + np.isfinite(marks).sum()
    delays = np.r_[
        0, law.survival_breaks if 0 < count * law.survival_breaks.size <= _MAX_BREAKS else []
    ]
    times = np.concatenate([np.r_[signal.breaks(low - d, high - d), marks] + d for d in delays])
    return np.unique(times[(times >= low) & (times <= high)])
