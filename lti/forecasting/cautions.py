"""Notes on what a forecast found in its log, and on what makes it less sure."""

from collections.abc import Iterator

import numpy as np

from lti.forecasting.arrivals import ArrivalModel
from lti.forecasting.census import Census
from lti.forecasting.customers import Customers
from lti.laws import Law
from lti.text import number
from spectra.core.calendar import DAY, HOUR, WEEK, describe_time
from spectra.core.units import format_duration
from spectra.estimates.days import name_days
from spectra.reading import Note, Recording
from spectra.reading.notes import counted

_SURPRISING = 30
"""A silence at the end of the log is remarked on if so many arrivals were due in it."""

_HORIZONS = 4
"""A history of fewer horizons than this shows too few errors to measure the far bands by."""


def on_arrivals(model: ArrivalModel, growth: float) -> Iterator[Note]:
    """Name the trend and the special days, and warn of a short or a stale history."""
    line, pattern = model.timeline, model.pattern
    for text in pattern.profile.notes:
        yield Note("inferred", "pattern", text)
    if growth != 1:
        text = f"The arrivals to come were scaled by {growth:g}, a change of {growth - 1:+.0%}."
        yield Note("inferred", "growth", text)

    today = line.dates[line.day[line.past]].item()
    if coming := {day: name for day, name in line.holidays.items() if day >= today}:
        named = f"The horizon includes {name_days(coming, line.timezone)}."
        if pattern.holiday_factor is None:
            text = (
                "The log has no earlier holiday to learn from, so it is taken as an ordinary day."
            )
            yield Note("warning", "holidays", f"{named} {text}")
        else:
            text = f"Earlier holidays had {pattern.holiday_factor:.0%} of the usual arrivals."
            yield Note("inferred", "holidays", f"{named} {text} The forecast follows them.")

    horizon, lacks = line.edges[-1] - line.now, []
    if line.span < 2 * DAY and horizon > 2 * HOUR:
        lacks.append("to show a daily pattern")
    elif 2 * DAY <= line.span < 2 * WEEK - DAY and line.step <= DAY:
        lacks.append("to tell the days of the week apart")
    if line.span < _HORIZONS * horizon:
        lacks.append("to measure the bands so far ahead")
    if lacks:
        text = f"The {format_duration(line.span)} of history are too little {' or '.join(lacks)}."
        yield Note("warning", "history", text)

    silent = int(np.flatnonzero(model.counts)[-1]) + 1
    due = pattern.expected[silent : line.past].sum()
    if due > _SURPRISING and due > _SURPRISING * model.scatter[0]:
        text = (
            f"The log has no arrival after {describe_time(line.edges[silent], line.timezone)}, "
            f"though {number(due)} were due by now. If it ends there, give that time as `now=`."
        )
        yield Note("warning", "silence", text)


def on_state(recording: Recording, record: Customers | Census, law: Law | None) -> Iterator[Note]:
    """Warn if the number present now is likely to be wrong."""
    if isinstance(record, Census):
        if record.counted is None:
            text = "The log does not show who is present, so that was estimated from its arrivals."
            yield Note("inferred", "state", text)
        return
    dropped = sum(
        n.rows for n in recording.notes if (n.kind, n.topic) == ("set_aside", "missing_end")
    )
    if dropped and not (recording.censored is not None and recording.censored.any()):
        text = f"The forecast lacks {counted(dropped, 'row')} with no end. "
        text += "If those customers are still present, `missing_end='censor'` keeps them."
        yield Note("warning", "state", text)
    elif record.present < _least_usual(record) / 2 - 1:
        text = (
            f"Only {number(record.present)} are present, far fewer than is usual at this time. "
            "If the log lists only stays that have ended, the forecast starts too low; give an "
            "earlier time as `now=`."
        )
        yield Note("warning", "state", text)
    if law is not None and (over := int(np.sum(law.survival(record.ages) == 0))):
        text = (
            f"Of those present, {over:,} have outlasted the given law, and are taken to leave now."
        )
        yield Note("warning", "service", text)


def _least_usual(customers: Customers) -> float:
    """The fewest present at this time of day in the last two weeks; zero without a week."""
    day = max(round(DAY / customers.timeline.step), 1)
    earlier = customers.averages[::-1][day - 1 :: day][:14]
    return float(earlier.min()) if earlier.size >= 7 else 0.0
