"""A network of infinite-server stations."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lti.laws import LawLike
from lti.queues.network.journeys import Journeys
from lti.queues.network.realize import realize_network
from lti.queues.network.response import NetworkResponse
from lti.queues.network.solver import Solver
from lti.queues.network.stations import Stations
from lti.queues.rational.convert import Output, output_labels
from lti.queues.rational.realize import checked_pade
from spectra.core import checks
from spectra.core.types import ComplexArray, FloatArray, Instant, Times
from spectra.core.units import as_instant
from spectra.signals import Signal, SignalLike, as_signal

if TYPE_CHECKING:
    from control import FrequencyResponseData, StateSpace

Arrivals = SignalLike | Sequence[SignalLike] | Mapping[int, SignalLike]


class Network(checks.Immutable):
    """Stations with a server for everyone, between which customers move at random.

    ``routing[i][j]`` is the probability of going on to station j after a stay at i; with what is
    left of the row, the customer leaves. Stays are independent, on a return visit too. With H the
    diagonal matrix of the stations' own filters and F = I − sH, the network's is H (I − Pᵀ F)⁻¹.
    """

    def __init__(self, laws: Iterable[LawLike], routing: ArrayLike) -> None:
        self._stations = Stations(laws, routing)
        self._solved: dict[tuple[int, float], Journeys] = {}
        self.laws, self.routing = self._stations.laws, self._stations.flow.T

    def __repr__(self) -> str:
        return f"Network({list(self.laws)}, {self.routing.round(6).tolist()})"

    def __call__(self, s: ArrayLike) -> ComplexArray:
        """Return the filter from arrivals at j to occupancy at i as ``[i, j]``, shaped like s."""
        points = np.asarray(s, dtype=complex)
        gains = self._stations.station_gains(points).reshape(-1, len(self.laws))
        occupancy, _ = self._stations.joined(gains, points.ravel())
        return np.moveaxis(occupancy, 0, -1).reshape(self.routing.shape + points.shape)

    def dcgain(self) -> FloatArray:
        """Return, as ``[i, j]``, the mean total time at i of a customer who enters at j."""
        return self._stations.gains.copy()

    def frequency_response(self, omega: ArrayLike | None = None) -> "FrequencyResponseData":
        """Return the exact matrix for python-control, at sorted frequencies."""
        import control

        if omega is None:
            slowest, fastest = self._stations.gains.sum(axis=0).max(), self._stations.means.min()
            omega = np.geomspace(0.01 / slowest, 30 / fastest, 500)
        omega = np.unique(checks.non_negative_array("omega", omega))
        return control.frd(
            self(1j * omega),
            omega,
            inputs=self._stations.labels("arrival_rate"),
            outputs=self._stations.labels("occupancy"),
            name="Network",
        )

    def response(
        self,
        arrivals: Arrivals,
        t: Times | None = None,
        *,
        start: Instant | None = None,
        tol: float = 1e-6,
    ) -> NetworkResponse:
        """Return the number at each station over time.

        Args:
            arrivals: The rate from outside: one signal, which enters at station 0; a list with one
                for each station; or a dictionary from stations to signals.
            t: When to answer. The default is as for `InfiniteServer.response`.
            start: When the network opens, empty. By default it has been open for ever.
            tol: Where there is no exact form, the largest error in any station's response to a
                step, as a share of its final value.
        """
        journeys = partial(self._journeys, tol=checks.positive("tol", tol))
        opening = -math.inf if start is None else as_instant("start", start)
        solver = Solver(self._stations, journeys, opening)
        return NetworkResponse(solver, _by_station(arrivals, len(self.laws)), t)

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
            inputs=self._stations.labels("arrival_rate"),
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


def _by_station(arrivals: Arrivals, count: int) -> dict[int, Signal]:
    """The rates from outside, for the stations that have one."""
    given: dict[int, Any]
    if isinstance(arrivals, Mapping):
        given = dict(arrivals)
    elif isinstance(arrivals, list | tuple) or getattr(arrivals, "ndim", 0) > 0:
        given = dict(enumerate(arrivals))  # type: ignore[arg-type]
        if len(given) != count:
            raise ValueError(
                f"arrivals has {len(given)} entries, but there are {count} stations; give one "
                "signal or number for each, and wrap measured values as Trace(rate, dt)"
            )
    else:
        given = {0: arrivals}
    signals = {}
    for station, value in given.items():
        if station not in range(count):
            raise ValueError(f"arrivals names station {station!r}, but they are 0 to {count - 1}")
        rate = as_signal(value, f"arrivals[{station}]")
        rate.require_one_series("each station")
        if rate.period != 0 or rate.average:
            signals[int(station)] = rate
    return signals or {0: as_signal(0)}
