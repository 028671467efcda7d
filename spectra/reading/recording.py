"""What was read from a log or a table of counts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Literal

from spectra.core.checks import Immutable
from spectra.core.types import BoolArray, Duration, FloatArray, Times
from spectra.core.units import DAY, WEEK, utc_offset
from spectra.reading.notes import Note, counted, format_time
from spectra.signals import Trace
from spectra.signals.trace import check_bins


@dataclass(frozen=True)
class Frame:
    """What a recording shares with its groups."""

    timezone: tzinfo | None
    columns: dict[str, str]
    notes: tuple[Note, ...]
    paths: tuple[Path, ...] = ()
    start: float = math.nan
    stop: float = math.nan


class Recording(Immutable, ABC):
    """The arrivals in a log, with their stays if it has them. `read` makes one.

    Times are seconds: since the Unix epoch if there is a ``timezone``, and otherwise from the
    log's own zero. A field that the source cannot give is None.

    Attributes
    ----------
    kind
        ``"events"`` for a row per arrival, ``"counts"`` for a row per interval.
    total, rows_used
        The arrivals in the rows used, and the number of those rows. Both include strays.
    start, stop
        The span without strays: first to last arrival, or first to last edge of the intervals.
    timezone
        The zone of the local clock. Stamps with no offset are held as UTC.
    resolution
        The finest bin that the data can fill: the interval of counts, 60 for stamps in whole
        minutes, 86400 for dates alone, 0 for stamps finer than a second.
    starts, durations, censored
        Events only: each row's arrival, its stay, and whether that stay was still going on when
        the log ended. They are in the order of the rows.
    exact
        False for a log too long to hold row by row. Those three arrays are then a random sample,
        and times are known to ``resolution``.
    mean_duration
        The mean of all the stays as recorded, or of the handling times weighted by their counts.
    peak, peak_time
        The highest number present at once, and when it was first reached.
    interval, handling_times
        Counts only: the length of an interval, and the mean stay in each bin of ``arrivals()``,
        which is NaN where none is given.
    groups
        A recording for each value of the group column, in order of name, all on the same span.
    columns
        The column taken for each role, keyed by the name of its option in `read`.
    notes
        Everything that was inferred or set aside, or that deserves a second look.
    """

    kind: Literal["events", "counts"]
    total: float
    rows_used: int
    exact: bool = True
    interval: float | None = None

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self.start, self.stop, self.timezone = frame.start, frame.stop, frame.timezone
        self.columns: Mapping[str, str] = frame.columns
        self.notes = frame.notes
        self.paths = self._paths = frame.paths

    @abstractmethod
    def arrivals(self, dt: Duration | None = None) -> Trace:
        """Return the arrival rate over the span, in bins that begin at round local times.

        Counts default to their own interval, and are spread evenly over narrower bins.
        """

    @abstractmethod
    def observed(self, dt: Duration | None = None) -> BoolArray:
        """Return, for each bin of ``arrivals(dt)``, whether none of its intervals is absent.

        In a table that plainly leaves out its zeros, an interval with no row is not absent.
        """

    @abstractmethod
    def occupancy(self, t: Times) -> FloatArray:
        """Return the number present at each time: the rows with start <= t < end.

        Counts give the occupancy column of the interval that holds t, and NaN where there is none.
        It is an error to ask when ``peak`` is None.
        """

    def mean_occupancy(self, edges: Times) -> FloatArray:
        """Return the time average of the number present between each edge and the next."""
        raise ValueError("only a log of events with their stays gives an exact mean occupancy")

    @property
    @abstractmethod
    def resolution(self) -> float: ...

    @property
    @abstractmethod
    def mean_duration(self) -> float | None: ...

    @property
    @abstractmethod
    def groups(self) -> Mapping[str, "Recording"]: ...

    @property
    def starts(self) -> FloatArray | None:
        return None

    @property
    def durations(self) -> FloatArray | None:
        return None

    @property
    def censored(self) -> BoolArray | None:
        return None

    @property
    def weights(self) -> FloatArray | None:
        return None

    @property
    def arrival_times(self) -> FloatArray | None:
        return self.starts

    @property
    def waits(self) -> FloatArray | None:
        return None

    @property
    def abandoned(self) -> BoolArray | None:
        return None

    @property
    def mean_patience(self) -> float | None:
        return None

    @property
    def served(self) -> "Recording":
        return self

    @property
    def initial_ages(self) -> FloatArray | None:
        return None if self.starts is None else self.starts[:0]

    @property
    def handling_times(self) -> FloatArray | None:
        return None

    @property
    def peak(self) -> float | None:
        return self._summit[0]

    @property
    def peak_time(self) -> float | None:
        return self._summit[1]

    def __repr__(self) -> str:
        start, stop = (format_time(t, self.timezone) for t in (self.start, self.stop))
        size = f"{counted(round(self.total), 'arrival')} in {counted(self.rows_used, 'row')}"
        return f"<Recording: {size}, {start} to {stop}; {counted(len(self.notes), 'note')}>"

    @property
    @abstractmethod
    def _summit(self) -> tuple[float, float] | tuple[None, None]:
        """The peak and its time."""

    def _first_edge(self, dt: float) -> float:
        check_bins(self.stop - self.start, dt)
        return round_time_before(self.start, dt, self.timezone)


def round_time_before(t: float, dt: float, timezone: tzinfo | None) -> float:
    """Return the last time, up to ``t``, that is a multiple of ``dt`` from local midnight."""
    origin = 0.0
    if timezone is not None:
        offset = utc_offset(t, timezone)
        # The epoch fell on a Thursday, and weeks begin on Mondays.
        period, lead = (WEEK, 3 * DAY) if dt % WEEK == 0 else (DAY, 0.0)
        origin = (t + offset + lead) // period * period - offset - lead
    return origin + dt * math.floor((t - origin + 2 * math.ulp(t)) / dt)
