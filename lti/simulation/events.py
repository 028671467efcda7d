"""The event loop. Numba compiles it for long work, and the interpreter runs it otherwise."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from lti.simulation.customers import (
    ABANDONED,
    BLOCKED,
    REFUSED,
    SERVED,
    SERVING,
    WAITING,
    Batch,
    Customers,
    one_run,
    unpack,
)
from lti.simulation.schedule import CumulativeHazard, Shifts
from lti.simulation.tallies import AT_WORK, ON_DUTY, Observer, observe
from spectra.core import jit
from spectra.core.types import FloatArray, IntArray

PLAIN_SECONDS, _COMPILED_SECONDS = 7e-6, 3e-7
"""About the time that one customer takes, in the interpreter and once compiled."""


class Discipline(NamedTuple):
    """The rules by which customers are served."""

    shifts: Shifts
    hazard: CumulativeHazard
    room: float
    requeue: bool


class Progress(NamedTuple):
    """Where a run has paused. ``pending`` lists those present who have a deadline."""

    time: float
    arrived: int
    head: int
    busy: int
    waiting: int
    pending: IntArray


@jit.helper()
def opening() -> Progress:
    """Return the progress of a run before its first event."""
    return Progress(-math.inf, 0, 0, 0, 0, np.empty(0, np.int64))


@jit.compiled(compile_seconds=6)
def run_batch(batch: Batch, rules: Discipline, observer: Observer, first_row: int) -> None:
    """Play each run to its end, and fill the observer's rows from ``first_row`` on."""
    for run in range(batch.initial.size):
        customers = one_run(batch, run)
        if rules.shifts.servers[0] == math.inf:
            _, arrive, work, _, _, begin, leave, status = unpack(customers)
            for who in range(len(arrive)):
                begin[who], leave[who], status[who] = arrive[who], arrive[who] + work[who], SERVED
        else:
            _serve(customers, rules, 1.0, opening(), math.inf, observer, first_row + run)
        observe(customers, observer, first_row + run)


@jit.helper()
def _serve(  # noqa: C901
    customers: Customers,
    rules: Discipline,
    share: float,
    progress: Progress,
    until: float,
    observer: Observer,
    row: int,
) -> Progress:
    """Serve one run in order of arrival, up to and at the time ``until``, admitting a ``share``.

    Those in service always arrived before those waiting, so the queue is simply the waiting
    customers from ``head`` on. A heap entry that disagrees with ``leave`` is stale.
    """
    found, arrive, work, patience, lottery, begin, leave, status = unpack(customers)
    shifts, (times, values, rates), room, requeue = rules
    ends, on_duty = jit.scalars(shifts.ends), jit.scalars(shifts.servers)
    hazard = CumulativeHazard(jit.scalars(times), jit.scalars(values), jit.scalars(rates))
    now, arrived, head, busy, waiting, pending = progress
    size, finishes, deadlines = len(arrive), [(math.inf, 0)], [(math.inf, 0)]
    for who in jit.scalars(pending):
        heapq.heappush(finishes if status[who] == SERVING else deadlines, (leave[who], who))
    shift = jit.bisect_right(ends, now)
    edges, tallies = jit.scalars(observer.edges), jit.scalars(observer.tallies[row])
    edge = jit.bisect_right(edges, now)

    while now <= until and now < math.inf:
        if now > edges[-1] and arrived == size and not busy + waiting:
            break
        while finishes[0][0] == now:
            who = heapq.heappop(finishes)[1]
            if status[who] == SERVING and leave[who] == now:
                status[who] = SERVED
                busy -= 1
        if ends[shift] == now:
            shift += 1
        servers = on_duty[shift]

        while requeue and busy > servers:
            head -= 1
            if status[head] == SERVING:
                status[head], work[head] = WAITING, leave[head] - now
                leave[head] = _deadline(hazard, now, patience[head])
                if leave[head] < math.inf:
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
        if arrived < size and arrive[arrived] == now and finishes[0][0] > now:
            who, arrived = arrived, arrived + 1
            if share < 1 and who >= found and lottery[who] >= share:
                status[who], leave[who] = REFUSED if busy < servers else BLOCKED, now
            elif busy < servers:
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

        coming = arrive[arrived] if arrived < size else math.inf
        following = min(coming, finishes[0][0], deadlines[0][0], ends[shift])
        while edge < len(edges) and now < min(following, until):
            then = min(following, until, edges[edge])
            if edge:
                tallies[AT_WORK, edge - 1] += min(busy, servers) * (then - now)
                tallies[ON_DUTY, edge - 1] += servers * (then - now)
            now, edge = then, edge + (then == edges[edge])
        now = following

    pending, count = np.empty(len(finishes) + len(deadlines), np.int64), 0
    for kind, heap in ((SERVING, finishes), (WAITING, deadlines)):
        for time, who in heap:
            if time < math.inf and status[who] == kind and leave[who] == time:
                pending[count], count = who, count + 1
    return Progress(until, arrived, head, busy, waiting, pending[:count])


def seconds_for(customers: float) -> float:
    """Announce simulations of this many customers in all, and return about how long they take."""
    compiled = run_batch.expect(PLAIN_SECONDS * customers)
    return customers * (_COMPILED_SECONDS if compiled else PLAIN_SECONDS)


advance = jit.compiled(compile_seconds=4)(_serve)
observe_run = jit.compiled(compile_seconds=2)(observe)


@jit.helper()
def _hazard_at(hazard: CumulativeHazard, now: float) -> float:
    cell = _cell(hazard.times, now)
    return hazard.values[cell] + hazard.rates[cell] * (now - hazard.times[cell])


@jit.helper()
def _deadline(hazard: CumulativeHazard, now: float, patience: float) -> float:
    """When a customer who waits from ``now`` on gives up."""
    if len(hazard.times) == 1:
        return now + patience / hazard.rates[0] if hazard.rates[0] else math.inf
    level = _hazard_at(hazard, now) + patience
    cell = _cell(hazard.values, level)
    if not hazard.rates[cell]:
        return math.inf
    return max(now, hazard.times[cell] + (level - hazard.values[cell]) / hazard.rates[cell])


@jit.helper()
def _cell(edges: FloatArray, value: float) -> int:
    return max(jit.bisect_right(edges, value) - 1, 0)
