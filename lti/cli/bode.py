"""``lti bode``: damping and lag of a service law, with no log."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from lti.cli.service import SERVICE_HELP, parse_length, parse_service
from lti.cli.terminal import Json, note, print_json, say, say_table
from lti.queues.infinite_server import InfiniteServer
from lti.report.output import csv_bytes, png_bytes, write_files
from spectra.core.units import DAY, HOUR, WEEK, format_duration


def bode(
    service: Annotated[str, typer.Option(metavar="SPEC", help=SERVICE_HELP)],
    period: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="The length of a cycle; repeatable.  [default: 1d]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write bode.png and bode.csv here.")
    ] = None,
    json: Json = False,
) -> None:
    """Say how much a service law damps and delays a cycle."""
    queue = InfiniteServer(parse_service(service))
    periods = [parse_length("--period", text) for text in period or ["1d"]]
    cycles = [_cycle(queue, length) for length in periods]
    cutoff = 2 * math.pi / queue.bandwidth()
    written = write_files(out, _files(queue, service, [*periods, cutoff])) if out else []
    if json:
        law = {"mean_s": queue.law.mean, "scv": queue.law.scv}
        print_json({"service": law, "model": {"cutoff_period_s": cutoff}, "cycles": cycles})
    else:
        _describe(queue, cycles, cutoff)
    for path in written:
        note(f"Wrote {path}")


def _cycle(queue: InfiniteServer, period: float) -> dict[str, Any]:
    omega = 2 * math.pi / period
    return {"period_s": period, "damping": queue.damping(omega), "lag_s": queue.lag(omega)}


def _describe(queue: InfiniteServer, cycles: list[dict[str, Any]], cutoff: float) -> None:
    say(f"The mean stay is {format_duration(queue.law.mean)}.")
    for cycle in cycles:
        say(
            f"For a cycle of {format_duration(cycle['period_s'])}: damping {cycle['damping']:.3f} "
            f"and lag {format_duration(cycle['lag_s'])}. Occupancy keeps {cycle['damping']:.0%} "
            "of the swing in arrivals."
        )
    say(f"Cycles shorter than {format_duration(cutoff)} lose over half their power.\n")
    names = {WEEK: "1 week", DAY: "1 day", 6 * HOUR: "6 h", HOUR: "1 h", HOUR / 6: "10 min"}
    rows = [(name, _cycle(queue, length)) for length, name in names.items()]
    cells = [(name, f"{c['damping']:.3f}", format_duration(c["lag_s"])) for name, c in rows]
    say_table([("period", "damping", "lag"), *cells])


def _files(queue: InfiniteServer, label: str, periods: list[float]) -> dict[str, bytes]:
    import matplotlib.pyplot as plt

    from lti.plots.bode import bode_plot

    grid = np.geomspace(30 * max(periods), min(periods) / 30, 600)
    bode_plot([queue], periods=grid, labels=[label], seconds=True)
    omega = 2 * np.pi / grid
    table = {"period_s": grid, "damping": queue.damping(omega), "lag_s": queue.lag(omega)}
    return {"bode.png": png_bytes(plt.gcf()), "bode.csv": csv_bytes(table)}
