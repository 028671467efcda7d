"""What a forecast may use, and what it refuses."""

import re

import numpy as np
import pandas as pd
import pytest

import lti
import spectra


def assert_same(first, second):
    assert first.notes == second.notes
    for figures in (lambda f: f.mean, lambda f: f.quantile([0.1, 0.9]), lambda f: f.rate_cv):
        np.testing.assert_allclose(figures(first), figures(second), rtol=1e-9)


@pytest.mark.parametrize("hour", [600, 613.37])
def test_nothing_in_a_log_after_now_is_used(sim, rng, hour):
    came = sim.arrivals(np.r_[np.full(26, 100), np.full(10, 900)])
    log, now = sim.log(came, rng.exponential(np.where(came < hour, 5, 50))), sim.at(hour)
    known = log[log.start < now].assign(end=log.end.where(log.end <= now))
    changed = log.assign(end=log.end.where(log.end <= now, log.end + pd.Timedelta("3d")))
    whole, *others = (
        lti.forecast(spectra.read(frame, missing_end="censor"), "24h", now=now)
        for frame in (log, known, changed)
    )
    for other in others:
        assert_same(whole, other)
        np.testing.assert_allclose(whole.p_exceed(35), other.p_exceed(35))


@pytest.mark.parametrize("column", ["start", "end", "average", "handling"])
def test_nothing_in_a_table_after_now_is_used(sim, rng, column):
    came = sim.arrivals(np.r_[np.full(10, 200), np.full(20, 900)])
    table = sim.table(came, rng.exponential(np.where(came < 240, 3, 1)), 720, column)
    roles = {"occupancy": "occupancy"}
    if column == "handling":
        roles = {"duration": "aht_s"}
        table = table.drop(columns="occupancy").assign(aht_s=200 + np.arange(720))
    whole, known = (
        lti.forecast(spectra.read(rows, **roles), "12h", now=sim.at(240.5))
        for rows in (table, table[:240])
    )
    assert whole.now == sim.at(240).timestamp()
    assert_same(whole, known)


@pytest.fixture
def log(sim, rng):
    came = sim.arrivals(np.full(20, 50))
    return spectra.read(sim.log(came, rng.exponential(2, came.size)))


def test_the_advice_on_absurd_sizes_works(log):
    with pytest.raises(ValueError, match="too little history") as refusal:
        lti.forecast(log, "1e9d")
    horizon = re.search(r"horizon='(\w+)'", str(refusal.value))[1]
    with pytest.raises(ValueError, match="above the limit") as refusal:
        lti.forecast(log, horizon, dt="1ms")
    f = lti.forecast(log, horizon, dt=re.search(r"use (\S+) or more", str(refusal.value))[1])
    assert f.mean.mean() == pytest.approx(50 * 2 / 24, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"now": "2023-06-01"}, "the log runs from"),
        ({"now": "2025-06-01"}, "the log runs from"),
        ({"now": "2024-01-01 09:00", "horizon": "1h"}, "too little history: .* arrivals"),
        ({"horizon": "-1h"}, "must be positive"),
        ({"dt": "30d"}, "longer than the horizon"),
        ({"growth": -2}, "growth=-2"),
        ({"holidays": "Narnia"}, "no holidays are known"),
        ({"sampled": "end"}, "occupancy column"),
        ({"arrivals": spectra.Trace([1], "1h", start="2024-01-21")}, "must cover the horizon"),
        ({"arrivals": -1}, "negative"),
    ],
)
def test_bad_input_is_named(log, options, message):
    with pytest.raises(ValueError, match=message):
        lti.forecast(log, **{"horizon": "24h"} | options)


def test_counts_need_a_law_and_whole_intervals(sim):
    table = spectra.read(sim.table(sim.arrivals(np.full(9, 99)), 1, 216)[["time", "arrivals"]])
    with pytest.raises(ValueError, match="needs a service law"):
        lti.forecast(table, "24h")
    with pytest.raises(ValueError, match="whole number of the log's intervals"):
        lti.forecast(table, "24h", dt="15min", law=lti.Exponential("1h"))


def test_a_short_history_is_warned_of(log):
    f = lti.forecast(log, "24h", now="2024-01-04")
    assert "days of the week" in f.notes[-1].text
    with pytest.raises(ValueError, match="too little history for a backtest"):
        f.backtest()


def test_a_log_that_lacks_those_present_is_warned_of(sim, rng):
    came = sim.arrivals(np.full(30, 20))
    log = sim.log(came, rng.exponential(48, came.size))
    f = lti.forecast(spectra.read(log[log.end < sim.at(720)]), "24h", now=sim.at(720))
    assert "Only 0 are present" in f.notes[-1].text


def test_rows_whose_ends_were_lost_are_not_present_for_ever(sim, rng):
    came = sim.arrivals(np.full(30, 100))
    stays = rng.uniform(0, 2, came.size)
    log = sim.log(came, stays)
    log.loc[[5, 500, 900, 1500], "end"] = pd.NaT
    f = lti.forecast(spectra.read(log, missing_end="censor"), "6h", now=sim.at(700))
    assert f.present == np.sum((came < 700) & (came + stays > 700))
    assert "leaves out 4 rows" in f.notes[-1].text


@pytest.mark.parametrize(("last_hour", "day", "told"), [(23.8, 30, False), (12, 29, True)])
def test_days_ahead_begin_after_the_last_whole_day(sim, last_hour, day, told):
    came = sim.arrivals(np.full(30, 100))
    f = lti.forecast(spectra.read(sim.log(came[came < 29 * 24 + last_hour], 1)), "3d", dt="1d")
    assert f.now == sim.at(24 * day).timestamp()
    assert any(note.topic == "now" for note in f.notes) == told


@pytest.mark.parametrize("fill", ["zero", "interpolate"])
def test_the_part_hours_at_opening_and_closing_keep_their_arrivals(fill):
    times = pd.date_range("2024-01-01", periods=28 * 96, freq="15min")
    table = pd.DataFrame({"time": times[times.indexer_between_time("07:45", "17:00")], "calls": 50})
    log = spectra.read(table, fill=fill)
    ahead = lti.forecast(log, "24h", now="2024-01-28", dt="1h", law=lti.Exponential("4min"))
    expected = np.r_[np.zeros(7), 50, np.full(9, 200), 50, np.zeros(6)]
    np.testing.assert_allclose(ahead.arrivals.counts, expected, atol=2)


@pytest.mark.parametrize(("own", "scale"), [(None, 1), (1 / 15, 2)])
def test_the_load_follows_handling_times_that_differ_by_hour(own, scale, rng):
    times = pd.date_range("2025-01-06", periods=21 * 96, freq="15min")
    handling = np.where(times.hour < 12, 120, 480) * np.where(times.day < 24, 1, 5)
    table = pd.DataFrame({"time": times, "calls": rng.poisson(30, times.size), "aht": handling})
    recording = spectra.read(table, duration_unit="s")
    f = lti.forecast(recording, "24h", dt="6h", now="2025-01-24", arrivals=own)
    assert f.mean == pytest.approx(scale * np.array([4, 4, 16, 16]), rel=0.08)
    assert f.arrivals.counts == pytest.approx(scale * 720, rel=0.05)
