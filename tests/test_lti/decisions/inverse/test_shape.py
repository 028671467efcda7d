"""Shaped arrivals against closed forms, and against dense solvers given the forward model."""

import math

import numpy as np
import pytest
import scipy

import lti
import spectra
from lti.decisions.inverse import admit

STAYS = lti.Lognormal(5, 1.5)
WEEKDAYS = spectra.Piecewise([0, 5, 7], [30, 0], periodic=True)


def test_a_sinusoid_is_tracked_by_dividing_by_the_gain():
    # With exponential stays of mean 2, the rate is m' + m / 2.
    target = spectra.Sinusoid(50, 10, omega=math.pi / 6)
    plan = lti.shape_arrivals(lti.Exponential(2), target=target, dt=0.1, periodic=True)
    rate, edges = target.derivative() + target / 2, plan.arrivals.edges
    np.testing.assert_allclose(
        plan.arrivals.counts, rate.integral(edges[:-1], edges[1:]), rtol=2e-3
    )


def test_tracking_is_the_bounded_least_squares_solution():
    target, queue = spectra.Spike(40, 4, 12), lti.InfiniteServer(STAYS)
    plan = lti.shape_arrivals(
        STAYS, target=target, dt=1, start=0, stop=20, max_rate=25, smoothing=0
    )
    matrix = queue.response(spectra.Trace(np.eye(20), 1), plan.time).mean.T
    best = scipy.optimize.lsq_linear(matrix, target(plan.time - 1e-9), (0, 25), method="bvls").x
    assert (best.min(), best.max()) == (0, 25)
    np.testing.assert_allclose(plan.arrivals.counts, best, atol=1e-3)
    np.testing.assert_allclose(plan.occupancy, matrix @ best, atol=1e-3)


@pytest.mark.parametrize("goal", ["target", "ceiling"])
@pytest.mark.parametrize("law", [STAYS, lti.Lomax(5, 1.3), lti.Exponential(1e-3)], ids=repr)
def test_a_level_needs_the_rate_of_littles_law(goal, law):
    plan = lti.shape_arrivals(law, **{goal: 100}, background=40, dt=1, stop=7, periodic=True)
    np.testing.assert_allclose(plan.arrivals.rate, 60 / law.mean, rtol=1e-4)


def test_exponential_stays_fill_up_at_once_and_then_replace_those_who_leave():
    plan = lti.shape_arrivals(lti.Exponential(4), ceiling=20, dt=1, stop=300, initial=8)
    kept = math.exp(-1 / 4)
    first = (20 - 8 * kept) / (4 * (1 - kept))
    np.testing.assert_allclose(plan.arrivals.counts, [first, *[5] * 299], rtol=1e-5)


@pytest.mark.parametrize(
    "law", [STAYS, lti.Deterministic(1.37), lti.Empirical(np.arange(1, 9) / 3)]
)
def test_a_ceiling_holds_between_the_edges_too(law):
    ceiling = spectra.Piecewise([0, 3.3, 8], [50, 20], periodic=True)
    plan = lti.shape_arrivals(law, ceiling=ceiling, dt=1, stop=24)
    t = np.linspace(0, 24, 4801)[:-1]
    share = lti.InfiniteServer(law).response(plan.arrivals, t).mean / ceiling(t)
    assert share.max() == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("law", [STAYS, lti.Deterministic(2.5)], ids=repr)
def test_windows_admit_as_many_as_one_programme_does(law, monkeypatch):
    ceiling = spectra.Piecewise([0, 30, 45], [90, 35], periodic=True)
    options = {"ceiling": ceiling, "dt": 1, "stop": 280, "max_rate": WEEKDAYS}
    windowed = lti.shape_arrivals(law, **options).arrivals.counts
    monkeypatch.setattr(admit, "_WINDOW", 280)
    assert windowed.sum() == pytest.approx(
        lti.shape_arrivals(law, **options).arrivals.counts.sum(), 1e-4
    )
    assert not windowed[5::7].any()


