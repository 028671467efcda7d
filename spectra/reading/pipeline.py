"""Take a source through every stage to a recording."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from spectra.core.calendar import as_timezone
from spectra.core.threads import count_workers, run_ahead
from spectra.reading.cells.conventions import infer_conventions
from spectra.reading.cells.evidence import SERIAL_EPOCH
from spectra.reading.inputs import input_files
from spectra.reading.interpretation.intervals import with_closing_times
from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.plan import Plan, plan, sample_conventions
from spectra.reading.recordings.base import Frame, Recording
from spectra.reading.recordings.build import build, find_clock
from spectra.reading.rows.convert import Converter
from spectra.reading.rows.summary import Summary
from spectra.reading.rows.window import Window
from spectra.reading.skipped import Origin
from spectra.reading.sources.choose import open_tables
from spectra.reading.sources.table import Table

Progress = Callable[[float], object]
_MOST_THREADS = 8


def record(source: Any, given: Options, progress: Progress) -> Recording:
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        source = list(source)
    with ExitStack() as cleanup:
        tables, notes = _with_rows(open_tables(source, given, cleanup))
        first, *_ = plans = _plans(tables, given)
        options = first.profile.options
        conventions, evidence = sample_conventions(first.profile, first.reading)
        if conventions.is_final:
            conventions.require_settled()
        window = Window()
        if options.has_window:
            # The window must be placed before reading, so the sample settles the clock.
            window = Window.of(options, find_clock(first.reading, options, evidence)[0])
        context = first.profile.context([time for p in plans for time in p.reading.timestamps])
        # The whole may overturn the sample, and one answer can raise the next question: a decimal
        # mark, then a packed date, then its order.
        for _ in range(4):
            converter = Converter(first.reading, options, conventions.answers, window)
            summary, origins = _read(plans, converter, progress)
            conventions = infer_conventions(summary.evidence, options, context)
            conventions.answers = converter.assumed | conventions.answers
            if conventions.answers == converter.assumed:
                break
    conventions.require_settled()

    summary = converter.finish(summary)
    reading = with_closing_times(first.reading, summary.evidence)
    if not options.has_window:
        evidence = replace(summary.evidence, assumed=conventions.answers)
    notes += _check_losses(summary, origins, first)
    timezone, remarks = find_clock(reading, options, evidence)
    said = first.notes(reading)
    notes = [said[0], *(note for p in plans for note in p.table.notes), *notes, *said[1:]]
    notes += [*(note for p in plans for note in p.remarks), *conventions.notes, *remarks]
    distinct = tuple({note.text: note for note in notes}.values())
    frame = Frame(timezone, reading.roles, distinct, tuple(input_files(source)))
    return build(summary, replace(converter, reading=reading), frame, origins)


def _with_rows(tables: list[Table]) -> tuple[list[Table], list[Note]]:
    empty = [table.name or "the data frame" for table in tables if table.sample.is_empty()]
    if len(empty) == len(tables):
        raise ReadError(tables[0].why_empty())
    notes = [Note("warning", "empty", f"There are no rows in {listing(empty)}.")] if empty else []
    return [table for table in tables if not table.sample.is_empty()], notes


def _plans(tables: list[Table], given: Options) -> list[Plan]:
    """Use the first table's interpretation for every table that has its columns."""
    options, *others = [table.complete(given) for table in tables]
    zones = (getattr(dtype, "time_zone", None) for dtype in tables[0].sample.dtypes)
    options = options.with_defaults(timezone=as_timezone(next(filter(None, zones), None)))
    plans = [first := plan(tables[0], options)]
    usual = first.reading
    if others and not usual.time.parts and usual.wide and usual.wide.named_by != "date":
        raise ReadError(
            "the tables have no column of dates, so each would be taken for the same day; read "
            "them apart, or give each a column with its date"
        )
    for table in tables[1:]:
        try:
            plans.append(plan(table, options, like=first))
        except ReadError as error:
            raise ReadError(f"in {quote(table.name or 'a later table')}, {error}") from None
        own = plans[-1].reading
        if own.shape != usual.shape:
            raise ReadError(
                f"the tables are not alike: the first has {listing(usual.roles.values())}, but "
                f"{quote(table.name or 'a later one')} has {listing(own.roles.values())}; "
                "read them apart"
            )
    return plans


