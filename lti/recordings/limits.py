"""Round widths of bins, and the refusal of too many bins."""

import math

import numpy as np

from spectra.core.units import DAY, HOUR, MINUTE, WEEK, format_duration

ROUND_BINS = np.r_[
    np.outer(10.0 ** np.arange(-6, 0), [1, 2, 5]).ravel().round(6),
    [1, 2, 5, 10, 15, 30],
    MINUTE * np.array([1, 2, 5, 10, 15, 30]),
    HOUR * np.array([1, 2, 3, 6, 12]),
    [DAY, WEEK],
]

_UNITS = {"d": DAY, "h": HOUR, "min": MINUTE, "s": 1.0, "ms": 1e-3, "us": 1e-6}


def require_bins(
    name: str, span: float, dt: float, most: int, *, step: float | None = None
) -> None:
    """Refuse a ``dt`` that cuts a span into over ``most`` bins, and advise a width that does not.

    The width advised is round, and is a multiple of ``step`` if there is one.
    """
    if span / dt <= most:
        return
    width = round_bin(span / most, step)
    unit = next((unit for unit, size in _UNITS.items() if _is_whole(width / size)), "s")
    raise ValueError(
        f"{name}={format_duration(dt)} cuts {format_duration(span)} into {span / dt:,.0f} bins, "
        f"over the limit of {most:,}; use {name}={width / _UNITS[unit]:.12g}{unit} or more, or "
        "read a shorter span with since= and until="
    )


def round_bin(least: float, step: float | None = None) -> float:
    """Return the narrowest round width that is at least ``least``, and a multiple of ``step``."""
    fitting = (w for w in ROUND_BINS if w >= least and (not step or _is_whole(w / step)))
    return float(next(fitting, math.ceil(least / (step or WEEK)) * (step or WEEK)))


def _is_whole(ratio: float) -> bool:
    return math.isclose(ratio, round(ratio))
