"""The structural theorems of Eick, Massey and Whitt, on seeded random laws and rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson

import lti
import spectra

T = np.linspace(-2, 12, 57)
SLACK = 1e-10


@pytest.fixture(params=range(8))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def queue(rng):
    mean, spread = rng.uniform(0.3, 3), rng.uniform(0.2, 4)
    laws = [
        lti.Gamma(mean, spread),
        lti.Lognormal(mean, spread),
        lti.Lomax(mean, 1 + spread),
        lti.Weibull(mean, spread + 0.3),
        lti.Uniform(mean, mean + spread),
        lti.Empirical(rng.exponential(mean, 20)),
    ]
    return lti.InfiniteServer(lti.Mixture(rng.dirichlet([1, 1]), rng.choice(laws, 2)))


def wave(rng):
    return spectra.Sinusoid(
        6, rng.uniform(1, 6), omega=rng.uniform(0.2, 3), phase=rng.uniform(0, 6)
    )


def staircase(rng):
    """A random increasing rate."""
    return sum(spectra.Step(*pair) for pair in rng.uniform([0, -5], [3, 10], (6, 2))) + 1


def test_the_queue_is_linear_and_time_invariant(queue, rng):
    a, b, (x, y) = wave(rng), staircase(rng), rng.random(2)
    together = queue.response((x * a + y * b).shift(1.5), T + 1.5).mean
    assert_allclose(together, x * queue.response(a, T).mean + y * queue.response(b, T).mean)


def test_outputs_lie_within_the_range_of_the_rate(queue, rng):
    levels = rng.uniform(1, 9, 4)
    rate = spectra.Piecewise(np.cumsum(rng.uniform(0.2, 2, 5)), levels, periodic=True)
    response = queue.response(rate, T)
    for output in (response.mean / queue.dcgain(), response.departure_rate):
        assert levels.min() - SLACK <= output.min() <= output.max() <= levels.max() + SLACK


def test_under_a_rising_rate_outputs_rise_and_trail_it(queue, rng):
    response = queue.response(staircase(rng), T)
    assert (np.diff(response.mean) >= -SLACK).all()
    assert (response.mean <= response.arrival_rate * queue.dcgain() + SLACK).all()
    assert (response.departure_rate <= response.arrival_rate + SLACK).all()


def test_more_variable_stays_hold_fewer_as_the_rate_rises_and_more_as_it_falls(rng):
    low, high = np.sort(rng.uniform(0.1, 5, 2))
    in_convex_order = [lti.Deterministic(2), lti.Gamma(2, low), lti.Gamma(2, high)]
    rising = staircase(rng)
    for rate, sign in ((rising, -1), (20 - rising, 1)):
        means = [lti.InfiniteServer(law).response(rate, T).mean for law in in_convex_order]
        assert (sign * np.diff(means, axis=0) >= -SLACK).all()
        assert np.ptp(means, axis=0).max() > 0.01


def test_occupancy_changes_by_arrivals_less_departures(queue, rng):
    t = np.linspace(0, 3, 601)
    response = queue.response(wave(rng) + wave(rng), t)
    net = simpson(response.arrival_rate - response.departure_rate, x=t)
    assert net == pytest.approx(response.mean[-1] - response.mean[0], abs=1e-7)


def test_a_sinusoids_response_is_symmetric_about_its_peak_which_lags(queue, rng):
    rate = wave(rng)
    peak = queue.response(rate, [0, rate.period]).peaks().time[0]
    assert_allclose(queue.response(rate, peak + T).mean, queue.response(rate, peak - T).mean)
    assert rate(peak - queue.lag(rate.omega)) == pytest.approx(rate.mean + rate.amplitude)


@pytest.mark.parametrize(
    ("shapes", "sign"), [((0.4, 0.9), 1), ((1.2, 4), -1)], ids=["nwue", "nbue"]
)
def test_ageing_orders_occupancy_and_departures_under_a_rising_rate(rng, shapes, sign):
    queue = lti.InfiniteServer(lti.Weibull(2, rng.uniform(*shapes)))
    response = queue.response(staircase(rng), T)
    gap = sign * (2 * response.departure_rate - response.mean)
    assert gap.min() >= -SLACK
    assert gap.max() > 0.01
