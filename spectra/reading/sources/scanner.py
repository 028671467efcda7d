"""The fast path: ISO stamps and plain numbers straight from the bytes of a well-formed block.

The scanner accepts a narrow grammar and gives up on the whole block at the first byte outside it.
The general splitters then take that block, so the answer is the same either way.
"""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from spectra.reading.cells.instants import Stamps
from spectra.reading.sources.kernel import GIVE_UP, NO_OFFSET, NUMBER, SKIP, STAMP, scan_rows
from spectra.reading.sources.table import Batch

_FORMS = {None: SKIP, "stamp": STAMP, "number": NUMBER}
_ARENA = 1 << 21
_SECONDS_SAVED_PER_BYTE = 2e-8


class Scanner:
    """Parses the ``plain`` columns among ``names``, each as a "stamp" or as a "number"."""

    def __init__(self, separator: str, names: Sequence[str], plain: Mapping[str, str]) -> None:
        self._separator = ord(separator)
        self._forms = np.array([_FORMS[plain.get(name)] for name in names])
        self.columns = {name: plain[name] for name in names if name in plain}
        self._own = threading.local()

    @staticmethod
    def pays_for(size: int) -> bool:
        """Announce a file of ``size`` bytes, and say whether compiled code will be there for it."""
        return scan_rows.expect(size * _SECONDS_SAVED_PER_BYTE)

    def scan(self, block: bytearray) -> Batch | None:
        """Return the columns of a block of whole lines, or None if it is not plain enough."""
        text = np.frombuffer(block if block.endswith(b"\n") else block + b"\n", dtype=np.uint8)
        # A row has a byte after each cell, and at least one in them.
        room = self._room(text.size // (len(self._forms) + 1) + 1)
        offsets = np.zeros(len(self.columns), dtype=np.int64)
        first, minutes = room.used, room.minutes
        rows = scan_rows(text, self._separator, self._forms, room.values, first, minutes, offsets)
        if rows == GIVE_UP:
            return None
        room.used += rows
        values, minutes = room.values[:, first : room.used], minutes[:, :rows]
        numbers, stamps = [], {}
        for slot, (name, form) in enumerate(self.columns.items()):
            if form == "number":
                numbers.append(pl.Series(name, values[slot]))
            elif not offsets[slot]:
                stamps[name] = Stamps(values[slot])
            elif offsets[slot] == rows and not np.ptp(minutes[slot]):
                stamps[name] = Stamps(values[slot], 60.0 * minutes[slot, 0])
            else:
                given = minutes[slot] != NO_OFFSET
                stamps[name] = Stamps(values[slot], np.where(given, 60.0 * minutes[slot], np.nan))
        return Batch(pl.DataFrame(numbers), rows, stamps=stamps)

    def _room(self, rows: int) -> Any:
        """This thread's arrays. Being large, they get huge pages, which are cheaper to touch."""
        room, columns = self._own, len(self.columns)
        if not hasattr(room, "used") or room.used + rows > room.values.shape[1]:
            room.used, room.values = 0, np.empty((columns, 2 * max(rows, _ARENA)))
            room.minutes = np.empty(room.values.shape, dtype=np.int16)
        return room
