"""Several service laws side by side: classes of customers, or stays that depend on arrival time."""

from collections.abc import Iterable, Sequence

import numpy as np

from lti.laws import LawLike
from lti.queues import rates
from lti.queues.discretize import Method
from lti.queues.filter_response import FilterResponse, Given
from lti.queues.infinite_server import InfiniteServer
from spectra.core import checks
from spectra.core.types import Instant, Times
from spectra.signals import Piecewise, Signal, SignalLike, as_signal


class FilterBank(checks.Immutable):
    """One infinite-server filter for each law. Their outputs are independent, and add.

    ``shares[i]`` is the fraction of the arrivals that follow ``laws[i]``, as a number or a signal.
    Without shares, each class brings arrivals of its own.
    """

    def __init__(self, laws: Iterable[LawLike], shares: Iterable[SignalLike] | None = None) -> None:
        self.queues = tuple(InfiniteServer(law) for law in laws)
        if not self.queues:
            raise ValueError("laws is empty; give one for each class of customers")
        self.shares = None if shares is None else self._one_each("shares", list(shares))

    @staticmethod
    def by_arrival_time(
        laws: Iterable[LawLike], edges: Times, *, periodic: bool = False
    ) -> "FilterBank":
        """Give ``laws[i]`` to those who arrive from ``edges[i]`` up to ``edges[i + 1]``.

        The edges must cover every arrival: they repeat if ``periodic``, and may be infinite.
        """
        laws = list(laws)
        if np.size(edges) != len(laws) + 1:  # type: ignore[arg-type]
            raise ValueError(f"edges must have {len(laws) + 1} entries for {len(laws)} laws")
        return FilterBank(
            laws, [Piecewise(edges, row, periodic=periodic) for row in np.eye(len(laws))]
        )

    def __repr__(self) -> str:
        return f"FilterBank({[queue.law for queue in self.queues]})"

    def response(
        self,
        arrivals: SignalLike | Sequence[SignalLike],
        t: Times | None = None,
        *,
        start: Instant | None = None,
        given: Given = "rate",
        method: Method = "auto",
        workers: int | None = None,
    ) -> FilterResponse:
        """Return the total present, from one signal for all or a list of one for each class.

        The other arguments are those of `InfiniteServer.response`.
        """
        if isinstance(arrivals, Sequence):
            streams = self._one_each("arrivals", arrivals)
        elif self.shares is None:
            raise ValueError(
                "arrivals must list one signal for each law, as the bank has no shares"
            )
        else:
            whole = self.queues[0].response(arrivals, t, start=start)
            self._check_shares(whole)
            streams = tuple(as_signal(arrivals) * share for share in self.shares)
            if t is None and not all(type(stream) is type(arrivals) for stream in streams):
                t = whole.time if as_signal(arrivals).period is None else None
        pairs = zip(self.queues, streams, strict=True)
        channels = [queue._channel(stream, start, method, workers) for queue, stream in pairs]
        return FilterResponse(channels, t, given=given)

    def _one_each(self, name: str, values: Sequence[SignalLike]) -> tuple[Signal, ...]:
        if len(values) != len(self.queues):
            raise ValueError(f"{name} has {len(values)} entries for {len(self.queues)} laws")
        return tuple(as_signal(value, f"{name}[{i}]") for i, value in enumerate(values))

    def _check_shares(self, whole: FilterResponse) -> None:
        """Refuse shares that would lose or invent customers."""
        assert self.shares is not None
        channel = whole._channels[0]
        total = sum(self.shares[1:], self.shares[0])
        if not whole.time.size:
            return
        first = max(whole.time.min() - 8 * max(q.law.mean for q in self.queues), channel.start)
        points = rates.survey_points(total + channel.arrivals, first, max(whole.time.max(), first))
        points = (points[:-1] + points[1:]) / 2
        arriving = np.atleast_2d(channel.arrivals(points)).any(axis=0)
        if (wrong := arriving & (np.abs(total(points) - 1) > 1e-8)).any():
            time = points[wrong][0]
            raise ValueError(
                f"shares add up to {total(time):g} at t={time:g}, where there are arrivals; "
                "they must add up to 1, and edges must cover every arrival"
            )
