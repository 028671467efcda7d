"""Run the side-by-side benchmarks in fresh processes, and print the medians as Markdown."""

import argparse
import importlib
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from spectra.core.units import format_duration
from tests.benchmarks import harness

TOPICS = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))


def work(name, known):
    """Run `TOPIC` or `TOPIC.FUNCTION` in this process, and print a line of JSON for each row."""
    topic, _, function = name.partition(".")
    harness.slow_peers.update({(row[0], row[1]): harness.Comparison(*row) for row in known})
    module = importlib.import_module(f"{__package__}.bench_{topic}")
    for result in getattr(module, function or "comparisons")():
        print(json.dumps(result), flush=True)


def measure(name, processes):
    """Return, for each row, its result in each process."""
    rows, slow = {}, []
    for _ in range(processes):
        command = [sys.executable, "-m", __package__, name, "--worker", json.dumps(slow)]
        environment = {"QUEUELTI_JIT": "always"} | os.environ
        lines = subprocess.check_output(command, env=environment, text=True).splitlines()
        results = [harness.Comparison(*json.loads(line)) for line in lines if line.startswith('["')]
        slow = [result for result in results if result.slow_peer]
        for result in results:
            rows.setdefault((result.work, result.peer), []).append(result)
    return rows.values()


def figure(ratio):
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.{2 if ratio < 1 else 1}f}"


def table_row(results):
    first, ratios = results[0], [result.ratio for result in results]
    cells = (
        first.work,
        first.peer,
        format_duration(median(result.our_seconds for result in results)),
        format_duration(median(result.peer_seconds for result in results)),
        figure(median(ratios)),
        f"{figure(min(ratios))}–{figure(max(ratios))}",
        "" if first.error is None else f"{max(result.error for result in results):.1g}",
    )
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="TOPIC[.FUNCTION]", help=f"{', '.join(TOPICS)}; default all"
    )
    parser.add_argument("--processes", type=int, default=3, help="fresh processes for each topic")
    parser.add_argument("--worker", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := {name.partition(".")[0] for name in arguments.names} - set(TOPICS):
        parser.error(f"no topic {unknown.pop()!r}; choose from {', '.join(TOPICS)}")
    if arguments.worker is not None:
        return work(arguments.names[0], arguments.worker)

    print("| Work | Peer | Ours | Peer's | Ratio | Range | Difference |")
    print("|---|---|--:|--:|--:|--:|--:|")
    short = []
    for name in arguments.names or TOPICS:
        for results in measure(name, arguments.processes):
            print(table_row(results), flush=True)
            first = results[0]
            if median(result.ratio for result in results) < (first.target or 0):
                short.append(f"{first.work}: under {first.target:g} times {first.peer}")
    return "\n".join(short) or None


if __name__ == "__main__":
    sys.exit(main())
