"""Standard input and output for a command that must know exactly what it has printed."""

import io
import select
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

from spectra.core.chunked import chunks

_MAX_LINE, _READ_BYTES = 1024, 1 << 20

_ATOMIC_BYTES = getattr(select, "PIPE_BUF", 512)
"""A pipe that is ready takes this much whole, and without waiting."""

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Pipe:
    """Lines in and lines out, within a ``with`` block.

    A signal to stop raises `SystemExit`, but only inside `interruptible`: while waiting to read or
    to write, say. So no line is cut, `printed` is right, and cleaning up is not disturbed.

    Attributes:
        printed: The number of lines written so far.
    """

    def __init__(self) -> None:
        self.printed = 0
        self._signal, self._interruptible = 0, False

    def __enter__(self) -> "Pipe":
        stops = _STOPS if threading.current_thread() is threading.main_thread() else []
        self._handlers = {
            number: signal.signal(number, self._receive)
            for number in stops
            if signal.getsignal(number) is not signal.SIG_IGN  # as under nohup
        }
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let a signal stop the program, now or anywhere within this block."""
        self._interruptible = True
        try:
            if self._signal:
                self._receive(self._signal)
            yield
        finally:
            self._interruptible = False

    def read(self) -> Iterator[list[bytes]]:
        """Yield the whole lines that standard input holds, without waiting for more."""
        stdin, rest = cast("io.BufferedIOBase", sys.stdin.buffer), b""
        while True:
            with self.interruptible():
                chunk = stdin.read1(_READ_BYTES)
            if not chunk:
                break
            *lines, rest = (rest + chunk).split(b"\n")
            yield lines
            if len(rest) > _MAX_LINE:
                raise ValueError(
                    f"a line is longer than {_MAX_LINE} bytes; give one count to a line"
                )
        yield [rest]

    def write(self, lines: list[str]) -> None:
        """Print lines that end in a line feed."""
        for part in chunks(len(lines), _ATOMIC_BYTES, each=max(map(len, lines), default=0)):
            with self.interruptible(), suppress(OSError, ValueError):  # where select cannot tell
                select.select([], [sys.stdout], [])
            sys.stdout.write("".join(lines[part]))
            sys.stdout.flush()
            self.printed += part.stop - part.start

    def _receive(self, number: int, frame: object = None) -> None:
        self._signal = number
        if self._interruptible:
            self._interruptible = False
            raise SystemExit(128 + number)
