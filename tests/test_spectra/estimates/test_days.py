"""Special days and trends in simulated arrivals."""

from datetime import date

import numpy as np
import pytest

import spectra

DAY, WEEK = 86400, 604800
SHAPE = np.outer([1.2, 1, 1, 1, 1, 0.4, 0], 2 + 20 * np.exp(-(((np.arange(24) - 12) / 4) ** 2)))


def hourly(rng, factors):
    rates = np.resize(SHAPE, (len(factors), 24)) * np.asarray(factors)[:, None]
    return spectra.Trace.from_counts(rng.poisson(rates.ravel()), "1h", start="2024-01-01")


def weekly_total(profile):
    return profile.typical_week("1d").counts.sum()


def test_unusual_days_are_named_and_leave_the_pattern_alone(rng):
    factors = np.ones(56)
    factors[[14, 35, 44]] = 0.1, 0, 3
    trace = hourly(rng, factors)
    profile = spectra.fit_profile(trace)
    assert list(profile.special_days) == [date(2024, 1, 15), date(2024, 2, 5), date(2024, 2, 14)]
    assert "Mon 15 Jan 2024" in profile.notes[0]
    assert weekly_total(profile) == pytest.approx(SHAPE.sum(), rel=0.04)
    assert spectra.overdispersion(trace, profile, window="1d").index < 2


def test_listed_days_are_left_out_however_ordinary(rng):
    profile = spectra.fit_profile(hourly(rng, np.ones(28)), holidays=["US", "2024-01-09"])
    assert [day.day for day in profile.special_days] == [1, 9, 15]
    assert profile.special_days[date(2024, 1, 1)] == "New Year's Day"


@pytest.mark.parametrize("growth", [0.06, -0.06])
def test_growth_is_measured_and_damped(rng, growth):
    trace = hourly(rng, 10 * (1 + growth) ** (np.arange(56) / 7))
    profile = spectra.fit_profile(trace)
    assert profile.trend.weekly_change == pytest.approx(growth, abs=0.004)
    assert not profile.special_days
    now = weekly_total(profile.at(trace.stop - DAY / 2))
    assert now == pytest.approx(10 * SHAPE.sum() * (1 + growth) ** (55 / 7), rel=0.02)
    ever = weekly_total(profile.at(trace.stop + 500 * WEEK))
    assert ever / now == pytest.approx((1 + growth) ** 4, rel=0.02)
    assert spectra.overdispersion(trace, profile, window="1d").rate_cv < 0.04  # 0.13 about the mean


def test_growth_that_has_stopped_is_not_carried_on(rng):
    trace = hourly(rng, np.minimum(1 + np.arange(210) / 120, 2))
    profile = spectra.fit_profile(trace)
    later = weekly_total(profile.at(trace.stop + 4 * WEEK))
    assert later == pytest.approx(2 * SHAPE.sum(), rel=0.04)


def test_a_new_level_at_the_end_is_not_dismissed_as_unusual(rng):
    assert not spectra.fit_profile(hourly(rng, np.r_[np.ones(50), np.full(5, 2)])).special_days


@pytest.mark.parametrize(("mean", "cv"), [(0.5, 0.01), (5, 0.01), (500, 0.01), (500, 0.2)])
@pytest.mark.parametrize("days", [21, 84])
def test_steady_arrivals_seldom_show_either(rng, mean, cv, days):
    counts = rng.poisson(mean * rng.gamma(cv**-2, cv**2, (25, days)))
    profiles = [spectra.fit_profile(spectra.Trace.from_counts(row, "1d")) for row in counts]
    assert sum(bool(profile.notes) for profile in profiles) <= 3


@pytest.mark.parametrize(
    ("start", "holidays", "message"),
    [(0, "US", "not on the calendar"), ("2024-01-01", "25/12/2024", "give dates as in")],
)
def test_bad_holidays_are_named(start, holidays, message):
    with pytest.raises(ValueError, match=message):
        spectra.fit_profile(spectra.Trace(np.ones(30), "1d", start=start), holidays=holidays)
