import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra

OMEGA = np.geomspace(1e-6, 1e4, 41)


def test_exponential_stays_make_an_rc_filter():
    queue = lti.InfiniteServer(lti.Exponential(2))
    assert queue.dcgain() == queue(0) == 2
    assert queue.bandwidth() == pytest.approx(0.5, rel=1e-12)
    assert_allclose(queue.damping(OMEGA), 1 / np.hypot(1, 2 * OMEGA))
    assert_allclose(queue.lag(OMEGA), np.arctan(2 * OMEGA) / OMEGA)
    assert queue.bandwidth(-3) == pytest.approx(control.tf(2, [2, 1]).bandwidth(), rel=1e-6)


def test_a_fixed_stay_swaps_peaks_and_troughs_past_each_null():
    queue = lti.InfiniteServer(lti.Deterministic(1))
    assert_allclose(queue.damping(OMEGA), np.abs(np.sinc(OMEGA / (2 * np.pi))), atol=1e-15)
    assert_allclose(queue.lag([0, 1, 6, 7]), [0.5, 0.5, 0.5, 0.5 - np.pi / 7])
    assert queue.bandwidth() == pytest.approx(2 * 1.39155737825151)  # sin x / x = 1 / sqrt 2


@pytest.mark.parametrize(
    "law", [lti.Lognormal(1, 50), lti.Gamma(1, 3), lti.Uniform(0, 2), lti.Lomax(1, 4)], ids=repr
)
def test_the_lag_of_slow_cycles_is_the_mean_excess(law):
    assert_allclose(lti.InfiniteServer(law).lag([0, 1e-14]), (1 + law.scv) / 2, rtol=1e-9)


def test_the_lag_has_no_limit_without_a_second_moment():
    queue = lti.InfiniteServer(lti.Lomax(1, 1.1))
    assert queue.lag(0) == np.inf
    assert queue.damping(queue.bandwidth()) == pytest.approx(0.5**0.5)


def test_python_control_draws_the_frequency_response_as_it_is():
    data = lti.InfiniteServer(lti.Exponential(1)).frequency_response([3, 1, 2, 1])
    assert_allclose(data.frdata.ravel(), 1 / (1 + 1j * np.array([1, 2, 3])))
    magnitude = control.bode_plot(data).lines[0, 0][0]
    assert_allclose(magnitude.get_ydata(), 1 / np.hypot(1, [1, 2, 3]))


def test_a_divergent_transform_is_refused():
    with pytest.raises(ValueError, match=r"Re\(s\) ≥ 0"):
        lti.InfiniteServer(lti.Lognormal(1, 1))(-0.1 + 1j)


@pytest.mark.parametrize(
    "law", [lti.Exponential(1), lti.Deterministic(0.3), lti.Gamma(9, 2)], ids=repr
)
@pytest.mark.parametrize("harmonics", [1, 15])
def test_the_truncation_bound_holds_and_is_not_idle(law, harmonics):
    wave, queue = spectra.Piecewise([0, 2, 5], [10, 0], periodic=True), lti.InfiniteServer(law)
    series = spectra.FourierSeries.from_function(wave, period=5, harmonics=harmonics)
    error = np.abs(queue.response(series).mean - queue.response(wave).mean).max()
    assert error <= queue.truncation_error(series) <= 4 * error
