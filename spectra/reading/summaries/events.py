"""The recording of a log that has a row for each arrival."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from spectra.core.checks import read_only
from spectra.core.types import BoolArray, Duration, FloatArray, Times
from spectra.core.units import DAY, HOUR, as_duration, as_times, format_duration, utc_offset
from spectra.reading.cells.instants import magnitude, snap
from spectra.reading.notes import Note, format_time
from spectra.reading.recording import Frame, Recording
from spectra.reading.summaries.digest import Flow
from spectra.reading.summaries.ledger import Origin
from spectra.reading.summaries.placeholders import zero_starts
from spectra.reading.summaries.rows import Rows
from spectra.reading.summaries.strays import span_without_strays
from spectra.reading.summaries.summary import Summary
from spectra.reading.summaries.tally import Tally
from spectra.signals import Trace

_RESOLUTIONS = HOUR, 1800.0, 900.0, 600.0, 300.0, 60.0, 1.0


class EventLog(Recording):
    """Events held row by row."""

    kind = "events"

    def __init__(
        self, frame: Frame, rows: Rows, starts: Tally, whole: "EventLog | None" = None
    ) -> None:
        super().__init__(frame)
        self._rows, self._starts, self._whole = rows, starts, whole
        self.total = self.rows_used = int(starts.first(np.array(starts.times.size)))

    def arrivals(self, dt: Duration | None = None) -> Trace:
        edges, dt = self._edges(dt)
        # The first and last bins reach past the span, but must not take in strays.
        reach = np.clip(edges, self.start, np.nextafter(self.stop, math.inf))
        counts = np.diff(self._starts.before(reach))
        return Trace.from_counts(counts, dt, start=float(edges[0]), timezone=self.timezone)

    def observed(self, dt: Duration | None = None) -> BoolArray:
        return np.ones(self._edges(dt)[0].size - 1, dtype=bool)

    def occupancy(self, t: Times) -> FloatArray:
        if not self._rows.has_stays:
            raise ValueError(
                "the log has no stays, so its occupancy cannot be counted; "
                "read it with end= or duration="
            )
        times = as_times("t", t)
        # A time that rounding left just short of an event is taken to have reached it.
        times = np.maximum(times, snap(times.ravel(), magnitude(times)).reshape(times.shape))
        return (self._starts.until(times) - self._ends.until(times)).astype(float)

    def mean_occupancy(self, edges: Times) -> FloatArray:
        times = as_times("edges", edges, self.timezone)
        busy = self._starts.integral(times) - self._ends.integral(times)
        return np.maximum(busy, 0) / np.diff(times)

    @cached_property
    def resolution(self) -> float:
        times = self._starts.times
        for step in _RESOLUTIONS:
            if (
                not ((times[:100] - times[0]) % step).any()
                and not ((times - times[0]) % step).any()
            ):
                return DAY if step == HOUR and self._are_midnights(times) else self._if_round(step)
        return 0.0

    @property
    def starts(self) -> FloatArray:
        return read_only(self._rows["start"])

    @cached_property
    def durations(self) -> FloatArray | None:
        if not self._rows.has_stays:
            return None
        durations = self._rows.durations()
        if durations.max(initial=0) == math.inf:
            so_far = snap(np.maximum(self._horizon - self.starts, 0), abs(self._horizon))
            durations = np.where(np.isinf(durations), so_far, durations)
        return read_only(durations)

    @cached_property
    def censored(self) -> BoolArray | None:
        if not self._rows.has_stays:
            return None
        return read_only(np.isinf(self._rows["end" if "end" in self._rows else "duration"]))

    @cached_property
    def mean_duration(self) -> float | None:
        return None if self.durations is None else float(self.durations.mean())

    @cached_property
    def groups(self) -> Mapping[str, Recording]:
        parts = self._rows.by_group() if "group" in self._rows else ()
        return {
            name: EventLog(self._frame, rows, Tally.of(rows["start"]), self) for name, rows in parts
        }

    @cached_property
    def _ends(self) -> Tally:
        return Tally.of(self._rows.ends())

    @cached_property
    def _horizon(self) -> float:
        """When the log stops: its last start or end, not counting those of strays."""
        if self._whole is not None:
            return self._whole._horizon
        starts, ends = self._starts.times, self._ends.times
        first_stray = starts[starts > self.stop].min(initial=math.inf)
        return float(ends[ends < first_stray].max(initial=self.stop))

    @cached_property
    def _summit(self) -> tuple[float, float] | tuple[None, None]:
        if not self._rows.has_stays:
            return None, None
        times = self._starts.times
        present = self._starts.first(np.arange(1, times.size + 1)) - self._ends.until(times)
        return int(present.max()), float(times[present.argmax()])

    def _edges(self, dt: Duration | None) -> tuple[FloatArray, float]:
        if dt is None:
            raise ValueError("dt is needed to count events into bins; give a width such as '5min'")
        dt = as_duration("dt", dt)
        first = self._first_edge(dt)
        edges = first + dt * np.arange(math.floor((self.stop - first) / dt) + 3)
        edges = snap(edges, max(abs(first), abs(self.stop)))
        return edges[: np.searchsorted(edges, self.stop, side="right") + 1], dt

    def _if_round(self, step: float) -> float:
        """Rows that are evenly spaced tell nothing of the clock unless they are at round times."""
        first = self._starts.times[0]
        local = first + (utc_offset(self.start, self.timezone) if self.timezone else 0)
        return next((s for s in _RESOLUTIONS if step % s == 0 and local % s == 0), 0.0)

    def _are_midnights(self, times: FloatArray) -> bool:
        zone = self.timezone
        return all((t + (utc_offset(t, zone) if zone else 0)) % DAY == 0 for t in np.unique(times))


class CondensedLog(EventLog):
    """Events counted on a grid of ``step``, with a sample of their rows."""

    exact = False

    def __init__(
        self,
        frame: Frame,
        sample: Rows,
        flow: Flow,
        step: float,
        parts: Mapping[str, Flow],
        whole: EventLog | None = None,
    ) -> None:
        super().__init__(frame, sample, flow.starts, whole)
        self._flow, self._step, self._parts = flow, step, parts

    @cached_property
    def resolution(self) -> float:
        return max(self._step, super().resolution)

    @cached_property
    def mean_duration(self) -> float | None:
        if not self._rows.has_stays:
            return None
        flow = self._flow
        still = flow.open_rows * self._horizon - flow.open_starts if flow.open_rows else 0.0
        return float(flow.ended_seconds + still) / self.total

    @cached_property
    def groups(self) -> Mapping[str, Recording]:
        if "group" not in self._rows:
            return {}
        samples, none = dict(self._rows.by_group()), self._rows.take(np.arange(0))
        del none.fields["group"]
        return {
            name: CondensedLog(self._frame, samples.get(name, none), flow, self._step, {}, self)
            for name, flow in sorted(self._parts.items())
        }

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


def record_events(summary: Summary, frame: Frame, origins: list[Origin]) -> EventLog:
    """Build the recording. ``frame`` is completed with the span and the notes on rows."""
    digest, notes = summary.digest, []
    if digest is None:
        rows, chunks = Rows.join([chunk.rows for chunk in summary.chunks]), summary.chunks
        starts = Tally.of(rows["start"])
    else:
        assert digest.sample is not None
        rows, chunks, flow = digest.sample, digest.outermost, Flow.merge([*digest.flows.values()])
        starts = flow.starts
        text = (
            f"The log is too long to hold row by row, so its times are kept to "
            f"{format_duration(digest.step)}, and its stays as a random sample of {len(rows):,}."
        )
        notes.append(Note("warning", "condensed", text))

    first, last = float(starts.times[0]), float(starts.times[-1])
    start, stop = (first, last) if summary.keep_strays else span_without_strays(starts)
    if (start, stop) != (first, last):
        slack = digest.step if digest else 0
        outside = (starts.times < start) | (starts.times > stop)
        lines = [
            c.lines[(c.rows["start"] < start - slack) | (c.rows["start"] > stop + slack)]
            for c in chunks
        ]
        farthest = first if start - first > last - stop else last
        example = f"as far as {format_time(farthest, frame.timezone)}"
        strays = int(starts.weights()[outside].sum())
        summary.ledger.add_some("stray", strays, np.concatenate(lines), example)

    notes = [
        *frame.notes,
        *summary.ledger.notes(origins),
        *notes,
        *zero_starts(frame, rows, starts),
    ]
    frame = replace(frame, start=start, stop=stop, notes=tuple(notes))
    if digest is None:
        return EventLog(frame, rows, starts)
    return CondensedLog(frame, rows, flow, digest.step, digest.flows)
