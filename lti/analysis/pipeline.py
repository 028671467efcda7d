"""The whole analysis, step by step."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, get_args

from lti.analysis.check.diagnosis import Evidence
from lti.analysis.check.score import score_forecast
from lti.analysis.check.validation import Validation, can_validate, validate
from lti.analysis.log.spectrum import find_response, find_spectrum
from lti.analysis.log.stays import Stays, batch_size, rank_laws
from lti.analysis.log.truncation import Truncation, find_truncation
from lti.analysis.log.waiting import summarize_waiting
from lti.analysis.log.week import typical_week
from lti.analysis.model.bands import ErrorModel
from lti.analysis.model.groups import summarize_groups
from lti.analysis.model.occupancy import model_occupancy
from lti.analysis.model.outlook import Forecaster
from lti.analysis.model.training import choose_filter
from lti.analysis.result import Analysis
from lti.fitting.identification.readings import Sampled
from lti.laws import LawLike, as_law
from lti.recordings.grid import Grid, default_bin, make_grid
from lti.recordings.outages import without_outages
from lti.recordings.rounding import Jittered, has_coarse_starts
from lti.recordings.service import find_law
from spectra.core import checks
from spectra.core.types import Duration
from spectra.core.units import as_duration
from spectra.estimates.days import Holidays
from spectra.reading import Note, Recording, read


def analyze(
    source: Any,
    *,
    dt: Duration | None = None,
    law: LawLike | None = None,
    sampled: Sampled | None = None,
    holidays: Holidays = None,
    progress: Callable[[str], object] | None = None,
    **options: Any,
) -> Analysis:
    """Filter a log's arrivals into occupancy, test that against the count, and forecast a day.

    Where the log shows waiting, occupancy is the number in service, and the filter's input is
    the customers whose service begins. The arrivals that are reported include those who gave up.

    Args:
        source: A `spectra.Recording`, or anything that `spectra.read` takes.
        dt: The width of a bin. Counts keep their own interval. For events it is by default five
            minutes: more for a log that would pass about 30,000 bins, and less if a third of the
            mean stay or 1/500 of the span is less, but no finer than the stamps. The limit is
            3.2 million bins.
        law: The service law, in seconds. By default it comes from the recording.
        sampled: Whether an occupancy column is read at the ``"start"`` or the ``"end"`` of each
            interval, or is its ``"average"``. By default the data decides.
        holidays: Dates, or a country code such as ``"US"``, to keep out of the weekly pattern.
        progress: Called with the name of each stage as it begins.
        options: Passed on to `spectra.read`. With ``strict=True`` the analysis's own warnings
            are errors too.

    Returns:
        The recording, its model and the findings, with times in seconds.

    Examples:
        >>> flights = lti.analyze(lti.sample_log(), dt="1h")
        >>> flights.recording.peak, round(flights.law.mean / 60)
        (176, 154)

    References:
        Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 1.
    """
    stage = progress or (lambda name: None)
    given = None if law is None else as_law(law)
    width = None if dt is None else as_duration("dt", dt)
    checks.one_of("sampled", sampled, (None, *get_args(Sampled)))
    if isinstance(source, Recording) and options:
        raise ValueError(f"{next(iter(options))}= is for reading, but the source is already read")
    recording = source if isinstance(source, Recording) else read(source, **options)
    served, notes = recording.served, list(recording.notes)
    forecaster = Forecaster(recording, given, sampled, holidays)
    with _warnings_as(notes):
        stage("Counting")
        width = width or default_bin(served, given.mean if given else served.mean_duration)
        grid = make_grid(served, width, sampled, notes)
        stays = None if served.durations is None else Stays.of(served, grid)
        cut = find_truncation(stays, grid) if stays else Truncation()
        notes += cut.notes(recording.timezone)
        grid = without_outages(grid.observed_from(cut.opened), notes)
        demand = grid if served is recording else Grid(recording.arrivals(width), grid.observed)
        stage("Finding the service law")
        service = find_law(served, grid, given, notes)
        stage("Looking for cycles")
        spectrum = find_spectrum(recording, demand, service and service.law.mean, holidays)
        profile = spectrum.profile if spectrum else None
        model = validation = modelled = None
        if service:
            stage("Filtering and validating")
            chosen, fit = choose_filter(served, grid, service, stays)
            past = profile if cut.opened is None else None
            model = model_occupancy(served, grid, chosen, fit, past)
            modelled = chosen.mean(replace(grid, average=True)) if grid.counted is None else None
            if fit:
                is_given, cut_short = given is not None, cut.closed is not None
                evidence = Evidence(grid, fit.model, fit.mean, stays, is_given, cut_short)
                validation = _test(evidence, fit.error_model, forecaster, notes)
        stage("Forecasting")
        outlook = forecaster.ahead(profile, notes, has_law=bool(service)) if profile else None
        stage("Measuring the response")
        response, fits = find_response(served, grid, spectrum), rank_laws(served)
    if options.get("strict") and (doubts := [n for n in notes if n.kind == "warning"]):
        raise ValueError(f"{doubts[0].text} With `strict=True`, a warning is an error.")
    with warnings.catch_warnings(action="ignore", category=checks.AccuracyWarning):
        groups = summarize_groups(recording, width, given)
    jittered = grid.jittered or (Jittered.of(served) if has_coarse_starts(served) else None)
    special_days = profile.special_days if profile else ()
    return Analysis(
        recording=recording,
        arrivals=demand.arrivals,
        counted=None if grid.counted is None else checks.read_only(grid.counted),
        counted_mean=grid.time_average(served),
        peak_if_rounded=jittered.peak if jittered else None,
        waiting=summarize_waiting(recording),
        law=service.law if service else None,
        law_origin=service.origin if service else None,
        fits=fits,
        model=model,
        rhythm=spectrum,
        measured_response=response,
        typical_week=typical_week(
            served, grid, modelled, model.warm_up if model else 0, special_days
        ),
        validation=validation,
        outlook=outlook,
        groups=groups,
        notes=tuple(notes),
    )


def _test(
    evidence: Evidence, errors: ErrorModel, forecaster: Forecaster, notes: list[Note]
) -> Validation | None:
    """Score the filter and the forecast on the test period, if it holds enough."""
    recording, grid = forecaster.recording, evidence.grid
    if not can_validate(grid, batch := batch_size(recording), notes):
        return None
    trial = forecaster.over_test_period(grid, notes)
    return validate(
        evidence, errors, batch, score_forecast(trial, recording, grid) if trial else None
    )


@contextmanager
def _warnings_as(notes: list[Note]) -> Iterator[None]:
    """Put doubts about accuracy among the notes, where the report shows them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", checks.AccuracyWarning)
        yield
    for warning in {str(warning.message): warning for warning in caught}.values():
        if issubclass(warning.category, checks.AccuracyWarning):
            text = str(warning.message)
            notes.append(Note("warning", "accuracy", f"{text[0].upper()}{text[1:]}."))
        else:
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
