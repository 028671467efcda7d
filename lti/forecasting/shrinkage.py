"""Tools for estimates that borrow from their neighbours, by as much as the data choose."""

from functools import cache

import numpy as np

from spectra.core.calendar import DAY
from spectra.core.checks import read_only
from spectra.core.types import FloatArray


@cache
def circular_smoother(slots: int, width: float) -> FloatArray:
    """Return the weight that each slot of a day gives to each other, and one to itself.

    The kernel is Gaussian, with a standard deviation of ``width`` seconds.
    """
    apart = np.abs(np.subtract.outer(np.arange(slots), np.arange(slots)))
    apart = np.minimum(apart, slots - apart) * DAY / slots
    return read_only(np.exp(-((apart / width) ** 2) / 2) if width else np.eye(slots))


def average_models(candidates: FloatArray, losses: FloatArray) -> FloatArray:
    """Average over the first axis, with Akaike weights from losses in units of log-likelihood."""
    weights = np.exp(losses.min() - losses)
    return np.tensordot(weights / weights.sum(), candidates, 1)
