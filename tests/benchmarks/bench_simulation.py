"""Simulation at 100 erlangs, against Ciw. The difference is in standard errors."""

import ciw
import numpy as np
import scipy

import lti
from tests.benchmarks.harness import compare

RUNS, SCALE = 10, 20
"""Ciw's replications, and how many times as many are ours."""

WARM, STOP, END = 5, 45, 48
"""Those who arrive from WARM to STOP are counted, and all have been dealt with by END."""


def ours(rate, law, servers, abandon_rate):
    run = lti.simulate(
        rate,
        law,
        edges=[WARM, STOP, END],
        servers=servers,
        abandon_rate=abandon_rate,
        replications=RUNS * SCALE,
        rng=1,
        workers=1,
    )
    measures = run.p_wait, run.mean_wait, run.p_abandon
    return np.array([[m.value[0] for m in measures], [m.error[0] for m in measures]])


def theirs(rate, law, servers, abandon_rate):
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate)],
        service_distributions=[law],
        number_of_servers=[servers],
        reneging_time_distributions=[ciw.dists.Exponential(abandon_rate)] if abandon_rate else None,
    )
    rows = []
    for seed in range(RUNS):
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(END)
        records = [r for r in simulation.get_all_records() if WARM <= r.arrival_date < STOP]
        waits = np.array([r.waiting_time for r in records])
        lost = np.mean([r.record_type == "renege" for r in records])
        rows.append([np.mean(waits > 0), waits.mean(), lost])
    return np.array([np.mean(rows, axis=0), scipy.stats.sem(rows)])


def standard_errors_apart(ours, theirs):
    return np.max(np.abs(ours[0] - theirs[0]) / (np.hypot(ours[1], theirs[1]) + 1e-12))


def comparisons():
    for name, law, peer_law, servers, abandon_rate in [
        ("M/M/110", lti.Exponential(1), ciw.dists.Exponential(1), 110, 0),
        ("M/E4/100+M", lti.Erlang(1, 4), ciw.dists.Gamma(4, 0.25), 100, 1),
    ]:
        yield compare(
            f"Simulate {name}, one thread",
            lambda model=(100, law, servers, abandon_rate): ours(*model),
            "Ciw",
            lambda model=(100, peer_law, servers, abandon_rate): theirs(*model),
            target=100,
            error=standard_errors_apart,
            tol=3.5,
            peer_scale=SCALE,
        )
