"""Turn bad input into one message and exit status 2."""

import functools
import re
import warnings
from collections.abc import Callable, Collection
from inspect import signature
from typing import Any

import typer

from lti.cli.terminal import StrictError, filtered_warnings, note
from spectra.reading import ReadError, as_flags

BAD_INPUT = 2

_FLAGS = {"dt": "bin", "law": "service"}
"""Arguments of the library whose flag has another name."""


def reports_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command, so that its errors and warnings reach the user as plain sentences."""
    options = {name.rstrip("_") for name in signature(command).parameters}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings(record=True) as caught, filtered_warnings("always"):
                command(**arguments)
        except BrokenPipeError:
            raise  # Typer ends quietly when the reader of a pipe has gone
        except (ValueError, OSError, MemoryError, UserWarning) as error:
            note(f"Error: {_describe(error, options)}")
            raise typer.Exit(BAD_INPUT) from None
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            note(f"Warning: {_respell(message, options)}")

    return run


def _respell(message: str, options: Collection[str]) -> str:
    """Rewrite the library's ``some_option=value`` as ``--some-option value``, outside quotes."""

    def rewrite(match: re.Match[str]) -> str:
        name = _FLAGS.get(match["name"], match["name"])
        if name not in options:
            return match[0]
        flag = "--" + name.replace("_", "-")
        return flag + " " if match["value"] and not match["switch"] else flag

    quoted = r"""(?<!\w)'[^']*'|"[^"]*\""""
    keyword = r"(?<![\w=:,-])(?P<name>[a-z_]+)=(?:(?P<switch>True)|(?=(?P<value>[^\s,;.)])?))"
    return re.sub(f"{quoted}|{keyword}", rewrite, as_flags(message))


def _describe(error: Exception, options: Collection[str]) -> str:
    if isinstance(error, StrictError | UserWarning):
        text = str(error) if isinstance(error, StrictError) else _respell(str(error), options)
        return f"--strict stops at this warning: {text}"
    if isinstance(error, ReadError):
        return as_flags(str(error))
    if isinstance(error, MemoryError):
        return "there is not enough memory; use wider bins or fewer rows"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return _respell(str(error), options)
