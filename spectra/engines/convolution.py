"""Convolution with a finite list of taps: by direct sums, one FFT, or overlap-save blocks."""

import math
from typing import Literal, get_args

import numpy as np
import scipy

from spectra.core import checks
from spectra.core.types import ComplexArray, FloatArray
from spectra.engines.overlap_save import NOISE, OverlapSave
from spectra.engines.tasks import LARGE, as_rows, for_stretches, new_output

TapsMethod = Literal["auto", "direct", "fft", "overlap-save"]

SHORT = 10
"""Direct sums are the fastest way with this many taps, however long the series."""

_SPIKE = 1e5
"""An input this many times the typical one is kept out of the FFT, which it would swamp."""


def convolve(
    x: FloatArray, taps: FloatArray, *, method: TapsMethod = "auto", workers: int | None = None
) -> FloatArray:
    """Return ``y[n] = Σ taps[k] x[n - k]``, with the shape of ``x``."""
    return Taps(taps[: x.shape[-1]], method).apply(x, workers)


class Taps:
    """A finite impulse response, which keeps its transform for the next call."""

    def __init__(self, values: FloatArray, method: TapsMethod = "auto") -> None:
        checks.one_of("method", method, get_args(TapsMethod))
        self.values = values[: np.flatnonzero(values).max(initial=0) + 1]
        self._method = method
        self._spectrum: tuple[int, int, ComplexArray] = (0, 0, np.empty(0, dtype=complex))
        self._blocks: OverlapSave | None = None

    def __len__(self) -> int:
        return self.values.size

    def method_for(self, shape: tuple[int, ...]) -> str:
        """Name the engine that an input of this shape goes through."""
        size = math.prod(shape)
        if self._method != "auto":
            return self._method
        if len(self) <= SHORT or size * min(len(self), shape[-1]) <= 50_000:
            return "direct"
        return "overlap-save" if size >= LARGE and shape[-1] >= 256 else "fft"

    def apply(self, x: FloatArray, workers: int | None = None) -> FloatArray:
        """Filter ``x``, which is zero before its start."""
        rows, method = as_rows(x), self.method_for(x.shape)
        if method == "direct":
            return self._direct(rows, workers).reshape(x.shape)
        engine = self._one_fft if method == "fft" else self._overlap_save
        out, peak = engine(rows, workers)
        if (spikes := _find_spikes(rows, peak)) is None:
            return out.reshape(x.shape)
        out, _ = engine(as_rows(np.where(spikes, 0, rows)), workers)
        if np.count_nonzero(spikes) * (len(self) + 2000) > 100 * rows.size + 1e7:
            return (out + engine(as_rows(np.where(spikes, rows, 0)), workers)[0]).reshape(x.shape)
        for row, n in np.argwhere(spikes):
            reached = out[row, n : n + len(self)]
            reached += rows[row, n] * self.values[: reached.size]
        return out.reshape(x.shape)

    def _direct(self, rows: FloatArray, workers: int | None) -> FloatArray:
        out, stride = new_output(rows.shape), max(1 << 15, 8 * len(self))

        def work(row: int, first: int, last: int) -> None:
            for low in range(first, last, stride):
                high, back = min(low + stride, last), min(low, len(self) - 1)
                full = np.convolve(rows[row, low - back : high], self.values)
                out[row, low:high] = full[back : back + high - low]

        for_stretches(work, rows, len(self), workers)
        return out

    def _one_fft(self, rows: FloatArray, workers: int | None) -> tuple[FloatArray, float]:
        length, (known, size, spectrum) = rows.shape[1], self._spectrum
        if known != length:
            size = scipy.fft.next_fast_len(length + len(self) - 1, real=True)
            spectrum = np.fft.rfft(self.values, size)
            self._spectrum = length, size, spectrum
        product = np.fft.rfft(rows, size)
        product *= spectrum
        full = np.fft.irfft(product, size)
        out = full[:, :length]
        return np.where(out > NOISE * full.max(axis=1, keepdims=True), out, 0.0), rows.max()

    def _overlap_save(self, rows: FloatArray, workers: int | None) -> tuple[FloatArray, float]:
        if (blocks := self._blocks) is None or blocks.length != rows.shape[1]:
            blocks = self._blocks = OverlapSave(self.values, rows.shape[1])
        return blocks.apply(rows, workers)


def _find_spikes(rows: FloatArray, peak: float) -> np.ndarray | None:
    """Mark the values that tower over the lower quartile of their row's positive ones."""
    sample = rows[:, :: (rows.shape[1] // 256) | 1]
    if peak <= _SPIKE * sample[sample > 0].min(initial=np.inf):
        return None
    ordered = np.sort(np.where(sample > 0, sample, np.inf), axis=1)
    limits = _SPIKE * ordered[np.arange(len(rows)), np.count_nonzero(sample, axis=1) // 4]
    return spikes if (spikes := rows > limits[:, None]).any() else None
