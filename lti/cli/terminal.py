"""Results go to standard output; notes and progress go to standard error.

Nothing here reads markup, and control characters are spelled out, since the text may come from a
user's file.
"""

import json
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Annotated, Any, Literal

import typer

from lti.text import json_ready, printable

_MARGIN = 10
_WARNING = "Warning: "
_is_strict = ContextVar("strict", default=False)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class StrictError(ValueError):
    """A warning that was about to be printed under `strict`."""


@contextmanager
def filtered_warnings(action: Literal["always", "error"]) -> Iterator[None]:
    """Apply ``action`` to warnings about the user's data, and hide those between libraries."""
    with warnings.catch_warnings(action=action, category=UserWarning):
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


@contextmanager
def strict(is_strict: bool) -> Iterator[None]:
    """Make the first warning an error, whether it is a note or comes from the library."""
    token = _is_strict.set(is_strict)
    try:
        with filtered_warnings("error" if is_strict else "always"):
            yield
    finally:
        _is_strict.reset(token)


def say(text: str = "", *, label: str = "", bold: bool = False) -> None:
    """Print a paragraph of the result, beside a label in the margin if there is one."""
    margin = label.ljust(_MARGIN) if label else ""
    wrapped = _wrapped(margin + text, sys.stdout.isatty(), len(margin))
    if margin:
        typer.secho(margin, nl=False, fg="red" if bold else "cyan")
    typer.secho(wrapped[len(margin) :], bold=bold or None)


def note(text: str) -> None:
    """Print a remark on standard error. Under `strict`, a warning is an error instead."""
    if _is_strict.get() and text.startswith(_WARNING):
        raise StrictError(text.removeprefix(_WARNING))
    typer.echo(_wrapped(text, sys.stderr.isatty(), 2), err=True)


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows in columns: the first set left, the others right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *others in cells:
        padded = [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
        typer.echo("  " + "   ".join(padded))


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    # A long plan is written in pieces, since joining them all takes gigabytes.
    pieces = json.JSONEncoder(indent=2, allow_nan=False).iterencode(json_ready(result))
    while text := "".join(islice(pieces, 100_000)):
        typer.echo(text, nl=False)
    typer.echo()


@contextmanager
def progress(first: str = "Working") -> Iterator[Callable[..., None]]:
    """Show the work on a terminal. Call the result with each stage, and any fraction done."""
    if not sys.stderr.isatty():
        yield lambda stage, done=None: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    title = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), title, BarColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task(printable(first), total=None)

        def show(stage: str, done: float | None = None) -> None:
            # With no total the bar pulses, and a full one would stop the clock.
            display.tasks[0].total = None if done is None else 1.001
            display.update(task, description=printable(stage), completed=done or 0)

        yield show


def _wrapped(text: str, terminal: bool, indent: int) -> str:
    """Wrap for a person, but keep one line to a paragraph for a pipe."""
    lines = [printable(line) for line in text.split("\n")]
    if terminal:
        width = min(shutil.get_terminal_size().columns, 100)
        wrapper = textwrap.TextWrapper(
            width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
        )
        lines = [wrapper.fill(line) for line in lines]
    return "\n".join(lines)
