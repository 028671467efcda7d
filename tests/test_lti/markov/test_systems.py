"""The moment equations and the small-signal models."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lti
import spectra

TIGHT = {"solve_ivp_kwargs": {"rtol": 1e-10, "atol": 1e-12}}


def test_a_constant_service_rate_gives_a_labelled_state_space():
    system = lti.MarkovQueue(2, servers=np.inf).moment_system()
    assert isinstance(system, control.StateSpace)
    assert system.input_labels == ["arrival_rate"]
    assert system.state_labels == system.output_labels == ["mean", "variance"]
    t = np.linspace(0, 1, 5)
    mean = 3 + 9 * np.exp(-2 * t)
    outputs = control.forced_response(system, t, 6 + 0 * t, [12, 40]).outputs
    assert_allclose(outputs, [mean, mean + 28 * np.exp(-4 * t)])


def test_a_varying_service_rate_is_a_second_input():
    queue, t = lti.MarkovQueue(lambda t: 1 + t, servers=np.inf), np.linspace(0, 2, 5)
    system = queue.moment_system()
    assert system.input_labels == ["arrival_rate", "service_rate"]
    left = np.exp(-t - t**2 / 2)
    new = [integrate.quad(lambda u: 5 * np.exp(u + u**2 / 2), 0, x)[0] for x in t] * left
    expected = [new + 2.5 * left, new + 2.5 * left + 4.5 * left**2]
    outputs = control.input_output_response(
        system, t, [5 + 0 * t, 1 + t], [2.5, 7], **TIGHT
    ).outputs
    moments = queue.moments(5, t, mean=2.5, variance=7)
    assert_allclose(outputs, expected, rtol=1e-8)
    assert_allclose([moments.mean, moments.variance], expected, rtol=1e-9)


@pytest.mark.parametrize(("mean", "variance"), [(4.0, 9.0), (6.0, 6.0), (30.0, 200.0)])
def test_the_closure_sums_the_negative_binomial_law_over_idle_servers(mean, variance):
    n = np.arange(5)
    if variance > mean:
        p = stats.nbinom.pmf(n, mean**2 / (variance - mean), mean / variance)
    else:
        p = stats.poisson.pmf(n, mean)
    expected = [3 - 10 + 2 * (5 - n) @ p, 3 + 10 - 2 * ((2 * mean + 1 - 2 * n) * (5 - n)) @ p]
    system = lti.MarkovQueue(2, servers=5).moment_system()
    assert_allclose(system.dynamics(0, [mean, variance], [3]), expected, rtol=1e-10)


def test_the_closure_is_exact_for_one_server_in_the_long_run():
    moments = lti.MarkovQueue(1).moments(0.75, 5000.0)
    assert_allclose([moments.mean, moments.variance], [3, 12], rtol=1e-6)


def test_the_closure_stays_near_the_exact_mean():
    queue, t = lti.MarkovQueue(1, servers=12), np.linspace(0, 15, 31)
    arrivals = spectra.Sinusoid(10, 5, omega=1)
    exact = queue.response(arrivals, t).mean
    assert 1e-3 < np.abs(queue.moments(arrivals, t).mean - exact).max() / exact.max() < 0.05


@pytest.mark.parametrize("load", [0, 0.2, 0.7, 0.95, 0.99])
@pytest.mark.parametrize("rate", [1e-6, 3.0])
def test_the_linear_model_of_one_server_matches_its_closed_form(load, rate):
    # With z the small root of ρz² − (1 + ρ + s)z + 1, H = z / (1 − ρz)² if μ = 1.
    s = 1j * np.geomspace(1e-7, 1e6, 500)
    middle = 1 + load + s
    z = 2 / (middle * (1 + np.sqrt(1 - 4 * load / middle**2)))
    exact = z / (1 - load * z) ** 2
    system = lti.MarkovQueue(rate).linearize(load * rate, service_input=True)
    assert_allclose(rate * system(rate * s)[0], [exact, -load * exact], rtol=1e-6)
    assert system.nstates <= 20
    assert (system.poles().real < 0).all()


@pytest.mark.parametrize(
    ("arrival", "servers", "room", "abandon"),
    [(9.5, 10, np.inf, 0), (12, 10, np.inf, 0.3), (12, 10, 0, 0), (3, 1, 40, 0)],
)
def test_the_linear_model_matches_the_perturbed_generator(arrival, servers, room, abandon):
    n = np.arange(min(servers + room + 1, 550.0))

    def generator(arrival, service, abandon):
        down = service * np.minimum(n, servers) + abandon * np.maximum(n - servers, 0)
        Q = arrival * np.eye(n.size, k=1) + np.diag(down[1:], -1)
        return Q - np.diag(Q.sum(axis=1))

    queue = lti.MarkovQueue(1, servers=servers, waiting_room=room, abandon_rate=abandon)
    law, Q = queue.stationary(arrival).pmf(n), generator(arrival, 1, abandon)
    sources = np.array([law @ generator(1, 0, 0), law @ generator(0, 1, 0)])
    system = queue.linearize(arrival, service_input=True)
    assert system.input_labels == ["arrival_rate", "service_rate"]
    for s in (0.003j, 0.2j, 7j):
        exact = sources @ np.linalg.solve(s * np.eye(n.size) - Q, n)
        assert_allclose(system(s)[0], exact, rtol=1e-6)


def test_with_a_server_for_everyone_the_model_is_one_pole():
    system = lti.MarkovQueue(2, servers=np.inf).linearize(50)
    assert_allclose([*system.poles(), system.dcgain()], [-2, 0.5])


def test_an_unreachable_tolerance_is_reported():
    with pytest.warns(spectra.AccuracyWarning, match="above tol"):
        lti.MarkovQueue(1).linearize(0.5, tol=1e-18)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lti.MarkovQueue(1).linearize(1.2), "no steady state"),
        (lambda: lti.MarkovQueue(0, waiting_room=2).linearize(1), "always full"),
        (lambda: lti.MarkovQueue(1, waiting_room=2).moment_system(), "waiting_room=2"),
        (lambda: lti.MarkovQueue(1).moments(1, 1, variance=2), "variance=2"),
    ],
)
def test_a_model_that_does_not_exist_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
