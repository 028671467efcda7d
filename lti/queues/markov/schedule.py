"""A queue's rates and staffing over time, checked and cut into segments."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from lti.queues.markov.chain import Chain, Segment
from lti.queues.markov.features import find_features
from lti.queues.rates import survey_points
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray
from spectra.signals import Piecewise, Signal

_T = TypeVar("_T")
_RATES = ("arrivals", "service_rate", "abandon_rate")


@dataclass(frozen=True)
class Schedule:
    """Everything that drives a queue. ``servers`` is None if there is one for everybody."""

    arrivals: Signal
    service_rate: Signal
    abandon_rate: Signal
    servers: Signal | None
    waiting_room: float

    def __post_init__(self) -> None:
        for name, signal in self.signals.items():
            for _, part in signal.parts:
                if isinstance(part, Piecewise) and part.values.ndim > 1:
                    raise ValueError(
                        f"{name} is {part!r}, but must be one series; pass each in turn"
                    )

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """The three rates and any staffing, by the names that the user gave them under."""
        named = {name: getattr(self, name) for name in (*_RATES, "servers")}
        return {name: signal for name, signal in named.items() if signal is not None}

    @property
    def timezone(self) -> tzinfo | None:
        """The zone of the first signal that is on a calendar clock."""
        return next((signal.timezone for signal in self.signals.values() if signal.timezone), None)

    @cached_property
    def first_arrival(self) -> float:
        """A time before which nobody arrives; −inf if none is known."""
        parts = [part for _, part in self.arrivals.parts]
        listed = [p.edges[0] for p in parts if isinstance(p, Piecewise) and not p.period]
        return float(min(listed)) if len(listed) == len(parts) else -math.inf

    @property
    def follows_clock(self) -> bool:
        """Whether a timetable among the signals moves with daylight saving."""
        return any(signal.follows_clock for signal in self.signals.values())

    def fixed_clock(self, t: float) -> "Schedule":
        """Return the schedule as it would be if the clocks stayed as they are at ``t``."""
        fixed: dict[str, Any] = {name: s.fixed_clock(t, t) for name, s in self.signals.items()}
        return replace(self, **fixed)

    def opening(self, start: float, name: str, times: FloatArray, *, empty: bool) -> float:
        """Return the time to solve from. A queue that is empty stays so until someone arrives."""
        if empty:
            return max(start, self.first_arrival)
        rule = f"the initial customers are known only from start={start:.12g} on"
        checks.require_each(name, times, times >= start, rule)
        return start

    def levels(self, t: FloatArray) -> FloatArray:
        """Return λ, μ, θ and the number of servers, with shape (4, times)."""
        servers = np.full(t.size, math.inf) if self.servers is None else _whole(self.servers, t)
        return np.vstack([self.rates(t), servers])

    def rates(self, t: FloatArray) -> FloatArray:
        """Return λ, μ and θ, with shape (3, times)."""
        rates = np.empty((3, t.size))
        for row, name in enumerate(_RATES):
            level = self._constants.get(name)
            rates[row] = _non_negative(name, self.signals[name], t) if level is None else level
        return rates

    def chain(self, t: float) -> Chain:
        """Return the chain that is in force at one time."""
        arrival, service, abandon, servers = self.levels(np.array([t]))[:, 0].tolist()
        return Chain(arrival, service, abandon, servers, self.waiting_room)

    def until(self, start: float, marks: FloatArray) -> "Timeline":
        """Return the segments from ``start`` to the last of ``marks``, cut at each later mark."""
        return self.cut(np.r_[start, marks[marks > start]])

    def cut(self, marks: FloatArray) -> "Timeline":
        """Return the segments from the first of increasing ``marks`` to the last, cut at each."""
        start, stop = float(marks[0]), float(marks[-1])
        features = [
            (name, with_name(name, find_features, part, start, stop))
            for name, signal in self.signals.items()
            for _, part in signal.parts
        ]
        cuts = np.concatenate([marks, *(found.cuts for _, found in features)])
        edges = np.unique(cuts[(cuts >= start) & (cuts <= stop)])
        varying = np.zeros(edges.size - 1, dtype=bool)
        for name, found in features:
            moves = found.moves_within(edges)
            if moves.any():
                self._survey(name, start, stop)
            varying |= moves

        levels = self.levels(edges[:-1] + np.diff(edges) / 2)
        needed = np.isin(edges, marks)
        needed[1:-1] |= varying[1:] | varying[:-1] | (levels[:, 1:] != levels[:, :-1]).any(axis=0)
        return Timeline(self, edges[needed], levels[:, needed[:-1]], varying[needed[:-1]])

    @cached_property
    def _constants(self) -> dict[str, float]:
        constant = {name: signal for name, signal in self.signals.items() if signal.period == 0}
        return {name: _non_negative(name, s, np.zeros(1))[0] for name, s in constant.items()}

    def _survey(self, name: str, start: float, stop: float) -> None:
        """Look for a negative rate more closely than a solver's steps would."""
        signal = self.signals[name]
        if name == "servers":
            raise ValueError(
                f"servers={signal!r} varies smoothly, but must be a whole number at every time; "
                "round it, as in lambda t: np.ceil(servers(t))"
            )
        if signal.bounds[0] < 0:
            last = min(stop, start + (signal.period or math.inf))
            _non_negative(name, signal, survey_points(signal, start, last)[:-1])


@dataclass(frozen=True)
class Timeline:
    """The segments between ``edges``, with the ``levels`` at their middles, of shape (4, n)."""

    schedule: Schedule
    edges: FloatArray
    levels: FloatArray
    varying: BoolArray

    def __iter__(self) -> Iterator[Segment]:
        return self.between(self.edges[0], self.edges[-1])

    @property
    def span(self) -> float:
        """The time from the first edge to the last."""
        return float(self.edges[-1] - self.edges[0])

    def between(self, start: float, stop: float) -> Iterator[Segment]:
        """Yield the segments from one of the edges to another."""
        room, rates = self.schedule.waiting_room, self.schedule.rates
        for i in range(self.edges.searchsorted(start), self.edges.searchsorted(stop)):
            arrival, service, abandon, servers = self.levels[:, i].tolist()
            chain = Chain(arrival, service, abandon, servers, room)
            varying = rates if self.varying[i] else None
            yield Segment(self.edges.item(i), self.edges.item(i + 1), chain, varying)


def with_name(name: str, call: Callable[..., _T], *arguments: object) -> _T:
    """Say which signal an error came from, since a plain function does not know."""
    try:
        return call(*arguments)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def _non_negative(name: str, signal: Signal, t: FloatArray) -> FloatArray:
    values = np.asarray(with_name(name, signal, t))
    if not values.size or (values.min() >= 0 and values.max() < math.inf):
        return values
    # A sum that touches zero may come out just under it, by the rounding of its largest term.
    sizes = [abs(w) * np.r_[part.bounds, part(t).max()] for w, part in signal.parts]
    size = np.abs(np.nan_to_num(sizes, posinf=0, neginf=0)).max()
    if (bad := ~((values >= -1e-12 * size) & (values < math.inf))).any():
        raise ValueError(
            f"{name} is {values[bad][0]:g} at t={t[bad][0]:.12g}, but must be finite and not "
            f"negative; to cut it off at zero, pass lambda t: np.maximum({name}(t), 0)"
        )
    return np.maximum(values, 0)


def _whole(servers: Signal, t: FloatArray) -> FloatArray:
    values = np.asarray(with_name("servers", servers, t))
    nearest = np.rint(values)
    if (bad := (nearest < 0) | ~(np.abs(values - nearest) <= 1e-9)).any():
        raise ValueError(
            f"servers is {values[bad][0]:g} at t={t[bad][0]:.12g}, but must be a whole number, "
            "0 or more"
        )
    return nearest
