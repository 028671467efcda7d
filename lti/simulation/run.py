"""Check a model, and run its replications."""

import math
from typing import TYPE_CHECKING, Literal

import numpy as np

from lti.laws import Empirical, Exponential, Law, LawLike, as_law
from lti.results.initial import InitialLike, initial_pmf
from lti.simulation import events
from lti.simulation.ages import known_ages, require_reachable
from lti.simulation.arrivals import PoissonArrivals, ReplayedArrivals
from lti.simulation.closed_loop import ClosedLoop
from lti.simulation.controller import Controller
from lti.simulation.customers import CustomerSampler
from lti.simulation.grid import Grid, make_grid
from lti.simulation.result import Simulation
from lti.simulation.schedule import CumulativeHazard, cumulative_hazard, shifts
from lti.simulation.source import Log, as_source
from lti.simulation.tallies import COUNTS, TALLIES, Observer
from spectra.core import checks
from spectra.core.chunked import chunks
from spectra.core.threads import run_all
from spectra.core.types import Duration, FloatArray, Instant, Seed, Times
from spectra.core.units import as_duration, timezone_of
from spectra.reading import Recording
from spectra.signals import Signal, SignalLike

if TYPE_CHECKING:
    from control import LTI

_BATCH = 1 << 15
"""Customers drawn at once: enough to hide Python's overhead, and few enough to stay in cache."""

_MAX_CUSTOMERS = 100_000_000
"""The most customers in one replication, which is held in memory whole."""

_MAX_BYTES = 4e9


