"""Files that appear whole or not at all, and never in place of an input."""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lti.text import printable
from spectra.core.files import replacing
from spectra.core.outputs import CREATOR, is_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA_STARTS = tuple("=+-@")


def check_outputs(paths: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse paths that cannot be written or that are inputs, by any name. Call it early."""
    inputs = list(inputs)
    for path in paths:
        if _is_among(path, inputs):
            raise ValueError(f"{path} is an input, and is not written over; choose another place")
        if path.is_dir():
            raise ValueError(f"{path} is a folder, so no file can take its name; move it away")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise ValueError(f"{folder} is a file, but a folder is needed; choose another name")


@dataclass(frozen=True)
class Written:
    """What `write_files` did in a folder. Print it to tell the user."""

    folder: Path
    names: tuple[str, ...]
    replaced: tuple[str, ...]
    removed: tuple[str, ...]

    def __iter__(self) -> Iterator[Path]:
        return (self.folder / name for name in self.names)

    def __str__(self) -> str:
        new = [name for name in self.names if name not in self.replaced]
        lines = [f"Wrote {', '.join(new) or 'the results'} in {self.folder}."]
        if self.replaced:
            lines.append(f"Replaced the earlier {', '.join(self.replaced)}.")
        if self.removed:
            lines.append(f"Removed {', '.join(self.removed)}, left by an earlier run.")
        return "\n".join(lines)


def write_files(
    folder: Path,
    contents: Mapping[str, bytes],
    *,
    inputs: Iterable[Path] = (),
    owned: Iterable[str] = (),
) -> Written:
    """Write each named file into ``folder``, making it if need be.

    ``owned`` names every file that the command can write. One that this run lacks is removed, if
    its content shows that an earlier run wrote it and it is not among the ``inputs``.
    """
    inputs = list(inputs)
    check_outputs([folder / name for name in contents], inputs)
    replaced = tuple(name for name in contents if (folder / name).exists())
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        with replacing(folder / name) as file:
            file.write(content)
    others = [folder / name for name in owned if name not in contents]
    stale = [path for path in others if is_output(path) and not _is_among(path, inputs)]
    for path in stale:
        path.unlink()
    return Written(folder, tuple(contents), replaced, tuple(path.name for path in stale))


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def csv_bytes(columns: Mapping[str, Any]) -> bytes:
    """Return columns as CSV, with NaN left blank and no text that a spreadsheet would run.

    A column is an array of numbers, a list of texts or the result of `calendar.iso_column`.
    """
    import polars as pl

    def series(name: str, values: Any) -> pl.Series:
        if isinstance(values, pl.Series):
            return values.alias(name)
        if (array := np.asarray(values)).dtype.kind != "f":
            return pl.Series(
                name, [_as_text(x) if isinstance(x, str) else x for x in array.tolist()]
            )
        column = pl.Series(name, array, nan_to_null=True)
        known = array[~np.isnan(array)]
        whole = (np.abs(known) < 2**53).all() and (known == np.rint(known)).all()
        return column.cast(pl.Int64) if whole else column.round(9).round_sig_figs(9)

    frame = pl.DataFrame([series(_as_text(name), values) for name, values in columns.items()])
    return frame.write_csv().encode()


def _as_text(text: str) -> str:
    """Keep a spreadsheet from taking a cell for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def png_bytes(figure: "Figure", *, dpi: int = 140) -> bytes:
    """Return a figure as PNG, and close it."""
    import matplotlib.pyplot as plt

    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A character that the font lacks is drawn as a box, and the page has it as text.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": CREATOR})
    plt.close(figure)
    return buffer.getvalue()
