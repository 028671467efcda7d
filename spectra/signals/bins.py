"""Put arrivals into bins, move them between bins, and limit how many bins there are."""

import math
import warnings
from datetime import tzinfo
from typing import Any

import numpy as np

from spectra.core import calendar, checks, chunked
from spectra.core.calendar import DAY, HOUR, MINUTE
from spectra.core.types import Duration, FloatArray, Instant
from spectra.core.units import as_duration, as_instant, as_times, format_duration, timezone_of

MAX_BINS = 70_000_000
"""The most bins whose edges and counts can be worked on in 4 GB: two years at one second."""

MAX_EVENT_BINS = 200_000_000
"""The same for a list of events, which are counted with no need of the edges."""

_BATCH = 1 << 20
_UNITS = {"d": DAY, "h": HOUR, "min": MINUTE, "s": 1.0, "ms": 1e-3, "us": 1e-6}


def check_bins(
    span: float,
    dt: float,
    *,
    limit: int = MAX_BINS,
    noun: str = "bins",
    step: float | None = None,
    seconds: bool = True,
) -> None:
    """Refuse more than ``limit`` bins, and advise a width that is allowed, as it would be typed.

    The width advised is a multiple of ``step``, if that is given. ``seconds`` is False for times in
    a unit of the caller's own.
    """
    if span / dt <= limit:
        return
    write, units = (format_duration, _UNITS) if seconds else ("{:g}".format, {"": 1.0})
    least = 1.001 * span / limit
    if step is None:  # round up to two figures
        size = next((size for size in units.values() if size <= least), 1.0)
        step = size * 10 ** (math.floor(math.log10(least / size)) - 1)
    width = math.ceil(least / step) * step
    exact = (
        unit
        for unit, size in units.items()
        if size <= width and round(10 * width / size, 6) % 1 == 0
    )
    unit = next(exact, "s" * seconds)
    raise ValueError(
        f"{noun} of {write(dt)} over {write(span)} make {span / dt:.3g} {noun}, above the limit of "
        f"{limit:,}; use {width / units[unit]:.12g}{unit} or more, or a shorter span"
    )


def position(t: Any, start: float, dt: float, timezone: tzinfo | None) -> Any:
    """Return times in bins from ``start``. One within rounding of an edge is a whole number."""
    bins = (t - start) / dt
    if dt % DAY == 0 and calendar.has_clock_changes(timezone):
        steps = np.arange(np.floor(np.min(bins, initial=0)) - 1, np.max(bins, initial=0) + 2)
        bins = np.interp(t, calendar.advance(start, dt, steps, timezone), steps)
    nearest = np.rint(bins)
    return np.where(abs(bins - nearest) * dt <= 2 * np.spacing(abs(t) + abs(start)), nearest, bins)


def rebin(counts: FloatArray, edges: FloatArray) -> FloatArray:
    """Return the counts between new ``edges``, which are positions among the old bins.

    A bin that is cut is shared in proportion. Differences of a running sum would be shorter, but
    would blur small counts that follow large ones.
    """
    out = np.zeros((*counts.shape[:-1], edges.size - 1))
    for batch in chunked.chunks(edges.size - 1, _BATCH):
        own = np.clip(edges[batch.start : batch.stop + 1], 0, counts.shape[-1])
        cuts = np.union1d(own, np.arange(math.ceil(own[0]), own[-1]))
        shares = counts[..., cuts[:-1].astype(int)] * np.diff(cuts)
        filled = np.flatnonzero(np.diff(own))
        if filled.size:
            out[..., batch.start + filled] = np.add.reduceat(
                shares, cuts.searchsorted(own[filled]), -1
            )
    return out


def local_edges(start: float, dt: float, bins: int, timezone: tzinfo | None) -> FloatArray | None:
    """Return the edges of bins that follow the local clock, or None for any other bins."""
    if dt % DAY or not calendar.has_clock_changes(timezone):
        return None
    return calendar.advance(start, dt, np.arange(bins + 1), timezone)


def in_bins(
    name: str, values: Any, dt: Duration, start: Instant | None, timezone: str | tzinfo | None
) -> tuple[FloatArray, float, float, tzinfo | None]:
    """Return a checked copy of the value in every bin, with the bins' width, start and zone."""
    array, width, first = bin_values(name, values), as_duration("dt", dt), 0.0
    zone = calendar.as_timezone(timezone)
    if (labels := _time_labels(values)) is not None:
        clock = zone or timezone_of(start, labels)
        try:
            array, first = _by_label(name, array, labels, dt, clock)
            zone = clock if start is None or timezone_of(start) else zone
        except ValueError as error:
            # With a start, or a width in a unit of the caller's own, the bins need no labels.
            if start is None and dt != width:
                raise
            warnings.warn(f"{error}. The index is ignored.", stacklevel=3)
    zone = zone or timezone_of(start)
    return array, width, first if start is None else as_instant("start", start, zone), zone


def bin_values(name: str, values: Any) -> FloatArray:
    """Return a read-only copy of counts or rates, with time on the last axis."""
    if chunked.is_chunked(values):
        return chunked.non_negative_array(name, values)
    array = checks.non_negative_array(name, values)
    if array.ndim == 1 and array.size:
        return array
    if not array.ndim or not array.size:
        raise ValueError(f"{name} has shape {array.shape}, but must hold one value for each bin")
    if hasattr(values, "columns"):
        raise ValueError(
            f"{name} is a table, but time must be the last axis; pass one column, or "
            f"{name}.to_numpy().T for a series from each"
        )
    return array


def _time_labels(values: object) -> Any:
    """The index of a pandas series if it holds dates or lengths of time, and else None."""
    index: Any = getattr(values, "index", None) if getattr(values, "ndim", 0) == 1 else None
    if hasattr(index, "to_timestamp"):
        return index.to_timestamp()
    if getattr(index, "inferred_type", None) in ("date", "datetime", "datetime64", "timedelta64"):
        return index
    return None


def _by_label(
    name: str, values: FloatArray, labels: Any, dt: Duration, timezone: tzinfo | None
) -> tuple[FloatArray, float]:
    """Put each value in the bin that begins at its label. Return all the bins, and their start."""
    name = f"{name}.index"
    t, width = as_times(name, labels, timezone), as_duration("dt", dt)
    start = float(t.min())
    bins = position(t, start, width, timezone)
    if (off_grid := bins % 1 != 0).any():
        raise ValueError(
            f"{name} has {labels[off_grid][0]}, which is not a whole number of dt={dt!r} after "
            "its first label; give the step of the index as dt"
        )
    steps = np.diff(np.sort(bins))
    if not steps.all():
        twice = calendar.format_time(np.sort(t)[steps.argmin()], timezone)
        raise ValueError(f"{name} has {twice} twice; add up those rows first")
    if steps.size and steps.min() > 1 and (dt == width or getattr(labels, "freq", None)):
        raise ValueError(
            f"{name} has steps of {format_duration(steps.min() * width)}, not of dt={dt!r}; give "
            "that step with its unit, and resample the trace if need be"
        )
    check_bins(t.max() - start, width)
    grid = np.zeros(int(bins.max()) + 1)
    grid[bins.astype(int)] = values
    return checks.read_only(grid), start
