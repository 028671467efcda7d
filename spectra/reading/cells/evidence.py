"""Conventions that no single cell settles, such as whether the day comes before the month.

Parsers read by the conventions chosen so far, and count the evidence that they meet. Counts add up
across batches, so the last word rests on whole columns: see `spectra.reading.cells.conventions`.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from spectra.core.types import BoolArray

Topic: TypeAlias = Literal[
    "date_order", "decimal", "epoch", "packing", "lengths", "offset", "zone", "midnight", "serial"
]
Question: TypeAlias = tuple[Topic, str]
"""A topic, and the column that it is about; no column if it is about them all."""

DATE_ORDER: Question = "date_order", ""
OFFSET: Question = "offset", ""
SERIAL_EPOCH: Question = "serial", ""
ZONE: Question = "zone", ""


@dataclass
class Evidence:
    """The answers assumed for each question, and how often each fact that bears on it was seen.

    ``sizes`` holds a few numbers from each batch of a column whose unit is not known.
    """

    assumed: Mapping[Question, str] = field(default_factory=dict)
    facts: defaultdict[Question, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    examples: dict[tuple[Question, str], str] = field(default_factory=dict)
    sizes: defaultdict[Question, list[float]] = field(default_factory=lambda: defaultdict(list))

    def add(self, question: Question, fact: str, times: int, example: object = "") -> None:
        if times:
            self.facts[question][fact] += int(times)
            self.examples.setdefault((question, fact), str(example))

    def add_where(self, question: Question, fact: str, mask: BoolArray, cells: pl.Series) -> None:
        if mask.any():
            self.add(question, fact, int(np.count_nonzero(mask)), cells[int(mask.argmax())])

    def absorb(self, other: "Evidence") -> None:
        for (question, fact), example in other.examples.items():
            self.add(question, fact, other.facts[question][fact], example)
        for question, sizes in other.sizes.items():
            self.sizes[question] += sizes
