"""Check a model, and run its replications."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lti.laws import Empirical, Exponential, Law, LawLike, as_law
from lti.results.initial import InitialLike, initial_pmf
from lti.simulation.arrivals import PoissonArrivals, ReplayedArrivals
from lti.simulation.customers import CustomerSampler
from lti.simulation.events import run_batch
from lti.simulation.grid import Grid, make_grid
from lti.simulation.result import Simulation
from lti.simulation.schedule import CumulativeHazard, Shifts, cumulative_hazard, shifts
from lti.simulation.source import Log, as_source
from spectra.core import checks
from spectra.core.chunked import chunks
from spectra.core.threads import run_all
from spectra.core.types import Duration, FloatArray, Instant, Seed, Times
from spectra.core.units import as_duration
from spectra.reading import Recording
from spectra.signals import Signal, SignalLike

_BATCH = 1 << 15
"""Customers drawn at once: enough to hide Python's overhead, and few enough to stay in cache."""

_MAX_CUSTOMERS = 100_000_000
"""The most customers in one replication, which is held in memory whole."""

_MAX_BYTES = 4e9

_COUNTS, _TALLIES = 3, 6
"""The figures that the event loop keeps for each time, and for each interval."""


def simulate(
    arrivals: SignalLike | Times | Recording,
    law: LawLike | None = None,
    t: Times | None = None,
    *,
    edges: Times | None = None,
    start: Instant | None = None,
    stays: Times | None = None,
    servers: SignalLike = math.inf,
    waiting_room: float = math.inf,
    abandon_rate: SignalLike = 0.0,
    patience: LawLike | None = None,
    shift_end: Literal["requeue", "finish"] = "requeue",
    initial: InitialLike = 0,
    ages: Literal["residual", "fresh"] = "residual",
    within: Duration | None = None,
    replications: int = 100,
    rng: Seed = None,
    workers: int | None = None,
) -> Simulation:
    """Simulate a first-come, first-served queue, one customer at a time.

    Args:
        arrivals: The rate of a Poisson process, or a log to replay: a list of arrival times or a
            `spectra.Recording`.
        law: The law of the stays. Leave it out to replay a log's own.
        t: When to count the customers present; by default at the right of each interval.
        edges: The intervals by which arrivals are grouped; by default those between the times
            ``t``, or else the bins of the arrivals.
        start: When the queue opens; by default where the data begin, or 0 for a formula. Nobody
            arrives before it. To warm the queue up, put it before the first edge.
        stays: The stay of each of a list of arrival times.
        servers: A whole number, or a stepwise signal of them. If the schedule closes when the
            simulation does, its last shift stays to clear the queue.
        waiting_room: How many can wait. Further arrivals are turned away.
        abandon_rate: The rate at which each waiting customer gives up.
        patience: The law of the time that a customer will wait, in place of ``abandon_rate``.
        shift_end: What happens when servers go off duty while busy. With ``"requeue"``, as in
            `MarkovQueue`, the latest arrivals go back to the head of the queue, and later resume.
            With ``"finish"``, no service is cut short, and the first servers to finish go.
        initial: The number present at the start, or its distribution.
        ages: Whether those in service at the start are part of the way through, or just begun.
        within: The time limit of the service level.
        replications: The number of independent runs. A replay with nothing random runs once.
        rng: A seed or generator. One seed gives the same customers under any staffing.
        workers: The number of threads, which does not change the result; by default every core.
    """
    checks.one_of("shift_end", shift_end, ("requeue", "finish"))
    checks.one_of("ages", ages, ("residual", "fresh"))
    replications = checks.whole("replications", replications, minimum=1)
    limit = None if within is None else as_duration("within", within, allow_zero=True)
    room = math.inf if waiting_room == math.inf else checks.whole("waiting_room", waiting_room)

    source = as_source(arrivals, law, stays)
    grid = make_grid(source, t, edges, start)
    roster = shifts(servers, grid.start, grid.stop)
    patience_law, hazard = _patience(abandon_rate, patience, grid)
    stream, own_stays = _stream(source, grid)
    found = initial_pmf(initial)
    sampler = CustomerSampler(
        stream,
        _law(law, own_stays, found),
        own_stays,
        patience_law,
        grid.start,
        found,
        under_way=roster.servers[0] if ages == "residual" else 0,
    )
    discipline = roster, hazard, float(room), shift_end == "requeue"
    runs = 1 if sampler.fixed else replications
    counts, tallies = _replicate(sampler, discipline, grid, limit or 0.0, runs, rng, workers)
    return Simulation(
        grid, counts, tallies, within=limit, exact=sampler.fixed, timezone=source.timezone
    )


