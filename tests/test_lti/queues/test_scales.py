"""Stays, windows, cycles and clocks of very different sizes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import lti
import spectra

YEAR, DAY, EPOCH = 3e7, 86400, 1.7e9
WAVE = spectra.Sinusoid(5, 1, period=DAY)


def memoryless(mean):
    return lti.InfiniteServer(lti.Exponential(mean))


def test_a_slow_phase_keeps_its_rate_beside_a_fast_one():
    law = lti.PhaseType([1, 0], [[-1e3, 1e3], [0, -1 / YEAR]])
    left = np.exp(-1) / (1 - 1e-3 / YEAR)
    assert law.survival(YEAR) == pytest.approx(left, rel=1e-13)
    response = lti.InfiniteServer(law).response(
        spectra.Trace(np.ones(600), 5e4), method="recursion"
    )
    assert response.mean[-1] == pytest.approx(law.mean - YEAR * left, rel=1e-8)


@pytest.mark.parametrize("rate", [1, spectra.Trace(np.ones((2, 4)), 1e7), lambda t: 1 + 0 * t])
def test_an_average_over_an_instant_is_the_mean_then(rate):
    average = memoryless(YEAR).response(rate, 0, start=0).average([0, YEAR, YEAR + 1e-4])
    assert_allclose(average / [np.exp(-1), 1 - np.exp(-1)], YEAR, rtol=1e-10)


def test_initial_customers_and_departures_add_up_over_an_instant():
    queue, window = memoryless(YEAR), [YEAR, YEAR + 2**-13]
    assert_allclose(queue.response(0, 0, start=0, initial=1).average(window), np.exp(-1), 1e-10)
    assert_allclose(queue.departures(spectra.Step(2**13)).integral(*window), 1 - np.exp(-1), 1e-10)


@pytest.mark.parametrize("stay", [1e-6, 1e-2])
@pytest.mark.parametrize(
    ("rate", "start"),
    [(WAVE, None), (WAVE, -1), (WAVE + spectra.Step(1, at=-5), None), (lambda t: WAVE(t), None)],
)
def test_short_stays_peak_one_stay_after_a_slow_cycle(stay, rate, start):
    peaks = memoryless(stay).response(rate, [0, DAY], start=start).peaks()
    assert_allclose(peaks.time, [DAY / 4 + stay], rtol=0, atol=1e-7)


def test_a_pole_at_the_opening_makes_one_peak():
    peak = optimize.brentq(lambda t: t**-0.5 - 2 * special.dawsn(t**0.5), 0.1, 2)
    response = memoryless(1).response(lambda t: t**-0.5, [0.01, 5], start=0)
    assert_allclose(response.peaks().time, [peak], rtol=1e-6)


def test_a_long_trace_peaks_at_the_end_of_each_busy_bin():
    response = memoryless(3).response(spectra.Trace(np.tile([4, 0], 500), 1))
    assert_allclose(response.peaks().time, np.arange(1, 1000, 2))


def test_a_polynomial_keeps_its_shape_far_from_zero():
    rate, t = spectra.Polynomial([1, 0, 1]).shift(EPOCH), EPOCH + 1
    assert_allclose([rate(t), (2 * rate + 1)(t), rate.derivative()(t)], [2, 5, 2], rtol=1e-14)
    assert rate.integral(EPOCH, t) == pytest.approx(4 / 3, rel=1e-14)
    assert rate.shift(-EPOCH).coefficients.tolist() == [1, 0, 1]
    assert spectra.Polynomial([1, 0, 1]).shift(2).coefficients.tolist() == [5, -4, 1]
    response = memoryless(2).response(rate, t)
    assert_allclose([response.mean, response.departure_rate], [12, 6])
    assert lti.Network([lti.Exponential(2)], [[0]]).response(rate, t).mean == pytest.approx(12)
    opened = memoryless(2).response(rate, t, start=EPOCH)
    assert_allclose([opened.mean, 2 * opened.departure_rate], 12 - 18 * np.exp(-0.5))


def test_other_signals_keep_their_shape_far_from_zero():
    wave = spectra.Sinusoid(0, 1, period=0.3).shift(EPOCH)
    assert wave(EPOCH + 1) == pytest.approx(np.sin(2 * np.pi / 0.3), rel=1e-12)
    schedule = spectra.Piecewise([0, 0.1, 0.3], [1, 2], periodic=True).shift(EPOCH)
    assert schedule.period == pytest.approx(0.3, rel=1e-14)
    slope = spectra.Function(np.sin).shift(EPOCH).derivative()
    assert slope(EPOCH + 1) == pytest.approx(np.cos(1), rel=1e-12)


def test_a_rate_may_grow_into_the_past_more_slowly_than_stays_end():
    def mean(growth):
        return memoryless(2).response(lambda t: np.exp(-growth * t), 2).mean

    assert mean(0.4) == pytest.approx(10 * np.exp(-0.8), rel=1e-10)
    with pytest.warns(spectra.AccuracyWarning, match="grows so fast"):
        assert mean(0.48) == pytest.approx(50 * np.exp(-0.96), rel=1e-4)
    with pytest.raises(ValueError, match="is infinite"):
        mean(0.5)
