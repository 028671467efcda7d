"""Time and memory of reading against the length of the log. Run by hand:

    python -m tests.benchmarks.scaling_reading [ROWS ...]

Each log is written to a temporary folder (4 GB at 1e8 rows) and read in a fresh process.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def measure(path, rows):
    """Print the cost of arrivals, stays and binned occupancy, once the scanner is loaded."""
    import spectra
    from spectra.core import jit
    from spectra.reading.sources.scanner import Scanner

    with jit.mode("always"):
        Scanner(",", ["n"], {"n": "number"}).scan(bytearray(b"1\n"))
    began = time.perf_counter()
    log = spectra.read(path)
    arrivals = log.arrivals("5min")
    occupancy, stays = log.occupancy(arrivals.edges), log.durations
    seconds = time.perf_counter() - began

    assert arrivals.counts.sum() == rows
    # By Little's law, the area under the occupancy is the sum of the stays.
    assert abs(occupancy.sum() * arrivals.dt / (rows * log.mean_duration) - 1) < 0.01
    assert abs(stays.mean() / log.mean_duration - 1) < 0.01
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    held = "every row" if log.exact else f"to {log.resolution:g} s"
    per_row = f"{seconds / rows * 1e9:.0f} ns"
    print(f"| {rows:,} | {seconds:.2f} s | {per_row} | {megabytes:.0f} MB | {held} |")


def write(path, rows):
    from tests.benchmarks.bench_reading import write_log

    write_log(path, rows)


def main(sizes):
    print("| Rows | Time | Per row | Peak memory | Held |\n|--:|--:|--:|--:|---|", flush=True)
    for rows in sizes:
        with tempfile.TemporaryDirectory() as folder:
            for step in "write", "measure":
                command = [
                    sys.executable,
                    "-m",
                    __spec__.name,
                    step,
                    f"{folder}/log.csv",
                    str(rows),
                ]
                subprocess.run(command, check=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write" | "measure" as step, path, rows]:
            {"write": write, "measure": measure}[step](Path(path), int(rows))
        case sizes:
            main([int(float(size)) for size in sizes or ["1e6", "1e7", "1e8"]])
