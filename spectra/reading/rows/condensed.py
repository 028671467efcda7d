"""Events in bounded memory: counts on a fine grid, sums, and a random sample of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spectra.core.types import FloatArray
from spectra.reading.rows.table import Chunk, Rows
from spectra.reading.rows.tally import STEPS, Tally


@dataclass(frozen=True)
class Flow:
    """When one group's customers arrived, began service and ended it, and their sums.

    ``starts`` is None where nobody waits. ``sums`` holds the rows, the weighted time of the stays
    that ended, and the weight and the weighted starts of those that did not.
    """

    arrivals: Tally
    starts: Tally | None
    ends: Tally
    sums: FloatArray

    @staticmethod
    def of(rows: Rows, step: float) -> "Flow":
        def tally(times: FloatArray, of: Rows) -> Tally:
            return Tally.of(times, of.fields.get("weight")).rounded(step)

        arrivals, served = tally(rows["start"], rows), rows.served()
        starts = None if served is rows else tally(served["start"], served)
        if not rows.has_stays:
            return Flow(arrivals, starts, Tally(np.empty(0)), np.array([len(rows), 0, 0, 0]))
        is_open = np.isinf(served["end" if "end" in rows else "duration"])
        ended = served.take(~is_open) if is_open.any() else served
        still = served.take(np.flatnonzero(is_open))
        stays, weights = ended.durations(), still.get("weight", 1.0)
        work = stays @ ended["weight"] if "weight" in rows else stays.sum()
        sums = np.array([len(rows), work, weights.sum(), weights @ still["start"]])
        return Flow(arrivals, starts, tally(ended.ends(), ended), sums)

    @staticmethod
    def merge(flows: Sequence["Flow"]) -> "Flow":
        waits = any(flow.starts is not None for flow in flows)
        return Flow(
            Tally.merge([flow.arrivals for flow in flows]),
            Tally.merge([flow.service_starts for flow in flows]) if waits else None,
            Tally.merge([flow.ends for flow in flows]),
            np.sum([flow.sums for flow in flows], axis=0),
        )

    @property
    def service_starts(self) -> Tally:
        return self.arrivals if self.starts is None else self.starts

    def rounded(self, step: float) -> "Flow":
        starts = None if self.starts is None else self.starts.rounded(step)
        return Flow(self.arrivals.rounded(step), starts, self.ends.rounded(step), self.sums)


@dataclass
class Condensed:
    """A summary that takes about the memory of ``budget`` rows, however many it absorbs.

    Each row draws a random "lot", and the sample is the rows with the lowest. That makes it uniform
    whichever way summaries are merged. ``outermost`` keeps line numbers for likely outliers.
    """

    budget: int
    step: float = STEPS[0]
    flows: dict[str, Flow] = field(default_factory=dict)
    sample: Rows | None = None
    outermost: list[Chunk] = field(default_factory=list)
    highest_lot: float = 1.0

    @property
    def rows(self) -> int:
        return int(sum(flow.sums[0] for flow in self.flows.values()))

    def add(self, chunks: list[Chunk]) -> None:
        rows = Rows.join([chunk.rows for chunk in chunks])
        groups = rows.by_group() if "group" in rows else [("", rows)]
        flows = {name: Flow.of(part, self.step) for name, part in groups}
        seed = [len(rows), int(rows["start"].sum().view(np.uint64))]
        sample = rows.with_fields(lot=np.random.default_rng(seed).random(len(rows)))
        self.absorb(Condensed(self.budget, self.step, flows, sample, [*map(_outermost, chunks)]), 0)

    def absorb(self, other: "Condensed", shift: int) -> None:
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
        return sum(max(len(flow.arrivals), len(flow.ends)) for flow in self.flows.values())

    def _round(self, step: float) -> None:
        if step > self.step:
            self.step = step
            self.flows = {name: flow.rounded(step) for name, flow in self.flows.items()}


def _outermost(chunk: Chunk) -> Chunk:
    starts = chunk.rows["start"]
    rows = [starts.argmin(), starts.argmax()]
    if chunk.longest > chunk.total_stay / 100:
        rows.append(np.nan_to_num(chunk.rows.durations(), posinf=0).argmax())
    return chunk.take(np.unique(rows))
