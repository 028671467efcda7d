"""The Markovian queue with any number of servers."""

import math
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from lti.laws import Law
from lti.queues.markov import moments, small_signal, stationary
from lti.queues.markov.chain import Chain, from_pmf
from lti.queues.markov.forward import TOLERANCE, as_tolerance
from lti.queues.markov.periodic import periodic_law
from lti.queues.markov.response import MarkovResponse, Problem, UnlimitedResponse
from lti.queues.markov.schedule import Schedule
from lti.queues.markov.time_grid import TimeGrid
from lti.results.initial import InitialLike, initial_pmf
from lti.results.markov_summaries import Moments, Stationary
from spectra.core import checks
from spectra.core.types import Duration, Instant, Times
from spectra.signals import Signal, SignalLike, as_signal

if TYPE_CHECKING:
    from control import NonlinearIOSystem, StateSpace


class MarkovQueue(checks.Immutable):
    """A queue with Poisson arrivals, exponential service and exponential patience.

    With n present and s servers, a customer joins at the rate λ(t) unless n ≥ s + waiting_room,
    and one leaves at the rate μ(t) min(n, s) + θ(t) (n − s)⁺. Rates and servers may be numbers,
    signals or functions of time. Zero servers and overload are allowed.

    When a shift ends, a customer in service goes back to the head of the queue, and may abandon
    from there. Nobody is put out, even if more are then waiting than the waiting room holds.

    Args:
        service_rate: μ, the rate of one server: one over the mean service time.
        servers: A whole number, ``inf``, or a signal that takes whole values.
        waiting_room: The places for those not in service; 0 makes a loss system.
        abandon_rate: θ, one over the mean patience of a waiting customer.

    Examples:
        >>> centre = lti.MarkovQueue(1 / 180, servers=12, abandon_rate=1 / 300)
        >>> round(centre.stationary(200 / 3600).mean_wait, 1)
        12.8
    """

    def __init__(
        self,
        service_rate: SignalLike,
        *,
        servers: SignalLike = 1,
        waiting_room: float = math.inf,
        abandon_rate: SignalLike = 0,
    ) -> None:
        self.service_rate = _rate("service_rate", service_rate)
        self.servers = _servers(servers)
        self.waiting_room = _count("waiting_room", waiting_room)
        self.abandon_rate = _rate("abandon_rate", abandon_rate)

    def __repr__(self) -> str:
        return (
            f"MarkovQueue({self.service_rate!r}, servers={self.servers!r}, "
            f"waiting_room={self.waiting_room!r}, abandon_rate={self.abandon_rate!r})"
        )

    def response(
        self,
        arrivals: SignalLike,
        t: Times | None = None,
        *,
        start: Instant | None = None,
        initial: InitialLike = 0,
        tol: float = TOLERANCE,
    ) -> MarkovResponse:
        """Return the exact distribution of the number present, from the forward equations.

        Args:
            arrivals: The arrival rate: a number, a signal or a function of time.
            t: Times in any order and shape. By default, the right edges of a trace's bins, each
                with the rates and the servers of the bin that ends there.
            start: When the queue opens. By default that is 0, or where a trace of arrivals begins.
            initial: The number present at ``start``, the probabilities of 0, 1, 2, ... or a
                discrete scipy.stats distribution.
            tol: The most probability that may be dropped to keep the states finite. The result's
                ``lost`` says how much was. Time steps are held to ``tol ** 0.75``.

        Returns:
            The law at each time, with the probabilities of waiting and of being turned away.

        Examples:
            >>> lti.MarkovQueue(1, servers=2).response(0, [0, 1], initial=2).mean.round(4)
            array([2.    , 0.7358])
        """
        schedule = self._schedule(arrivals)
        grid = TimeGrid.of(schedule, t, start)
        problem = Problem(schedule, from_pmf(initial_pmf(initial)), grid.start, as_tolerance(tol))
        if schedule.servers is None and problem.initial.probabilities.size == 1:
            return UnlimitedResponse(problem, grid)
        return MarkovResponse(problem, grid)

    def periodic_response(
        self,
        arrivals: SignalLike,
        t: Times | None = None,
        *,
        period: Duration | None = None,
        tol: float = TOLERANCE,
    ) -> MarkovResponse:
        """Return the periodic steady state: the response long after any start is forgotten.

        The queue may be overloaded for part of the cycle, but not on average.

        Args:
            arrivals: The arrival rate: a number, a signal or a function of time.
            t: Times in any cycle. By default, one cycle.
            period: The length of the cycle, needed only if the signals do not state it. A trace,
                or a `Piecewise` plan, is taken as one cycle that repeats.
            tol: As for `response`.

        Returns:
            The law at each time. A timetable that follows the local clock is answered by that
            clock, as if it had not changed lately.

        Examples:
            >>> calls = spectra.Sinusoid(1, 0.8, period=24)
            >>> cycle = lti.MarkovQueue(1, servers=2).periodic_response(calls)
            >>> cycle.intervals([0, 24]).served.round(6)
            array([24.])
        """
        schedule, grid, cycle = TimeGrid.of_cycle(self._schedule(arrivals), t, period)
        tol = as_tolerance(tol)
        ends = np.array([grid.start, grid.start + cycle])
        law = periodic_law(schedule.fixed_clock(grid.start).cut(ends), tol)
        return MarkovResponse(Problem(schedule, law, grid.start, tol, cycle), grid)

    def stationary(self, arrival_rate: float) -> Stationary:
        """Return the long-run law under constant rates. It is an error if there is none.

        Args:
            arrival_rate: The constant rate of arrivals.

        Returns:
            The law of the number present, the mean wait, and Erlang's B, C or A formula.

        Examples:
            >>> round(lti.MarkovQueue(1, servers=15, waiting_room=0).stationary(8.108).p_full, 4)
            0.01
        """
        return stationary.summarize(self._chain(arrival_rate))

    def moments(
        self,
        arrivals: SignalLike,
        t: Times | None = None,
        *,
        start: Instant | None = None,
        mean: float = 0,
        variance: float = 0,
    ) -> Moments:
        """Return the mean and the variance over time, from the equations of `moment_system`.

        They are exact for ``servers=inf``, and otherwise the Rothkopf-Oren approximation.

        Args:
            arrivals: The arrival rate: a number, a signal or a function of time.
            t: As for `response`.
            start: As for `response`.
            mean: The expected number present at ``start``.
            variance: The variance of that number.

        Returns:
            The two moments, each with the shape of ``t``.

        Examples:
            >>> pool = lti.MarkovQueue(2, servers=np.inf)
            >>> pool.moments(0, [0, 0.5], mean=12, variance=30).variance.round(3)
            array([30.   ,  6.851])

        References:
            Ellis (2010), "The time-dependent mean and variance of the non-stationary Markovian
            infinite server system", the theorem, whose inner exponent has the wrong sign.
        """
        schedule = self._closed_schedule(arrivals)
        grid = TimeGrid.of(schedule, t, start)
        mean = checks.non_negative("mean", mean)
        variance = checks.non_negative("variance", variance)
        if variance and not mean:
            raise ValueError(
                f"variance={variance:g} must be 0 when mean=0, since nobody is present"
            )
        opening = schedule.opening(grid.start, "t", grid.time, empty=not mean)
        times, position = np.unique(grid.time, return_inverse=True)
        timeline = schedule.until(opening, times[-1:])
        if schedule.servers is None:
            path = moments.unlimited(
                moments.newcomers_and_survival(timeline, times), mean, variance
            )
        else:
            path = np.maximum(moments.closure(timeline, times, mean, variance), 0)
        means, variances = checks.read_only(path[:, position])
        return Moments(checks.read_only(grid.time), means, variances, grid.timezone)

    def moment_system(self) -> "NonlinearIOSystem":
        """Return a python-control system whose states and outputs are (mean, variance).

        With ``servers=inf`` the equations are exact: L' = λ − μL and V' = λ + μL − 2μV. With
        finitely many servers they are the Rothkopf-Oren closure.

        Returns:
            A `StateSpace` with the input ``arrival_rate`` if the equations are linear, and else a
            `NonlinearIOSystem`. A service rate that varies is a second input, ``service_rate``.

        Examples:
            >>> lti.MarkovQueue(2, servers=np.inf).moment_system().A
            array([[-2.,  0.],
                   [ 2., -4.]])
        """
        return moments.moment_system(self._closed_schedule(0))

    def linearize(
        self,
        arrival_rate: float,
        *,
        service_input: bool = False,
        servers_input: bool = False,
        tol: float = 1e-6,
    ) -> "StateSpace":
        """Return a small, stable model from changes in the arrival rate to changes in the mean.

        Args:
            arrival_rate: The constant rate about which to linearize.
            service_input: Whether changes in the service rate are a further input.
            servers_input: Whether changes in the number of servers are a further input. A fraction
                of a server is one that works for that share of the time. A whole server more or
                fewer is no small change near full load, so check the result by simulation. With a
                finite waiting room, the limit on admission responds as it does to a server fewer.
            tol: The largest relative error of the frequency response, at any frequency.

        Returns:
            A python-control system with the output ``occupancy``. Its inputs are ``arrival_rate``,
            then ``service_rate`` and ``servers`` if asked for.

        Examples:
            >>> plant = lti.MarkovQueue(1, servers=10).linearize(8, servers_input=True)
            >>> plant.input_labels, plant.dcgain().round(2)
            (['arrival_rate', 'servers'], array([[ 2.92, -1.62]]))
        """
        if servers_input and self.servers == math.inf:
            raise ValueError("servers_input=True needs a finite number of servers")
        asked = {"arrival_rate": True, "service_rate": service_input, "servers": servers_input}
        inputs = [name for name, wanted in asked.items() if wanted]
        return small_signal.linearize(
            self._chain(arrival_rate), inputs, checks.positive("tol", tol)
        )

    def _schedule(self, arrivals: SignalLike) -> Schedule:
        return Schedule(
            as_signal(_rate("arrivals", arrivals)),
            as_signal(self.service_rate),
            as_signal(self.abandon_rate),
            None if self.servers == math.inf else as_signal(self.servers),
            float(self.waiting_room),
        )

    def _closed_schedule(self, arrivals: SignalLike) -> Schedule:
        if self.servers != math.inf and self.waiting_room < math.inf:
            raise ValueError(
                f"waiting_room={self.waiting_room} is finite, but the moment equations turn nobody "
                "away; use response() for the exact mean and variance"
            )
        return self._schedule(arrivals)

    def _chain(self, arrival_rate: float) -> Chain:
        given = {
            "arrival_rate": _rate("arrival_rate", arrival_rate),
            "service_rate": self.service_rate,
            "abandon_rate": self.abandon_rate,
            "servers": self.servers,
        }
        for name, value in given.items():
            if isinstance(value, Signal):
                raise ValueError(
                    f"{name}={value!r} varies, but a stationary point needs a constant; give a "
                    "number, or use periodic_response()"
                )
        return Chain._make(map(float, [*given.values(), self.waiting_room]))  # type: ignore[arg-type]


def _rate(name: str, value: SignalLike) -> float | Signal:
    """A constant as a number, and anything else as a signal."""
    if isinstance(value, Law | str | timedelta):
        raise ValueError(f"{name}={value!r} must be a rate: one over the mean time, as a number")
    signal = as_signal(value, name)
    return checks.non_negative(name, signal.average) if signal.period == 0 else signal


def _servers(value: SignalLike) -> float | Signal:
    if not callable(value) and np.ndim(value) == 0:
        return _count("servers", value)
    signal = as_signal(value, "servers")
    return _count("servers", signal.average) if signal.period == 0 else signal


def _count(name: str, value: object) -> float:
    return math.inf if np.array_equal(value, math.inf) else checks.whole(name, value)  # type: ignore[arg-type]
