"""Work on long arrays in chunks that fit the cache, on all cores."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from spectra.core.chunked import chunks
from spectra.core.threads import run_all
from spectra.core.types import FloatArray, IntArray

CHUNK = 1 << 17


def by_chunk(
    function: Callable[[slice], NDArray[Any]], size: int, dtype: DTypeLike, chunk: int = CHUNK
) -> NDArray[Any]:
    """Return the array whose every slice is ``function`` of that slice."""
    result = np.empty(size, dtype)
    run_all(lambda part: np.copyto(result[part], function(part)), chunks(size, chunk)[:size])
    return result


def concatenate(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    bounds = np.cumsum([0, *(array.size for array in arrays)])
    if bounds[-1] < 8 * CHUNK:
        return np.concatenate(arrays)
    result = np.empty(bounds[-1], np.result_type(*{array.dtype for array in arrays}))
    run_all(lambda i: np.copyto(result[bounds[i] : bounds[i + 1]], arrays[i]), range(len(arrays)))
    return result


def search(times: FloatArray, t: FloatArray, side: Literal["left", "right"]) -> IntArray:
    """`numpy.searchsorted`, looking for each chunk of ``t`` only in the range that it spans."""
    flat = np.ravel(t)

    def find(part: slice) -> IntArray:
        low, high = np.searchsorted(times, [flat[part].min(), flat[part].max()], side)
        return low + np.searchsorted(times[low:high], flat[part], side)

    return by_chunk(find, flat.size, np.int64, chunk=1 << 12).reshape(np.shape(t))
