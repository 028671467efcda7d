"""Take a source through to a recording."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from spectra.core.threads import count_workers
from spectra.core.units import as_timezone
from spectra.reading.cells.conventions import Verdict, settle
from spectra.reading.cells.evidence import Question
from spectra.reading.columns.dittos import with_dates_carried
from spectra.reading.columns.layout import Layout
from spectra.reading.columns.roles import find_layout, with_closing_times
from spectra.reading.columns.survey import Survey
from spectra.reading.convert import Converter
from spectra.reading.findings import describe_layout, find_clock, refuse_if_unusable
from spectra.reading.inputs import input_files
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.recording import Frame, Recording
from spectra.reading.sources.choose import open_tables
from spectra.reading.sources.table import Batch, Table
from spectra.reading.summaries.events import record_events
from spectra.reading.summaries.intervals import record_counts
from spectra.reading.summaries.ledger import Origin
from spectra.reading.summaries.summary import Summary

Progress = Callable[[float], object]
_MOST_THREADS = 8


def record(source: Any, given: Options, progress: Progress) -> Recording:
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        source = list(source)
    with ExitStack() as cleanup:
        tables, notes = _with_rows(open_tables(source, given, cleanup))
        options = _with_zone(tables[0], tables[0].complete(given))
        tables = [with_dates_carried(table, options) for table in tables]
        survey = Survey(tables[0], options)
        layouts = _layouts(survey, tables)
        summary, origins, verdict = _read_until_settled(tables, layouts, survey, progress)

    summary.flush()
    layout = with_closing_times(layouts[0], summary.evidence)
    refuse_if_unusable(summary, origins, layout, survey)
    timezone, remarks = find_clock(
        layout, options, replace(summary.evidence, assumed=verdict.answers)
    )
    notes += [note for table in tables for note in table.notes]
    notes += [*describe_layout(layout, survey), *verdict.notes, *remarks]
    distinct = tuple({note.text: note for note in notes}.values())
    frame = Frame(timezone, layout.roles, distinct, tuple(input_files(source)))
    if layout.meaning is None:
        return record_events(summary, frame, origins)
    return record_counts(summary, frame, origins, layout.meaning, options)


def _read_until_settled(
    tables: list[Table], layouts: list[Layout], survey: Survey, progress: Progress
) -> tuple[Summary, list[Origin], Verdict]:
    """Read by the conventions that the sample suggests; read again if the whole says otherwise."""
    options, sample = survey.options, Batch(tables[0].sample, len(tables[0].sample))
    hints = survey.hints([moment for layout in layouts for moment in layout.moments])
    verdict = settle(Converter(layouts[0], options, {}).summarise(sample).evidence, options, hints)
    if verdict.is_hopeless:
        verdict.insist()
    # One answer can raise the next question: a decimal mark, then a packed date, then its order.
    for _ in range(4):
        assumed = verdict.answers
        summary, origins = _read(tables, layouts, options, assumed, progress)
        verdict = settle(summary.evidence, options, hints)
        verdict.answers = assumed | verdict.answers
        if verdict.answers == assumed:
            break
    verdict.insist()
    return summary, origins, verdict


def _with_rows(tables: list[Table]) -> tuple[list[Table], list[Note]]:
    empty = [table.name or "the data frame" for table in tables if table.sample.is_empty()]
    if len(empty) == len(tables):
        raise ReadError(tables[0].why_empty())
    notes = [Note("warning", "empty", f"There are no rows in {listing(empty)}.")] if empty else []
    return [table for table in tables if not table.sample.is_empty()], notes


def _with_zone(table: Table, options: Options) -> Options:
    """Typed columns can carry a time zone of their own."""
    zones = (getattr(dtype, "time_zone", None) for dtype in table.sample.dtypes)
    return replace(
        options, timezone=options.timezone or as_timezone(next(filter(None, zones), None))
    )


def _layouts(survey: Survey, tables: list[Table]) -> list[Layout]:
    """Use the first table's layout for every table that has its columns."""
    layouts = [first := find_layout(survey)]
    if tables[1:] and not first.time.parts and first.wide and first.wide.named_by != "date":
        raise ReadError(
            "the tables have no column of dates, so each would be taken for the same day; read "
            "them apart, or give each a column with its date"
        )
    for table in tables[1:]:
        if set(first.wanted.columns) <= set(table.sample.columns):
            layouts.append(first)
            continue
        try:
            layouts.append(own := find_layout(Survey(table, survey.options)))
        except ReadError as error:
            raise ReadError(f"in {quote(table.name or 'a later table')}, {error}") from None
        if (own.meaning, own.has_stays) != (first.meaning, first.has_stays):
            raise ReadError(
                f"the tables are not alike: the first has {listing(first.roles.values())}, but "
                f"{quote(table.name or 'a later one')} has {listing(own.roles.values())}; "
                "read them apart"
            )
    return layouts


def _read(
    tables: list[Table],
    layouts: list[Layout],
    options: Options,
    assumed: dict[Question, str],
    progress: Progress,
) -> tuple[Summary, list[Origin]]:
    total, origins = Converter(layouts[0], options, assumed).empty(), []
    for index, (table, layout) in enumerate(zip(tables, layouts, strict=True)):
        converter = Converter(layout, options, assumed)
        origins.append(Origin(table.name, total.lines, table.noun))
        total.lines += table.skipped
        if reduce := getattr(table, "reduce", None):
            total.absorb(reduce(layout.wanted, converter.summarise))
            continue
        for summary, fraction in _summaries(table, converter):
            total.absorb(summary)
            progress((index + min(fraction, 1)) / len(tables))
    progress(1.0)
    return total, origins


def _summaries(table: Table, converter: Converter) -> Iterator[tuple[Summary, float]]:
    """Summarise pieces on all cores, in order, with only a few in memory at a time."""
    wanted = converter.wanted(table)
    threads = min(count_workers(None), _MOST_THREADS)
    pending: deque[tuple[Future[Summary], float]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for piece, fraction in table.pieces(wanted):
            task = pool.submit(lambda piece: converter.summarise(table.batch(piece, wanted)), piece)
            pending.append((task, fraction))
            while len(pending) > threads + 1:
                task, done = pending.popleft()
                yield task.result(), done
        for task, done in pending:
            yield task.result(), done
