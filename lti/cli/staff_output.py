"""What ``lti staff`` gives to programs: its JSON and its files."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lti.decisions import Performance, Plan, ShiftSchedule
from lti.decisions.staffing.recorded.source import Source
from lti.report.output import csv_bytes, png_bytes
from lti.text import whole
from spectra.core.calendar import iso_column, iso_time
from spectra.core.types import IntArray
from spectra.core.units import HOUR

FILES = ("plan.csv", "plan.png", "shifts.csv")

_TIMES = ("start", "end")


@dataclass(frozen=True)
class Results:
    """A plan of a recording, the ``outcomes`` of the staffings evaluated, and any shifts."""

    plan: Plan
    outcomes: dict[str, Performance]
    shifts: ShiftSchedule | None

    @property
    def source(self) -> Source:
        assert self.plan.source is not None
        return self.plan.source

    @property
    def initial(self) -> Any:
        """The number present at the start, or None if the queue opens empty or never does."""
        return None if self.plan.demand.start is None else self.plan.demand.initial

    @property
    def labels(self) -> dict[str, str]:
        """What each outcome is called."""
        return {
            "plan": "this plan",
            "erlang": f"per-interval {self.plan.target.formula}",
            "given": "your plan",
            "shifts": "these shifts",
            "replay": "this plan on the log itself",
            "given_replay": "your plan on the log itself",
        }

    @property
    def measures(self) -> list[str]:
        """The measures that mean something in this kind of queue."""
        target = self.plan.target
        applies = {
            "p_wait": not target.p_full,
            "service_level": target.within is not None,
            "p_abandon": target.patience,
            "p_full": target.p_full,
            "mean_wait": not target.p_full,
            "utilization": True,
        }
        return [name for name in applies if applies[name]]

    def hours(self, servers: IntArray) -> float:
        """Return the server-hours of a number for each interval."""
        return float(servers @ np.diff(self.plan.edges) / HOUR)

    def figures(self) -> dict[str, Any]:
        """Return the result for programs. Keys that end in ``_s`` are in seconds."""
        plan, source, recording = self.plan, self.source, self.source.recording
        goals = "service_level", "p_wait", "p_abandon", "p_full", "max_utilization"
        times = "within", "patience", "mean_wait"
        return {
            "input": {"rows_used": recording.rows_used, "total_arrivals": whole(recording.total)},
            "service": {"origin": source.origin, "mean_s": source.law.mean, "scv": source.law.scv},
            "measured": {"peak": whole(recording.peak)},
            "model": {"peak": plan.load.max()},
            "target": {name: getattr(plan.target, name) for name in goals}
            | {f"{name}_s": getattr(plan.target, name) for name in times},
            "plan": {
                "method": plan.method,
                "typical_week": source.span == "typical_week",
                "forecast": source.span == "forecast",
                "interval_s": source.interval,
                "growth": plan.growth,
                "rate_cv": plan.rate_cv,
                "dispersion": source.dispersion,
                "shrinkage": plan.shrinkage,
                "initial": self.initial,
                **self._size(plan.servers),
            },
            "rostered": self._size(plan.rostered),
            "erlang": {"formula": plan.target.formula, **self._size(plan.erlang)},
            "performance": {
                name: {
                    **self._size(outcome.servers),
                    **{_key(measure): value for measure, value in outcome.overall.items()},
                    "missed_intervals": outcome.missed.sum(),
                    "replications": outcome.replications,
                }
                for name, outcome in self.outcomes.items()
            },
            "shifts": self.shifts
            and {
                "cost": self.shifts.cost,
                "gap": self.shifts.gap,
                **self._size(self.shifts.on_duty),
                "rows": self._with_iso_times(self.shifts.to_dict()),
            },
            "intervals": self._with_iso_times(self._columns()),
        }

    def files(self) -> dict[str, bytes]:
        """Return the contents of those of `FILES` that apply."""
        from lti.plots.staffing import plan_figure

        weekly = self.source.span == "typical_week"
        figure = plan_figure(self.plan, self.outcomes, self.labels, self.shifts, weekly=weekly)
        contents = [self._csv(self._columns()), png_bytes(figure)]
        contents += [self._csv(self.shifts.to_dict())] if self.shifts else []
        return dict(zip(FILES, contents, strict=False))

    def _columns(self) -> dict[str, Any]:
        columns = self.plan.to_dict()
        if given := self.outcomes.get("given"):
            columns["given"] = given.servers
        if self.shifts:
            columns["on_duty"] = self.shifts.on_duty
        for name, outcome in self.outcomes.items():
            columns |= {f"{name}_{_key(m)}": getattr(outcome, m) for m in self.measures}
        return columns

    def _with_iso_times(self, columns: dict[str, Any]) -> dict[str, Any]:
        zone = self.plan.timezone
        return columns | {k: [iso_time(t, zone) for t in columns[k].tolist()] for k in _TIMES}

    def _csv(self, columns: dict[str, Any]) -> bytes:
        return csv_bytes(columns | {k: iso_column(columns[k], self.plan.timezone) for k in _TIMES})

    def _size(self, servers: IntArray) -> dict[str, Any]:
        return {"peak": servers.max(), "server_hours": self.hours(servers)}


def _key(measure: str) -> str:
    return "mean_wait_s" if measure == "mean_wait" else measure
