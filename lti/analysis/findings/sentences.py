"""An analysis in plain sentences. A bad fit is the first thing said."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from lti.analysis.check.validation import POOR_R2
from lti.analysis.findings.gain_and_lag import GainAndLag, cutoff_period, gain_and_lag_by_period
from lti.fitting import IdentifiedLaw
from lti.text import YEAR, number, period_name, rate_unit
from spectra.core.calendar import describe_time
from spectra.core.units import DAY, format_duration

if TYPE_CHECKING:
    from lti.analysis.result import Analysis


class Nouns(NamedTuple):
    """What to call the things that arrive, and the things that are present."""

    arrivals: str = "arrivals"
    present: str = "present"


class Finding(NamedTuple):
    """A sentence or two on one topic. ``alarm`` marks what a reader must not miss."""

    topic: str
    text: str
    alarm: bool = False


def findings(analysis: "Analysis", nouns: Nouns) -> list[Finding]:
    """Return what there is to say, most important first."""
    topics = {
        "Arrivals": _arrivals(analysis, nouns),
        "Stays": _stays(analysis),
        "Peak": _peaks(analysis, nouns),
        "Response": _response(analysis),
        "Pattern": _pattern(analysis),
        "Accuracy": _accuracy(analysis),
        "Forecast": _forecast(analysis),
        "Start": _start(analysis, nouns),
    }
    said = [Finding(topic, " ".join(sentences)) for topic, sentences in topics.items()]
    return [*_alarm(analysis), *_rounding(analysis), *(f for f in said if f.text)]


def _alarm(analysis: "Analysis") -> Iterator[Finding]:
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
    yield Finding("Caution", f"{text}. {check.cause}", alarm=True)


def _rounding(analysis: "Analysis") -> Iterator[Finding]:
    recording, spread = analysis.recording, analysis.peak_if_rounded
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
    yield Finding("Caution", text, alarm=True)


def _arrivals(analysis: "Analysis", nouns: Nouns) -> Iterator[str]:
    recording, trace = analysis.recording, analysis.arrivals
    span, zone = recording.stop - recording.start, recording.timezone
    fineness = max(recording.resolution, min(span / 100, 60))
    first, last = (
        describe_time(t, zone, resolution=fineness) for t in (recording.start, recording.stop)
    )
    total = f"{number(recording.total)} {'arrival' if recording.total == 1 else nouns.arrivals}"
    if not span:
        yield f"{total}, at {first}."
        return
    length = f"{span / YEAR:.1f} years" if span > 700 * DAY else format_duration(span)
    yield f"{total} over {length}, from {first} to {last}."
    if recording.total >= 10:
        observed = recording.observed(trace.dt)
        rate = trace.rate[observed].mean() if observed.any() else trace.average
        unit, seconds = rate_unit(rate)
        yield (
            f"That is {number(rate * seconds)} per {unit} on average"
            f"{'' if observed.all() else ' in the intervals recorded'}, and "
            f"{number(trace.counts.max())} in the busiest {format_duration(trace.dt)}."
        )


def _stays(analysis: "Analysis") -> Iterator[str]:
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


def _peaks(analysis: "Analysis", nouns: Nouns) -> Iterator[str]:
    recording, model, dt = analysis.recording, analysis.model, analysis.arrivals.dt
    if recording.peak is not None and recording.peak_time is not None:
        when = describe_time(recording.peak_time, recording.timezone, resolution=dt)
        yield f"The counted peak is {number(recording.peak)} {nouns.present} at once ({when})."
    if model is not None:
        # A date alone names the day that a midnight closes, as it does for the count.
        when = describe_time(model.peak_time - dt * (dt >= DAY), recording.timezone, resolution=dt)
        yield (
            f"The modelled peak is {number(model.peak)} ({when}), with a 90% band up to "
            f"{number(model.band[1].max())}; the average is {number(model.mean.mean())}."
        )
        if analysis.law_origin == "stays" and _far_above(model.peak, recording.peak):
            yield "It overshoots, as when room is limited or rushes bring short stays."


def _far_above(modelled: float, counted: float | None) -> bool:
    """The highest count should top the highest mean; allow a standard deviation the other way."""
    return counted is not None and modelled > counted + math.sqrt(modelled)


def _response(analysis: "Analysis") -> Iterator[str]:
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


def _pattern(analysis: "Analysis") -> Iterator[str]:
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
    counts = f"Counts per {format_duration(scatter.window)} vary around {around}"
    if scatter.p_value < 0.01 and scatter.index > 1.15:
        yield f"{counts} with {number(round(scatter.index, 1))} times the variance of pure chance."
    elif scatter.p_value > 0.99 and scatter.index < 0.85:
        yield f"{counts} less than pure chance would, as scheduled arrivals do."
    else:
        yield f"{counts} about as pure chance would."


def _accuracy(analysis: "Analysis") -> Iterator[str]:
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


def _forecast(analysis: "Analysis") -> Iterator[str]:
    if (check := analysis.validation) is None:
        return
    score = check.forecast
    yield (
        f"With the arrivals forecast too, from their usual pattern, R² is {score.r2:z.3f} and "
        f"the 90% band holds {score.coverage_90:.0%}."
    )
    came, expected = check.pointwise.mean(), score.pointwise.mean()
    if expected and abs(came / expected - 1) > 0.15:
        yield (
            f"Arrivals in that stretch came to {came / expected:.0%} of the forecast, "
            "which knows nothing of growth or seasons."
        )
    elif score.r2 < 0.3:
        yield "So the pattern alone says little about when it will be busy."


def _start(analysis: "Analysis", nouns: Nouns) -> Iterator[str]:
    model = analysis.model
    if model and model.warm_up and model.earlier[0] >= max(1, 0.1 * model.mean.mean()):
        yield (
            f"If arrivals kept to their pattern before the log began, it misses about "
            f"{number(round(model.earlier[0]))} {nouns.present} at its start, and the first "
            f"{format_duration(model.warm_up * analysis.arrivals.dt)} read low."
        )
