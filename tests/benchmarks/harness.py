"""Time our call and a peer's in turns, after checking that their answers agree.

A file `bench_TOPIC.py` has a function `comparisons()` that yields the results of `compare`.
`python -m tests.benchmarks TOPIC` runs it in several fresh processes, with compiled code on from
the start. `TOPIC.FUNCTION` runs any other generator in the file that takes no arguments.
"""

import time
from statistics import median
from typing import NamedTuple

import numpy as np

SLOW_SECONDS = 3
"""A peer that takes longer than this runs once, and only in the first process."""

slow_peers = {}
"""The first process's results for slow peers, by work and peer."""


class Comparison(NamedTuple):
    work: str
    peer: str
    our_seconds: float
    peer_seconds: float
    target: float | None
    error: float | None
    slow_peer: bool = False

    @property
    def ratio(self):
        return self.peer_seconds / self.our_seconds


def relative_error(ours, theirs):
    """The largest difference, relative to the largest of the peer's values."""
    return np.abs(np.asarray(ours) - theirs).max() / np.abs(theirs).max()


def compare(
    work,
    ours,
    peer_name,
    peer,
    *,
    target=None,
    tol=1e-9,
    error=relative_error,
    repeats=3,
    peer_scale=1,
):
    """Return the medians of `repeats` timings of `ours()` and `peer()`, after one to warm up.

    `error(our answer, peer's answer)` must be within `tol`; `error=None` is for a yardstick that
    answers another question. A peer too slow for the whole job does `1 / peer_scale` of it, and
    its time is scaled. A median ratio under `target` makes the run fail, once the table is out.
    """
    our_answer = ours()
    if known := slow_peers.get((work, peer_name)):
        return known._replace(our_seconds=median(_timed(ours)[1] for _ in range(repeats)))
    peer_answer, first_seconds = _timed(peer)
    difference = error and float(error(our_answer, peer_answer))
    if error and not difference <= tol:
        raise AssertionError(f"{work}: {peer_name} differs by {difference:.2g}, above {tol:g}")
    del our_answer, peer_answer

    slow = first_seconds > SLOW_SECONDS
    times = [(_timed(ours)[1], first_seconds if slow else _timed(peer)[1]) for _ in range(repeats)]
    our_seconds, peer_seconds = map(median, zip(*times, strict=True))
    return Comparison(
        work, peer_name, our_seconds, peer_seconds * peer_scale, target, difference, slow
    )


def _timed(call):
    start = time.perf_counter()
    answer = call()
    return answer, time.perf_counter() - start
