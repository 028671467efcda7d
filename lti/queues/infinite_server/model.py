"""The queue with a server for everyone, in the time domain."""

import math
from dataclasses import replace
from datetime import tzinfo
from functools import partial

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.queues import rates
from lti.queues.infinite_server import approximations, discretize, filtering, joint, time_average
from lti.queues.infinite_server.approximations import Approximation, ApproximationErrors
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.discretize import Method
from lti.queues.infinite_server.initial_customers import Ages, initial_customers
from lti.queues.infinite_server.response import FilterResponse, Given
from lti.queues.infinite_server.stream import Stream
from lti.queues.infinite_server.weighted import Amount, WeightedOccupancy, too_heavy, weigh
from lti.queues.linear_filter import LinearFilter
from lti.results.initial import InitialLike, initial_pmf
from lti.results.steady_state import SteadyState, View
from spectra.core import checks
from spectra.core.types import Duration, FloatArray, Instant, Times
from spectra.core.units import as_duration, as_instant, as_times, timezone_of
from spectra.signals import Signal, SignalLike, Trace, as_signal


class InfiniteServer(LinearFilter):
    """The M_t/G/∞ queue: a linear filter whose impulse response is P(S > x).

    With Poisson arrivals at rate λ, the number present is Poisson with mean m = P(S > ·) * λ.
    A date with no offset is read on the clock of the arrivals.

    Args:
        law: The service law, or a scipy.stats distribution on [0, ∞).

    Examples:
        >>> queue = lti.InfiniteServer(lti.Exponential(2))
        >>> queue.response(5, [0, 1]).mean
        array([10., 10.])

    References:
        Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 1.
    """

    def response(
        self,
        arrivals: SignalLike,
        t: Times | None = None,
        *,
        start: Instant | None = None,
        initial: InitialLike = 0,
        ages: Ages = "residual",
        given: Given = "rate",
        dispersion: float = 1.0,
        method: Method = "auto",
        workers: int | None = None,
    ) -> FilterResponse:
        """Return the number present over time.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: When to answer. By default, at the right edge of each of a trace's bins, over one
                cycle of a periodic rate, or from a rate's first jump until the queue has settled.
            start: When the queue opens. By default it has been open for ever.
            initial: The customers present at ``start``, or at a trace's start: a count, the
                probabilities of 0, 1, 2, ..., or a discrete scipy.stats distribution.
            ages: ``"residual"`` if they are part way through their stays, as in a steady queue, or
                ``"fresh"`` if they are just beginning. Or leave out ``initial``, and list each
                customer's time spent so far, or each one's date of arrival.
            given: ``"counts"`` if the arrivals really happened, so that only the stays are
                uncertain. The bins of a trace, or of a `Piecewise` that lists several finite
                intervals, are then known counts, through sums and cuts too. Any other rate is
                taken to give the arrivals' exact times, and has only a mean and a variance.
            dispersion: The variance-to-mean ratio c of the arrival counts. The variance is then
                m(t) + (c − 1) ∫ λ(t − u) P(S > u)² du, which is exact for batches that arrive at
                random. Probabilities and quantiles are approximate: those of the negative binomial
                law with this mean and variance, or of a binomial one if c is below 1.
            method: The engine for a trace's default times. ``"auto"`` takes the fastest.
            workers: The threads that engine may use; by default, one for each core.

        Returns:
            A response whose arrays have the shape of ``t``, after any axes of a trace's series.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.response(0, [0, 2], start=0, ages=[0.5, 1, 3]).mean
            array([3., 2.])
            >>> queue.response(5, [0], dispersion=3).variance
            array([60.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 1.
        """
        rate = as_signal(arrivals, "arrivals")
        zone = timezone_of(rate, start, t)
        begin = rates.as_start(start, zone)
        customers = CustomerClass.checked(self.law, rate, begin, method, workers, dispersion)
        opening = partial(rates.opening, [rate], begin)
        cohorts = initial_customers(initial, ages, opening, zone, [self.law])
        return FilterResponse([customers], t, zone, given=given, cohorts=cohorts)

    def conditional(
        self,
        arrivals: SignalLike,
        t: Instant,
        u: Times,
        present: InitialLike,
        *,
        start: Instant | None = None,
    ) -> FilterResponse:
        """Return the law of the number present at ``t + u``, given the number at ``t``.

        It is a binomial count of those who are still there, plus a Poisson count of later arrivals.
        If the ages of those present are known, give them to `response` instead.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: The time of the count.
            u: How much later to answer; one length of time or several.
            present: The number at ``t``, or its distribution.
            start: When the queue opens. By default it has been open for ever.

        Returns:
            A response at the times ``t + u``.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.conditional(5, t=0, u=[0, 1, 4], present=40).mean.round(9)
            array([40., 35., 20.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 2.
        """
        customers, zone = self._customers(arrivals, start, t)
        customers.arrivals.require_one_series("a conditional law")
        now, pmf = as_instant("t", t, zone), initial_pmf(present, "present")
        gaps = _lengths("u", u)
        checks.require_each("u", gaps, gaps >= 0, "the law is of a later time; see joint_pmf")
        FilterResponse([customers], now, zone).require_distribution()
        cohorts = [joint.FoundPresent(customers, now, pmf)] if pmf[1:].any() else []
        later = replace(customers, start=max(now, customers.start))
        return FilterResponse([later], now + gaps, zone, cohorts=cohorts)

    def filter(self, signal: SignalLike, *, start: Instant | None = None) -> Signal:
        """Apply the bare linear filter, P(S > ·) * ``signal``.

        Args:
            signal: The input, which may take either sign.
            start: The time before which the input counts as zero.

        Returns:
            The output as a signal.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(2))
            >>> float(queue.filter(-3)(0))
            -6.0
        """
        customers, _ = self._customers(signal, start)
        return filtering.occupancy_signal(self.law, customers.arrivals, customers.start)

    def departures(self, arrivals: SignalLike, *, start: Instant | None = None) -> Signal:
        """Return the departure rate, E[λ(t − S)]. Departures are Poisson, and can feed a queue.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            start: When the queue opens. By default it has been open for ever.

        Returns:
            A signal, in customers per unit of time.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.departures(spectra.Step(5))([3, 4])
            array([0., 5.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 1.
        """
        customers, _ = self._customers(arrivals, start)
        rates.require_non_negative_throughout(customers.arrivals, customers.start)
        return filtering.departure_signal(self.law, customers.arrivals, customers.start)

    def weighted(
        self,
        arrivals: SignalLike,
        t: Times | None = None,
        *,
        amount: Amount,
        start: Instant | None = None,
    ) -> WeightedOccupancy:
        """Return the mean and variance of the total that the customers present hold.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: When to answer, as for `response`.
            amount: What one customer holds throughout a stay: a number, a law or distribution
                independent of the stay, a function of the stay, or one value for each of an
                `Empirical` law's durations.
            start: When the queue opens. By default it has been open for ever.

        Returns:
            The total at each time. If its variance is infinite, asking for that is an error.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(2))
            >>> queue.weighted(5, [0], amount=7).variance
            array([490.])
        """
        plain = self.response(arrivals, t, start=start)

        def cumulant(power: int) -> FloatArray | None:
            factor, law = weigh(self.law, amount, power)
            if math.isinf(factor):
                return None
            same = law is self.law or not law.mean
            times = None if plain.method else plain.time
            begin = start if start is None else as_instant("start", start, plain.timezone)
            response = plain if same else InfiniteServer(law).response(arrivals, times, start=begin)
            return checks.read_only(factor * bool(law.mean) * response.mean)

        if (mean := cumulant(1)) is None:
            raise ValueError(too_heavy(amount, "mean"))
        result = partial(WeightedOccupancy, plain.time, mean, timezone=plain.timezone)
        if (variance := cumulant(2)) is None:
            return result(too_heavy(amount, "variance"))
        approximate = as_signal(arrivals).approximate
        if approximate and variance.min(initial=0) < -1e-12 * abs(variance).max(initial=0):
            return result("the rate is negative before some of these times: there is no variance")
        return result(variance)

    def covariance(
        self, arrivals: SignalLike, t: Times, u: Times, *, start: Instant | None = None
    ) -> FloatArray:
        """Return Cov[Q(t), Q(t + u)], which is the mean number present at both times.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: Times.
            u: Lengths of time, of either sign.
            start: When the queue opens. By default it has been open for ever.

        Returns:
            Covariances, with the shape to which ``t`` and ``u`` broadcast.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.covariance(5, 0, [0, 1, 4])
            array([20., 15.,  0.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 2.
        """
        customers, zone = self._customers(arrivals, start, t)
        times, gaps = FilterResponse([customers], t, zone).time, _lengths("u", u)
        if customers.arrivals.approximate:
            for each in (times, times + gaps):
                FilterResponse([customers], each, zone).require_distribution()
        return joint.present_at_both(customers, times, gaps)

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
        """Return P(Q(t) = j, Q(t + u) = k).

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: The first time.
            u: The length of time to the second.
            j: The number present at the first time.
            k: The number present at the second.
            start: When the queue opens. By default it has been open for ever.

        Returns:
            Probabilities, with the shape to which ``j`` and ``k`` broadcast.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.joint_pmf(0.25, 0, 1, j=0, k=[0, 1]).round(4)
            array([0.2865, 0.0716])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 2.
        """
        customers, zone = self._customers(arrivals, start, t)
        customers.arrivals.require_one_series("a joint law")
        now, gap = as_instant("t", t, zone), as_instant("u", u)
        both = float(self.covariance(arrivals, t, u, start=start))
        first, second = FilterResponse([customers], [now, now + gap], zone).mean
        counts = checks.finite_array("j", j), checks.finite_array("k", k)
        return joint.joint_pmf(first, second, both, *counts)[()]

    def shutdown_response(self, t: Times) -> FloatArray:
        """Return the occupancy after a unit rate is switched off at time 0: E[max(S − t, 0)].

        For any other rate switched off at ``t``, the mean at ``t + u`` is the `covariance`.

        Args:
            t: Lengths of time.

        Returns:
            Mean numbers present, with the shape of ``t``.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.shutdown_response([1, 5])
            array([3., 0.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 11.
        """
        return self.law.tail_mean(np.maximum(as_times("t", t, allow_infinite=True), 0))

    def relaxation_time(self) -> float:
        """Return the mean time that a step takes to work through, E[S²] / (2 E[S]).

        Returns:
            A length of time, which is infinite if E[S²] is.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.relaxation_time()
            2.0
        """
        return self.law.stationary_excess().mean

    def settling_time(self, threshold: float = 0.02) -> float:
        """Return the time after which a step response stays near its final value.

        Args:
            threshold: How near, as a share of that value.

        Returns:
            A length of time.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> round(queue.settling_time(0.05), 9)
            3.8
        """
        settled = 1 - checks.probability("threshold", threshold)
        return float(self.law.stationary_excess().quantile(settled))

    def asymptotic_variance(self, arrivals: SignalLike) -> float:
        """Return the limit of T × `average_variance` over a long time T.

        Args:
            arrivals: A rate that has a long-run average.

        Returns:
            That average times E[S²], in customers squared times the unit of time.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(2))
            >>> queue.asymptotic_variance(5)
            40.0

        References:
            Eick, Massey and Whitt (1993), "Mt/G/∞ queues with sinusoidal arrival rates",
            Theorem 9.1.
        """
        rate = as_signal(arrivals, "arrivals")
        rates.require_non_negative_throughout(rate, -math.inf)
        return rate.average * self.law.moment(2) if rate.average else 0.0

    def average_variance(self, arrivals: SignalLike, start: Times, stop: Times) -> FloatArray:
        """Return the exact variance of the occupancy averaged over a window of time.

        The queue has been open for ever. To open it empty, multiply the rate by a `Step`.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            start: The beginning of the window, or of several.
            stop: Its end.

        Returns:
            Variances in customers squared, with the shape to which the ends broadcast.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.average_variance(6, 0, [1, 4]).round(9)
            array([22., 16.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 2.
        """
        customers, zone = self._customers(arrivals, None, start, stop)
        first, last = as_times("start", start, zone), as_times("stop", stop, zone)
        ends = np.stack(np.broadcast_arrays(first, last))
        checks.require_each("stop", ends[1], ends[1] > ends[0], "a window must end after its start")
        response = FilterResponse([customers], ends, zone)  # which refuses a negative rate
        if customers.arrivals.approximate:
            response.require_distribution()
        variance = time_average.average_variance(self.law, customers.arrivals, ends[0], ends[1])
        return np.maximum(variance, 0)[()]

    def confidence_interval(
        self,
        arrivals: SignalLike,
        duration: Duration,
        *,
        level: float = 0.95,
        observed: float | None = None,
        start: Instant | None = None,
    ) -> tuple[float, float]:
        """Return a normal interval for the occupancy averaged over a window, by `average_variance`.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            duration: The length of the window.
            level: The probability that the interval holds the average.
            observed: A measured average on which to centre it, in place of the model's.
            start: When the window begins. Without it the rate counts as its long-run average,
                with a warning if the place of the window matters.

        Returns:
            The lower and the upper limit, in customers.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> np.round(queue.confidence_interval(6, duration=4), 2)
            array([16.16, 31.84])
        """
        rate, length = as_signal(arrivals, "arrivals"), as_duration("duration", duration)
        rate.require_one_series("an average")
        score = float(scipy.special.ndtri((1 + checks.probability("level", level)) / 2))
        if start is None:
            rates.require_non_negative_throughout(rate, -math.inf)
            centre = rate.average * self.law.mean
            half = score * math.sqrt(self.average_variance(rate.average, 0, length))
            time_average.warn_if_the_window_matters(self.law, rate, length, half)
        else:
            window = as_instant("start", start, rate.timezone) + np.array([0, length])
            centre = float(self.response(rate, window).average(window)[0])
            half = score * math.sqrt(self.average_variance(rate, *window))
        centre = centre if observed is None else checks.non_negative("observed", observed)
        return centre - half, centre + half

    def approximate(
        self, arrivals: SignalLike, t: Times, *, method: Approximation, order: int | None = None
    ) -> FloatArray:
        """Return a classical approximation to the mean.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: Times.
            method: ``"ssa"`` is the average rate times E[S], and ``"psa"`` the present rate times
                it. ``"lin-s"`` and ``"quad-s"`` shift the rate in time. ``"lin-d"``, ``"quad-d"``,
                ``"cubic-d"`` and ``"taylor"`` use its derivatives.
            order: The order of ``"taylor"``.

        Returns:
            Mean numbers present, with the shape of ``t``.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(2))
            >>> queue.approximate(spectra.Polynomial([10, 1]), [5], method="psa")
            array([30.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorems 9 and 10.
        """
        times = self.response(arrivals, t).time
        return approximations.approximate(self.law, as_signal(arrivals), times, method, order)

    def taylor_remainder(self, arrivals: SignalLike, t: Times, *, order: int) -> FloatArray:
        """Return the exact mean less its Taylor series.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: Times.
            order: The highest derivative of the rate in the series.

        Returns:
            Numbers of customers, with the shape of ``t``.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(2))
            >>> queue.taylor_remainder(spectra.Polynomial([10, 1]), [5], order=0)
            array([-4.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 10.
        """
        times, order = self.response(arrivals, t).time, checks.whole("order", order)
        return approximations.taylor_remainder(self.law, as_signal(arrivals), times, order)[()]

    def approximation_errors(
        self, arrivals: SignalLike, t: Times | None = None
    ) -> ApproximationErrors:
        """Compare every classical approximation with the exact mean.

        Args:
            arrivals: The arrival rate: a signal, a number or a function of time.
            t: When to compare, as for `response`. A trace is compared at the middles of its bins.

        Returns:
            The errors, which print as a table.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(2))
            >>> errors = queue.approximation_errors(spectra.Sinusoid(30, 20, period=24))
            >>> round(errors.largest["psa"], 1)
            18.6
        """
        rate = as_signal(arrivals, "arrivals")
        if t is None and isinstance(rate, Trace):
            t = rate.edges[:-1] + rate.widths / 2
        exact = self.response(
            rate, None if t is None else np.atleast_1d(as_times("t", t, rate.timezone))
        )
        return approximations.tabulate(self.law, rate, exact.time, exact.mean)

    def steady_state(
        self, arrivals: SignalLike, *, view: View = "time", period: Duration | None = None
    ) -> SteadyState:
        """Return the law of the number present over a whole cycle.

        Args:
            arrivals: A rate that repeats. A `Trace` is taken as one cycle.
            view: ``"time"`` for a random time, or ``"arrival"`` for what an arrival finds.
            period: The length of the cycle. A plain function needs it, and so do cycles whose
                common period is over a thousand times the longer of them.

        Returns:
            A mixture of Poisson laws, with its moments, quantiles and limits.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(2))
            >>> float(queue.steady_state(spectra.Sinusoid(30, 20, period=24)).ppf(0.99))
            110.0

        References:
            Whitt (2014), "The steady-state distribution of the Mt/M/∞ queue with a sinusoidal
            arrival rate function", Theorem 2.1.
        """
        rate = rates.as_periodic(as_signal(arrivals, "arrivals"), period)
        rates.require_non_negative_throughout(rate, -math.inf)
        return SteadyState(rate, self.filter(rate), self.law.mean, view)

    def taps(self, dt: Duration, count: int, *, average: bool = False) -> FloatArray:
        """Return the exact discrete filter: what a unit rate in the first bin leaves in each bin.

        Args:
            dt: The width of a bin.
            count: The number of bins.
            average: Whether to average over each bin, or else take its right edge.

        Returns:
            ``count`` mean occupancies for a unit rate, and so in units of time.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> queue.taps(3, 3)
            array([3., 1., 0.])
        """
        count = checks.whole("count", count, minimum=1)
        return discretize.taps(self.law, as_duration("dt", dt), count, average=average)

    def stream(self, dt: Duration, *, start: Instant = 0.0) -> Stream:
        """Return a stateful filter that takes the counts in each bin as they come.

        Args:
            dt: The width of a bin.
            start: The first edge.

        Returns:
            An empty stream.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(4))
            >>> type(queue.stream(dt=1)).__name__
            'Stream'
        """
        return Stream.from_law(self.law, as_duration("dt", dt), as_instant("start", start))

    def _customers(
        self, arrivals: SignalLike, start: Instant | None, *times: object
    ) -> tuple[CustomerClass, tzinfo | None]:
        """The checked arrivals, and the clock on which these arguments' dates are read."""
        rate = as_signal(arrivals, "arrivals")
        zone = timezone_of(rate, start, *times)
        return CustomerClass(self.law, rate, rates.as_start(start, zone)), zone


def _lengths(name: str, values: Times) -> FloatArray:
    if timezone_of(values):
        raise ValueError(f"{name} holds dates, but must be a length of time")
    return as_times(name, values)
