"""A queue's own Bode plot: damping and lag against the period of the cycle."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lti.laws import LawLike
from lti.queues.linear_filter import LinearFilter
from spectra.core import checks
from spectra.core.types import Times
from spectra.core.units import DAY, HOUR, MINUTE, as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def bode_plot(
    queues: "LinearFilter | LawLike | Iterable[LinearFilter | LawLike]",
    *,
    periods: Times | None = None,
    labels: Sequence[str] | None = None,
    axes: "tuple[Axes, Axes] | None" = None,
    seconds: bool = False,
) -> "tuple[Axes, Axes]":
    """Overlay the damping and the lag of one or more queues or laws, and return the two axes.

    Args:
        periods: The periods to draw, or just the shortest and the longest.
        seconds: Whether times are in seconds, and so are labelled in hours, days and weeks.
            Periods given as text or timedeltas imply it.
    """
    import matplotlib.pyplot as plt

    from lti.plots import style

    given = list(queues) if isinstance(queues, Iterable) else [queues]
    filters = [q if isinstance(q, LinearFilter) else LinearFilter(q) for q in given]
    names = [repr(q.law).strip("<>") for q in filters] if labels is None else labels
    if not filters or len(names) != len(filters):
        raise ValueError(f"there are {len(filters)} queues and {len(names)} labels; give one each")
    means = [q.dcgain() for q in filters]
    seconds = seconds or (periods is not None and np.asarray(periods).dtype.kind in "UOm")
    grid = as_times("periods", [min(means) / 4, 400 * max(means)] if periods is None else periods)
    checks.require_each("periods", grid, grid > 0, "a period must be positive")
    grid = np.geomspace(grid.min(), grid.max(), 600) if grid.size == 2 else np.sort(grid)

    if axes is None:
        axes = tuple(plt.subplots(2, sharex=True, figsize=(7.5, 5.5), layout="constrained")[1])
    damping_ax, lag_ax = map(style.tidy, axes)
    unit, size = _lag_unit(max(means)) if seconds else ("", 1.0)
    for queue, name in zip(filters, names, strict=True):
        colour = style.SERIES[len(damping_ax.lines) % len(style.SERIES)]
        omega = 2 * np.pi / grid
        damping_ax.plot(grid, queue.damping(omega), color=colour, label=style.literal(name))
        lag_ax.plot(grid, queue.lag(omega) / size, color=colour)
    for ax in axes:
        style.period_axis(ax, grid[0], grid[-1], seconds=seconds)
    damping_ax.set(xlabel="", ylabel="damping (share of swing kept)", ylim=(0, 1.05))
    damping_ax.legend(frameon=False, loc="best")
    lag_ax.set_ylabel(f"lag of the peak{unit}")
    lag_ax.set_ylim(bottom=0, auto=True)
    return damping_ax, lag_ax


def _lag_unit(typical: float) -> tuple[str, float]:
    units = ((" (days)", DAY), (" (h)", HOUR), (" (min)", MINUTE))
    return next((unit for unit in units if typical >= 3 * unit[1]), (" (s)", 1.0))
