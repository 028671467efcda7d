"""Tables with a row for each day and a column for each interval, or the other way round."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.core.units import DAY
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.kinds import kind_of_cell
from spectra.reading.cells.periods import INTERVALS_IN_A_DAY
from spectra.reading.cells.stamps import parse_stamps
from spectra.reading.profiles.columns import Column

_FEWEST = 3


@dataclass(frozen=True)
class Wide:
    """Columns of counts whose names are "clock" times, "date"s, or "numbered" through a day."""

    columns: tuple[str, ...]
    named_by: str

    def offsets(self, evidence: Evidence) -> FloatArray:
        """Return what to add to the time on a row for each column."""
        size = len(self.columns)
        evenly = np.linspace(0, DAY, size, endpoint=False, dtype=np.float64)
        if self.named_by == "numbered":
            return evenly
        times = parse_stamps(pl.Series(self.columns), evidence, dated=self.named_by == "date").clock
        if self.named_by == "date":
            return times
        # Names such as "12:00-1:00 AM" mislead, and a day that closes at 24:00 is named by ends.
        is_muddled = not (np.diff(times) > 0).all() and np.unique(times).size < size
        return evenly if size in INTERVALS_IN_A_DAY and (is_muddled or times[-1] == DAY) else times


def find_wide(profiles: Iterable[Column]) -> Wide | None:
    """Return the columns whose names are the intervals of a day, or days."""
    numeric = [column.name for column in profiles if column.kind in ("number", "blank")]
    for named_by, kinds in ("clock", ["clock"]), ("date", ["date", "stamp"]):
        columns = [name for name in numeric if kind_of_cell(name) in kinds]
        if len(columns) >= _FEWEST:
            return Wide(tuple(columns), named_by)

    runs: dict[str, dict[int, str]] = {}
    for name in numeric:
        if match := re.fullmatch(r"(\D*)(\d+)(?:\.0)?(\D*|\s*[-_–]\s*\d+\D*)", name):
            runs.setdefault(match[1].lower(), {})[int(match[2])] = name
    for run in runs.values():
        numbers = sorted(run)
        is_even = len(set(np.diff(numbers))) == 1
        if len(run) in INTERVALS_IN_A_DAY and is_even:
            return Wide(tuple(run[number] for number in numbers), "numbered")
    return None
