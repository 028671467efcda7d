import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lti
import spectra

UNIT, SKEWED = lti.Exponential(1), lti.Lognormal(1, scv=2)
WAVE = spectra.Sinusoid(100, 60, omega=1)
approximate = functools.partial(lti.staff, method="offered_load")


def test_the_load_is_the_filtered_rate_and_the_plan_peaks_after_erlang_c():
    plan = lti.staff(WAVE, UNIT, interval=0.02, p_wait=0.2, method="offered_load")
    t = (plan.edges[1:] + plan.edges[:-1]) / 2
    assert plan.load == pytest.approx(100 + 30 * (np.sin(t) - np.cos(t)), rel=2e-4)
    assert t[plan.need.argmax()] == pytest.approx(3 * np.pi / 4, abs=0.02)
    assert t[plan.erlang == plan.erlang.max()].mean() == pytest.approx(np.pi / 2, abs=0.02)


def test_simulation_shows_the_plan_holding_lognormal_service_where_erlang_c_does_not():
    plan = approximate(WAVE, SKEWED, edges=np.linspace(0, 10, 101), p_wait=0.2, start=0)
    planned, usual = (
        plan.evaluate(servers, replications=600, rng=1).p_wait[30:]
        for servers in (plan.servers, plan.erlang)
    )
    assert 0.1 < planned.min() < planned.max() < 0.27
    assert usual.min() < 0.01 < 0.99 < usual.max()


def test_a_long_trace_has_the_loads_of_its_first_part(rng):
    calls = spectra.Trace(rng.gamma(20, size=12_000), 1)
    whole, part = (
        approximate(calls, SKEWED, edges=calls.edges[:stop:6], p_wait=0.2) for stop in (None, 61)
    )
    assert whole.load[:10] == pytest.approx(part.load, rel=2e-3)


def test_several_goals_need_what_the_hardest_does():
    options = {"interval": 1, "patience": 1, "method": "offered_load"}
    goals = [{"p_wait": 0.4}, {"p_abandon": 0.022}]
    needs = [lti.staff(WAVE, UNIT, **options, **goal).need for goal in goals]
    both = lti.staff(WAVE, UNIT, **options, **goals[0], **goals[1]).need
    assert both == pytest.approx(np.maximum(*needs))


@pytest.mark.parametrize("law", [UNIT, SKEWED])
@pytest.mark.parametrize("arrivals", [0, spectra.Trace([0, 0], 1)])
def test_no_arrivals_need_no_servers(arrivals, law):
    plan = lti.staff(arrivals, law, edges=[0, 1, 2], p_wait=0.2, rate_cv=0.1, shrinkage=0.3)
    assert not np.any([plan.need, plan.servers, plan.rostered, plan.erlang, plan.schedule([0, 1])])
    outcome = plan.evaluate()
    assert np.isnan([*outcome.p_wait, outcome.overall["p_wait"]]).all()
    assert not outcome.missed.any()


def test_beds_stay_open_for_patients_who_outlast_a_day_without_admissions():
    plan = lti.staff(spectra.Trace([20, 0, 0], 1), lti.Exponential(4), p_full=0.01)
    left = 80 * (1 - np.exp(-1 / 4)) * np.exp(-np.array([1, 2]) / 4)
    assert plan.servers[1:].tolist() == stats.poisson.ppf(0.99, left).tolist()


def test_erlang_is_given_the_rate_of_the_open_part_of_a_closing_interval():
    calls = spectra.Trace([10, 10, 10, 10, 10, 0, 0, 0], 1)
    plan = approximate(calls, SKEWED, interval=2, p_wait=0.2)
    assert plan.erlang.tolist() == [14, 14, 14, 0]


def test_growth_scales_the_arrivals():
    grown = approximate(WAVE, SKEWED, interval=1, p_wait=0.2, growth=1.5)
    assert grown.need == pytest.approx(approximate(1.5 * WAVE, SKEWED, interval=1, p_wait=0.2).need)


def test_a_fitted_profile_is_planned_for_its_typical_week_or_for_given_dates(rng):
    hours = np.arange(28 * 24)
    means = 200 * np.exp(np.sin(2 * np.pi * (hours + 0.5) / 24))
    calls = spectra.Trace.from_counts(rng.poisson(means), "1h", start="2025-03-03")
    profile, law = spectra.fit_profile(calls), lti.Gamma("1h", scv=2)
    week = approximate(profile, law, interval="1h", p_wait=0.2)
    assert week.edges[[0, -1]].tolist() == calls.edges[[0, 168]].tolist()
    assert week.arrivals == pytest.approx(means[:168], rel=0.04)
    later = approximate(profile, law, edges=week.edges[:25] + 70 * 86_400, p_wait=0.2)
    assert later.need == pytest.approx(week.need[:24], rel=1e-4)