def simulate(
    arrivals: SignalLike | Times | Recording,
    law: LawLike | None = None,
    t: Times | None = None,
    *,
    edges: Times | None = None,
    start: Instant | None = None,
    stays: Times | None = None,
    dispersion: float = 1.0,
    servers: SignalLike = math.inf,
    waiting_room: float = math.inf,
    abandon_rate: SignalLike = 0.0,
    patience: LawLike | None = None,
    shift_end: Literal["requeue", "finish"] = "requeue",
    initial: InitialLike = 0,
    ages: Literal["residual", "fresh"] | Times = "residual",
    within: Duration | None = None,
    controller: "Controller | LTI | None" = None,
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
        start: When the queue opens. By default that is where the data begin; a formula opens at
            0, or at the first of ``t`` and ``edges`` if those are dates. Nobody arrives before
            it. To warm the queue up, put it before the first edge.
        stays: The stay of each of a list of arrival times.
        dispersion: The variance of the number of arrivals over its mean, 1 or more. Above 1, a
            rate's customers come in groups of geometric size.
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
            In place of ``initial``, it can list the time that each has been in service, or the
            date when each began.
        within: The time limit of the service level.
        controller: A `Controller` that sets the servers or the share admitted. A discrete
            python-control system stands for ``Controller(system)``.
        replications: The number of independent runs. A replay with nothing random runs once.
        rng: A seed or generator. One seed gives the same customers under any staffing,
            controller or number present at the start.
        workers: The number of threads, which does not change the result; by default every core.
            A controller's replications run one after another, on the calling thread.

    Returns:
        The number present at each time, and how the arrivals of each interval fared. Events at
        one instant happen in this order: completions, the change of shift, starts of service,
        abandonments, arrivals, and a controller's sample and command. A customer is present from
        arrival up to, but not at, departure. Patience is spent only while waiting.

    Examples:
        Erlang's formula gives 0.174 for the probability of waiting in this queue.

        >>> run = lti.simulate(10, lti.Exponential(1), edges=[20, 200], servers=14, rng=1)
        >>> low, high = run.p_wait.interval(0.999)
        >>> bool(low[0] < 0.174 < high[0])
        True

        A log is replayed with its own stays.

        >>> lti.simulate([0, 1, 2], stays=[4, 4, 1], t=[3, 6, 9], servers=1).mean
        array([3., 2., 0.])

    References:
        Lewis and Shedler (1979), "Simulation of nonhomogeneous Poisson processes by thinning".
    """
    checks.one_of("shift_end", shift_end, ("requeue", "finish"))
    replications = checks.whole("replications", replications, minimum=1)
    limit = None if within is None else as_duration("within", within, allow_zero=True)
    room = math.inf if waiting_room == math.inf else checks.whole("waiting_room", waiting_room)

    if controller is not None and not isinstance(controller, Controller):
        controller = Controller(controller)

    timezone = timezone_of(arrivals, start, t, edges, servers)
    source = as_source(arrivals, law, stays, timezone)
    grid = make_grid(source, t, edges, start, timezone)
    roster = shifts(servers, grid.start, grid.stop)
    patience_law, hazard = _patience(abandon_rate, patience, grid)
    rules = events.Discipline(roster, hazard, float(room), shift_end == "requeue")
    loop = ClosedLoop(controller, rules, grid) if controller else None

    stream, own_stays = _stream(source, grid, dispersion)
    found = initial_pmf(initial)
    on_duty = loop.first if loop and loop.sets_servers else roster.servers[0]
    spent = None
    if isinstance(ages, str):
        checks.one_of("ages", ages, ("residual", "fresh"))
    else:
        spent = known_ages(ages, found, grid, on_duty)
        found = initial_pmf(spent.size)
    if (service := _law(law, own_stays, found)) and spent is not None:
        require_reachable(spent, service)
    sampler = CustomerSampler(
        stream,
        service,
        own_stays,
        patience_law,
        grid.start,
        found,
        under_way=on_duty if spent is None and ages == "residual" else 0,
        ages=spent,
        lottery=bool(loop and not loop.sets_servers),
    )
    exact = sampler.fixed and not (controller and not controller.system)  # a function may be random
    observer = _observer(grid, limit or 0.0, 1 if exact else replications, sampler.size)
    control = _replicate(sampler, rules, loop, observer, rng, workers)
    return Simulation(grid, observer, control, within=limit, exact=exact)


def _replicate(
    sampler: CustomerSampler,
    rules: events.Discipline,
    loop: ClosedLoop | None,
    observer: Observer,
    rng: Seed,
    workers: int | None,
) -> FloatArray | None:
    """Fill the observer's figures, and return the paths of the control if there is any."""
    runs = len(observer.counts)
    # Those present at the start have no say in the batches, and so in the draws, until memory does.
    size = max(sampler.arrivals.size + 1, sampler.initial.size / 256)
    batches = chunks(runs, int(_BATCH / size))
    root = np.random.SeedSequence(np.random.default_rng(rng).integers(2**63, size=2).tolist())
    tasks = list(zip(batches, root.spawn(len(batches)), strict=True))

    def play(task: tuple[slice, np.random.SeedSequence]) -> FloatArray | None:
        rows, seed = task
        batch = sampler.draw(rows.stop - rows.start, np.random.default_rng(seed))
        if loop:
            return loop.run_batch(batch, observer, rows.start)
        return events.run_batch(batch, rules, observer, rows.start)

    plain_seconds = events.PLAIN_SECONDS * runs * sampler.size
    (events.advance if loop else events.run_batch).expect(plain_seconds)
    controls = run_all(play, tasks, 1 if loop else workers)
    return np.vstack(controls) if loop else None  # type: ignore[arg-type]


def _observer(grid: Grid, within: float, runs: int, customers: float) -> Observer:
    _require_room(customers, grid, runs)
    counts = np.zeros((runs, COUNTS, grid.times.size), dtype=np.int32)
    tallies = np.zeros((runs, TALLIES, grid.edges.size - 1))
    # Numba compiles anew for each read-only array, so it is given writable copies.
    return Observer(grid.times.copy(), grid.edges.copy(), within, counts, tallies)


def _require_room(customers: float, grid: Grid, runs: int) -> None:
    if customers > _MAX_CUSTOMERS:
        raise ValueError(
            f"arrivals brings about {customers:.2g} customers from t={grid.start:.12g} to "
            f"t={grid.stop:.12g}, above the limit of {_MAX_CUSTOMERS:,} for one replication; "
            "give a later start= or a shorter span"
        )
    per_time, per_interval = 4 * COUNTS + 8, 8 * TALLIES  # bytes, with a float for the path
    if (size := runs * (per_time * grid.times.size + per_interval * grid.edges.size)) > _MAX_BYTES:
        raise ValueError(
            f"replications={runs} of {grid.times.size:,} times and {grid.edges.size - 1:,} "
            f"intervals need {size / 1e9:.2g} GB; use fewer of one of them"
        )


def _stream(
    source: Signal | Log, grid: Grid, dispersion: float
) -> tuple[PoissonArrivals | ReplayedArrivals, FloatArray | None]:
    if not 1 <= checks.finite("dispersion", dispersion) <= 1e6:
        raise ValueError(f"dispersion={dispersion} must be from 1, for Poisson arrivals, to 1e6")
    if isinstance(source, Signal):
        return PoissonArrivals(source, grid.start, grid.stop, float(dispersion)), None
    if dispersion != 1:
        raise ValueError(f"dispersion={dispersion} is for a rate; a log has its own bursts")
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
