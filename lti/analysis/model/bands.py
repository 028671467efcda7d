"""Bands as wide as the errors that a model was seen to make."""

from dataclasses import dataclass

import numpy as np
import scipy

from spectra.core.types import FloatArray

_COVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Errors have variance ``a + b m + c m²`` at mean m, and these quantiles once scaled by it.

    The middle term is the randomness of single stays, and the last what moves them all together.
    """

    coefficients: FloatArray
    quantiles: FloatArray

    @staticmethod
    def from_errors(mean: FloatArray, counted: FloatArray) -> "ErrorModel":
        """Fit the variance by reweighted least squares, and take the quantiles as they fall."""
        mean, errors = mean[~np.isnan(counted)], (counted - mean)[~np.isnan(counted)]
        size = max(float(mean.mean()), 1e-9)
        terms = (mean[:, None] / size) ** np.arange(3)
        floor = 0.01 * np.mean(errors**2) + 1e-18
        variance = np.ones(mean.size)
        for _ in range(4):
            weights, _ = scipy.optimize.nnls(terms / variance[:, None], errors**2 / variance)
            weights[0] = max(weights[0], floor)
            variance = terms @ weights
        ends = np.quantile(errors / np.sqrt(variance), [(1 - _COVERAGE) / 2, (1 + _COVERAGE) / 2])
        return ErrorModel(weights / size ** np.arange(3), ends)

    def band(self, mean: FloatArray) -> FloatArray:
        """Return the lower and upper ends, in two rows. The band always holds the mean."""
        spread = np.sqrt(np.polynomial.polynomial.polyval(mean, self.coefficients))
        low, high = min(self.quantiles[0], 0), max(self.quantiles[1], 0)
        return np.maximum([mean + low * spread, mean + high * spread], 0)


def normal_band(mean: FloatArray, variance: FloatArray) -> FloatArray:
    """Return the band of independent stays, for when there are no errors to learn from."""
    half = scipy.special.ndtri((1 + _COVERAGE) / 2) * np.sqrt(variance)
    return np.maximum([mean - half, mean + half], 0)


def coverage(band: FloatArray, counted: FloatArray) -> float:
    """Return the share of counts that lie in a band, give or take rounding."""
    slack = 1e-6 * (1 + counted)
    return float(np.mean((band[0] - slack <= counted) & (counted <= band[1] + slack)))
