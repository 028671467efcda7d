"""Write an analysis to a folder."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from lti.analysis import Analysis
from lti.analysis.findings.words import Nouns
from lti.report.output import Written, csv_bytes, png_bytes, write_files
from lti.report.tables import csv_tables
from spectra.core.outputs import is_output

PAGE = "report.html"

_TABLES = "series", "outlook", "typical_week", "measured_bode", "groups"
_PICTURES = "outlook occupancy arrivals typical_week spectrum bode stays measured_bode validation"


def write_report(
    analysis: Analysis,
    folder: str | PathLike[str],
    *,
    title: str = "Queue report",
) -> Path:
    """Write a report as one page with zoomable charts, and its pictures and CSV tables beside it.

    The page works offline and is under 10 MB. Each file appears whole or not at all. If one would
    replace a file that the log was read from, none is written. Files of an earlier report that
    this one lacks are removed.

    Args:
        analysis: What `analyze` returned.
        folder: Where to write. It is made if need be.
        title: The heading of the page.

    Returns:
        The path of the page, ``report.html``.

    Examples:
        >>> analysis = lti.analyze(lti.sample_log(), until="2013-01-01", kind="arrivals")
        >>> lti.write_report(analysis, "flights", title="New Year's Day").name
        'report.html'
    """
    inputs = analysis.recording.paths
    # A data frame does not say which file it came from.
    for path in () if inputs else (Path(folder, f"{name}.csv") for name in _TABLES):
        if path.exists() and not is_output(path):
            raise ValueError(
                f"{path} is not from an earlier report and may be the log itself, so it is not "
                "written over; choose another folder"
            )
    write_report_files(analysis, Path(folder), title, Nouns(), inputs)
    return Path(folder, PAGE)


def write_report_files(
    analysis: Analysis, folder: Path, title: str, nouns: Nouns, inputs: Sequence[Path]
) -> Written:
    """Write the files of `write_report`, and return what was written, replaced and removed."""
    from lti.report.figures import figures
    from lti.report.page import render

    pictures = {name: png_bytes(figure) for name, figure in figures(analysis)}
    files = {
        PAGE: render(analysis, title, nouns, pictures).encode(),
        **{f"{name}.csv": csv_bytes(table) for name, table in csv_tables(analysis).items()},
        **{f"{name}.png": png for name, png in pictures.items()},
    }
    owned = [f"{name}.csv" for name in _TABLES] + [f"{name}.png" for name in _PICTURES.split()]
    if is_output(folder / "bode.csv"):
        owned.remove("bode.png")  # it may be the one that `lti bode` wrote
    return write_files(folder, files, inputs=inputs, owned=owned)
