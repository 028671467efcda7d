"""The mean wait and the utilization, as goals and as measures."""

import numpy as np
import pytest
from scipy import stats

import lti
import spectra

UNIT = lti.Exponential(1)
RUSH = spectra.Trace([8, 14, 20, 12, 0, 0, 9, 6], 0.5)


@pytest.mark.parametrize("patience", [None, 0.7])
def test_the_steady_measures_are_those_of_the_birth_and_death_chain(patience):
    n, theta = np.arange(400), 1 / patience if patience else 0

    def measures(servers):
        deaths = np.minimum(n, servers) + theta * np.maximum(n - servers, 0)
        p = np.r_[1, np.cumprod(30 / deaths[1:])]
        p /= p.sum()
        return np.maximum(n - servers, 0) @ p / 30, np.minimum(n, servers) @ p / servers

    for row, (name, goal) in enumerate({"mean_wait": 0.03, "max_utilization": 0.8}.items()):
        plan = lti.staff(30, UNIT, patience=patience, **{name: goal})
        servers, outcome = plan.servers[0], plan.evaluate()
        assert measures(servers)[row] <= goal < measures(servers - 1)[row]
        assert (outcome.mean_wait[0], outcome.utilization[0]) == pytest.approx(measures(servers))


@pytest.mark.parametrize("patience", [None, 1.5])
@pytest.mark.parametrize(
    ("arrivals", "servers"),
    [
        (RUSH, [3, 9, 5, 14, 0, 16, 2, 6]),
        (spectra.Trace([300, 300, 10, 10, 5, 5, 5, 5], 1), [5, 4, 6, 20, 5, 3, 30, 40]),
        (spectra.Sinusoid(8, 6, period=4), [13, 6, 16, 16, 9, 3, 12, 12]),
    ],
)
def test_exact_waits_across_changes_of_servers_agree_with_simulation(arrivals, servers, patience):
    options = {"interval": 0.5} if arrivals.period else {}
    plan = lti.staff(
        arrivals, UNIT, p_wait=0.5, patience=patience, method="offered_load", **options
    )
    exact, seen = plan.evaluate(servers), plan.evaluate(servers, replications=2000, rng=1)
    for name in "mean_wait", "utilization", "p_abandon":
        gap, error = getattr(exact, name) - getattr(seen, name), seen.errors[name]
        assert (abs(gap) <= 4 * error + 1e-3)[plan.arrivals > 0].all(), name


@pytest.mark.parametrize("arrivals", [RUSH, spectra.Sinusoid(8, 6, period=4)])
@pytest.mark.parametrize(
    "goals",
    [
        {"mean_wait": 0.1},
        {"mean_wait": 0.05, "patience": 0.5},
        {"mean_wait": 0.1, "max_utilization": 0.7, "service_level": 0.8, "within": 0.1},
        {"p_full": 0.2, "max_utilization": 0.6},
    ],
)
def test_an_exact_plan_meets_the_new_goals_with_no_server_to_spare(arrivals, goals):
    plan = lti.staff(arrivals, UNIT, interval=0.5, **goals)
    assert not plan.evaluate().missed.any()
    for fewer in np.eye(8, dtype=int)[plan.arrivals > 0][::2]:
        assert plan.evaluate(plan.servers - fewer).missed.any()


def test_with_patience_equal_to_service_the_utilization_is_that_of_a_poisson_number():
    plan = lti.staff(spectra.Trace([10], 1), UNIT, p_wait=0.2, patience=1)
    loads = 10 * (1 - np.exp(-(np.arange(1000) + 0.5) / 1000))
    busy = stats.poisson.sf(np.arange(4)[:, None], loads).sum(axis=0)
    assert plan.evaluate(4).utilization == pytest.approx([busy.mean() / 4], rel=1e-5)


def test_the_square_root_rule_nears_erlang_for_the_mean_wait():
    exact, rule = (
        lti.staff(2500, UNIT, mean_wait=0.004, method=m) for m in ("auto", "square_root")
    )
    assert rule.need == pytest.approx(exact.need, abs=1)


def test_an_uncertain_rate_adds_a_finite_allowance_to_a_mean_wait():
    plan = lti.staff(100, UNIT, mean_wait=0.1, rate_cv=0.1)
    assert 5 < plan.allowance[0] < 30  # from half to three deviations of the load


def test_servers_that_never_come_give_an_endless_wait():
    outcome = lti.staff(spectra.Trace([2, 2], 1), UNIT, mean_wait=0.1).evaluate(0)
    assert np.isinf(outcome.mean_wait).all()
    assert outcome.missed.all()
