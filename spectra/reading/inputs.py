"""The files behind a source, which no output may replace."""

import glob
import os
from pathlib import Path


def input_files(source: object) -> list[Path]:
    """Return the files in a path, a folder, a pattern, an open file or a list of them."""
    if isinstance(source, list | tuple | set):
        return [file for item in source for file in input_files(item)]
    if hasattr(type(source), "read"):
        source = getattr(source, "name", None)
    if not isinstance(source, str | os.PathLike):
        return []
    # Unlike Path's own method, this one leaves alone a name such as Excel's "~$book.xlsx".
    name = os.path.expanduser("/dev/stdin" if source == "-" else source)  # noqa: PTH111
    path = Path(name).absolute()
    if path.is_dir():
        return list(path.rglob("*"))
    if path.exists():
        return [path]
    return [Path(match).absolute() for match in glob.glob(name, recursive=True)]  # noqa: PTH207
