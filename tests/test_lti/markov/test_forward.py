"""The forward equations, against closed forms and dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

import lti
import spectra
from lti.queues.markov import forward
from lti.queues.markov.chain import from_pmf, states
from lti.queues.markov.stepper import Stepper
from lti.results import markov

N = np.arange(90.0)


def generator(arrival, service, servers, room=np.inf, abandon=0.0):
    up = arrival * (servers + room > N[:-1])
    down = service * np.minimum(N[1:], servers) + abandon * np.maximum(N[1:] - servers, 0)
    Q = np.diag(up, 1) + np.diag(down, -1)
    return Q - np.diag(Q.sum(axis=1))


def impatient(servers):
    """Abandoning at the service rate, this has the infinite-server law whatever its staffing."""
    return lti.MarkovQueue(1, servers=servers, abandon_rate=1)


def sinusoid_from_empty(mean, swing, omega, t):
    def settled(t):
        return mean + swing * (np.sin(omega * t) - omega * np.cos(omega * t)) / (1 + omega**2)

    return settled(t) - settled(0) * np.exp(-t)


@pytest.mark.parametrize("room", [0, 3, np.inf])
@pytest.mark.parametrize("abandon", [0, 0.7])
def test_stepwise_rates_and_shifts_match_matrix_exponentials(rng, room, abandon):
    edges = np.r_[0, rng.uniform(0.1, 1.2, 8).cumsum()]
    arrival, service = rng.uniform(0, 5, 8) * (np.arange(8) != 2), rng.uniform(0.5, 2, 8)
    servers = np.array([6, 1, 0, 4, 0, 7, 2, 3])
    queue = lti.MarkovQueue(
        spectra.Piecewise(edges, service),
        servers=spectra.Piecewise(edges, servers),
        waiting_room=room,
        abandon_rate=abandon,
    )
    times = edges[:-1] + 0.4 * np.diff(edges)
    response = queue.response(spectra.Piecewise(edges, arrival), times, initial=9)

    p, laws = np.eye(N.size)[9], []
    for i, length in enumerate(np.diff(edges)):
        Q = generator(arrival[i], service[i], servers[i], room, abandon)
        laws.append(p @ linalg.expm(0.4 * length * Q))
        p = p @ linalg.expm(length * Q)
    laws, n = np.transpose(laws), N[:, None]
    waiting = (laws * np.maximum(n - servers, 0)).sum(axis=0)
    assert_allclose(response.pmf(N), laws, atol=1e-12)
    assert_allclose(response.cdf(N), laws.cumsum(axis=0), atol=1e-12)
    assert_allclose(response.variance, N**2 @ laws - (N @ laws) ** 2, atol=1e-9)
    assert_allclose(response.queue_length, waiting, atol=1e-10)
    assert_allclose(response.p_wait, (laws * (n >= servers)).sum(axis=0), atol=1e-12)
    assert_allclose(response.p_full, (laws * (n >= servers + room)).sum(axis=0), atol=1e-12)
    assert_allclose(response.throughput, service * (N @ laws - waiting), atol=1e-10)
    assert_allclose(response.departure_rate - response.throughput, abandon * waiting, atol=1e-10)


def test_three_smooth_rates_match_an_explicit_solver():
    rates = (lambda t: 6 + 5 * np.sin(t), lambda t: 1 + np.cos(3 * t) / 2, lambda t: t / 4)
    t = [0.3, 2.0, 4.0]
    exact = integrate.solve_ivp(
        lambda t, p: p @ generator(rates[0](t), rates[1](t), 4, 6, rates[2](t)),
        (0, 4),
        np.eye(N.size)[2],
        "DOP853",
        t_eval=t,
        rtol=1e-11,
        atol=1e-13,
    )
    queue = lti.MarkovQueue(rates[1], servers=4, waiting_room=6, abandon_rate=rates[2])
    assert_allclose(queue.response(rates[0], t, initial=2).pmf(N), exact.y, atol=1e-9)


@pytest.mark.parametrize("servers", [0, 9, lambda t: 3 + 20 * (t % 2.7 < 1), np.inf])
def test_abandoning_at_the_service_rate_gives_the_poisson_law(servers):
    t = np.linspace(0, 8, 200)
    response = impatient(servers).response(spectra.Sinusoid(12, 12, omega=2), t)
    mean = sinusoid_from_empty(12, 12, 2, t)
    assert_allclose(response.pmf(N), stats.poisson.pmf(N[:, None], mean), atol=1e-9)
    assert_allclose(response.quantile(0.9), stats.poisson.ppf(0.9, mean))


def test_a_hundred_thousand_erlangs_keep_the_poisson_law():
    arrivals = spectra.Trace([1.05e5, 0.98e5], 3.0)
    response = impatient(100_000).response(arrivals, initial=stats.poisson(1e5))
    first = 1.05e5 - 5e3 * np.exp(-3)
    mean = np.array([first, 0.98e5 + (first - 0.98e5) * np.exp(-3)])
    assert_allclose([response.mean, response.variance], [mean, mean], rtol=1e-9)
    assert_allclose(response.p_wait, stats.poisson.sf(99_999, mean), atol=1e-9)


@pytest.mark.parametrize("count", [5, 2000])
def test_any_long_span_ends_in_the_geometric_law(count):
    response = lti.MarkovQueue(1).response(0.9, np.geomspace(1e5, 1e30, count))
    assert_allclose(response.mean, 9, rtol=1e-8)
    assert_allclose(response.pmf(30), 0.1 * 0.9**30, rtol=1e-8)


@pytest.mark.parametrize("abandon", [0, 0.4])
def test_implicit_steps_agree_with_uniformization_across_shift_changes(rng, monkeypatch, abandon):
    arrivals = spectra.Trace(rng.uniform(150, 300, 8), 12)
    plan = arrivals.with_rate(rng.integers(180, 330, 8))
    queue = lti.MarkovQueue(1, servers=plan, waiting_room=400, abandon_rate=abandon)

    def solve(cost):
        monkeypatch.setattr(forward, "_IMPLICIT_JUMPS", cost)
        response = queue.response(arrivals)
        return np.vstack([response.pmf(np.arange(750)), response.intervals().p_wait])

    assert_allclose(solve(0), solve(np.inf), atol=1e-11)


def test_a_fast_queue_follows_a_slow_rate():
    arrivals, t = spectra.Sinusoid(20, 10, omega=1e-9), np.linspace(1e8, 6e9, 7)
    mean = sinusoid_from_empty(20, 10, 1e-9, t)
    assert_allclose(impatient(20).response(arrivals, t).variance, mean, rtol=1e-8)


def test_in_overload_the_window_follows_the_growing_queue():
    response = lti.MarkovQueue(1).response(3, 2000.0, initial=500)
    assert_allclose([response.mean, response.variance], [500 + 2 * 2000, 4 * 2000], rtol=1e-9)


@pytest.mark.parametrize("arrivals", [60, spectra.Sinusoid(60, 0.0001, omega=1e-9)])
def test_the_probability_lost_is_reported_and_within_tol(arrivals):
    loose, tight = (impatient(50).response(arrivals, 3.0, tol=tol) for tol in (1e-4, 1e-13))
    assert 0 < tight.lost < 1e-13 < loose.lost < 1e-4
    k = np.arange(300)
    assert np.abs(loose.pmf(k) - stats.poisson.pmf(k, 60 * (1 - np.exp(-3)))).max() < 1e-4


@pytest.mark.parametrize(
    "rate",
    [
        lambda t: 1 + 100 * np.exp(-(((t - 7.3) / 0.003) ** 2)),
        lambda t: 9 if t % 4 < 1.3 else 0,
        lambda t: np.maximum(0, 5 * np.sin(t)),
    ],
    ids=["pulse", "jumps", "kinks"],
)
def test_the_features_of_a_plain_function_are_found(rate):
    marks = [1.3, np.pi, 4, 5.3, 2 * np.pi, 7.28, 7.3, 7.32]
    mean, _ = integrate.quad(lambda u: rate(u) * np.exp(u - 8), 0, 8, points=marks, epsabs=1e-12)
    assert_allclose(impatient(2).response(rate, 8.0).mean, mean, rtol=1e-9)


def test_a_jump_on_the_epoch_clock_is_placed_exactly():
    start = 1.7e9
    response = impatient(1).response(lambda t: 50.0 * (t >= start + 0.25), start + 1, start=start)
    assert_allclose(response.mean, 50 * (1 - np.exp(-0.75)), rtol=1e-10)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_results_do_not_depend_on_the_unit_of_time(unit):
    def solve(unit):
        queue = lti.MarkovQueue(1 / unit, servers=lambda t: 2 + (t > 1.1 * unit))
        arrivals = spectra.Sinusoid(2 / unit, 1 / unit, period=3 * unit)
        return queue.response(arrivals, unit * np.array([1, 4.0])).variance

    assert_allclose(solve(unit), solve(1.0), rtol=1e-10)


def test_laws_too_many_to_keep_are_solved_for_again(monkeypatch):
    monkeypatch.setattr(markov, "_BATCH", 200)
    monkeypatch.setattr(markov, "_KEPT", 500)
    t = np.linspace(0, 3, 40)
    response = impatient(3).response(20, t)
    assert response._first_pass[2] is None
    assert_allclose(response.cdf(15), stats.poisson.cdf(15, 20 * (1 - np.exp(-t))), atol=1e-12)


def test_interval_chances_are_weighted_by_arrivals():
    arrivals, edges = spectra.Sinusoid(12, 12, omega=2), [0.5, 1.0, 3.0]
    averages = (
        impatient(spectra.Piecewise([0, 2, 9], [9, 5])).response(arrivals, 0).intervals(edges)
    )

    def total(function, i):
        return integrate.quad(function, *edges[i : i + 2], points=[2] if i else None)[0]

    def mean(t):
        return sinusoid_from_empty(12, 12, 2, t)

    for i, length in enumerate(np.diff(edges)):
        delayed = total(lambda t: arrivals(t) * stats.poisson.sf(8 if t < 2 else 4, mean(t)), i)
        assert_allclose(averages.arrivals[i], total(arrivals, i))
        assert_allclose(averages.p_wait[i], delayed / total(arrivals, i))
        assert_allclose(averages.mean[i], total(mean, i) / length)
        assert_allclose(averages.abandoned[i], averages.queue_length[i] * length)


@pytest.mark.parametrize("scale", [1, 100])
def test_every_customer_is_accounted_for(scale):
    plan = spectra.Trace(scale * np.array([4, 4, 0, 6]), 8)
    queue = lti.MarkovQueue(1, servers=plan, waiting_room=2 * scale, abandon_rate=0.2)
    response = queue.response(spectra.Trace(scale * np.array([5, 0, 3, 7]), 8))
    flows = response.intervals()
    change = flows.arrivals * (1 - flows.p_full) - flows.served - flows.abandoned
    assert_allclose(change.cumsum(), response.mean, atol=1e-8 * scale)
    assert_allclose(response.average(), flows.mean)


def test_a_trial_interval_changes_nothing_and_gives_what_arrivals_see():
    stepper = Stepper(lti.MarkovQueue(1)._schedule(3), np.array([0.0, 2.0]))
    law = from_pmf(np.eye(5)[4])
    for servers in (2, 5):
        solution, Q = stepper.solve_interval(0, law, servers), generator(3, 1, servers)
        block = linalg.expm(2 * np.block([[Q, np.eye(N.size)], [0 * Q, 0 * Q]]))[4]
        assert_allclose(solution.end.pmf(N), block[: N.size], atol=1e-12)
        assert_allclose(solution.at_arrivals.pmf(N), block[N.size :] / 2, atol=1e-12)
        assert_allclose(
            states(solution.average) @ solution.average.probabilities, N @ block[N.size :] / 2
        )
        assert_allclose(solution.arrivals, 6)


@pytest.mark.parametrize("room", [np.inf, 10**15])
def test_a_lasting_overload_is_a_random_walk_plus_the_services_missed_early_on(room):
    t = np.array([1e6, 1e8])
    response = lti.MarkovQueue(1, waiting_room=room).response(3, t)
    # The missed services are the walk's deepest fall, which is geometric with mean μ / (λ − μ).
    assert_allclose(response.mean, 2 * t + 0.5, rtol=1e-12)
    # They change the variance by −3λμ / (λ − μ)².
    assert_allclose(response.variance, 4 * t - 2.25, rtol=1e-10)
    assert response.lost < 1e-12


def test_a_backlog_that_never_clears_changes_by_a_skellam_count():
    response = lti.MarkovQueue(2, servers=5).response(11, 2e4, initial=1000)
    change = np.arange(17_000, 23_000, 100)
    expected = stats.skellam.pmf(change, 22e4, 20e4)
    assert_allclose(response.pmf(1000 + change), expected, rtol=0, atol=1e-13)


def test_an_overload_too_long_to_hold_is_refused_without_being_followed():
    queue = lti.MarkovQueue(1)
    with pytest.raises(ValueError, match="a shorter span"):
        _ = queue.response(2, 1e13).mean
    with pytest.raises(ValueError, match="a shorter span"):
        queue.response(2, 1).intervals([0, 1e9])


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        (lambda x: 1.0 * (abs(x) < 0.01), 0.02),
        (lambda x: np.exp(-((x / 0.01) ** 2)), 0.01 * np.sqrt(np.pi)),
    ],
)
def test_no_brief_burst_in_a_plain_function_is_stepped_over(pulse, area):
    def rate(t):
        return 1 + 0.5 * np.sin(2 * np.pi * t / 24) + 100 * pulse(t % 6 - 2.345)

    never_served = lti.MarkovQueue(0, servers=1)
    assert_allclose(never_served.response(rate, 24).mean, 24 + 400 * area, rtol=1e-7)
    assert_allclose(never_served.moments(rate, 24).mean, 24 + 400 * area, rtol=1e-6)
