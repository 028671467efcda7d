"""Everything that `analyze` finds."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lti.analysis.check.validation import Validation
from lti.analysis.findings.summary import summary
from lti.analysis.findings.topics import findings
from lti.analysis.findings.words import Nouns
from lti.analysis.log.spectrum import ArrivalSpectrum
from lti.analysis.log.waiting import Waiting
from lti.analysis.log.week import TypicalWeek
from lti.analysis.model.groups import Group
from lti.analysis.model.occupancy import Occupancy
from lti.fitting import LawFit
from lti.forecasting import ArrivalForecast
from lti.laws import Law
from lti.queues.infinite_server.model import InfiniteServer
from lti.recordings.service import Origin
from lti.text import number
from spectra.core.types import FloatArray
from spectra.estimates import MeasuredResponse
from spectra.reading import Note, Recording
from spectra.reading.notes import counted
from spectra.signals import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """A recording, its model and how well the two agree. Print it for the findings in words.

    Times are in seconds. A part that the recording cannot give is None.

    Attributes:
        recording: What was read.
        arrivals: The arrivals in the bins of the analysis, with any who gave up waiting.
        counted: The number present at the end of each bin, NaN where unknown.
        counted_mean: The time average of the number present, which does not depend on the bins.
        peak_if_rounded: For starts that are coarse beside the stays, the counted peak with each
            start moved at random within its step. Bins of that step or more count them so too.
        waiting: The waits before service, and how many gave up.
        law: The law of all the stays together.
        law_origin: ``"stays"``, ``"given"``, ``"identified"`` from counts and occupancy,
            ``"handling_time"`` or ``"littles_law"``.
        fits: Parametric laws fitted to the stays, best first.
        model: The modelled occupancy, with its band.
        rhythm: The arrivals' profile, spectrum, cycles and overdispersion.
        measured_response: The frequency response from arrivals to the count.
        typical_week: Mean and percentiles by weekday and hour.
        validation: Scores on the last 30% of the span, of a model fitted to the rest.
        outlook: The `forecast` of the day after the log, or up to the next day that is not closed;
            of a week for daily data; and of less for a short log. With no law, it is of the
            arrivals alone.
        groups: The headline figures of each group.
        notes: What was inferred or set aside, in reading and since.

    Examples:
        >>> lti.analyze(lti.sample_log(), dt="1h")
        <Analysis: 26,398 arrivals, peak 176, fit good; print it for the findings>
    """

    recording: Recording
    arrivals: Trace
    counted: FloatArray | None
    counted_mean: float | None
    peak_if_rounded: float | None
    waiting: Waiting | None
    law: Law | None
    law_origin: Origin | None
    fits: tuple[LawFit, ...]
    model: Occupancy | None
    rhythm: ArrivalSpectrum | None
    measured_response: MeasuredResponse | None
    typical_week: TypicalWeek | None
    validation: Validation | None
    outlook: ArrivalForecast | None
    groups: tuple[Group, ...]
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        figures = [counted(round(self.recording.total), "arrival")]
        if (peak := self.recording.peak or (self.model.peak if self.model else None)) is not None:
            figures.append(f"peak {number(peak)}")
        if self.validation:
            figures.append(f"fit {self.validation.verdict}")
        return f"<Analysis: {', '.join(figures)}; print it for the findings>"

    def __str__(self) -> str:
        return "\n".join(finding.text for finding in findings(self, Nouns()))

    @cached_property
    def queue(self) -> InfiniteServer | None:
        """The single filter with the law of all the stays, for damping, lag and what-ifs."""
        return None if self.law is None else InfiniteServer(self.law)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures that ``lti analyze --json`` prints.

        Returns:
            Plain values by section. Keys that end in ``_s`` are in seconds, and None is unknown.
        """
        return summary(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw modelled against counted occupancy, or the arrivals if there is neither.

        Args:
            ax: The axes to draw on. By default a new figure is made.

        Returns:
            The axes.
        """
        from lti.plots.series import plot_arrivals, plot_occupancy

        if self.model is None and self.counted is None:
            return plot_arrivals(self.arrivals, ax)
        return plot_occupancy(self.arrivals, self.counted, self.model, ax)
