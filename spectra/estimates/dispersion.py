"""How much more counts vary than Poisson arrivals would."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import Duration, FloatArray
from spectra.core.units import as_duration
from spectra.estimates.days import middles
from spectra.estimates.inputs import observed_counts
from spectra.estimates.profile import Profile, fit_profile
from spectra.signals import SignalLike, Trace, as_signal


@dataclass(frozen=True)
class Overdispersion:
    """The variability of counts around their expected values.

    Attributes:
        index: Variance over mean; 1 for Poisson arrivals.
        rate_cv: The relative uncertainty c of the rate that would explain the excess, in
            ``variance = mean + (c mean)²``. Unlike the index, it does not grow with the volume.
        p_value: The probability that Poisson arrivals vary this much.
        window: The length of time over which arrivals were counted.

    Examples:
        >>> pairs = 2 * np.random.default_rng(0).poisson(20, 24 * 28)
        >>> round(spectra.overdispersion(spectra.Trace.from_counts(pairs, "1h")).index)
        2
    """

    index: float
    rate_cv: float
    p_value: float
    window: float


def overdispersion(
    trace: Trace,
    expected: Profile | SignalLike | None = None,
    *,
    window: Duration | None = None,
    observed: ArrayLike | None = None,
) -> Overdispersion:
    """Measure how counts scatter around the rate ``expected``, by default the fitted profile.

    A rate that wanders shows more in long windows than in short ones, so give the ``window`` that
    matters, such as a mean stay. It is rounded to whole bins, and is one bin by default.

    Args:
        trace: The measured arrivals.
        expected: The rate that the counts scatter around. A profile is moved along its trend,
            and its special days are left out.
        window: The length of time over which to count.
        observed: False for each bin whose count is not known. Those bins are left out.

    Returns:
        The index of dispersion, the uncertainty of the rate that would explain it, and a p-value.

    Examples:
        >>> pairs = 2 * np.random.default_rng(1).poisson(5, 5000)
        >>> round(spectra.overdispersion(spectra.Trace.from_counts(pairs, 1), 10).index, 1)
        2.0
    """
    counts, seen = observed_counts(trace, observed)
    if expected is None:
        expected = fit_profile(trace, observed=seen)
    if isinstance(expected, Profile):
        means = expected.trace(trace.dt, start=trace.start, stop=trace.stop).counts
        fitted, times = 1 + 2 * expected.periods.size, middles(trace)
        means = means * expected.trend(times) if expected.trend else means
        seen = seen & ~expected.is_special(times)
    else:
        means, fitted = as_signal(expected).integral(trace.edges[:-1], trace.edges[1:]), 0
        checks.require_each("expected", means, means >= 0, "a rate must not be negative")
    bins = 1 if window is None else max(round(as_duration("window", window) / trace.dt), 1)
    starts = np.arange(0, counts.size, bins)
    counts, means = np.add.reduceat([counts * seen, means * seen], starts, axis=1)
    return _compare(counts, means, fitted, bins * trace.dt)


def _compare(counts: FloatArray, means: FloatArray, fitted: int, window: float) -> Overdispersion:
    """Pool the squares before dividing, so that nearly empty windows do not dominate."""
    if not means.any():
        raise ValueError("the expected rate is zero throughout, so there is no variance to compare")
    windows = means.sum() ** 2 / (means @ means)
    squares = np.sum((counts - means) ** 2) / max(1 - fitted / np.count_nonzero(means), 0.5)
    index = float(squares / means.sum())
    rate_cv = math.sqrt(max(squares - means.sum(), 0) / (means @ means))
    freedom = 1 / (1 / windows + 0.5 / means.sum())  # matches the variance under Poisson arrivals
    p_value = float(scipy.special.chdtrc(freedom, freedom * index))
    return Overdispersion(index, rate_cv, p_value, window)
