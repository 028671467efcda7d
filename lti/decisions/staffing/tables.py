"""Tables whose rows have a ``start`` and an ``end``, as CSV files and as data frames."""

import csv
import io
import os
from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path
from typing import Any

from spectra.core.calendar import iso_time
from spectra.core.files import replacing
from spectra.core.tables import data_frame, time_index


def write_csv(
    path: str | os.PathLike[str], columns: Mapping[str, Any], timezone: tzinfo | None
) -> None:
    """Write the columns, with calendar times in ISO 8601."""

    def cell(name: str, value: Any) -> Any:
        if name in ("start", "end"):
            return iso_time(value, timezone) if timezone else f"{value:.15g}"
        return value if isinstance(value, str) else f"{value:.10g}"

    cells = ([cell(name, value) for value in column] for name, column in columns.items())
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    with replacing(Path(path)) as file:
        file.write(text.getvalue().encode())


def interval_frame(columns: Mapping[str, Any], timezone: tzinfo | None) -> Any:
    """Return the columns as a pandas frame, indexed by ``start``."""
    others = {**columns, "end": time_index(columns["end"], timezone)}
    return data_frame(others, others.pop("start"), timezone, index="start")
