"""Forecast occupancy, or arrivals alone, from a recording."""

from functools import partial

import numpy as np

from lti.fitting.identification.readings import Sampled
from lti.forecasting import cautions
from lti.forecasting.arrival_forecast import ArrivalForecast
from lti.forecasting.arrivals import ArrivalModel
from lti.forecasting.census import Census
from lti.forecasting.customers import Customers
from lti.forecasting.history import past_arrivals, past_census, past_workload, require_ended_stays
from lti.forecasting.occupancy import OccupancyModel
from lti.forecasting.result import Forecast
from lti.forecasting.settings import make_timeline
from lti.forecasting.stays import StayModel, fit_stays
from lti.forecasting.timeline import Timeline
from lti.laws import Law, LawLike, as_law
from spectra.core import checks
from spectra.core.calendar import format_time
from spectra.core.threads import serial_blas
from spectra.core.types import Duration, FloatArray, Instant
from spectra.estimates import Profile
from spectra.estimates.days import Holidays
from spectra.reading import Note, Recording
from spectra.signals import SignalLike, Trace, as_signal

_WEIGHTED = "Arrivals were weighted by their handling times, so the load follows those too."


@serial_blas
def forecast(
    recording: Recording,
    horizon: Duration,
    *,
    now: Instant | None = None,
    dt: Duration | None = None,
    law: LawLike | None = None,
    holidays: Holidays = None,
    growth: float = 1.0,
    arrivals: SignalLike | None = None,
    sampled: Sampled | None = None,
) -> Forecast:
    """Forecast the number present, as an average over each bin from ``now`` on.

    It is the filter's free response plus its forced response. Each customer who is present, with
    age a, remains after u with probability P(S > a + u) / P(S > a). Those to come follow the weekly
    pattern, the trend and the recent level of arrivals. Stays depend on the hour and the kind of
    day as far as the log bears that out. The quantiles come from the errors of the same forecast
    at earlier times.

    Args:
        recording: A log, or a table of counts. Read a live log with ``missing_end="censor"``, so
            that it includes those still present. A table's occupancy column sets the state.
        horizon: How far ahead to look; no longer than the history.
        now: Where the forecast begins. Nothing later is used, and stays that end later count as
            open. By default it is the round time at which the log ends, or the last before.
        dt: The width of a bin. By default it is an hour, or less for a horizon under a day, or a
            day for one of 24 days or more. There may be 10,000 bins.
        law: The service law, in place of the one that the recording shows. Counts need one, unless
            they come with handling times or occupancy.
        holidays: Dates, or codes of countries such as ``"US"`` or ``"GB-SCT"``. Past ones are kept
            out of the pattern, and those in the horizon are forecast from the past ones.
        growth: A factor on the arrivals to come; 1.1 asks what happens if 10% more come.
        arrivals: Your own forecast of the arrival rate, per second, in place of the fitted one.
            The bands then take it to be as accurate, in proportion, as the fitted one has been.
        sampled: When an occupancy column was read: ``"start"``, ``"end"`` or ``"average"``.

    Returns:
        The mean and the distribution in each bin, with notes on what was found.

    Examples:
        >>> flights = spectra.read(lti.sample_log())
        >>> f = lti.forecast(flights, "3h", now="2013-01-24 08:00", dt="1h")
        >>> f.present, f.mean.round(-1).tolist()
        (109.0, [130.0, 150.0, 140.0])

    References:
        Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 1.
    """
    notes: list[Note] = []
    line = make_timeline(recording, horizon, now, dt, holidays, notes)
    given = None if law is None else as_law(law)
    demand = served = ArrivalModel(line, *past_arrivals(recording, line, notes))
    if recording.served is not recording and recording.durations is not None:
        served = ArrivalModel(line, *past_arrivals(recording.served, line, []))
    share: float | FloatArray = _share(served, demand)
    if given is None and (work := past_workload(recording, line, demand.counts)) is not None:
        served = ArrivalModel(line, work, demand.observed)
        share = np.divide(
            served.ahead, demand.ahead, out=np.ones_like(demand.ahead), where=demand.ahead > 0
        )
        notes.append(Note("inferred", "workload", _WEIGHTED))
    ahead = _ahead(demand, growth, arrivals)
    notes += cautions.on_arrivals(demand, growth)

    record, stays = _state(recording.served, served, given, sampled, notes)
    entering = served.ahead * growth if arrivals is None else ahead * share
    model = OccupancyModel(record, stays, served, entering)
    notes += cautions.on_state(recording, record, given)
    again = partial(
        forecast, recording, horizon, dt=line.dt, law=given, holidays=holidays, sampled=sampled
    )
    return Forecast(demand, ahead, notes, model, given, lambda time: again(now=time))


