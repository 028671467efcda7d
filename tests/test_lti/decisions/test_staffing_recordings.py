"""Plans made straight from a recording."""

import math

import numpy as np
import pandas as pd
import pytest

import lti
import spectra

QUICK = {"method": "offered_load"}
MONDAY = pd.Timestamp("2025-03-03")


def log(starts, stays, **columns):
    times = MONDAY + pd.to_timedelta(starts, "s")
    return spectra.read(pd.DataFrame({"start": times, "duration_s": stays, **columns}))


def hourly(counts, timezone=None):
    times = pd.date_range(MONDAY, periods=len(counts), freq="1h", tz=timezone)
    return spectra.read(pd.DataFrame({"time": times, "calls": counts}), timezone=timezone)


@pytest.fixture
def bursty(rng):
    starts = np.repeat(rng.uniform(0, 6 * 3600, 1000), 6) + rng.random(6000)
    return log(starts, rng.exponential(30, 6000))


def test_bursts_are_measured_and_a_rising_rate_is_not_taken_for_them(bursty, rng):
    plan = lti.staff(bursty, p_wait=0.1, **QUICK)
    assert plan.demand.dispersion == pytest.approx(6, rel=0.15)
    assert "bursts" in [note.topic for note in plan.notes]
    ramp = log(1000 + 6 * 3600 * np.sqrt(rng.random(60_000)), rng.exponential(200, 60_000))
    assert lti.staff(ramp, p_wait=0.1, **QUICK).demand.dispersion == 1


def test_bunching_at_round_minutes_is_no_burst_to_long_stays(rng):
    starts = np.arange(0, 86_400, 600).repeat(10) + 60 * rng.random(1440)
    found = [
        lti.staff(log(starts, stay), p_wait=0.1, **QUICK).demand.dispersion for stay in (60, 9000)
    ]
    assert found[0] > 5
    assert found[1] == 1


def test_a_plan_for_a_bursty_log_holds_when_that_log_is_replayed(bursty):
    checked = lti.staff(bursty, p_wait=0.2, interval="2h").check(replications=20)
    assert 0.1 < checked["replay"].overall["p_wait"] < 0.22


def test_the_check_says_when_the_replay_and_the_model_disagree(bursty):
    plan = lti.staff(bursty, p_wait=0.05, dispersion=1, **QUICK)
    with pytest.warns(spectra.AccuracyWarning, match="disagree"):
        checked = plan.check(servers=30, replications=20)
    run = lti.simulate(bursty, servers=plan.schedule, edges=plan.edges)
    assert checked["replay"].p_wait == pytest.approx(run.p_wait.value, nan_ok=True)
    assert checked["given_replay"].overall["p_wait"] < 0.1 < checked["replay"].overall["p_wait"]


def test_a_logs_abandonment_gives_the_patience_and_those_callers_are_demand(rng):
    came = MONDAY + pd.to_timedelta(np.sort(rng.uniform(0, 36_000, 4000)), "s")
    offered, patience = rng.exponential(30, 4000), rng.exponential(120, 4000)
    answered = came + pd.to_timedelta(np.where(offered < patience, offered, np.nan), "s")
    ended = came + pd.to_timedelta(np.where(offered < patience, offered + 200, patience), "s")
    calls = spectra.read(pd.DataFrame({"arrived": came, "answered": answered, "ended": ended}))
    plan = lti.staff(calls, p_abandon=0.05, **QUICK)
    assert plan.target.patience == pytest.approx(120, rel=0.1)
    assert (plan.arrivals.sum(), plan.demand.law.mean) == pytest.approx((4000, 200))
    assert plan.check(replications=10)["replay"].arrivals.sum() == 4000
    assert lti.staff(calls, patience=math.inf, **QUICK).target.patience is None
    assert lti.staff(calls, p_full=0.1, **QUICK).target.patience is None


def test_the_coming_week_is_planned_from_the_forecast_with_its_uncertainty(rng):
    means = np.tile(400 + 300 * np.sin(2 * np.pi * np.arange(24) / 24), 56)
    calls = hourly(rng.poisson(means * np.repeat(rng.normal(1, 0.1, 56), 24)))
    plan = lti.staff(calls, lti.Exponential("5min"), forecast="7d", **QUICK)
    assert plan.edges[[0, -1]].tolist() == [calls.stop, calls.stop + 7 * 86_400]
    assert plan.arrivals == pytest.approx(means[:168], rel=0.2)
    assert plan.rate_cv == pytest.approx(0.11, abs=0.04)
    assert plan.allowance.max() > 2


@pytest.mark.parametrize("span", [{"typical_week": True}, {"forecast": "7d"}])
def test_a_week_is_replayed_on_each_week_of_the_log(span, rng):
    recording = log(rng.uniform(0, 42 * 86_400, 60_000), rng.exponential(300, 60_000))
    plan = lti.staff(recording, p_wait=0.2, interval="6h", **span, **QUICK)
    checked = plan.check(replications=10)
    assert checked["replay"].arrivals.sum() == pytest.approx(
        60_000 / checked["replay"].replications, rel=0.01
    )
    assert checked["replay"].overall["p_wait"] == pytest.approx(
        checked["plan"].overall["p_wait"], abs=0.03
    )


