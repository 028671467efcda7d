"""The Nyquist plot of an open loop, with its margins."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.pyplot import subplots
from numpy.typing import ArrayLike

from lti.plots import style
from lti.systems import System
from lti.systems.frequency import default_frequencies
from spectra.core import checks

_FARTHEST = 4.0
"""The most that the view reaches from the origin, unless a margin lies farther out."""


def plot_nyquist(loop: System, ax: Axes | None, omega: ArrayLike | None) -> Axes:
    """Draw L(jω), its mirror image, the unit circle and the points where the margins are read."""
    grid = (
        default_frequencies(loop.diagram)
        if omega is None
        else checks.non_negative_array("omega", omega)
    )
    values, margins = loop(1j * np.unique(grid)), loop.margins()
    values = values[np.isfinite(values)]
    # Across a pole on the axis the curve goes round at infinity, not through the picture.
    leaps = np.flatnonzero(np.abs(np.diff(values)) > 1.5 * np.abs(values[1:]).clip(_FARTHEST))
    curve = np.insert(values, leaps + 1, np.nan)

    ax = style.tidy(ax or subplots(figsize=(5.8, 6.2), layout="constrained")[1])
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 181))
    ax.plot(circle.real, circle.imag, color="0.75", linewidth=0.8)
    ax.plot(curve.real, -curve.imag, color=style.MODEL, linestyle="--", linewidth=0.8, alpha=0.6)
    ax.plot(curve.real, curve.imag, color=style.MODEL, label="L(jω), ω > 0")
    verdict = "stable" if margins.stable else "unstable"
    ax.plot(-1, 0, "+", color=style.MEASURED, markersize=11, label=f"−1: closed loop is {verdict}")
    if math.isfinite(margins.gain_margin):
        label = f"gain margin {margins.gain_margin:.3g}"
        ax.plot(-1 / margins.gain_margin, 0, "o", color=style.ACCENT, label=label)
    if math.isfinite(margins.phase_margin):
        point = -np.exp(1j * np.radians(margins.phase_margin))
        label = f"phase margin {margins.phase_margin:.3g}°"
        ax.plot(point.real, point.imag, "s", color=style.ARRIVALS, label=label)

    largest = np.abs(values).max(initial=0)
    reach = 1.1 * max(largest if largest < _FARTHEST else 1.5, 1.2, 1 / margins.gain_margin)
    seen = np.flatnonzero(np.abs(values[:-1]) < 0.7 * reach)
    if seen.size:
        tail, head = ((z.real, z.imag) for z in values[seen[0] : seen[0] + 2])
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": style.MODEL})
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="real", ylabel="imaginary")
    ax.set_aspect("equal", anchor="S")
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax
