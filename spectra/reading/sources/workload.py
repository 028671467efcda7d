"""Job logs in the Standard Workload Format of the Parallel Workloads Archive."""

import re
from contextlib import suppress
from dataclasses import replace

import polars as pl

from spectra.core.calendar import as_timezone
from spectra.reading.cells.text import floats
from spectra.reading.notes import Note
from spectra.reading.options import Options
from spectra.reading.sources.delimited import Delimited
from spectra.reading.sources.table import Batch, Wanted
from spectra.reading.sources.text import Text

_FIELDS = [
    *("job", "submit_time", "wait_time", "run_time", "processors", "cpu_time", "memory"),
    *("requested_processors", "requested_time", "requested_memory", "status", "user", "group"),
    *("executable", "queue", "partition", "preceding_job", "think_time"),
]


class Workload(Delimited):
    """A job is present while it runs: from its submit time plus its wait, for its run time."""

    def __init__(self, text: Text, options: Options) -> None:
        self._facts = dict(re.findall(r"(?m)^;\s*(\w+):[ \t]*(\S+)", text.start))
        super().__init__(text, replace(options, separator=" ", header=0))
        self.sample = self._interpreted(self.sample)
        self.decimal = "."
        with suppress(ValueError):
            self.timezone = as_timezone(self._facts.get("TimeZoneString"))
        finding = "The file is in the Standard Workload Format, with times in seconds."
        self.notes = (Note("inferred", "format", finding, file=self.name),)

    @staticmethod
    def matches(text: Text) -> bool:
        rows = re.findall(r"(?m)^[ \t]*[^;\s].*", text.start)[:3]
        is_marked = ".swf" in text.file.name.lower() or text.start.lstrip().startswith(";")
        return (
            is_marked
            and bool(rows)
            and all(
                len(row.split()) == len(_FIELDS) and not re.search(r"[^-\d.\s]", row)
                for row in rows
            )
        )

    def batch(self, piece: bytearray, wanted: Wanted) -> Batch:
        batch = super().batch(piece, wanted)
        return replace(batch, cells=self._interpreted(batch.cells))

    def complete(self, options: Options) -> Options:
        knows_waits = self.sample["wait_time"].count() > len(self.sample) / 2
        time = options.time or ["submit_time", "wait_time"][: 1 + knows_waits]
        options = replace(options, time=time, time_unit="s", duration_unit="s")
        if options.end is None and options.duration is None:
            options = replace(options, duration="run_time")
        return super().complete(options)

    def _read_header(self, lines: list[str], given: int | None) -> list[str]:
        self.skipped = next(i for i, line in enumerate(lines) if line.strip()[:1] not in ("", ";"))
        return _FIELDS

    def _interpreted(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Make -1 into no value, and submit times into Unix times if their zero is given."""
        numbers = {column.name: floats(column) for column in cells}
        for values in numbers.values():
            values[values == -1] = float("nan")
        zero = self._facts.get("UnixStartTime", "")
        if "submit_time" in numbers and zero.isdecimal():
            submitted = numbers["submit_time"]
            submitted[submitted < int(zero) / 2] += int(zero)
        return pl.DataFrame(numbers, nan_to_null=True)
