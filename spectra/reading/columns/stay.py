"""The length of a stay, held in one column or added up from several."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.reading.cells.evidence import Evidence
from spectra.reading.cells.lengths import parse_lengths
from spectra.reading.cells.numbers import parse_numbers
from spectra.reading.cells.text import is_blank


class Term(NamedTuple):
    """A column of lengths. One that holds an interval's total is ``per`` a column of counts."""

    column: str
    unit: str | None
    is_number: bool
    per: str | None = None

    def parse(self, cells: pl.DataFrame, evidence: Evidence) -> FloatArray:
        lengths = parse_lengths(cells.get_column(self.column), self.unit, evidence)
        if self.per is None:
            return lengths
        counts = parse_numbers(cells.get_column(self.per), evidence)
        return lengths / np.where(counts > 0, counts, np.nan)


@dataclass(frozen=True)
class Stay:
    """A first term, and others to add to it, such as hold and wrap-up after talk."""

    terms: tuple[Term, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(term.column for term in self.terms)

    @property
    def name(self) -> str:
        return "+".join(self.columns)

    def parse(self, cells: pl.DataFrame, evidence: Evidence) -> FloatArray:
        """Return seconds. A later term that is blank adds nothing; a negative one is kept as is."""
        total = self.terms[0].parse(cells, evidence)
        for term in self.terms[1:]:
            more = np.where(is_blank(cells[term.column]), 0, term.parse(cells, evidence))
            least = np.minimum(total, more)
            total = np.where(least < 0, least, np.round(total + more, 9))
        return total
