from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import spectra

HOUR, DAY, WEEK = 3600, 86400, 604800
OSLO = ZoneInfo("Europe/Oslo")


def rate(t):
    return 0.05 * np.exp(np.sin(2 * np.pi * t / DAY) + 0.4 * np.cos(2 * np.pi * t / WEEK))


def expected_counts(dt, span):
    return rate((np.arange(span // dt * 50) + 0.5) * dt / 50).reshape(-1, 50).mean(axis=1) * dt


@pytest.mark.parametrize("dt", [300, 420, 4 * HOUR])
def test_daily_and_weekly_cycles_are_recovered_whatever_the_bin(dt, rng):
    trace = spectra.Trace.from_counts(rng.poisson(expected_counts(dt, 4 * WEEK)), dt)
    profile = spectra.fit_profile(trace)
    t = np.linspace(0, WEEK, 500)
    assert profile.periods.tolist() == [WEEK, DAY]
    np.testing.assert_allclose(profile(t), rate(t), rtol=0.03)
    fitted = profile.trace(dt, start=0, stop=trace.stop)
    assert fitted.counts.sum() == pytest.approx(trace.counts.sum(), rel=1e-3)


def test_noise_however_overdispersed_earns_no_harmonics(rng):
    counts = rng.poisson(100 * rng.gamma(2, 0.5, 24 * 28))
    assert spectra.fit_profile(spectra.Trace.from_counts(counts, HOUR)).periods.size == 0


def test_opening_hours_are_followed_without_going_negative(rng):
    open_ = np.tile((np.arange(96) >= 36) & (np.arange(96) < 68), 14)
    trace = spectra.Trace.from_counts(rng.poisson(40 * open_), "15min")
    week = spectra.fit_profile(trace).typical_week("15min").counts
    assert week.min() >= 0
    assert week[~open_[:672]].sum() < 0.01 * week.sum()
    assert week[open_[:672]].mean() == pytest.approx(40, rel=0.02)


def test_absent_intervals_do_not_pull_the_fit_down(rng):
    counts = rng.poisson(expected_counts(HOUR, 6 * WEEK))
    hour = np.arange(counts.size)
    closed = hour % 24 >= 20
    seen = ~closed & (hour // 168 % 3 != 1)
    trace = spectra.Trace.from_counts(counts * seen, HOUR)
    week = spectra.fit_profile(trace, observed=seen).typical_week(HOUR).counts
    np.testing.assert_allclose(week, expected_counts(HOUR, WEEK) * ~closed[:168], rtol=0.05)


def test_the_pattern_follows_the_local_clock_through_daylight_saving():
    start = datetime(2024, 3, 13, tzinfo=OSLO).timestamp()
    clock = [datetime.fromtimestamp(start + (k + 0.5) * 1800, OSLO) for k in range(48 * 35)]
    hours = np.array([moment.hour + moment.minute / 60 for moment in clock])
    rates = np.exp(np.cos(2 * np.pi * (hours - 9.25) / 24))
    profile = spectra.fit_profile(spectra.Trace(rates, 1800, start=start, timezone=OSLO))
    for month in (1, 7):
        peak = profile(datetime(2030, month, 1, 9, 15, tzinfo=OSLO))
        assert peak == pytest.approx(np.e, rel=2e-3)
    week = profile.typical_week("30min")
    assert datetime.fromtimestamp(week.start, OSLO).strftime("%a %H:%M") == "Mon 00:00"
    assert len(week) == 336
    assert week.rate[:48].argmax() == 18


def test_other_periods_can_be_fitted_in_any_unit(rng):
    t = np.arange(2000) * 0.01 + 0.005
    trace = spectra.Trace.from_counts(rng.poisson(90 * np.exp(np.sin(np.pi * t))), 0.01)
    assert spectra.fit_profile(trace, periods=[2])(0.5) == pytest.approx(9000 * np.e, rel=0.01)
    with pytest.raises(ValueError, match="must divide"):
        spectra.fit_profile(trace, periods=[2, 3])


def test_less_than_a_day_gives_the_mean_rate():
    assert spectra.fit_profile(spectra.Trace([1, 2, 6], 60))(12345) == 3


def test_poisson_counts_around_a_cycle_are_not_overdispersed(rng):
    trace = spectra.Trace.from_counts(rng.poisson(expected_counts(600, 4 * WEEK)), 600)
    found = spectra.overdispersion(trace)
    assert found.index == pytest.approx(1, abs=0.08)
    assert found.p_value > 0.001


def test_a_rate_that_varies_by_the_hour_shows_in_hourly_windows(rng):
    busyness = np.repeat(rng.gamma(25, 1 / 25, 4000), 6)
    trace = spectra.Trace.from_counts(rng.poisson(20 * busyness), "10min")
    found = spectra.overdispersion(trace, 20 / 600, window="1h")
    assert found.index == pytest.approx(1 + 120 / 25, rel=0.08)
    assert found.rate_cv == pytest.approx(0.2, rel=0.05)
    assert found.p_value < 1e-9


def test_millisecond_bins_at_todays_timestamps_keep_their_number():
    for bins in range(20, 30):
        trace = spectra.Trace(np.ones(bins), 0.001, start=1.7e9 + 0.123)
        assert (
            len(spectra.fit_profile(trace).trace(0.001, start=trace.start, stop=trace.stop)) == bins
        )
