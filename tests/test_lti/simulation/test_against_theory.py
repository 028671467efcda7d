"""The simulator against closed forms, within its own confidence intervals."""

import math

import numpy as np
import pytest
import scipy

import lti
import spectra


def assert_covers(estimate, truth):
    low, high = estimate.interval(1 - 1e-4 / estimate.value.size)
    assert np.all((low <= truth) & (truth <= high)), (estimate, truth)
    assert np.all(high - low < 0.5 * np.max(truth)), "too wide an interval to show anything"


def settled(rate, law, **options):
    return lti.simulate(rate, law, edges=[50, 550], replications=40, rng=1, **options)


def birth_death(rate, servers, abandon_rate, top):
    n = np.arange(1, top + 1)
    deaths = np.minimum(n, servers) + abandon_rate * np.maximum(n - servers, 0)
    weights = np.r_[1, np.cumprod(rate / deaths)]
    return weights / weights.sum()


def test_many_servers_give_erlang_c():
    run = settled(10, lti.Exponential(1), servers=14, within=1 / 9)
    delayed = birth_death(10, 14, 0, 200)[14:].sum()
    assert_covers(run.p_wait, delayed)
    assert_covers(run.service_level, 0.88835)
    assert_covers(run.mean_wait, delayed / 4)


@pytest.mark.parametrize("law", [lti.Deterministic(1), lti.Lognormal(1, 4)], ids=repr)
def test_blocking_is_erlang_b_for_any_law(law):
    run = settled(8.108, law, servers=10, waiting_room=0)
    assert_covers(run.p_full, birth_death(8.108, 10, 0, 10)[-1])
    assert run.p_wait.value == run.p_full.value
    assert run.mean_wait.value == 0


def test_one_server_waits_as_pollaczek_and_khinchine_say():
    run = lti.simulate(0.6, lti.Gamma(1, 2), edges=[100, 5000], servers=1, rng=1)
    assert_covers(run.mean_wait, 0.6 * 3 / (2 * 0.4))


@pytest.mark.parametrize("how", [{"abandon_rate": 0.5}, {"patience": scipy.stats.expon(scale=2)}])
def test_abandonment_and_a_waiting_room_give_the_birth_death_law(how):
    run = settled(12, lti.Exponential(1), servers=10, waiting_room=5, **how)
    probabilities = birth_death(12, 10, 0.5, 15)
    waiting = probabilities @ np.maximum(np.arange(16) - 10, 0)
    assert_covers(run.p_full, probabilities[-1])
    assert_covers(run.p_wait, probabilities[10:].sum())
    assert_covers(run.p_abandon, 0.5 * waiting / 12)
    assert_covers(run.mean_wait, waiting / (12 * (1 - probabilities[-1])))


def test_fixed_patience_loses_what_barrer_found():
    load, limit = 0.8, 1.5
    run = lti.simulate(
        load,
        lti.Exponential(1),
        edges=[50, 2000],
        servers=1,
        patience=lti.Deterministic(limit),
        rng=1,
    )
    decay = math.exp(-(1 - load) * limit)
    assert_covers(run.p_abandon, (1 - load) * load * decay / (1 - load**2 * decay))


