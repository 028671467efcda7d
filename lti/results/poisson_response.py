"""A response in which nobody waits: independent new arrivals, plus those present at the start."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from lti.results import counts, negative_binomial
from lti.results.cohort import Cohort
from lti.results.poisson import poisson_cdf, poisson_pmf, poisson_quantile
from lti.results.response import Response
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray


class PoissonResponse(Response):
    """The number present is a count of newcomers plus what is left of each cohort.

    A subclass gives the newcomers' mean. They are Poisson unless it also gives their variance.
    """

    _cohorts: Sequence[Cohort] = ()

    @cached_property
    def mean(self) -> FloatArray:
        return checks.read_only(self._with_cohorts(self._newcomers, Cohort.mean))

    @cached_property
    def variance(self) -> FloatArray:
        return checks.read_only(self._with_cohorts(self._newcomer_variance, Cohort.variance))

    @property
    def has_distribution(self) -> bool:
        return not self._negative.any()

    def require_distribution(self) -> None:
        """Refuse a mean that an approximate rate has taken below zero."""
        mean, time = np.broadcast_arrays(self._newcomers, self.time)
        if (negative := self._negative).any():
            raise ValueError(
                f"the mean is {mean[negative][0]:g} at t={time[negative][0]:g}, because the "
                "rate is negative before then, so there is no distribution"
            )

    @property
    @abstractmethod
    def _newcomers(self) -> FloatArray:
        """The mean number present among those who arrived after the start."""

    @property
    def _newcomer_variance(self) -> FloatArray:
        return self._poisson_mean

    @property
    def _family(self) -> str | None:
        """The family of the newcomers' law; None if it must be listed by `_newcomer_laws`."""
        return "poisson"

    def _columns(self) -> dict[str, FloatArray]:
        if not self._negative.any():
            return super()._columns()
        return {name: getattr(self, name) for name in ("mean", "arrival_rate", "departure_rate")}

    def _newcomer_laws(self) -> list[counts.CountLaw]:
        pairs = zip(self._poisson_mean.flat, self._newcomer_variance.flat, strict=True)
        return [counts.with_moments(mean, variance) for mean, variance in pairs]

    @cached_property
    def _negative(self) -> BoolArray:
        """Where an approximate rate has taken the mean below zero by more than rounding."""
        return np.asarray(self._newcomers < -1e-12 * np.abs(self._newcomers).max(initial=0))

    @cached_property
    def _poisson_mean(self) -> FloatArray:
        self.require_distribution()
        return np.maximum(self._newcomers, 0)

    def _require_cohorts_known(self, name: str, t: FloatArray) -> None:
        for cohort in self._cohorts:
            rule = f"the initial customers are known only from start={cohort.start:.12g} on"
            checks.require_each(name, t, t >= cohort.start, rule)

    def _with_cohorts(
        self, total: FloatArray, quantity: Callable[[Cohort, FloatArray], FloatArray]
    ) -> FloatArray:
        """Add each cohort's ``quantity`` to that of the newcomers."""
        for cohort in self._cohorts:
            values = quantity(cohort, self.time.ravel())
            total = total + values.reshape(values.shape[:-1] + self.time.shape)
        return total

    @cached_property
    def _laws(self) -> list[counts.CountLaw]:
        """The law of the number present for each entry of the mean."""
        columns = [self._newcomer_laws()]
        for cohort in self._cohorts:
            laws = cohort.count_laws(self.time.ravel())
            columns.append(laws * (len(columns[0]) // max(len(laws), 1)))  # once for each series
        return [counts.add(laws) for laws in zip(*columns, strict=True)]

    def _ask(
        self,
        x: FloatArray,
        poisson: Callable[..., FloatArray],
        overdispersed: Callable[..., FloatArray],
        listed: Callable[..., FloatArray],
    ) -> FloatArray:
        """Put a question to whichever kind of law applies."""
        if self._cohorts or not self._family:
            answers = np.array([listed(law, x) for law in self._laws])
            return np.moveaxis(answers, 0, -1).reshape(np.shape(x) + np.shape(self.mean))
        if self._family == "poisson":
            return poisson(self._before_time(x), self._poisson_mean)
        return overdispersed(self._before_time(x), self._poisson_mean, np.asarray(self.variance))

    def _pmf(self, k: FloatArray) -> FloatArray:
        return self._ask(k, poisson_pmf, negative_binomial.pmf, counts.CountLaw.pmf)

    def _cdf(self, k: FloatArray) -> FloatArray:
        return self._ask(k, poisson_cdf, negative_binomial.cdf, counts.CountLaw.cdf)

    def _quantile(self, p: FloatArray) -> FloatArray:
        found = self._ask(p, poisson_quantile, negative_binomial.quantile, counts.CountLaw.quantile)
        if not self._cohorts or not self._family or (p < 1).all():
            return found
        most = self._with_cohorts(np.where(self._poisson_mean > 0, np.inf, 0), Cohort.most)
        return np.where(self._before_time(p) < 1, found, most)
