"""A network of infinite-server stations."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lti.laws import LawLike
from lti.queues import rates
from lti.queues.linear_filter import LinearFilter
from lti.queues.network.initial_customers import StationCohort
from lti.queues.network.journeys import Journeys
from lti.queues.network.phase import inflow_delay
from lti.queues.network.realize import realize_network
from lti.queues.network.response import NetworkResponse
from lti.queues.network.route import RouteBlock
from lti.queues.network.solver import Solver
from lti.queues.network.stations import Stations
from lti.queues.rational.convert import Output, output_labels
from lti.queues.rational.realize import checked_pade
from lti.results.initial import InitialLike, initial_pmf
from lti.systems import Plant, System
from lti.systems.diagram import Diagram
from spectra.core import checks
from spectra.core.threads import serial_blas
from spectra.core.types import ComplexArray, FloatArray, Instant, Times
from spectra.core.units import timezone_of
from spectra.signals import Signal, SignalLike, as_signal

if TYPE_CHECKING:
    from control import StateSpace

Arrivals = SignalLike | Sequence[SignalLike] | Mapping[int, SignalLike]


class Network(Plant):
    """Stations with a server for everyone, between which customers move at random.

    Stays and routes are independent, on a return visit too. With H the diagonal matrix of the
    stations' own filters, F = I − sH and P the routing, the network's filter is H (I − Pᵀ F)⁻¹.

    Args:
        laws: The service law at each station.
        routing: ``routing[i][j]`` is the probability of going on to station j after a stay at i.
            With what is left of the row, the customer leaves. Everyone must have a way out.

    Examples:
        >>> returns = lti.Network([lti.Exponential(1), lti.Exponential(4)], [[0, 0.5], [1, 0]])
        >>> returns.response(10, 0).mean
        array([20., 40.])
    """

    def __init__(self, laws: Iterable[LawLike], routing: ArrayLike) -> None:
        self._stations = Stations(laws, routing)
        self._solved: dict[tuple[int, float], Journeys] = {}
        self.laws, self.routing = self._stations.laws, self._stations.flow.T

    def __repr__(self) -> str:
        return f"Network({list(self.laws)}, {self.routing.round(6).tolist()})"

    def __call__(self, s: ArrayLike) -> ComplexArray:
        """Return the exact transfer matrix.

        Args:
            s: Complex frequencies.

        Returns:
            The filter from arrivals at j to occupancy at i as ``[i, j]``, then the axes of ``s``.

        Examples:
            >>> laws = [lti.Deterministic(20), lti.Deterministic(2)]
            >>> tandem = lti.Network(laws, [[0, 1], [0, 0]])
            >>> tandem([0.1j, 1j, 2j]).shape
            (2, 2, 3)
        """
        points = np.asarray(s, dtype=complex)
        gains = self._stations.station_gains(points).reshape(-1, len(self.laws))
        occupancy, _ = self._stations.joined(gains, points.ravel())
        return np.moveaxis(occupancy, 0, -1).reshape(self.routing.shape + points.shape)

    def dcgain(self) -> FloatArray:
        """Return, as ``[i, j]``, the mean total time at i of a customer who enters at j.

        Examples:
            >>> laws = [lti.Deterministic(20), lti.Deterministic(2)]
            >>> tandem = lti.Network(laws, [[0, 1], [0, 0]])
            >>> tandem.dcgain()[:, 0]
            array([20.,  2.])
        """
        return self._stations.gains.copy()

    def lag(self, omega: ArrayLike) -> FloatArray:
        """Return the time by which each occupancy lags a sinusoidal rate at each entrance.

        It is −phase / ω with the phase unwrapped from ω = 0, so it may exceed a whole cycle.

        Args:
            omega: Angular frequencies, in radians per unit of time.

        Returns:
            The lag of station i behind arrivals at j as ``[i, j]``, then the axes of ``omega``.
            It is NaN where no route leads from j to i.

        Examples:
            >>> laws = [lti.Deterministic(20), lti.Deterministic(2)]
            >>> tandem = lti.Network(laws, [[0, 1], [0, 0]])
            >>> tandem.lag(2 * np.pi / 24)[:, 0].round(9)
            array([10., 21.])
        """
        omega = np.abs(checks.finite_array("omega", omega))
        own = np.stack([LinearFilter(law).lag(omega.ravel()) for law in self.laws], axis=-1)
        lags = own[:, :, None] + inflow_delay(self._stations, omega.ravel())
        return np.moveaxis(lags, 0, -1).reshape(self.routing.shape + omega.shape)

    def __getitem__(self, pair: tuple[int | str, int | str]) -> System:
        """Return the filter from arrivals at j to occupancy at i, as a system for exact loops.

        Examples:
            >>> tandem = lti.Network([lti.Deterministic(20), lti.Exponential(2)], [[0, 1], [0, 0]])
            >>> (0.25 * tandem[1, 0]).feedback().is_stable()
            True
        """
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise TypeError(f"{pair!r} must be two stations, as in network[output, input]")
        station, source = map(_position, pair, (self.output_labels, self.input_labels))
        return System(Diagram((RouteBlock(self._stations, station, source),)))

    @property
    def is_rational(self) -> bool:
        return all(LinearFilter(law).is_rational for law in self.laws)

    @property
    def input_labels(self) -> list[str]:
        return self._stations.labels("arrival_rate")

    @property
    def output_labels(self) -> list[str]:
        return self._stations.labels("occupancy")

    def default_frequencies(self) -> FloatArray:
        slowest, fastest = self._stations.gains.sum(axis=0).max(), self._stations.means.min()
        return np.geomspace(0.01 / slowest, 30 / fastest, 500).astype(float)

    def response(
        self,
        arrivals: Arrivals,
        t: Times | None = None,
        *,
        start: Instant | None = None,
        initial: Sequence[InitialLike] | Mapping[int, InitialLike] | None = None,
        tol: float = 1e-6,
    ) -> NetworkResponse:
        """Return the number at each station over time.

        Args:
            arrivals: The rate from outside: one signal, which enters at station 0; a list with one
                for each station; or a dictionary from stations to signals.
            t: When to answer. The default is as for `InfiniteServer.response`.
            start: When the network opens. By default it has been open for ever.
            initial: The customers at each station at ``start``, or at the traces' start, as a list
                or a dictionary. Each entry is a count or a distribution. They are part way through
                their stays, and go on by the routing.
            tol: Where there is no exact form, the largest error in any station's response to a
                step, as a share of its final value. If it is not reached, a warning says so.
                Departure rates are a derivative, and so less accurate: the small jumps that come
                through two measured laws are smoothed. Peaks are then found only where the slope
                exceeds about √tol of the steepest that a recent jump in arrivals could cause.

        Returns:
            A response whose arrays have a row for each station.

        Examples:
            >>> laws = [lti.Deterministic(20), lti.Deterministic(2)]
            >>> tandem = lti.Network(laws, [[0, 1], [0, 0]])
            >>> tandem.response(0, 1, start=0, initial=[40, 6]).mean.round(6)
            array([38.,  5.])
        """
        journeys = partial(self._journeys, tol=checks.positive("tol", tol))
        signals = _arrival_rates(arrivals, len(self.laws))
        zone = timezone_of(*signals.values(), start, t)
        solver = Solver(self._stations, journeys, rates.as_start(start, zone))
        counts = {} if initial is None else _by_station("initial", initial, len(self.laws))
        cohorts = [
            StationCohort(solver, station, rates.opening([*signals.values()], solver.start), pmf)
            for station, count in counts.items()
            if (pmf := initial_pmf(count))[1:].any()
        ]
        return NetworkResponse(solver, signals, t, zone, cohorts)

    @serial_blas
    def to_ss(
        self, *, tol: float = 1e-3, pade: int | None = None, output: Output = "occupancy"
    ) -> "StateSpace":
        """Return a state-space model with an input for each station: exact for phase-type stays.

        Args:
            tol: The largest error of any occupancy at any frequency, as a share of its DC gain.
            pade: The order of the Padé form of each fixed stay.
            output: What the model puts out for each station. Occupancies come first.
        """
        import control

        names = output_labels(output)
        whole = realize_network(self._stations, checks.positive("tol", tol), checked_pade(pade))
        rows = {"occupancy": (whole.C, 0 * whole.D), "departure_rate": (whole.E, whole.D)}
        return control.ss(
            whole.A,
            whole.B,
            np.vstack([rows[name][0] for name in names]),
            np.vstack([rows[name][1] for name in names]),
            0,
            inputs=self.input_labels,
            outputs=[label for name in names for label in self._stations.labels(name)],
            remove_useless_states=False,
        )

    def _journeys(self, source: int, tol: float) -> Journeys:
        if (source, tol) not in self._solved:
            self._solved[source, tol] = Journeys(self._stations, source, tol)
        if (error := self._solved[source, tol].error) > tol:
            checks.warn_inaccurate(
                f"tol={tol:g} was not reached for customers who enter at station {source}: "
                f"occupancies may be off by {error:.1g} of their steady values"
            )
        return self._solved[source, tol]


def _arrival_rates(arrivals: Arrivals, count: int) -> dict[int, Signal]:
    """The rates from outside, for the stations that have one."""
    signals = {}
    listed = isinstance(arrivals, Mapping | list | tuple) or getattr(arrivals, "ndim", 0) > 0
    hint = ", and wrap measured values as Trace(rate, dt)"
    given: dict[int, Any] = (
        _by_station("arrivals", arrivals, count, hint) if listed else {0: arrivals}
    )
    for station, value in given.items():
        rate = as_signal(value, f"arrivals[{station}]")
        rate.require_one_series("each station")
        if rate.period != 0 or rate.average:
            signals[station] = rate
    return signals or {0: as_signal(0)}


def _by_station(name: str, values: Any, count: int, hint: str = "") -> dict[int, Any]:
    """An argument that is a dictionary from stations, or a list with an entry for each."""
    if not isinstance(values, Mapping):
        values = dict(enumerate(values if np.iterable(values) else [values]))
        if len(values) != count:
            raise ValueError(
                f"{name} has {len(values)} entries, but there are {count} stations; give one for "
                f"each{hint}"
            )
    for station in values:
        if station not in range(count):
            raise ValueError(f"{name} names station {station!r}, but they are 0 to {count - 1}")
    return {int(station): value for station, value in values.items()}


def _position(key: int | str, labels: list[str]) -> int:
    """The station that a number or a signal's label stands for."""
    if isinstance(key, str):
        checks.one_of("label", key, labels)
        return labels.index(key)
    if key not in range(-len(labels), len(labels)):
        raise ValueError(f"there is no station {key!r}; they are 0 to {len(labels) - 1}")
    return int(key) % len(labels)
