"""Plans for any law, checked on customers that they have not seen."""

import heapq

import numpy as np
import pytest

import lti
import spectra

UNIT, SKEWED = lti.Exponential(1), lti.Lognormal(1, scv=2)
DAY = spectra.Trace([10, 30, 45, 25, 10, 4], 2)


@pytest.mark.parametrize(
    ("law", "goals"),
    [
        (SKEWED, {"service_level": 0.8, "within": 0.1}),
        (lti.Deterministic(1), {"mean_wait": 0.05, "max_utilization": 0.85}),
        (lti.Empirical([0.2, 0.3, 0.5, 3]), {"p_abandon": 0.05, "patience": 0.5}),
        (UNIT, {"p_abandon": 0.05, "patience": lti.Gamma(0.5, scv=0.3)}),
    ],
)
def test_a_simulated_plan_holds_on_a_fresh_seed_and_a_leaner_one_does_not(law, goals):
    plan = lti.staff(DAY, law, **goals)
    assert plan.method == "simulation"
    assert not plan.evaluate(replications=1500, rng=7).missed.any()
    assert plan.evaluate(plan.servers - 2, replications=1500, rng=7).missed.sum() >= 5


def test_beds_hold_their_target_in_an_independent_simulation(rng):
    rate, law = spectra.Sinusoid(5, 4.5, period=24), lti.Lognormal(6, scv=1)
    times = np.sort(rng.uniform(0, 24 * 1500, rng.poisson(9.5 * 24 * 1500)))
    times = times[9.5 * rng.random(times.size) < rate(times)]
    stays, slot = law.sample(times.size, rng=rng), (times % 24 // 4).astype(int)

    def worst(beds):
        leaving, lost = [], []
        for now, stay, limit in zip(times.tolist(), stays, beds[slot].tolist(), strict=True):
            while leaving and leaving[0] <= now:
                heapq.heappop(leaving)
            lost.append(len(leaving) >= limit)
            if not lost[-1]:
                heapq.heappush(leaving, now + stay)
        return (np.bincount(slot, lost) / np.bincount(slot)).max()

    plan, rough = (
        lti.staff(rate, law, interval=4, p_full=0.03, method=m) for m in ("auto", "offered_load")
    )
    assert worst(plan.servers) < 0.035 < worst(rough.servers)


def test_on_exponential_stays_simulation_is_within_two_percent_of_the_exact_plan():
    exact, plan = (lti.staff(DAY, UNIT, p_wait=0.2, method=m) for m in ("exact", "simulation"))
    assert plan.servers.sum() == pytest.approx(exact.servers.sum(), rel=0.02)
    assert not plan.evaluate().missed.any()


def test_one_server_with_fixed_stays_follows_pollaczek_and_khinchine():
    # At a load of 0.5 the mean wait is 0.5, which is half of that with exponential stays.
    plans = [lti.staff(0.5, lti.Deterministic(1), edges=[0, 1, 2], mean_wait=w) for w in (0.6, 0.4)]
    assert [plan.servers.tolist() for plan in plans] == [[1, 1], [2, 2]]


def test_the_default_seed_is_fixed_and_progress_runs_to_the_end():
    done = []
    plan = lti.staff(DAY, SKEWED, p_wait=0.3, edges=[0, 2], progress=done.append)
    again, other = (lti.staff(DAY, SKEWED, p_wait=0.3, edges=[0, 2], **r) for r in ({}, {"rng": 5}))
    assert plan.need == again.need != other.need
    assert done == sorted(done)
    assert done[-1] == 1


@pytest.mark.parametrize(
    ("arrivals", "p_wait", "reason"),
    [
        (1e5 * DAY, 0.2, "customers"),
        (spectra.Trace(np.ones(5000), 1), 0.2, "5,000 intervals"),
        (DAY, 1e-6, "too few"),
    ],
)
def test_where_simulation_would_be_slow_the_plan_falls_back_and_says_so(arrivals, p_wait, reason):
    with pytest.warns(spectra.AccuracyWarning, match=reason):
        assert lti.staff(arrivals, SKEWED, p_wait=p_wait).method == "offered_load"


def test_a_plan_for_bursts_holds_for_batches_drawn_here(rng):
    sizes = rng.geometric(1 / 3, 40_000)  # the variance of the counts is 5 times their mean
    times = np.repeat(rng.exponential(3 / 20, sizes.size).cumsum(), sizes)

    def p_wait(**options):
        servers = lti.staff(20, UNIT, p_wait=0.1, **options).servers[0]
        run = lti.simulate(
            times, UNIT, edges=[0, times[-1]], servers=servers, replications=1, rng=1
        )
        return run.p_wait.value[0]

    assert 0.07 < p_wait(dispersion=5) < 0.11
    assert 0.07 < p_wait(dispersion=5, method="offered_load") < 0.2
    assert p_wait() > 0.3
