"""Long arrays a chunk at a time: slices of bounded size, and Dask arrays."""

import sys
from typing import Any

import numpy as np

from spectra.core.types import FloatArray


def chunks(count: int, limit: int, each: int = 1) -> list[slice]:
    """Cut ``range(count)`` into slices of at most ``limit`` values, where an item has ``each``.

    A slice has at least one item. With no items there is one empty slice, so that the results
    can always be concatenated.

    Examples:
        >>> chunks(5, limit=200, each=100)
        [slice(0, 2, None), slice(2, 4, None), slice(4, 5, None)]
    """
    step = max(limit // max(each, 1), 1)
    return [slice(first, min(first + step, count)) for first in range(0, max(count, 1), step)]


def is_chunked(array: object) -> bool:
    """Say whether ``array`` is a Dask array, without importing Dask."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(array, module.Array)


def non_negative_array(name: str, array: Any) -> Any:
    """Return a lazy float array that refuses NaN, infinite and negative values when computed."""
    if not array.ndim or np.isnan(array.shape).any() or not array.size:
        raise ValueError(
            f"{name} has shape {array.shape}, but needs a known number of bins; "
            "call compute_chunk_sizes() on it first"
        )
    return array.astype(float).map_blocks(_check_block, name, meta=np.empty((0,) * array.ndim))


def _check_block(block: FloatArray, name: str, block_info: Any = None) -> FloatArray:
    bad = ~(np.isfinite(block) & (block >= 0))
    if bad.any():
        index = np.argwhere(bad)[0]
        corner = [low for low, _ in block_info[0]["array-location"]]
        raise ValueError(
            f"{name}{(index + corner).tolist()} is {block[tuple(index)]}, "
            "but every value must be finite and not negative"
        )
    return block
