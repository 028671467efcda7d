"""The one entry point for staffing."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.decisions.staffing.design import Method, design
from lti.decisions.staffing.formulas.need import round_up
from lti.decisions.staffing.intervals import rate_and_edges
from lti.decisions.staffing.plan import Plan
from lti.decisions.staffing.recorded.source import from_recording, measured_patience
from lti.decisions.staffing.target import as_target
from lti.fitting.identification.readings import Sampled
from lti.laws import LawLike, as_law
from lti.results.initial import InitialLike
from spectra.core import checks
from spectra.core.types import Duration, FloatArray, Instant, Seed, Times
from spectra.core.units import as_duration, as_instant, timezone_of
from spectra.estimates import Profile
from spectra.estimates.days import Holidays
from spectra.reading import Note, Recording
from spectra.signals import Signal, SignalLike

_USUAL_TARGET = (
    "No target was given, so the usual service level was taken. The choices are `service_level=` "
    "with `within=`, `mean_wait=`, `p_wait=`, `p_abandon=`, `p_full=` and `max_utilization=`."
)
_UNCERTAIN = (
    "The plan allows for an uncertain rate. It is evaluated at the expected rate, where it does "
    "better than its target; a larger `growth=` shows a busy day."
)


def staff(
    arrivals: SignalLike | Profile | Recording,
    law: LawLike | None = None,
    *,
    edges: Times | None = None,
    interval: Duration | None = None,
    service_level: float | None = None,
    within: Duration | None = None,
    mean_wait: Duration | None = None,
    p_wait: float | None = None,
    p_abandon: float | None = None,
    p_full: float | None = None,
    max_utilization: float | None = None,
    patience: Duration | LawLike | None = None,
    method: Method | Literal["auto"] = "auto",
    shrinkage: float = 0.0,
    growth: float = 1.0,
    rate_cv: float | None = None,
    dispersion: float | None = None,
    start: Instant | None = None,
    initial: InitialLike | None = None,
    typical_week: bool = False,
    forecast: Duration | None = None,
    holidays: Holidays | None = None,
    dt: Duration | None = None,
    sampled: Sampled | None = None,
    rng: Seed = 0,
    progress: Callable[[float], object] | None = None,
) -> Plan:
    """Return the servers that each interval needs, for its arrivals to meet a target.

    The plan follows the offered load m = P(S > ·) * λ, which lags the arrivals. Give one goal or
    several. ``p_full`` goes only with ``max_utilization``, since nobody then waits.

    A `spectra.Recording` supplies whatever is left out, and `Plan.notes` says what was taken. Its
    default target is 80% within 20 s. Its groups are one pool. Its rate is level within an interval
    of up to an hour, and follows the fitted pattern within a longer one. Where its stays vary with
    the time of arrival, arrivals are weighted by them, so that the load is right.

    Args:
        arrivals: The arrival rate, a fitted `spectra.Profile`, or a `spectra.Recording`.
        law: The law of a service. A recording's stays, occupancy or handling times can give it.
        edges: The edges of the intervals; by default a trace's bins, or one cycle. A plan over
            whole cycles repeats, and is made for its periodic steady state.
        interval: The length of even intervals, in place of ``edges``; 30 min for a recording.
        service_level: The least share whose service begins in time.
        within: The time limit of the service level.
        mean_wait: The longest mean time in the queue, or average speed of answer. Those who give up
            count for the time that they waited.
        p_wait: The largest share who may find every server busy.
        p_abandon: The largest share who may give up. It needs ``patience``.
        p_full: The largest share who may be turned away, where nobody waits: beds, chargers, lines.
        max_utilization: The largest share of the servers' time that may be busy.
        patience: The law of the time that a customer will wait, or the mean of an exponential one.
            By default it comes from a log's own abandonment. With ``math.inf``, nobody gives up.
        method: ``"offered_load"`` puts m(t) into Erlang's B, C or A formula, and ``"square_root"``
            gives m + β √m. ``"exact"`` solves the Markovian queue, and leaves no single server to
            spare. ``"simulation"`` corrects the offered-load plan, for any law. ``"auto"`` is exact
            where that applies and otherwise simulates; where either would be slow, it warns and
            uses the offered load.
        shrinkage: The share of rostered time that is lost to training, absence and the like.
        growth: A factor on the arrivals, such as 1.1 for a tenth more.
        rate_cv: The relative uncertainty of the rate, as `spectra.overdispersion` measures it. The
            plan adds what Erlang's formula needs to hold the target over quiet and busy days
            together. It is measured for a typical week or a forecast, and is otherwise 0.
        dispersion: The variance of the counts over their mean, for arrivals in bursts. They are
            simulated as geometric batches; other methods use Hayward's approximation. It is
            measured for a recording, and is otherwise 1.
        start: When the queue opens, empty. By default a trace opens where it begins, and a formula
            has always been running, with the first interval's servers.
        initial: The number present at the first edge, or its distribution, in place of all who
            arrived before. A recording's occupancy gives it.
        typical_week: Plan a recording's fitted week at its latest level, not the recorded days. It
            needs at least Monday to Friday. Hours that are absent, or always empty for 4 h or more,
            are closed. Outages and unusual days are left out.
        forecast: Plan this much time after a recording ends, such as ``"7d"``, by `lti.forecast`.
            Whole days begin at the next midnight.
        holidays: Dates or a country's code, such as ``"US"``, for those two.
        dt: Follow a recording's counts within the intervals, in steps of this.
        sampled: When in each interval a recording's occupancy column was read.
        rng: The seed of the simulation. The default is fixed, so that a plan can be reproduced.
        progress: Called now and then with the fraction of the refinement that is done.

    Returns:
        The `Plan`, with the servers for each interval.

    Examples:
        >>> calls = spectra.Trace.from_counts([60, 140, 220, 90], "30min", start="2025-03-03 08:00")
        >>> lti.staff(calls, lti.Exponential("6min"), service_level=0.8, within="20s").servers
        array([14, 31, 48, 33])

    References:
        Jennings, Mandelbaum, Massey and Whitt (1996), "Server staffing to meet time-varying
        demand". Feldman, Mandelbaum, Massey and Whitt (2008), "Staffing of time-varying queues to
        achieve time-stable performance".
    """
    _check_options(method, shrinkage, rate_cv, dispersion)
    growth, law = checks.positive("growth", growth), None if law is None else as_law(law)
    if start is not None and initial is not None:
        raise ValueError("start and initial are both given; initial= is for the first edge")
    shares = {"service_level": service_level, "p_wait": p_wait, "p_abandon": p_abandon}
    shares |= {"p_full": p_full, "max_utilization": max_utilization}
    notes: list[Note] = []
    if isinstance(arrivals, Recording):
        if mean_wait is None and all(share is None for share in shares.values()):
            shares["service_level"], within = 0.8, 20 if within is None else within
            notes.append(Note("inferred", "target", _USUAL_TARGET))
        if patience is None and p_full is None:
            patience = measured_patience(arrivals, notes)
    target = as_target(shares, within, mean_wait, patience)

    rate: Signal
    uncertainty: float | FloatArray | None = rate_cv
    if isinstance(arrivals, Recording):
        _refuse("a recording, which takes interval=, since= and until=", edges=edges, start=start)
        source = from_recording(
            arrivals,
            law,
            notes,
            interval=_length("interval", interval),
            dt=_length("dt", dt),
            weekly=typical_week,
            horizon=_length("forecast", forecast),
            holidays=holidays,
            sampled=sampled,
            dispersion=dispersion,
            find_initial=initial is None,
        )
        rate, cuts, law, dispersion = source.workload, source.edges, source.law, source.dispersion
        uncertainty = source.rate_cv if rate_cv is None else rate_cv
        initial = source.initial if initial is None else initial
        zone, opening = arrivals.timezone, None
    else:
        only_recorded = {"forecast": forecast, "holidays": holidays, "dt": dt, "sampled": sampled}
        _refuse("a rate; give a Recording", typical_week=typical_week or None, **only_recorded)
        if law is None:
            raise ValueError("law is needed when arrivals is a rate; try Exponential(mean)")
        source, zone = None, timezone_of(arrivals, edges)
        opening = None if start is None else as_instant("start", start, zone)
        rate, cuts = rate_and_edges(arrivals, law, edges, interval, opening)
    for text in (note.text for note in notes if note.kind == "warning"):
        checks.warn_inaccurate(text)

    opening, present = (opening, 0) if initial is None else (float(cuts[0]), initial)
    demand = Demand(rate * growth, law, cuts, opening, present, zone, dispersion or 1.0)
    cv = 0.0 if uncertainty is None else uncertainty
    found = design(
        demand,
        target,
        method,
        rate_cv=cv,
        recorded=source is not None,
        rng=rng,
        progress=progress or (lambda _: None),
    )
    if source and np.any(cv):
        notes.append(Note("inferred", "rate_cv", _UNCERTAIN))
    counts = demand.counts
    if source and source.workload is not source.arrivals:
        counts = growth * source.arrivals.integral(cuts[:-1], cuts[1:]) * demand.open
    return Plan(
        edges=checks.read_only(cuts),
        arrivals=checks.read_only(counts),
        load=demand.load,
        need=checks.read_only(found.need),
        allowance=checks.read_only(found.allowance),
        servers=checks.read_only(round_up(found.need)),
        erlang=checks.read_only(np.maximum(round_up(found.alone), demand.open)),
        shrinkage=float(shrinkage),
        growth=growth,
        rate_cv=_overall(cv, counts),
        method=found.method,
        target=target,
        timezone=zone,
        notes=tuple(notes),
        source=source,
        demand=demand,
    )


def _overall(rate_cv: float | FloatArray, counts: FloatArray) -> float:
    """The root mean square over all the arrivals."""
    if not isinstance(rate_cv, np.ndarray):
        return float(rate_cv)
    return float(np.sqrt(np.average(rate_cv**2, weights=counts))) if counts.any() else 0.0


def _check_options(
    method: str, shrinkage: float, rate_cv: float | None, dispersion: float | None
) -> None:
    checks.one_of("method", method, ("auto", *get_args(Method)))
    for name, value, low, high, example in (
        ("shrinkage", shrinkage, 0, 0.999999, "0.3 for 30%"),
        ("rate_cv", rate_cv, 0, 10, "0.1 for 10%"),
        ("dispersion", dispersion, 1, 1e6, "2 for twice the Poisson variance"),
    ):
        if value is not None and not low <= checks.finite(name, value) <= high:
            raise ValueError(f"{name}={value:g} must lie from {low} to {high:g}, as in {example}")


def _refuse(what: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name}= does not apply to {what}")


def _length(name: str, value: Duration | None) -> float | None:
    return None if value is None else as_duration(name, value)
