"""Parsed rows, as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.reading.cells.instants import magnitude, snap
from spectra.reading.rows import parallel


@dataclass(frozen=True)
class Rows:
    """Arrays of one length, by field.

    Every row has a "start", which is a customer's arrival. It may have an "end" or a "duration" of
    service, whichever the source gave, and that is infinite if service had not ended. "dequeue" is
    when a customer was served or "abandoned" the queue, or NaN. "group" holds positions in
    ``names``.
    """

    fields: dict[str, NDArray[Any]]
    names: tuple[str, ...] = ()

    @staticmethod
    def join(chunks: Sequence["Rows"]) -> "Rows":
        if len(chunks) == 1:
            return chunks[0]
        if any("end" in chunk for chunk in chunks):
            chunks = [chunk if "end" in chunk else chunk._by_end() for chunk in chunks]
        names = tuple(sorted({name for chunk in chunks for name in chunk.names}))
        chunks = [chunk._renamed(names) for chunk in chunks]
        keys = dict.fromkeys(key for chunk in chunks for key in chunk.fields)
        return Rows(
            {key: parallel.concatenate([c.get(key, np.nan) for c in chunks]) for key in keys}, names
        )

    def __len__(self) -> int:
        return self["start"].size

    def __contains__(self, key: str) -> bool:
        return key in self.fields

    def __getitem__(self, key: str) -> NDArray[Any]:
        return self.fields[key]

    def get(self, key: str, default: float) -> NDArray[Any]:
        return self[key] if key in self else np.full(len(self), default)

    def take(self, index: IntArray | BoolArray) -> "Rows":
        return Rows({key: values[index] for key, values in self.fields.items()}, self.names)

    def with_fields(self, **fields: NDArray[Any]) -> "Rows":
        return Rows(self.fields | fields, self.names)

    def by_group(self) -> Iterator[tuple[str, "Rows"]]:
        """Yield the rows of each group that has any, in their own order."""
        order = np.argsort(self["group"], kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(self["group"])))
        ungrouped = Rows({key: self[key] for key in self.fields if key != "group"})
        for name, part in zip(self.names, parts, strict=False):
            if part.size:
                yield name, ungrouped.take(part)

    @property
    def has_stays(self) -> bool:
        return "end" in self or "duration" in self

    def ends(self) -> FloatArray:
        if "end" in self:
            return self["end"]
        starts = self._service_starts()

        def add(part: slice) -> FloatArray:
            ends = starts[part] + self["duration"][part]
            return snap(ends, magnitude(ends))

        return parallel.by_chunk(add, len(self), float)

    def durations(self) -> FloatArray:
        if "duration" in self:
            return self["duration"]
        starts = self._service_starts()

        def subtract(part: slice) -> FloatArray:
            return snap(self["end"][part] - starts[part], magnitude(self["end"][part]))

        return parallel.by_chunk(subtract, len(self), float)

    def served(self) -> "Rows":
        """Return the customers who were served, as if each arrived when service began."""
        if "abandoned" not in self:
            return self
        fields = {key: self[key] for key in self.fields if key not in ("dequeue", "abandoned")}
        rows = Rows(fields | {"start": self._service_starts()}, self.names)
        return rows.take(self["abandoned"] != 1)

    def _service_starts(self) -> FloatArray:
        if "dequeue" not in self:
            return self["start"]
        return np.where(np.isnan(self["dequeue"]), self["start"], self["dequeue"])

    def _by_end(self) -> "Rows":
        others = {key: self[key] for key in self.fields if key != "duration"}
        return Rows(others | {"end": self.ends()}, self.names)

    def _renamed(self, names: tuple[str, ...]) -> "Rows":
        if names == self.names:
            return self
        position = {name: code for code, name in enumerate(names)}
        codes = np.array([position[name] for name in self.names], dtype=np.int32)
        return Rows(self.fields | {"group": codes[self["group"]]}, names)


@dataclass(frozen=True)
class Chunk:
    """Rows and the lines they came from, which are ``shift`` + 1, 2, 3, ... unless listed.

    ``longest`` and ``total_stay`` are of the stays that have ended, and show when to seek outliers.
    """

    rows: Rows
    listed: NDArray[np.integer] | None = None
    shift: int = 0
    longest: float = 0.0
    total_stay: float = 0.0

    @staticmethod
    def join(chunks: Sequence["Chunk"]) -> "Chunk":
        lines = np.concatenate([chunk.lines for chunk in chunks])
        return Chunk(Rows.join([chunk.rows for chunk in chunks]), lines)

    def measured(self) -> "Chunk":
        """Return these rows with their longest and total stay."""
        stays = self.rows.durations() if self.rows.has_stays else np.zeros(0)
        stays = stays[np.isfinite(stays)]
        return replace(self, longest=float(stays.max(initial=0)), total_stay=float(stays.sum()))

    @property
    def lines(self) -> IntArray:
        own = np.arange(1, len(self.rows) + 1) if self.listed is None else self.listed
        return own.astype(np.int64) + self.shift

    def take(self, index: IntArray | BoolArray) -> "Chunk":
        listed = (self.lines[index] - self.shift).astype(np.int32)
        return replace(self, rows=self.rows.take(index), listed=listed)
