import heapq

import numpy as np
import polars as pl
import pytest

import lti

HOUR, DAY = 3600, 86400


def test_a_true_model_scores_what_chance_allows_and_its_bands_cover(arrive, table, rng):
    start = arrive(28, 600)
    analysis = lti.analyze(table(start=start, end=start + rng.gamma(2, HOUR / 2, start.size)))
    check = analysis.validation
    assert (check.verdict, check.cause) == ("good", None)
    assert not {"opening", "closing"} & {note.topic for note in analysis.notes}
    assert analysis.model.filters == "single"
    assert check.r2 == pytest.approx(check.r2_attainable, abs=0.01)
    assert check.r2 > check.forecast.r2 > check.forecast.r2_pointwise
    assert check.forecast.band.shape == check.band.shape
    assert check.coverage_90 == pytest.approx(0.9, abs=0.04)
    assert check.forecast.coverage_90 == pytest.approx(0.9, abs=0.05)


def test_scores_follow_from_their_definitions(arrive, table, rng):
    start = arrive(5, 500)
    end = start + rng.exponential(HOUR, start.size).round(3)
    analysis = lti.analyze(table(start=start, end=end), dt="1h")
    check, midnight = analysis.validation, analysis.arrivals.start // DAY * DAY
    t = check.time - midnight
    counted = ((start[:, None] <= t) & (t < end[:, None])).sum(axis=0)
    np.testing.assert_array_equal(check.counted, counted)
    assert t.size / len(analysis.arrivals) == pytest.approx(0.3, abs=0.01)
    assert check.r2 == pytest.approx(1 - np.mean((counted - check.mean) ** 2) / counted.var())
    hourly = np.histogram(start, np.r_[t[0] - HOUR, t])[0]
    np.testing.assert_allclose(check.pointwise, hourly, rtol=0.08)


def test_nothing_held_out_reaches_the_fit_or_the_bands(arrive, table, rng):
    start = arrive(4, 400)
    end = start + rng.exponential(HOUR + start % DAY / 6)
    first = lti.analyze(table(start=start, end=end), dt="15min")
    split = first.validation.time[0] - 900 - first.arrivals.start // DAY * DAY
    later = np.where(end > split + 1, end + 5 * HOUR, end)
    second = lti.analyze(table(start=start, end=later), dt="15min")
    np.testing.assert_allclose(second.validation.band, first.validation.band, atol=1e-8)

    extra = np.r_[start, rng.uniform(split + 1, start[-1], 500)]
    third = lti.analyze(table(start=extra, end=np.r_[end, extra[-500:] + 60]), dt="15min")
    forecasts = third.validation.forecast, first.validation.forecast
    np.testing.assert_allclose(*(forecast.band for forecast in forecasts), atol=1e-8)


def test_stays_that_depend_on_the_hour_get_a_filter_for_each(arrive, table, rng):
    start = arrive(10, 500)
    stays = rng.gamma(9, np.where(start % DAY < 12 * HOUR, 4 * HOUR, HOUR) / 9)
    analysis = lti.analyze(table(start=start, end=start + stays))
    assert analysis.model.filters == "by_hour"
    assert analysis.validation.r2 > 0.98


def test_bands_widen_for_parties_that_leave_together(arrive, table, rng):
    parties = arrive(21, 150)
    start, stays = np.repeat(parties, 6), np.repeat(rng.exponential(HOUR, parties.size), 6)
    start = start + rng.uniform(0, 5, start.size)
    check = lti.analyze(table(start=start, end=start + stays), dt="15min").validation
    assert check.coverage_90 == pytest.approx(0.9, abs=0.05)


def test_changed_stays_are_the_first_thing_said(arrive, table, rng):
    start = arrive(6, 500)
    stays = rng.exponential(np.where(start < 4.3 * DAY, HOUR, 3 * HOUR))
    first_line = str(lti.analyze(table(start=start, end=start + stays))).splitlines()[0]
    assert "fits this log badly" in first_line
    assert "Stays changed" in first_line


def test_waiting_for_one_server_is_put_down_to_crowding(table, rng):
    start = rng.exponential(100, 3000).cumsum()
    work = rng.exponential(85, start.size)
    end = work.cumsum() + np.maximum.accumulate(start - (work.cumsum() - work))
    check = lti.analyze(table(start=start, end=end)).validation
    assert check.verdict == "poor"
    assert "crowding" in check.cause


def test_a_wrong_law_is_blamed(arrive, table, rng):
    start = arrive(4, 500)
    log = table(start=start, end=start + rng.exponential(HOUR, start.size))
    assert "law given" in lti.analyze(log, law=lti.Exponential("3h")).validation.cause


