"""Several service laws side by side: classes of customers, or stays that depend on arrival time."""

from collections.abc import Callable, Iterable, Sequence
from datetime import tzinfo
from functools import cached_property, partial
from typing import Any

import numpy as np

from lti.laws import Law, Mixture
from lti.laws.convert import LawLike, as_laws
from lti.queues import rates
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.discretize import Method
from lti.queues.infinite_server.initial_customers import Ages, QueueCohort, initial_customers
from lti.queues.infinite_server.model import InfiniteServer
from lti.queues.infinite_server.response import FilterResponse, Given
from lti.queues.linear_filter import LinearFilter
from lti.results.initial import InitialLike, initial_pmf
from spectra.core import checks
from spectra.core.types import FloatArray, Instant, Times
from spectra.core.units import timezone_of
from spectra.signals import Piecewise, Signal, SignalLike, as_signal


class FilterBank(LinearFilter):
    """One infinite-server filter for each class of customers. Their outputs add.

    With constant shares the bank is one filter, H(s) = Σ shares[i] H_i(s), and has the frequency
    response, the rational forms and the loops of an `InfiniteServer`.

    Args:
        laws: The service law of each class.
        shares: The fraction of the arrivals in each class, as a number or a signal. Without
            shares, each class brings arrivals of its own.

    Examples:
        >>> bank = lti.FilterBank([lti.Exponential(1), lti.Deterministic(9)], shares=[0.75, 0.25])
        >>> float(bank.response(4, 0).mean)
        12.0
    """

    def __init__(self, laws: Iterable[LawLike], shares: Iterable[SignalLike] | None = None) -> None:
        self.queues = tuple(InfiniteServer(law) for law in as_laws(laws))
        self.shares = None if shares is None else self._signals("shares", shares)

    @staticmethod
    def by_arrival_time(
        laws: Iterable[LawLike],
        edges: Times,
        *,
        periodic: bool = False,
        timezone: str | tzinfo | None = None,
    ) -> "FilterBank":
        """Return a bank in which the stay depends on the time of arrival.

        Args:
            laws: ``laws[i]`` is for those who arrive from ``edges[i]`` up to ``edges[i + 1]``.
            edges: Increasing times that cover every arrival. The outer two may be infinite.
            periodic: Whether the intervals repeat.
            timezone: The local clock, which a daily or weekly cycle then follows.

        Returns:
            A bank whose shares are 0 or 1.

        Examples:
            >>> laws = [lti.Deterministic(1), lti.Deterministic(8)]
            >>> bank = lti.FilterBank.by_arrival_time(laws, [6, 20, 30], periodic=True)
            >>> bank.response(10, [18, 29]).mean.round(9)
            array([10., 80.])
        """
        laws = as_laws(laws)
        if np.size(edges) != len(laws) + 1:  # type: ignore[arg-type]
            raise ValueError(f"edges must have {len(laws) + 1} entries for {len(laws)} laws")
        share = partial(Piecewise, edges, periodic=periodic, timezone=timezone)
        return FilterBank(laws, map(share, np.eye(len(laws))))

    @cached_property
    def law(self) -> Law:  # type: ignore[override]
        """The stay of a customer whose class is not known. It needs constant shares."""
        if self.shares is None or any(share.period != 0 for share in self.shares):
            reason = "has no shares" if self.shares is None else "has shares that vary in time"
            raise ValueError(
                f"the bank {reason}, so it is not one time-invariant filter; give it constant "
                "shares, or take each class's filter from bank.queues"
            )
        return Mixture([share.average for share in self.shares], [q.law for q in self.queues])

    def __repr__(self) -> str:
        return f"FilterBank({[queue.law for queue in self.queues]})"

    def response(
        self,
        arrivals: SignalLike | Sequence[SignalLike],
        t: Times | None = None,
        *,
        start: Instant | None = None,
        initial: InitialLike | Sequence[InitialLike] = 0,
        ages: Ages | Sequence[Ages] = "residual",
        given: Given = "rate",
        dispersion: float | Sequence[float] = 1.0,
        method: Method = "auto",
        workers: int | None = None,
    ) -> FilterResponse:
        """Return the total number present over time.

        Args:
            arrivals: One signal that the shares split, or a list with one for each class.
            initial: A list with each class's count or distribution. With shares it may be one
                for all, and each customer's class is then in doubt.
            ages: As for `InfiniteServer.response`, or a list with such an entry for each class.
            given: With ``"counts"``, a list of traces says that each class's counts are known.
                One trace split by constant shares leaves the classes in doubt too.
            dispersion: One number, or one for each entry of a list of arrivals.
            t: When to answer, as for `InfiniteServer.response`.
            start: When the queue opens. By default it has been open for ever.
            method: The engine for a trace's default times.
            workers: The threads that engine may use.

        Returns:
            The response of all the classes together.

        Examples:
            >>> bank = lti.FilterBank([lti.Deterministic(2), lti.Deterministic(10)])
            >>> float(bank.response([0, 0], 1, start=0, initial=[6, 10]).mean)
            12.0
        """
        laws, split = [queue.law for queue in self.queues], not _is_list(arrivals)
        streams = self._signals("arrivals", arrivals, alone=split)
        zone = timezone_of(*streams, *(self.shares or ()), start, t)
        begin = rates.as_start(start, zone)
        cohorts = self._cohorts(initial, ages, partial(rates.opening, streams, begin), zone)
        if split:
            one_by_one = given == "counts" or checks.non_negative("dispersion", dispersion) != 1
            laws, streams, t = self._split(streams[0], t, begin, zone, one_by_one)
        listed = dispersion if _is_list(dispersion) else [dispersion] * len(self.queues)
        ratios = self._each("dispersion", listed)[: len(laws)]
        classes = [
            CustomerClass.checked(law, stream, begin, method, workers, ratio)
            for law, stream, ratio in zip(laws, streams, ratios, strict=True)
        ]
        return FilterResponse(classes, t, zone, given=given, cohorts=cohorts)

    def _each(self, name: str, values: Any) -> list[Any]:
        if len(values := list(values)) != len(self.queues):
            raise ValueError(f"{name} has {len(values)} entries for {len(self.queues)} laws")
        return values

    def _signals(self, name: str, values: Any, *, alone: bool = False) -> tuple[Signal, ...]:
        if alone:
            return (as_signal(values, name),)
        return tuple(as_signal(x, f"{name}[{i}]") for i, x in enumerate(self._each(name, values)))

    def _cohorts(
        self, initial: Any, ages: Any, opening: Callable[[], float], zone: tzinfo | None
    ) -> list[QueueCohort]:
        """The initial customers: a cohort for each class, or one whose classes are in doubt."""
        laws = [queue.law for queue in self.queues]
        by_class = _is_list(ages) and any(_is_list(x) or x in ("residual", "fresh") for x in ages)
        nobody = not _is_list(initial) and not initial_pmf(initial)[1:].any()
        if by_class or _is_list(initial):
            if not by_class and not isinstance(ages, str):
                raise ValueError("initial has an entry for each class, so ages must have one too")
            listed = initial if _is_list(initial) else [initial] * (len(laws) if nobody else 1)
            counts = self._each("initial", listed)
            spent = self._each("ages", ages if by_class else [ages] * len(laws))
            return [
                cohort
                for law, count, so_far in zip(laws, counts, spent, strict=True)
                for cohort in initial_customers(count, so_far, opening, zone, [law])
            ]
        if self.shares is None and not (nobody and isinstance(ages, str)):
            raise ValueError("with no shares, initial or ages must have an entry for each law")
        return initial_customers(initial, ages, opening, zone, laws, self.shares or ())

    def _split(
        self, rate: Signal, t: Times | None, start: float, zone: tzinfo | None, one_by_one: bool
    ) -> tuple[list[Law], tuple[Signal, ...], Times | None]:
        """Each class's law and arrivals, and the times at which to answer.

        If it matters that the shares choose each customer's class ``one_by_one``, all are pooled.
        """
        if self.shares is None:
            raise ValueError("arrivals must list one signal for each law: the bank has no shares")
        laws = [queue.law for queue in self.queues]
        times = FilterResponse([CustomerClass(laws[0], rate, start)], t, zone).time
        fractions = self._checked_shares(self.shares, rate, times, start)
        if one_by_one and not np.allclose(fractions, np.rint(fractions)):
            if any(share.period != 0 for share in self.shares):
                raise ValueError(
                    "given='counts' and dispersion need shares that are constant, or only ever 0 "
                    "or 1; if each class's arrivals are known, pass a list of them"
                )
            return [self.law], (rate,), t
        streams = tuple(rate * share for share in self.shares)
        if rate.period is None and any(type(stream) is not type(rate) for stream in streams):
            t = times  # which the products no longer suggest
        return laws, streams, t

    def _checked_shares(
        self, shares: Sequence[Signal], rate: Signal, t: FloatArray, start: float
    ) -> FloatArray:
        """Sample each share where there are arrivals, and refuse to lose or invent customers."""
        if not t.size:
            return np.empty((len(shares), 0))
        first = max(t.min() - 8 * max(queue.law.mean for queue in self.queues), start)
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


def _is_list(value: object) -> bool:
    listed = isinstance(value, Sequence) and not isinstance(value, str)
    return listed or getattr(value, "ndim", 0) > 0
