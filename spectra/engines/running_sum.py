"""The filter whose taps are all the same."""

from dataclasses import dataclass

import numpy as np

from spectra.core.types import FloatArray
from spectra.engines.tasks import as_rows, for_stretches


@dataclass(frozen=True)
class RunningSum:
    """``length`` taps of ``level``, followed by one of ``extra``."""

    length: int
    level: float
    extra: float

    def __len__(self) -> int:
        return self.length + 1

    def method_for(self, shape: tuple[int, ...]) -> str:
        """Name the engine."""
        return "running-sum"

    def apply(self, x: FloatArray, workers: int | None = None) -> FloatArray:
        """Filter ``x``, which is zero before its start."""
        if not self.length:
            return self.extra * x
        from spectra.engines.compiled.loops import running_sum

        rows = as_rows(x)
        out = np.empty(rows.shape)

        def work(row: int, first: int, last: int) -> None:
            running_sum(rows[row], out[row], first, last, self.length, self.level, self.extra)

        for_stretches(work, rows, self.length, workers)
        return out.reshape(x.shape)