def test_steady_exponential_stays_are_noisy_with_half_the_variance_explained(arrive, table, rng):
    start = arrive(1, 9000, swing=0)
    check = lti.analyze(table(start=start, end=start + rng.exponential(60, start.size))).validation
    assert check.verdict == "noisy"
    assert check.r2 == pytest.approx(0.48, abs=0.1)


def test_a_full_house_is_recognised_in_counts(arrive, table):
    start, t = arrive(6, 600), HOUR * np.arange(1, 145)
    present = np.searchsorted(start, t) - np.searchsorted(start + 2 * HOUR, t)
    arrivals = np.histogram(start, np.r_[0, t])[0]
    log = table(time=t - HOUR, arrivals=arrivals, occupancy=np.minimum(present, 50))
    assert "capped" in lti.analyze(log, law=lti.Deterministic("2h")).validation.cause


def serve(start, work, servers, *, wait):
    """Return when each customer leaves, first come first served; NaN for those turned away."""
    free, end = [0.0] * servers, np.full(start.size, np.nan)
    for i in range(start.size):
        if wait or free[0] <= start[i]:
            end[i] = max(free[0], start[i]) + work[i]
            heapq.heapreplace(free, end[i])
    return end


@pytest.mark.parametrize(
    ("wait", "servers", "sign"), [(False, 18, "capped"), (True, 24, "crowding")]
)
def test_a_high_score_does_not_hide_that_room_is_limited(wait, servers, sign, arrive, table, rng):
    start = arrive(12, 400)
    end = serve(start, rng.exponential(HOUR, start.size), servers, wait=wait)
    served = ~np.isnan(end)
    analysis = lti.analyze(table(start=start[served], end=end[served]), dt="20min")
    assert analysis.validation.r2 > 0.7
    assert sign in str(analysis).splitlines()[0]


def test_censoring_is_not_taken_for_a_change_in_the_stays(table, rng):
    start = np.sort(rng.uniform(0, 60 * DAY, 3000))
    end = start + rng.exponential(25 * DAY, start.size)
    log = table(start=start, end=end).with_columns(
        end=pl.when(pl.Series(end < 60 * DAY)).then("end")
    )
    assert "short beside" in lti.analyze(log, missing_end="censor", dt="6h").validation.cause
    skipped = lti.analyze(log, dt="6h")
    assert "only the stays that had ended" in skipped.validation.cause
    assert "closing" in {note.topic for note in skipped.notes}


def test_a_miss_in_a_brief_log_is_allowed_to_be_bad_luck(table, rng):
    start = np.sort(rng.uniform(0, 30 * HOUR, 58))
    stays = rng.permutation(np.linspace(0.8, 1.2, start.size)) * HOUR
    stays[np.searchsorted(start, 22 * HOUR) + np.arange(2)] = 8 * HOUR
    check = lti.analyze(table(start=start, end=start + stays)).validation
    assert check.verdict == "poor"
    assert "a few long or short stays" in check.cause


def test_a_nearly_empty_test_period_gets_a_warning_and_no_verdict(arrive, table, rng):
    start = np.r_[arrive(14, 70), DAY * np.linspace(16, 23, 12)]
    log = table(start=start, end=start + rng.exponential(HOUR, start.size))
    analysis = lti.analyze(log, dt="30min", keep_strays=True)
    assert analysis.validation is None
    assert any(n.kind == "warning" and "nearly empty" in n.text for n in analysis.notes)
    assert lti.analyze(log, dt="30min", until="2024-01-15").validation.verdict != "poor"
    with pytest.raises(ValueError, match="nearly empty"):
        lti.analyze(log, dt="30min", keep_strays=True, strict=True)


def test_both_forecasts_are_those_of_the_forecaster(arrive, table, rng):
    start = arrive(10, 300)
    analysis = lti.analyze(table(start=start, end=start + rng.gamma(2, HOUR, start.size)), dt="1h")
    log, check = analysis.recording, analysis.validation
    np.testing.assert_allclose(analysis.outlook.mean, lti.forecast(log, "24h").mean)
    trial = lti.forecast(log, HOUR * check.time.size, now=check.time[0] - HOUR, dt="1h")
    np.testing.assert_allclose(check.forecast.mean, trial.mean)
    averages = log.mean_occupancy(trial.edges)
    assert check.forecast.rmse == pytest.approx(np.sqrt(np.mean((averages - trial.mean) ** 2)))
