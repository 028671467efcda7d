"""Recover arrivals from occupancy: a Wiener filter that cannot go negative."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.decisions.inverse.operators import Convolution, minimize_within
from lti.fitting.identification.readings import Sampled, as_readings
from lti.laws import LawLike, as_law
from lti.queues.infinite_server.discretize import taps
from spectra.core import checks
from spectra.core.threads import serial_blas
from spectra.core.types import Duration, FloatArray, Instant, IntArray
from spectra.signals import Trace

_FEWEST = 8


@serial_blas
def recover_arrivals(
    occupancy: ArrayLike | Trace,
    law: LawLike,
    dt: Duration | None = None,
    *,
    start: Instant | None = None,
    sampled: Sampled = "end",
    empty_start: bool = False,
    regularization: float = 1.0,
) -> Trace:
    """Return the arrivals in each bin that most likely gave this occupancy.

    Dividing by the filter's gain would turn the randomness of the stays into huge swings wherever
    the gain is small. So each frequency is recovered only as far as it stands above that noise,
    whose level is estimated from the readings. Days of 23 or 25 hours are filtered as if of 24.

    Args:
        occupancy: One reading for each bin; NaN where one is missing.
        law: The law of a stay.
        dt: The width of the bins, unless ``occupancy`` is a `Trace`.
        start: The left edge of the first bin, unless ``occupancy`` is a `Trace`.
        sampled: Whether a bin's reading is taken at its end, at its start, or is its average.
        empty_start: Whether nobody came before the first bin. Otherwise that is estimated too.
        regularization: A factor on the estimated noise. More gives smoother arrivals, and a tiny
            one inverts readings that have no noise, such as a model's mean.

    Returns:
        The arrival rate, with one bin for each reading. It is never negative.

    Examples:
        >>> law, arrivals = lti.Exponential(2), spectra.Trace([4, 9, 2, 0, 7, 7, 1, 5], 1)
        >>> present = lti.InfiniteServer(law).response(arrivals).mean
        >>> found = lti.recover_arrivals(present, law, 1, empty_start=True, regularization=1e-9)
        >>> found.counts.round(1)
        array([4., 9., 2., 0., 7., 7., 1., 5.])
    """
    law, bins = as_law(law), _bins(occupancy, dt, start)
    readings = as_readings(occupancy, sampled, (bins.start, bins.dt))
    strength = checks.positive("regularization", regularization)
    seen = np.flatnonzero(~np.isnan(readings))
    if seen.size < _FEWEST:
        raise ValueError(f"occupancy has {seen.size} readings, but {_FEWEST} or more are needed")

    stay = law.mean / bins.dt
    reach = math.ceil(min(law.truncation_point(1e-9) / bins.dt, 2 * readings.size + 30 * stay)) + 2
    past = 1 if empty_start else math.ceil(min(law.truncation_point(1e-4) / bins.dt + 1, reach))
    size = past + readings.size
    h = taps(law, bins.dt, reach, average=sampled == "average") / bins.dt
    queue = Convolution(h[None, :size], size)
    rows = past + seen - (sampled == "start")
    carry, noise = _stay_noise(h)
    filled = np.interp(np.arange(seen[0], seen[-1] + 1), seen, readings[seen])
    white, drift = _arrival_spectrum(filled, h, carry, noise)
    unknown = readings.size if empty_start else size
    roughness = 4 * np.sin(np.pi / 2 * np.arange(unknown) / unknown) ** 2
    price = strength * roughness / (white * roughness + drift)
    target = np.interp(np.arange(size), rows, readings[seen])
    counts = _deconvolve(queue, target, _whitening(rows, size, carry), price)
    return Trace.from_counts(
        counts[-readings.size :], bins.dt, start=bins.start, timezone=bins.timezone
    )


def _deconvolve(
    queue: Convolution, target: FloatArray, whiten: "scipy.sparse.csr_array", price: FloatArray
) -> FloatArray:
    """Find the last ``price.size`` counts, paying that price for each cosine in them."""
    nobody = np.zeros(queue.size - price.size)
    unwhiten = whiten.T

    def cost(counts: FloatArray) -> tuple[float, FloatArray]:
        error = whiten @ (queue(np.r_[nobody, counts])[0] - target)
        pull = scipy.fft.idct(price * scipy.fft.dct(counts))
        gradient = queue.transposed((unwhiten @ error)[None])[nobody.size :] + pull
        return float(error @ error + counts @ pull) / 2, gradient

    guess = target[nobody.size :] / queue.taps.sum()
    return minimize_within(cost, guess, np.full(guess.size, math.inf))


def _bins(occupancy: ArrayLike | Trace, dt: Duration | None, start: Instant | None) -> Trace:
    """A trace with the start, the bin and the clock of the readings."""
    if isinstance(occupancy, Trace):
        if dt is not None or start is not None:
            raise ValueError(f"occupancy={occupancy!r} has its own bins; leave out dt and start")
        return occupancy
    if dt is None:
        raise ValueError("dt is needed: the time from one reading of occupancy to the next")
    return Trace([0.0], dt, start=0.0 if start is None else start)


def _stay_noise(h: FloatArray) -> tuple[float, float]:
    """The correlation of successive errors, and the variance that each arrival adds afresh.

    One customer's presence at ages j ≤ k has covariance h[k] (1 − h[j]).
    """
    variance, covariance = float(h @ (1 - h)), float(h[1:] @ (1 - h[:-1]))
    if variance <= 1e-9 * h.sum():
        return 0.0, 1e-9 * float(h.sum())
    carry = min(max(covariance / variance, 0), 1 - 1e-6)
    return carry, variance * (1 - carry**2)


def _whitening(rows: IntArray, size: int, carry: float) -> "scipy.sparse.csr_array":
    """Pick the rows that were read, and take from each error what the one before foretold.

    A last row holds the errors' sum near zero, which is Little's law. Without it, cutting off
    negative arrivals would raise their total.
    """
    kept = np.r_[0, carry ** np.diff(rows)]
    scale = np.sqrt((1 - carry**2) / (1 - kept**2))
    order = np.arange(rows.size)
    places = np.r_[order, order[1:], np.full(rows.size, rows.size)], np.r_[rows, rows[:-1], rows]
    entries = np.r_[scale, -(scale * kept)[1:], np.full(rows.size, 3 / math.sqrt(rows.size))]
    return scipy.sparse.csr_array((entries, places), shape=(rows.size + 1, size))


def _arrival_spectrum(
    readings: FloatArray, h: FloatArray, carry: float, noise: float
) -> tuple[float, float]:
    """Fit the arrivals as white noise plus a random walk, each relative to the whitened errors.

    This maximises Whittle's likelihood. For Poisson arrivals the white part is 1 / ``noise``, which
    is kept unless the readings are clearly noisier than the stays alone would make them.
    """
    fresh = readings[1:] - carry * readings[:-1]
    size = fresh.size
    taper = scipy.signal.windows.tukey(size, 0.2)
    power = np.abs(scipy.fft.rfft(taper * (fresh - fresh.mean()))[1:]) ** 2 + 1e-100
    turn = np.exp(-2j * np.pi * np.arange(1, power.size + 1) / size)
    folded = np.bincount(np.arange(h.size) % size, h, size)
    gain = np.abs(scipy.fft.rfft(folded)[1:] * (1 - carry * turn)) ** 2
    some = slice(None, None, 1 + power.size // 4096)
    power, gain, roughness = power[some], gain[some], np.abs(1 - turn[some]) ** 2

    whites = 10.0 ** -np.arange(0, 12, 0.5) / noise
    drifts = 10.0 ** np.arange(-6, 8.1, 0.25) / h.max() ** 2
    misfits = np.empty((whites.size, drifts.size))
    for row, white in enumerate(whites):
        spectra = 1 + gain * (white + drifts[:, None] / roughness)
        level = np.mean(power / spectra, axis=1)
        misfits[row] = power.size * np.log(level) + np.log(spectra).sum(axis=1) + 4 * (row > 0)
    row, column = divmod(int(misfits.argmin()), drifts.size)
    return float(whites[row]), float(drifts[column])
