"""Waits, servers as an input, and the choice of service rates."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra


def generator(births, deaths):
    Q = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1)
    return Q - np.diag(Q.sum(axis=1))


@pytest.mark.parametrize(
    "options", [{}, {"abandon_rate": 0.4}, {"waiting_room": 3}, {"waiting_room": 0}]
)
def test_the_mean_wait_obeys_little_s_law(options):
    queue = lti.MarkovQueue(0.5, servers=5, **options)
    steady = queue.stationary(2)
    expected = steady.queue_length / (2 * (1 - steady.p_full))
    assert steady.mean_wait == pytest.approx(expected)
    assert queue.response(2, 1e5).mean_wait == pytest.approx(expected)


def test_the_wait_behind_a_known_queue():
    assert lti.MarkovQueue(0.5, servers=2).response(0, 0, initial=7).mean_wait == pytest.approx(6)
    assert lti.MarkovQueue(1, servers=0).response(1, 1).mean_wait == np.inf
    assert lti.MarkovQueue(1, servers=np.inf).stationary(3).mean_wait == 0


@pytest.mark.parametrize("abandon", [0, 0.01, 0.05])
def test_the_servers_input_is_the_response_to_a_fraction_of_a_server(abandon):
    n, omega = np.arange(250.0), np.array([0, 0.003, 0.1])

    def chain(servers):
        busy = np.minimum(n, servers)
        return generator(np.full(n.size, 0.16), 0.02 * busy + abandon * (n - busy))

    Q, slope = chain(10), (chain(10.5) - chain(9.5))
    steady = np.linalg.solve(Q.T + 1, np.ones(n.size))
    expected = [
        n @ np.linalg.solve((1j * w * np.eye(n.size) - Q + steady).T, steady @ slope) for w in omega
    ]
    queue = lti.MarkovQueue(0.02, servers=10, abandon_rate=abandon)
    plant = queue.linearize(0.16, service_input=True, servers_input=True)
    assert_allclose(plant["occupancy", "servers"](1j * omega), expected, rtol=1e-5)


def test_a_server_fewer_in_a_loss_system_admits_fewer():
    """With the last server away for a share δ of the time, π(s) falls by δ (1 − 1 / 2s)."""
    queue = lti.MarkovQueue(1, servers=50, waiting_room=0)
    steady, plant = queue.stationary(50), queue.linearize(50, servers_input=True)
    assert plant.dcgain()[0, 1] == pytest.approx(0.99 * steady.p_full * (50 - steady.mean))


def test_the_optimal_policy_matches_dense_dynamic_programming():
    arrivals, lengths, rates, costs = [0.4, 1.5, 0.0, 0.7], [2, 3, 1, 4], [0, 1, 2.5], [0, 1, 4]
    n, value, policy = np.arange(400.0), np.zeros(400), []
    for rate, s in zip(arrivals[::-1], lengths[::-1], strict=True):
        options = [
            np.linalg.solve(
                np.eye(400) - s * generator(np.full(400, rate), np.full(400, mu)),
                s * (0.5 * n + cost) + value,
            )
            for mu, cost in zip(rates, costs, strict=True)
        ]
        value, policy = np.min(options, axis=0), [np.take(rates, np.argmin(options, 0)), *policy]
    best = lti.optimal_service_rates(
        arrivals, lengths, rates=rates, costs=costs, holding_cost=0.5, initial=[0.5, 0, 0.5]
    )
    assert best.cost == pytest.approx((value[0] + value[2]) / 2, rel=1e-10)
    assert_allclose(best.policy, np.array(policy)[:, : best.policy.shape[1]])
    assert best.to_pandas().loc[2.0, 3] == policy[1][3]
    legend = [text.get_text() for text in best.plot().get_legend().get_texts()]
    assert legend == ["rate 0", "rate 1", "rate 2.5"]


def test_feedback_costs_less_than_any_fixed_schedule():
    arrivals, price = [0.5, 1.4, 0.5], {1: 0, 2: 2}
    fixed = [
        4 * sum(lti.random_interval_response(arrivals, rates, 4).mean + [price[r] for r in rates])
        for rates in itertools.product(price, repeat=3)
    ]
    best = lti.optimal_service_rates(arrivals, 4, rates=[1, 2], costs=[0, 2], holding_cost=1)
    only = lti.optimal_service_rates(arrivals, 4, rates=[1], costs=[0], holding_cost=1)
    assert best.cost < min(fixed)
    assert only.cost == pytest.approx(fixed[0])
    with pytest.raises(ValueError, match="one for each of 2 rates"):
        lti.optimal_service_rates(arrivals, 4, rates=[1, 2], costs=[0], holding_cost=1)


def test_a_steady_cycle_follows_the_local_clock():
    hours = {"edges": ["0h", "9h", "17h", "1d"], "periodic": True}
    rate = {"values": [1e-4, 1e-3, 1e-4]}
    queue = lti.MarkovQueue(1 / 3600, servers=4)
    plain = queue.periodic_response(spectra.Piecewise(**hours, **rate), "10h")
    local = queue.periodic_response(
        spectra.Piecewise(**hours, **rate, timezone="Europe/Oslo"),
        ["2024-01-10T10:00", "2024-07-10T10:00"],
    )
    assert_allclose(local.mean, plain.mean)
    summer = local.intervals(["2024-07-10T09:00", "2024-07-10T10:00"]).to_pandas()
    assert_allclose(summer["mean"], plain.average(["9h", "10h"]))
    assert summer.index[0].hour == 9
    assert_allclose(local.to_pandas()["p_wait"], plain.p_wait)


def test_a_dated_trace_times_a_cycle_opens_with_the_trace():
    trace = spectra.Trace.from_counts([100] * 6, "1h", start="2024-11-02")
    rate = trace * spectra.Sinusoid(1, 0.5, period="1d")
    expected = lti.InfiniteServer(lti.Exponential("2h")).response(rate, trace.edges[1:]).mean
    assert_allclose(lti.MarkovQueue(1 / 7200, servers=np.inf).response(rate).mean, expected)
