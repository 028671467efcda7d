"""Local files: finding them, and undoing their compression."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from spectra.reading.notes import ReadError, quote

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NOT_DATA = re.compile(r"[._].*|(readme|licen[cs]e).*|.*\.(md|pdf|crc)", re.IGNORECASE)


@dataclass(frozen=True)
class File:
    """A file on disk, or a member of a zip archive."""

    name: str
    path: Path
    member: str | None = None

    @contextmanager
    def open(self) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
        """Give the decompressed bytes, and a function that says what fraction has been read."""
        try:
            with ExitStack() as stack:
                raw: IO[bytes] = stack.enter_context(self.path.open("rb"))
                size = self.path.stat().st_size
                if self.member is not None:
                    archive = stack.enter_context(zipfile.ZipFile(raw))
                    size = archive.getinfo(self.member).file_size
                    raw = stack.enter_context(_open_member(archive, self.member))
                yield stack.enter_context(_decompressed(raw)), lambda: raw.tell() / max(size, 1)
        except (
            EOFError,
            gzip.BadGzipFile,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
        ) as error:
            raise ReadError(
                f"{quote(self.name)} is cut short or damaged ({error}); copy or export it again"
            ) from None
        except OSError as error:
            raise ReadError(
                f"{quote(self.name)} cannot be read: {error.strerror or error}"
            ) from None

    def head(self, size: int = -1) -> bytes:
        with self.open() as (stream, _):
            return stream.read(size)


def find_files(source: Any, cleanup: ExitStack) -> list[File]:
    """Return the files that a path, a pattern, "-" or an open file stands for."""
    if hasattr(source, "read"):
        files = [_spool(source, str(getattr(source, "name", "the input")), cleanup)]
    elif (text := os.fsdecode(source)) == "-":
        files = [_spool(getattr(sys.stdin, "buffer", sys.stdin), "standard input", cleanup)]
    else:
        try:
            files = [_on_disk(path, cleanup) for path in _paths(text)]
        except OSError as error:
            raise ReadError(f"{quote(text)} cannot be read: {error.strerror}") from None
    return [member for file in files for member in _members(file)]


def _paths(text: str) -> list[Path]:
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser can raise)
    if text and path.is_dir():
        paths = sorted(p for p in path.rglob("*") if _is_data(p.relative_to(path)) and p.is_file())
    elif text and path.exists():
        paths = [path]
    elif re.match(r"[a-z][\w+.-]+:/", text, re.IGNORECASE):
        raise ReadError(
            f"{quote(text)} is an address; download it, since only local files are read"
        )
    else:
        found = glob.glob(str(path), recursive=True) if text else []  # noqa: PTH207
        paths = sorted(filter(Path.is_file, map(Path, found)))
    if not paths:
        raise ReadError(
            f"there is no file {'in' if text and path.is_dir() else 'named'} {quote(text)}"
        )
    return paths


def _is_data(relative: Path) -> bool:
    return not any(_NOT_DATA.fullmatch(part) for part in relative.parts)


def _on_disk(path: Path, cleanup: ExitStack) -> File:
    if path.is_file():
        return File(str(path), path.resolve())
    if not path.is_fifo():
        raise ReadError(f"{quote(path)} is neither a file nor a pipe")
    with path.open("rb") as pipe:
        return _spool(pipe, str(path), cleanup)


def _spool(stream: Any, name: str, cleanup: ExitStack) -> File:
    """Copy a stream to a temporary file, since a second pass over it may be needed."""
    path = Path(cleanup.enter_context(tempfile.TemporaryDirectory())) / "input"
    is_text = isinstance(stream.read(0), str)
    with path.open("w", encoding="utf-8", newline="") if is_text else path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return File(name, path)


def _members(file: File) -> list[File]:
    with file.open() as (stream, _):
        if stream.read(4) != b"PK\x03\x04":
            return [file]
        with zipfile.ZipFile(file.path) as archive:
            names = sorted(info.filename for info in archive.infolist() if not info.is_dir())
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return [file]
    if not (names := [name for name in names if _is_data(Path(name))]):
        raise ReadError(f"there is no table in {quote(file.name)}")
    return [File(f"{file.name}/{name}", file.path, name) for name in names]


def _open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except RuntimeError as error:
        raise ReadError(f"{quote(name)} cannot be unpacked ({error}); unzip it first") from None


def _decompressed(raw: IO[bytes]) -> IO[bytes]:
    magic = raw.read(8)
    raw.seek(0, io.SEEK_SET)
    return next((undo(raw) for mark, undo in _DECOMPRESSORS.items() if re.match(mark, magic)), raw)
