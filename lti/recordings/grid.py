"""A recording on a grid of bins: arrivals in, counted occupancy out."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lti.fitting.identification.readings import Sampled
from lti.recordings.rounding import Jittered, has_coarse_starts
from lti.recordings.sampling import infer_sampling
from spectra.core.calendar import time_of_week
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import DAY, HOUR, MINUTE, WEEK, format_duration
from spectra.reading import Note, Recording
from spectra.signals import Trace
from spectra.signals.bins import check_bins

_MAX_BINS = 3_200_000
"""The most bins analyzed, which fit in 4 GB: a month of seconds, or six years of minutes."""

_FIT_SHARE = 0.7
"""The share of the span that validation fits on. The rest is held out."""

ROUND_BINS = np.r_[
    np.outer(10.0 ** np.arange(-6, 0), [1, 2, 5]).ravel().round(6),
    [1, 2, 5, 10, 15, 30],
    MINUTE * np.array([1, 2, 5, 10, 15, 30]),
    HOUR * np.array([1, 2, 3, 6, 12]),
    [DAY, WEEK],
]
_FEW_BINS, _USUAL_BINS, _MANY_BINS = 500, 30_000, 500_000

_SHORTEST_SLOT = 5 * MINUTE
"""Starts on a step from this up to a day may be appointments, and are taken as exact."""

_SAMPLING = {"start": "at the start of", "end": "at the end of", "average": "as the average over"}


@dataclass(frozen=True, eq=False)
class Grid:
    """What a model is fed and what it is held against.

    Attributes:
        arrivals: The arrivals in each bin.
        observed: False for bins whose arrivals are filled in or incomplete.
        counted: The number present at each bin's right edge, NaN where unknown; or None.
        average: Whether ``counted`` is the average over each bin instead.
        jittered: What was counted in place of the log, if its starts are taken as rounded.
    """

    arrivals: Trace
    observed: BoolArray
    counted: FloatArray | None = None
    average: bool = False
    jittered: Jittered | None = None

    @property
    def split(self) -> int:
        """The number of bins that validation may fit on."""
        return int(_FIT_SHARE * len(self.arrivals))

    def covered(self, recording: Recording) -> tuple[float, float]:
        """Return the part of the bins that a log covers, with the whole step of its last stamp."""
        stop = min(recording.stop + recording.resolution, self.arrivals.stop)
        return recording.start, stop if stop > recording.start else self.arrivals.stop

    def time_average(self, recording: Recording) -> float | None:
        """Return the mean number present. Stays that fall between two edges are in it too."""
        if self.counted is None:
            return None
        if recording.kind == "counts":
            return float(np.nanmean(self.counted))
        return float(recording.mean_occupancy(np.array(self.covered(recording)))[0])

    def observed_from(self, t: float | None) -> "Grid":
        """Return the grid with the bins that end by ``t`` marked as incomplete."""
        if t is None:
            return self
        return replace(self, observed=self.observed & (self.arrivals.edges[1:] > t))

    @property
    def middles(self) -> FloatArray:
        """The time at the middle of each bin."""
        return self.arrivals.edges[1:] - self.arrivals.widths / 2

    @cached_property
    def clock(self) -> FloatArray:
        """The local time at the middle of each bin, in seconds since Monday's midnight."""
        return time_of_week(self.middles, self.arrivals.timezone)

    @cached_property
    def hour(self) -> IntArray:
        """The local hour of the day in which each bin lies."""
        return (self.clock % DAY // HOUR).astype(np.int64)


def default_bin(recording: Recording, mean_stay: float | None) -> float:
    """Return a round bin: five minutes, unless the span or the stays call for another."""
    span = recording.stop - recording.start
    finest = span / _MANY_BINS
    if recording.interval is not None:
        return recording.interval * max(math.ceil(finest / recording.interval), 1)
    stay = mean_stay or math.inf
    wanted = min(max(5 * MINUTE, span / _USUAL_BINS), stay / 3, (span or stay) / _FEW_BINS)
    grain = recording.resolution
    if grain > stay / 3 and _SHORTEST_SLOT <= grain < DAY and has_coarse_starts(recording):
        grain = 0.0
    allowed = ROUND_BINS[min(max(finest, grain), WEEK) <= ROUND_BINS]
    return float(allowed[allowed <= wanted].max(initial=allowed[0]))


def make_grid(recording: Recording, dt: float, sampled: Sampled | None, notes: list[Note]) -> Grid:
    """Put a recording into bins of ``dt``."""
    step = recording.interval or (None if recording.exact else recording.resolution)
    check_bins(recording.stop - recording.start, dt, limit=_MAX_BINS, step=step)
    arrivals, observed = recording.arrivals(dt), recording.observed(dt)
    if sampled and (recording.kind == "events" or recording.peak is None):
        raise ValueError(f"sampled={sampled!r} describes an occupancy column, but there is none")
    if recording.peak is None:
        return Grid(arrivals, observed)
    if recording.interval is not None:
        return _with_readings(recording, arrivals, observed, sampled, notes)
    if dt >= recording.resolution and has_coarse_starts(recording):
        jittered = Jittered.of(recording)
        return Grid(arrivals, observed, jittered.occupancy(arrivals.edges[1:]), jittered=jittered)
    if 2 * recording.resolution >= dt:
        # Most stamps fall on edges, where those who arrive belong to the bin that opens.
        return Grid(arrivals, observed, count_before_edges(recording, arrivals))
    return Grid(arrivals, observed, np.asarray(recording.occupancy(arrivals.edges[1:]), float))


def count_before_edges(recording: Recording, arrivals: Trace) -> FloatArray:
    """Count those present as each bin closes, without any who arrive on the edge itself."""
    edges = arrivals.edges[1:]
    early = 8 * np.spacing(np.abs(edges)) if recording.exact else 0.0
    return np.asarray(recording.occupancy(edges - early), dtype=float)


def _with_readings(
    recording: Recording,
    arrivals: Trace,
    observed: BoolArray,
    sampled: Sampled | None,
    notes: list[Note],
) -> Grid:
    native = recording.arrivals()
    step = round(arrivals.dt / native.dt)
    if not math.isclose(step * native.dt, arrivals.dt):
        raise ValueError(
            f"dt={format_duration(arrivals.dt)} must be a whole number of the table's intervals, "
            f"since occupancy is known only every {format_duration(native.dt)}"
        )
    if sampled is None:
        readings = recording.occupancy(native.edges[1:] - native.dt / 2)
        known = int(_FIT_SHARE * len(native))
        sampled = infer_sampling(native.counts[:known], readings[:known])
        text = f"Occupancy was taken {_SAMPLING[sampled]} each interval; `sampled=` says otherwise."
        notes.append(Note("inferred", "sampled", text))
    back = {"start": [-0.5], "end": [0.5], "average": np.arange(step) + 0.5}[sampled]
    counted = recording.occupancy((arrivals.edges[1:, None] - native.dt * np.array(back)).ravel())
    counted = counted.reshape(len(arrivals), -1).mean(axis=1)
    if np.isnan(counted).all():
        return Grid(arrivals, observed)
    return Grid(arrivals, observed, counted, sampled == "average")
