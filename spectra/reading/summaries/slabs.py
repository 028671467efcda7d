"""Work on long arrays in slabs that fit the cache, on all cores."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from spectra.core.threads import run_all
from spectra.core.types import FloatArray, IntArray

_Result = TypeVar("_Result")
_SLAB = 1 << 17


def by_slab(
    function: Callable[[slice], NDArray[Any]], size: int, dtype: DTypeLike, slab: int = _SLAB
) -> NDArray[Any]:
    """Return the array whose every slice is ``function`` of that slice."""
    result = np.empty(size, dtype)

    def fill(first: int) -> None:
        part = slice(first, first + slab)
        result[part] = function(part)

    run_all(fill, range(0, size, slab))
    return result


def each_slab(function: Callable[[slice], _Result], size: int) -> list[_Result]:
    """Return ``function`` of each slice, in order."""
    firsts, results = range(0, size, _SLAB), dict[int, _Result]()
    run_all(lambda first: results.update({first: function(slice(first, first + _SLAB))}), firsts)
    return [results[first] for first in firsts]


def concatenate(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    bounds = np.cumsum([0, *(array.size for array in arrays)])
    if bounds[-1] < 8 * _SLAB:
        return np.concatenate(arrays)
    result = np.empty(bounds[-1], np.result_type(*{array.dtype for array in arrays}))
    run_all(lambda i: np.copyto(result[bounds[i] : bounds[i + 1]], arrays[i]), range(len(arrays)))
    return result


def search(times: FloatArray, t: FloatArray, side: Literal["left", "right"]) -> IntArray:
    """`numpy.searchsorted`, looking for each slab of ``t`` only in the range that it spans."""
    flat = np.ravel(t)

    def find(part: slice) -> IntArray:
        low, high = np.searchsorted(times, [flat[part].min(), flat[part].max()], side)
        return low + np.searchsorted(times[low:high], flat[part], side)

    return by_slab(find, flat.size, np.int64, slab=1 << 12).reshape(np.shape(t))
