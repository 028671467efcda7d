"""How the time and memory of `lti staff` grow: `python -m tests.benchmarks.scaling_staffing`.

Each case reads a simulated log, plans it and prints the JSON, in a fresh process. It is run at the
usual size, and with ten times the calls: in ten times the days, or in the same days. The time is
the processor's, after starting up and loading compiled code. The memory is the process's peak.
"""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from lti.cli.app import app

CALLS_A_DAY = 3000
EXPONENTIAL = "--service exponential:mean=4min"
CASES = {
    "Exact, 4 days": (4, EXPONENTIAL),
    "Simulation, 2 days": (2, ""),
    "Offered load with --check, 30 days": (30, "--method offered_load --check"),
    "Next week's shifts, 28 days": (28, f"{EXPONENTIAL} --forecast 7d --shift 8h"),
}


def write_log(path, days, volume):
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(0, 86_400 * days, 2 * round(CALLS_A_DAY * days * volume)))
    t = t[2 * rng.random(t.size) < 1 - 0.8 * np.cos(2 * np.pi * t / 86_400)]
    start = np.datetime64("2025-01-06") + (1000 * t).astype("timedelta64[ms]")
    stays = rng.lognormal(np.log(240) - 0.5, 1, t.size).round(1)
    pl.DataFrame({"start": start, "duration_s": stays}).write_csv(path)


def peak_megabytes():
    """Linux's own figure, since getrusage would report the parent's peak if that was higher."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def work(small, path, options):
    def staff(*words):
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert not app(["staff", *words, "--json"], standalone_mode=False)
        return np.array([time.process_time(), peak_megabytes()])

    staff(small, *EXPONENTIAL.split())
    before = staff(small, "--method", "offered_load", "--replications", "2")
    seconds, _ = (after := staff(path, *options.split())) - before
    print(seconds, after[1])


def main():
    print("| Work | Usual size | 10 × the days | 10 × the volume |\n|---|--:|--:|--:|")
    worst = 0
    with tempfile.TemporaryDirectory() as folder:
        small, path = Path(folder, "small.csv"), Path(folder, "calls.csv")
        write_log(small, 0.5, 0.1)
        for name, (days, options) in CASES.items():
            rows = []
            for size in (days, 1), (10 * days, 1), (days, 10):
                write_log(path, *size)
                command = sys.executable, "-m", __spec__.name, small, path, options
                rows.append(np.array(subprocess.check_output(command).split(), float))
            worst = max(worst, *(np.array(rows) / rows[0]).ravel())
            cells = " | ".join(f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in rows)
            print(f"| {name} | {cells} |", flush=True)
    if worst > 11:
        raise SystemExit("time or memory grew faster than the input")


if __name__ == "__main__":
    work(*sys.argv[1:]) if sys.argv[1:] else main()
