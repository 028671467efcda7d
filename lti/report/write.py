"""Write an analysis to a folder."""

from os import PathLike
from pathlib import Path

from lti.analysis import Analysis
from lti.analysis.findings.sentences import Nouns
from lti.report.output import csv_bytes, png_bytes, write_files
from lti.report.tables import csv_tables

PAGE = "report.html"


def write_report(
    analysis: Analysis,
    folder: str | PathLike[str],
    *,
    title: str = "Queue report",
) -> Path:
    """Write a self-contained page, its pictures and its series as CSV; return the page's path.

    Each file appears whole or not at all. If one would replace a file that the log was read
    from, none is written. A data frame does not say which file it came from, so then only the
    files of an earlier report are replaced.
    """
    files = report_files(analysis, title, Nouns())
    inputs = analysis.recording.paths
    taken = [name for name in files if Path(folder, name).exists()]
    if taken and PAGE not in taken and not inputs:
        raise ValueError(
            f"{Path(folder, taken[0])} is not from an earlier report and may be the log itself, "
            "so it is not written over; choose another folder"
        )
    write_files(Path(folder), files, inputs=inputs)
    return Path(folder, PAGE)


def report_files(analysis: Analysis, title: str, nouns: Nouns) -> dict[str, bytes]:
    """Return the content of each file, by name."""
    from lti.report.figures import figures
    from lti.report.page import render

    pictures = {name: png_bytes(figure) for name, figure in figures(analysis)}
    return {
        **{f"{name}.csv": csv_bytes(table) for name, table in csv_tables(analysis).items()},
        **{f"{name}.png": png for name, png in pictures.items()},
        PAGE: render(analysis, title, nouns, pictures).encode(),
    }
