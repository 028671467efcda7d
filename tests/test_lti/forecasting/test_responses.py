"""The mean of a forecast, against closed forms, the filter and the laws that made the log."""

import numpy as np
import pandas as pd
import pytest
import scipy

import lti
import spectra
from lti.forecasting import forecast_arrivals

HOUR, DAY = 3600, 86400


def test_those_present_remain_by_their_survival_given_their_age(sim, rng):
    came, law = sim.arrivals(np.full(20, 30)), scipy.stats.gamma(4, scale=3 * HOUR)
    stays = law.rvs(came.size, random_state=rng) / HOUR
    f = lti.forecast(spectra.read(sim.log(came, stays)), "24h", now=sim.at(400), law=law, growth=0)
    ages = HOUR * (400 - came[(came < 400) & (came + stays > 400)])
    ahead = HOUR * (np.arange(2400) + 0.5) / 100
    left = (law.sf(ages[:, None] + ahead) / law.sf(ages[:, None])).sum(axis=0)
    assert f.present == ages.size
    np.testing.assert_allclose(np.sort(f.ages), np.sort(ages), atol=1e-3)
    np.testing.assert_allclose(f.mean, left.reshape(24, 100).mean(axis=1), rtol=1e-3)


@pytest.mark.parametrize("law", [lti.Lognormal("4min", 2), lti.Deterministic("5h")], ids=repr)
@pytest.mark.parametrize("dt", ["10min", "6h"])
def test_own_arrivals_pass_through_the_filter(sim, rng, law, dt):
    table = sim.table(sim.arrivals(np.full(20, 30)), 1, 480).drop(columns="occupancy")
    table = table.set_index("time").resample("10min").first().fillna(0).reset_index()
    own = spectra.Trace.from_counts(rng.uniform(0, 50, 24), "1h", start=sim.at(384))
    f = lti.forecast(spectra.read(table), "24h", now=sim.at(384), dt=dt, law=law, arrivals=own)
    exact = lti.InfiniteServer(law).response(own.resample("10min")).average()
    np.testing.assert_allclose(f.mean - f.remaining, exact.reshape(f.mean.size, -1).mean(1), 2e-3)
    np.testing.assert_allclose(f.arrivals.counts, own.resample(dt).counts)


def test_growth_scales_those_to_come_and_not_those_present(sim, rng):
    came = sim.arrivals(np.full(21, 100))
    log = spectra.read(sim.log(came, rng.exponential(6, came.size)))
    usual, more = (lti.forecast(log, "24h", now=sim.at(450), growth=g) for g in (1, 1.3))
    np.testing.assert_allclose(more.mean - usual.remaining, 1.3 * (usual.mean - usual.remaining))
    assert (more.quantile(0.9) > usual.quantile(0.9)).all()


def test_open_stays_are_censored_at_now_and_not_at_the_last_stamp(sim, rng):
    came = sim.arrivals(np.r_[np.full(14, 200), 0, 0])
    log = sim.log(came, rng.exponential(100, came.size))
    log["end"] = log.end.where(log.end < sim.at(336))
    f = lti.forecast(spectra.read(log, missing_end="censor"), "6h", now=sim.at(346))
    assert f.present == log.end.isna().sum()
    assert f.ages.min() > 10 * HOUR
    assert f.law.durations[f.law.censored].min() > 10 * HOUR
    assert "silence" in [note.topic for note in f.notes]


def test_censored_stays_give_the_true_rate_of_leaving(sim, rng):
    came = sim.arrivals(np.full(15, 400))
    f = lti.forecast(spectra.read(sim.log(came, rng.exponential(120, came.size))), "2d")
    hours = np.arange(48) + 0.5
    np.testing.assert_allclose(f.remaining, f.present * np.exp(-hours / 120), rtol=0.03)


