"""What ``lti staff`` gives: sentences, figures for programs, and files."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lti.cli.terminal import say, say_table
from lti.decisions import Performance, Plan
from lti.decisions.staffing.performance import MEASURES
from lti.laws import Law
from lti.report.output import csv_bytes, png_bytes
from lti.text import number, whole
from spectra.core.calendar import describe_time, iso_column, iso_time, local_date, to_datetime
from spectra.core.types import IntArray
from spectra.core.units import HOUR, MINUTE, WEEK, format_duration
from spectra.reading import Recording
from spectra.reading.notes import counted

FILES = ("plan.csv", "plan.png")

_MOST_ROWS = 48

_METHODS = {
    "exact": "solved exactly, with no server to spare",
    "offered_load": "{formula} on the offered load, which lags the arrivals",
    "square_root": "the square-root rule on the offered load, which lags the arrivals",
}
_PHRASES = {
    "service_level": "{} are served within {}",
    "p_wait": "{} wait",
    "p_abandon": "{} give up",
    "p_full": "{} are turned away",
}


@dataclass(frozen=True)
class Report:
    """A plan, what it was made from, and the ``outcomes`` of the staffings that were evaluated."""

    recording: Recording
    law: Law
    origin: str
    typical_week: bool
    interval: float
    growth: float
    rate_cv: float
    initial: int | None
    plan: Plan
    outcomes: dict[str, Performance]

    def describe(self) -> None:
        """Print the result for a person."""
        plan, peak = self.plan, int(self.plan.servers.argmax())
        say(self._demand(), label="Demand")
        say(f"In every interval, {self._shares(asdict(plan.target), bounds=True)}.", label="Target")
        say(
            f"The peak is {counted(plan.servers[peak], 'server')}, from "
            f"{self._when(plan.edges[peak])}; {number(self._hours(plan.servers))} server-hours in "
            f"all. Method: {self._method()}.",
            label="Plan",
        )
        if plan.shrinkage:
            say(
                f"With {_percent(plan.shrinkage)} shrinkage, roster {plan.rostered.max():,} at the "
                f"peak and {number(self._hours(plan.rostered))} hours in all.",
                label="Roster",
            )
        say(self._comparison(), label=plan.target.formula)
        for name, outcome in self.outcomes.items():
            say(self._verdict(name, outcome), label="Check")
        say()
        self._table(peak)

    def figures(self) -> dict[str, Any]:
        """Return the result for programs. Keys that end in ``_s`` are in seconds."""
        plan, recording = self.plan, self.recording
        target = asdict(plan.target)
        target["within_s"], target["patience_s"] = target.pop("within"), target.pop("patience")
        times = [iso_time(t, plan.timezone) for t in plan.edges.tolist()]
        return {
            "input": {"rows_used": recording.rows_used, "total_arrivals": whole(recording.total)},
            "service": {"origin": self.origin, "mean_s": self.law.mean, "scv": self.law.scv},
            "measured": {"peak": whole(recording.peak)},
            "model": {"peak": plan.load.max()},
            "target": target,
            "plan": {
                "method": plan.method,
                "typical_week": self.typical_week,
                "interval_s": self.interval,
                "growth": self.growth,
                "rate_cv": self.rate_cv,
                "shrinkage": plan.shrinkage,
                "initial": self.initial,
                **self._size(plan.servers),
            },
            "rostered": self._size(plan.rostered),
            "erlang": {"formula": plan.target.formula, **self._size(plan.erlang)},
            "performance": {
                name: {
                    **self._size(outcome.servers),
                    **outcome.overall,
                    "missed_intervals": outcome.missed.sum(),
                    "replications": outcome.replications,
                }
                for name, outcome in self.outcomes.items()
            },
            "intervals": self._columns() | {"start": times[:-1], "end": times[1:]},
        }

    def files(self) -> dict[str, bytes]:
        """Return the contents of `FILES`."""
        times = iso_column(self.plan.edges, self.plan.timezone)
        table = csv_bytes(self._columns() | {"start": times[:-1], "end": times[1:]})
        return dict(zip(FILES, (table, self._picture()), strict=True))

    def _columns(self) -> dict[str, Any]:
        columns = self.plan.to_dict()
        if given := self.outcomes.get("given"):
            columns["given"] = given.servers
        for name, outcome in self.outcomes.items():
            columns |= {
                f"{name}_{measure}": getattr(outcome, measure) for measure in self._measures
            }
        return columns

    def _picture(self) -> bytes:
        from lti.plots.staffing import plan_figure

        plan, outcomes = self.plan, {self._names[k]: v for k, v in self.outcomes.items()}
        span, busiest = np.ptp(plan.edges), plan.edges[plan.servers.argmax()]
        width = max(WEEK, 100 * self.interval)
        first = np.clip(
            busiest - width / 2, plan.edges[0], max(plan.edges[-1] - width, plan.edges[0])
        )
        window = (first, first + width) if span > 2 * width else None
        return png_bytes(
            plan_figure(
                plan, outcomes, self.outcomes.get("given"), window, weekly=self.typical_week
            )
        )

    @property
    def _names(self) -> dict[str, str]:
        alone = f"per-interval {self.plan.target.formula}"
        return {"plan": "this plan", "erlang": alone, "given": "your plan"}

    @property
    def _measures(self) -> list[str]:
        """The shares that mean something in this kind of queue."""
        target = self.plan.target
        apply = not target.p_full, target.within is not None, target.patience, target.p_full
        return [name for name, applies in zip(MEASURES, apply, strict=True) if applies]

    def _demand(self) -> str:
        plan = self.plan
        span = "the typical week" if self.typical_week else "the recorded days"
        grown = f", scaled by {self.growth:g}" if self.growth != 1 else ""
        patience = plan.target.patience
        opening = f"with {self.initial:,} present" if self.initial else "empty"
        return (
            f"{number(plan.arrivals.sum())} arrivals over {span}{grown}, in "
            f"{counted(plan.servers.size, 'interval')} of {format_duration(self.interval)}. "
            f"Service takes {format_duration(self.law.mean)} on average"
            + (f", and patience lasts {format_duration(patience)}." if patience else ".")
            + ("" if self.typical_week and self.initial is None else f" The queue opens {opening}.")
        )

    def _method(self) -> str:
        method = _METHODS[self.plan.method].format(formula=self.plan.target.formula)
        if not self.rate_cv:
            return method
        return (
            f"{method}, plus up to {number(self.plan.allowance.max())} servers for a rate that is "
            f"uncertain by {_percent(self.rate_cv)}"
        )

    def _comparison(self) -> str:
        plan = self.plan
        gap = (plan.erlang - plan.servers)[plan.arrivals > 0]
        return (
            f"Each interval on its own gives a peak of {plan.erlang.max():,} and "
            f"{number(self._hours(plan.erlang))} server-hours. It has fewer servers than the plan "
            f"in {np.sum(gap < 0):,} of {counted(gap.size, 'interval')} with arrivals, and "
            f"more in {np.sum(gap > 0):,}."
        )

    def _verdict(self, name: str, outcome: Performance) -> str:
        shares = {measure: outcome.overall[measure] for measure in self._measures}
        runs, busy = outcome.replications, int(np.count_nonzero(outcome.arrivals))
        how = f"in {runs:,} simulated runs" if runs else "exactly"
        return (
            f"With {self._names[name]}, {self._shares(shares)}. The target is missed in "
            f"{outcome.missed.sum():,} of {counted(busy, 'interval')} "
            f"(evaluated {how}{', for the expected rate' if self.rate_cv else ''})."
        )

    def _shares(self, shares: dict[str, Any], *, bounds: bool = False) -> str:
        limit, parts = format_duration(self.plan.target.within or 0), []
        for name, phrase in _PHRASES.items():
            if shares.get(name) is not None:
                bound = ("at least " if name == "service_level" else "at most ") * bounds
                parts.append(phrase.format(bound + _percent(shares[name]), limit))
        return " and ".join(parts)

    def _table(self, peak: int) -> None:
        """The intervals of the busiest day, or as many as fit around the peak."""
        plan = self.plan
        shown = np.flatnonzero((plan.arrivals > 0) | (plan.servers > 0))
        if shown.size > _MOST_ROWS:
            if plan.timezone and self.interval <= 2 * HOUR:
                days = local_date(plan.edges, plan.timezone)
                shown = shown[days[shown] == days[peak]]
            shown = np.sort(shown[np.argsort(abs(shown - peak), kind="stable")[:_MOST_ROWS]])
        columns = {
            "arrivals": [number(x) for x in plan.arrivals[shown]],
            "load": [f"{x:,.1f}" for x in plan.load[shown]],
            "need": [f"{x:,.2f}" for x in plan.need[shown]],
            "servers": plan.servers[shown],
            **({"rostered": plan.rostered[shown]} if plan.shrinkage else {}),
            plan.target.formula: plan.erlang[shown],
        }
        if given := self.outcomes.get("given"):
            measure = next(name for name in _PHRASES if getattr(plan.target, name))
            columns["yours"] = given.servers[shown]
            columns[f"your {measure}"] = [_percent(x) for x in getattr(given, measure)[shown]]
        rows = zip(map(self._when, plan.edges[shown]), *columns.values(), strict=True)
        say_table([("from", *columns), *([str(cell) for cell in row] for row in rows)])
        if shown.size < np.count_nonzero(plan.servers):
            say("  These are the intervals around the peak; --out and --json give them all.")

    def _when(self, t: float) -> str:
        if self.typical_week and self.plan.timezone:
            return to_datetime(t, self.plan.timezone).strftime("%a %H:%M")
        fine = self.interval if self.interval % MINUTE == 0 else 0
        return describe_time(t, self.plan.timezone, resolution=fine)

    def _hours(self, servers: IntArray) -> float:
        return float(servers @ np.diff(self.plan.edges) / HOUR)

    def _size(self, servers: IntArray) -> dict[str, Any]:
        return {"peak": servers.max(), "server_hours": self._hours(servers)}


def _percent(share: float) -> str:
    return (
        "-" if np.isnan(share) else f"{float(f'{100 * share:.3g}'):g}%" if share >= 5e-7 else "0%"
    )
