"""FILE and the options of `spectra.read`, for every command that reads a log.

Decorate the command with `reads_files` and give it a first parameter ``source: Source``::

    @reads_files
    def command(source: Source, json: Json = False) -> None:
        with progress() as stage:
            recording = source.read(stage)
        source.tell(recording.notes)
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from lti.cli.service import parse_length
from lti.cli.terminal import note, strict
from spectra.reading import Note, ReadError, Recording, as_flags, read
from spectra.reading.inputs import input_files

_FILES = "A log or a table of counts; several files, a folder, or - for standard input."

_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "time": (str, "COL", "The column of arrival times, by name or number; date+clock joins two."),
    "end": (str, "COL", "The column of departure times."),
    "duration": (str, "COL", "The column of stays, or of handling times; talk+wrap adds two."),
    "service_start": (str, "COL", "The column of times at which service began, after a wait."),
    "wait": (str, "COL", "The column of waits before service."),
    "abandoned": (list[str], "TEST", "The rows of those who gave up, as in outcome=hangup."),
    "id": (str, "COL", "The column that joins several rows into one customer."),
    "weight": (str, "COL", "The column of how much each row counts, such as a party's size."),
    "count": (str, "COL", "The column of arrivals in each interval."),
    "rate": (str, "COL", "The column of arrival rates."),
    "occupancy": (str, "COL", "The column of numbers present, beside counts."),
    "group": (str, "COL", "A column that splits the rows into groups."),
    "where": (
        list[str],
        "TEST",
        "Keep the rows that pass, as in site=North or wait>0; repeatable.",
    ),
    "since": (str, "DATE", "Begin here; those who came earlier count while they are present."),
    "until": (str, "DATE", "End here; a bare date is included whole."),
    "kind": (str, "events|arrivals|counts", "What a row is. 'arrivals' ignores any stays."),
    "timezone": (str, "ZONE", "The local time zone, such as Europe/Oslo."),
    "date_order": (
        str,
        "dmy|mdy|ymd|swapped",
        "How to read 01/02/03; swapped mends a spreadsheet's mix-up.",
    ),
    "time_unit": (str, "UNIT", "The unit of times given as numbers: ms, s, ... or serial."),
    "duration_unit": (str, "UNIT", "The unit of stays given as numbers: ms, s, min, h or d."),
    "rate_unit": (str, "UNIT", "The unit of time that rates are per."),
    "missing_end": (str, "skip|censor", "Set aside rows with no end, or take them as still there."),
    "keep_strays": (bool, "", "Stretch the span over isolated dates."),
    "interval": (str, "TIME", "The length of an interval of counts."),
    "fill": (str, "zero|interpolate|typical", "What to put in absent intervals."),
    "duplicates": (str, "sum|first|last", "What to do with repeated intervals."),
    "cumulative": (bool, "", "Whether counts are running totals."),
    "separator": (str, "CHAR", "What separates the columns."),
    "decimal": (str, ".|,", "The decimal mark."),
    "encoding": (str, "NAME", "The text encoding, such as cp1252."),
    "header": (int, "LINE", "The line of the column names, or 0 for none."),
    "sheet": (list[str], "NAME", "The sheet of a workbook; repeatable."),
    "exact_rows": (int, "N", "The most events to hold row by row; longer logs are condensed."),
    "strict": (bool, "", "Make every warning an error, with exit status 2."),
}

_CLASH = "read_"
"""Put before the name of an option that the command uses for something else."""


@dataclass(frozen=True)
class Source:
    """The files named on the command line, and how to read them."""

    files: tuple[str, ...]
    options: dict[str, Any]
    renamed: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """A short title."""
        first = "standard input" if self.files[0] == "-" else Path(self.files[0]).absolute().name
        return first + (f" and {len(self.files) - 1} more" if self.files[1:] else "")

    @property
    def paths(self) -> list[Path]:
        """Every file that may be read, and so must not be written over."""
        return input_files(self.files)

    def read(self, stage: Callable[..., None] = lambda *stage: None) -> Recording:
        """Read the files, telling ``stage`` how far it has come."""
        options = dict(self.options)
        if "interval" in options:
            flag = "--read-interval" if "interval" in self.renamed else "--interval"
            options["interval"] = parse_length(flag, options["interval"])
        stage("Reading")
        try:
            return read(
                list(self.files) if self.files[1:] else self.files[0],
                progress=lambda done: stage("Reading", done),
                **options,
            )
        except ReadError as error:
            raise ReadError(self._respelled(str(error))) from None

    def tell(self, notes: Iterable[Note]) -> None:
        """Print on standard error what was inferred or set aside."""
        for item in notes:
            label = "Warning" if item.kind == "warning" else "Note"
            note(f"{label}: {as_flags(self._respelled(item.text))}")

    def _respelled(self, message: str) -> str:
        for name in self.renamed:
            message = message.replace(f"`{name}=", f"`{_CLASH}{name}=")
        return message


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's ``source`` parameter by FILE and a flag for each option of `read`.

    Where the command has an option of the same name, the reader's takes the prefix ``--read-``.
    """
    own = [p for p in signature(command, eval_str=True).parameters.values() if p.name != "source"]
    renamed = tuple(p.name for p in own if p.name in _OPTIONS)
    names = {name: _CLASH * (name in renamed) + name for name in _OPTIONS}

    @functools.wraps(command)
    def run(files: list[str], **arguments: Any) -> None:
        values = {name: arguments.pop(alias) for name, alias in names.items()}
        given = {name: value for name, value in values.items() if value not in (None, [])}
        with strict(given.pop("strict", False)):
            command(source=Source(tuple(files), given, renamed), **arguments)

    files = Annotated[list[str], typer.Argument(metavar="FILE", help=_FILES)]
    parameters = [
        Parameter("files", Parameter.KEYWORD_ONLY, annotation=files),
        *(p.replace(kind=Parameter.KEYWORD_ONLY) for p in own),
        *(_flag(alias, *_OPTIONS[name]) for name, alias in names.items()),
    ]
    run.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def _flag(name: str, kind: Any, metavar: str, text: str) -> Parameter:
    flag = "--" + name.replace("_", "-")
    spelling = f"{flag}/--no-cumulative" if name == "cumulative" else flag
    option = typer.Option(spelling, metavar=metavar or None, help=text, show_default=False)
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )
