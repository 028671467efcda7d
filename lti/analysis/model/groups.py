"""The headline figures of each group of rows."""

from dataclasses import dataclass

from lti.analysis.model.filter import filter_for, survivors
from lti.laws import Law
from lti.recordings.grid import Grid
from lti.recordings.service import find_law
from spectra.reading import Recording

_MOST_MODELLED = 50


@dataclass(frozen=True)
class Group:
    """One group's figures, None where unknown. Only the 50 largest groups are modelled."""

    name: str
    arrivals: float
    mean_stay: float | None
    measured_peak: float | None
    model_peak: float | None


def summarize_groups(recording: Recording, dt: float, given: Law | None) -> tuple[Group, ...]:
    """Return each group's figures under a single filter of its own, largest group first."""
    ranked = sorted(recording.groups.items(), key=lambda item: (-item[1].total, item[0]))
    groups = []
    for rank, (name, part) in enumerate(ranked):
        stay, peak = part.mean_duration, None
        if rank < _MOST_MODELLED and part.total:
            grid = Grid(part.served.arrivals(dt), part.observed(dt))
            if service := find_law(part, grid, given, []):
                mean = filter_for(part, grid, service).mean(grid)
                mean += survivors(part, service.law, grid.arrivals.edges[1:])
                stay, peak = service.law.mean, float(mean.max())
        groups.append(Group(name, part.total, stay, part.peak, peak))
    return tuple(groups)
