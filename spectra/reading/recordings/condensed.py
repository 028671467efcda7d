"""The recording of a log that is too long to hold row by row."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from spectra.core.types import Duration, FloatArray
from spectra.core.units import format_duration
from spectra.reading.recordings.base import Frame, Recording
from spectra.reading.recordings.events import EventLog
from spectra.reading.rows.condensed import Flow
from spectra.reading.rows.table import Rows
from spectra.reading.rows.tally import Tally


class CondensedLog(EventLog):
    """Customers counted on a grid of ``step``, in a flow for each group, with a sample of them."""

    exact = False

    def __init__(
        self,
        frame: Frame,
        sample: Rows,
        flows: Mapping[str, Flow],
        step: float,
        earlier: Rows | None = None,
        whole: EventLog | None = None,
    ) -> None:
        self._flows, self._flow, self._step = flows, Flow.merge([*flows.values()]), step
        super().__init__(frame, sample, self._flow.arrivals, earlier, whole)

    @cached_property
    def resolution(self) -> float:
        return max(self._step, super().resolution)

    @cached_property
    def _served(self) -> EventLog:
        flows = {
            n: replace(f, arrivals=f.service_starts, starts=None) for n, f in self._flows.items()
        }
        return CondensedLog(
            self._frame, self._rows.served(), flows, self._step, self._earlier, self
        )

    @cached_property
    def mean_duration(self) -> float | None:
        if not self._rows.has_stays or not self.served.total:
            return None
        _, ended, still_open, open_starts = self._flow.sums
        still = still_open * self._horizon - open_starts if still_open else 0.0
        return float(ended + still) / self.served.total

    @cached_property
    def groups(self) -> Mapping[str, Recording]:
        if "group" not in self._rows:
            return {}
        samples, none = dict(self._rows.by_group()), self._rows.take(np.arange(0))
        earlier = dict(self._earlier.by_group())
        del none.fields["group"]
        return {
            name: CondensedLog(
                self._frame,
                samples.get(name, none),
                {"": flow},
                self._step,
                earlier.get(name),
                self,
            )
            for name, flow in sorted(self._flows.items())
        }

    def _count_rows(self) -> int:
        return int(self._flow.sums[0] if "weight" in self._rows else self.total)

    @cached_property
    def _ends(self) -> Tally:
        return self._flow.ends

    def _edges(self, dt: Duration | None) -> tuple[FloatArray, float]:
        edges, dt = super()._edges(dt)
        steps = np.array([dt, edges[0]]) / self._step
        if (abs(steps - np.rint(steps)) > 1e-15 * abs(steps)).any():
            raise ValueError(
                f"dt={dt:g} does not fit the grid of {format_duration(self._step)} that this long "
                "log was condensed to; use a multiple of that, or read it with higher exact_rows="
            )
        return edges, dt
