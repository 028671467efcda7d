"""The state of a queue from a log with a row for each customer: who is present, and since when."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from lti.forecasting.timeline import Timeline
from lti.laws import Empirical, Law
from spectra.core.checks import AccuracyWarning
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import format_duration
from spectra.reading import Note, Recording

_AGE_RESOLUTION = 0.02
"""Customers with one law, whose ages are this near in ratio, are followed as one group."""

_FEWEST_LOST = 3
"""Fewer open stays of an unheard-of length than this may be real."""

_MOST_PAIRS = 2_000_000
"""The most pairs of an origin and a customer. Beyond it, trial forecasts follow a sample."""


class State(NamedTuple):
    """Those present at each of some origins, in groups.

    Attributes:
        number: A matrix of the number in each group, with a row for each origin.
        row, age: Each group's law, and its time in service so far.
    """

    number: Any
    row: IntArray
    age: FloatArray


@dataclass(frozen=True, eq=False)
class Customers:
    """Those who came before now. The ``end`` is infinite for those who are still present."""

    timeline: Timeline
    start: FloatArray
    end: FloatArray
    weight: FloatArray
    is_logged: BoolArray

    @staticmethod
    def of(recording: Recording, timeline: Timeline, notes: list[Note]) -> "Customers":
        """Return the log as it stood at now, with any who were present when it opened."""
        start, stay, now = recording.starts, recording.durations, timeline.now
        assert start is not None
        assert stay is not None
        end = start + stay
        end[(end > now) | (False if recording.censored is None else recording.censored)] = np.inf
        weight = np.ones(start.size) if recording.weights is None else recording.weights
        keep = (start < now) & (end >= timeline.edges[0])
        keep[keep] = ~_lost_ends(start[keep], end[keep], now, notes)
        rows = Customers(timeline, start[keep], end[keep], weight[keep], keep[keep])
        ages = recording.initial_ages
        if ages is None or not ages.size or not recording.exact:
            return rows
        return rows._with_earlier(recording, np.sort(ages))

    @cached_property
    def step(self) -> IntArray:
        """The step in which each arrived; the first for those who came earlier."""
        return self.timeline.step_of(self.start)

    @property
    def present(self) -> float:
        """The number present now."""
        return float(self.weight[np.isinf(self.end)].sum())

    @property
    def ages(self) -> FloatArray:
        """The time in service of each who is present now."""
        return self.timeline.now - self.start[np.isinf(self.end)]

    @property
    def promptness(self) -> float:
        """The share who come just as a step begins, as all do in a log of dates without times."""
        line = self.timeline
        late = np.mean(np.maximum(self.start - line.edges[self.step], 0)) / line.step
        return max(1 - 2 * float(late), 0.0)

    @cached_property
    def sample(self) -> tuple[FloatArray, BoolArray, FloatArray, IntArray]:
        """The stays that began within the history, whether each ended, weights and steps."""
        keep = self.is_logged & (self.start >= self.timeline.edges[0])
        start, end, weight = self.start[keep], self.end[keep], self.weight[keep]
        stay = np.minimum(end, self.timeline.now) - start
        return stay, np.isfinite(end), weight / weight.mean(), self.step[keep]

    @cached_property
    def law(self) -> Law:
        """The Kaplan-Meier law of all the stays. That the longest is open is routine."""
        stay, ended, weight, _ = self.sample
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            return Empirical(stay, censored=~ended, weights=weight)

    def state(self, origins: IntArray, row_of_step: IntArray) -> State:
        """Return those present at increasing ``origins``, as known at each."""
        times = self.timeline.edges[origins]
        first, last = np.searchsorted(times, self.start, "right"), np.searchsorted(times, self.end)
        spans = np.maximum(last - first, 0)
        thinning = int(spans.sum()) // _MOST_PAIRS + 1 if origins.size > 1 else 1
        spans[np.arange(spans.size) % thinning > 0] = 0
        who = np.repeat(np.arange(spans.size), spans)
        origin = first[who] + np.arange(who.size) - (spans.cumsum() - spans)[who]
        age, row = times[origin] - self.start[who], row_of_step[self.step[who]]
        key = np.rint(np.log(age) / _AGE_RESOLUTION) * (row_of_step.max() + 1) + row
        _, member, group, size = np.unique(key, True, True, True)
        shape = (origins.size, member.size)
        number = scipy.sparse.csr_array((thinning * self.weight[who], (origin, group)), shape)
        return State(number, row[member], np.bincount(group, age) / size)

    @cached_property
    def averages(self) -> FloatArray:
        """The time-average number present in each past step."""
        line, (time, change) = self.timeline, self._changes
        step, size = self.timeline.step_of(time), line.past + 1
        missed = np.maximum(time - line.edges[step], 0) / np.diff(line.edges)[step]
        totals = np.bincount(step, change, size).cumsum() - np.bincount(step, change * missed, size)
        return np.maximum(totals[:-1].round(9), 0)

    @cached_property
    def peaks(self) -> FloatArray:
        """The highest number present in each past step."""
        time, change = self._changes
        order = np.argsort(time)
        time, count = time[order], change[order].cumsum()
        settled = np.r_[time[1:] > time[:-1], True]
        time, count, edges = time[settled], count[settled], self.timeline.edges
        peaks = np.r_[0, count][np.searchsorted(time, edges[: self.timeline.past + 1], "right")]
        np.maximum.at(peaks, self.timeline.step_of(time), count * (time >= edges[0]))
        return peaks[:-1].round(9)

    @cached_property
    def _changes(self) -> tuple[FloatArray, FloatArray]:
        ended = np.isfinite(self.end)
        return np.r_[self.start, self.end[ended]], np.r_[self.weight, -self.weight[ended]]

    def _with_earlier(self, recording: Recording, ages: FloatArray) -> "Customers":
        """Add those whom only the recording's count shows. The latest to come leave first."""
        line = self.timeline
        times = np.maximum(line.edges[: line.past + 1], recording.start) - 1e-6
        times[times < recording.start] = recording.start
        logged = sum(
            sign * np.bincount(np.searchsorted(times, t), self.weight, times.size + 1).cumsum()[:-1]
            for sign, t in ((1, self.start), (-1, self.end))
        )
        earlier = np.minimum.accumulate(recording.occupancy(times) - logged)
        weight = np.full(ages.size, max(earlier[0], 0) / ages.size)
        gone = np.searchsorted(-earlier, -weight * (np.arange(ages.size)[::-1] + 0.5))
        return Customers(
            line,
            np.r_[self.start, recording.start - ages],
            np.r_[self.end, np.r_[times, np.inf][gone]],
            np.r_[self.weight, weight],
            np.r_[self.is_logged, np.zeros(ages.size, bool)],
        )


def _lost_ends(start: FloatArray, end: FloatArray, now: float, notes: list[Note]) -> BoolArray:
    """Which stays are open only because their ends were never logged."""
    stays = (end - start)[np.isfinite(end)]
    lost = np.isinf(end) & (now - start > 2 * stays.max(initial=0))
    if not _FEWEST_LOST <= lost.sum() <= 0.05 * stays.size:
        return np.zeros(start.size, bool)
    text = (
        f"The forecast leaves out {lost.sum():,} rows with no end, which seems to have been lost: "
        f"they began over twice as long ago as the longest stay, {format_duration(stays.max())}."
    )
    notes.append(Note("warning", "lost_ends", text))
    return lost