@serial_blas
def forecast_arrivals(
    recording: Recording,
    horizon: Duration,
    *,
    now: Instant | None = None,
    dt: Duration | None = None,
    holidays: Holidays = None,
    growth: float = 1.0,
) -> ArrivalForecast:
    """Forecast the arrivals alone, which needs neither stays nor a service law.

    Args:
        recording: A log, or a table of counts.
        horizon: How far ahead to look.
        now: Where the forecast begins, as in `forecast`.
        dt: The width of a bin.
        holidays: Dates, or codes of countries.
        growth: A factor on the arrivals to come.

    Returns:
        The expected arrivals in each bin, with their uncertainty.

    Examples:
        >>> flights = spectra.read(lti.sample_log())
        >>> f = lti.forecasting.forecast_arrivals(flights, "2d", now="2013-01-25", dt="1d")
        >>> f.arrivals.counts.round(-2).tolist()
        [900.0, 700.0]
    """
    notes: list[Note] = []
    line = make_timeline(recording, horizon, now, dt, holidays, notes)
    model = ArrivalModel(line, *past_arrivals(recording, line, notes))
    notes += cautions.on_arrivals(model, growth)
    return ArrivalForecast(model, _ahead(model, growth, None), notes)


def _ahead(model: ArrivalModel, growth: float, own: SignalLike | None) -> FloatArray:
    """The arrivals in each step of the horizon."""
    growth = checks.non_negative("growth", growth)
    return growth * (model.ahead if own is None else _own_arrivals(own, model.timeline))


def _own_arrivals(arrivals: SignalLike, line: Timeline) -> FloatArray:
    edges = line.edges[line.past :]
    if isinstance(arrivals, Profile):
        return arrivals.trace(line.step, start=edges[0], stop=edges[-1]).counts
    signal, slack = as_signal(arrivals), 1e-6 * line.step
    signal.require_one_series("a forecast")
    if isinstance(signal, Trace) and (
        signal.start > edges[0] + slack or signal.stop < edges[-1] - slack
    ):
        times = signal.start, signal.stop, edges[0], edges[-1]
        raise ValueError(
            "the given arrivals run from {} to {}, but must cover the horizon, {} to {}".format(
                *(format_time(t, line.timezone) for t in times)
            )
        )
    counts = signal.integral(edges[:-1], edges[1:])
    checks.require_each("arrivals", counts, counts >= 0, "a rate must not be negative")
    return counts


def _share(served: ArrivalModel, demand: ArrivalModel) -> float:
    """The share of those who came that were served."""
    return float(served.counts.sum() / demand.counts.sum())


def _state(
    recording: Recording,
    arrivals: ArrivalModel,
    law: Law | None,
    sampled: Sampled | None,
    notes: list[Note],
) -> tuple[Customers | Census, StayModel]:
    """Who is present, and how long they and those to come will stay."""
    line = arrivals.timeline
    if recording.durations is not None and not sampled:
        customers = Customers.of(recording, line, notes)
        if law is None:
            require_ended_stays(customers)
        if recording.exact:
            longest = line.edges[-1] - customers.start.min(initial=line.edges[0])
            if law is not None:
                return customers, StayModel.of_law(law, line, longest)
            return customers, fit_stays(customers, arrivals.pattern, longest)
        law = law or customers.law
    counts = np.where(arrivals.observed, arrivals.counts, arrivals.pattern.expected[: line.past])
    census = past_census(recording, line, counts, law, sampled, notes)
    longest = census.longest + line.edges[-1] - line.now
    return census, StayModel.of_law(census.law, line, longest)
