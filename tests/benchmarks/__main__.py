"""Run the side-by-side benchmarks: `python -m tests.benchmarks [TOPIC ...]`."""

import argparse
import importlib
from pathlib import Path

from spectra.core.units import format_duration

TOPICS = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))


def row(result):
    missed = result.target is not None and result.ratio < result.target
    cells = (
        result.work,
        result.peer,
        format_duration(result.our_seconds),
        format_duration(result.peer_seconds),
        f"{result.ratio:,.0f}" if result.ratio >= 100 else f"{result.ratio:.3g}",
        "" if result.target is None else f"{result.target:g}{' (missed)' * bool(missed)}",
        "" if result.error is None else f"{result.error:.1g}",
    )
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(TOPICS)}; default all")
    topics = parser.parse_args().topics or TOPICS
    print("| Work | Peer | Ours | Peer's | Ratio | Target | Difference |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for topic in topics:
        for result in importlib.import_module(f"{__package__}.bench_{topic}").comparisons():
            print(row(result), flush=True)


if __name__ == "__main__":
    main()
