"""Cycles that stand out from a trace's noise."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.estimates.inputs import observed_counts
from spectra.estimates.spectrum import hann
from spectra.signals import Trace

_PADDING = 4
"""Frequencies searched for each one that the span resolves."""

_LOBE = 2
"""Half the width of the taper's main lobe, in resolved frequencies."""

_NEIGHBOURS = 40
"""The most frequencies on each side of a peak that its background is taken from."""

_MOST_PEAKS = 400


@dataclass(frozen=True)
class Cycle:
    """A sinusoid found in an arrival rate.

    Attributes:
        period: The length of the cycle.
        amplitude: Half its swing from trough to peak, in arrivals per unit of time.
        p_value: The probability that noise alone gives so high a peak at any frequency searched.
        harmonic_of: The period of a stronger cycle that this one divides, if there is one. A
            harmonic sharpens that cycle's shape and is no cycle of its own.

    Examples:
        >>> counts = 50 + 20 * np.cos(2 * np.pi * np.arange(480) / 24)
        >>> (cycle,) = spectra.significant_periods(spectra.Trace.from_counts(counts, 1))
        >>> round(cycle.period), round(cycle.amplitude)
        (24, 20)
    """

    period: float
    amplitude: float
    p_value: float
    harmonic_of: float | None = None

    def __repr__(self) -> str:
        parent = f", harmonic of {self.harmonic_of:.4g}" if self.harmonic_of else ""
        return f"<Cycle: period {self.period:.6g}, amplitude {self.amplitude:.3g}{parent}>"


def significant_periods(
    trace: Trace, *, level: float = 0.01, observed: ArrayLike | None = None
) -> tuple[Cycle, ...]:
    """Return the cycles that noise would not explain, strongest first.

    Each peak of the tapered periodogram is held against both the Poisson floor and the median of
    its neighbours, so bursts and slow drift are not taken for cycles. A cycle must repeat three
    times or so to be found.

    Args:
        trace: The measured arrivals.
        level: The probability of reporting any cycle where there is none.
        observed: False for each bin whose count is not known.

    Returns:
        The cycles, by decreasing amplitude. Periods are in the trace's unit of time.

    Examples:
        >>> rate = 50 + 20 * np.cos(2 * np.pi * np.arange(480) / 24)
        >>> trace = spectra.Trace.from_counts(np.random.default_rng(0).poisson(rate), "1h")
        >>> [round(cycle.period / 3600) for cycle in spectra.significant_periods(trace)]
        [24]
    """
    counts, seen = observed_counts(trace, observed, min_bins=2)
    level = checks.probability("level", level)
    taper = hann(counts.size) * seen
    mean = counts @ taper / taper.sum()
    size = _PADDING * scipy.fft.next_fast_len(counts.size, real=True)
    power = np.abs(scipy.fft.rfft((counts - mean) * taper, size)) ** 2
    floor, stride = float(counts @ taper**2), size / counts.size

    cycles: list[Cycle] = []
    for peak in _peaks(power, stride, floor * math.log(counts.size / level)):
        # The greatest of a continuous periodogram beats that of the n / 2 resolved frequencies
        # about as often as if there were 2 n of them.
        p_value = 2 * counts.size * _false_alarm(power, peak, stride, floor)
        if p_value < level:
            position, height = _refine_peak(power, peak)
            omega_dt = 2 * math.pi * position / size
            swing = 2 * math.sqrt(height) / taper.sum() / np.sinc(omega_dt / (2 * math.pi))
            cycles.append(Cycle(size * trace.dt / position, float(swing / trace.dt), p_value))
    cycles.sort(key=lambda cycle: -cycle.amplitude)
    return _mark_harmonics(cycles, counts.size * trace.dt)


def _peaks(power: FloatArray, stride: float, least: float) -> list[int]:
    """The highest points that top everything nearby, which the taper's side lobes never do."""
    nearby = scipy.ndimage.maximum_filter1d(power, 2 * round(1.25 * _LOBE * stride) + 1)
    index = np.flatnonzero((power == nearby) & (power > least))
    index = index[(index > 1.25 * _LOBE * stride) & (index < power.size - 1)]
    return index[np.argsort(-power[index])[:_MOST_PEAKS]].tolist()


def _false_alarm(power: FloatArray, peak: int, stride: float, floor: float) -> float:
    """The probability that noise at this one frequency stands so far above floor and neighbours.

    An exponential value exceeds r times the k-th least of n others with probability
    ``Π (n − i) / (n − i + r)`` over i < k.
    """
    step = _LOBE * stride  # tapered values this far apart are all but independent
    room = int((peak - stride) / step)
    steps = np.arange(1, _NEIGHBOURS + 1)
    offsets = np.r_[-steps[:room], steps[: max(room, _NEIGHBOURS // 2)]]
    index = np.rint(peak + step * (offsets + 0.25 * np.sign(offsets))).astype(int)
    index = index[index < power.size]
    if index.size < 3:
        return 1.0
    others = np.sort(_detrended(power[index], np.log(index / peak)))
    rank = (others.size + 1) // 2
    ratio = power[peak] / max(others[rank - 1], 1e-30 * power[peak])
    left = others.size - np.arange(rank)
    return max(float(np.prod(left / (left + ratio))), math.exp(-power[peak] / floor))


def _detrended(power: FloatArray, distance: FloatArray) -> FloatArray:
    """Carry neighbours to the peak's frequency along their power law, taken on the steep side.

    A slow cycle has neighbours only at higher frequencies, where drift has less power.
    """
    logs = np.log(np.maximum(power, np.finfo(float).tiny))
    i, j = np.triu_indices(power.size, 1)
    slope = np.median((logs[j] - logs[i]) / (distance[j] - distance[i]))
    error = math.pi / math.sqrt(6 * power.size) / distance.std()
    return power * np.exp(-np.clip(slope - error, -4, 0) * distance)


def _refine_peak(power: FloatArray, peak: int) -> tuple[float, float]:
    """The position and height of the parabola through three logarithms around a peak."""
    left, middle, right = np.log(power[peak - 1 : peak + 2])
    shift = (left - right) / (2 * (left - 2 * middle + right))
    return float(peak + shift), math.exp(middle - (left - right) * shift / 4)


def _mark_harmonics(cycles: list[Cycle], span: float) -> tuple[Cycle, ...]:
    marked: list[Cycle] = []
    for cycle in cycles:
        parents = (
            other.period
            for other in marked
            if other.harmonic_of is None and _divides(cycle.period, other.period, span)
        )
        marked.append(replace(cycle, harmonic_of=next(parents, None)))
    return tuple(marked)


def _divides(period: float, longer: float, span: float) -> bool:
    """Whether a frequency is a multiple of a lower one, to within what the span resolves."""
    multiple = round(longer / period)
    return multiple > 1 and abs(1 / period - multiple / longer) * span < 0.5 + 0.02 * multiple
