"""Any causal filter, as a finite head and a recursive tail."""

from dataclasses import dataclass

import numpy as np

from spectra.core.chunked import is_chunked
from spectra.core.types import FloatArray
from spectra.engines.convolution import Taps
from spectra.engines.recursion import Recursion
from spectra.engines.running_sum import RunningSum


@dataclass(frozen=True)
class Kernel:
    """The filter ``head(x) + tail(x delayed by delay)``. Either part may be absent."""

    head: Taps | RunningSum | None = None
    tail: Recursion | None = None
    delay: int = 0

    def method_for(self, shape: tuple[int, ...]) -> str:
        """Name the engine that an input of this shape goes through."""
        if self.head is None:
            return "recursion"
        return self.head.method_for(shape) if self.tail is None else "hybrid"

    def apply(self, x: FloatArray, workers: int | None = None) -> FloatArray:
        """Filter ``x``, which is zero before its start. A Dask array gives a lazy result."""
        if is_chunked(x):
            from spectra.engines.chunked import apply_lazily

            return apply_lazily(self.head, self.tail, self.delay, x)
        if self.head is None:
            assert self.tail is not None
            return self.tail.apply(x, workers)[0]
        out = self.head.apply(x, workers)
        if self.tail is not None and x.shape[-1] > self.delay:
            late = np.reshape(out, (-1, x.shape[-1]))[:, self.delay :]
            self.tail.apply(x[..., : x.shape[-1] - self.delay], workers, onto=late)
        return out
