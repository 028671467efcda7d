"""What was read from a log or a table of counts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Literal

from spectra.core.calendar import format_time
from spectra.core.checks import Immutable
from spectra.core.types import BoolArray, Duration, FloatArray, Times
from spectra.reading.notes import Note, counted
from spectra.signals import Trace


@dataclass(frozen=True)
class Frame:
    """What a recording shares with its groups."""

    timezone: tzinfo | None
    columns: dict[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    paths: tuple[Path, ...] = ()
    start: float = math.nan
    stop: float = math.nan
    ends_at_until: bool = False


class Recording(Immutable, ABC):
    """The arrivals in a log, with their waits and stays if it has them. `read` makes one.

    Times are seconds: since the Unix epoch if there is a ``timezone``, and otherwise from the
    log's own zero. A field that the source cannot give is None.

    Attributes:
        kind: ``"events"`` for a log of customers, ``"counts"`` for a table of intervals.
        total: All the arrivals, with strays and those who gave up, each by its weight.
        rows_used: The customers, or the rows of counts, that make up the total.
        start, stop: The span without strays: first to last arrival, or the edges of the intervals.
            ``since`` and ``until`` narrow it.
        timezone: The zone of the local clock. Stamps with no offset are held as UTC.
        resolution: The finest bin that the data can fill: the interval of counts, 60 for stamps in
            whole minutes, 86400 for dates alone, 0 for stamps finer than a second.
        arrival_times: When each customer came, in the order of the rows.
        waits: The time until each customer was served or gave up; NaN where it is unknown.
        abandoned: Whether each customer gave up.
        mean_patience: The mean time that a customer is willing to wait. It is the estimate for an
            exponential law, in which the waits of those who were served are censored.
        starts, durations, censored, weights: For each customer who was served: when service began,
            how long it took, whether it was still going on when the log ended, and its weight.
        served: The recording of those customers alone, arriving when their service begins.
        initial_ages: The time in service at ``start`` of those who came before ``since``.
        exact: False for a log too long to hold row by row. The arrays are then a random sample,
            and times are known to ``resolution``.
        mean_duration: The mean time of service as recorded, by weight or by count.
        peak, peak_time: The highest number in service at once, and when it was first reached.
        interval, handling_times: Counts only: the length of an interval, and the mean stay in each
            bin of ``arrivals()``, which is NaN where none is given.
        groups: A recording for each value of the group column, by name, all on the same span.
        columns: The column taken for each role, keyed by the name of its option in `read`.
        notes: What was inferred or set aside, or deserves a second look. The first says what a
            row is.
        paths: The files that were read.

    Examples:
        >>> flights = spectra.read(lti.sample_log())
        >>> flights.total, flights.peak, round(flights.mean_duration)
        (26398, 176, 9251)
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
        self.paths = frame.paths

    @abstractmethod
    def arrivals(self, dt: Duration | None = None) -> Trace:
        """Return the arrival rate over the span, in bins that begin at round local times.

        Args:
            dt: The width of a bin. Whole days and weeks are local ones. Counts default to their
                own interval, and are spread evenly over narrower bins.

        Returns:
            A trace of arrivals per second, with those who gave up.

        Examples:
            >>> spectra.read(lti.sample_log()).arrivals("1d").counts[:3].round()
            array([830., 927., 899.])
        """

    @abstractmethod
    def observed(self, dt: Duration | None = None) -> BoolArray:
        """Return, for each bin of ``arrivals(dt)``, whether none of its intervals is absent.

        Args:
            dt: The width of a bin.

        Returns:
            A flag for each bin. In a table that plainly leaves out its zeros, an interval with no
            row is not absent.

        Examples:
            >>> bool(spectra.read(lti.sample_log()).observed("1d").all())
            True
        """

    @abstractmethod
    def occupancy(self, t: Times) -> FloatArray:
        """Return the number in service at each time: those with start <= t < end.

        Args:
            t: Times, or dates on the recording's clock.

        Returns:
            An array of the shape of ``t``. Counts give the occupancy column of the interval that
            holds t, or NaN. It is an error to ask when ``peak`` is None.

        Examples:
            >>> flights = spectra.read(lti.sample_log())
            >>> float(flights.occupancy(flights.peak_time))
            176.0
        """

    def mean_occupancy(self, edges: Times) -> FloatArray:
        """Return the time average of the number in service between each edge and the next.

        Args:
            edges: Rising times, or dates on the recording's clock.

        Returns:
            One exact average for each interval. Only a log of events with stays has them.

        Examples:
            >>> flights = spectra.read(lti.sample_log())
            >>> flights.mean_occupancy(["2013-01-02", "2013-01-03"]).round()
            array([105.])
        """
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
        return self._peak[0]

    @property
    def peak_time(self) -> float | None:
        return self._peak[1]

    def __repr__(self) -> str:
        start, stop = (format_time(t, self.timezone) for t in (self.start, self.stop))
        size = f"{counted(round(self.total), 'arrival')} in {counted(self.rows_used, 'row')}"
        return f"<Recording: {size}, {start} to {stop}; {counted(len(self.notes), 'note')}>"

    @property
    @abstractmethod
    def _peak(self) -> tuple[float, float] | tuple[None, None]:
        """The peak and its time."""
