"""The spans of distributed traces, as Jaeger, Zipkin and OpenTelemetry save them."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from spectra.reading.notes import Note
from spectra.reading.options import Options
from spectra.reading.sources.frames import InMemory
from spectra.reading.sources.records import Record, as_text, lookup, tabulate


class SpanFormat(NamedTuple):
    """The keys of a span. ``end`` is None if it has a "duration". ``tick`` is in nanoseconds."""

    title: str
    trace: str
    span: str
    parent: str
    name: str
    start: str
    end: str | None = None
    tick: int = 1000


_UNIX_NANO = "startTimeUnixNano", "endTimeUnixNano", 1
_FORMATS = (
    SpanFormat("Jaeger", "traceID", "spanID", "parentSpanID", "operationName", "startTime"),
    SpanFormat("Zipkin", "traceId", "id", "parentId", "name", "timestamp"),
    SpanFormat("OTLP", "traceId", "spanId", "parentSpanId", "name", *_UNIX_NANO),
)


def span_format(records: list[Record]) -> SpanFormat | None:
    """Return the format that the first objects of a list follow, if they are spans."""
    for form in _FORMATS:
        for span in (record.maps[0] for record in records[:20]):
            keys = {form.trace, form.span, form.start, form.end or "duration"}
            if keys <= span.keys() and re.fullmatch(r"\d{16,19}", str(span[form.start])):
                return form
    return None


class Spans(InMemory):
    """A row for each span, with the same columns in every format, and then the format's own.

    The columns are trace_id, span_id, parent_id (null for a root), name, service, start, duration.
    """

    def __init__(self, records: list[Record], form: SpanFormat, name: str) -> None:
        own, _ = tabulate(record.maps[0] for record in records)

        def nanoseconds(key: str) -> pl.Expr:
            return pl.col(key).cast(pl.Int64, strict=False) * form.tick

        start = nanoseconds(form.start)
        length = nanoseconds(form.end) - start if form.end else nanoseconds("duration")
        times = own.select(
            start=start.cast(pl.Datetime("ns", "UTC")), duration=length.cast(pl.Duration("ns"))
        )
        schema = dict.fromkeys(("trace_id", "span_id", "parent_id", "name", "service"), pl.String)
        rows = [tuple(map(as_text, _identity(record, form))) for record in records]
        common = pl.DataFrame(rows, schema, orient="row").hstack(times)
        super().__init__(common.hstack(own.drop(common.columns, strict=False)), name)
        self.decimal = "."
        self.notes = (Note("inferred", "format", f"The file holds {form.title} spans.", file=name),)

    def complete(self, options: Options) -> Options:
        if options.time is None and options.end is None and options.duration is None:
            return replace(options, time="start", duration="duration")
        return options


def _identity(record: Record, form: SpanFormat) -> tuple[Any, ...]:
    span = record.maps[0]
    own = span.get(form.span)
    parent = span.get(form.parent) or ""
    if not str(parent).strip("0"):  # a reference to another trace is only a link
        links = [link for link in span.get("references") or [] if isinstance(link, dict)]
        within = (link for link in links if link.get(form.trace) in (None, span.get(form.trace)))
        parent = next(within, {}).get(form.span)
    if span.get("shared"):  # the server's half of a call has the identifier of the client's half
        own, parent = f"{own}/server", own
    return span.get(form.trace), own, parent, span.get(form.name), _service(record)


def _service(record: Record) -> Any:
    for attribute in lookup(record, ("resource", "attributes")) or []:
        if lookup(attribute, ["key"]) == "service.name":
            return lookup(attribute, ("value", "stringValue"))
    holders = ("processes", str(record.get("processID"))), ("process",), ("localEndpoint",)
    return next(filter(None, (lookup(record, (*path, "serviceName")) for path in holders)), None)
