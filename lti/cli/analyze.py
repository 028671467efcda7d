"""``lti analyze``: a log in, findings out."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lti.analysis import Analysis, pipeline
from lti.analysis.findings.topics import findings
from lti.analysis.findings.words import Nouns
from lti.cli.forecast import Holidays
from lti.cli.service import Sampled, Service, parse_length, parse_service
from lti.cli.source import Source, reads_files
from lti.cli.terminal import Json, note, print_json, progress, say, say_table
from lti.report.output import check_outputs
from lti.report.tables import group_rows
from lti.report.write import PAGE, write_report_files
from spectra.core.units import format_duration
from spectra.reading import as_flags
from spectra.reading.notes import counted

_MOST_GROUPS = 20

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write report.html here, with its pictures and CSV tables."),
]


@reads_files
def analyze(
    source: Source,
    bin: Annotated[
        str | None, typer.Option(metavar="TIME", help="The step, such as 5min.  [default: chosen]")
    ] = None,
    service: Service = None,
    sampled: Sampled = None,
    holidays: Holidays = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Turn a log into occupancy, say how well the model fits, and forecast a day.

    The columns are found for you. The options from --time on settle what the data does not.
    """
    options = {
        "dt": None if bin is None else parse_length("--bin", bin),
        "law": None if service is None else parse_service(service),
        "sampled": sampled,
        "holidays": holidays or None,
    }
    run(source, source.name, Nouns(), out, json, **options)


def run(
    source: Source, title: str, nouns: Nouns, out: Path | None, json: bool, **options: Any
) -> None:
    """Analyze, give the notes, write the files, and print the result only if all went well."""
    if out:
        check_outputs([out / PAGE], source.paths)
    with progress() as stage:
        analysis = pipeline.analyze(source.read(stage), progress=stage, **options)
    source.tell(analysis.notes)
    written = None
    if out:
        with progress("Drawing"):
            written = write_report_files(analysis, out, title, nouns, source.paths)
    if json:
        print_json(analysis.to_dict())
    else:
        _describe(analysis, nouns)
    if written:
        note(str(written))


def _describe(analysis: Analysis, nouns: Nouns) -> None:
    roles = ", ".join(f"{role} from {name!r}" for role, name in analysis.recording.columns.items())
    for finding in findings(analysis, nouns):
        say(as_flags(finding.text), label=finding.topic, bold=finding.alarm)
    step = format_duration(analysis.arrivals.dt)
    rows = counted(analysis.recording.rows_used, "row")
    say(f"Took {roles}; {rows}, in bins of {step}.", label="Read")
    if analysis.groups:
        say()
        say_table(group_rows(analysis, _MOST_GROUPS))
        if (others := len(analysis.groups) - _MOST_GROUPS) > 0:
            say(f"  and {others:,} more, which --json and --out list")
