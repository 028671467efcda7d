"""The Markovian queue with any number of servers."""

import math

from lti.queues.markov.schedule import Schedule
from spectra.core import checks
from spectra.signals import Signal, SignalLike, as_signal


class MarkovQueue(checks.Immutable):
    """The M_t/M_t/s_t queue, with a waiting room and impatient customers."""

    def __init__(
        self,
        service_rate: SignalLike,
        *,
        servers: SignalLike = 1,
        waiting_room: float = math.inf,
        abandon_rate: SignalLike = 0,
    ) -> None:
        self.service_rate = _rate("service_rate", service_rate)
        self.servers = _count("servers", servers) if not callable(servers) else as_signal(servers)
        self.waiting_room = _count("waiting_room", waiting_room)
        self.abandon_rate = _rate("abandon_rate", abandon_rate)

    def _schedule(self, arrivals: SignalLike) -> Schedule:
        return Schedule(
            as_signal(_rate("arrivals", arrivals)),
            as_signal(self.service_rate),
            as_signal(self.abandon_rate),
            None if self.servers == math.inf else as_signal(self.servers),
            float(self.waiting_room),
        )


def _rate(name: str, value: SignalLike) -> float | Signal:
    signal = as_signal(value, name)
    return checks.non_negative(name, signal.average) if signal.period == 0 else signal


def _count(name: str, value: object) -> float:
    return math.inf if isinstance(value, float) and value == math.inf else checks.whole(name, value)
