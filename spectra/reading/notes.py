"""What reading tells its user: errors, and notes on what was inferred or set aside.

Every message writes an option between backticks, as in `duration_unit='s'`, and puts text from the
file through `quote`. So `as_flags` can respell the options and nothing else.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal


class ReadError(ValueError):
    """A source cannot be read, or the data does not settle how. The message names the remedy."""


@dataclass(frozen=True)
class Note:
    """One thing that was inferred, was set aside, or deserves a second look.

    ``topic`` is a short fixed key such as ``"missing_end"``, and ``text`` is a whole sentence.
    A note about certain rows gives their number, and the first few of their ``lines`` in ``file``.
    Lines count from 1; in a data frame or a Parquet file they are row numbers.
    """

    kind: Literal["inferred", "set_aside", "warning"]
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


def counted(number: int, noun: str) -> str:
    """Write "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_time(t: float, timezone: tzinfo | None) -> str:
    """Write a time on the recording's clock."""
    if timezone is None or not -6e10 < t < 2.5e11:
        return f"{t:.10g} s"
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=t)
    return moment.astimezone(timezone).isoformat(" ", "seconds")[:19].removesuffix(":00")
