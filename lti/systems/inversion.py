"""Step and impulse responses, by numerical inversion of the exact Laplace transform.

An FFT along a line right of every pole gives the response as smoothed by a narrow kernel. Smoothing
changes a response only near its jumps and kinks. The `Expansion` lists those, so the change is
known and is taken back. The kernel then narrows until the answer no longer depends on it.

Times are taken in windows, each a quarter as long as the last, so that a fast start and a slow
tail each get the grid that suits them.
"""

import math
from collections.abc import Iterator

import numpy as np

from lti.systems import smoothing
from lti.systems.diagram import Diagram
from lti.systems.expansion import SIMULTANEOUS, TERMS
from lti.systems.stability import growth_rate
from lti.systems.transfer import fraction
from spectra.core import checks
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray, IntArray

_PERIOD = 4
"""The period of the FFT, in windows."""

_SIZES = [factor << power for power in range(7, 20) for factor in (2, 3)]
"""The numbers of frequencies to try."""

_MAX_CORRECTIONS = 20_000
"""The most jumps and kinks to correct for. Smaller ones take a narrower kernel instead."""

_SPREAD, _STENCIL = 0.6, np.arange(-16, 18)
"""The width of the Gaussian that carries the FFT's grid to any time, and the points it covers."""


class TimeResponse:
    """The inverse transform of a diagram over ``s ** integrals``, at times up to ``horizon``.

    Attributes:
        dead_time: The time before which nothing happens.
        singularities: The times of the jumps and kinks, counted from the dead time.
        has_impulses: Whether the response also holds Dirac impulses, which calls leave out.
        error: The largest estimated error so far, as a share of the response's size.
    """

    def __init__(self, diagram: Diagram, integrals: int, horizon: float, tol: float) -> None:
        self._diagram, self._integrals, self._tol = diagram, integrals, tol
        self.dead_time = fraction(diagram, 1j * np.zeros(0)).dead_time
        self._span = max(horizon - self.dead_time, 0) or 1 / diagram.corners[-1]
        reach = self.dead_time + 1.5 * self._span
        expansion = diagram.fold(lambda block: block.expansion(reach))
        if expansion.order < 0:
            raise ValueError(
                "the system has no time response, since its gain grows without bound at high "
                "frequency; give each derivative a filter, as in s / (τs + 1)"
            )
        self._growth, self._resonances = growth_rate(diagram, 1 / self._span)
        if self._growth * self._span > 600:
            raise ValueError(
                f"the system is so unstable that its response overflows before t={horizon:g}"
            )
        self.singularities = np.maximum(expansion.delays - self.dead_time, 0)
        self._degrees = expansion.order + integrals - 1 + np.arange(TERMS)
        self._jumps = expansion.coefficients
        self.has_impulses = self._degrees[0] < 0 and bool(
            self._jumps[expansion.delays <= horizon, 0].any()
        )
        self._windows: dict[int, _Window] = {}
        # A response that has yet to begin is judged against the size that it will have.
        s = np.array([max(diagram.corners[0], 2 * self._growth) + 0j])
        self._size = 1e-5 * abs(fraction(diagram, s).undelayed * s ** (1 - integrals)).item()
        self.error = 0.0

    def __call__(self, t: FloatArray) -> FloatArray:
        """Return the response, which is right-continuous, with the shape of ``t``."""
        elapsed, values = t - self.dead_time, np.zeros(t.shape)
        slack = SIMULTANEOUS * self.dead_time + 1e-30 * self._span
        at_once = self._jumps[self.singularities <= slack][:, self._degrees == 0].sum()
        values[np.abs(elapsed) <= slack] = at_once
        levels = np.floor(np.log2(self._span / np.maximum(elapsed, slack)) / 2).clip(0)
        for level in np.unique(levels[elapsed > slack]):
            chosen = (levels == level) & (elapsed > slack)
            values[chosen] = self._converged(self._window(int(level)), elapsed[chosen])
        return values

    def warn_if_inaccurate(self, tol: float) -> None:
        """Warn if the error so far is above ``tol``."""
        if not self.error <= tol:
            cause = "it has features that are very brief beside the times asked for"
            if self._growth * self._span > 15:
                cause = "an unstable pole, even a cancelled one, magnifies rounding"
            checks.warn_inaccurate(
                f"tol={tol:g} was not reached: the response may be off by {self.error:.1g} of its "
                f"size, since {cause}"
            )

    def _window(self, level: int) -> "_Window":
        if level not in self._windows:
            end = self._span / 4**level
            abscissa = self._growth + (10 - math.log(self._tol)) / (_PERIOD * end)
            window = self._windows[level] = _Window(self._diagram, self._integrals, end, abscissa)
            t = np.linspace(0, end, 129)
            outline = np.abs(window.smoothed(_SIZES[2], t))
            window.peak = max(outline.max(), self._size)
            self._size = max(self._size, (outline * np.exp(-self._growth * t)).max())
        return self._windows[level]

    def _converged(self, window: "_Window", t: FloatArray) -> FloatArray:
        """Narrow the kernel at each time, until three answers in a row agree."""
        scale = np.minimum(self._size * np.exp(self._growth * t), window.peak) + 1e-300
        widest = self._widest_kernel(t, scale)
        answers, errors = np.full((3, t.size), np.nan), np.full(t.size, np.inf)
        for size in _SIZES:
            width = window.width(size)
            pending = ~(errors <= self._tol / 2)
            if not pending.any():
                break
            last = size >= _SIZES[-3]
            now = pending & ((width <= 2 * widest) | last)
            times, sizes = self._large_jumps(width, 0.01 * self._tol * scale.min())
            # Among dense kinks, a narrower kernel costs less than correcting for all in reach.
            in_reach = times.size * min(2 * smoothing.REACH * width / t.max(), 1)
            if now.any() and (last or (in_reach - 4) * now.sum() < 10 * size + 1e5):
                answers[:2, now] = answers[1:, now]
                smooth = window.smoothed(size, t[now])
                answers[2, now] = smooth + self._corrections(t[now], width, times, sizes)
                # The outline misses a fast oscillation, which may be most of the response.
                seen = np.minimum(np.abs(smooth), np.abs(answers[2, now]))
                growth = np.exp(self._growth * t[now])
                scale[now] = np.maximum(
                    scale[now], (growth * (seen / growth).max()).clip(0, seen.max())
                )
                errors[now] = np.ptp(answers[:, now], axis=0) / scale[now]
        errors[width > widest] = np.maximum(errors, self._ringing(t, scale, width))[width > widest]
        self.error = max(self.error, float(np.nan_to_num(errors, nan=1).max()))
        return answers[2]

    def _widest_kernel(self, t: FloatArray, scale: FloatArray) -> FloatArray:
        """A kernel that is too wide for a ringing would hide it, and seem to have converged."""
        widest = np.full(t.size, np.inf)
        for omega, amplitude in self._oscillations(t):
            widest[amplitude > self._tol * scale / 10] = 3 / omega
        return widest

    def _ringing(self, t: FloatArray, scale: FloatArray, width: float) -> FloatArray:
        """The size of the ringing that a kernel hides."""
        hidden = [amplitude for omega, amplitude in self._oscillations(t) if omega * width > 3]
        return np.max([0 * t, *hidden], axis=0) / scale

    def _oscillations(self, t: FloatArray) -> Iterator[tuple[float, FloatArray]]:
        """Yield each resonance, from the slowest on, and a bound on its amplitude at each time."""
        excited = np.r_[0, self.singularities]
        age = t - excited[excited.searchsorted(t) - 1]
        for omega, decay, residue in sorted(zip(*self._resonances, strict=True)):
            yield (
                omega,
                2 * residue / omega**self._integrals * np.exp(self._growth * t - decay * age),
            )

    def _large_jumps(self, width: float, negligible: float) -> tuple[FloatArray, FloatArray]:
        """The times of the jumps and kinks that matter, and their sizes over a kernel's width."""
        sizes = (self._jumps * width**self._degrees)[:, self._degrees <= TERMS]
        largest = np.abs(sizes).max(axis=1, initial=0)
        if largest.size > _MAX_CORRECTIONS:
            least = np.partition(largest, -_MAX_CORRECTIONS)[-_MAX_CORRECTIONS]
            negligible = max(negligible, least)
        return self.singularities[largest > negligible], sizes[largest > negligible]

    def _corrections(
        self, t: FloatArray, width: float, times: FloatArray, sizes: FloatArray
    ) -> FloatArray:
        """What smoothing takes from the response near jumps and kinks."""
        total = np.zeros(t.size)
        first, last = (times.searchsorted(t + side * smoothing.REACH * width) for side in (-1, 1))
        for part in chunks(t.size, 1 << 20, int((last - first).max())):
            i, j = _ranges(first[part], last[part])
            since = t[part][i] - times[j]
            after = since >= -SIMULTANEOUS * (self.dead_time + times[j])
            for degree, column in zip(self._degrees, sizes.T, strict=False):
                errors = column[j] * smoothing.error(int(degree), since / width, after)
                total[part] += np.bincount(i, errors, total[part].size)
        return total


