"""Stationary and periodic laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import lti
import spectra


def erlang_b(load, servers):
    blocking = 1.0
    for n in range(1, servers + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking


@pytest.mark.parametrize("load", [0, 0.3, 0.999])
def test_one_server_has_the_geometric_law(load):
    law, k = lti.MarkovQueue(2).stationary(2 * load), np.arange(5)
    assert_allclose([law.mean, law.variance], [load / (1 - load), load / (1 - load) ** 2])
    assert_allclose([law.p_wait, law.throughput, law.p_full], [load, 2 * load, 0])
    assert_allclose([law.pmf(k), law.cdf(k)], [(1 - load) * load**k, 1 - load ** (k + 1)])
    assert law.cdf(law.quantile(0.9) - 1) < 0.9 <= law.cdf(law.quantile(0.9))


@pytest.mark.parametrize(("load", "servers"), [(8.108, 15), (1e5, 100_200)])
def test_the_erlang_formulas_hold_at_any_size(load, servers):
    blocking = erlang_b(load, servers)
    loss = lti.MarkovQueue(1, servers=servers, waiting_room=0).stationary(load)
    delay = lti.MarkovQueue(1, servers=servers).stationary(load)
    impatient = lti.MarkovQueue(1, servers=servers, abandon_rate=1).stationary(load)
    assert_allclose(loss.p_full, blocking, rtol=1e-10)
    assert_allclose(delay.p_wait, blocking / (1 - load / servers * (1 - blocking)), rtol=1e-10)
    assert_allclose(impatient.p_wait, stats.poisson.sf(servers - 1, load), rtol=1e-9)
    assert_allclose(impatient.throughput + impatient.abandonment, load)


def test_with_no_service_the_room_fills():
    assert lti.MarkovQueue(1, servers=0, waiting_room=3).stationary(1).pmf(3) == 1


@pytest.mark.parametrize("omega", [0.5, 60])
def test_a_periodic_poisson_law_is_reached_in_any_cycle(omega):
    t = np.array([-7.0, 0.0, 0.01, 1000.3])
    queue = lti.MarkovQueue(1, servers=7, abandon_rate=1)
    response = queue.periodic_response(spectra.Sinusoid(8, 6, omega=omega), t)
    mean = 8 + 6 * (np.sin(omega * t) - omega * np.cos(omega * t)) / (1 + omega**2)
    assert_allclose([response.mean, response.variance], [mean, mean], rtol=1e-8)
    assert_allclose(response.arrival_rate, 8 + 6 * np.sin(omega * t))


def test_a_slowly_settling_cycle_matches_the_eigenvector_of_its_transition_matrix():
    def step(arrival, servers):
        Q = arrival * np.eye(400, k=1) + np.diag(np.minimum(np.arange(1, 400), servers), -1)
        return linalg.expm(0.5 * (Q - np.diag(Q.sum(axis=1))))

    cycle = step(1.5, 0) @ step(0.3, 2) - np.eye(400)
    cycle[:, 0] = 1
    law = np.linalg.solve(cycle.T, np.eye(400)[0])
    queue = lti.MarkovQueue(1, servers=spectra.Trace([0, 2], 0.5, start=3))
    response = queue.periodic_response(spectra.Trace([1.5, 0.3], 0.5, start=3))
    assert_allclose(response.pmf(np.arange(400))[:, -1], law, atol=1e-9)
    assert_allclose(response.intervals().served, [0, 0.9], atol=1e-8)


def test_a_plain_function_repeats_with_the_period_given():
    queue = lti.MarkovQueue(1, servers=3, abandon_rate=1)
    response = queue.periodic_response(lambda t: 4.0 * (t % 2 < 1), 11.0, period=2)
    assert_allclose(response.mean, 4 / (1 + 1 / np.e), rtol=1e-8)
    assert_allclose(response.average([-3, -1]), 2, rtol=1e-8)


ONE, DAILY = lti.MarkovQueue(1), spectra.Sinusoid(0.5, 0.1, period=24)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ONE.stationary(1), "no steady state"),
        (lambda: lti.MarkovQueue(0.1, servers=3).stationary(0.3), "no steady state"),
        (lambda: lti.MarkovQueue(1, servers=0).stationary(0), "no single steady state"),
        (lambda: ONE.stationary(DAILY), "varies"),
        (lambda: ONE.periodic_response(2 * DAILY), "no steady state"),
        (lambda: ONE.periodic_response(0.5), "nothing varies"),
        (lambda: ONE.periodic_response(lambda t: 0.5), "give period="),
        (
            lambda: ONE.periodic_response(lambda t: np.sin(t) ** 2, period=2),
            "period=2 does not fit",
        ),
        (lambda: ONE.periodic_response(DAILY, period=30), "do not fit period=30"),
        (
            lambda: lti.MarkovQueue(1, servers=spectra.Spike(2, 8, 18)).periodic_response(DAILY),
            "does not span the cycle",
        ),
    ],
)
def test_a_missing_steady_state_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
