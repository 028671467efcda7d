"""How a forecast's time and memory grow: `python -m tests.benchmarks.scaling_forecast`.

Each case is ten times the first in one respect. Memory is the peak that the call allocates.
"""

import time
import tracemalloc

import numpy as np

import lti
from tests.benchmarks import simulated_logs

USUAL = {"stays": 100_000, "days": 56, "horizon": "24h", "dt": "1h"}
CASES = {
    "100,000 stays in 8 weeks, a day ahead": {},
    "10 × the stays, in the same weeks": {"stays": 1_000_000},
    "10 × the stays, in 10 × the weeks": {"stays": 1_000_000, "days": 560},
    "10 × the horizon": {"horizon": "10d"},
    "10 × the bins": {"dt": "6min"},
}


def measure(stays, days, horizon, dt):
    log = simulated_logs.steady(np.random.default_rng(1), stays, days, mean_hours=3)

    def timed():
        start = time.process_time()
        lti.forecast(log, horizon, dt=dt).quantile([0.05, 0.95])
        return time.process_time() - start

    seconds = min(timed(), timed())
    tracemalloc.start()
    timed()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak / 1e6])


def main():
    results = {name: measure(**USUAL | change) for name, change in CASES.items()}
    first = next(iter(results.values()))
    print("| Work | CPU time | Growth | Memory | Growth |\n|---|--:|--:|--:|--:|")
    for name, figures in results.items():
        (seconds, memory), (slower, larger) = figures, figures / first
        print(f"| {name} | {seconds:.2f} s | {slower:.1f} | {memory:.0f} MB | {larger:.1f} |")
    if max((figures / first).max() for figures in results.values()) > 10:
        raise SystemExit("time or memory grew faster than the input")


if __name__ == "__main__":
    main()