def test_a_periodic_schedule_repeats_into_the_occupancy_it_states():
    plan = lti.shape_arrivals(
        STAYS, ceiling=100, risk=0.05, dt=1, stop=7, periodic=True, max_rate=WEEKDAYS
    )
    weekly = spectra.Piecewise(plan.arrivals.edges, plan.arrivals.rate, periodic=True)
    mean = lti.InfiniteServer(STAYS).response(weekly, plan.time).mean
    np.testing.assert_allclose(plan.occupancy, mean, rtol=1e-7)
    assert scipy.stats.poisson.sf(100, mean).max() == pytest.approx(0.05, abs=1e-3)


def test_appointments_keep_within_half_a_customer_of_the_schedule():
    plan = lti.shape_arrivals(STAYS, target=60, dt=1, stop=14, max_rate=WEEKDAYS)
    booked = np.histogram(plan.appointments, plan.arrivals.edges)[0]
    assert np.abs(np.cumsum(booked - plan.arrivals.counts)).max() <= 0.5
    assert not booked[[5, 6, 12, 13]].any()


def test_a_dated_trace_gives_the_bins_and_the_clock():
    beds = spectra.Trace([8, 8, 5, 9], "1h", start=np.datetime64("2024-05-06T08:00"))
    plan = lti.shape_arrivals(lti.Gamma("40min", 0.3), ceiling=beds)
    np.testing.assert_array_equal(plan.arrivals.edges, beds.edges)
    assert plan.occupancy[-1] == pytest.approx(9, rel=0.02)
    assert plan.plot()[1].get_ylabel() == "admissions per hour"


def test_nobody_is_admitted_while_the_ceiling_is_already_exceeded():
    with pytest.warns(spectra.AccuracyWarning, match="alone exceed the ceiling"):
        plan = lti.shape_arrivals(lti.Exponential(4), ceiling=10, initial=20, dt=1, stop=6)
    np.testing.assert_array_equal(plan.arrivals.counts > 0, [0, 0, 0, 1, 1, 1])


@pytest.mark.parametrize("goal", ["target", "ceiling"])
@pytest.mark.parametrize(("level", "max_rate"), [(0, 5), (5, 0)])
def test_no_room_or_no_opening_hours_means_no_arrivals(goal, level, max_rate):
    assert not lti.shape_arrivals(
        STAYS, **{goal: level}, max_rate=max_rate, dt=1, stop=5
    ).arrivals.rate.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ceiling": None}, "either target"),
        ({"target": 3}, "not both"),
        ({"ceiling": -1}, "ceiling is -1"),
        ({"dt": None}, "dt is needed"),
        ({"stop": None}, "stop is needed"),
        ({"dt": 3}, "whole bins"),
        ({"risk": 5}, "risk=5"),
        ({"max_rate": -1}, "max_rate is negative"),
        ({"periodic": True, "initial": 2}, "initial=2"),
        ({"periodic": True, "dt": 0.001}, "wider bins"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        lti.shape_arrivals(STAYS, **{"ceiling": 5, "dt": 1, "stop": 7} | change)


def test_daily_admissions_follow_the_local_clock_and_keep_under_the_ceiling():
    dates = {"start": "2024-03-25", "stop": "2024-04-08"}
    ceiling = spectra.Piecewise(list(dates.values()), [30], timezone="Europe/Oslo")
    law = lti.Gamma("2d", scv=0.5)
    schedule = lti.shape_arrivals(law, ceiling=ceiling, dt="1d", **dates)
    assert list(schedule.arrivals.widths / 3600) == [24] * 6 + [23] + [24] * 7
    true = lti.InfiniteServer(law).response(schedule.arrivals, schedule.time).mean
    np.testing.assert_allclose(schedule.occupancy, true, atol=1e-8)
    assert 29 < true.max() <= 30.001
