"""Filter a Dask array block by block.

A finite head needs only an overlap with the blocks before. A recursive tail takes two passes: each
block finds the state it would leave from rest, and those few numbers give each its true start.
"""

from typing import Any

import dask.array as da
import numpy as np

from spectra.core.types import FloatArray
from spectra.engines.convolution import Taps
from spectra.engines.recursion import Recursion
from spectra.engines.running_sum import RunningSum


def apply_lazily(head: Taps | RunningSum | None, tail: Recursion | None, delay: int, x: Any) -> Any:
    """Return ``head(x) + tail(x delayed by delay)`` as a Dask array. Each task uses one thread."""
    meta, parts = np.empty((0,) * x.ndim), []
    if head is not None:
        depth = {x.ndim - 1: (min(len(head), x.shape[-1]) - 1, 0)}
        parts.append(x.map_overlap(head.apply, depth, "none", meta=meta, workers=1))
    if tail is not None and x.shape[-1] > delay:
        padding = [(0, 0)] * (x.ndim - 1) + [(delay, 0)]
        late = _recur(tail, x[..., : x.shape[-1] - delay], meta)
        parts.append(da.pad(late, padding) if delay else late)
    return sum(parts[1:], parts[0])


def _recur(tail: Recursion, x: Any, meta: FloatArray) -> Any:
    lengths = x.chunks[-1]
    chunks = (*x.chunks[:-1], (tail.b.size,) * len(lengths))
    ends = x.map_blocks(_state_left, tail, chunks=chunks, meta=meta).rechunk({x.ndim - 1: -1})
    starts = ends.map_blocks(_starting_states, tail, lengths, meta=meta).rechunk(chunks)
    return da.map_blocks(_continue, x, starts, tail, chunks=x.chunks, meta=meta)


def _state_left(block: FloatArray, tail: Recursion) -> FloatArray:
    return tail.apply(block, 1)[1]


def _starting_states(ends: FloatArray, tail: Recursion, lengths: tuple[int, ...]) -> FloatArray:
    states = [np.zeros((*ends.shape[:-1], tail.b.size))]
    for end, length in zip(np.split(ends, len(lengths), axis=-1), lengths, strict=True):
        states.append(tail.advance(states[-1], length) + end)
    return np.concatenate(states[:-1], axis=-1)


def _continue(block: FloatArray, state: FloatArray, tail: Recursion) -> FloatArray:
    return np.maximum(tail.apply(block, 1, state=state)[0], 0)
