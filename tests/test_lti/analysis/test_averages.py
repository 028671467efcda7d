"""Averages are over time, on the local calendar, and allow for windows, weights and waits."""

import numpy as np
import polars as pl
import pytest

import lti

HOUR, DAY = 3600, 86400


@pytest.mark.parametrize("dt", ["5min", "7min", "6h"])
def test_jobs_that_end_between_the_edges_count_for_their_time(dt, table, rng):
    start = 600 * np.arange(3 * 144) + rng.uniform(30, 90, 3 * 144)
    analysis = lti.analyze(table(start=start, end=start + 120), dt=dt)
    assert analysis.to_dict()["measured"]["mean"] == pytest.approx(0.2, rel=0.01)
    week = analysis.typical_week
    assert np.nanmean(week.mean) == pytest.approx(0.2, rel=0.01)
    assert list(week.percentiles[:, 1, 12]) == [0, 0, 0, 0, 1]  # one is present 20% of the time


def test_a_modelled_typical_week_is_of_averages_over_the_hours(table):
    calls = np.tile(np.arange(24) == 9, 3) * 60
    counts = table(time=HOUR * np.arange(72), calls=calls)
    week = lti.analyze(counts, law=lti.Deterministic("20min")).typical_week
    # The last 20 minutes' callers spend a sixth of the hour's 20 call-hours in the next one.
    np.testing.assert_allclose(week.mean[1, 8:12], [0, 20 * 5 / 6, 20 / 6, 0], atol=1e-9)


def test_daily_bins_and_the_typical_week_follow_the_local_clock():
    days = np.arange("2024-03-18", "2024-04-15", dtype="M8[D]").astype("M8[ms]").repeat(4)
    start = days + np.timedelta64(9, "h") + np.tile(np.arange(4), 28) * np.timedelta64(1, "s")
    log = pl.DataFrame({"start": start, "end": start + np.timedelta64(30, "m")})
    analysis = lti.analyze(log, timezone="Europe/Oslo", dt="1d")
    assert list(analysis.arrivals.counts) == [4] * 28
    assert sorted(set(analysis.arrivals.widths / HOUR)) == [23, 24]
    np.testing.assert_allclose(analysis.typical_week.mean[1:6, 8:11], [[0, 2, 0]] * 5)


def test_a_trend_and_a_holiday_are_named_and_the_holiday_is_not_typical(table, rng):
    day = np.arange(56).repeat(24)
    calls = rng.poisson(100 * 1.05 ** (day / 7) * np.where(day == 21, 0.1, 1))
    analysis = lti.analyze(table(time=HOUR * np.arange(day.size), calls=calls))
    arrivals = analysis.to_dict()["arrivals"]
    assert arrivals["special_days"] == ["2024-01-22"]
    assert arrivals["trend_per_week"] == pytest.approx(0.05, abs=0.01)
    monday, tuesday = analysis.typical_week.mean[:2].mean(axis=1)
    assert monday == pytest.approx(tuesday, rel=0.04)
    assert analysis.outlook.arrivals.counts.mean() == pytest.approx(100 * 1.05**8, rel=0.05)
    assert "22 Jan" in str(analysis)


def test_a_window_keeps_those_already_present_in_both_count_and_model(table):
    start = HOUR * np.arange(20 * 24) + 1800
    log = table(start=start, end=start + 3 * DAY, ward=["a", "b"] * 240)
    analysis = lti.analyze(log, since="2024-01-08", until="2024-01-09", dt="1h", group="ward")
    assert [group.model_peak for group in analysis.groups] == pytest.approx([36, 36])
    assert analysis.recording.total == 2 * 24
    np.testing.assert_allclose(analysis.counted, 72)
    np.testing.assert_allclose(analysis.model.mean, 72, atol=1e-6)
    assert not analysis.model.earlier.any()
    assert "Another 72" in str(analysis)


def test_weights_scale_the_model_and_its_noise(arrive, table, rng):
    start = arrive(14, 300)
    size = rng.choice([1, 9], start.size)
    stays = rng.exponential(np.where(size > 1, 2 * HOUR, HOUR / 2))
    analysis = lti.analyze(table(start=start, end=start + stays, n=size), weight="n", dt="15min")
    assert analysis.law.mean == pytest.approx(np.average(stays, weights=size), rel=1e-6)
    assert analysis.fits[0].law.mean == pytest.approx(analysis.law.mean, rel=0.05)
    assert analysis.counted_mean == pytest.approx(size @ stays / (14 * DAY), rel=0.01)
    assert analysis.model.mean.mean() == pytest.approx(analysis.counted_mean, rel=0.01)
    assert analysis.rhythm.overdispersion.index == pytest.approx(1, abs=0.25)
    check = analysis.validation
    assert check.verdict != "poor"
    assert check.r2 == pytest.approx(check.r2_attainable, abs=0.06)


def test_waiting_is_reported_and_is_not_service(arrive, table, rng):
    came = arrive(4, 1000)
    wait, gave_up = rng.uniform(0, 1200, came.size).round(), rng.random(came.size) < 0.2
    talk = np.where(gave_up, 0, rng.exponential(900, came.size).round() + 1)
    log = table(time=came, wait_s=wait, talk_s=talk, lost=gave_up)
    analysis = lti.analyze(log, wait="wait_s", duration="talk_s", abandoned="lost=true", dt="5min")
    assert analysis.arrivals.counts.sum() == came.size
    waiting = analysis.to_dict()["waiting"]
    assert (waiting["abandoned"], waiting["mean_wait_s"]) == pytest.approx(
        (gave_up.sum(), wait.mean())
    )
    assert analysis.model.mean.mean() == pytest.approx(talk.sum() / (4 * DAY), rel=0.01)
    assert analysis.validation.r2 == pytest.approx(analysis.validation.r2_attainable, abs=0.04)
    assert f"{gave_up.sum()} gave up" in str(analysis)


def test_an_hour_that_is_open_in_part_is_averaged_over_all_of_it():
    times = np.datetime64("2025-01-06", "ms") + np.arange(15 * 96) * np.timedelta64(15, "m")
    quarter = np.arange(times.size) % 96
    counts = pl.DataFrame({"time": times, "calls": np.where(quarter == 68, 45, 30)})
    counts = counts.filter((quarter >= 31) & (quarter <= 68))  # 07:45 to 17:15
    week = lti.analyze(counts, law=lti.Exponential(240)).typical_week
    # From 17:00 come 45 stays of 4 min, and the 8 then present have 4 min left each.
    assert week.mean[2, [12, 17]] == pytest.approx([8, (45 + 8) * 4 / 60], rel=0.01)
