"""What ``lti staff`` tells a person."""

from collections.abc import Mapping

import numpy as np

from lti.cli.staff_output import Results
from lti.cli.terminal import say, say_table
from lti.decisions import Plan, ShiftSchedule
from lti.text import number
from spectra.core.calendar import describe_time, local_date, to_datetime
from spectra.core.units import HOUR, MINUTE, format_duration
from spectra.reading.notes import counted

_MOST_ROWS = 48

_METHODS = {
    "exact": "solved exactly, with no server to spare",
    "simulation": "the offered-load plan, corrected by simulation",
    "offered_load": "{formula} on the offered load, which lags the arrivals",
    "square_root": "the square-root rule on the offered load, which lags the arrivals",
}
_PHRASES = {
    "service_level": "{} are served within {}",
    "p_wait": "{} wait",
    "p_abandon": "{} give up",
    "p_full": "{} are turned away",
    "mean_wait": "the mean wait is {}",
    "utilization": "servers are busy {} of the time",
}


def describe(results: Results) -> None:
    """Print the plan, its checks and its busiest day."""
    plan, peak = results.plan, int(results.plan.servers.argmax())
    say(_demand(results), label="Demand")
    say(f"In every interval, {_phrases(plan, plan.target.goals, bounds=True)}.", label="Target")
    say(
        f"The peak is {counted(plan.servers[peak], 'server')}, from "
        f"{_when(results, plan.edges[peak])}; {number(results.hours(plan.servers))} server-hours "
        f"in all. Method: {_method(plan)}.",
        label="Plan",
    )
    if plan.shrinkage:
        say(
            f"With {_percent(plan.shrinkage)} shrinkage, roster {plan.rostered.max():,} at the "
            f"peak and {number(results.hours(plan.rostered))} hours in all.",
            label="Roster",
        )
    say(_comparison(results), label=plan.target.formula)
    if results.shifts:
        say(_shifts(results, results.shifts), label="Shifts")
    for name, outcome in results.outcomes.items():
        say(_verdict(results, name), label="Replay" if outcome.replayed else "Check")
    say()
    _table(results, peak)


def _demand(results: Results) -> str:
    plan, source = results.plan, results.source
    span = {
        "recorded": "the recorded days",
        "typical_week": "the typical week",
        "forecast": f"the {format_duration(np.ptp(plan.edges))} forecast from "
        + _when(results, plan.edges[0]),
    }[source.span]
    grown = f", scaled by {plan.growth:g}" if plan.growth != 1 else ""
    patience, initial = plan.target.patience, results.initial
    opening = f"with {initial:,} present" if initial else "empty"
    return (
        f"{number(plan.arrivals.sum())} arrivals over {span}{grown}, in "
        f"{counted(plan.servers.size, 'interval')} of {format_duration(source.interval)}. "
        f"Service takes {format_duration(source.law.mean)} on average"
        + (f", and patience lasts {format_duration(patience)}." if patience else ".")
        + ("" if plan.demand.cyclic else f" The queue opens {opening}.")
    )


def _method(plan: Plan) -> str:
    method = _METHODS[plan.method].format(formula=plan.target.formula)
    reasons = ["bursts"] * (plan.demand.dispersion > 1 and plan.method != "simulation")
    reasons += [f"a rate that is uncertain by {_percent(plan.rate_cv)}"] * bool(plan.rate_cv)
    if not reasons:
        return method
    return (
        f"{method}, plus up to {number(plan.allowance.max())} servers for {' and '.join(reasons)}"
    )


def _comparison(results: Results) -> str:
    plan = results.plan
    gap = (plan.erlang - plan.servers)[plan.arrivals > 0]
    return (
        f"Each interval on its own gives a peak of {plan.erlang.max():,} and "
        f"{number(results.hours(plan.erlang))} server-hours. It has fewer servers than the plan "
        f"in {np.sum(gap < 0):,} of {counted(gap.size, 'interval')} with arrivals, and "
        f"more in {np.sum(gap > 0):,}."
    )


