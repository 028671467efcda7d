"""``lti staff``: a log in, servers for each interval out."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from lti import decisions
from lti.cli.forecast import Holidays
from lti.cli.service import Service, parse_length, parse_service
from lti.cli.source import Source, reads_files
from lti.cli.staff_output import FILES, Results
from lti.cli.staff_report import describe
from lti.cli.staff_shifts import SHIFT_HELP, parse_shift
from lti.cli.terminal import Json, note, print_json, progress
from lti.decisions.staffing.roster import whole_servers
from lti.report.output import check_outputs, write_files
from spectra.reading import ReadError, Recording, read

_TARGET, _DEMAND, _CHECK, _SHIFTS = "Target", "Demand", "Evaluation", "Shifts"


def _option(panel: str | None, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=text, show_default=False, rich_help_panel=panel
    )


@reads_files
def staff(
    source: Source,
    interval: Annotated[
        str | None, _option(None, "TIME", "How often staffing may change.  [default: 30min]")
    ] = None,
    shrinkage: Annotated[
        float, _option(None, "SHARE", "Rostered time lost to training, absence and the like.")
    ] = 0,
    method: Annotated[
        Literal["auto", "exact", "simulation", "offered_load", "square_root"],
        typer.Option(help="How the need is found. auto is exact if it can be, or else simulates."),
    ] = "auto",
    out: Annotated[
        Path | None, _option(None, "DIR", "Write plan.csv, plan.png and any shifts.csv here.")
    ] = None,
    json: Json = False,
    service_level: Annotated[
        float | None,
        _option(_TARGET, "SHARE", "Serve this share --within a time.  [default: 0.8 in 20s]"),
    ] = None,
    within: Annotated[str | None, _option(_TARGET, "TIME", "The service level's limit.")] = None,
    mean_wait: Annotated[
        str | None, _option(_TARGET, "TIME", "The longest mean wait (average speed of answer).")
    ] = None,
    p_wait: Annotated[float | None, _option(_TARGET, "SHARE", "The most who may wait.")] = None,
    p_abandon: Annotated[
        float | None, _option(_TARGET, "SHARE", "The most who may give up.")
    ] = None,
    p_full: Annotated[
        float | None, _option(_TARGET, "SHARE", "The most turned away, where nobody waits.")
    ] = None,
    max_utilization: Annotated[
        float | None, _option(_TARGET, "SHARE", "The most of the servers' time that may be busy.")
    ] = None,
    service: Service = None,
    patience: Annotated[
        str | None,
        _option(
            _DEMAND,
            "TIME",
            "The mean wait before giving up, a law as for --service, or inf "
            "for never.  [default: from the log's abandonment]",
        ),
    ] = None,
    typical_week: Annotated[
        bool,
        _option(_DEMAND, None, "Plan the fitted week, not the recorded days.", "--typical-week"),
    ] = False,
    forecast: Annotated[
        str | None, _option(_DEMAND, "TIME", "Plan this much time after the log ends, such as 7d.")
    ] = None,
    holidays: Holidays = None,
    growth: Annotated[float, _option(_DEMAND, "FACTOR", "Scale the arrivals; 1.1 adds 10%.")] = 1.0,
    rate_cv: Annotated[
        float | None,
        _option(
            _DEMAND,
            "SHARE",
            "The rate's uncertainty.  [default: measured for a typical week "
            "or a forecast, or else 0]",
        ),
    ] = None,
    dispersion: Annotated[
        float | None,
        _option(_DEMAND, "RATIO", "Burstiness: variance over mean of counts.  [default: measured]"),
    ] = None,
    bin: Annotated[
        str | None, _option(_DEMAND, "TIME", "Follow arrivals within intervals, in steps of this.")
    ] = None,
    initial: Annotated[int | None, _option(_DEMAND, "N", "The number present at first.")] = None,
    sampled: Annotated[
        Literal["start", "end", "average"] | None,
        _option(_DEMAND, None, "When in each interval an occupancy column was read."),
    ] = None,
    check: Annotated[
        bool,
        _option(
            _CHECK,
            None,
            "Evaluate the plan beside per-interval Erlang, and replay a log of events.",
            "--check",
        ),
    ] = False,
    plan: Annotated[
        Path | None, _option(_CHECK, "FILE", "Evaluate your times and servers; a week is repeated.")
    ] = None,
    plan_column: Annotated[
        str, _option(_CHECK, "COL", "That file's column of servers.")
    ] = "servers",
    servers: Annotated[int | None, _option(_CHECK, "N", "Evaluate this many servers.")] = None,
    replications: Annotated[
        int | None, _option(_CHECK, "N", "Evaluate by this many simulated runs.")
    ] = None,
    shift: Annotated[list[str] | None, _option(_SHIFTS, "SPEC", SHIFT_HELP)] = None,
    max_staff: Annotated[
        int | None, _option(_SHIFTS, "N", "The most people who may start a shift in a day.")
    ] = None,
    max_on_duty: Annotated[int | None, _option(_SHIFTS, "N", "The most at work at once.")] = None,
    time_limit: Annotated[
        str | None, _option(_SHIFTS, "TIME", "Take the best shifts found by then.  [default: 60s]")
    ] = None,
) -> None:
    """Plan the servers for each interval, and the shifts that cover them.

    Shares are fractions, as in 0.8. The options from --time on settle what the data does not.
    """
    texts = {"interval": interval, "within": within, "mean_wait": mean_wait, "forecast": forecast}
    lengths: dict[str, Any] = {name: _length(name, text) for name, text in texts.items()}
    lengths |= {"dt": _length("bin", bin), "patience": _patience(patience)}
    law = None if service is None else parse_service(service)
    shifts = [parse_shift(spec) for spec in shift or ()]
    limits = {"max_staff": max_staff, "max_on_duty": max_on_duty}
    given_limits: dict[str, Any] = {
        name: value
        for name, value in (limits | {"time_limit": _length("time_limit", time_limit)}).items()
        if value is not None
    }
    if given_limits and not shifts:
        raise ValueError(f"{next(iter(given_limits))}= is for shifts; give them, as in --shift 8h")
    if plan and servers is not None:
        raise ValueError("--plan and --servers are both given; give only one of them")
    whole_servers(servers or 0)
    inputs = [*source.paths, *([plan] if plan else [])]
    if out:
        check_outputs([out / name for name in FILES[: 2 + bool(shifts)]], inputs)

    with progress() as stage:
        recording = source.read(stage)
        roster = plan and _read_roster(plan, plan_column, recording)
        lengths["interval"] = lengths["interval"] or (roster and roster.interval)
        stage("Planning")
        result = decisions.staff(
            recording,
            law,
            **lengths,
            service_level=service_level,
            p_wait=p_wait,
            p_abandon=p_abandon,
            p_full=p_full,
            max_utilization=max_utilization,
            method=method,
            shrinkage=shrinkage,
            growth=growth,
            rate_cv=rate_cv,
            dispersion=dispersion,
            initial=initial,
            typical_week=typical_week,
            holidays=holidays,
            sampled=sampled,
            progress=lambda done: stage("Refining", done),
        )
        stage("Evaluating")
        given, outcomes = roster or servers, {}
        if check or (replications is not None and given is None and not shifts):
            outcomes = result.check(given, replications=replications)
        elif given is not None:
            outcomes["given"] = result.evaluate(given, replications=replications, rng=0)
        stage("Scheduling shifts")
        if (
            schedule := decisions.schedule_shifts(result, shifts, **given_limits)
            if shifts
            else None
        ):
            outcomes["shifts"] = schedule.evaluate(replications=replications, rng=0)
        results = Results(result, outcomes, schedule)

    # The plan's warnings reach the user as the library's own.
    source.tell([*recording.notes, *(each for each in result.notes if each.kind != "warning")])
    written = out and write_files(out, results.files(), inputs=inputs, owned=FILES)
    if json:
        print_json(results.figures())
    else:
        describe(results)
    if written:
        note(str(written))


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


def _length(name: str, text: str | None) -> float | None:
    flag = "--" + name.replace("_", "-")
    return None if text is None else parse_length(flag, text, allow_zero=name == "within")


def _patience(text: str | None) -> Any:
    if text and ":" in text and text[0].isalpha():
        return parse_service(text, "--patience")
    return math.inf if text == "inf" else _length("patience", text)
