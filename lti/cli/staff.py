"""``lti staff``: a log in, servers for each interval out."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from lti import decisions
from lti.cli import staff_report
from lti.cli.analyze import Sampled
from lti.cli.service import Service, parse_length, parse_service
from lti.cli.source import Source, reads_files
from lti.cli.terminal import Json, note, print_json, progress
from lti.decisions.staffing.target import as_target
from lti.report.output import check_outputs, write_files
from spectra.reading import Note, ReadError, Recording, read


class Method(StrEnum):
    auto = "auto"
    exact = "exact"
    offered_load = "offered_load"
    square_root = "square_root"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@reads_files
def staff(
    source: Source,
    service: Service = None,
    sampled: Annotated[
        Sampled | None, typer.Option(help="When in each interval an occupancy column was read.")
    ] = None,
    service_level: Annotated[
        float | None, _option("SHARE", "Serve this share --within a time.  [default: 0.8 in 20s]")
    ] = None,
    within: Annotated[str | None, _option("TIME", "The time limit of the service level.")] = None,
    p_wait: Annotated[float | None, _option("SHARE", "Let at most this share wait.")] = None,
    p_abandon: Annotated[float | None, _option("SHARE", "Let at most this share give up.")] = None,
    p_full: Annotated[
        float | None, _option("SHARE", "Turn at most this share away, where nobody waits.")
    ] = None,
    patience: Annotated[str | None, _option("TIME", "The mean wait before giving up.")] = None,
    interval: Annotated[
        str | None, _option("TIME", "How often staffing may change.  [default: 30min]")
    ] = None,
    bin: Annotated[
        str | None, _option("TIME", "Follow the arrivals within intervals, in steps of this.")
    ] = None,
    typical_week: Annotated[
        bool, typer.Option("--typical-week", help="Plan the fitted week, not the recorded days.")
    ] = False,
    growth: Annotated[float, _option("FACTOR", "Scale the arrivals; 1.1 adds a tenth.")] = 1.0,
    rate_cv: Annotated[
        float | None,
        _option("SHARE", "The rate's uncertainty.  [default: 0, or measured for a typical week]"),
    ] = None,
    shrinkage: Annotated[float, _option("SHARE", "Rostered time lost to breaks and absence.")] = 0,
    initial: Annotated[int | None, _option("N", "The number present at the start.")] = None,
    method: Annotated[Method, typer.Option(help="How the need is found.")] = Method.auto,
    check: Annotated[
        bool, typer.Option("--check", help="Evaluate the plan, and per-interval Erlang beside it.")
    ] = False,
    plan: Annotated[Path | None, _option("FILE", "Evaluate your plan: times and servers.")] = None,
    plan_column: Annotated[str, _option("COL", "Its column of servers.")] = "servers",
    servers: Annotated[int | None, _option("N", "Evaluate a fixed number of servers.")] = None,
    replications: Annotated[int | None, _option("N", "Evaluate by this many simulations.")] = None,
    out: Annotated[Path | None, _option("DIR", "Write plan.csv and plan.png here.")] = None,
    json: Json = False,
) -> None:
    """Plan the servers for each interval, from the load that lags the arrivals.

    Shares are fractions, as in 0.8. The options from --time on settle what the data does not.
    """
    notes: list[Note] = []
    goals = {"service_level": service_level, "p_wait": p_wait}
    target = _target(goals | {"p_abandon": p_abandon, "p_full": p_full}, within, patience, notes)
    length, step = _length("--interval", interval), _length("--bin", bin)
    law = None if service is None else parse_service(service)
    if plan and servers is not None:
        raise ValueError("--plan and --servers are both given; give only one of them")
    inputs = [*source.paths, *([plan] if plan else [])]
    if out:
        check_outputs([out / name for name in staff_report.FILES], inputs)

    with progress() as stage:
        recording = source.read(stage)
        roster = plan and _read_roster(plan, plan_column, recording)
        stage("Planning")
        result = decisions.staff(
            recording,
            law,
            **target,
            interval=length or (roster.interval if roster else None),
            dt=step,
            typical_week=typical_week,
            sampled=sampled and sampled.value,
            rate_cv=rate_cv,
            method=method.value,
            shrinkage=shrinkage,
            growth=growth,
            initial=initial,
            progress=lambda done: stage(f"Refining, {done:.0%}"),
        )
        stage("Evaluating")
        given = roster or servers
        trials: dict[str, Any] = {} if given is None else {"given": given}
        if check or (replications is not None and given is None):
            trials = {"plan": result.servers, "erlang": result.erlang} | trials
        outcomes = {
            k: result.evaluate(s, replications=replications, rng=0) for k, s in trials.items()
        }
        used = result.source
        assert used is not None
        scatter = used.rate_cv if rate_cv is None else rate_cv
        settings = typical_week, used.interval, growth, scatter, initial or used.initial
        report = staff_report.Report(recording, used.law, used.origin, *settings, result, outcomes)
        written = write_files(out, report.files(), inputs=inputs) if out else []

    source.tell([*recording.notes, *notes, *result.notes])
    if json:
        print_json(report.figures())
    else:
        report.describe()
    for path in written:
        note(f"Wrote {path}")


def _read_roster(path: Path, column: str, arrivals: Recording) -> Recording:
    try:
        # With the default fill, a gap among many 1s would be read as a zero that was left out.
        return read(
            path, count=column, timezone=arrivals.timezone, cumulative=False, fill="interpolate"
        )
    except ReadError as error:
        raise ValueError(
            f"--plan {path} must have a column of start times and one of servers, which "
            f"--plan-column names: {str(error).split('`')[0].rstrip(' ,;')}"
        ) from None


def _length(flag: str, text: str | None) -> float | None:
    return None if text is None else parse_length(flag, text, allow_zero=flag == "--within")


def _target(
    goals: dict[str, float | None], within: str | None, patience: str | None, notes: list[Note]
) -> dict[str, Any]:
    """The target's arguments, checked before any file is read."""
    limit, lasts = _length("--within", within), _length("--patience", patience)
    if all(goal is None for goal in goals.values()):
        goals, limit = goals | {"service_level": 0.8}, 20.0 if limit is None else limit
        text = (
            "No target was given, so the usual service level was taken. The choices are "
            "--service-level with --within, --p-wait, --p-abandon and --p-full."
        )
        notes.append(Note("inferred", "target", text))
    as_target(goals, limit, lasts)
    return goals | {"within": limit, "patience": lasts}
