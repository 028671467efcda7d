"""Networks whose stays differ by many powers of ten."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lti
import spectra

TANDEM, RETURNS = [[0, 1], [0, 0]], [[0, 0.5], [1, 0]]
YEAR, DAY, BLINK = 3e7, 86400, 1e-3
LOOP = lti.Network([lti.Exponential(BLINK), lti.Exponential(DAY)], [[0, 0.99], [1, 0]])


def loop_response(t, s=0):
    """LOOP's occupancies at t, under the rate Re exp(st) from time zero on."""
    with mpmath.workdps(50):
        A = mpmath.matrix([[-1, 1], [0.99, -1]]) * mpmath.diag(
            [1 / mpmath.mpf(x) for x in (BLINK, DAY)]
        )
        driven = (mpmath.eye(2) * mpmath.exp(mpmath.mpc(s) * t) - mpmath.expm(A * t))[:, 0]
        return [float(x.real) for x in mpmath.lu_solve(s * mpmath.eye(2) - A, driven)]


@pytest.mark.parametrize("slow", [DAY, YEAR])
@pytest.mark.parametrize("rate", [1, spectra.Trace(np.ones(400), 1e5), lambda t: 1 + 0 * t])
def test_a_short_stay_after_a_long_one_matches_the_closed_form(slow, rate):
    expected = BLINK * (1 - slow * np.exp(-1) / (slow - BLINK))
    first, second = lti.Exponential(slow), lti.Exponential(BLINK)
    network = lti.Network([first, second], TANDEM).response(rate, slow, start=0)
    assert network.mean[1] == pytest.approx(expected, rel=1e-11)
    departures = lti.InfiniteServer(first).departures(rate, start=0)
    assert lti.InfiniteServer(second).response(departures, slow).mean == pytest.approx(
        expected, 1e-9
    )


@pytest.mark.parametrize("t", [2e-3, 4e6, 6e8])
def test_a_stiff_loop_matches_its_matrix_exponential(t):
    wave = spectra.Sinusoid(1, 1, period=2**20, phase=np.pi / 2)
    step, gains = np.array(loop_response(t)), LOOP.dcgain()[:, 0]
    assert_allclose(LOOP.response(1, t, start=0).mean / gains, step / gains, rtol=0, atol=1e-12)
    both = step + loop_response(t, 1j * wave.omega)
    assert_allclose(LOOP.response(wave, t, start=0).mean / gains, both / gains, rtol=0, atol=1e-12)


@pytest.mark.parametrize("width", [1e-4, 60])
def test_an_average_over_a_short_window_is_the_mean_at_its_middle(width):
    average = LOOP.response(1, 0, start=0).average([4276800, 4276800 + width])
    assert_allclose(average[:, 0], loop_response(4276800 + width / 2), rtol=1e-10)


@pytest.mark.parametrize(
    ("first", "routing", "arrived", "tol"),
    [
        (lti.Gamma(YEAR, 0.7), TANDEM, stats.gamma.cdf(1 / 0.7, 1 / 0.7), 1e-9),
        (lti.Lomax(YEAR, 2.5), TANDEM, 1 - (5 / 3) ** -2.5, 1e-6),
        (
            lti.Gamma(YEAR, 0.7),
            RETURNS,
            sum(0.5**k * stats.gamma.cdf(1 / 0.7, k / 0.7) for k in range(1, 40)),
            1e-6,
        ),
    ],
)
def test_a_very_short_stay_holds_its_inflow_times_its_mean(first, routing, arrived, tol):
    network = lti.Network([first, lti.Lognormal(BLINK, 1)], routing)
    assert network.response(1, YEAR, start=0).mean[1] / BLINK == pytest.approx(arrived, abs=tol)


@pytest.mark.parametrize("routing", [TANDEM, RETURNS])
def test_a_stay_lost_in_the_rounding_of_a_fixed_delay_is_warned_about(routing):
    network = lti.Network([lti.Deterministic(YEAR), lti.Deterministic(BLINK / 10)], routing)
    with pytest.warns(spectra.AccuracyWarning, match="tol=1e-06 was not reached"):
        _ = network.response(1, 2 * YEAR, start=0).mean


@pytest.mark.parametrize(("surge", "start"), [(0, -1e5), (1, None)])
def test_a_slow_cycle_peaks_one_lag_late_in_a_tabulated_network(surge, start):
    network = lti.Network([lti.Lognormal(10, 1), lti.Exponential(5)], RETURNS)
    rate = spectra.Sinusoid(5, 4, period=DAY) + spectra.Step(surge, at=-1e4)
    peaks = network.response(rate, [0, DAY], start=start).peaks(0)
    assert_allclose(peaks.time, [DAY / 4 + 25], rtol=0, atol=1e-3)
    assert_allclose(peaks.height, [20 * (9 + surge)], rtol=1e-5)


def test_a_short_stay_peaks_just_after_a_long_one_stops_filling():
    network = lti.Network([lti.Exponential(DAY), lti.Exponential(BLINK)], TANDEM)
    (time,) = network.response(spectra.Spike(1, 0, DAY), [0, 9 * DAY]).peaks(1).time
    assert time - DAY == pytest.approx(-BLINK * np.log(1 - np.exp(-1)), rel=1e-3)


def test_a_sharp_rise_behind_a_fixed_delay_is_not_stepped_over():
    network = lti.Network([lti.Deterministic(100), lti.Deterministic(BLINK)], TANDEM)
    peaks = network.response(spectra.Spike(1, 3, 10), [0, 860]).peaks(1)
    assert_allclose([peaks.time, peaks.height], [[103 + BLINK], [BLINK]])