def test_the_typical_week_leaves_out_holidays_and_follows_a_trend(rng):
    def week(factors, **options):
        calls = hourly(rng.poisson(np.repeat(300 * factors, 24)))
        return lti.staff(calls, lti.Exponential("5min"), typical_week=True, **options, **QUICK)

    quiet = week(np.where(np.isin(np.arange(56), [14, 35]), 0.1, 1), holidays=["2025-03-17"])
    assert quiet.arrivals == pytest.approx([300] * 168, rel=0.02)
    assert quiet.rate_cv < 0.03
    assert week(np.linspace(1, 1.5, 56)).arrivals.mean() == pytest.approx(460, rel=0.04)


def test_daily_totals_cannot_staff_short_calls_but_can_staff_a_ward():
    days = pd.DataFrame({"date": pd.date_range(MONDAY, periods=20), "calls": 500})
    with pytest.warns(spectra.AccuracyWarning, match="busiest hour"):
        lti.staff(spectra.read(days), lti.Exponential("5min"), **QUICK)
    ward = lti.staff(spectra.read(days), lti.Exponential("3d"), p_full=0.02, **QUICK)
    assert "resolution" not in [note.topic for note in ward.notes]


def test_daily_intervals_are_local_days_across_a_change_of_the_clocks():
    calls, law = hourly([60] * (35 * 24 - 1), "Europe/London"), lti.Exponential("5min")
    for arrivals in calls, calls.arrivals():
        table = lti.staff(arrivals, law, interval="1d", p_wait=0.2, **QUICK).to_pandas()
        assert (table.index.hour == 0).all()
        assert (table["end"].iloc[:-1] == table.index[1:]).all()
        assert table.loc["2025-03-30", "arrivals"] == pytest.approx(23 * 60)


def test_hours_that_the_log_never_opens_stay_closed_in_the_forecast(rng):
    hours = np.arange(56 * 24)
    is_open = (hours % 24 >= 8) & (hours % 24 < 18) & (hours // 24 % 7 < 5)
    calls = hourly(is_open * rng.poisson(200, hours.size))
    plan = lti.staff(calls, lti.Exponential("3min"), forecast="7d", **QUICK)
    assert (plan.servers > 0).tolist() == is_open[:168].tolist()


def test_whole_days_are_planned_from_the_next_local_midnight(rng):
    admissions = hourly(rng.poisson(5, 24 * 24 + 14), "Europe/London")  # until 27 March, 14:00
    plan = lti.staff(
        admissions, lti.Exponential("1d"), forecast="4d", interval="1d", p_full=0.02, **QUICK
    )
    assert plan.to_pandas().index.strftime("%d %H").tolist() == ["28 00", "29 00", "30 00", "31 00"]
    assert np.diff(plan.edges).tolist() == [86_400, 86_400, 82_800, 86_400]
    assert plan.load == pytest.approx([120] * 4, abs=2.5 * 120**0.5)
    assert lti.schedule_shifts(plan, lti.Shift("2d")).starts[0, 3] == 0


def test_a_small_log_that_turns_nobody_away_is_no_disagreement(rng):
    ward = log(rng.uniform(0, 30 * 86_400, 200), rng.exponential(3 * 86_400, 200))
    plan = lti.staff(ward, lti.Exponential("3d"), p_full=0.01, interval="1d", dispersion=1)
    assert 0 in [plan.check(rng=seed)["replay"].overall["p_full"] for seed in range(4)]


def test_a_long_record_with_servers_that_are_never_idle_is_refined_only_on_request():
    with pytest.warns(spectra.AccuracyWarning, match="almost never idle"):
        plan = lti.staff(
            hourly([50_000] * 300), lti.Exponential("10s"), service_level=0.8, within=20
        )
    assert plan.method == "offered_load"


def test_a_forecast_of_a_closed_weekend_says_so(rng):
    times = pd.date_range("2025-01-06", periods=26 * 24, freq="h")
    table = pd.DataFrame({"time": times, "calls": rng.poisson(50, times.size)})
    recording = spectra.read(table[(times.weekday < 5) & (times.hour >= 8) & (times.hour < 17)])
    with pytest.warns(UserWarning, match="No arrivals are expected"):
        plan = lti.staff(recording, lti.Exponential(240), forecast="2d")
    assert (plan.rate_cv, plan.servers.max()) == (0, 0)


def test_a_ward_planned_without_those_still_in_it_is_warned_of(rng):
    days = np.sort(rng.uniform(0, 200, 700))
    ends = days + rng.gamma(2, 10, days.size)
    columns = {"admitted": days, "discharged": np.where(ends < 200, ends, np.nan)}
    table = pd.DataFrame(
        {k: pd.to_datetime(t * 86400 // 1, unit="s", origin="2025") for k, t in columns.items()}
    )
    options = {"typical_week": True, "interval": "1d", "p_full": 0.02, "method": "offered_load"}
    with pytest.warns(UserWarning, match="lacks the demand of"):
        lti.staff(spectra.read(table), **options)
    plan = lti.staff(spectra.read(table, missing_end="censor"), **options)
    assert plan.load.mean() == pytest.approx(3.5 * 20, rel=0.15)
