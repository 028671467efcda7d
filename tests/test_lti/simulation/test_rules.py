"""The rules of the queue, on logs small enough to follow by hand."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

import lti
import spectra

UNIT = lti.Exponential(1)


def test_a_replay_counts_those_who_have_come_and_not_gone(rng):
    starts, stays = rng.integers(0, 50, 300), rng.integers(0, 9, 300)
    t = rng.permutation(60).reshape(3, 20)
    run = lti.simulate(starts, t=t, stays=stays)
    counted = ((starts <= t[..., None]) & (t[..., None] < starts + stays)).sum(axis=-1)
    np.testing.assert_array_equal(run.mean, counted)
    np.testing.assert_array_equal(run.quantile([0.1, 0.9]), [counted, counted])
    np.testing.assert_array_equal(run.occupancy.interval(), [counted, counted])
    np.testing.assert_array_equal(run.cdf(2), counted <= 2)
    assert run.replications == 1
    assert not run.variance.any()


@pytest.mark.parametrize("servers", [1, 3])
def test_waits_follow_the_kiefer_wolfowitz_recursion(rng, servers):
    starts, stays = np.sort(rng.choice(600, 400, replace=False)), rng.integers(0, 4 * servers, 400)
    free, waits = np.zeros(servers), []
    for start, stay in zip(starts, stays, strict=True):
        waits.append(max(free.min() - start, 0))
        free[free.argmin()] = start + waits[-1] + stay
    run = lti.simulate(starts, stays=stays, edges=np.r_[starts, 600], servers=servers, within=2)
    np.testing.assert_array_equal(run.mean_wait, waits)
    np.testing.assert_array_equal(run.p_wait, np.greater(waits, 0))
    np.testing.assert_array_equal(run.service_level, np.less_equal(waits, 2))


@pytest.mark.parametrize(
    ("shift_end", "present", "waits"),
    [("requeue", [3, 2, 2, 1, 0], [0, 0, 6]), ("finish", [3, 2, 1, 0, 0], [0, 0, 3])],
)
def test_a_shift_ends_by_the_rule_asked_for(shift_end, present, waits):
    run = lti.simulate(
        [0, 1, 2],
        t=[3.5, 4.5, 5.5, 8.5, 9.5],
        edges=[0, 1, 2, 3],
        stays=[4, 4, 1] if shift_end == "finish" else [4, 5, 1],
        servers=spectra.Piecewise([0, 2, math.inf], [2, 1]),
        shift_end=shift_end,
    )
    np.testing.assert_array_equal(run.mean, present)
    np.testing.assert_array_equal(run.mean_wait, waits)


def test_patience_is_spent_over_all_of_a_customers_waits():
    run = lti.simulate(
        [0],
        t=[4.9, 5],
        stays=[10],
        servers=spectra.Piecewise([2, 4], [1]),
        patience=lti.Deterministic(3),
    )
    np.testing.assert_array_equal(run.mean, [1, 0])
    assert (run.mean_wait.value[0], run.p_abandon.value[0]) == (2, 1)


def test_a_stay_of_no_length_holds_nobody_up():
    run = lti.simulate([0, 0, 0], t=[1], stays=[0, 0, 2], servers=1, waiting_room=0)
    assert (run.p_full.value, run.mean) == (0, 1)


def test_the_last_shift_clears_the_queue():
    run = lti.simulate([1, 1], edges=[0, 2], stays=[5, 5], servers=spectra.Trace([1], 2))
    assert run.mean_wait.value == 2.5


def test_those_waiting_at_closing_time_are_served_when_the_schedule_reopens():
    hours = spectra.Piecewise([0, 2, 24], [1, 0], periodic=True)
    run = lti.simulate([0, 1], edges=[0, 1, 2], stays=[3, 1], servers=hours)
    np.testing.assert_array_equal(run.mean_wait, [0, 24])


def test_without_servers_the_wait_is_endless():
    run = lti.simulate(5, UNIT, [3], servers=0, rng=1)
    assert (run.mean_wait.value, run.p_wait.value, run.p_abandon.value) == (math.inf, 1, 0)


def test_initial_customers_are_never_turned_away_or_counted_as_arrivals():
    run = lti.simulate(
        0, lti.Deterministic(1), [0, 1, 2], servers=2, waiting_room=0, initial=5, ages="fresh"
    )
    np.testing.assert_array_equal(run.mean, [5, 3, 1])
    assert run.customers == 0
    assert np.isnan(run.p_wait.value).all()


def test_servers_may_be_a_plain_function():
    steps = spectra.Piecewise(np.arange(40) / 2, np.arange(39) % 3)
    runs = [
        lti.simulate(2, UNIT, [2, 5], servers=s, rng=1) for s in (steps, lambda t: 2 * t // 1 % 3)
    ]
    np.testing.assert_array_equal(runs[0].paths, runs[1].paths)


def test_a_seed_fixes_the_result_for_any_number_of_threads():
    one, two = (lti.simulate(50, UNIT, [30], servers=52, rng=7, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one.paths, two.paths)
    assert not np.array_equal(one.paths, lti.simulate(50, UNIT, [30], servers=52, rng=8).paths)


def test_one_seed_gives_the_same_customers_under_any_staffing():
    few, many = (lti.simulate(9, UNIT, np.arange(1, 20), servers=n, rng=7) for n in (10, 11))
    assert (many.paths <= few.paths).all()


def test_a_dated_trace_sets_the_start_the_intervals_and_the_clock():
    trace = spectra.Trace.from_counts([30, 60], "30min", start=datetime(2024, 5, 6, 8))
    run = lti.simulate(trace, lti.Exponential("3min"), servers=5, within="20s", rng=1)
    np.testing.assert_array_equal(run.edges, trace.edges)
    np.testing.assert_array_equal(run.time, trace.edges[1:])
    assert run.timezone == UTC
    assert run.plot().get_ylabel() == "number present"
    assert run.plot_intervals("mean_wait").get_ylabel() == "mean wait (s)"


def test_a_log_keeps_every_arrival_by_default(rng):
    assert lti.simulate(1.7e9 + rng.random(50), UNIT, replications=3).customers == 150


def test_an_event_never_seen_still_has_an_upper_limit():
    low, high = lti.simulate(1, UNIT, [5], servers=50, rng=1).p_wait.interval()
    assert low == 0
    assert 0.01 < high < 0.05


def test_one_random_replication_claims_no_accuracy():
    run = lti.simulate(5, UNIT, [5], replications=1, rng=1)
    np.testing.assert_array_equal(run.occupancy.interval(), [[0], [math.inf]])


def test_an_approximate_rate_below_zero_is_flagged():
    with pytest.warns(spectra.AccuracyWarning, match="negative rate as zero"):
        lti.simulate(spectra.Polynomial([1, -1]), UNIT, [3])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrivals": spectra.Sinusoid(1, 2, period=1)}, "must not be negative"),
        ({"arrivals": spectra.Trace(np.ones((2, 3)), 1)}, "several traces"),
        ({"arrivals": 1e12}, "above the limit"),
        ({"law": None}, "law is needed"),
        ({"arrivals": [0, 1], "law": None}, "no stays of their own"),
        ({"arrivals": [0, 1], "law": None, "stays": [1]}, "there are 2 arrivals"),
        ({"stays": [1]}, "only one"),
        ({"t": None}, "t or edges is needed"),
        ({"t": [-1, 2]}, "earlier start="),
        ({"servers": 2.5}, "whole number"),
        ({"servers": spectra.Sinusoid(5, 1, period=1)}, "whole number"),
        ({"servers": -1}, "servers is -1"),
        ({"waiting_room": -1}, "waiting_room=-1"),
        ({"abandon_rate": 1, "patience": UNIT}, "only one"),
        ({"shift_end": "leave"}, "shift_end='leave'"),
        ({"replications": 0}, "replications=0"),
        ({"replications": 10**9}, "GB"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        lti.simulate(**{"arrivals": 1, "law": UNIT, "t": [2]} | change)


def test_a_service_level_needs_its_limit():
    with pytest.raises(ValueError, match="within="):
        _ = lti.simulate(1, UNIT, [1]).service_level


@pytest.mark.parametrize("given", ["t", "edges"])
def test_a_formula_observed_at_dates_opens_at_the_first(given):
    dates = np.array(["2025-03-03T09:00", "2025-03-03T10:30"], dtype="M8[s]")
    run = lti.simulate(0, lti.Deterministic("2h"), initial=40, ages="fresh", **{given: dates})
    assert (run.mean == 40).all()
    assert run.timezone is UTC


def test_dates_with_no_offset_are_read_on_the_clock_of_the_arrivals():
    trace = spectra.Trace([1, 0], "1h", start="2025-07-01 09:00+02:00", timezone="Europe/Paris")
    run = lti.simulate(trace, UNIT, ["2025-07-01 10:00"], start="2025-07-01 09:30", replications=2)
    np.testing.assert_array_equal(run.edges, trace.start + np.array([1800, 3600]))


@pytest.mark.parametrize(("shift_end", "last"), [("requeue", 1), ("finish", 0.5)])
def test_utilization_counts_only_the_servers_on_duty(shift_end, last):
    servers = spectra.Piecewise([0, 2, 6, 8, math.inf], [2, 1, 0, 1])
    run = lti.simulate(
        [0, 1], stays=[3, 3], edges=[0, 2, 3, 5, 6, 8, 9], servers=servers, shift_end=shift_end
    )
    np.testing.assert_allclose(run.utilization, [0.75, 1, last, 0, np.nan, 0])


def test_abandonments_are_counted_when_they_happen():
    run = lti.simulate(
        [0, 0.5], UNIT, edges=[0, 1, 2, 3], servers=0, patience=lti.Deterministic(1.7)
    )
    np.testing.assert_array_equal([run.arrivals, run.abandonments], [[2, 0, 0], [0, 1, 1]])


def test_those_present_at_the_start_do_not_change_who_comes_or_their_patience():
    model = {"edges": np.arange(30, 50), "servers": 0, "patience": lti.Gamma(1, 0.2), "rng": 1}
    empty, full = (lti.simulate(50, UNIT, initial=n, replications=40, **model) for n in (0, 900))
    np.testing.assert_array_equal(empty.mean_wait, full.mean_wait)


@pytest.mark.parametrize("rate", [20, spectra.Sinusoid(20, 10, period=1)])
def test_dispersion_is_the_ratio_of_a_counts_variance_to_its_mean(rate):
    run = lti.simulate(rate, lti.Deterministic(5), [5], dispersion=4, replications=4000, rng=1)
    assert run.mean[0] == pytest.approx(100, abs=4 * math.sqrt(400 / 4000))
    assert run.variance[0] == pytest.approx(400, rel=0.1)


def one_minute_an_hour(t):
    return 5.0 * (t % 3600 < 60)


def test_short_bursts_of_a_plain_function_all_arrive():
    law, week = lti.Deterministic("2d"), 7 * 86400
    run = lti.simulate(one_minute_an_hour, law, [week], replications=5, rng=1)
    assert run.mean[0] == pytest.approx(48 * 300, abs=4 * math.sqrt(48 * 300 / 5))


@pytest.mark.parametrize(("name", "others"), [("abandon_rate", {"servers": 0}), ("servers", {})])
def test_short_bursts_of_a_plain_function_act_as_the_same_steps_do(name, others):
    steps = spectra.Piecewise([0, 60, 3600], [5, 0], periodic=True)
    model = {"t": 86400 * np.arange(1, 8), "replications": 2, "rng": 1} | others
    plain, exact = (
        lti.simulate(1e-3, UNIT, **model, **{name: signal})
        for signal in (one_minute_an_hour, steps)
    )
    np.testing.assert_allclose(plain.mean_wait, exact.mean_wait)


@pytest.mark.parametrize("start", ["2024-11-02", -86400])
def test_a_product_opens_where_its_trace_does(start):
    trace = spectra.Trace.from_counts([100] * 48, "1h", start=start)
    rate = trace * spectra.Sinusoid(1, 0.5, period="1d")
    run = lti.simulate(rate, lti.Deterministic("1d"), trace.edges[[36, 37]], rng=1)
    assert (abs(run.mean - 2400) < 4 * run.occupancy.error).all()


def test_known_ages_leave_what_remains_of_each_stay():
    dates = ["2025-03-03 07:30", "2025-03-03 08:45"]
    t = ["2025-03-03 09:00", "2025-03-03 09:30", "2025-03-03 10:45"]
    assert lti.simulate(0, lti.Deterministic("2h"), t, ages=dates).mean.tolist() == [2, 1, 0]
    law, ages = lti.Lognormal(3, 2), np.linspace(0, 20, 50)
    run = lti.simulate(0, law, [1, 7], ages=ages, replications=400, rng=1)
    expected = (law.survival(ages + run.time[:, None]) / law.survival(ages)).sum(axis=1)
    assert (abs(run.mean - expected) < 4 * run.occupancy.error).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"servers": 1}, "1 servers"), ({"initial": 3}, "differs"), ({"ages": [99]}, "hardly any")],
)
def test_impossible_ages_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        lti.simulate(1, UNIT, [1], **{"ages": [1, 2]} | options)
