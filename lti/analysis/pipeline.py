"""The whole analysis, step by step."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, get_args

from lti.analysis.check.validation import Validation, validate
from lti.analysis.log.spectrum import ArrivalSpectrum, find_response, find_spectrum
from lti.analysis.log.stays import Stays
from lti.analysis.log.truncation import Truncation, find_truncation
from lti.analysis.log.week import typical_week
from lti.analysis.model.filter import filter_by_hour, filter_for
from lti.analysis.model.groups import summarize_groups
from lti.analysis.model.occupancy import Occupancy, model_occupancy
from lti.analysis.model.training import fit_training
from lti.analysis.result import Analysis
from lti.fitting import LawFit, fit_laws
from lti.fitting.identification.readings import Sampled
from lti.laws import LawLike, as_law
from lti.recordings.grid import Grid, default_bin, make_grid
from lti.recordings.outages import without_outages
from lti.recordings.rounding import Jittered, has_coarse_starts
from lti.recordings.service import ServiceLaw, find_law
from spectra.core import checks
from spectra.core.types import Duration
from spectra.core.units import as_duration
from spectra.reading import Note, Recording, read

_FEWEST_TO_RANK = 20


def analyze(
    source: Any,
    *,
    dt: Duration | None = None,
    law: LawLike | None = None,
    sampled: Sampled | None = None,
    progress: Callable[[str], object] | None = None,
    **options: Any,
) -> Analysis:
    """Filter a log's arrivals into occupancy, and hold the result against what was counted.

    Args:
        source: A `spectra.Recording`, or anything that `spectra.read` takes.
        dt: The bin. By default five minutes, or what suits the span and the stays.
        law: The service law, in seconds. By default it comes from the recording.
        sampled: Whether an occupancy column is read at the ``"start"`` or the ``"end"`` of each
            interval, or is its ``"average"``. By default the data decides.
        progress: Called with the name of each stage as it begins.
        options: Passed on to `spectra.read`.
    """
    stage = progress or (lambda name: None)
    given = None if law is None else as_law(law)
    width = None if dt is None else as_duration("dt", dt)
    checks.one_of("sampled", sampled, (None, *get_args(Sampled)))
    if isinstance(source, Recording) and options:
        raise ValueError(f"{next(iter(options))}= is for reading, but the source is already read")
    recording = source if isinstance(source, Recording) else read(source, **options)
    notes = list(recording.notes)
    with _warnings_as(notes):
        stage("Counting")
        width = width or default_bin(recording, given.mean if given else recording.mean_duration)
        grid = make_grid(recording, width, sampled, notes)
        spread = Jittered.of(recording) if has_coarse_starts(recording) else None
        if spread and width >= recording.resolution:
            grid = replace(grid, counted=spread.occupancy(grid.arrivals.edges[1:]), spread=True)
        stays = None if recording.durations is None else Stays.of(recording, grid)
        cut = find_truncation(stays, grid) if stays else Truncation()
        placeholders = any(note.topic == "zero_start" for note in notes)
        notes += (
            n for n in cut.notes(recording.timezone) if n.topic != "opening" or not placeholders
        )
        grid = without_outages(grid.observed_from(cut.opened), notes)
        stage("Finding the service law")
        service = find_law(recording, grid, given, notes)
        stage("Looking for cycles")
        spectrum = find_spectrum(recording, grid, service.law.mean if service else None)
        stage("Filtering and validating")
        model, validation = (
            _model(recording, grid, service, stays, cut, spectrum) if service else (None, None)
        )
        stage("Measuring the response")
        response, fits = find_response(recording, grid, spectrum), _rank_laws(recording)
    with warnings.catch_warnings(action="ignore", category=checks.AccuracyWarning):
        groups = summarize_groups(recording, width, given)
    return Analysis(
        recording=recording,
        arrivals=grid.arrivals,
        counted=None if grid.counted is None else checks.read_only(grid.counted),
        peak_if_rounded=spread.peak if spread else None,
        law=service.law if service else None,
        law_origin=service.origin if service else None,
        fits=fits,
        model=model,
        rhythm=spectrum,
        measured_response=response,
        typical_week=typical_week(grid, *((model.mean, model.warm_up) if model else (None, 0))),
        validation=validation,
        groups=groups,
        notes=tuple(notes),
    )


def _model(
    recording: Recording,
    grid: Grid,
    service: ServiceLaw,
    stays: Stays | None,
    cut: Truncation,
    rhythm: ArrivalSpectrum | None,
) -> tuple[Occupancy, Validation | None]:
    """Validate on part of the data, then refit the kind of model chosen there to all of it."""
    fit = fit_training(grid, service, stays)
    given, cut_short = service.origin == "given", cut.closed is not None
    validation = validate(grid, fit, stays, given=given, cut_short=cut_short) if fit else None
    model = filter_for(recording, grid, service)
    if stays and fit and fit.model.kind == "by_hour":
        model = filter_by_hour(stays, grid, model.law)
    readings = stays is None and grid.counted is not None
    profile = rhythm.profile if rhythm and cut.opened is None else None
    return model_occupancy(grid, model, fit, profile, readings=readings), validation


def _rank_laws(recording: Recording) -> tuple[LawFit, ...]:
    if (stays := recording.durations) is None:
        return ()
    ended = stays if recording.censored is None else stays[~recording.censored]
    if (ended > 0).sum() < _FEWEST_TO_RANK or ended.min() == ended.max():
        return ()
    fits = fit_laws(stays, censored=recording.censored)
    # Stays less variable than exponential turn these two families into the exponential itself.
    plain = next(fit.log_likelihood for fit in fits if fit.family == "exponential")
    limits = ("lomax", "hyperexponential")
    return tuple(fit for fit in fits if fit.family not in limits or fit.log_likelihood > plain + 1)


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
