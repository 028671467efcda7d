"""Overlap-save convolution: the series is cut into cache-sized blocks, and each takes one FFT."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spectra.core import jit
from spectra.core.chunked import chunks
from spectra.core.types import ComplexArray, FloatArray
from spectra.engines.tasks import CACHED, new_output, share

NOISE = 1e-15
"""FFT outputs under this share of the largest nearby are rounding error, and become zero."""


class OverlapSave:
    """Taps, prepared for series of one length. Blocks go in pairs, as the compiled FFT takes them.

    Attributes:
        size: The samples in a block, a power of four.
        overlap: The samples that a block shares with the one before.
        pairs: The pairs of blocks in one series.
    """

    def __init__(self, taps: FloatArray, length: int) -> None:
        self.taps, self.length = taps, length
        self.overlap = -(-(taps.size - 1) // 8) * 8  # whole cache lines
        options = [
            (size, -(-length // (2 * (size - self.overlap))))
            for size in (4**power for power in range(4, 16))
            if size > self.overlap
        ]
        # The exponent allows for the slower caches that larger blocks spill into.
        self.size, self.pairs = min(options, key=lambda option: (option[1] + 1) * option[0] ** 1.15)

    def apply(self, rows: FloatArray, workers: int | None) -> FloatArray:
        """Filter each row, which is zero before its start."""
        out = new_output(rows.shape)
        share(
            lambda first, last: _filter_pairs(self, rows, out, first, last),
            len(rows) * self.pairs,
            rows.size,
            workers,
        )
        return out

    @cached_property
    def spectrum(self) -> ComplexArray:
        """The taps' transform, for NumPy's FFT."""
        return np.fft.rfft(self.taps, self.size)

    @cached_property
    def multipliers(self) -> FloatArray:
        """The taps' transform, for the compiled FFT."""
        from spectra.engines.compiled import cyclic

        return cyclic.multipliers(self.taps, self.size)


def _by_numpy(plan: OverlapSave, rows: FloatArray, out: FloatArray, first: int, last: int) -> None:
    """Fill ``out`` for a range of block pairs, numbered along each row in turn."""
    step = plan.size - plan.overlap
    for row in range(first // plan.pairs, (last - 1) // plan.pairs + 1):
        begin, end = max(first - row * plan.pairs, 0), min(last - row * plan.pairs, plan.pairs)
        for part in chunks(end - begin, CACHED, each=2 * plan.size):
            low, high = 2 * step * (begin + part.start), 2 * step * (begin + part.stop)
            source = rows[row, max(low - plan.overlap, 0) : high]
            if low < plan.overlap or high > plan.length:
                source = np.pad(source, (max(plan.overlap - low, 0), max(high - plan.length, 0)))
            blocks = np.lib.stride_tricks.sliding_window_view(source, plan.size)[::step]
            product = np.fft.rfft(blocks)
            product *= plan.spectrum
            full = np.fft.irfft(product)
            kept = full[:, plan.overlap :]
            kept = np.where(kept > NOISE * full.max(axis=1, keepdims=True), kept, 0.0)
            out[row, low:high] = kept.ravel()[: plan.length - low]


def _compile() -> Callable[..., None]:
    from spectra.engines.compiled import cyclic, overlap_save

    loop = jit.njit(overlap_save.filter_pairs)

    def run(plan: OverlapSave, rows: FloatArray, out: FloatArray, first: int, last: int) -> None:
        tables = plan.multipliers, cyclic.twiddles(plan.size)
        loop(rows, out, (first, last), plan.overlap, *tables, NOISE)

    return run


_filter_pairs = jit.Accelerated(_by_numpy, _compile, compile_seconds=4)
