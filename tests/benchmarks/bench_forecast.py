"""One forecast from 100,000 simulated stays, beside statsforecast's MSTL on the same log.

statsforecast is not a dependency: install it by hand, in an environment of its own if it asks for
older versions of other packages. MSTL is handed the hourly occupancy, counted outside its timing.
"""

import importlib.util
import sys

import numpy as np

import lti
from tests.benchmarks import simulated_logs
from tests.benchmarks.harness import compare

STAYS = 100_000


def comparisons():
    if not importlib.util.find_spec("statsforecast"):
        print("The forecast benchmark needs: pip install statsforecast", file=sys.stderr)
        return
    yield _compare("4 weeks of 15-minute stays", 28, 0.25)
    yield _compare("8 weeks of 3-hour stays", 56, 3)
    yield _compare("a year of 4-day stays", 364, 96)


def _compare(title, days, mean_hours):
    from statsforecast.models import MSTL

    log = simulated_logs.steady(np.random.default_rng(1), STAYS, days, mean_hours)
    now = log.stop // 3600 * 3600
    hourly = log.mean_occupancy(np.arange(now, log.start, -3600)[::-1])
    return compare(
        f"A day's forecast with bands, from {title}",
        lambda: lti.forecast(log, "24h", now=now).quantile([0.05, 0.95]),
        "statsforecast MSTL",
        lambda: MSTL([24, 168]).forecast(hourly, 24, level=[90]),
        target=1,
        error=None,
        repeats=3,
    )
