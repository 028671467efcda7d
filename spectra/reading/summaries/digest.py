"""Events in bounded memory: counts on a fine grid, sums, and a random sample of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spectra.reading.summaries.rows import Chunk, Rows
from spectra.reading.summaries.tally import STEPS, Tally


@dataclass(frozen=True)
class Flow:
    """When one group's events started and ended, and the sums that give their mean stay."""

    starts: Tally
    ends: Tally
    ended_seconds: float
    open_rows: int
    open_starts: float

    @staticmethod
    def of(rows: Rows, step: float) -> "Flow":
        starts = Tally.of(rows["start"]).rounded(step)
        if not rows.has_stays:
            return Flow(starts, Tally(np.empty(0)), 0.0, 0, 0.0)
        still = np.empty(0)
        if (is_open := np.isinf(rows["end" if "end" in rows else "duration"])).any():
            still, rows = rows["start"][is_open], rows.take(~is_open)
        ends = Tally.of(rows.ends()).rounded(step)
        return Flow(starts, ends, rows.durations().sum(), still.size, still.sum())

    @staticmethod
    def merge(flows: Sequence["Flow"]) -> "Flow":
        return Flow(
            Tally.merge([flow.starts for flow in flows]),
            Tally.merge([flow.ends for flow in flows]),
            sum(flow.ended_seconds for flow in flows),
            sum(flow.open_rows for flow in flows),
            sum(flow.open_starts for flow in flows),
        )

    def rounded(self, step: float) -> "Flow":
        return replace(self, starts=self.starts.rounded(step), ends=self.ends.rounded(step))


@dataclass
class Digest:
    """A summary that takes about the memory of ``budget`` rows, however many it absorbs.

    Each row draws a random "lot", and the sample is the rows with the lowest. That makes it uniform
    whichever way digests are merged. ``outermost`` keeps line numbers for likely strays.
    """

    budget: int
    step: float = STEPS[0]
    flows: dict[str, Flow] = field(default_factory=dict)
    sample: Rows | None = None
    outermost: list[Chunk] = field(default_factory=list)
    highest_lot: float = 1.0

    def add(self, chunks: list[Chunk]) -> None:
        rows = Rows.join([chunk.rows for chunk in chunks])
        groups = rows.by_group() if "group" in rows else [("", rows)]
        flows = {name: Flow.of(part, self.step) for name, part in groups}
        seed = [len(rows), int(rows["start"].sum().view(np.uint64))]
        sample = rows.with_fields(lot=np.random.default_rng(seed).random(len(rows)))
        self.absorb(Digest(self.budget, self.step, flows, sample, [*map(_outermost, chunks)]), 0)

    def absorb(self, other: "Digest", shift: int) -> None:
        self._round(other.step)
        other._round(self.step)
        for name, flow in other.flows.items():
            self.flows[name] = Flow.merge([self.flows[name], flow]) if name in self.flows else flow
        while self._entries() > max(self.budget // 8, 10_000) and self.step < STEPS[-1]:
            self._round(STEPS[STEPS.index(self.step) + 1])
        self.outermost += [replace(chunk, shift=chunk.shift + shift) for chunk in other.outermost]

        if other.sample is not None:
            self._draw_from(other.sample)

    def _draw_from(self, rows: Rows) -> None:
        rows = rows.take(np.flatnonzero(rows["lot"] <= self.highest_lot))
        rows = rows if self.sample is None else Rows.join([self.sample, rows])
        if len(rows) > (size := max(self.budget // 20, 1000)):
            self.highest_lot = np.partition(rows["lot"], size - 1)[size - 1]
            rows = rows.take(np.flatnonzero(rows["lot"] <= self.highest_lot))
        self.sample = rows

    def _entries(self) -> int:
        return sum(max(len(flow.starts), len(flow.ends)) for flow in self.flows.values())

    def _round(self, step: float) -> None:
        if step > self.step:
            self.step = step
            self.flows = {name: flow.rounded(step) for name, flow in self.flows.items()}


def _outermost(chunk: Chunk) -> Chunk:
    starts = chunk.rows["start"]
    return chunk.take(np.unique([starts.argmin(), starts.argmax()]))