def test_abandoning_as_fast_as_service_is_poisson_under_any_staffing():
    t = np.arange(1.0, 9)
    run = lti.simulate(
        spectra.Sinusoid(10, 6, omega=1),
        lti.Exponential(1),
        t,
        servers=spectra.Piecewise([0, 0.9, 1.7, 2.2], [15, 3, 0], periodic=True),
        abandon_rate=1,
        replications=4000,
        rng=1,
    )
    mean = 10 + 3 * (np.sin(t) - np.cos(t)) - 7 * np.exp(-t)
    assert_covers(run.occupancy, mean)
    np.testing.assert_allclose(run.variance, mean, rtol=0.1)
    k = np.arange(30)
    np.testing.assert_allclose(run.cdf(k), scipy.stats.poisson.cdf(k[:, None], mean), atol=0.035)
    np.testing.assert_allclose(run.pmf(k), scipy.stats.poisson.pmf(k[:, None], mean), atol=0.025)
    np.testing.assert_allclose(run.quantile(0.9), scipy.stats.poisson.ppf(0.9, mean), atol=1)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        (
            spectra.Piecewise([0, 1, 2, 9], [1, 0, 0.5]),
            lambda t: np.interp(t, [0, 1, 2, 4], [0, 1, 1, 2]),
        ),
        (spectra.Sinusoid(0.5, 0.5, omega=2), lambda t: t / 2 + (1 - np.cos(2 * t)) / 4),
    ],
)
def test_a_changing_abandon_rate_thins_the_queue_by_its_integral(rate, integral):
    t = np.arange(0.5, 4, 0.5)
    run = lti.simulate(0, lti.Exponential(1), t, servers=0, abandon_rate=rate, initial=500, rng=1)
    assert_covers(run.occupancy, 500 * np.exp(-integral(t)))


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        (
            spectra.Trace([40, 0, 90, 10], 1),
            lambda t: np.interp(t, range(5), [0, 40, 40, 130, 140]),
        ),
        (50 - spectra.Sinusoid(0, 50, omega=3), lambda t: 50 * t + 50 * (np.cos(3 * t) - 1) / 3),
        (spectra.Polynomial([0, 40, -10]), lambda t: 20 * t**2 - 10 * t**3 / 3),
        (lambda t: 5 * math.exp(t), lambda t: 5 * np.expm1(t)),
        (lambda t: 60.0 * (t > 1.23), lambda t: 60 * np.maximum(t - 1.23, 0)),
        (
            spectra.Sinusoid(9, 9, period=1) + spectra.Spike(1e8, 2.2, 2.2 + 1e-6),
            lambda t: 9 * t + 9 * (1 - np.cos(2 * np.pi * t)) / (2 * np.pi) + 100 * (t > 2.2),
        ),
    ],
)
def test_arrivals_are_poisson_with_the_integral_of_any_rate(rate, integral):
    t = np.arange(0.5, 4.1, 0.5)
    run = lti.simulate(rate, lti.Deterministic(10), t, replications=1500, rng=1)
    assert_covers(run.occupancy, integral(t))
    np.testing.assert_allclose(run.variance, integral(t), rtol=0.16)
    np.testing.assert_allclose(run.arrival_rate.cumsum() / 2, run.mean)


@pytest.mark.parametrize(("ages", "left"), [("residual", [75, 25, 0]), ("fresh", [100, 100, 0])])
def test_initial_customers_have_the_ages_asked_for(ages, left):
    run = lti.simulate(0, lti.Deterministic(2), [0.5, 1.5, 2], initial=100, ages=ages, rng=1)
    assert_covers(run.occupancy, np.array(left))


def test_a_poisson_start_with_residual_stays_is_already_stationary():
    run = lti.simulate(
        5,
        lti.Uniform(1, 3),
        [0, 1, 2, 4],
        initial=scipy.stats.poisson(10),
        replications=2000,
        rng=1,
    )
    assert_covers(run.occupancy, 10)
    np.testing.assert_allclose(run.variance, 10, rtol=0.15)
    np.testing.assert_allclose(run.departure_rate[1:], 5, rtol=0.05)


def test_intervals_cover_the_truth_as_often_as_they_claim():
    # Intervals far apart in time are all but independent trials.
    edges = 20 + 10 * np.arange(1201)
    run = lti.simulate(2, lti.Exponential(1), edges=edges, servers=4, replications=50, rng=1)
    delayed = birth_death(2, 4, 0, 100)[4:].sum()
    for estimate, truth in [(run.p_wait, delayed), (run.occupancy, 2 + delayed)]:
        low, high = estimate.interval(0.9)
        assert 0.86 < np.mean((low <= truth) & (truth <= high)) < 0.94
