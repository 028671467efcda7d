"""``lti bode``: damping and lag of a service law, with no log."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from lti.analysis.findings.gain_and_lag import GainAndLag, cutoff_period
from lti.cli.service import SERVICE_HELP, parse_length, parse_service
from lti.cli.terminal import Json, note, print_json, say, say_table
from lti.queues.infinite_server.model import InfiniteServer
from lti.report.output import csv_bytes, png_bytes, write_files
from spectra.core.units import DAY, HOUR, WEEK, format_duration

_USUAL_PERIODS = {"1 week": WEEK, "1 day": DAY, "6 h": 6 * HOUR, "1 h": HOUR, "10 min": HOUR / 6}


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
    responses = [GainAndLag.of(queue, length) for length in periods]
    cutoff = cutoff_period(queue)
    written = write_files(out, _files(queue, service, [*periods, cutoff])) if out else None
    if json:
        law = {"mean_s": queue.law.mean, "scv": queue.law.scv}
        cycles = [{"period_s": s.period, "damping": s.damping, "lag_s": s.lag} for s in responses]
        print_json({"service": law, "model": {"cutoff_period_s": cutoff}, "cycles": cycles})
    else:
        _describe(queue, responses, cutoff)
    if written is not None:
        note(str(written))


def _describe(queue: InfiniteServer, responses: list[GainAndLag], cutoff: float) -> None:
    say(f"The mean stay is {format_duration(queue.law.mean)}.")
    for period, damping, lag in responses:
        say(
            f"For a cycle of {format_duration(period)}: damping {damping:.3f} and lag "
            f"{format_duration(lag)}. Occupancy keeps {damping:.0%} of the swing in arrivals."
        )
    say(f"Cycles shorter than {format_duration(cutoff)} lose over half their power.\n")
    rows = {name: GainAndLag.of(queue, period) for name, period in _USUAL_PERIODS.items()}
    cells = [(name, f"{s.damping:.3f}", format_duration(s.lag)) for name, s in rows.items()]
    say_table([("period", "damping", "lag"), *cells])


def _files(queue: InfiniteServer, label: str, periods: list[float]) -> dict[str, bytes]:
    import matplotlib.pyplot as plt

    from lti.plots.bode import bode_plot

    grid = np.geomspace(30 * max(periods), min(periods) / 30, 600)
    bode_plot([queue], periods=grid, labels=[label], seconds=True)
    omega = 2 * np.pi / grid
    table = {"period_s": grid, "damping": queue.damping(omega), "lag_s": queue.lag(omega)}
    return {"bode.png": png_bytes(plt.gcf()), "bode.csv": csv_bytes(table)}
