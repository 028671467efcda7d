"""Everything learnt from a stretch of lines. Summaries of neighbouring stretches merge."""

from dataclasses import dataclass, field, replace

import numpy as np

from spectra.reading.cells.evidence import Evidence
from spectra.reading.rows.condensed import Condensed
from spectra.reading.rows.outliers import without_endless_stays
from spectra.reading.rows.table import Chunk, Rows
from spectra.reading.rows.window import Window
from spectra.reading.skipped import SkippedRows


@dataclass
class Summary:
    """Rows are held as they are until there are more than ``budget``, and are then condensed.

    Lines are numbered from the start of the stretch, so stretches can be read in parallel.
    ``earlier`` holds those who came before the window and are served during it.
    """

    budget: int | None = None
    keep_strays: bool = False
    lines: int = 0
    evidence: Evidence = field(default_factory=Evidence)
    skipped: SkippedRows = field(default_factory=SkippedRows)
    chunks: list[Chunk] = field(default_factory=list)
    earlier: list[Rows] = field(default_factory=list)
    held: int = 0
    condensed: Condensed | None = None

    @staticmethod
    def merge(*summaries: "Summary") -> "Summary":
        merged = Summary(summaries[0].budget, summaries[0].keep_strays)
        for summary in summaries:
            merged.absorb(summary)
        return merged

    def hold(self, chunk: Chunk, window: Window) -> None:
        """Take in the rows that arrive within a window."""
        if window != Window():
            rows = chunk.rows
            if rows.has_stays:
                early = rows.take(rows["start"] < window.since).served()
                self.earlier.append(early.take(np.flatnonzero(early.ends() > window.since)))
            chunk = chunk.take(window.select(rows["start"], chunk.lines, self.skipped))
        self.chunks.append(chunk)
        self.held += len(chunk.rows)

    def absorb(self, later: "Summary") -> None:
        """Take in the stretch that follows this one. ``later`` must not be used again."""
        self.evidence.absorb(later.evidence)
        self.skipped.absorb(later.skipped, self.lines)
        self.chunks += [replace(chunk, shift=chunk.shift + self.lines) for chunk in later.chunks]
        self.earlier += later.earlier
        self.held += later.held
        if later.condensed is not None:
            self.condensed = self.condensed or Condensed(later.condensed.budget)
            self.condensed.absorb(later.condensed, self.lines)
        self.lines += later.lines
        if self.budget and self.held > (self.budget // 10 if self.condensed else self.budget):
            self.condensed = self.condensed or Condensed(self.budget)
            self.flush()

    def flush(self) -> None:
        """Drop endless stays from the rows held, and condense the rest if that has begun."""
        if not self.keep_strays:
            self.chunks = without_endless_stays(self.chunks, self.skipped)
        self.chunks = [chunk for chunk in self.chunks if len(chunk.rows)]
        while self.condensed is not None and self.chunks:
            portion, size = [], 0
            while self.chunks and size <= self.condensed.budget // 10:
                portion.append(self.chunks.pop(0))
                size += len(portion[-1].rows)
            self.condensed.add(portion)
        self.held = sum(len(chunk.rows) for chunk in self.chunks)
