"""Bands, probabilities and backtests, against what simulated logs went on to do."""

import numpy as np
import pandas as pd
import pytest

import lti
import spectra


@pytest.mark.parametrize("batch", [1, 6])
def test_bands_cover_what_they_claim(sim, rng, batch):
    came = np.repeat(sim.arrivals(np.full(70, 300 / batch)), batch)
    log = spectra.read(sim.log(came, rng.gamma(2, 0.5, came.size)))
    forecasts = [lti.forecast(log, "4d", now=sim.at(24 * day)) for day in range(45, 66, 4)]
    below = np.array(
        [log.mean_occupancy(f.edges) <= f.quantile([0.25, 0.75, 0.95]) + 1e-6 for f in forecasts]
    )
    busy = np.tile(sim.shape > 0.04, 4)
    np.testing.assert_allclose(below[..., busy].mean(axis=(0, 2)), [0.25, 0.75, 0.95], atol=0.08)
    assert np.mean([f.dispersion for f in forecasts]) == pytest.approx(batch, rel=0.25)


def test_probabilities_of_exceeding_are_those_of_the_true_queue(sim, rng):
    came = sim.arrivals(np.full(57, 1000))
    f = lti.forecast(
        spectra.read(sim.log(came, rng.exponential(0.1, came.size))), "1d", now=sim.at(56 * 24)
    )
    came = sim.arrivals(np.full(1000, 1000))
    left = np.sort(came + rng.exponential(0.1, came.size))
    came.sort()
    peaks = np.zeros(24_000)
    np.maximum.at(peaks, came.astype(int), np.arange(came.size) + 1 - left.searchsorted(came))
    over = peaks.reshape(-1, 24) > 19
    np.testing.assert_allclose(f.p_exceed(19), over.mean(axis=0), atol=0.1)
    assert f.p_exceed_any(19) == pytest.approx(over.any(axis=1).mean(), abs=0.15)
    assert f.p_exceed_any(19, average=True) < 0.01
    np.testing.assert_allclose(f.p_exceed(f.quantile(0.8), average=True), 0.2)


def test_busy_hours_of_long_stays_come_together(sim, rng):
    came = sim.arrivals(np.full(120, 20))
    f = lti.forecast(spectra.read(sim.log(came, rng.exponential(120, came.size))), "24h")
    walks = rng.standard_normal((4000, 240)).cumsum(axis=1).reshape(-1, 24, 10).mean(axis=2)
    exact = np.mean((walks > np.quantile(walks, 0.9, axis=0)).any(axis=1))  # 0.92 if independent
    assert f.p_exceed_any(f.quantile(0.9), average=True) == pytest.approx(exact, abs=0.08)
    assert f.p_exceed(f.present - 1)[0] == f.p_exceed_any(f.present - 1) == 1


def test_counts_warn_that_they_hide_brief_peaks(sim):
    table = sim.table(sim.arrivals(np.full(21, 500)), 1, 504)[["time", "arrivals"]]
    f = lti.forecast(spectra.read(table), "24h", law=lti.Exponential("5min"))
    with pytest.warns(spectra.AccuracyWarning, match="peaks within a bin"):
        assert f.p_exceed(5).tolist() == f.p_exceed(5, average=True).tolist()


def test_a_backtest_shows_the_gain_from_knowing_who_is_present(sim, rng):
    came = sim.arrivals(np.full(60, 30))
    record = lti.forecast(
        spectra.read(sim.log(came, rng.gamma(4, 12, came.size))), "6h", dt="1h"
    ).backtest(12)
    assert record.verdict == "better"
    assert record.ratio < 0.5
    assert len(record.scores) == 4


def test_a_backtest_says_when_a_simple_method_is_as_good(sim, rng):
    day = sim.arrivals([60])
    came, stays = np.add.outer(24 * np.arange(30), day).ravel(), rng.exponential(2, day.size)
    record = lti.forecast(spectra.read(sim.log(came, np.tile(stays, 30))), "6h", dt="1h").backtest(
        5
    )
    assert record.scores[1].loss == pytest.approx(0, abs=1e-6)
    assert "no better" in record.summary()


def test_unusual_days_and_poisson_noise_are_not_taken_for_an_uncertain_rate(sim, rng):
    came = sim.arrivals(np.where(np.isin(np.arange(57), [14, 35]), 100, 1000))
    log = spectra.read(sim.log(came, rng.exponential(0.1, came.size)))
    f = lti.forecast(log, "7d", now=sim.at(56 * 24))
    assert f.rate_cv.max() < 0.06
    # The average over an hour of six-minute stays has 0.18 of the variance of a head count.
    width = np.ptp(f.quantile([0.05, 0.95])[:, 13])
    assert width == pytest.approx(2 * 1.645 * (0.18 * f.mean[13]) ** 0.5, rel=0.25)


def test_a_rate_that_varies_from_day_to_day_is_measured(sim, rng):
    table = sim.table(sim.arrivals(rng.gamma(44, 3000 / 44, 84)), 1, 84 * 24)[["time", "arrivals"]]
    f = lti.forecasting.forecast_arrivals(spectra.read(table), "3d")
    assert f.rate_cv[24:].mean() == pytest.approx(44**-0.5, rel=0.25)


@pytest.mark.parametrize("counted", [False, True])
def test_a_backtest_says_when_it_has_no_count_to_score_against(counted, rng):
    times = pd.date_range("2025-01-06", periods=10 * 24, freq="h")
    table = pd.DataFrame({"time": times, "arrivals": rng.poisson(30, times.size)})
    if counted:
        table["occupancy"] = rng.poisson(5, times.size)
    record = lti.forecast(spectra.read(table), "3h", law=lti.Exponential(600)).backtest(5)
    assert record.to_dict()["counted"] == counted
    assert ("do not test the stays" in record.summary()) != counted
