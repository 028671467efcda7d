"""The profile of one column."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import DAY, HOUR
from spectra.reading import names
from spectra.reading.cells.epochs import EPOCH_UNITS, is_epoch, is_serial
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.kinds import CellKind
from spectra.reading.cells.lengths import parse_lengths
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.periods import Periods, find_periods
from spectra.reading.cells.stamps import parse_stamps
from spectra.reading.cells.text import is_blank, is_plain, labels
from spectra.reading.profiles.fields import HOUR_OF_DAY, PERIOD
from spectra.reading.profiles.states import encode_states

_MOST_STATES = 40


@dataclass(frozen=True, eq=False)
class Column:
    """Sampled cells, their kind, and the unit of time that is known for them, if any."""

    cells: pl.Series
    kind: CellKind
    unit: str | None = None

    @cached_property
    def name(self) -> str:
        return self.cells.name

    def says(self, pattern: str) -> bool:
        return names.says(self.name, pattern)

    @cached_property
    def blank(self) -> BoolArray:
        return is_blank(self.cells) if is_plain(self.cells) else np.ones(len(self.cells), bool)

    @cached_property
    def numbers(self) -> FloatArray:
        """The number on each row, or NaN."""
        return parse_numbers(self.cells, Evidence())

    @cached_property
    def values(self) -> FloatArray:
        """The numbers that there are."""
        return self.numbers[~np.isnan(self.numbers)]

    @cached_property
    def lengths(self) -> FloatArray:
        """The seconds on each row, or NaN. Numbers with no known unit are taken as they are."""
        return parse_lengths(self.cells, self.unit or "s", Evidence())

    @cached_property
    def text(self) -> pl.Series:
        return (
            labels(self.cells)
            if is_plain(self.cells)
            else pl.repeat("", len(self.cells), eager=True)
        )

    @cached_property
    def codes(self) -> IntArray:
        """A number from 0 for each distinct value."""
        return self.text.rank("dense").to_numpy().astype(np.int64) - 1

    @cached_property
    def states(self) -> IntArray:
        return encode_states(self.text)

    @cached_property
    def distinct(self) -> int:
        cells = self.cells if self.cells.dtype.is_numeric() else self.text
        return cells.filter(~self.blank).n_unique()

    @cached_property
    def is_label(self) -> bool:
        """Whether the values are words or whole numbers, which may name something."""
        if self.kind == "number":
            return not (self.values % 1).any() or self.says(names.IDENTIFIER)
        return self.kind == "text" and self.distinct > 0

    @property
    def is_category(self) -> bool:
        """Whether there are a few labels, each on many rows."""
        return self.is_label and 1 < self.distinct <= min(_MOST_STATES, max(len(self.cells) / 2, 3))

    @cached_property
    def is_row_number(self) -> bool:
        return self.values.size > 3 and bool((np.diff(np.sort(self.values)) == 1).all())

    @cached_property
    def is_unix(self) -> bool:
        """Whether the numbers lie in the range of Unix times, and within a few years."""
        if self.kind != "number" or self.says(names.SIZE):
            return False
        values = self.values[self.values > 0]
        if not any(is_epoch(values, unit).sum() > values.size / 2 for unit in EPOCH_UNITS):
            return False
        low, high = np.quantile(values, [0.1, 0.9])
        return bool(high < 1.3 * low) or self.says(names.TIME) or bool(names.side(self.name))

    @cached_property
    def is_serial(self) -> bool:
        """Whether the numbers are spreadsheet dates, by their range and their name or fractions."""
        if self.kind != "number" or not self.values.size or not is_serial(self.values).all():
            return False
        seconds = self.values * DAY
        is_timed = (self.values * 1e3 % 1 > 0.01).any() and (
            abs(seconds - seconds.round()) < 0.05
        ).all()
        return bool(is_timed or names.side(self.name) or self.says("date|datum"))

    @cached_property
    def is_skewed(self) -> bool:
        """Whether the values crowd near zero in no order, as lengths do and times do not."""
        values = self.times_of_day if self.kind == "clock" else self.values
        values = values[values > 0]
        steps = np.sign(np.diff(values))
        if values.size < 20 or abs(steps.sum()) >= 0.4 * abs(steps).sum():
            return False
        if self.kind == "clock":
            return bool(np.median(values) < 2 * HOUR)
        return bool(np.median(values) < values.max() / 4)

    @cached_property
    def times_of_day(self) -> FloatArray:
        return parse_stamps(self.cells, Evidence(), dated=False).clock

    @cached_property
    def has_false_midnights(self) -> bool:
        """Whether 0:00:00 is too common to be a time. Some systems write it for "never"."""
        if self.kind != "clock":
            return False
        clock = self.times_of_day % DAY
        return bool(5 <= np.sum(clock == 0) > clock.size / 20 and np.mean(clock % 900 > 0) > 0.1)

    @cached_property
    def periods(self) -> Periods | None:
        """How the column numbers the intervals of a day, unless it holds hours as they are."""
        is_hour = self.says(HOUR_OF_DAY)
        if not (is_hour or self.says(PERIOD)) or names.side(self.name) == "end":
            return None
        periods = find_periods(self.values)
        return None if is_hour and periods == (0, 24) else periods


def joint_codes(*codes: IntArray) -> IntArray:
    """Return a number from 0 for each distinct combination of some numbers from 0."""
    joint = codes[0]
    for more in codes[1:]:
        joint = np.unique(joint * (more.max(initial=0) + 1) + more, return_inverse=True)[1]
    return joint
