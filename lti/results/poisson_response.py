"""A response in which the number present is Poisson."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from lti.results.poisson import poisson_cdf, poisson_pmf, poisson_quantile
from lti.results.response import Response
from spectra.core.types import BoolArray, FloatArray


class PoissonResponse(Response):
    """The distribution of the number present where nobody waits and arrivals are Poisson."""

    @property
    @abstractmethod
    def _newcomers(self) -> FloatArray:
        """The mean number present among those who arrived after the start."""

    @property
    def has_distribution(self) -> bool:
        return not self._negative.any()

    @cached_property
    def _negative(self) -> BoolArray:
        """Where an approximate rate has taken the mean below zero by more than rounding."""
        return np.asarray(self._newcomers < -1e-12 * np.abs(self._newcomers).max(initial=0))

    @cached_property
    def _poisson_mean(self) -> FloatArray:
        self._require_distribution()
        return np.maximum(self._newcomers, 0)

    def _require_distribution(self) -> None:
        mean, time = np.broadcast_arrays(self._newcomers, self.time)
        if (negative := self._negative).any():
            raise ValueError(
                f"the mean is {mean[negative][0]:g} at t={time[negative][0]:g}, because the "
                "rate is negative before then, so there is no distribution"
            )

    def _pmf(self, k: FloatArray) -> FloatArray:
        return poisson_pmf(self._before_time(k), self._poisson_mean)

    def _cdf(self, k: FloatArray) -> FloatArray:
        return poisson_cdf(self._before_time(k), self._poisson_mean)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return poisson_quantile(self._before_time(p), self._poisson_mean)
