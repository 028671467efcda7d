"""Reduce the customers of a finished run to counts at times and totals over intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lti.simulation.customers import ABANDONED, BLOCKED, REFUSED, SERVED, Customers
from spectra.core import jit
from spectra.core.types import FloatArray

COUNTS, TALLIES = 3, 6
"""The number of figures kept for each time, and for each interval."""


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
    _count(customers, observer.times, observer.counts[row])
    _tally(customers, observer.edges, observer.within, observer.tallies[row])


@jit.helper()
def _count(customers: Customers, times: FloatArray, out: NDArray[np.int32]) -> None:
    """Count, from each time to the next, the change in occupancy, arrivals and completions."""
    found, arrive, _, _, _, _, leave, status = customers
    seen = 0
    for who in range(arrive.size):
        while seen < times.size and times[seen] < arrive[who]:
            seen += 1
        if seen == times.size:
            break
        out[0, seen] += 1
        out[1, seen] += who >= found
        gone = seen if leave[who] <= times[seen] else np.searchsorted(times, leave[who])
        if gone < times.size:
            out[0, gone] -= 1
            if status[who] == SERVED:
                out[2, gone] += 1


@jit.helper()
def _tally(customers: Customers, edges: FloatArray, within: float, out: FloatArray) -> None:
    """Count each interval's arrivals; those delayed, prompt, lost and blocked; and their waits."""
    found, arrive, _, _, _, begin, leave, status = customers
    interval = -1
    for who in range(found, arrive.size):
        while interval + 1 < edges.size and edges[interval + 1] <= arrive[who]:
            interval += 1
        if 0 <= interval < edges.size - 1:
            came, began, fate = arrive[who], begin[who], int(status[who])
            out[0, interval] += 1
            if began <= came + within:
                out[2, interval] += 1
            if began > came:
                out[1, interval] += fate != REFUSED
                out[3, interval] += fate == ABANDONED
                out[4, interval] += fate in (BLOCKED, REFUSED)
                out[5, interval] += min(began, leave[who]) - came
            elif fate == ABANDONED:  # sent back to the queue at the end of a shift
                out[3, interval] += 1
