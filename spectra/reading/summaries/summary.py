"""Everything learnt from a stretch of lines. Summaries of neighbouring stretches merge."""

from dataclasses import dataclass, field, replace

from spectra.reading.cells.evidence import Evidence
from spectra.reading.summaries.digest import Digest
from spectra.reading.summaries.ledger import Ledger
from spectra.reading.summaries.rows import Chunk
from spectra.reading.summaries.strays import without_endless_stays


@dataclass
class Summary:
    """Rows are held as they are until there are more than ``budget``, and then go to a digest.

    Lines are numbered from the start of the stretch, so stretches can be read in parallel.
    """

    budget: int | None
    keep_strays: bool
    lines: int = 0
    evidence: Evidence = field(default_factory=Evidence)
    ledger: Ledger = field(default_factory=Ledger)
    chunks: list[Chunk] = field(default_factory=list)
    held: int = 0
    digest: Digest | None = None

    def absorb(self, later: "Summary") -> None:
        """Take in the stretch that follows this one. ``later`` must not be used again."""
        self.evidence.absorb(later.evidence)
        self.ledger.absorb(later.ledger, self.lines)
        self.chunks += [replace(chunk, shift=chunk.shift + self.lines) for chunk in later.chunks]
        self.held += later.held
        if later.digest is not None:
            self.digest = self.digest or Digest(later.digest.budget)
            self.digest.absorb(later.digest, self.lines)
        self.lines += later.lines
        if self.budget and self.held > (self.budget // 10 if self.digest else self.budget):
            self.digest = self.digest or Digest(self.budget)
            self.flush()

    def flush(self) -> None:
        """Drop endless stays from the rows held, and pass them to the digest if there is one."""
        if not self.keep_strays:
            self.chunks = without_endless_stays(self.chunks, self.ledger)
        self.chunks = [chunk for chunk in self.chunks if len(chunk.rows)]
        while self.digest is not None and self.chunks:
            portion, size = [], 0
            while self.chunks and size <= self.digest.budget // 10:
                portion.append(self.chunks.pop(0))
                size += len(portion[-1].rows)
            self.digest.add(portion)
        self.held = sum(len(chunk.rows) for chunk in self.chunks)
