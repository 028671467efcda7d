"""A network that does not start empty, and lags beyond half a cycle."""

import numpy as np
import pytest
from scipy import linalg, stats

import lti
import spectra

TANDEM = [[0, 1], [0, 0]]
T, K = np.array([0, 0.4, 1.5, 6]), np.arange(40)


def test_initial_customers_move_as_a_markov_chain_does():
    generator = np.array([[-1, 0.3], [0.5, -0.5]])
    p = np.array([linalg.expm(generator * t) for t in T])
    network = lti.Network([lti.Exponential(1), lti.Exponential(2)], [[0, 0.3], [1, 0]])
    response = network.response(0, 100 + T, start=100, initial=[12, 4])
    assert np.transpose(response.mean) == pytest.approx([12, 4] @ p)
    assert np.transpose(response.variance) == pytest.approx([12, 4] @ (p * (1 - p)), abs=1e-9)
    assert np.transpose(response.departure_rate) == pytest.approx([12, 4] @ p * [1, 0.5])
    expected = np.convolve(stats.binom.pmf(K, 12, p[2, 0, 1]), stats.binom.pmf(K, 4, p[2, 1, 1]))
    assert response.pmf(K)[:, 1, 2] == pytest.approx(expected[: K.size], abs=1e-9)
    area = [12, 4] @ np.linalg.solve(generator, p[3] - p[1])
    assert response.average(100 + T[[1, 3]])[:, 0] == pytest.approx(area / 5.6)


@pytest.mark.parametrize(
    "laws",
    [
        [lti.Deterministic(1), lti.Empirical([0.5, 2, 2.2])],
        [lti.Lognormal(1, scv=2), lti.Uniform(0, 3)],
        [lti.Lomax(1, shape=1.5), lti.Deterministic(2)],
    ],
)
def test_a_network_that_starts_in_its_steady_state_stays_there(laws):
    network = lti.Network(laws, [[0.1, 0.5], [0.4, 0]])
    steady = 3 * network.dcgain()[:, :1] + 0 * T
    response = network.response(
        3, T, start=0, initial=[*map(stats.poisson, steady[:, 0])], tol=1e-5
    )
    assert response.mean == pytest.approx(steady, rel=3e-5)
    assert response.pmf(4) == pytest.approx(stats.poisson.pmf(4, steady), abs=1e-5)


def test_initial_customers_make_a_peak_downstream():
    network = lti.Network([lti.Exponential(1), lti.Exponential(1)], TANDEM)
    peaks = network.response(spectra.Trace([0] * 5, 1, start=-0.5), initial={0: 9}).peaks(1)
    assert (*peaks.time, *peaks.height) == pytest.approx((0.5, 9 / np.e))


@pytest.mark.parametrize("initial", [3, [1, 2, 3], {2: 1}, [1, -1]])
def test_initial_must_give_a_count_for_each_station(initial):
    with pytest.raises(ValueError, match="initial"):
        lti.Network([lti.Exponential(1)] * 2, TANDEM).response(1, [1], start=0, initial=initial)


@pytest.mark.parametrize("omega", [0, 1e-9, 2 * np.pi / 24, 2 * np.pi / 20, 77.7])
def test_the_lag_of_a_tandem_adds_up_however_many_cycles_it_spans(omega):
    laws = [lti.Deterministic(20), lti.Erlang(6, k=6), lti.Exponential(1)]
    lag = lti.Network(laws, np.eye(3, k=1)).lag(omega)
    stage = np.arctan(omega) / omega if omega else 1
    assert lag[2, 0] == pytest.approx(20 + 7 * stage)
    assert lag[2, 2] == pytest.approx(stage)
    assert np.isnan(lag[0, 2])


def test_the_lag_of_a_loop_follows_the_phase_on_a_fine_grid():
    laws = [lti.Mixture([0.6, 0.4], [lti.Deterministic(9), lti.Exponential(1)]), lti.Gamma(2, 0.7)]
    network, omega = lti.Network(laws, [[0, 0.9], [0.8, 0]]), np.linspace(1e-4, 5, 20_001)
    expected = -np.unwrap(np.angle(network(1j * omega))) / omega
    assert network.lag(omega[::5000]) == pytest.approx(expected[..., ::5000])


def test_the_phase_rises_by_half_a_turn_through_a_zero_of_the_gain():
    network = lti.Network([lti.Uniform(19, 21), lti.Exponential(1)], TANDEM)
    assert network.lag(4.0)[1, 0] == pytest.approx(20 + (np.arctan(4) - np.pi) / 4)


def test_a_phase_that_is_lost_in_rounding_is_reported():
    network = lti.Network([lti.Erlang(1, k=50), lti.Exponential(1)], TANDEM)
    with pytest.warns(spectra.AccuracyWarning, match="lost in rounding"):
        assert np.isnan(network.lag([1, 1000])[1, 0]).tolist() == [False, True]
