"""Sentences on the model: what it predicts, and how far to trust it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from lti.analysis.check.validation import POOR_R2
from lti.analysis.findings.gain_and_lag import GainAndLag, cutoff_period, gain_and_lag_by_period
from lti.analysis.findings.words import Nouns, when
from lti.forecasting import Forecast
from lti.text import length_name, number
from spectra.core.units import DAY, format_duration

if TYPE_CHECKING:
    from lti.analysis.result import Analysis


def misfit(analysis: "Analysis") -> Iterator[str]:
    """Why the model is not to be trusted, if it is not."""
    if (check := analysis.validation) is None or check.cause is None:
        return
    explained = f"only {check.r2:.0%}" if check.r2 >= 0.005 else "none"
    result = f"on held-out data it explains {explained} of the variation in the number present"
    if check.verdict == "good":
        text = "The model follows the count, but do not trust its peaks or apply it to other loads"
    elif check.verdict == "noisy":
        limit = f"reach about {check.r2_attainable:.0%}"
        limit = limit if check.r2_attainable > check.r2 + 0.01 else "do no better"
        text = f"The model is only a rough guide here: {result}, and a perfect model would {limit}"
    else:
        if check.r2 >= POOR_R2:
            result = (
                f"on held-out data its 90% band holds only {check.coverage_90:.0%} of the counts"
            )
        text = f"The model fits this log badly: {result}"
    yield f"{text}. {check.cause}"


def rounding(analysis: "Analysis") -> Iterator[str]:
    """The counted peak both ways, if coarse starts may be rounded or exact."""
    recording, spread = analysis.recording.served, analysis.peak_if_rounded
    if spread is None or recording.peak is None or recording.peak <= spread:
        return
    step = format_duration(recording.resolution)
    if analysis.arrivals.dt < recording.resolution:
        choice = f"exact, as appointments are; with bins of {step} it takes them as rounded"
    else:
        choice = f"rounded; if they are exact, as appointments are, use bins shorter than {step}"
    text = (
        f"The starts come in steps of {step}, which is coarse beside the stays. If they were "
        f"rounded, the counted peak of {number(recording.peak)} is too high: spread at random "
        f"within each step, they give about {number(spread)}. The model takes them as {choice}."
    )
    yield text


def peaks(analysis: "Analysis", nouns: Nouns) -> Iterator[str]:
    """The counted and the modelled peak, and the average."""
    recording, model, trace = analysis.recording, analysis.model, analysis.arrivals
    if recording.peak is not None and recording.peak_time is not None:
        mean = analysis.counted_mean
        yield (
            f"The counted peak is {number(recording.peak)} {nouns.present} at once "
            f"({when(recording.peak_time, trace)})"
            f"{'' if mean is None else f', and the average is {number(mean)}'}."
        )
    if model is not None:
        # A date alone names the day that a midnight closes, as it does for the count.
        time = model.peak_time - DAY / 2 * (trace.dt >= DAY)
        average = f"; the average is {number(model.mean.mean())}" * (analysis.counted is None)
        yield (
            f"The modelled peak is {number(model.peak)} ({when(time, trace)}), with a 90% band up "
            f"to {number(model.band[1].max())}{average}."
        )
        if analysis.law_origin == "stays" and _far_above(model.peak, recording.peak):
            yield "It overshoots, as when room is limited or rushes bring short stays."


def _far_above(modelled: float, counted: float | None) -> bool:
    """The highest count should top the highest mean; allow a standard deviation the other way."""
    return counted is not None and modelled > counted + math.sqrt(modelled)


def response(analysis: "Analysis") -> Iterator[str]:
    """The filter's damping, lag and cutoff."""
    if (queue := analysis.queue) is None:
        return
    for name, swing in list(gain_and_lag_by_period(analysis).items())[:1]:
        yield (
            f"At the {name} cycle, damping is {swing.damping:.3f} and lag "
            f"{format_duration(swing.lag)}: occupancy keeps {swing.damping:.0%} of the swing in "
            "arrivals, and peaks that much later."
        )
    if analysis.rhythm and analysis.rhythm.cycles:
        strongest = analysis.rhythm.cycles[0].period
        if strongest < DAY / 4 and analysis.arrivals.stop - analysis.arrivals.start < 3 * DAY:
            swing = GainAndLag.of(queue, strongest)
            yield (
                f"At this log's strongest cycle, {format_duration(strongest)}, they are "
                f"{swing.damping:.3f} and {format_duration(swing.lag)}."
            )
    cutoff = format_duration(cutoff_period(queue))
    yield f"Smoothing sets in for cycles shorter than about {cutoff}."