def test_a_ward_that_discharges_in_the_afternoon_is_forecast_to(sim, rng):
    came = sim.arrivals(np.full(84, 40))
    left = 24 * (came // 24 + rng.geometric(0.25, came.size)) + rng.uniform(14, 16, came.size)
    f = lti.forecast(spectra.read(sim.log(came, left - came)), "24h", now=sim.at(80 * 24))
    np.testing.assert_allclose(f.remaining[:13] / f.present, 1, atol=0.03)
    np.testing.assert_allclose(f.remaining[17:] / f.present, 0.75, atol=0.04)


@pytest.mark.parametrize("morning", [0.1, 0.3])
def test_stays_depend_on_the_hour_only_if_they_do(sim, rng, morning):
    came = sim.arrivals(np.full(28, 500))
    stays = rng.exponential(np.where(came % 24 < 12, morning, 0.1))
    f = lti.forecast(spectra.read(sim.log(came, stays)), "24h", now=sim.at(27 * 24), arrivals=1)
    np.testing.assert_allclose(f.mean[8:11], morning * HOUR, rtol=0.12)
    np.testing.assert_allclose(f.mean[14:19], 0.1 * HOUR, rtol=0.08)


def test_weekends_are_found_wherever_they_fall(sim):
    week = np.array([1000, 1000, 1000, 1000, 300, 0, 1000])
    table = sim.table(sim.arrivals(np.tile(week, 5)), 1, 35 * 24)[["time", "arrivals"]]
    f = forecast_arrivals(spectra.read(table), "7d", dt="1d")
    np.testing.assert_allclose(f.arrivals.counts, week, rtol=0.06, atol=5)


def test_the_level_follows_a_step_and_the_trend_is_reported(sim):
    def tomorrow(daily):
        table = sim.table(sim.arrivals(daily), 1, 24 * len(daily))[["time", "arrivals"]]
        return forecast_arrivals(spectra.read(table), "1d", dt="1d")

    step = tomorrow(np.repeat([1000, 1400, 900, 1500], [9, 12, 15, 6]))
    assert step.arrivals.counts[0] == pytest.approx(1500, rel=0.08)
    rising = tomorrow(1000 * 1.01 ** np.arange(42))
    assert rising.arrivals.counts[0] == pytest.approx(1000 * 1.01**42, rel=0.03)
    assert "rising by 7" in rising.notes[0].text


def test_a_holiday_ahead_is_forecast_from_those_before(sim):
    daily = np.where(np.isin(np.arange(49), [0, 14]), 200, 1000)
    table = spectra.read(sim.table(sim.arrivals(daily), 1, 49 * 24)[["time", "arrivals"]])
    f = forecast_arrivals(table, "2d", dt="1d", holidays="US")
    np.testing.assert_allclose(f.arrivals.counts, [200, 1000], rtol=0.12)
    assert "Washington" in f.notes[-1].text or "Presidents" in f.notes[-1].text
    unknown = forecast_arrivals(table, "2d", dt="1d", holidays="2024-02-19")
    np.testing.assert_allclose(unknown.arrivals.counts, 1000, rtol=0.05)
    assert unknown.notes[-1].kind == "warning"


@pytest.mark.parametrize("sampled", ["start", "end", "average"])
def test_an_occupancy_column_sets_the_state(sim, rng, sampled):
    came = sim.arrivals(np.full(21, 100))
    table = sim.table(came, rng.exponential(48, came.size), 504, sampled)
    table.loc[500:, "occupancy"] += 100
    f = lti.forecast(
        spectra.read(table, occupancy="occupancy"),
        "24h",
        law=lti.Exponential("2d"),
        sampled=sampled,
    )
    assert f.present == pytest.approx(table.occupancy.iloc[-1], abs=1e-6 + 6 * (sampled != "end"))
    hours = np.arange(24) + 0.5
    np.testing.assert_allclose(f.remaining, f.present * np.exp(-hours / 48), rtol=2e-3)


def test_counts_alone_give_the_filters_state_and_poisson_bands(rng):
    table = pd.DataFrame(
        {"time": pd.date_range("2024-01-01", periods=400), "n": rng.poisson(20, 400)}
    )
    f = lti.forecast(spectra.read(table), "30d", law=lti.Exponential("10d"))
    assert f.mean[-1] == pytest.approx(200, rel=0.05)
    width = np.ptp(f.quantile([0.05, 0.95])[:, -1])
    assert width == pytest.approx(2 * 1.645 * 200**0.5, rel=0.25)


def test_a_log_of_dates_has_its_guests_from_midnight(sim, rng):
    came = 24 * np.repeat(np.arange(90), rng.poisson(30, 90))
    f = lti.forecast(spectra.read(sim.log(came, 48)), "7d")
    assert (f.now, f.dt) == (sim.at(90 * 24).timestamp(), DAY)
    assert f.remaining[0] == pytest.approx(np.sum(came == 89 * 24), rel=1e-3)
    np.testing.assert_allclose(f.mean[1:], 60, rtol=0.08)


def test_days_ahead_are_local_days_when_the_clocks_change(sim, rng):
    came = sim.arrivals(np.full(88, 200))
    log = spectra.read(sim.log(came, np.full(came.size, 0.1)), timezone="Europe/Oslo")
    daily, hourly = (lti.forecast(log, "4d", now="2024-03-29", dt=dt) for dt in ("1d", "1h"))
    assert (np.diff(daily.edges) / HOUR).tolist() == [24, 24, 23, 24]
    busy = hourly.to_pandas().loc["2024-04-01", "arrivals"]
    assert np.average(busy.index.hour, weights=busy) == pytest.approx(
        np.arange(24) @ sim.shape, 0.02
    )


def test_callers_who_give_up_are_demand_but_never_present(sim, rng):
    came = sim.arrivals(np.full(21, 600))
    gone = rng.random(came.size) < 0.25
    log = pd.DataFrame({"time": sim.at(came), "wait_s": 20, "talk_s": np.where(gone, 0, 360)})
    calls = spectra.read(log.assign(lost=1 * gone), wait="wait_s", abandoned="lost=1")
    f = lti.forecast(calls, "1d", now=sim.at(480), dt="1d")
    assert f.arrivals.counts[0] == pytest.approx(600, rel=0.06)
    assert f.mean[0] == pytest.approx(450 * 360 / DAY, rel=0.06)


def test_those_present_when_a_window_opens_are_still_counted(sim, rng):
    came = sim.arrivals(np.full(60, 20))
    stays = rng.exponential(300, came.size)
    f = lti.forecast(spectra.read(sim.log(came, stays), since="2024-02-10"), "1d", now=sim.at(1400))
    assert f.present == np.sum((came < 1400) & (came + stays > 1400))


def test_weights_scale_the_forecast(sim, rng):
    came = sim.arrivals(np.full(21, 100))
    log = sim.log(came, rng.exponential(3, came.size))
    single = lti.forecast(spectra.read(log), "12h", now=sim.at(490))
    triple = lti.forecast(spectra.read(log.assign(cores=3), weight="cores"), "12h", now=sim.at(490))
    assert triple.present == 3 * single.present
    assert triple.mean.sum() == pytest.approx(3 * single.mean.sum(), rel=0.08)
