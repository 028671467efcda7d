"""Reduce the customers of a finished run to counts at times and totals over intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lti.simulation.customers import ABANDONED, BLOCKED, REFUSED, SERVED, Customers, unpack
from spectra.core import jit
from spectra.core.types import FloatArray

COUNTS, TALLIES = 3, 9
"""The number of figures kept for each time, and for each interval."""

ARRIVED, DELAYED, PROMPT, LOST, TURNED_AWAY, WAITED, GAVE_UP, AT_WORK, ON_DUTY = range(TALLIES)
"""The first six are totals over an interval's arrivals, and the rest over the interval itself."""


class Observer(NamedTuple):
    """When customers are counted, how arrivals are grouped, and where the figures go.

    ``within`` is the service level's limit. ``counts`` has shape (runs, COUNTS, times), and
    ``tallies`` has shape (runs, TALLIES, intervals).
    """

    times: FloatArray
    edges: FloatArray
    within: float
    counts: NDArray[np.int32]
    tallies: FloatArray


@jit.helper()
def observe(customers: Customers, observer: Observer, row: int) -> None:
    """Fill one row of the observer's figures from a run that has ended."""
    _count(customers, jit.scalars(observer.times), jit.scalars(observer.counts[row]))
    _tally(
        customers, jit.scalars(observer.edges), observer.within, jit.scalars(observer.tallies[row])
    )


@jit.helper()
def _count(customers: Customers, times: FloatArray, out: NDArray[np.int32]) -> None:
    """Count, from each time to the next, the change in occupancy, arrivals and completions."""
    found, arrive, _, _, _, _, leave, status = unpack(customers)
    seen = 0
    for who in range(len(arrive)):
        while seen < len(times) and times[seen] < arrive[who]:
            seen += 1
        if seen == len(times):
            break
        out[0, seen] += 1
        out[1, seen] += who >= found
        gone = seen
        if leave[who] > times[seen]:
            gone = jit.bisect_right(times, leave[who])
            gone -= times[gone - 1] == leave[who]
        if gone < len(times):
            out[0, gone] -= 1
            if status[who] == SERVED:
                out[2, gone] += 1


@jit.helper()
def _tally(customers: Customers, edges: FloatArray, within: float, out: FloatArray) -> None:
    """Add up how each interval's arrivals fared, and how many gave up during it."""
    found, arrive, _, _, _, begin, leave, status = unpack(customers)
    interval = -1
    for who in range(len(arrive)):
        came, began, outcome = arrive[who], begin[who], status[who]
        if outcome == ABANDONED and edges[0] <= leave[who] < edges[-1]:
            out[GAVE_UP, jit.bisect_right(edges, leave[who]) - 1] += 1
        while interval + 1 < len(edges) and edges[interval + 1] <= came:
            interval += 1
        if who >= found and 0 <= interval < len(edges) - 1:
            out[ARRIVED, interval] += 1
            out[DELAYED, interval] += began > came and outcome != REFUSED
            out[PROMPT, interval] += began <= came + within
            out[LOST, interval] += outcome == ABANDONED
            out[TURNED_AWAY, interval] += outcome in (BLOCKED, REFUSED)
            out[WAITED, interval] += min(began, leave[who]) - came
