"""Cover a week of calls with shifts, beside pyworkforce's `MinRequiredResources`.

pyworkforce is a peer and not a dependency: install it by hand. If that needs an environment of its
own, name its interpreter in PYWORKFORCE_PYTHON. Its time is taken there, without starting up.

The week is simulated, unless SHIFTS_FILE names a table of counts, whose first week is then used.
Both sides get the same shifts, which keep within a day as pyworkforce requires.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np

import lti
import spectra

from .harness import Comparison

PEER = """
import json, sys, time
from pyworkforce.scheduling import MinRequiredResources
problem, seconds = json.load(sys.stdin), []
while len(seconds) < 3 and sum(seconds) < 3:
    start = time.perf_counter()
    found = MinRequiredResources(**problem, max_search_time=20.0).solve()
    seconds.append(time.perf_counter() - start)
print(json.dumps([found["status"], found["cost"], min(seconds)]))
"""


def week_of_calls():
    if path := os.environ.get("SHIFTS_FILE"):
        return spectra.read(path).arrivals("5min")
    rng, hour = np.random.default_rng(1), np.arange(288) / 12
    day = (60 + 240 * np.exp(-(((hour - 12) / 4.5) ** 2))) * (hour >= 7) * (hour < 21)
    counts = rng.poisson(np.outer([1.15, 1, 1, 1, 0.95, 0, 0], day)).ravel()
    return spectra.Trace.from_counts(counts, "5min", start="2025-03-03")


def need_by_day(minutes):
    calls = week_of_calls()
    midnight = calls.start - calls.start % 86_400
    edges = midnight + 60 * minutes * np.arange(7 * 1440 // minutes + 1)
    goals = {"service_level": 0.8, "within": "20s", "method": "offered_load"}
    return lti.staff(calls, lti.Exponential("4min"), edges=edges, **goals).servers.reshape(7, -1)


def patterns(minutes):
    """4 h straight, and 6 h and 8 h with half an hour off in the middle."""
    half = 30 // minutes
    return [[1] * 8 * half, *([1] * n * half + [0] * half + [1] * n * half for n in (6, 8))]


def ours(need, kinds):
    periods = need.shape[1]
    starts = np.arange(need.size)
    shifts = [
        lti.Shift(kind, cost=sum(kind) + 1, starts=starts[starts % periods + len(kind) <= periods])
        for kind in kinds
    ]
    start = time.perf_counter()
    return lti.schedule_shifts(need.ravel(), shifts).cost, time.perf_counter() - start


def theirs(need, kinds):
    periods, room = need.shape[1], 2 * int(need.max())
    coverage = {
        f"{number} at {start}": [0] * start + kind + [0] * (periods - start - len(kind))
        for number, kind in enumerate(kinds)
        for start in range(periods - len(kind) + 1)
    }
    problem = {
        "num_days": len(need),
        "periods": periods,
        "shifts_coverage": coverage,
        "required_resources": need.tolist(),
        "max_period_concurrency": room,
        "max_shift_concurrency": room,
        "cost_dict": {name: sum(row) + 1 for name, row in coverage.items()},
    }
    command = os.environ.get("PYWORKFORCE_PYTHON", sys.executable), "-I", "-c", PEER
    done = subprocess.run(command, input=json.dumps(problem), capture_output=True, text=True)
    if "No module named 'pyworkforce'" in done.stderr:
        return None
    assert not done.returncode, done.stderr
    return json.loads(done.stdout)


def comparisons():
    for minutes in 30, 15:
        need, kinds = need_by_day(minutes), patterns(minutes)
        if (answer := theirs(need, kinds)) is None:
            print("pyworkforce is not installed, so shifts are left out", file=sys.stderr)
            return
        status, their_cost, their_seconds = answer
        cost, seconds = min(ours(need, kinds) for _ in range(3))
        assert cost == their_cost if status == "OPTIMAL" else cost <= their_cost
        work = f"Shifts for a week of {minutes} min intervals"
        yield Comparison(work, "pyworkforce", seconds, their_seconds, 1, 1 - cost / their_cost)