def _replicate(
    sampler: CustomerSampler,
    discipline: tuple[Shifts, CumulativeHazard, float, bool],
    grid: Grid,
    within: float,
    runs: int,
    rng: Seed,
    workers: int | None,
) -> tuple[NDArray[np.int32], FloatArray]:
    _require_room(sampler.size, grid, runs)
    counts = np.zeros((runs, _COUNTS, grid.times.size), dtype=np.int32)
    tallies = np.zeros((runs, _TALLIES, grid.edges.size - 1))
    batches = chunks(runs, int(_BATCH / sampler.size))
    seeds = np.random.SeedSequence(np.random.default_rng(rng).integers(2**63, size=2).tolist())
    # Numba compiles anew for each read-only array, so it is given writable copies.
    times, edges = grid.times.copy(), grid.edges.copy()

    def play(task: tuple[slice, np.random.SeedSequence]) -> None:
        rows, seed = task
        batch = sampler.draw(rows.stop - rows.start, np.random.default_rng(seed))
        run_batch(*batch, *discipline, times, edges, within, counts[rows], tallies[rows])

    run_batch.expect(1.5e-5 * runs * sampler.size)
    run_all(play, list(zip(batches, seeds.spawn(len(batches)), strict=True)), workers)
    return counts, tallies


def _require_room(customers: float, grid: Grid, runs: int) -> None:
    if customers > _MAX_CUSTOMERS:
        raise ValueError(
            f"arrivals brings about {customers:.2g} customers from t={grid.start:.12g} to "
            f"t={grid.stop:.12g}, above the limit of {_MAX_CUSTOMERS:,} for one replication; "
            "give a later start= or a shorter span"
        )
    per_time, per_interval = 4 * _COUNTS + 8, 8 * _TALLIES  # bytes, with a float for the path
    if (size := runs * (per_time * grid.times.size + per_interval * grid.edges.size)) > _MAX_BYTES:
        raise ValueError(
            f"replications={runs} of {grid.times.size:,} times and {grid.edges.size - 1:,} "
            f"intervals need {size / 1e9:.2g} GB; use fewer of one of them"
        )


def _stream(
    source: Signal | Log, grid: Grid
) -> tuple[PoissonArrivals | ReplayedArrivals, FloatArray | None]:
    if isinstance(source, Signal):
        return PoissonArrivals(source, grid.start, grid.stop), None
    inside = (source.times >= grid.start) & (source.times <= grid.stop)
    stays = None if source.stays is None else source.stays[inside]
    return ReplayedArrivals(source.times[inside]), stays


def _law(law: LawLike | None, stays: FloatArray | None, initial: FloatArray) -> Law | None:
    """The law given, or that of a log's own stays if customers found at the start need one."""
    if law is not None:
        return as_law(law)
    return Empirical(stays) if stays is not None and stays.any() and initial[1:].any() else None


def _patience(
    rate: SignalLike, law: LawLike | None, grid: Grid
) -> tuple[Law | None, CumulativeHazard]:
    hazard = cumulative_hazard(rate, grid.start, grid.stop)
    if law is None:
        return (Exponential(1.0) if hazard.rates.any() else None), hazard
    if hazard.rates.any():
        raise ValueError(f"abandon_rate={rate!r} and patience={law!r}: give only one of the two")
    return as_law(law, "patience"), cumulative_hazard(1.0, grid.start, grid.stop)
