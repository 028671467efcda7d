"""Serve a log's own customers with a plan's servers."""

import math

import numpy as np

from lti.decisions.staffing.recorded.source import Source
from lti.decisions.staffing.simulated.runs import by_stage, run_queue
from lti.decisions.staffing.stages import Stages
from lti.decisions.staffing.target import Risks
from spectra.core.calendar import from_local, to_local
from spectra.core.types import FloatArray, IntArray, Seed
from spectra.core.units import DAY, MINUTE, WEEK
from spectra.reading import Recording

_WEEKS = 9
"""A typical or a coming week is tried on at most this many of the log's latest weeks."""


def replay_obstacle(recording: Recording) -> str | None:
    """Say why a log of events cannot be replayed, if it cannot."""
    if not recording.exact:
        return "it is too long to hold row by row"
    return None if recording.weights is None else "its rows are weighted"


def replay(
    source: Source, stages: Stages, servers: IntArray, rng: Seed
) -> tuple[FloatArray, FloatArray, int]:
    """Return the risks in each stage, its mean arrivals, and the number of weeks replayed.

    For a typical or a coming week, the log is moved by whole local weeks, and the weeks are pooled.
    """
    rng, demand, (first, last) = np.random.default_rng(rng), stages.demand, stages.edges[[0, -1]]
    times, stays = _customers(source, rng)
    nearest = math.ceil((first - source.recording.stop) / WEEK)
    moves = range(nearest, math.floor((last - source.recording.start) / WEEK) + 1)[:_WEEKS]
    moves = range(1) if source.span == "recorded" else moves
    start = demand.edges[0] - demand.cyclic * max(DAY, 30 * demand.law.mean)
    readings = to_local(times, demand.timezone)
    totals, weights = np.zeros((2, len(Risks._fields), servers.size))
    for weeks in moves:
        moved = from_local(readings + weeks * WEEK, demand.timezone) if weeks else times
        kept = (moved >= start) & (moved < last)
        options = {"stays": stays[kept], "start": start, "initial": demand.initial, "rng": rng}
        run = run_queue(stages, servers, moved[kept], replications=1, **options)
        came = run.arrivals[run.edges.searchsorted(stages.edges[:-1])]
        weight = np.array(Risks._make([came] * len(totals))._replace(utilization=came > 0))
        totals += weight * np.nan_to_num(by_stage(run, stages, came).values, posinf=np.inf)
        weights += weight
    count = max(int(weights[-1].max()), 1)
    return totals / np.where(weights > 0, weights, np.nan), weights[0] / count, count


def _customers(source: Source, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Each customer's arrival and stay. Stays that the log does not show are drawn from the law."""
    recording, law = source.recording, source.law
    times, step = recording.arrival_times, recording.resolution
    assert times is not None
    # Stamps in whole minutes or days would make false bursts. Steps between may be appointments.
    if 1 < step < 5 * MINUTE or step >= DAY:
        times = times + step * rng.random(times.size)
    stays = law.sample(times.size, rng=rng)
    if source.origin == "stays" and recording.durations is not None:
        own = recording.durations.copy()
        if recording.censored is not None and (cut := recording.censored).any():
            beyond = 1 - law.survival(own[cut]) * rng.uniform(1e-9, 1, cut.sum())
            own[cut] = np.maximum(own[cut], law.quantile(np.minimum(beyond, 1 - 1e-9)))
        stays[slice(None) if recording.abandoned is None else ~recording.abandoned] = own
    return times, stays
