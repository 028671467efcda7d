"""Arrival times: drawn from a Poisson process, or replayed from a log."""

import math

import numpy as np

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.signals import Function, Piecewise, Signal


class PoissonArrivals:
    """A Poisson process with any rate, from ``start`` to ``stop``.

    Candidates are drawn under a stepwise envelope of the rate, by inverting its integral.
    Each is kept with probability rate / envelope (Lewis and Shedler's thinning), unless the rate is
    itself stepwise and so is its own envelope.

    With a ``dispersion`` c above 1, the events are groups who arrive together. Their sizes are
    geometric with mean (c + 1) / 2, which makes the variance of any count c times its mean.

    Attributes:
        size: The expected number of candidates in one replication.
    """

    def __init__(self, rate: Signal, start: float, stop: float, dispersion: float) -> None:
        if np.ndim(rate(start)):
            raise ValueError(f"arrivals={rate!r} holds several traces; simulate one at a time")
        self._rate, self._group = rate, (dispersion + 1) / 2
        self._envelope = envelope(rate, start, stop)
        self._refuse_negative(np.union1d(self._envelope.edges[:-1], np.linspace(start, stop, 4097)))
        areas = np.maximum(self._envelope.values, 0) * np.diff(self._envelope.edges)
        self._expected = np.r_[0, areas.cumsum()]
        self.size = float(self._expected[-1])

    def draw(self, runs: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Return the sorted times of each run, one run after another, and the run of each."""
        times, run = self._events(runs, rng)
        if self._group == 1:
            return times, run
        sizes = rng.geometric(1 / self._group, times.size)
        return times.repeat(sizes), run.repeat(sizes)

    def _events(self, runs: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        # Runs laid end to end make one process. Scaled sums of exponentials are sorted uniforms.
        gaps = rng.standard_exponential(rng.poisson(runs * self.size / self._group) + 1).cumsum()
        fraction, run = np.modf(gaps[:-1] * (runs * (1 - 1e-15) / gaps[-1]))
        times = np.interp(fraction * self.size, self._expected, self._envelope.edges)
        if self._rate.stepwise:
            return times, run
        rates, limits = self._rate(times), self._envelope(times)
        if (above := (rates > limits) & (times < self._envelope.edges[-1])).any():
            raise ValueError(
                f"arrivals has a narrow peak at t={times[above][0]:g}; "
                "list its edges in Function(..., breaks=)"
            )
        kept = rng.random(times.size) * limits < rates
        return times[kept], run[kept]

    def _refuse_negative(self, t: FloatArray) -> None:
        rates = self._rate(t[:-1])
        if rates.min() >= -1e-12 * np.abs(rates).max():
            return
        dip = f"arrivals is {rates.min():g} at t={t[rates.argmin()]:g}"
        if not self._rate.approximate:
            raise ValueError(f"{dip}, but a rate must not be negative")
        checks.warn_inaccurate(f"{dip}; the simulation takes a negative rate as zero")


class ReplayedArrivals:
    """The same sorted ``times`` in every replication."""

    def __init__(self, times: FloatArray) -> None:
        self._times = times
        self.size = float(times.size)

    def draw(self, runs: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Return the times of each run, one run after another, and the run of each."""
        return np.tile(self._times, runs), np.repeat(np.arange(float(runs)), self._times.size)


def envelope(rate: Signal, start: float, stop: float) -> Piecewise:
    """Return steps that the rate does not exceed: the rate itself, if it is stepwise."""
    parts = [_part_envelope(weight, part, start, stop) for weight, part in rate.parts]
    edges = np.unique(np.concatenate([part.edges for part in parts]))
    return Piecewise(edges, sum(part(edges[:-1]) for part in parts))


def _part_envelope(weight: float, part: Signal, start: float, stop: float) -> Piecewise:
    if part.stepwise:
        edges = np.union1d([start, stop], part.breaks(start, stop))
        return Piecewise(edges, weight * part(edges[:-1]))
    highest = max(weight * bound for bound in part.bounds)
    if math.isfinite(highest):
        return Piecewise([start, stop], [highest + 1e-9 * np.abs(weight * np.ptp(part.bounds))])
    # No Legendre polynomial exceeds 1 on its panel, so the coefficients bound the series.
    cycles = (stop - start) / (part.period or math.inf)
    panels = Function.of(part).resolve(start, stop, pieces=int(np.clip(8 * cycles, 256, 20_000)))
    series = weight * panels.coefficients
    levels = series[:, 0] + np.abs(series[:, 1:]).sum(axis=1)
    return Piecewise(panels.edges, levels + 1e-6 * np.abs(levels).max())
