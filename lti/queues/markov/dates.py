"""Catch plain times beside a record with dates, where they would mean January 1970."""

from collections.abc import Iterable

import numpy as np

from spectra.core.types import FloatArray
from spectra.signals import Signal
from spectra.signals.algebra import records


def dated_edges(signals: Iterable[Signal]) -> FloatArray:
    """Return the ends of the signals' records that are on a calendar clock."""
    ends = [part.edges[[0, -1]] for signal in signals for part in records(signal) if part.timezone]
    return np.ravel(ends)


def require_dated(name: str, times: FloatArray, dates: FloatArray) -> None:
    """Refuse ``times`` that all lie far nearer to zero than any of the timestamps ``dates``."""
    if times.size and dates.size and np.abs(times).max() < np.abs(dates).min() / 10 < np.inf:
        raise ValueError(
            f"{name} ends at {times.max():g}, which beside times with dates means 1970; give it "
            "dates too"
        )


def require_dated_records(name: str, signal: Signal, dates: FloatArray) -> None:
    """Refuse a signal whose records lack the dates that others have."""
    for part in records(signal):
        require_dated(name, part.edges, dates)
