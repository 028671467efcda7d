import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson
from typer.testing import CliRunner

import lti
import spectra
from lti.cli.app import app

EXPONENTIAL = ("--service", "exponential:mean=3min")
QUICK = ("--method", "offered_load")


def run(*arguments):
    return CliRunner().invoke(app, ["staff", *map(str, arguments)], catch_exceptions=False)


def figures(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def write(path, times, **columns):
    pd.DataFrame({"time": times, **columns}).to_csv(path, index=False)
    return path


@pytest.fixture
def morning(tmp_path):
    times = pd.date_range("2025-03-03 08:00", periods=12, freq="30min")
    return write(tmp_path / "calls.csv", times, calls=100)


def test_a_hundred_calls_a_half_hour_need_fourteen_agents_or_twenty_rostered(morning):
    result = figures(morning, *EXPONENTIAL, "--shrinkage", 0.3, "--check")
    assert (result["plan"]["peak"], result["rostered"]["peak"]) == (14, 20)
    assert result["erlang"] == {"formula": "Erlang C", "peak": 14, "server_hours": 84}
    assert result["intervals"]["plan_service_level"][-1] == pytest.approx(0.88835, abs=1e-5)
    assert result["performance"]["plan"]["missed_intervals"] == 0


def test_the_written_plan_can_be_evaluated_as_ones_own(morning, tmp_path):
    text = run(morning, *EXPONENTIAL, "--servers", 12, "--out", tmp_path).stdout
    assert "The peak is 14 servers" in text
    assert "missed in 12 of 12 intervals" in text
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    again = figures(morning, *EXPONENTIAL, "--plan", tmp_path / "plan.csv", "--check")
    assert again["performance"]["given"] == again["performance"]["plan"]
    refused = run(morning, *EXPONENTIAL, "--plan", tmp_path / "plan.csv", "--out", tmp_path)
    assert "is an input" in refused.stderr


def test_a_log_supplies_its_own_stays(tmp_path, rng):
    starts = pd.Timestamp("2025-03-03") + pd.to_timedelta(rng.integers(0, 86_400, 400), "s")
    log = write(tmp_path / "log.csv", starts, end=starts + pd.Timedelta("20min"))
    result = figures(log, "--p-full", 0.02, "--replications", 30, *QUICK)
    assert (result["service"]["origin"], result["service"]["mean_s"]) == ("stays", 1200)
    assert result["performance"]["plan"]["replications"] == 30
    assert result["performance"]["plan"]["p_full"] < 0.03


@pytest.mark.parametrize("nights", ["absent", "zero"])
def test_the_typical_week_is_closed_when_the_log_is_and_allows_for_busy_days(nights, tmp_path, rng):
    times = pd.date_range("2025-03-03", periods=8 * 7 * 24, freq="1h")
    is_open = (times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 18)
    calls = is_open * rng.poisson(1000 * np.repeat(rng.normal(1, 0.1, 8 * 7), 24))
    rows = is_open | (nights == "zero")
    table = write(tmp_path / "calls.csv", times[rows], calls=calls[rows])
    result = figures(
        table, "--service", "gamma:mean=3min,scv=2", "--typical-week", "--growth", 1.2, *QUICK
    )
    week = result["intervals"]
    assert (np.array(week["servers"]) > 0).tolist() == is_open[:168].tolist()
    assert sum(week["arrivals"]) == pytest.approx(1.2 * calls.sum() / 8, rel=0.01)
    assert result["plan"]["rate_cv"] == pytest.approx(0.1, abs=0.03)
    assert max(week["allowance"]) > 1


def test_an_interval_that_the_table_covers_in_part_keeps_its_rate(tmp_path):
    times = pd.date_range("2025-03-03 08:00", periods=25, freq="5min")
    table = write(tmp_path / "calls.csv", times, calls=50)
    plan = figures(table, *EXPONENTIAL, "--interval", "1h")["intervals"]
    assert plan["arrivals"] == [600, 600, 50]
    assert plan["load"][1:] == pytest.approx([30, 30], rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "--service lognormal:mean=4min,scv=2"),
        ((*EXPONENTIAL, "--service-level", 0.9), "--service-level 0.9 needs --within"),
        ((*EXPONENTIAL, "--p-wait", 20), "--p-wait 20 must be a share"),
        ((*EXPONENTIAL, "--within", 20), "not a length of time"),
        ((*EXPONENTIAL, "--typical-week"), "needs a week"),
        ((*EXPONENTIAL, "--typical-week", "--forecast", "7d"), "only one"),
        ((*EXPONENTIAL, "--servers", "9" * 19), "the limit is 2,000,000,000"),
        ((*EXPONENTIAL, "--replications", "9" * 19), "use at most"),
        ((*EXPONENTIAL, "--shift", "8h"), "no shift can cover Mon 3 Mar 2025 08:00"),
        ((*EXPONENTIAL, "--shift", "4h,lunch=1h"), "break=30min"),
        ((*EXPONENTIAL, "--shift", "6h", "--max-staff", 3), "--max-staff"),
        ((*EXPONENTIAL, "--max-staff", 3), "--shift 8h"),
    ],
)
def test_bad_flags_give_one_message(morning, arguments, message):
    result = run(morning, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"servers": [14] * 6}, "has no row for the interval from Mon 3 Mar 2025 11:00"),
        ({"servers": [14.5] * 12}, "a fraction of a server"),
        ({"agents": [14] * 12}, "--plan-column"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(morning, tmp_path, columns, message):
    times = pd.date_range("2025-03-03 08:00", periods=len(*columns.values()), freq="30min")
    result = run(morning, *EXPONENTIAL, "--plan", write(tmp_path / "own.csv", times, **columns))
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_long_record_is_refined_only_on_request(tmp_path):
    times = pd.date_range("2025-03-03", periods=2001, freq="30min")
    result = run(write(tmp_path / "calls.csv", times, calls=100), *EXPONENTIAL, "--json")
    assert json.loads(result.stdout)["plan"]["method"] == "offered_load"
    assert "--method exact" in result.stderr


def test_a_census_may_be_read_at_either_end_of_the_day(tmp_path, rng):
    admissions = rng.poisson(np.tile([90, 80, 80, 70, 60, 20, 20], 20))
    came = np.repeat(np.arange(140), admissions) + rng.random(admissions.sum())
    left = came + rng.exponential(3, came.size)
    census = np.array([((came <= day) & (left > day)).sum() for day in range(141)])
    days = pd.date_range("2024-01-01", periods=140)
    for when, counted in ("start", census[:-1]), ("end", census[1:]):
        table = write(tmp_path / "ward.csv", days, admissions=admissions, census=counted)
        columns = "--count", "admissions", "--occupancy", "census", "--sampled", when
        result = run(table, *columns, "--p-full", 0.02, "--json", *QUICK)
        assert json.loads(result.stdout)["service"]["mean_s"] == pytest.approx(3 * 86_400, rel=0.05)
        assert "Occupancy was taken" not in result.stderr


@pytest.mark.parametrize("span", [(), ("--typical-week",)])
def test_one_staffing_for_a_whole_week_allows_for_the_daily_cycle(span, tmp_path):
    times = pd.date_range("2025-03-03", periods=14 * 24, freq="1h")
    calls = np.rint(200 + 150 * np.sin(2 * np.pi * (times.hour + 0.5) / 24))
    table = write(tmp_path / "calls.csv", times, calls=calls)
    arguments = *EXPONENTIAL, "--p-full", 0.01, "--interval", "1w", "--servers", 15, *span
    loads = calls[:24] / 20
    lost = np.average(poisson.pmf(15, loads) / poisson.cdf(15, loads), weights=loads)  # Erlang B
    given = figures(table, *arguments, "--method", "offered_load")["performance"]["given"]
    assert given["p_full"] == pytest.approx(lost, rel=0.05)


@pytest.mark.parametrize("span", [(), ("--typical-week",)])
def test_the_load_follows_handling_times_that_differ_by_hour(span, tmp_path):
    times = pd.date_range("2025-03-03", periods=7 * 24, freq="1h")
    handling = np.where(times.hour >= 12, 360, 180)
    table = write(tmp_path / "calls.csv", times, calls=400, aht_s=handling)
    plan = figures(table, *span, "--method", "offered_load")["intervals"]
    assert plan["arrivals"] == pytest.approx([400] * 168)
    assert (plan["load"][6], plan["load"][18]) == pytest.approx((20, 40), rel=0.01)


def test_chance_in_the_stays_leaves_the_load_level(tmp_path, rng):
    starts = pd.date_range("2025-03-03", periods=8640, freq="30s")
    log = write(tmp_path / "log.csv", starts, duration_s=rng.lognormal(4, 1, starts.size))
    result = figures(log, "--p-wait", 0.2, *QUICK)
    assert result["intervals"]["load"][5:] == pytest.approx(
        [result["service"]["mean_s"] / 30] * 139, rel=1e-3
    )


def test_a_typical_week_needs_every_weekday(tmp_path):
    def week_from(day):
        times = pd.date_range(day, periods=5 * 24, freq="1h")
        return run(write(tmp_path / "calls.csv", times, calls=50), *EXPONENTIAL, "--typical-week")

    assert "at least Monday to Friday" in week_from("2025-03-05").stderr
    assert "takes as closed" in week_from("2025-03-03").stderr


def test_a_census_fills_the_ward_at_the_start(tmp_path):
    times = pd.date_range("2025-03-03", periods=20, freq="1D")
    table = write(tmp_path / "ward.csv", times, admissions=20, census=100)
    result = figures(table, "--service", "gamma:mean=5d,scv=2", "--p-full", 0.02, *QUICK)
    assert result["plan"]["initial"] == 100
    assert result["intervals"]["load"] == pytest.approx([100] * 20)


def test_dates_alone_do_not_put_the_typical_day_at_midnight(tmp_path):
    days = pd.date_range("2025-03-03", periods=28, freq="1D").repeat(480)
    arguments = write(tmp_path / "log.csv", days), *EXPONENTIAL, "--typical-week"
    assert figures(*arguments)["intervals"]["load"] == pytest.approx([1] * 7)
    assert "steps of 24 h" in run(*arguments[:-1], "--interval", "12h").stderr


def test_a_plan_of_single_servers_may_not_skip_an_interval(morning, tmp_path):
    times = pd.date_range("2025-03-03 08:00", periods=12, freq="30min").delete(6)
    plan = write(tmp_path / "mine.csv", times, servers=1)
    assert "has no row for" in run(morning, *EXPONENTIAL, "--plan", plan).stderr


def test_the_command_and_the_library_plan_a_file_alike(tmp_path, rng):
    starts = pd.Timestamp("2025-03-03") + pd.to_timedelta(rng.uniform(0, 7200, 600), "s")
    log = write(tmp_path / "log.csv", starts, duration_s=rng.lognormal(4, 1, 600))
    goals = "--mean-wait", "10s", "--max-utilization", 0.8, "--patience", "gamma:mean=1min,scv=0.5"
    result = figures(log, "--interval", "1h", *goals, "--check", "--replications", 20)
    goals = {"mean_wait": 10, "max_utilization": 0.8, "patience": lti.Gamma(60, scv=0.5)}
    plan = lti.staff(spectra.read(log), interval="1h", **goals)
    assert result["intervals"]["need"] == pytest.approx(plan.need)
    assert result["performance"]["replay"]["mean_wait_s"] < result["target"]["mean_wait_s"] == 10


def test_shifts_are_evaluated_and_written(morning, tmp_path):
    shifts = (
        "--shift",
        "4h,break=30min@1h-3h,cost=50,name=long",
        "--shift",
        "1111,starts=08:00/12:00",
    )
    out = tmp_path / "out"
    result = figures(morning, *EXPONENTIAL, *shifts, "--out", out)
    table, columns = pd.read_csv(out / "shifts.csv"), result["intervals"]
    costs = np.where(table["shift"] == "long", 50, 2)
    assert result["shifts"]["cost"] == table["staff"] @ costs
    assert min(np.subtract(columns["on_duty"], columns["servers"])) >= 0
    assert result["performance"]["shifts"]["missed_intervals"] == 0
    assert "of long" in run(morning, *EXPONENTIAL, *shifts).stdout
    run(morning, *EXPONENTIAL, "--out", out)
    assert not (out / "shifts.csv").exists()


@pytest.mark.parametrize("flag", ["--bin", "--interval"])
def test_too_many_steps_are_refused_with_a_length_that_is_allowed(morning, flag):
    result = run(morning, *EXPONENTIAL, flag, "1ms")
    noun, limit, advice = re.search(
        r"(\w+), above the limit of ([\d,]+); use ([\d.]+)ms", result.stderr
    ).groups()
    assert noun == flag[2:] + "s"
    assert 6 * 3600e3 / float(advice) <= int(limit.replace(",", ""))


def test_a_strict_run_that_warns_writes_nothing(morning, tmp_path):
    options = "--rate-cv", 0.1, "--shift", "2h", "--strict"
    assert "for the expected rate" in run(morning, *EXPONENTIAL, *options).stdout
    options = "--service", "gamma:mean=3min,scv=2", "--p-wait", 1e-6, "--strict"
    result = run(morning, *options, "--out", tmp_path / "out")
    assert (result.exit_code, "offered-load approximation" in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
