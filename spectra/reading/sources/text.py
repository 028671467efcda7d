"""Text in any encoding, as blocks of whole lines in UTF-8."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from spectra.reading.notes import Note, ReadError, quote
from spectra.reading.sources.files import File
from spectra.reading.sources.table import RUN_ROWS, RUNS, SAMPLE_ROWS

MAX_LINE = 1 << 24
"""The most bytes in one line, or in one quoted cell of many lines."""

BLOCK = 1 << 22
_HEAD = 1 << 18
_UNPACKED = 1 << 24
"""The bytes of a compressed or recoded file over which its sample is spread."""

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0e-\x19]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class Text:
    """A text file. ``start`` is its first characters, which may end in the middle of a line."""

    def __init__(self, file: File, encoding: str | None) -> None:
        self.file = file
        self._spare: list[bytearray] = []
        raw = file.head(_HEAD)
        self._given = encoding is not None
        self.encoding = _known(encoding) if encoding else _guess_encoding(raw)
        self.start = raw.decode(self.encoding, "replace").lstrip("\ufeff")
        opening = self.start[:2000].rstrip("\0")
        if len(_UNPRINTABLE.findall(opening)) > 2 + len(opening) / 30:
            raise ReadError(
                f"{quote(file.name)} is not text, Parquet, Arrow or a workbook, nor one of those "
                "in gzip, bzip2, xz, zip or tar; if it is text, give its `encoding=`"
            )
        self._as_is = self.encoding == "utf-8" and b"\r" not in raw[:-1].replace(b"\r\n", b"")
        is_guess = not encoding and not self.encoding.startswith("utf")
        finding = (
            f"The text is not UTF-8, and is read as {self.encoding} (`encoding=` changes that)."
        )
        self.notes = (Note("inferred", "encoding", finding),) if is_guess else ()

    def head(self) -> list[str]:
        """Return the first lines: a few hundred kilobytes of them, or more if they are long."""
        lines: list[str] = []
        for block, _ in self.blocks(_HEAD):
            lines += split_lines(self.decode(block))
            if len(lines) >= 50:
                break
        return lines

    def runs(self, skip: int = 0) -> Iterator[list[str]]:
        """Yield the runs of lines for a table's sample, from those after the first ``skip``."""
        with self._open(skip) as (stream, _):
            if not (isinstance(stream, io.BufferedReader) and stream.seekable()):
                stream = io.BytesIO(self._finish(stream, bytearray(stream.read(_UNPACKED))))
            first, size = stream.tell(), stream.seek(0, io.SEEK_END)
            stream.seek(first)
            top = b"".join(self._line(stream) for _ in range(SAMPLE_ROWS))
            run = len(top) * RUN_ROWS // SAMPLE_ROWS
            if size - stream.tell() <= RUNS * run:
                top += stream.read()
            yield split_lines(self.decode(self._finish(stream, bytearray(top))))
            for end in np.linspace(stream.tell(), size, RUNS + 1)[1:].astype(int).tolist():
                if end - run >= stream.tell():
                    stream.seek(end - run)
                    self._line(stream)
                    yield split_lines(self.decode(bytearray(stream.read(run) + self._line(stream))))

    def whole(self) -> str:
        return self.file.head().decode(self.encoding, "replace").lstrip("\ufeff")

    def blocks(self, size: int = 0, skip: int = 0) -> Iterator[tuple[bytearray, float]]:
        """Yield the lines after the first ``skip``, in blocks, with the fraction read so far."""
        with self._open(skip) as (stream, fraction):
            while block := self._read(stream, size or BLOCK):
                yield self._finish(stream, block), fraction()
        self._spare.clear()

    def recycle(self, block: bytearray) -> None:
        """Take back a block to be filled again. Fresh memory costs more than reading into it."""
        if len(block) >= BLOCK:
            self._spare.append(block)

    def decode(self, block: bytearray) -> str:
        """Return a block as text in which every line ends with a line feed."""
        try:
            text = block.decode("utf-8", "replace" if self._given else "strict")
        except UnicodeDecodeError:
            # The file began as plain ASCII, which gave no sign of its code page.
            text = "".join(map(_decode_line, block.splitlines(keepends=True)))
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        text = text.replace("\ufeff", "").rstrip("\x1a\0")
        return text if text.endswith("\n") else text + "\n"

    @contextmanager
    def _open(self, skip: int) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
        with (
            self.file.open() as (raw, fraction),
            raw if self._as_is else io.BufferedReader(_Recoded(raw, self.encoding)) as stream,
        ):
            for _ in range(skip):
                self._line(stream)
            yield stream, fraction

    def _finish(self, stream: IO[bytes], block: bytearray) -> bytearray:
        """Read on to the end of a line that is not inside a quoted cell."""
        if not block.endswith(b"\n"):
            block += self._line(stream)
        is_open, limit = _count_quotes(block) % 2, len(block) + MAX_LINE
        while is_open and len(block) < limit and (line := self._line(stream)):
            block += line
            is_open ^= line.count(b'"') % 2
        return block

    def _read(self, stream: Any, size: int) -> bytearray:
        block = self._spare.pop() if self._spare else bytearray(size)
        del block[stream.readinto(memoryview(block)[:size]) :]
        return block

    def _line(self, stream: IO[bytes]) -> bytes:
        if len(line := stream.readline(MAX_LINE)) >= MAX_LINE:
            raise ReadError(
                f"{quote(self.file.name)} has a line of over {MAX_LINE:,} bytes, which is the "
                "limit; check that it is a table with one row on each line"
            )
        return line


class _Recoded(io.RawIOBase):
    """A stream of text in another encoding or with other line ends, as UTF-8 with line feeds."""

    def __init__(self, raw: IO[bytes], encoding: str) -> None:
        self._text = io.TextIOWrapper(raw, encoding, "replace")
        self._ready = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or self._text.read(1 << 16).encode(errors="replace")
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size

    def close(self) -> None:
        self._text.close()
        super().close()


def _count_quotes(block: bytearray) -> int:
    if b'"' not in block:
        return 0
    return int(np.count_nonzero(np.frombuffer(block, dtype=np.uint8) == ord('"')))


def split_lines(text: str) -> list[str]:
    return text.split("\n")[:-1]


def _known(encoding: str) -> str:
    try:
        b"a".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise ReadError(
            f"`encoding={quote(encoding)}` is unknown; give a name such as 'utf-8' or 'cp1252'"
        ) from None
    return codecs.lookup(encoding).name


def _guess_encoding(raw: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None):
        return marked
    for name, high_bytes, low_bytes in ("le", raw[1::2], raw[::2]), ("be", raw[::2], raw[1::2]):
        if high_bytes.count(0) > len(high_bytes) / 2 and low_bytes.count(0) < len(low_bytes) / 20:
            return f"utf-16-{name}"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        return _guess_code_page(raw)
    return "utf-8"


def _guess_code_page(raw: bytes) -> str:
    import charset_normalizer

    telling = b"\n".join(dict.fromkeys(line for line in raw.splitlines() if not line.isascii()))
    # Accented letters stand alone in Western text, whose code pages statistics cannot tell apart.
    high = bytes(byte > 127 for byte in telling[:20_000])
    if high.count(b"\1\1") < high.count(b"\1") / 5:
        return "cp1252"
    best = charset_normalizer.from_bytes(telling, cp_exclusion=["utf_16_le", "utf_16_be"]).best()
    return best.encoding if best else "cp1252"


def _decode_line(line: bytearray) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")
