"""The filter whose taps are all the same."""

from dataclasses import dataclass

import numpy as np

from spectra.core import jit
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray
from spectra.engines.tasks import CACHED, as_rows, for_stretches, new_output


@dataclass(frozen=True)
class RunningSum:
    """``length`` taps of ``level``, followed by one of ``extra``."""

    length: int
    level: float
    extra: float

    def __len__(self) -> int:
        return self.length + 1

    def method_for(self, shape: tuple[int, ...]) -> str:
        """Name the engine."""
        return "running-sum"

    def apply(self, x: FloatArray, workers: int | None = None) -> FloatArray:
        """Filter ``x``, which is zero before its start."""
        if not self.length:
            return self.extra * x
        rows = as_rows(x)
        out = new_output(rows.shape)

        def work(row: int, first: int, last: int) -> None:
            _running_sum(rows[row], out[row], first, last, self.length, self.level, self.extra)

        for_stretches(work, rows, self.length, workers)
        return out.reshape(x.shape)


def _by_cumsum(
    x: FloatArray, out: FloatArray, first: int, last: int, length: int, level: float, extra: float
) -> None:
    for part in chunks(-(-(last - first) // length), CACHED, each=length):
        low, high = first + length * part.start, first + length * part.stop
        padding = max(length - low, 0), max(high - last, 0)
        blocks = np.pad(x[max(low - length, 0) : min(high, last)], padding).reshape(-1, length)
        sums = blocks[1:].cumsum(axis=1)
        sums[:, :-1] += blocks[:-1, :0:-1].cumsum(axis=1)[:, ::-1]
        out[low : min(high, last)] = (level * sums + extra * blocks[:-1]).ravel()[: last - low]


@jit.compiled(plain=_by_cumsum, compile_seconds=1, fastmath={"contract"})
def _running_sum(
    x: FloatArray, out: FloatArray, first: int, last: int, length: int, level: float, extra: float
) -> None:
    """Set ``out[n] = level (x[n] + ... + x[n - length + 1]) + extra x[n - length]``.

    A window is the start of one block of ``length`` values plus the end of the block before.
    Nothing is subtracted, so no error builds up and an empty window gives exactly zero.
    """
    ends = np.zeros(length)
    for start in range(first, last, length):
        total = 0.0
        for n in range(start - 1, max(start - length, 0) - 1, -1):
            value = x[np.uintp(n)]  # an unsigned index spares the check for wrapping round
            ends[np.uintp(n - start + length)] = level * total + extra * value
            total += value
        for i in range(length - start):  # windows that reach back before the series began
            ends[i] = level * total
        total = 0.0
        for n in range(start, min(start + length, last)):
            total += x[np.uintp(n)]
            out[np.uintp(n)] = level * total + ends[np.uintp(n - start)]
