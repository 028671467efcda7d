"""The one entry point for staffing."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, get_args

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.design import design
from lti.decisions.staffing.intervals import rate_and_edges
from lti.decisions.staffing.plan import Method, Plan
from lti.decisions.staffing.recorded.source import from_recording
from lti.decisions.staffing.target import as_target, is_exponential
from lti.fitting.identification.readings import Sampled
from lti.laws import LawLike, as_law
from lti.results.initial import InitialLike
from spectra.core import checks
from spectra.core.types import Duration, Instant, Times
from spectra.core.units import as_duration, as_instant, timezone_of
from spectra.estimates import Profile
from spectra.reading import Note, Recording
from spectra.signals import SignalLike

_LARGE = 20_000
"""The load above which the exact method takes seconds an interval, and must be asked for."""


def staff(
    arrivals: SignalLike | Profile | Recording,
    law: LawLike | None = None,
    *,
    edges: Times | None = None,
    interval: Duration | None = None,
    service_level: float | None = None,
    within: Duration | None = None,
    p_wait: float | None = None,
    p_abandon: float | None = None,
    p_full: float | None = None,
    patience: Duration | LawLike | None = None,
    method: Method | Literal["auto"] = "auto",
    shrinkage: float = 0.0,
    growth: float = 1.0,
    rate_cv: float | None = None,
    start: Instant | None = None,
    initial: InitialLike | None = None,
    typical_week: bool = False,
    dt: Duration | None = None,
    sampled: Sampled | None = None,
    progress: Callable[[float], object] | None = None,
) -> Plan:
    """Return the servers that each interval needs, for its arrivals to meet a target.

    The plan follows the offered load m = P(S > ·) * λ, which lags the arrivals. Give one goal or
    several; ``p_full`` stands alone.

    Args:
        arrivals: The arrival rate, or a fitted `spectra.Profile` to plan its typical week.
        law: The law of a service.
        edges: The edges of the intervals; by default a trace's bins, or one cycle.
        interval: The length of even intervals over that span, in place of ``edges``.
        service_level: The least share whose service begins ``within`` a time.
        p_wait: The most that may find every server busy.
        p_abandon: The most that may give up. It needs ``patience``.
        p_full: The most that may be turned away, where nobody waits: beds, chargers, lines.
        patience: The mean time that a customer will wait, taken as exponential. By default nobody
            gives up.
        method: ``"offered_load"`` puts m(t) into Erlang's B, C or A formula, and ``"square_root"``
            gives m + β √m. ``"exact"``, for exponential service, solves the queue and leaves no
            server to spare. ``"auto"`` is that where it applies, up to a varying load of 20,000,
            and otherwise ``"offered_load"``.
        shrinkage: The share of rostered time that is lost to breaks, training and absence.
        growth: A factor on the arrivals, such as 1.1 for a tenth more.
        rate_cv: The relative uncertainty of the rate, as `spectra.overdispersion` measures it.
        start: When the queue opens, empty. By default a trace opens where it begins, and a formula
            has always been running.
        initial: The number present at the first edge, or its distribution, in place of all who
            arrived before.
        progress: Called now and then with the fraction of the exact refinement that is done.
    """
    law, source = None if law is None else as_law(law), None
    notes: list[Note] = []
    goals = {"service_level": service_level, "p_wait": p_wait, "p_abandon": p_abandon}
    target = as_target(goals | {"p_full": p_full}, within, patience)
    if not 0 <= checks.finite("shrinkage", shrinkage) < 1:
        raise ValueError(f"shrinkage={shrinkage:g} must be a share below 1, such as 0.3 for 30%")
    if not 0 <= checks.finite("rate_cv", rate_cv or 0) <= 10:
        raise ValueError(f"rate_cv={rate_cv:g} must lie between 0 and 10, such as 0.1 for 10%")
    if start is not None and initial is not None:
        raise ValueError("start and initial are both given; initial= is for the first edge")

    if isinstance(arrivals, Recording):
        source = from_recording(
            arrivals,
            law,
            "typical_week" if typical_week else "recorded",
            interval=None if interval is None else as_duration("interval", interval),
            dt=None if dt is None else as_duration("dt", dt),
            sampled=sampled,
            find_initial=initial is None,
            notes=notes,
        )
        arrivals, law, edges, interval = source.workload, source.law, source.edges, None
        rate_cv = source.rate_cv if rate_cv is None else rate_cv
        initial = source.initial if initial is None else initial
    if law is None:
        raise ValueError("law is needed when arrivals is a rate; try Exponential(mean)")
    zone = timezone_of(arrivals, edges)
    opening = None if start is None else as_instant("start", start, zone)
    rate, cuts = rate_and_edges(arrivals, law, edges, interval, opening)
    demand = Demand(
        rate * checks.positive("growth", growth),
        law,
        cuts,
        opening if initial is None else float(cuts[0]),
        0 if initial is None else initial,
        zone,
    )
    chosen = _method(method, demand)
    if source and method == "auto" and chosen == "exact" and demand.open.sum() > 2000:
        text = (
            f"With {demand.open.sum():,} intervals to staff, the plan was not refined; "
            "`method='exact'` does that, and takes longer."
        )
        chosen, notes = "offered_load", [*notes, Note("inferred", "method", text)]
    report = progress or (lambda done: None)
    plan = design(demand, target, chosen, float(shrinkage), rate_cv or 0.0, report)
    if source is None:
        return plan
    counts = growth * source.arrivals.integral(cuts[:-1], cuts[1:]) * demand.open
    return replace(plan, arrivals=checks.read_only(counts), source=source, notes=tuple(notes))


def _method(method: Method | Literal["auto"], demand: Demand) -> Method:
    checks.one_of("method", method, ("auto", *get_args(Method)))
    if method == "auto":
        quick = demand.steady or demand.load.max() <= _LARGE
        return "exact" if quick and is_exponential(demand.law) else "offered_load"
    if method == "exact" and not is_exponential(law := demand.law):
        raise ValueError(
            f"method=exact needs exponential service, not {law}; leave it out, and check the plan "
            "by simulation"
        )
    return method
