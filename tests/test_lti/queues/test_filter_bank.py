import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra

LAWS = [lti.Deterministic(0.5), lti.Deterministic(3)]
T = np.array([0.3, 1.2, 2.6, 5.9])


def test_classes_add_and_fixed_shares_make_a_mixture():
    laws, wave = [lti.Exponential(1), lti.Lognormal(2, 1)], spectra.Sinusoid(10, 5, period=4)
    mixture = lti.InfiniteServer(lti.Mixture([0.2, 0.8], laws)).response(wave, T)
    for bank, arrivals in [
        (lti.FilterBank(laws, [0.2, 0.8]), wave),
        (lti.FilterBank(laws), [0.2 * wave, 0.8 * wave]),
    ]:
        assert_allclose(bank.response(arrivals, T).mean, mixture.mean)
        assert_allclose(bank.response(arrivals, T).departure_rate, mixture.departure_rate)


@pytest.mark.parametrize(
    ("rate", "t"),
    [
        (spectra.Constant(4), T),
        (spectra.Sinusoid(10, 5, period=4), T),
        (spectra.Trace(np.arange(12), 0.5), None),
        (spectra.Trace(np.arange(12), 0.7), None),
    ],
    ids=repr,
)
def test_the_stay_is_that_of_the_arrival_time(rate, t):
    response = lti.FilterBank.by_arrival_time(LAWS, [0, 1, 2], periodic=True).response(rate, t)
    expected = 0
    for hour in range(-4, 10):
        earliest = np.clip(response.time - LAWS[hour % 2].mean, hour, hour + 1)
        expected += rate.integral(earliest, np.clip(response.time, hour, hour + 1))
    assert_allclose(response.mean, expected, atol=1e-9)
    assert t is not None or response.time.size == 12


@pytest.mark.parametrize(
    ("bank", "message"),
    [
        (lti.FilterBank(LAWS), "one signal for each law"),
        (lti.FilterBank(LAWS, [0.5, 0.4]), "add up to 0.9"),
        (lti.FilterBank.by_arrival_time(LAWS, [-np.inf, 1, 2]), "cover every arrival"),
    ],
)
def test_no_customer_is_lost_silently(bank, message):
    with pytest.raises(ValueError, match=message):
        bank.response(3, T)


def test_given_only_the_total_count_each_customers_class_is_in_doubt_too():
    """Two arrive in the first quarter, and each is there at t=1 only if the stay is long."""
    arrived = spectra.Trace.from_counts([2, 0, 0, 0], 0.25)
    response = lti.FilterBank(LAWS, [0.75, 0.25]).response(arrived, given="counts")
    assert_allclose(response.variance[-1], 2 * 0.25 * 0.75)
    assert_allclose(response.pmf([0, 1, 2])[:, -1], [9 / 16, 6 / 16, 1 / 16])
    share = spectra.Sinusoid(0.5, 0.2, period=1)
    with pytest.raises(ValueError, match="shares that are constant, or only ever 0 or 1"):
        lti.FilterBank(LAWS, [share, 1 - share]).response(arrived, given="counts")


def test_an_array_gives_one_rate_to_each_class():
    assert_allclose(lti.FilterBank(LAWS).response(np.array([2, 1]), [0]).mean, 4)
