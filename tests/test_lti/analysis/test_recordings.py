import dataclasses
import json

import numpy as np
import polars as pl
import pytest

import lti
import spectra

HOUR, DAY = 3600, 86400


def present(start, end, t):
    return np.searchsorted(np.sort(start), t, "right") - np.searchsorted(np.sort(end), t, "right")


def test_three_rows_give_their_exact_figures_and_no_validation(table):
    figures = lti.analyze(table(start=[0, 600, 900], end=[1200, 1500, 2400])).to_dict()
    assert (figures["service"]["mean_s"], figures["measured"]["peak"]) == (1200, 3)
    assert 2 < figures["model"]["peak"] <= 3
    assert figures["validation"] is None
    json.dumps(figures, allow_nan=False)


def test_one_row_is_enough(table):
    assert lti.analyze(table(start=[0], end=[60])).to_dict()["measured"]["peak"] == 1


def test_the_order_of_rows_changes_nothing(arrive, table, rng):
    start = arrive(3, 200)
    log = table(start=start, end=start + rng.lognormal(7, 1, start.size))
    assert lti.analyze(log).to_dict() == lti.analyze(log.reverse()).to_dict()


def test_arrivals_alone_give_their_cycle_and_no_model(arrive, table):
    analysis = lti.analyze(table(time=arrive(10, 300)))
    assert analysis.model is None
    assert analysis.rhythm.cycles[0].period == pytest.approx(DAY, rel=0.01)
    assert "repeat every day" in str(analysis)
    assert np.nanmean(analysis.typical_week.mean) == pytest.approx(300 / 24, rel=0.1)


def test_counts_with_a_law_follow_the_step_response_and_allow_for_earlier_arrivals(table):
    counts = table(time=1800 * np.arange(20), calls=np.full(20, 100))
    model = lti.analyze(counts, law=lti.Exponential("1h")).model
    np.testing.assert_allclose(model.mean, 200 * -np.expm1(-0.5 * np.arange(1, 21)))
    np.testing.assert_allclose(model.mean + model.earlier, 200)
    assert not model.calibrated


def test_handling_times_set_each_intervals_load(table):
    handling = np.repeat([60, 120], 10)
    counts = table(time=HOUR * np.arange(20), calls=np.full(20, 360), aht_s=handling)
    analysis = lti.analyze(counts, count="calls", duration="aht_s")
    assert analysis.law.mean == pytest.approx(90)
    np.testing.assert_allclose(analysis.model.mean, handling / 10, rtol=1e-6)


@pytest.mark.parametrize(("sampled", "shift"), [("start", 0), ("end", HOUR)])
def test_counts_and_occupancy_identify_the_law_whenever_it_was_read(
    sampled, shift, arrive, table, rng
):
    start = arrive(22, 500) - 2 * DAY
    end, t = start + rng.gamma(3, 2 * HOUR, start.size), HOUR * np.arange(20 * 24)
    arrivals = np.histogram(start, np.r_[t, t[-1] + HOUR])[0]
    log = table(time=t, arrivals=arrivals, occupancy=present(start, end, t + shift))
    analysis = lti.analyze(log)
    assert analysis.law_origin == "identified"
    assert analysis.law.mean == pytest.approx(6 * HOUR, rel=0.03)
    assert any(f"at the {sampled} of" in note.text for note in analysis.notes)
    assert analysis.validation.r2 > 0.95
    assert np.isclose(analysis.measured_response.period, DAY).any()
    assert analysis.model.mean[0] == pytest.approx(analysis.counted[0])


def test_censored_stays_count_towards_the_mean(table, rng):
    start = np.sort(rng.uniform(0, 10 * DAY, 3000))
    end = start + rng.uniform(0, 6 * DAY, start.size)
    log = table(start=start, end=end).with_columns(
        end=pl.when(pl.Series(end < 10 * DAY)).then("end")
    )
    service = lti.analyze(log, missing_end="censor", dt="1d").to_dict()["service"]
    assert service["censored"] == np.sum(end >= 10 * DAY)
    assert service["mean_s"] == pytest.approx(3 * DAY, rel=0.04)


def test_dates_alone_are_modelled_in_step_with_their_count(table, rng):
    start = DAY * np.repeat(np.arange(200), rng.poisson(8, 200))
    analysis = lti.analyze(table(start=start, end=start + 3 * DAY))
    assert analysis.arrivals.dt == DAY
    np.testing.assert_allclose(analysis.model.mean, analysis.counted, atol=1e-8)
    assert analysis.to_dict()["model"]["daily_damping"] is None
    assert f"weekly cycle, damping is {np.sinc(3 / 7):.3f} and lag 36 h" in str(analysis)


