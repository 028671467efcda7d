"""The M/M/1 queue over intervals of exponential length."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra


def test_each_interval_applies_the_resolvent_even_with_repeated_or_zero_rates():
    arrival, service = [0.5, 0.5, 0, 2, 0, 1, 1], [1, 1, 1, 0, 0, 1, 3]
    lengths, size = [2, 2, 5, 0.5, 1, 0, 40], 300
    response = lti.random_interval_response(arrival, service, lengths, initial=60)
    p, laws = np.eye(size)[60], []
    for up, down, length in zip(arrival, service, lengths, strict=True):
        Q = up * np.eye(size, k=1) + down * np.eye(size, k=-1)
        p = np.linalg.solve((np.eye(size) - length * (Q - np.diag(Q.sum(axis=1)))).T, p)
        laws.append(p)
    assert_allclose(response.pmf(np.arange(size)).T, laws, atol=1e-12)
    assert_allclose(response.p_wait, 1 - np.array(laws)[:, 0], atol=1e-12)
    assert_allclose(response.time, np.cumsum(lengths))


def test_the_generating_function_obeys_its_recursion():
    response = lti.random_interval_response([0.7, 1.3], 1, 4, initial=3)
    G, r = response.generating_function, np.array([0, 0.2, -1, 0.6j])
    z2, z1 = np.sort(np.roots([1.3 * 4, -1 - 2.3 * 4, 4]))
    top = (1 - r) * z2 * G(z2)[0] / (1 - z2) - r * G(r)[:, 0]
    assert_allclose(G(r)[:, 1], top / (1.3 * 4 * (r - z1) * (r - z2)), rtol=1e-10)


def test_ten_thousand_intervals_stay_accurate():
    response = lti.random_interval_response(np.tile([0.8, 0], 5000), np.tile([1, 0], 5000), 3)
    assert_allclose([response.mean[-1], response.variance[-1]], [4, 20], rtol=1e-10)
    assert 0 < response.lost < 1e-12


def test_far_from_empty_the_mean_and_the_variance_add_up():
    response = lti.random_interval_response([2] * 50, 1, 3, initial=10_000)
    assert_allclose([response.mean[-1], response.variance[-1]], [10_150, 50 * (9 + 9)], rtol=1e-10)


def test_a_very_long_interval_ends_in_the_stationary_law():
    assert_allclose(lti.random_interval_response(0.5, 1, 1e15, initial=7).mean, 1, rtol=1e-10)


def test_subdividing_tends_to_fixed_intervals_at_first_order():
    rates = np.array([0.5, 1.3, 0.2])
    fixed = lti.MarkovQueue(1).response(spectra.Trace(rates, 10)).mean
    coarse, fine = (
        lti.random_interval_response(rates.repeat(k), 1, 10 / k).mean[k - 1 :: k] - fixed
        for k in (100, 200)
    )
    assert_allclose(coarse / fine, 2, rtol=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -1], 1, 1), r"arrival_rates\[1\] is -1"),
        ((1, [1, np.nan], 1), r"service_rates\[1\] is nan"),
        (([1, 1], 1, [1, 1, 1]), "mean_lengths has 3"),
        (([], 1, 1), "arrival_rates"),
    ],
)
def test_bad_intervals_are_refused_by_position(arguments, message):
    with pytest.raises(ValueError, match=message):
        lti.random_interval_response(*arguments)
