"""The event loop. Numba compiles it for long work, and the interpreter runs it otherwise."""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from lti.simulation.schedule import CumulativeHazard, Shifts
from spectra.core import jit
from spectra.core.types import FloatArray, IntArray

WAITING, SERVING, SERVED, ABANDONED, BLOCKED = range(5)


@jit.compiled(compile_seconds=6)
def run_batch(
    offsets: IntArray,
    initial: IntArray,
    arrive: FloatArray,
    work: FloatArray,
    patience: FloatArray,
    shifts: Shifts,
    hazard: CumulativeHazard,
    room: float,
    requeue: bool,
    times: FloatArray,
    edges: FloatArray,
    within: float,
    counts: NDArray[np.int32],
    tallies: FloatArray,
) -> None:
    """Play each run's customers, ``offsets[run]`` up to the next, and add them to the totals.

    The first ``initial[run]`` of them were present at the start. ``counts`` has shape
    (runs, 3, times) and ``tallies`` (runs, 6, intervals), with rows as `_count` and `_tally` say.
    """
    for run in range(initial.size):
        own = slice(offsets[run], offsets[run + 1])
        came, found = arrive[own], initial[run]
        if shifts.servers[0] == math.inf:
            begin, leave, status = came, came + work[own], np.full(came.size, SERVED, np.int8)
        else:
            begin, leave, status = _serve(
                came, work[own], patience[own], found, shifts, hazard, room, requeue
            )
        _count(came, leave, status, found, times, counts[run])
        _tally(
            came[found:], begin[found:], leave[found:], status[found:], edges, within, tallies[run]
        )


@jit.helper()
def _serve(  # noqa: C901
    arrive: FloatArray,
    work: FloatArray,
    patience: FloatArray,
    found: int,
    shifts: Shifts,
    hazard: CumulativeHazard,
    room: float,
    requeue: bool,
) -> tuple[FloatArray, FloatArray, NDArray[np.int8]]:
    """Serve customers in order of arrival; return when each began, when each left, and how.

    Those in service always arrived before those waiting, so the queue is simply the waiting
    customers from ``head`` on. ``leave`` holds each customer's next deadline, and a heap entry
    that disagrees with it is stale. ``work`` and ``patience`` are used up in place.
    """
    size = arrive.size
    begin, leave = np.full(size, math.inf), np.full(size, math.inf)
    status = np.full(size, WAITING, np.int8)
    finishes, deadlines = [(math.inf, 0)], [(math.inf, 0)]
    arrived = head = busy = waiting = shift = 0
    while arrived < size or busy or waiting:
        coming = arrive[arrived] if arrived < size else math.inf
        now = min(coming, finishes[0][0], deadlines[0][0], shifts.ends[shift])
        if now == math.inf:
            break
        while finishes[0][0] == now:
            who = heapq.heappop(finishes)[1]
            if status[who] == SERVING and leave[who] == now:
                status[who] = SERVED
                busy -= 1
        if shifts.ends[shift] == now:
            shift += 1
        servers = shifts.servers[shift]

        while requeue and busy > servers:
            head -= 1
            if status[head] == SERVING:
                status[head], work[head] = WAITING, leave[head] - now
                leave[head] = _deadline(hazard, now, patience[head])
                heapq.heappush(deadlines, (leave[head], head))
                busy, waiting = busy - 1, waiting + 1

        while waiting and busy < servers:
            if status[head] == WAITING:
                if leave[head] < math.inf:
                    patience[head] = _hazard_at(hazard, leave[head]) - _hazard_at(hazard, now)
                status[head], begin[head] = SERVING, min(begin[head], now)
                leave[head] = now + work[head]
                heapq.heappush(finishes, (leave[head], head))
                busy, waiting = busy + 1, waiting - 1
            head += 1

        while deadlines[0][0] == now:
            who = heapq.heappop(deadlines)[1]
            if status[who] == WAITING and leave[who] == now:
                status[who] = ABANDONED
                waiting -= 1

        # A stay of no length that has just begun ends before the next customer is seen.
        if coming == now and finishes[0][0] > now:
            who, arrived = arrived, arrived + 1
            if busy < servers:
                status[who], begin[who], leave[who] = SERVING, now, now + work[who]
                heapq.heappush(finishes, (leave[who], who))
                busy, head = busy + 1, arrived
            elif waiting < room or who < found:
                leave[who] = _deadline(hazard, now, patience[who])
                if leave[who] < math.inf:
                    heapq.heappush(deadlines, (leave[who], who))
                waiting += 1
            else:
                status[who], leave[who] = BLOCKED, now
    return begin, leave, status


@jit.helper()
def _hazard_at(hazard: CumulativeHazard, now: float) -> float:
    cell = _cell(hazard.times, now)
    return hazard.values[cell] + hazard.rates[cell] * (now - hazard.times[cell])


@jit.helper()
def _deadline(hazard: CumulativeHazard, now: float, patience: float) -> float:
    """When a customer who waits from ``now`` on gives up."""
    if hazard.times.size == 1:
        return now + patience / hazard.rates[0] if hazard.rates[0] else math.inf
    level = _hazard_at(hazard, now) + patience
    cell = _cell(hazard.values, level)
    if not hazard.rates[cell]:
        return math.inf
    return max(now, hazard.times[cell] + (level - hazard.values[cell]) / hazard.rates[cell])


@jit.helper()
def _cell(edges: FloatArray, value: float) -> int:
    return max(int(np.searchsorted(edges, value, side="right")) - 1, 0)


@jit.helper()
def _count(
    arrive: FloatArray,
    leave: FloatArray,
    status: NDArray[np.int8],
    found: int,
    times: FloatArray,
    out: NDArray[np.int32],
) -> None:
    """Count, from each time to the next, the change in occupancy, arrivals and completions."""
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
            out[2, gone] += status[who] == SERVED


@jit.helper()
def _tally(
    arrive: FloatArray,
    begin: FloatArray,
    leave: FloatArray,
    status: NDArray[np.int8],
    edges: FloatArray,
    within: float,
    out: FloatArray,
) -> None:
    """Count each interval's arrivals; those delayed, prompt, lost and blocked; and their waits."""
    interval = -1
    for who in range(arrive.size):
        while interval + 1 < edges.size and edges[interval + 1] <= arrive[who]:
            interval += 1
        if 0 <= interval < edges.size - 1:
            out[0, interval] += 1
            out[1, interval] += begin[who] > arrive[who]
            out[2, interval] += begin[who] <= arrive[who] + within
            out[3, interval] += status[who] == ABANDONED
            out[4, interval] += status[who] == BLOCKED
            out[5, interval] += min(begin[who], leave[who]) - arrive[who]
