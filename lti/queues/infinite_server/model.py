"""The queue with a server for everyone, in the time domain."""

import math
from typing import Literal, get_args

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.queues import rates
from lti.queues.infinite_server import approximations, discretize, filtering, joint
from lti.queues.infinite_server.approximations import Approximation, ApproximationErrors
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.discretize import Method
from lti.queues.infinite_server.initial_customers import InitialCustomers
from lti.queues.infinite_server.response import FilterResponse, Given
from lti.queues.infinite_server.stream import Stream
from lti.queues.infinite_server.weighted import Amount, WeightedOccupancy, too_heavy, weigh
from lti.queues.linear_filter import LinearFilter
from lti.results.initial import InitialLike, initial_pmf
from lti.results.steady_state import SteadyState, View
from spectra.core import checks
from spectra.core.threads import count_workers
from spectra.core.types import Duration, FloatArray, Instant, Times
from spectra.core.units import as_duration, as_instant, as_times
from spectra.signals import Signal, SignalLike, Trace, as_signal

_METHODS = get_args(Method)


class InfiniteServer(LinearFilter):
    """The M_t/G/∞ queue: a linear filter whose impulse response is P(S > x).

    With Poisson arrivals at rate λ, the number present is Poisson with mean m = P(S > ·) * λ.
    Wherever a method takes ``start``, nobody arrives before it; by default the queue has been open
    for ever.
    """

    def response(
        self,
        arrivals: SignalLike,
        t: Times | None = None,
        *,
        start: Instant | None = None,
        initial: InitialLike = 0,
        ages: Literal["residual", "fresh"] = "residual",
        given: Given = "rate",
        method: Method = "auto",
        workers: int | None = None,
    ) -> FilterResponse:
        """Return the number present over time.

        Args:
            arrivals: The arrival rate.
            t: When to answer. By default, at the right edge of each of a trace's bins, over one
                cycle of a periodic rate, or from a rate's first jump until the queue has settled.
            initial: The customers present at ``start``, or at a trace's start: a count, the
                probabilities of 0, 1, 2, ..., or a discrete scipy.stats distribution.
            ages: Whether the initial customers are part way through their stays or just beginning.
            given: ``"counts"`` if the arrivals really happened, so that only stays are uncertain.
            method: The engine for a trace's default times. ``"auto"`` takes the fastest.
            workers: The threads that engine may use; by default, one for each core.
        """
        checks.one_of("ages", ages, ("residual", "fresh"))
        customer_class = self._customer_class(arrivals, start, method, workers)
        initial_customers = None
        if not (isinstance(initial, int) and initial == 0):
            law = self.law.stationary_excess() if ages == "residual" else self.law
            initial_customers = InitialCustomers.at_opening(
                customer_class, initial_pmf(initial), law
            )
        return FilterResponse([customer_class], t, given=given, initial_customers=initial_customers)

    def filter(self, signal: SignalLike, *, start: Instant | None = None) -> Signal:
        """Return P(S > ·) * ``signal`` as a signal. The input may take either sign."""
        customer_class = self._customer_class(signal, start)
        return filtering.occupancy_signal(self.law, customer_class.arrivals, customer_class.start)

    def departures(self, arrivals: SignalLike, *, start: Instant | None = None) -> Signal:
        """Return the departure rate as a signal. Departures are Poisson, and can feed a queue."""
        customer_class = self._customer_class(arrivals, start)
        rates.require_non_negative_throughout(customer_class.arrivals, customer_class.start)
        return filtering.departure_signal(self.law, customer_class.arrivals, customer_class.start)

    def weighted(
        self,
        arrivals: SignalLike,
        t: Times | None = None,
        *,
        amount: Amount,
        start: Instant | None = None,
    ) -> WeightedOccupancy:
        """Return the mean and variance of the total that the customers present hold.

        ``amount`` is what one customer holds throughout a stay: a number, a law or distribution
        independent of the stay, a function of the stay, or one value for each of an `Empirical`
        law's durations.
        """
        plain = self.response(arrivals, t, start=start)

        def cumulant(power: int) -> FloatArray | None:
            factor, law = weigh(self.law, amount, power)
            if math.isinf(factor):
                return None
            same = law is self.law or not law.mean
            times = None if plain.method else plain.time
            response = plain if same else InfiniteServer(law).response(arrivals, times, start=start)
            return checks.read_only(factor * bool(law.mean) * response.mean)

        if (mean := cumulant(1)) is None:
            raise ValueError(too_heavy(amount, "mean"))
        if (variance := cumulant(2)) is None:
            return WeightedOccupancy(plain.time, mean, too_heavy(amount, "variance"))
        if plain._approximate and variance.min(initial=0) < -1e-12 * abs(variance).max(initial=0):
            reason = "the rate is negative before some of these times, so there is no variance"
            return WeightedOccupancy(plain.time, mean, reason)
        return WeightedOccupancy(plain.time, mean, variance)

    def covariance(
        self, arrivals: SignalLike, t: Times, u: Times, *, start: Instant | None = None
    ) -> FloatArray:
        """Return Cov[Q(t), Q(t + u)]. ``t`` and ``u`` broadcast together."""
        response, gaps = self.response(arrivals, t, start=start), as_times("u", u)
        if response._approximate:
            for times in (response.time, response.time + gaps):
                self.response(arrivals, times, start=start)._require_distribution()
        return joint.present_at_both(self._customer_class(arrivals, start), response.time, gaps)

    def joint_pmf(
        self,
        arrivals: SignalLike,
        t: Instant,
        u: Duration,
        j: ArrayLike,
        k: ArrayLike,
        *,
        start: Instant | None = None,
    ) -> FloatArray:
        """Return P(Q(t) = j, Q(t + u) = k). ``j`` and ``k`` broadcast together."""
        t, u = as_instant("t", t), as_instant("u", u)
        as_signal(arrivals, "arrivals").require_one_series("a joint law")
        first, second = self.response(arrivals, [t, t + u], start=start)._poisson_mean
        both = float(self.covariance(arrivals, t, u, start=start))
        counts = checks.finite_array("j", j), checks.finite_array("k", k)
        return joint.joint_pmf(first, second, both, *counts)[()]

    def impulse_response(self, t: Times) -> FloatArray:
        """Return the occupancy after one arrival at time 0: P(S > t)."""
        return self.law.survival(t) * (as_times("t", t, allow_infinite=True) >= 0)

    def step_response(self, t: Times) -> FloatArray:
        """Return the occupancy after a unit rate is switched on at time 0: E[min(S, t)]."""
        return self.law.limited_mean(t)

    def shutdown_response(self, t: Times) -> FloatArray:
        """Return the occupancy after a unit rate is switched off at time 0: E[max(S − t, 0)].

        For any other rate switched off at ``t``, the mean at ``t + u`` is the `covariance`.
        """
        return self.law.tail_mean(np.maximum(as_times("t", t, allow_infinite=True), 0))

    def relaxation_time(self) -> float:
        """Return the mean time that a step takes to work through, E[S²] / (2 E[S])."""
        return self.law.stationary_excess().mean

    def settling_time(self, threshold: float = 0.02) -> float:
        """Return the time after which a step response stays within ``threshold`` of its end."""
        settled = 1 - checks.probability("threshold", threshold)
        return float(self.law.stationary_excess().quantile(settled))

    def asymptotic_variance(self, arrivals: SignalLike) -> float:
        """Return the limit of T × Var(average occupancy over a time T): average rate × E[S²]."""
        rate = as_signal(arrivals, "arrivals")
        rates.require_non_negative_throughout(rate, -math.inf)
        return rate.average * self.law.moment(2) if rate.average else 0.0

    def confidence_interval(
        self,
        arrivals: SignalLike,
        duration: Duration,
        *,
        level: float = 0.95,
        observed: float | None = None,
    ) -> tuple[float, float]:
        """Return a normal interval for the occupancy averaged over a long ``duration``.

        It is centred on the model's long-run average, or on an ``observed`` one.
        """
        self.law.finite_moment(2, "a confidence interval")
        variance = self.asymptotic_variance(arrivals) / as_duration("duration", duration)
        score = float(scipy.special.ndtri((1 + checks.probability("level", level)) / 2))
        half = score * math.sqrt(variance)
        if observed is None:
            observed = as_signal(arrivals).average * self.law.mean
        return checks.non_negative("observed", observed) - half, observed + half

    def approximate(
        self, arrivals: SignalLike, t: Times, *, method: Approximation, order: int | None = None
    ) -> FloatArray:
        """Return a classical approximation to the mean. ``"taylor"`` takes an ``order``."""
        times = self.response(arrivals, t).time
        return approximations.approximate(self.law, as_signal(arrivals), times, method, order)

    def taylor_remainder(self, arrivals: SignalLike, t: Times, *, order: int) -> FloatArray:
        """Return the exact mean less its Taylor series of the given order."""
        times, order = self.response(arrivals, t).time, checks.whole("order", order)
        return approximations.taylor_remainder(self.law, as_signal(arrivals), times, order)[()]

    def approximation_errors(
        self, arrivals: SignalLike, t: Times | None = None
    ) -> ApproximationErrors:
        """Tabulate every approximation's error. A trace is compared at the middles of its bins."""
        rate = as_signal(arrivals, "arrivals")
        if t is None and isinstance(rate, Trace):
            t = rate.edges[:-1] + rate.dt / 2
        exact = self.response(rate, None if t is None else np.atleast_1d(as_times("t", t)))
        return approximations.tabulate(self.law, rate, exact.time, exact.mean)

    def steady_state(
        self, arrivals: SignalLike, *, view: View = "time", period: Duration | None = None
    ) -> SteadyState:
        """Return the law of the number present at a random time, or as an arrival finds it.

        A rate with a plain function in it needs its ``period``. A `Trace` is taken as one cycle.
        """
        rate = rates.as_periodic(as_signal(arrivals, "arrivals"), period)
        rates.require_non_negative_throughout(rate, -math.inf)
        return SteadyState(rate, self.filter(rate), self.law.mean, view)

    def taps(self, dt: Duration, count: int, *, average: bool = False) -> FloatArray:
        """Return the occupancy that a unit rate in the first bin leaves in each of ``count`` bins.

        It is taken at each bin's right edge or, with ``average``, over the bin.
        """
        count = checks.whole("count", count, minimum=1)
        return discretize.taps(self.law, as_duration("dt", dt), count, average=average)

    def stream(self, dt: Duration, *, start: Instant = 0.0) -> Stream:
        """Return an empty, stateful filter that takes the counts in bins of ``dt`` as they come."""
        return Stream.from_law(self.law, as_duration("dt", dt), as_instant("start", start))

    def _customer_class(
        self,
        arrivals: SignalLike,
        start: Instant | None,
        method: Method = "auto",
        workers: int | None = None,
    ) -> CustomerClass:
        checks.one_of("method", method, _METHODS)
        opening = -math.inf if start is None else as_instant("start", start)
        threads = workers if workers is None else count_workers(workers)
        return CustomerClass(self.law, as_signal(arrivals, "arrivals"), opening, method, threads)
