"""The ``lti`` program."""

import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from lti.cli.analyze import analyze
from lti.cli.bode import bode
from lti.cli.demo import demo
from lti.cli.errors import reports_errors
from lti.cli.filter import filter_counts
from lti.cli.forecast import forecast
from lti.cli.staff import staff
from spectra import __version__

app = typer.Typer(
    help="Queues as linear filters: arrival rate in, occupancy out. Start with `lti demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo,
    "analyze": analyze,
    "forecast": forecast,
    "bode": bode,
    "staff": staff,
    "filter": filter_counts,
}

for name, command in _COMMANDS.items():
    summary = (command.__doc__ or "").partition("\n")[0]  # given whole, it wraps and is not cut
    app.command(name, short_help=summary)(reports_errors(command))


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"queuelti {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    os.environ["MPLBACKEND"] = "Agg"  # pictures go to files, so no display is needed
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="lti")