class _Window:
    """The smoothed response from time 0 to ``end``, from the transform on Re(s) = ``abscissa``."""

    peak: float

    def __init__(self, diagram: Diagram, integrals: int, end: float, abscissa: float) -> None:
        self._diagram, self._integrals = diagram, integrals
        self._period, self._abscissa = _PERIOD * end, abscissa
        self._transform = np.zeros(0, dtype=complex)
        self._grids: dict[int, FloatArray] = {}

    def width(self, size: int) -> float:
        """Return the width of the narrowest kernel that ``size`` frequencies allow."""
        return smoothing.BANDWIDTH * self._period / (2 * math.pi * size)

    def smoothed(self, size: int, t: FloatArray) -> FloatArray:
        """Return the response as smoothed by that kernel."""
        grid, spread = self._grid(size), _SPREAD * self.width(size)
        step, values = self._period / grid.size, np.empty(t.size)
        for part in chunks(t.size, 1 << 18, _STENCIL.size):
            index = (t[part, None] // step).astype(np.int64) + _STENCIL
            times = index * step
            weights = np.exp(self._abscissa * times - ((t[part, None] - times) / spread) ** 2 / 2)
            values[part] = np.einsum("ij,ij->i", grid[index], weights)
        return values / (spread * math.sqrt(2 * math.pi))

    def _grid(self, size: int) -> FloatArray:
        """Samples of what the Gaussian of `smoothed` turns into the damped, smoothed response."""
        if size not in self._grids:
            s = self._abscissa + 2j * np.pi / self._period * np.arange(size)
            if (new := s[self._transform.size :]).size:
                values = fraction(self._diagram, new).undelayed / new**self._integrals
                self._transform = np.r_[self._transform, values]
            z = np.asarray(s * self.width(size), dtype=complex)
            gain = smoothing.transfer(z) * np.exp(-((_SPREAD * z) ** 2) / 2)
            self._grids[size] = np.fft.irfft(self._transform[:size] * gain, 2 * size)
        return self._grids[size]


def _ranges(first: IntArray, last: IntArray) -> tuple[IntArray, IntArray]:
    """All pairs (i, j) with ``first[i] <= j < last[i]``."""
    counts = last - first
    i = np.repeat(np.arange(first.size), counts)
    return i, np.arange(i.size) + (last - counts.cumsum())[i]
