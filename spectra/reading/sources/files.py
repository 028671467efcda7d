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
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from spectra.core.outputs import is_output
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
            tarfile.TarError,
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
        return [_spool(source, str(getattr(source, "name", "the input")), cleanup)]
    if (text := os.fsdecode(source)) == "-":
        return [_spool(getattr(sys.stdin, "buffer", sys.stdin), "standard input", cleanup)]
    try:
        return [_on_disk(path, cleanup) for path in find_paths(text)]
    except OSError as error:
        raise ReadError(f"{quote(text)} cannot be read: {error.strerror}") from None


def unpack(file: File, cleanup: ExitStack) -> list[File]:
    """Return the files in a zip or tar archive, in order of name, or else the file itself."""
    with file.open() as (stream, _):
        start = stream.read(262)
        if start.endswith(b"ustar"):
            stream.seek(0)
            members = _tar_members(file, stream, cleanup)
        elif start.startswith(b"PK\x03\x04"):
            members = _zip_members(file)
        else:
            return [file]
    if not members:
        raise ReadError(f"there is no table in {quote(file.name)}")
    return sorted(members, key=lambda member: member.name)


def find_paths(text: str) -> list[Path]:
    """Return a named file, or the logs in a folder or a pattern without our own results."""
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
    return [path for path in paths if not is_output(path)] or paths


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


def _zip_members(file: File) -> list[File]:
    with zipfile.ZipFile(file.path) as archive:
        names = [info.filename for info in archive.infolist() if not info.is_dir()]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return [file]  # a workbook
    return [File(f"{file.name}/{name}", file.path, name) for name in names if _is_data(Path(name))]


def _tar_members(file: File, stream: IO[bytes], cleanup: ExitStack) -> list[File]:
    """Copy out each file, since a compressed archive can only be read from its start."""
    members = {}  # a name that comes again is a later version
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for info in archive:
            if info.isfile() and _is_data(path := Path(info.name.replace("../", ""))):
                members[path] = _spool(archive.extractfile(info), f"{file.name}/{path}", cleanup)
    stream.read()  # the checksum of a compressed archive is at its end
    return list(members.values())


def _open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except RuntimeError as error:
        raise ReadError(f"{quote(name)} cannot be unpacked ({error}); unzip it first") from None


def _decompressed(raw: IO[bytes]) -> IO[bytes]:
    magic = raw.read(8)
    raw.seek(0, io.SEEK_SET)
    return next((undo(raw) for mark, undo in _DECOMPRESSORS.items() if re.match(mark, magic)), raw)
