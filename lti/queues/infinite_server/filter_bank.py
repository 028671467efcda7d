"""Several service laws side by side: classes of customers, or stays that depend on arrival time."""

from collections.abc import Iterable, Sequence

import numpy as np

from lti.laws import Mixture
from lti.laws.convert import LawLike, as_laws
from lti.queues import rates
from lti.queues.infinite_server.discretize import Method
from lti.queues.infinite_server.model import InfiniteServer
from lti.queues.infinite_server.response import FilterResponse, Given
from spectra.core import checks
from spectra.core.types import FloatArray, Instant, Times
from spectra.core.units import as_instant
from spectra.signals import Piecewise, Signal, SignalLike, as_signal


class FilterBank(checks.Immutable):
    """One infinite-server filter for each law. Their outputs are independent, and add.

    ``shares[i]`` is the fraction of the arrivals that follow ``laws[i]``, as a number or a signal.
    Without shares, each class brings arrivals of its own.
    """

    def __init__(self, laws: Iterable[LawLike], shares: Iterable[SignalLike] | None = None) -> None:
        self.queues = tuple(InfiniteServer(law) for law in as_laws(laws))
        self.shares = None if shares is None else self._one_each("shares", list(shares))

    @staticmethod
    def by_arrival_time(
        laws: Iterable[LawLike], edges: Times, *, periodic: bool = False
    ) -> "FilterBank":
        """Give ``laws[i]`` to those who arrive from ``edges[i]`` up to ``edges[i + 1]``.

        The edges must cover every arrival: they repeat if ``periodic``, and may be infinite.
        """
        laws = as_laws(laws)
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
        queues = self.queues
        if isinstance(arrivals, Sequence) or getattr(arrivals, "ndim", 0) > 0:
            streams = self._one_each("arrivals", list(arrivals))  # type: ignore[arg-type]
        elif self.shares is None:
            raise ValueError(
                "arrivals must list one signal for each law, as the bank has no shares"
            )
        else:
            rate = as_signal(arrivals, "arrivals")
            times = queues[0].response(rate, t, start=start).time
            fractions = self._checked_shares(self.shares, rate, times, start)
            streams = tuple(rate * share for share in self.shares)
            if given == "counts" and not np.allclose(fractions, np.rint(fractions)):
                queues, streams = (self._pooled(self.shares),), (rate,)
            changed = any(type(stream) is not type(rate) for stream in streams)
            if t is None and rate.period is None and changed:
                t = times  # which the products no longer suggest
        pairs = zip(queues, streams, strict=True)
        classes = [queue._customer_class(stream, start, method, workers) for queue, stream in pairs]
        return FilterResponse(classes, t, given=given)

    def _one_each(self, name: str, values: Sequence[SignalLike]) -> tuple[Signal, ...]:
        if len(values) != len(self.queues):
            raise ValueError(f"{name} has {len(values)} entries for {len(self.queues)} laws")
        return tuple(as_signal(value, f"{name}[{i}]") for i, value in enumerate(values))

    def _checked_shares(
        self, shares: Sequence[Signal], rate: Signal, t: FloatArray, start: Instant | None
    ) -> FloatArray:
        """Sample each share where there are arrivals, and refuse to lose or invent customers."""
        if not t.size:
            return np.empty((len(shares), 0))
        first = t.min() - 8 * max(queue.law.mean for queue in self.queues)
        first = first if start is None else max(first, as_instant("start", start))
        points = rates.survey_points(sum(shares, rate), first, max(t.max(), first))
        points = (points[:-1] + points[1:]) / 2
        points = points[np.atleast_2d(rate(points)).any(axis=0)]
        fractions = np.array([share(points) for share in shares])
        totals = fractions.sum(axis=0)
        if (wrong := np.abs(totals - 1) > 1e-8).any():
            raise ValueError(
                f"shares add up to {totals[wrong][0]:g} at t={points[wrong][0]:g}, where there are "
                "arrivals; they must add up to 1, and edges must cover every arrival"
            )
        return fractions

    def _pooled(self, shares: Sequence[Signal]) -> InfiniteServer:
        """One queue for all. Given only the total count, each customer's class is in doubt too."""
        if any(share.period != 0 for share in shares):
            raise ValueError(
                "given='counts' needs shares that are constant, or only ever 0 or 1; if each "
                "class's counts are known, pass a list of them as arrivals"
            )
        laws = [queue.law for queue in self.queues]
        return InfiniteServer(Mixture([share.average for share in shares], laws))