def accuracy(analysis: "Analysis") -> Iterator[str]:
    """The held-out score, given the arrivals."""
    if (model := analysis.model) is None:
        return
    if (check := analysis.validation) is None:
        lack = "no count of those present" if analysis.counted is None else "too little data"
        yield f"The model is not validated: there is {lack} to test it on."
        return
    yield (
        "Tested on the last 30% of the log, given its arrivals, the model scores "
        f"R² {check.r2:z.3f} (1 is perfect); hourly rate × mean stay scores "
        f"{check.r2_pointwise:z.3f}. The 90% band holds {check.coverage_90:.0%} of the counts."
    )
    if model.filters == "by_hour":
        yield "Stays depend on the hour of arrival, so each hour has its own filter."


def forecast_record(analysis: "Analysis") -> Iterator[str]:
    """The held-out score of the forecast."""
    if (check := analysis.validation) is None or (score := check.forecast) is None:
        return
    ahead = format_duration(analysis.arrivals.dt * check.time.size)
    yield (
        f"In one forecast of that stretch, up to {ahead} ahead, the time averages score "
        f"R² {score.r2:z.3f}, and the 90% band holds {score.coverage_90:.0%}."
    )
    came, expected = check.pointwise.mean(), score.pointwise.mean()
    if expected and abs(came / expected - 1) > 0.15:
        yield f"The load in that stretch came to {came / expected:.0%} of the forecast."
    elif score.r2 < 0.3:
        yield "So the past says little about when it will be busy that far ahead."


def outlook(analysis: "Analysis", nouns: Nouns) -> Iterator[str]:
    """The forecast beyond the end of the log."""
    if (ahead := analysis.outlook) is None:
        return
    trace, busiest = ahead.arrivals, f"The busiest {length_name(ahead.arrivals.dt)} should begin"
    yield (
        f"In the {format_duration(trace.dt * len(trace))} from {when(trace.start, trace)}, expect "
        f"about {number(round(trace.counts.sum()))} {nouns.arrivals}."
    )
    if isinstance(ahead, Forecast):
        peak = int(ahead.mean.argmax())
        low, high = ahead.quantile([0.05, 0.95])[:, peak]
        yield (
            f"{busiest} {when(trace.edges[peak], trace)}, with {number(ahead.mean[peak])} "
            f"{nouns.present} on average (90% range: {number(low)} to {number(high)})."
        )
    elif np.ptp(trace.counts) > 0.01 * trace.counts.max():
        peak = int(trace.counts.argmax())
        most = number(round(trace.counts[peak], 1))
        yield f"{busiest} {when(trace.edges[peak], trace)}, with {most}."
    yield from (note.text for note in ahead.notes if note.kind == "warning")


def warm_up(analysis: "Analysis", nouns: Nouns) -> Iterator[str]:
    """Those who came before the log began, and are missing from it."""
    model = analysis.model
    if model and model.warm_up and model.earlier[0] >= max(1, 0.1 * model.mean.mean()):
        yield (
            f"If arrivals kept to their pattern before the log began, its first count misses about "
            f"{number(round(model.earlier[0]))} {nouns.present}, and the first "
            f"{format_duration(model.warm_up * analysis.arrivals.dt)} read low."
        )
