"""What the findings call things."""

from typing import NamedTuple

from lti.analysis.log.week import TypicalWeek
from spectra.core.calendar import DAY, describe_time
from spectra.reading import Recording
from spectra.signals import Trace


class Nouns(NamedTuple):
    """What to call the things that arrive, and the things that are present."""

    arrivals: str = "arrivals"
    present: str = "present"


def day_names(trace: Trace) -> list[str]:
    """Name the days of the typical week, which a log with no dates can only number."""
    if trace.timezone is None:
        return [f"Day {day}" for day in range(1, 8)]
    return ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def when(t: float, trace: Trace) -> str:
    """Write a time as finely as the bins of a trace deserve."""
    return describe_time(t, trace.timezone, resolution=trace.dt)


def week_quantity(week: TypicalWeek, trace: Trace) -> tuple[str, float]:
    """Name what a typical week holds, with the factor that puts its figures in those terms."""
    if week.quantity != "arrivals":
        return "number present" + " (modelled)" * (week.quantity == "modelled"), 1.0
    return ("arrivals per day", 24.0) if trace.dt >= DAY else ("arrivals per hour", 1.0)


def ends(recording: Recording, resolution: float) -> list[str]:
    """Write a log's first and last times. The midnight that closes a table is in its last day."""
    last = recording.stop - (recording.kind == "counts" and resolution >= DAY) * 1e-3
    return [
        describe_time(t, recording.timezone, resolution=resolution) for t in (recording.start, last)
    ]
