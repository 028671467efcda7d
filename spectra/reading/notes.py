"""What reading tells its user: errors, and notes on what was inferred or set aside.

Every message writes an option between backticks, as in `duration_unit='s'`, and puts text from the
file through `quote`. So `as_flags` can respell the options and nothing else.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

NoteKind = Literal["inferred", "set_aside", "warning"]


class ReadError(ValueError):
    """A source cannot be read, or the data does not settle how. The message names the remedy.

    Examples:
        >>> spectra.read(lti.sample_log(), time="when")  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        spectra.reading.notes.ReadError: `time='when'` names no column; they are ...
    """


@dataclass(frozen=True)
class Note:
    """One thing that was inferred, was set aside, or deserves a second look.

    Attributes:
        kind: ``"inferred"``, ``"set_aside"`` or ``"warning"``.
        topic: A short fixed key, such as ``"missing_end"``.
        text: A whole sentence.
        rows: The number of rows that the note is about, if it is about rows.
        lines: The first few of them, counted from 1. In a data frame they are row numbers.
        file: The file that holds those lines.

    Examples:
        >>> spectra.read(lti.sample_log()).notes[0].topic
        'columns'
    """

    kind: NoteKind
    topic: str
    text: str
    rows: int = 0
    lines: tuple[int, ...] = ()
    file: str | None = None

    def __str__(self) -> str:
        return self.text


def as_flags(message: str) -> str:
    """Respell the options in a message for a command line, as in ``--duration-unit s``."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2]
        if value == "False":
            return f"--no-{name}"
        if re.fullmatch(r"'[\w./:+-]+'", value):
            value = value[1:-1]
        return f"--{name}" if value in ("", "True") else f"--{name} {value}"

    return re.sub(r"`(\w+)=([^`]*)`", flag, message)


def quote(text: object) -> str:
    """Quote text from a file, shortened and with control characters escaped."""
    plain = str(text).replace("`", "'")
    return repr(plain if len(plain) <= 80 else f"{plain[:38]}…{plain[-38:]}")


def listing(texts: Iterable[object], conjunction: str = "and", most: int = 12) -> str:
    """Quote several texts as a phrase: 'a', 'b' and 'c'."""
    items = [quote(text) for text in texts]
    if len(items) > most:
        items[most:] = [f"{len(items) - most} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def unit_choices(option: str, meanings: Mapping[str, str]) -> str:
    """Offer each unit after what it would mean for the file, so that none passes for a default."""
    choices = (f"{text}, give `{option}='{unit}'`" for unit, text in meanings.items())
    return " or, if ".join(choices)


def counted(number: int, noun: str) -> str:
    """Write "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
