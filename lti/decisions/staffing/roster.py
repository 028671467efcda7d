"""Other servers than a plan's own, laid out on its intervals."""

from datetime import tzinfo
from typing import Any

import numpy as np

from lti.decisions.staffing.demand import Demand
from lti.queues.markov.dates import require_dated_records
from spectra.core import checks
from spectra.core.calendar import describe_time, time_of_week
from spectra.core.types import FloatArray, IntArray
from spectra.core.units import WEEK
from spectra.reading import Recording
from spectra.signals import Signal, as_signal

_MOST = 2_000_000_000


def as_servers(servers: Any, demand: Demand) -> IntArray:
    """Return a whole number for each interval, from numbers, a signal or a table."""
    if isinstance(servers, Recording):
        servers = _from_table(servers, demand)
    elif callable(servers):
        servers = _from_signal(as_signal(servers), demand.edges, demand.timezone)
    levels, size = whole_servers(servers), demand.counts.size
    if levels.shape not in ((), (size,)):
        raise ValueError(f"servers has shape {levels.shape}, but the plan has {size} intervals")
    return checks.read_only(np.full(size, levels))


def whole_servers(servers: Any) -> IntArray:
    """Check that these are whole numbers of servers, within the limit."""
    levels = checks.non_negative_array("servers", servers)
    checks.require_each("servers", levels, levels <= _MOST, f"the limit is {_MOST:,}")
    whole = np.abs(levels - np.rint(levels)) <= 1e-9
    checks.require_each("servers", levels, whole, "servers come in whole numbers")
    return np.rint(levels).astype(np.int64)


def _probes(edges: FloatArray) -> FloatArray:
    """Times spread over each interval, the middle first."""
    return edges[:-1] + np.outer([0.5, 0.001, 0.25, 0.75, 0.999], np.diff(edges))


def _from_signal(signal: Signal, edges: FloatArray, timezone: tzinfo | None) -> FloatArray:
    if timezone:
        require_dated_records("servers", signal, edges)
    levels = signal(_probes(edges))
    steady = (levels == levels[0]).all(axis=0)
    checks.require_each("servers", levels[0], steady, "it changes within that interval")
    return levels[0]


def _from_table(table: Recording, demand: Demand) -> FloatArray:
    """The table's counts are servers. One week of them is matched by day and time."""
    trace, listed = table.arrivals(), table.observed()
    t, zone = _probes(demand.edges), demand.timezone
    if demand.cyclic or trace.stop - trace.start <= WEEK < np.ptp(demand.edges):
        t = trace.start + (time_of_week(t, zone) - time_of_week(trace.start, zone)) % WEEK
    row = trace.edges.searchsorted(t, side="right")
    levels = np.r_[0, (trace.counts * listed).round(9), 0][row]
    absent = ~np.r_[False, listed, False][row].any(axis=0) & demand.open
    for bad, fault in (
        (absent, "has no row for"),
        (np.ptp(levels, axis=0) > 0, "changes within"),
        (levels[0] % 1 > 0, "has a fraction of a server in"),
    ):
        if bad.any():
            when = describe_time(demand.edges[:-1][bad][0], zone)
            raise ValueError(f"the table of servers {fault} the interval from {when}")
    return levels[0]