def _read(plans: list[Plan], usual: Converter, progress: Progress) -> tuple[Summary, list[Origin]]:
    total, origins = usual.empty(), []
    for index, each in enumerate(plans):
        table = each.table
        assumed = usual.assumed | {SERIAL_EPOCH: str(table.serial_epoch)}
        origins.append(Origin(table.name, total.lines, table.noun))
        total.lines += table.skipped
        for summary, done in _summaries(
            table, replace(usual, reading=each.reading, assumed=assumed)
        ):
            total.absorb(summary)
            progress((index + min(done, 1)) / len(plans))
    progress(1.0)
    return total, origins


def _summaries(table: Table, converter: Converter) -> Iterator[tuple[Summary, float]]:
    """Summarise the pieces of a table in order, on all cores or wherever its partitions lie."""
    wanted = converter.wanted(table.decimal)
    if reduce := getattr(table, "reduce", None):
        return iter([(reduce(wanted, converter.summarise, Summary.merge), 1.0)])

    def summarise(piece: tuple[Any, float]) -> tuple[Summary, float]:
        return converter.summarise(table.batch(piece[0], wanted)), piece[1]

    return run_ahead(summarise, table.pieces(wanted), min(count_workers(None), _MOST_THREADS))


def _untimed_have_no_stay(plan: Plan) -> bool:
    """A row with neither a time nor a stay, such as a cancelled job, loses no customer."""
    stay, profile = plan.reading.end or plan.reading.duration, plan.profile
    if stay is None or plan.reading.is_counts:
        return False
    untimed, unended = (profile[each.columns[-1]].blank for each in (plan.reading.time, stay))
    return bool(untimed.any() and unended[untimed].all())


def _check_losses(summary: Summary, origins: list[Origin], first: Plan) -> list[Note]:
    """Refuse if no row is left or most are unreadable, and warn if many are: the rest is biased."""
    skipped, reading, profile = summary.skipped, first.reading, first.profile
    notes = [note for note in skipped.notes(origins) if note.kind == "set_aside"]
    outside = skipped.rows("before_since", "after_until")
    if summary.condensed is None and not summary.held and outside:
        raise ReadError(f"none of the {outside:,} arrivals is between `since=` and `until=`")
    used = outside + summary.held + (summary.condensed.rows if summary.condensed else 0)
    spoilt = sum(n.rows for n in notes if re.search("unreadable|fields|negative|quote", n.topic))
    untimed = 0 if _untimed_have_no_stay(first) else skipped.rows("missing_time")
    if used >= max(spoilt + untimed - skipped.rows("negative_stay"), 1):
        share = spoilt / (spoilt + used)
        text = f"{share:.0%} of the rows could not be used, so the figures may be biased."
        return [Note("warning", "many_set_aside", text)] if share > 0.05 and spoilt > 2 else []
    text = " ".join(note.text for note in notes)
    for condition in reading.conditions if not used and skipped.rows("filtered") else ():
        values = profile[condition.column].text.unique(maintain_order=True)
        text += f" The first rows of {quote(condition.column)} hold {listing(values, most=6)}."
    blanks = [name for name in reading.time.columns if profile[name].blank.any()]
    if blanks and skipped.rows("missing_time") > used:
        text += (
            f" If a blank in {quote(blanks[0])} stands for the value above it, fill it in; if "
            f"those rows do not count, give `where={quote(blanks[0] + '!=')}`."
        )
    raise ReadError(
        f"{'most' if used else 'none'} of the rows can{'not' if used else ''} be used, reading "
        f"{listing(reading.roles.values())}. {text} Check `time=`, `end=`, `duration=`, `count=`, "
        "`where=` and `separator=`, or try `kind='arrivals'`"
    )
