"""Dask data frames, whose partitions are summarised where they lie."""

from collections.abc import Callable, Iterator
from typing import Any

import dask

from spectra.reading.sources.frames import Pandas, with_index_as_columns
from spectra.reading.sources.table import SAMPLE_ROWS, Batch, Table, Wanted
from spectra.reading.summaries.summary import Summary

_FAN_IN = 4


class Partitioned(Table):
    def __init__(self, frame: Any) -> None:
        self._frame = frame.to_frame() if frame.ndim == 1 else frame
        # After a filter, the first partitions may be empty.
        for partition in self._frame.partitions:
            head = partition.map_partitions(lambda rows: rows.head(SAMPLE_ROWS)).compute()
            if len(head):
                break
        first = Pandas(head)
        self.sample, self.decimal = first.sample, first.decimal
        self._labels = dict(zip(self.sample.columns, with_index_as_columns(head), strict=True))

    def pieces(self, wanted: Wanted) -> Iterator[tuple[Any, float]]:
        labels = [self._labels[name] for name in wanted.columns]
        frame = self._frame
        if frame.columns.is_unique:
            frame = frame[[label for label in labels if label in frame.columns]]
        return ((partition, 0.0) for partition in frame.to_delayed())

    def batch(self, piece: Any, wanted: Wanted) -> Batch:
        return Pandas(piece.compute()).batch(0, wanted)

    def reduce(self, wanted: Wanted, summarise: Callable[[Table], Summary]) -> Summary:
        """Summarise each partition, and merge neighbours in a tree on the current scheduler."""
        parts = [dask.delayed(_summarise)(piece, summarise) for piece, _ in self.pieces(wanted)]
        while len(parts) > 1:
            starts = range(0, len(parts), _FAN_IN)
            parts = [dask.delayed(_merge)(*parts[i : i + _FAN_IN]) for i in starts]
        return parts[0].compute()


def _summarise(partition: Any, summarise: Callable[[Table], Summary]) -> Summary:
    return summarise(Pandas(partition))


def _merge(*summaries: Summary) -> Summary:
    merged = Summary(summaries[0].budget, summaries[0].keep_strays)
    for summary in summaries:
        merged.absorb(summary)
    return merged
