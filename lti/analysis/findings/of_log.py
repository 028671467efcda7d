"""Sentences on what the log itself shows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from lti.analysis.findings.words import Nouns, day_names, ends, week_quantity
from lti.fitting import IdentifiedLaw
from lti.text import YEAR, length_name, number, period_name, rate_unit
from spectra.core.units import DAY, format_duration

if TYPE_CHECKING:
    from lti.analysis.result import Analysis


def arrivals(analysis: "Analysis", nouns: Nouns) -> Iterator[str]:
    """How many came, and when."""
    recording, trace = analysis.recording, analysis.arrivals
    span = recording.stop - recording.start
    first, last = ends(recording, max(recording.resolution, min(span / 100, 60)))
    total = f"{number(recording.total)} {'arrival' if recording.total == 1 else nouns.arrivals}"
    if not span:
        yield f"{total}, at {first}."
        return
    length = f"{span / YEAR:.1f} years" if span > 700 * DAY else format_duration(span)
    yield f"{total} over {length}, from {first} to {last}."
    if recording.weights is not None:
        yield f"These are {recording.rows_used:,} rows, and each counts by its weight."
    if (ages := recording.initial_ages) is not None and ages.size:
        yield f"Another {ages.size:,} had come earlier and were still present."
    if recording.total >= 10:
        observed = recording.observed(trace.dt)
        rate = trace.rate[observed].mean() if observed.any() else trace.average
        unit, seconds = rate_unit(rate)
        yield (
            f"That is {number(rate * seconds)} per {unit} on average"
            f"{'' if observed.all() else ' in the intervals recorded'}, and "
            f"{number(trace.counts.max())} in the busiest {length_name(trace.dt)}."
        )


def waits(analysis: "Analysis") -> Iterator[str]:
    """How long customers waited, and how many gave up."""
    if (waiting := analysis.waiting) is None:
        return
    if waiting.mean_wait is not None and waiting.p95_wait is not None:
        yield (
            f"Of those whose wait is known, {waiting.p_wait:.0%} had to wait. The mean wait is "
            f"{format_duration(waiting.mean_wait)}, and 95% wait no more than "
            f"{format_duration(waiting.p95_wait)}."
        )
    if waiting.abandoned:
        patience = waiting.mean_patience
        implied = (
            f", which implies a mean patience of {format_duration(patience)}" if patience else ""
        )
        yield f"{number(waiting.abandoned)} gave up ({waiting.p_abandon:.1%}){implied}."
    yield "Stays and the number present count service only."


def stays(analysis: "Analysis") -> Iterator[str]:
    """How long they stayed."""
    if (law := analysis.law) is None:
        yield (
            "The log does not say how long anyone stayed, so occupancy cannot be modelled. "
            "To model it, give a service law, as in --service lognormal:mean=4min,scv=2."
        )
        return
    mean = format_duration(law.mean)
    median, long = (format_duration(float(x)) for x in law.quantile([0.5, 0.95]))
    spread = f"half are over within {median}, and 95% within {long}"
    if isinstance(law, IdentifiedLaw):
        low, high = map(format_duration, law.mean_interval())
        yield f"From the counts alone, the mean stay is {mean} (95% confidence: {low} to {high})."
        yield (
            "The counts do not settle the shape of the law."
            if law.note
            else f"{spread.capitalize()}."
        )
    elif analysis.law_origin == "stays":
        yield f"The mean stay is {mean}; {spread}."
        if (censored := analysis.recording.censored) is not None and censored.any():
            yield f"This allows for {censored.sum():,} that had not ended."
    elif analysis.law_origin == "given":
        yield f"The mean stay is {mean} under the law given."
        if recorded := analysis.recording.mean_duration:
            yield f"In the log itself it is {format_duration(recorded)}."
    else:
        basis = "the handling times" if analysis.law_origin == "handling_time" else "Little's law"
        yield f"The mean stay is {mean}, from {basis}."


def busiest(analysis: "Analysis") -> Iterator[str]:
    """The busiest time of the typical week, unless that would only be noise."""
    week, trace = analysis.typical_week, analysis.arrivals
    has_cycles = analysis.rhythm and analysis.rhythm.cycles
    if week is None or not has_cycles or trace.stop - trace.start < 14 * DAY:
        return
    day, hour = np.unravel_index(np.nanargmax(week.mean), week.mean.shape)
    is_hourly = np.count_nonzero(~np.isnan(week.mean[day])) > 1
    time = day_names(trace)[day] + (f" from {hour:02}:00 to {hour + 1:02}:00" if is_hourly else "")
    name, factor = week_quantity(week, trace)
    noun = name if week.quantity == "arrivals" else "present"
    mean, high = factor * week.mean[day, hour], factor * week.percentiles[-1, day, hour]
    yield (
        f"A typical week is busiest on {time}, with {number(mean)} {noun} on "
        f"average, and seldom more than {number(high)}."
    )


def trend(analysis: "Analysis") -> Iterator[str]:
    """The trend of the arrivals, and the days that were left out of their pattern."""
    yield from analysis.rhythm.profile.notes if analysis.rhythm else ()


def pattern(analysis: "Analysis") -> Iterator[str]:
    """The cycles in the arrivals, and the scatter around them."""
    if (rhythm := analysis.rhythm) is None:
        return
    span = analysis.arrivals.stop - analysis.arrivals.start
    names = (period_name(cycle.harmonic_of or cycle.period, span) for cycle in rhythm.cycles)
    main = list(dict.fromkeys(names))[:3]
    if main:
        others = f", and also every {' and every '.join(main[1:])}" if main[1:] else ""
        yield f"Arrivals repeat every {main[0]}{others}."
    elif span < 4 * DAY:
        yield (
            f"No cycle shorter than {format_duration(span / 4)} stands out from the noise; a "
            "longer one would repeat too few times to tell."
        )
    else:
        yield "No cycle in the arrivals stands out from the noise."
    scatter = rhythm.overdispersion
    around = "their usual pattern" if rhythm.profile.periods.size else "their average"
    counts = f"Counts per {length_name(scatter.window)} vary around {around}"
    if scatter.p_value < 0.01 and scatter.index > 1.15:
        yield f"{counts} with {number(round(scatter.index, 1))} times the Poisson variance."
    elif scatter.p_value > 0.99 and scatter.index < 0.85:
        yield f"{counts} less than Poisson arrivals would, as scheduled ones do."
    else:
        yield f"{counts} about as Poisson arrivals would."