def _shifts(results: Results, schedule: ShiftSchedule) -> str:
    totals = zip(schedule.starts.sum(axis=1), schedule.shifts, strict=True)
    kinds = ", ".join(f"{count:,} of {shift.name}" for count, shift in totals)
    best = f"at most {_percent(schedule.gap)} above the least" if schedule.gap else "the least"
    cost = (
        f"The cost of {number(schedule.cost)}" if any(s.cost for s in schedule.shifts) else "That"
    )
    return (
        f"{counted(schedule.starts.sum(), 'shift')} ({kinds}) give "
        f"{number(results.hours(schedule.on_duty))} hours at work, for a need of "
        f"{number(results.hours(schedule.need))}. {cost} is {best} possible. --out writes when "
        "each starts."
    )


def _verdict(results: Results, name: str) -> str:
    plan, outcome = results.plan, results.outcomes[name]
    figures = _phrases(plan, {measure: outcome.overall[measure] for measure in results.measures})
    sentence, runs = f"With {results.labels[name]}, {figures}", outcome.replications
    if outcome.replayed:
        pooled = results.source.span != "recorded"
        return sentence + f" (over its latest {counted(runs or 1, 'week')})" * pooled + "."
    how = f"in {runs:,} simulated runs" if runs else "exactly"
    return (
        f"{sentence}. The target is missed in {outcome.missed.sum():,} of "
        f"{counted(int(np.count_nonzero(outcome.arrivals)), 'interval')} "
        f"(evaluated {how}{', for the expected rate' if plan.rate_cv else ''})."
    )


def _phrases(plan: Plan, figures: Mapping[str, float], *, bounds: bool = False) -> str:
    limit, parts = format_duration(plan.target.within or 0), []
    for name in (name for name in _PHRASES if name in figures):
        bound = ("at least " if name == "service_level" else "at most ") * bounds
        parts.append(_PHRASES[name].format(bound + _figure(name, figures[name]), limit))
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _table(results: Results, peak: int) -> None:
    """The intervals of the busiest day, or as many as fit around the peak."""
    plan = results.plan
    shown = np.flatnonzero((plan.arrivals > 0) | (plan.servers > 0))
    if shown.size > _MOST_ROWS:
        if plan.timezone and results.source.interval <= 2 * HOUR:
            days = local_date(plan.edges, plan.timezone)
            shown = shown[days[shown] == days[peak]]
        shown = np.sort(shown[np.argsort(abs(shown - peak), kind="stable")[:_MOST_ROWS]])
    columns = {
        "from": [_when(results, t) for t in plan.edges[shown]],
        "arrivals": [number(x) for x in plan.arrivals[shown]],
        "load": [f"{x:,.1f}" for x in plan.load[shown]],
        "need": [f"{x:,.2f}" for x in plan.need[shown]],
        "servers": plan.servers[shown],
        **({"rostered": plan.rostered[shown]} if plan.shrinkage else {}),
        plan.target.formula: plan.erlang[shown],
    }
    if schedule := results.shifts:
        columns["starting"] = schedule.starts.sum(axis=0)[shown]
        columns["on duty"] = schedule.on_duty[shown]
    if given := results.outcomes.get("given"):
        measure = next(iter(plan.target.goals))
        columns["yours"] = given.servers[shown]
        columns[f"your {measure}"] = [_figure(measure, x) for x in getattr(given, measure)[shown]]
    rows = zip(*columns.values(), strict=True)
    say_table([list(columns), *([str(cell) for cell in row] for row in rows)])
    if shown.size < np.count_nonzero(plan.servers):
        say("  These are the intervals around the peak; --out and --json give them all.")


def _when(results: Results, t: float) -> str:
    zone, interval = results.plan.timezone, results.source.interval
    if results.source.span == "typical_week" and zone:
        return f"{to_datetime(t, zone):%a %H:%M}"
    return describe_time(t, zone, resolution=interval if interval % MINUTE == 0 else 0)


def _figure(measure: str, value: float) -> str:
    if measure != "mean_wait" or np.isnan(value):
        return _percent(value)
    return "endless" if np.isinf(value) else format_duration(round(value, 6))


def _percent(share: float) -> str:
    if np.isnan(share):
        return "-"
    return f"{float(f'{100 * share:.3g}'):g}%" if share >= 5e-7 else "0%"
