"""The files behind a source, which no output may replace."""

import os
from pathlib import Path

from spectra.reading.notes import ReadError


def input_files(source: object) -> list[Path]:
    """Return the files in a path, a folder, a pattern, an open file or a list of them."""
    from spectra.reading.sources.files import find_paths

    if isinstance(source, list | tuple | set):
        return [file for item in source for file in input_files(item)]
    if hasattr(type(source), "read"):
        source = getattr(source, "name", None)
    if not isinstance(source, str | os.PathLike):
        return []
    try:
        return [
            path.absolute()
            for path in find_paths("/dev/stdin" if source == "-" else os.fspath(source))
        ]
    except ReadError:
        return []
