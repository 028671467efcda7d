"""``lti forecast``: a log in, the coming occupancy out."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lti import forecasting
from lti.cli.service import Sampled, Service, parse_length, parse_service
from lti.cli.source import Source, reads_files
from lti.cli.terminal import Json, note, print_json, progress, say, say_table
from lti.forecasting.summary import columns
from lti.report.output import check_outputs, csv_bytes, png_bytes, write_files
from lti.text import number
from spectra.core.calendar import describe_time, iso_column
from spectra.reading import Recording, read
from spectra.signals import Trace

_FILES = ("forecast.png", "forecast.csv")
_MOST_ROWS = 48

Holidays = Annotated[
    list[str] | None,
    typer.Option(
        "--holidays",
        metavar="DATE|COUNTRY",
        help="A day unlike others, as in 2024-12-25, or a country's, as in GB-SCT; repeatable.",
    ),
]


@reads_files
def forecast(
    source: Source,
    horizon: Annotated[str, typer.Option(metavar="TIME", help="How far ahead to look.")] = "24h",
    now: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Begin here, using nothing later.  [default: the end of the log]"
        ),
    ] = None,
    bin: Annotated[
        str | None, typer.Option(metavar="TIME", help="The step, such as 1h.  [default: chosen]")
    ] = None,
    capacity: Annotated[
        float | None, typer.Option(metavar="N", help="Give the probability of more than N present.")
    ] = None,
    growth: Annotated[
        float, typer.Option(metavar="FACTOR", help="Scale the arrivals to come; 1.1 adds 10%.")
    ] = 1.0,
    arrivals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own forecast of arrivals, as counts.")
    ] = None,
    holidays: Holidays = None,
    service: Service = None,
    sampled: Sampled = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Score earlier forecasts beside simple methods.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write forecast.png and forecast.csv here.")
    ] = None,
    json: Json = False,
) -> None:
    """Forecast how many will be present, with bands.

    Those present now stay by the law of the log's own stays, given how long they have been there.
    Those to come follow the weekly pattern, the trend and the recent level. Rows with no end count
    as still present. The options from --time on say how to read the log.
    """
    length = parse_length("--horizon", horizon)
    dt = None if bin is None else parse_length("--bin", bin)
    law = None if service is None else parse_service(service)
    inputs = [*source.paths, *([arrivals] if arrivals else [])]
    if out:
        check_outputs([out / name for name in _FILES], inputs)
    with progress() as stage:
        recording = replace(source, options={"missing_end": "censor"} | source.options).read(stage)
        own = None if arrivals is None else _read_arrivals(arrivals, recording, source)
        stage("Forecasting")
        result = forecasting.forecast(
            recording,
            length,
            now=now,
            dt=dt,
            law=law,
            holidays=holidays,
            growth=growth,
            arrivals=own,
            sampled=sampled,
        )
        record = result.backtest() if backtest else None
    figures, sentences = result.to_dict(capacity), result.summary(capacity)
    source.tell([*recording.notes, *result.notes])
    written = write_files(out, _files(result, capacity), inputs=inputs) if out else None
    if json:
        print_json(figures | {"backtest": record and record.to_dict()})
    else:
        _describe(result, sentences, capacity, record)
    if written:
        note(str(written))


def _read_arrivals(path: Path, log: Recording, source: Source) -> Trace:
    """Read a table of counts on the log's clock."""
    table = read(path, kind="counts", timezone=log.timezone)
    source.tell(item for item in table.notes if item.kind != "inferred")
    return table.arrivals()


def _describe(
    result: forecasting.Forecast,
    sentences: list[str],
    capacity: float | None,
    record: forecasting.Backtest | None,
) -> None:
    for sentence in sentences:
        say(sentence)
    say()
    if result.mean.size <= _MOST_ROWS:
        table = columns(result, capacity)
        rows = [["from", "arrivals", "present", "90% band", *(["exceeds"] * ("p_exceed" in table))]]
        for k, start in enumerate(result.edges[:-1]):
            came, mean, low, high = (
                f"{table[c][k]:,.1f}" for c in ("arrivals", "mean", "p5", "p95")
            )
            risk = [f"{table['p_exceed'][k]:.0%}"] if "p_exceed" in table else []
            when = describe_time(start, result.timezone, resolution=min(result.dt, 60))
            rows.append([when, came, mean, f"{low} to {high}", *risk])
        say_table(rows)
    else:
        say(f"--out and --json list all {result.mean.size:,} bins.")
    if record:
        say()
        say(record.summary(), bold=record.verdict == "no better")
        cells = [
            (s.method, number(s.loss), number(s.mae), f"{s.coverage_90:.0%}") for s in record.scores
        ]
        say_table([("method", "pinball loss", "mean error", "in 90% band"), *cells])


def _files(result: forecasting.Forecast, capacity: float | None) -> dict[str, bytes]:
    import matplotlib.pyplot as plt

    result.plot(capacity=capacity)
    edges = iso_column(result.edges, result.timezone)
    table = {"start": edges[:-1], "end": edges[1:]} | columns(result, capacity)
    return dict(zip(_FILES, (png_bytes(plt.gcf()), csv_bytes(table)), strict=True))