def test_those_present_at_the_opening_are_not_taken_for_a_quiet_spell(table, rng):
    start = rng.uniform(0, 160 * DAY, 3200)
    end = start + rng.exponential(5 * DAY, start.size)
    analysis = lti.analyze(table(start=start, end=end).filter(end > 60 * DAY), dt="6h")
    assert "opening" in {note.topic for note in analysis.notes}
    assert not analysis.model.earlier.any()
    assert analysis.rhythm.overdispersion.index < 2
    assert np.nanmean(analysis.typical_week.mean) == pytest.approx(100, rel=0.08)


def test_a_place_that_shuts_each_night_is_not_taken_for_a_cut_log(table, rng):
    day = DAY * rng.integers(0, 4, 400)
    start, end = day + rng.uniform(9 * HOUR, 17 * HOUR, 400), day + 17 * HOUR
    notes = lti.analyze(table(start=start, end=end), dt="1h").notes
    assert not {"opening", "closing"} & {note.topic for note in notes}


def test_groups_get_their_own_figures(table):
    log = table(start=[0, 60, 120, 180], end=[600, 660, 720, 200], ward=["a", "a", "a", "b"])
    groups = lti.analyze(log, group="ward").groups
    found = [(g.name, g.arrivals, g.mean_stay, g.measured_peak) for g in groups]
    assert found == [("a", 3, 600, 3), ("b", 1, 20, 1)]


def test_stays_of_no_length_give_a_note_and_no_model(table):
    analysis = lti.analyze(table(start=[0, 60, 120], end=[0, 60, 120]))
    assert analysis.model is None
    assert "give no law" in analysis.notes[-1].text


def test_misuse_is_refused(table):
    recording = spectra.read(
        table(start=[0, 60, 400 * DAY], end=[9, 99, 401 * DAY]), keep_strays=True
    )
    with pytest.raises(ValueError, match="above the limit"):
        lti.analyze(recording, dt="1s")
    with pytest.raises(ValueError, match="already read"):
        lti.analyze(recording, time="start")
    with pytest.raises(ValueError, match="there is none"):
        lti.analyze(recording, sampled="end")
    with pytest.raises(dataclasses.FrozenInstanceError):
        lti.analyze(recording).law = None


def test_a_beat_between_batches_and_bins_is_not_reported_as_a_cycle(table, rng):
    batches = np.repeat(3 * np.arange(600) + 0.123, rng.poisson(8, 600))
    assert spectra.significant_periods(spectra.Trace.from_events(batches, 2))[0].period > 5
    assert lti.analyze(table(time=batches), dt="2s", kind="arrivals").rhythm.cycles == ()


def test_short_appointments_on_the_hour_are_not_smeared_over_it(table):
    start = HOUR * np.repeat(np.arange(12), 5)
    assert lti.analyze(table(start=start, end=start + 1200)).model.peak == pytest.approx(5)


def test_starts_cut_to_the_second_do_not_pass_for_a_crowd(table, rng):
    start, stays = rng.uniform(0, 600, 30_000), rng.exponential(0.1, 30_000)
    true = spectra.read(table(start=start, duration_s=stays)).peak
    analysis = lti.analyze(table(start=start // 1, duration_s=stays))
    assert analysis.recording.peak > 3 * true
    assert analysis.peak_if_rounded == pytest.approx(true, abs=4)
    assert analysis.counted.mean() == pytest.approx(50 * 0.1, rel=0.1)  # Little's law
    assert analysis.model.peak < true
    assert "steps of 1 s" in str(analysis)


def test_fine_starts_draw_no_caution_about_rounding(table, arrive, rng):
    start = arrive(3, 300) // 1
    assert (
        lti.analyze(table(start=start, duration_s=rng.gamma(2, 99, start.size))).peak_if_rounded
        is None
    )


def test_a_hole_in_the_log_is_reported_and_does_not_thin_the_pattern(table, arrive):
    start = arrive(56, 200)
    analysis = lti.analyze(table(start=start[(start < 16 * DAY) | (start > 37 * DAY)]))
    assert [note.text[:24] for note in analysis.notes if note.topic == "outage"] == [
        "Nobody arrives for 21 da"
    ]
    assert analysis.rhythm.profile.typical_week(HOUR).counts.sum() == pytest.approx(1400, rel=0.05)


def test_closed_weekends_are_no_outage(table, arrive):
    start = arrive(28, 200)
    analysis = lti.analyze(table(start=start[start // DAY % 7 < 5]))
    assert "outage" not in [note.topic for note in analysis.notes]


def test_a_log_of_one_day_does_not_deny_its_daily_cycle(table, arrive):
    assert "repeat too few times to tell" in str(lti.analyze(table(start=arrive(1, 5000))))
