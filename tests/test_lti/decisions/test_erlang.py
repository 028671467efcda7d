import math

import mpmath
import numpy as np
import pytest
from scipy import linalg, stats

import lti

UNIT = lti.Exponential(1)


def erlang_b(servers, load):
    blocked = 1.0
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    return blocked


def erlang_c(servers, load):
    blocked = erlang_b(servers, load)
    return servers * blocked / (servers - load * (1 - blocked))


def test_a_hundred_calls_a_half_hour_need_fourteen_agents_or_twenty_with_shrinkage():
    plan = lti.staff(
        100 / 1800, lti.Exponential("3min"), service_level=0.8, within="20s", shrinkage=0.3
    )
    assert (plan.servers.tolist(), plan.erlang.tolist()) == ([14], [14])
    assert plan.rostered.tolist() == [20]
    assert 13 < plan.need[0] < 13.1
    assert plan.evaluate().service_level == pytest.approx([0.88835], abs=5e-6)


@pytest.mark.parametrize("law", [UNIT, lti.Lognormal(1, scv=4)])
def test_fifteen_lines_carry_8_108_erlangs_at_one_percent_blocking(law):
    plan = lti.staff(8.108, law, p_full=0.01)
    assert plan.need == pytest.approx([15], abs=1e-4)
    assert plan.evaluate().p_full == pytest.approx([erlang_b(15, 8.108)], rel=1e-12)
    assert [plan.servers[0], lti.staff(8.109, law, p_full=0.01).servers[0]] == [15, 16]


@pytest.mark.parametrize("load", [0.001, 0.7, 30, 2000, 100_000])
@pytest.mark.parametrize("goal", [1e-5, 0.01, 0.5])
def test_servers_are_the_fewest_that_the_recursions_allow(load, goal):
    lines = int(lti.staff(load, UNIT, p_full=goal).servers[0])
    assert erlang_b(lines, load) <= goal < erlang_b(lines - 1, load)
    agents = int(lti.staff(load, UNIT, p_wait=goal).servers[0])
    assert erlang_c(agents, load) <= goal
    assert agents - 1 <= load or goal < erlang_c(agents - 1, load)


@pytest.mark.parametrize("load", [0.3, 12.5, 400])
def test_the_unrounded_need_solves_the_continuous_formula(load):
    need = lti.staff(load, UNIT, p_full=0.3).need[0]
    inverse = mpmath.gammainc(need + 1, load) * mpmath.exp(load) / mpmath.mpf(load) ** need
    assert float(1 / inverse) == pytest.approx(0.3, rel=1e-10)


@pytest.mark.parametrize(
    ("load", "servers", "patience"), [(10, 11, 0.5), (30, 20, 2), (3, 12, 50), (2, 1, 0.01)]
)
def test_erlang_a_agrees_with_the_chain_of_one_waiting_customer(load, servers, patience):
    n, limit = np.arange(120), 0.1
    deaths = np.minimum(n, servers) + np.maximum(n - servers, 0) / patience
    found = np.cumprod(np.r_[1, load / deaths[1:]])
    found /= found.sum()
    ahead = deaths[servers:]
    moves = np.diag(-ahead - 1 / patience) + np.diag(ahead[1:], -1)
    waited = np.linalg.solve(moves, linalg.expm(limit * moves) - np.eye(ahead.size))
    in_time = found[:servers].sum() + found[servers:] @ waited[:, 0] * servers

    plan = lti.staff(load, UNIT, p_abandon=0.05, within=limit, patience=patience)
    outcome = plan.evaluate(servers)
    assert outcome.p_wait == pytest.approx([found[servers:].sum()], rel=1e-9)
    assert outcome.service_level == pytest.approx([in_time], rel=1e-9)
    queue = found @ np.maximum(n - servers, 0)
    assert outcome.p_abandon == pytest.approx([queue / patience / load], rel=1e-8)


def test_patience_equal_to_service_makes_100_000_erlangs_poisson():
    plan = lti.staff(100_000, UNIT, p_wait=0.3, patience=1)
    assert plan.servers[0] == stats.poisson(100_000).ppf(0.7) + 1


def test_an_overloaded_queue_loses_its_excess_to_abandonment():
    plan = lti.staff(100_000, UNIT, p_abandon=0.2, patience=3)
    assert plan.need == pytest.approx([80_000], rel=1e-8)


def test_too_few_servers_in_a_steady_queue_serve_nobody_in_time():
    outcome = lti.staff(10, UNIT, service_level=0.8, within=1).evaluate(10)
    assert (outcome.p_wait[0], outcome.service_level[0], outcome.missed[0]) == (1, 0, True)


def test_the_square_root_rule_has_halfin_and_whitts_beta():
    plan = lti.staff(400, UNIT, p_wait=0.2, method="square_root")
    beta = (plan.need[0] - 400) / math.sqrt(400)
    assert 1 / (1 + beta * stats.norm.cdf(beta) / stats.norm.pdf(beta)) == pytest.approx(0.2)


@pytest.mark.parametrize(
    "target",
    [
        {"p_full": 0.002},
        {"service_level": 0.9, "within": 0.005},
        {"p_abandon": 0.003, "patience": 0.5},
        {"service_level": 0.8, "within": 0.002, "patience": 2},
    ],
)
def test_the_square_root_rule_is_within_a_few_servers_of_erlang_at_100_000(target):
    rule, exact = (lti.staff(1e5, UNIT, method=m, **target) for m in ("square_root", "exact"))
    assert rule.need == pytest.approx(exact.need, abs=2.5)


def test_the_allowance_holds_the_target_over_days_whose_rate_varies():
    plan = lti.staff(200, UNIT, service_level=0.8, within=0.1, rate_cv=0.15)
    sigma = math.sqrt(math.log(1 + 0.15**2))
    loads = 200 * stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2)).ppf(
        (np.arange(4000) + 0.5) / 4000
    )

    def late(servers):
        stable = np.minimum(loads, servers)
        return loads @ (erlang_c(servers, stable) * np.exp(0.1 * (stable - servers))) / loads.sum()

    assert late(int(plan.servers[0])) <= 0.2 < late(int(plan.servers[0]) - 1)
    certain = lti.staff(200, UNIT, service_level=0.8, within=0.1)
    assert plan.need - plan.allowance == pytest.approx(certain.need)


def test_the_public_formulas_broadcast_and_follow_the_recursion():
    servers, loads = np.array([[6], [12], [400]]), np.array([1e-20, 0.3, 5.5])
    expected = np.vectorize(erlang_b)(servers, loads), np.vectorize(erlang_c)(servers, loads)
    assert lti.erlang_b(servers, loads) == pytest.approx(expected[0], rel=1e-11, abs=1e-300)
    assert lti.erlang_c(servers, loads) == pytest.approx(expected[1], rel=1e-11, abs=1e-300)


@pytest.mark.parametrize("servers", [50_000, 98_700, 99_900, 100_360, 102_000])
def test_the_loss_formula_keeps_its_digits_at_100_000_erlangs(servers):
    assert lti.erlang_b(servers, 1e5) == pytest.approx(erlang_b(servers, 1e5), rel=1e-11, abs=0)


def test_the_formulas_at_their_edges():
    assert lti.erlang_b([0, 0, 3], [0, 2, 0]) == pytest.approx([1, 1, 0])
    assert lti.erlang_c([0, 2, 2, 3], [0, 2, 5, 0]).tolist() == [1, 1, 1, 0]
    with pytest.raises(ValueError, match="load"):
        lti.erlang_c(3, -1)
    with pytest.raises(ValueError, match="broadcast"):
        lti.erlang_b([1, 2], [1, 2, 3])
