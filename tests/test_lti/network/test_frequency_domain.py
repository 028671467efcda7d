import re

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti

S = 1j * np.geomspace(0.01, 100, 13)
TANDEM, RETURNS = [[0, 1], [0, 0]], [[0, 0.3], [1, 0]]


def test_a_tandem_multiplies_by_the_first_stations_delay():
    net = lti.Network([lti.Deterministic(2), lti.Exponential(3)], TANDEM)
    second = 3 / (1 + 3 * S)
    assert_allclose(net(S), [[(1 - np.exp(-2 * S)) / S, 0 * S], [np.exp(-2 * S) * second, second]])


def test_splitting_and_merging_add_the_paths():
    routing = [[0, 0.6, 0.3, 0], [0, 0, 0, 1], [0, 0, 0, 0.5], [0, 0, 0, 0]]
    net = lti.Network([lti.Exponential(mean) for mean in (1, 2, 3, 4)], routing)
    paths = (0.6 / (1 + 2 * S) + 0.15 / (1 + 3 * S)) / (1 + S)
    assert_allclose(net(S)[3, 0], paths * 4 / (1 + 4 * S))
    assert_allclose(net.dcgain()[:, 0], [1, 1.2, 0.9, 3])


def test_returning_to_an_exponential_station_only_lengthens_the_stay():
    assert_allclose(lti.Network([lti.Exponential(2)], [[0.75]])(S)[0, 0], 8 / (1 + 8 * S))


def test_the_matrix_comes_first_and_the_shape_of_s_last():
    net = lti.Network([lti.Lomax(1, 1.5), lti.Empirical([1, 3])], RETURNS)
    assert net(1j).shape == (2, 2)
    assert net(np.ones((3, 4))).shape == (2, 2, 3, 4)
    assert_allclose(net(0), np.array([[1, 1], [0.6, 2]]) / 0.7)
    assert_allclose(net.dcgain(), net(0).real)


def test_the_frequency_response_is_named_labelled_and_sorted():
    net = lti.Network([lti.Deterministic(1), lti.Exponential(2)], RETURNS)
    data = net.frequency_response([3, 1, 2])
    assert data.name == "Network"
    assert data.omega.tolist() == [1, 2, 3]
    assert data.input_labels == ["arrival_rate[0]", "arrival_rate[1]"]
    assert data.output_labels == ["occupancy[0]", "occupancy[1]"]
    assert_allclose(data.frdata, net([1j, 2j, 3j]))


@pytest.mark.parametrize(
    ("routing", "message"),
    [
        ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], r"traps customers at stations \[0, 1, 2\]"),
        ([[0, 0.1, 0], [0, 0, 1], [0, 1, 0]], r"traps customers at stations \[1, 2\]"),
        ([[0, 0, 0], [0, 0, 0], [0, 0, 1]], r"traps customers at stations \[2\]"),
        ([[0.7, 0.2, 0.1]] * 3, "traps customers"),  # the rows add up to just under 1
        ([[0, 0.6, 0.6], [0, 0, 0], [0, 0, 0]], r"routing\[0\] is 1.2"),
        ([[0, -0.1, 0], [0, 0, 0], [0, 0, 0]], r"routing\[0, 1\] is -0.1"),
        (TANDEM, r"3 stations need \(3, 3\)"),
    ],
)
def test_bad_routing_is_refused(routing, message):
    with pytest.raises(ValueError, match=message):
        lti.Network([lti.Exponential(1)] * 3, routing)


@pytest.mark.parametrize("laws", [[], lti.Exponential(1), [2.0]])
def test_bad_laws_are_refused(laws):
    with pytest.raises(ValueError, match="laws"):
        lti.Network(laws, [[0]])


def test_phase_type_stations_convert_exactly():
    net = lti.Network([lti.Erlang(1, 3), lti.Hyperexponential.balanced(2, 4)], RETURNS)
    system = net.to_ss(output="both")
    assert system.nstates == 5
    assert system.output_labels[1:3] == ["occupancy[1]", "departure_rate[0]"]
    assert_allclose(system(S)[:2], net(S), atol=1e-13)
    assert_allclose(system.dcgain()[2:], np.array([[1, 1], [0.3, 1]]) / 0.7)


@pytest.mark.parametrize("order", [3, 4])
def test_a_pade_station_in_a_loop_is_positive_feedback(order):
    delay = ct.tf(*ct.pade(2, order))(S)
    system = lti.Network([lti.Deterministic(2)], [[0.6]]).to_ss(pade=order, output="both")
    assert_allclose(system(S)[:, 0], np.array([(1 - delay) / S, delay]) / (1 - 0.6 * delay))
    with pytest.raises(ValueError, match="pade="):
        lti.Network([lti.Deterministic(2)], [[0.6]]).to_ss()


def test_the_tolerance_holds_for_the_whole_network_and_not_just_each_station(rng):
    net = lti.Network([lti.Gamma(10, 0.3), lti.Gamma(0.1, 2)], [[0, 0.9], [1, 0]])
    system, s = net.to_ss(tol=1e-3), 1j * 10 ** rng.uniform(-4, 4, 400)
    assert (abs(system(s) - net(s)).max(axis=-1) <= 1e-3 * net.dcgain()).all()
    assert_allclose(system.dcgain(), net.dcgain(), rtol=1e-10)
    assert system.poles().real.max() < 0


def test_a_tolerance_out_of_reach_is_refused_with_one_that_can_be_had(monkeypatch):
    monkeypatch.setattr("lti.queues.rational.fit.MAX_ORDER", 5)
    net = lti.Network([lti.Empirical([1, 2, 3.5]), lti.Exponential(2)], RETURNS)
    with pytest.raises(ValueError, match="cannot be met") as refusal:
        net.to_ss()
    offered = float(re.search(r"tol=(\S+) can,", str(refusal.value))[1])
    s = 1j * np.linspace(0.01, 30, 500)
    assert (abs(net.to_ss(tol=offered)(s) - net(s)).max(axis=-1) <= offered * net.dcgain()).all()
