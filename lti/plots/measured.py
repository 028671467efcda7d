"""What a log shows in the frequency domain: its spectrum and its measured Bode plot."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lti.plots import style
from lti.queues.linear_filter import LinearFilter
from lti.text import number
from spectra.estimates import Cycle, MeasuredResponse, Spectrum

_POINTS = 500


def plot_spectrum(spectrum: Spectrum, cycles: Sequence[Cycle], ax: Axes | None = None) -> Axes:
    """Draw power as a multiple of the Poisson floor, and mark the significant periods."""
    ax = style.new_axes(ax)
    size = spectrum.omega.size
    starts = np.unique(np.geomspace(1, size, _POINTS).astype(int)) - 1
    widths = np.diff(starts, append=size)
    period = 2 * np.pi * widths / np.add.reduceat(spectrum.omega, starts)
    power = np.add.reduceat(spectrum.power, starts) / widths / spectrum.noise_floor
    power = np.maximum(power, 1e-4)
    ax.semilogy(period, power, color=style.ARRIVALS, linewidth=1.1, label="arrivals")
    ax.axhline(1, color=style.MEASURED, linestyle="--", linewidth=1, label="Poisson noise")
    if marked := [cycle.period for cycle in cycles[:12] if cycle.period <= period[0]]:
        nearest = [int(np.abs(np.log(period / length)).argmin()) for length in marked]
        heights = [1.6 * power[max(k - 1, 0) : k + 2].max() for k in nearest]
        ax.plot(marked, heights, "v", color=style.ACCENT, markersize=5, label="significant cycle")
    style.period_axis(ax, period[-1], 1.1 * period[0], seconds=True)
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    ax.tick_params(axis="y", which="minor", labelleft=False)
    ax.set_ylabel("power, as a multiple of noise")
    style.legend_above(ax)
    return ax


def plot_measured_bode(
    measured: MeasuredResponse, queue: LinearFilter | None, axes: Sequence[Axes]
) -> None:
    """Draw gain, phase and coherence on three axes, over those of the model if there is one."""
    gain_ax, phase_ax, coherence_ax = map(style.tidy, axes)
    period, scale = measured.period, queue.dcgain() if queue else float(measured.gain[0])
    shortest, longest = period[-1] / 1.15, period[0] * 1.15
    if queue:
        grid = np.geomspace(longest, shortest, 400)
        omega = 2 * np.pi / grid
        gain_ax.plot(grid, queue.damping(omega), color=style.MODEL, label="model")
        phase_ax.plot(grid, -np.degrees(queue.lag(omega) * omega), color=style.MODEL)
    label = f"{measured.confidence:.0%} band"
    for ax, values, (low, high) in (
        (gain_ax, measured.gain / scale, measured.gain_band / scale),
        (phase_ax, np.degrees(measured.phase), np.degrees(measured.phase_band)),
    ):
        ax.plot(period, values, "o", color=style.MEASURED, markersize=3.5, label="measured")
        ax.fill_between(period, low, high, color="0.4", alpha=0.2, linewidth=0, label=label)
    coherence_ax.plot(period, measured.coherence, "o-", color=style.MEASURED, markersize=3, lw=0.8)
    for ax in axes:
        style.period_axis(ax, shortest, longest, seconds=True)
    top = float(np.clip(1.1 * measured.gain.max() / scale, 1.15, 2))
    gain_ax.set(xlabel="", ylabel="damping", ylim=(0, top))
    phase_ax.set(xlabel="", ylabel="phase (degrees)", ylim=(-190, 35), yticks=range(-180, 1, 45))
    coherence_ax.set(ylabel="coherence", ylim=(0, 1.08))
    style.legend_above(gain_ax)
