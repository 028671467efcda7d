"""Time our call and a peer's in turns, after checking that their answers agree."""

import time
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Comparison:
    work: str
    peer: str
    our_seconds: float
    peer_seconds: float
    target: float | None
    error: float | None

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
    repeats=7,
    peer_scale=1,
):
    """Return the best of `repeats` timings of the calls `ours()` and `peer()`.

    `error(our answer, peer's answer)` must be within `tol`; `error=None` is for a yardstick that
    answers another question. A peer that takes over ten seconds runs once. One too slow for the
    whole job does `1 / peer_scale` of it, and its time is scaled.
    """
    our_answer, _ = _timed(ours)
    peer_answer, peer_seconds = _timed(peer)
    difference = error and float(error(our_answer, peer_answer))
    if error and not difference <= tol:
        raise AssertionError(f"{work}: {peer_name} differs by {difference:.2g}, above {tol:g}")
    del our_answer, peer_answer

    our_seconds, slow_peer = np.inf, peer_seconds > 10
    for _ in range(repeats):
        our_seconds = min(our_seconds, _timed(ours)[1])
        if not slow_peer:
            peer_seconds = min(peer_seconds, _timed(peer)[1])
    return Comparison(work, peer_name, our_seconds, peer_seconds * peer_scale, target, difference)


def _timed(call):
    start = time.perf_counter()
    answer = call()
    return answer, time.perf_counter() - start
