"""Dask data frames, whose partitions are summarised where they lie."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import dask

from spectra.reading.sources.frames import Pandas, from_pandas, with_index_as_columns
from spectra.reading.sources.table import SAMPLE_ROWS, Batch, Table, Wanted

_Summary = TypeVar("_Summary")


class Partitioned(Table):
    """A Dask frame. Its sample is the top of its first partition with any rows."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame.to_frame() if frame.ndim == 1 else frame
        # After a filter, the first partitions may be empty.
        for partition in self._frame.partitions:
            head = partition.map_partitions(lambda rows: rows.head(SAMPLE_ROWS)).compute()
            if len(head):
                break
        first = Pandas(head)
        self.sample, self.decimal, self.timezone = first.sample, first.decimal, first.timezone
        self._labels = dict(zip(self.sample.columns, with_index_as_columns(head), strict=True))

    def pieces(self, wanted: Wanted) -> Iterator[tuple[Any, float]]:
        labels = [self._labels[name] for name in wanted.columns]
        frame = self._frame
        if frame.columns.is_unique:
            frame = frame[[label for label in labels if label in frame.columns]]
        return ((partition, 0.0) for partition in frame.to_delayed())

    @staticmethod
    def batch(piece: Any, wanted: Wanted) -> Batch:
        return Batch(from_pandas(with_index_as_columns(piece), wanted.columns), len(piece))

    def reduce(
        self, wanted: Wanted, summarise: Callable[[Batch], _Summary], merge: Callable[..., _Summary]
    ) -> _Summary:
        """Summarise each partition, and merge neighbours in a tree on the current scheduler."""
        task = dask.delayed(partial(_summarise, wanted, summarise, merge))
        parts = [task(piece) for piece, _ in self.pieces(wanted)]
        while len(parts) > 1:
            parts = [dask.delayed(merge)(*parts[i : i + 2]) for i in range(0, len(parts), 2)]
        return parts[0].compute()


def _summarise(wanted: Wanted, summarise: Any, merge: Any, partition: Any) -> Any:
    return merge(summarise(Partitioned.batch(partition, wanted)))
