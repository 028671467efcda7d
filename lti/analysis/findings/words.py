"""What the findings call things."""

from typing import NamedTuple

from spectra.core.calendar import describe_time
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
