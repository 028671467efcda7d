"""Filters with a few states and an endless impulse response."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectra.core.chunked import chunks
from spectra.core.types import FloatArray
from spectra.engines import state_space
from spectra.engines.tasks import CACHED, as_rows, for_stretches, new_output


@dataclass(frozen=True, eq=False)
class Recursion:
    """``y[n] = c z[n] + d x[n]`` and ``z[n + 1] = A z[n] + b x[n]``.

    ``A`` is a matrix, or a vector that stands for a diagonal one. Neither it nor ``b`` has a
    negative entry.
    """

    A: FloatArray
    b: FloatArray
    c: FloatArray
    d: float = 0.0

    def apply(
        self,
        x: FloatArray,
        workers: int | None = None,
        *,
        state: FloatArray | None = None,
        onto: FloatArray | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """Filter ``x`` from ``state``, or from rest, and return the output and the final state.

        With ``onto``, a matrix with a row for each series, the output is added to it in place.
        """
        rows = as_rows(x)
        out = new_output(rows.shape) if onto is None else onto
        shape = (len(rows), self.b.size)
        initial = np.zeros(shape) if state is None else state.reshape(shape)
        final = np.empty(shape)

        def work(row: int, first: int, last: int) -> None:
            z = initial[row].copy()
            if first:  # whatever came before the memory has died away
                z[:] = 0
                self._run(rows[row, first - int(self._memory) : first], None, z, add=False)
            self._run(rows[row, first:last], out[row, first:last], z, add=onto is not None)
            if last == rows.shape[1]:
                final[row] = z

        for_stretches(work, rows, self._memory, workers)
        return out.reshape(x.shape), final.reshape(*x.shape[:-1], -1)

    def advance(self, state: FloatArray, steps: int) -> FloatArray:
        """Return the state after ``steps`` with no input."""
        if self.A.ndim == 1:
            return state * self.A**steps
        return state @ np.linalg.matrix_power(self.A, steps).T

    @cached_property
    def _memory(self) -> float:
        """A number of steps after which nothing is left of a state."""
        ones = np.ones(self.b.size)
        return next((2**k for k in range(32) if self.advance(ones, 2**k).max() < 1e-40), math.inf)

    @cached_property
    def _lifted(self) -> state_space.Lifted:
        A = np.diag(self.A) if self.A.ndim == 1 and self.b.size <= 2 else self.A
        return state_space.lift(A, self.b, self.c, self.d, block=64 if A.ndim == 1 else 16)

    def _run(self, x: FloatArray, out: FloatArray | None, z: FloatArray, *, add: bool) -> None:
        """Filter into ``out``, or add to it whatever is not negative, or only move the state."""
        step: Callable[..., None] = state_space.step_blocks
        if z.size <= 2 or self.A.ndim == 1:
            step = state_space.step_two_states if z.size <= 2 else state_space.step_modes
        for part in chunks(x.size, CACHED):
            y = np.empty(part.stop - part.start) if out is None or add else out[part]
            step(self._lifted, x[part], y, z)
            if out is not None and add:
                out[part] += np.maximum(y, 0, out=y)
