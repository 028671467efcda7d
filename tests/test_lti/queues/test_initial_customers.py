"""Those present at one time: by their ages, by their classes, or by their number alone."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import lti
import spectra

GAMMA = stats.gamma(0.6, scale=3)
QUEUE = lti.InfiniteServer(lti.Gamma(1.8, scv=1 / 0.6))
AGES, T = np.array([0, 0.4, 0.4, 7]), np.array([0, 0.5, 6])
K = np.arange(80)


def pmf_of_trials(probabilities):
    pmf = np.zeros(K.size)
    for outcome in itertools.product([False, True], repeat=len(probabilities)):
        pmf[sum(outcome)] += np.where(outcome, probabilities, 1 - probabilities).prod()
    return pmf


def test_each_customer_of_known_age_stays_by_the_conditional_survival_function():
    p = GAMMA.sf(AGES[:, None] + T) / GAMMA.sf(AGES[:, None])
    later = [3 * integrate.quad(GAMMA.sf, 0, t)[0] for t in T]
    response = QUEUE.response(3, T, start=0, ages=AGES)
    assert response.mean == pytest.approx(p.sum(axis=0) + later)
    assert response.variance == pytest.approx((p * (1 - p)).sum(axis=0) + later)
    expected = np.convolve(pmf_of_trials(p[:, 1]), stats.poisson.pmf(K, later[1]))[: K.size]
    assert response.pmf(K)[:, 1] == pytest.approx(expected, abs=1e-9)


def test_known_ages_reach_averages_departures_and_the_largest_count():
    response = QUEUE.response(0, T[1:], start=0, ages=AGES)
    area = sum(integrate.quad(GAMMA.sf, a + 1, a + 3)[0] / GAMMA.sf(a) for a in AGES)
    assert response.average([1, 3]) == pytest.approx([area / 2])
    leaving = GAMMA.pdf(AGES[:, None] + T[1:]) / GAMMA.sf(AGES[:, None])
    assert response.departure_rate == pytest.approx(leaving.sum(axis=0))
    assert response.quantile(1).tolist() == [4, 4]


def test_ages_may_be_dates_of_arrival_on_the_local_clock():
    admissions = spectra.Trace([0, 0], "1d", start="2024-07-10", timezone="Asia/Tokyo")
    ward = lti.InfiniteServer(lti.Uniform(0, "4d"))
    for ages in (["1d", "2d"], pd.to_datetime(["2024-07-09", "2024-07-08"])):
        assert ward.response(admissions, ages=ages).mean == pytest.approx([2 / 3 + 1 / 2, 1 / 3])


def test_known_ages_are_the_same_for_each_series():
    several = spectra.Trace([[1, 2], [5, 0]], 1)
    alone = QUEUE.response(spectra.Trace([5, 0], 1), ages=AGES)
    assert QUEUE.response(several, ages=AGES).pmf(K)[:, 1] == pytest.approx(alone.pmf(K))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ages": [1, -1]}, r"ages\[1\] is -1"),
        ({"ages": [1, 9]}, r"ages\[1\] is 9.0, but no stay lasts"),
        ({"ages": [1, 2], "initial": 3}, "lists 2 customers"),
        ({"ages": "old"}, "unknown"),
        ({"ages": [1], "start": None}, "need start="),
    ],
)
def test_impossible_ages_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        lti.InfiniteServer(lti.Uniform(0, 5)).response(1, [1], **{"start": 0} | options)


FIXED = [lti.Deterministic(2), lti.Deterministic(10)]


def test_a_bank_takes_each_class_of_initial_customers_apart():
    bank = lti.FilterBank(FIXED)
    response = bank.response([0, 0], 1, start=0, initial=[2, 1])
    assert response.pmf(K) == pytest.approx(pmf_of_trials(np.array([0.5, 0.5, 0.9])))
    assert bank.response([0, 0], 1, start=0, ages=[[0.5, 1.5], [8]]).mean == 2
    assert bank.response([0, 0], 1, start=0, initial=[2, 0], ages=["fresh", [9.5]]).mean == 2
    with pytest.raises(ValueError, match="an entry for each law"):
        bank.response([0, 0], 1, start=0, initial=3)


@pytest.mark.parametrize(
    "start", [{"initial": 7}, {"initial": 7, "ages": "fresh"}, {"ages": [1, 3]}]
)
def test_a_bank_with_constant_shares_starts_as_their_mixture_does(start):
    laws, shares = [lti.Exponential(1), lti.Uniform(2, 9)], [0.7, 0.3]
    bank = lti.FilterBank(laws, shares).response(2, T, start=0, **start)
    mixed = lti.InfiniteServer(lti.Mixture(shares, laws)).response(2, T, start=0, **start)
    assert bank.pmf(K) == pytest.approx(mixed.pmf(K), abs=1e-10)


def test_an_age_tells_the_class_where_that_depends_on_the_time_of_arrival():
    bank = lti.FilterBank.by_arrival_time(FIXED, [6, 20, 30], periodic=True)
    assert bank.response(0, [22, 30], start=21, ages=[0.5, 1.5]).mean.tolist() == [1, 1]
    with pytest.raises(ValueError, match="classes of the initial customers"):
        bank.response(0, [22], start=21, initial=2)


@pytest.mark.parametrize(
    "rate",
    [spectra.Sinusoid(4, 3, period=7), spectra.Trace([1, 6, 2, 9], 1), lambda t: np.exp(t / 9)],
)
def test_the_conditional_law_is_the_joint_law_over_the_marginal(rate):
    joint = QUEUE.joint_pmf(rate, 2.5, 0.7, 9, K)
    assert QUEUE.conditional(rate, 2.5, 0.7, 9).pmf(K) == pytest.approx(
        joint / joint.sum(), abs=1e-9
    )


def test_a_conditional_response_of_memoryless_stays_is_a_fresh_start():
    queue, day, u = lti.InfiniteServer(lti.Exponential(2)), spectra.Sinusoid(9, 8, period=7), T * 3
    given, restarted = (
        queue.conditional(day, 1, u, 3),
        queue.response(day, 1 + u, start=1, initial=3),
    )
    assert given.variance == pytest.approx(restarted.variance)
    assert given.departure_rate == pytest.approx(restarted.departure_rate)
    assert given.average([1, 2, 5]) == pytest.approx(restarted.average([1, 2, 5]))
    assert given.peaks().time == pytest.approx(restarted.peaks().time)


def test_a_count_in_a_quiet_spell_is_not_lost_beside_a_later_rush():
    queue, rate = lti.InfiniteServer(lti.Deterministic(4)), 1e-15 + spectra.Step(10, at=1)
    assert queue.conditional(rate, 0, 2, 8).variance == pytest.approx(10 + 8 / 4)
    with pytest.raises(ValueError, match="nobody can be present"):
        queue.conditional(spectra.Step(10, at=1), 0, 2, 8)
