"""The filter's free and forced responses, as averages over bins, from many origins at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lti.forecasting.customers import State
from lti.forecasting.survival import SurvivalTable
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray, IntArray

_BATCH = 1 << 16


class Moments(NamedTuple):
    """A mean and a variance, with a row for each origin and a column for each bin."""

    mean: FloatArray
    variance: FloatArray


def free_response(
    table: SurvivalTable, state: State, starts: FloatArray, stops: FloatArray
) -> Moments:
    """Return the average number left, between those times ahead, of the customers present.

    One of age a is still there after u with probability P(S > a + u) / P(S > a).
    """
    rows, ages, parts = state.row[:, None], state.age[:, None], []
    alive = table.at(rows, ages)[0]
    for bins in chunks(starts.size, _BATCH, max(ages.size, 1)):
        width = stops[bins] - starts[bins]
        _, once, twice = table.at(rows, ages + starts[bins])
        _, once_after, twice_after = table.at(rows, ages + stops[bins])
        share = np.clip((once - once_after) / (width * alive), 0, 1)
        square = 2 * (twice - twice_after - width * once_after) / (width**2 * alive)
        variance = np.clip(square, share**2, share) - share**2
        parts.append([state.number @ share, state.number @ variance])
    return Moments(*np.concatenate(parts, axis=-1))


def forced_response(
    taps: FloatArray,
    rows: IntArray,
    origins: IntArray,
    arrivals: Callable[[int, int], FloatArray],
    starts: IntArray,
    stops: IntArray,
) -> Moments:
    """Return the average number, between those steps ahead, who come after each origin.

    The variance is only the part that Poisson noise in each step's count would cause.

    Args:
        taps: The cumulative taps of each law.
        rows: The law for each step of the timeline.
        origins: The steps from which to look ahead.
        arrivals: Gives the arrivals in a range of steps ahead, with a row for each origin.
        starts: The first step of each bin.
        stops: The step after its last.
    """
    reach = taps.shape[1] - 1
    mean, variance = np.zeros((2, origins.size, starts.size))
    for k, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
        first = max(start - reach, 0)
        ahead = np.arange(first, stop)
        law = rows[origins[:, None] + ahead] * (reach + 1)
        until, since = np.minimum(stop - ahead, reach), np.maximum(start - ahead, 0)
        gain = (taps.take(law + until) - taps.take(law + since)) / (stop - start)
        present = arrivals(first, stop) * gain
        mean[:, k], variance[:, k] = present.sum(axis=1), (present * gain).sum(axis=1)
    return Moments(mean, variance)


def averaging_factor(table: SurvivalTable, rows: IntArray, width: float) -> float:
    """Return the variance of steady occupancy averaged over ``width``, divided by its mean.

    That is 2 ∫ (width − u) P(Sₑ > u) du / width², where Sₑ is the stationary excess.
    """
    ahead = width * np.linspace(0, 1, 33) ** 3
    twice = table.at(np.unique(rows)[:, None], ahead)[2].mean(axis=0)
    mean = table.at(np.unique(rows), np.zeros(1))[1].mean()
    return float(np.clip(2 * np.trapezoid(twice[0] - twice, ahead) / (mean * width**2), 0, 1))
