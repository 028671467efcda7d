"""Colours and axes that all the pictures share."""

import re
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spectra.plots import new_axes as new_axes
from spectra.plots import outline as outline
from spectra.plots import period_axis as period_axis
from spectra.plots import tidy as tidy
from spectra.plots import time_axis as time_axis

MODEL, MEASURED, ARRIVALS, ACCENT = "#0072B2", "#333333", "#009E73", "#D55E00"
SERIES = (MODEL, ACCENT, ARRIVALS, "#CC79A7", "#E69F00", "#56B4E9", MEASURED)
"""Colours that stay apart for colour-blind readers."""


_UNLABELLED = re.compile(r"|None|_nolegend_|_(child|container)\d+")


def legend(ax: Axes, **options: Any) -> None:
    """Draw a legend that keeps labels with a leading ``_``, which Matplotlib would drop."""
    drawn = [a for a in ax.get_children() if isinstance(a, Line2D | Patch | Collection)]
    handles = [a for a in [*drawn, *ax.containers] if not _UNLABELLED.fullmatch(str(a.get_label()))]
    texts = ax.legend(handles, [" "] * len(handles), frameon=False, **options).get_texts()
    for text, handle in zip(texts, handles, strict=True):
        text.set_text(handle.get_label())


def legend_above(ax: Axes) -> None:
    """Put the legend in a row above the axes, where it hides no data."""
    legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0.1)


def literal(text: str) -> str:
    """Keep Matplotlib from reading text from a user's file as mathematics."""
    return text.replace("$", r"\$")
