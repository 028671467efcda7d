"""The spectrum of a log's occupancy, under what the queue predicts."""

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from lti.queues.linear_filter import LinearFilter
from spectra.core import checks
from spectra.core.types import Duration, FloatArray
from spectra.estimates import welch
from spectra.reading import Recording
from spectra.signals import Trace

_MAX_BINS = 4_000_000
_BANDS = 150


def plot_occupancy_spectrum(
    queue: LinearFilter, recording: Recording, ax: Axes | None, segment: Duration | None
) -> Axes:
    """Draw the measured and the predicted spectra, each averaged over the same narrow bands."""
    if recording.peak is None:
        raise ValueError("the log has no occupancy to measure; it needs each stay's end or length")
    mean = queue.law.mean
    finest = max(
        recording.interval or recording.resolution, (recording.stop - recording.start) / _MAX_BINS
    )
    dt = max(round(mean / 20 / finest), 1) * finest if finest else mean / 20
    if dt > mean / 4:
        checks.warn_inaccurate(
            f"the occupancy is sampled every {dt:g} s, which is long beside the mean stay, so "
            "faster swings are folded into its spectrum and raise it"
        )
    arrivals = recording.arrivals(dt)
    present = recording.occupancy(arrivals.edges[:-1] + dt / 2)
    known = recording.observed(dt) & np.isfinite(present)
    measured = welch(Trace(np.nan_to_num(present), dt), segment=segment, observed=known)
    incoming = welch(Trace(arrivals.counts / dt, dt), segment=segment, observed=known)

    # Sampling folds the fastest swings back, and that shows in the top octaves.
    omega = measured.omega[: max(measured.omega.size // 4, 2)]
    starts = np.unique(np.geomspace(1, omega.size, _BANDS, endpoint=False).astype(int)) - 1

    def averaged(values: FloatArray) -> FloatArray:
        return np.add.reduceat(values[: omega.size], starts) / np.diff(starts, append=omega.size)

    period, rate = 2 * np.pi / averaged(omega), incoming.noise_floor
    swinging = averaged(queue.power_spectrum(rate, omega, rate_spectrum=incoming))
    steady = averaged(queue.power_spectrum(rate, omega))
    ax = style.new_axes(ax)
    ax.semilogy(period, averaged(measured.power), ".", color=style.MEASURED, label="counted")
    ax.plot(period, swinging, color=style.MODEL, label="model, with the log's arrivals")
    ax.plot(period, steady, "--", color=style.ACCENT, label="model, with steady Poisson arrivals")
    style.period_axis(ax, period[-1], 1.1 * period[0], seconds=True)
    ax.set_ylabel("occupancy power (customers² × s)")
    style.legend_above(ax)
    return ax
