"""Overlap-save convolution: the series is cut into cache-sized blocks, and each takes one FFT."""

import threading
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
        table: The taps' transform for the compiled FFT, once that has run.
    """

    def __init__(self, taps: FloatArray, length: int) -> None:
        self.taps, self.length = taps, length
        self.overlap = -(-(taps.size - 1) // 8) * 8  # whole cache lines
        options = [
            (size, -(-length // (2 * (size - self.overlap))))
            for size in (4**power for power in range(4, 16))
            if size > self.overlap
        ]
        self.table: FloatArray | None = None
        # The exponent allows for the slower caches that larger blocks spill into.
        self.size, self.pairs = min(options, key=lambda option: (option[1] + 1) * option[0] ** 1.12)

    def apply(self, rows: FloatArray, workers: int | None) -> tuple[FloatArray, float]:
        """Filter each row from rest. The largest input comes too, to save a second pass."""
        out = new_output(rows.shape)
        peaks = share(
            lambda first, last: _filter_pairs(self, rows, out, first, last),
            len(rows) * self.pairs,
            rows.size,
            workers,
        )
        return out, max(peaks)

    @cached_property
    def spectrum(self) -> ComplexArray:
        """The taps' transform, for NumPy's FFT."""
        return np.fft.rfft(self.taps, self.size)


def _by_numpy(plan: OverlapSave, rows: FloatArray, out: FloatArray, first: int, last: int) -> float:
    """Fill ``out`` for a range of block pairs, numbered along the rows; return their peak."""
    step, peak = plan.size - plan.overlap, 0.0
    at_once = min(max(8 * plan.size, CACHED), 16 * CACHED)  # NumPy plans its FFT anew at each call
    for row in range(first // plan.pairs, (last - 1) // plan.pairs + 1):
        begin, end = max(first - row * plan.pairs, 0), min(last - row * plan.pairs, plan.pairs)
        for part in chunks(end - begin, at_once, each=2 * plan.size):
            low, high = 2 * step * (begin + part.start), 2 * step * (begin + part.stop)
            source = rows[row, max(low - plan.overlap, 0) : high]
            if low < plan.overlap or high > plan.length:
                source = np.pad(source, (max(plan.overlap - low, 0), max(high - plan.length, 0)))
            peak = max(peak, source.max())
            blocks = np.lib.stride_tricks.sliding_window_view(source, plan.size)[::step]
            product = np.fft.rfft(blocks)
            product *= plan.spectrum
            full = np.fft.irfft(product)
            kept = full[:, plan.overlap :]
            kept = np.where(kept > NOISE * full.max(axis=1, keepdims=True), kept, 0.0)
            out[row, low:high] = kept.ravel()[: plan.length - low]
    return peak


def _compile() -> Callable[..., float]:
    from spectra.engines.compiled import cyclic, overlap_save

    tabulate, loop = jit.njit(cyclic.tabulate), jit.njit(overlap_save.filter_pairs)
    lock = threading.Lock()

    def run(plan: OverlapSave, rows: FloatArray, out: FloatArray, first: int, last: int) -> float:
        with lock:
            powers = cyclic.twiddles(plan.size)
            if plan.table is None:
                table = np.zeros(4 * plan.size)
                tabulate(plan.taps.copy(), cyclic.roots(plan.size), powers, table)
                plan.table = table
        return loop(rows, out, (first, last), plan.overlap, plan.table, powers, NOISE)

    return run


_filter_pairs = jit.Accelerated(_by_numpy, _compile, compile_seconds=5)