def test_the_csv_has_a_row_for_each_interval_in_local_time(tmp_path):
    calls = spectra.Trace.from_counts([40, 90], "1h", start="2025-06-02", timezone="Europe/Oslo")
    plan = approximate(calls, lti.Gamma("5min", scv=2), p_wait=0.2, shrinkage=0.25)
    plan.to_csv(tmp_path / "plan.csv")
    table = pd.read_csv(tmp_path / "plan.csv")
    assert table["end"].tolist() == ["2025-06-02T01:00:00+02:00", "2025-06-02T02:00:00+02:00"]
    assert table["need"].tolist() == pytest.approx(plan.need)
    assert table["rostered"].tolist() == [-(-4 * n // 3) for n in table["servers"]]


def test_pictures_show_the_servers_and_the_measure_that_has_a_goal():
    plan = lti.staff(spectra.Trace([5, 9], 4), UNIT, p_full=0.1)
    lines = {line.get_label(): line.get_ydata()[:-1].tolist() for line in plan.plot().lines}
    assert lines == {"plan": plan.servers.tolist(), "per-interval Erlang B": plan.erlang.tolist()}
    outcome = plan.evaluate(replications=20, rng=1)
    goal, drawn = outcome.plot().lines
    assert (goal.get_ydata()[0], drawn.get_ydata()[0]) == (0.1, outcome.p_full[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "a target is needed"),
        ({"service_level": 0.8}, "needs within="),
        ({"service_level": 80, "within": 1}, "service_level=80 must be a share"),
        ({"p_abandon": 0.1}, "needs patience="),
        ({"p_full": 0.1, "p_wait": 0.2}, "p_wait= has no meaning"),
        ({"p_full": 0.1, "mean_wait": 2}, "mean_wait= has no meaning"),
        ({"max_utilization": 85}, "max_utilization=85 must be a share"),
        ({"mean_wait": 0}, "mean_wait=0"),
        ({"p_wait": 0.2, "dispersion": 0.5}, "dispersion=0.5"),
        ({"p_wait": 0.2, "growth": 1e300}, "erlangs, above the limit"),
        ({"p_wait": 0.2, "forecast": "7d"}, "give a Recording"),
        ({"p_wait": 0.2, "law": None}, "law is needed"),
        ({"p_wait": 0.2, "law": UNIT, "patience": SKEWED, "method": "exact"}, "and patience"),
        ({"p_wait": 0.2, "shrinkage": 1}, "shrinkage=1"),
        ({"p_wait": 0.2, "rate_cv": -1}, "rate_cv=-1"),
        ({"p_wait": 0.2, "growth": 0}, "growth=0"),
        ({"p_wait": 0.2, "method": "exact"}, "needs exponential service"),
        ({"p_wait": 0.2, "edges": [0, 1], "interval": 1}, "only one"),
        ({"p_wait": 0.2, "edges": [0, 1], "start": 0.5}, "after the first edge"),
        ({"p_wait": 0.2, "start": 0, "initial": 3}, "both given"),
        ({"p_wait": 0.2, "interval": 1e-9}, "above the limit"),
        ({"p_wait": 0.2, "arrivals": np.exp}, "edges is needed"),
        ({"p_wait": 0.2, "arrivals": -WAVE}, "negative"),
        ({"p_wait": 0.2, "arrivals": spectra.Trace(np.ones((2, 3)), 1)}, "several traces"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        lti.staff(**{"arrivals": WAVE, "law": SKEWED} | options)


@pytest.mark.parametrize(
    ("servers", "message"),
    [
        ([3], "has 2 intervals"),
        ([3, 2.5], "whole numbers"),
        ([3, -1], "not negative"),
        (10**19, "the limit is"),
        (spectra.Piecewise([0, 0.4, 2], [3, 4]), "changes within"),
    ],
)
def test_servers_that_do_not_fit_the_plan_are_refused(servers, message):
    with pytest.raises(ValueError, match=message):
        lti.staff(spectra.Trace([1, 2], 1), UNIT, p_wait=0.2).evaluate(servers)


def test_plain_times_beside_dates_are_not_taken_for_1970():
    plain = spectra.Trace([2, 3], 60)
    dated = spectra.Trace([2, 3], 60, start="2025-03-03")
    with pytest.raises(ValueError, match=r"edges ends at 120, .* 1970"):
        lti.staff(dated, SKEWED, edges=plain.edges, p_wait=0.2)
    with pytest.raises(ValueError, match="arrivals ends at 120"):
        lti.staff(plain, SKEWED, edges=["2025-03-03", "2025-03-04"], p_wait=0.2)
    with pytest.raises(ValueError, match="servers ends at 120"):
        approximate(dated, SKEWED, p_wait=0.2).evaluate(plain)


def test_evaluation_says_that_it_leaves_out_an_uncertain_rate():
    plan, certain = (lti.staff(5, UNIT, p_wait=0.2, rate_cv=cv) for cv in (0.3, 0))
    with pytest.warns(spectra.AccuracyWarning, match="evaluated for the expected rate"):
        assert plan.evaluate().p_wait == certain.evaluate(plan.servers).p_wait
