import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import spectra
from spectra.signals.algebra import default_start

T = np.array([-3.2, -0.1, 0.0, 0.5, 0.75, 2.0, 9.3])

SIGNALS = {
    "constant": (spectra.Constant(3), lambda t: 3 + 0 * t),
    "sinusoid": (spectra.Sinusoid(2, 1, omega=3, phase=0.4), lambda t: 2 + np.sin(3 * t + 0.4)),
    "series": (
        spectra.FourierSeries(1, sin=[2], cos=[0, 3], period=np.pi),
        lambda t: 1 + 2 * np.sin(2 * t) + 3 * np.cos(4 * t),
    ),
    "polynomial": (spectra.Polynomial([1, -2, 0, 4]), lambda t: 1 - 2 * t + 4 * t**3),
    "step": (spectra.Step(4, at=0.5), lambda t: 4.0 * (t >= 0.5)),
    "spike": (spectra.Spike(4, 0.5, 2), lambda t: 4.0 * ((t >= 0.5) & (t < 2))),
    "square": (
        spectra.Piecewise([0.5, 1, 2], [1, 7], periodic=True),
        lambda t: np.where((t - 0.5) % 1.5 < 0.5, 1.0, 7.0),
    ),
    "trace": (
        spectra.Trace([1, 5], 0.5, start=0),
        lambda t: ((t >= 0) & (t < 1)) * np.where(t < 0.5, 1.0, 5.0),
    ),
    "function": (spectra.Function(math.atan), np.arctan),
}
each_signal = pytest.mark.parametrize(("signal", "formula"), SIGNALS.values(), ids=SIGNALS)


@each_signal
def test_values_follow_the_formula_and_keep_the_shape_of_the_times(signal, formula):
    assert_allclose(signal(T[:, None]), formula(T[:, None]), atol=1e-13)
    assert np.ndim(signal(0.3)) == 0


@each_signal
def test_signals_add_scale_multiply_and_shift(signal, formula):
    wave, wave_formula = SIGNALS["square"]
    mixed = 1 - (np.float64(2) * signal.shift(0.25) - wave / 4) + signal * wave + np.cos
    expected = 1 - 2 * formula(T - 0.25) + wave_formula(T) * (0.25 + formula(T)) + np.cos(T)
    assert_allclose(mixed(T), expected, atol=1e-12)


@each_signal
def test_integrals_match_quadrature(signal, formula):
    cuts = np.arange(-2.25, 3.3, 0.25)
    running = np.cumsum([quad(formula, a, b)[0] for a, b in pairwise(cuts)])
    assert_allclose(signal.integral(cuts[0], cuts[1:]), running, atol=1e-11)
    assert signal.integral(cuts[-1], cuts[0]) == pytest.approx(-running[-1])


@each_signal
def test_derivatives_match_differences(signal, formula):
    t, h = T + 0.01, 1e-4
    second = (formula(t + h) - 2 * formula(t) + formula(t - h)) / h**2
    assert_allclose(signal.derivative()(t), (formula(t + h) - formula(t - h)) / (2 * h), atol=1e-6)
    assert_allclose(signal.derivative(2)(t), second, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-6, 1, 86400])
def test_a_function_is_differentiated_whatever_its_time_scale(unit):
    third = spectra.Function(lambda t: 10 + np.sin(t / unit)).derivative(3)
    assert_allclose(third(T * unit) * unit**3, -np.cos(T), atol=1e-8)


def test_a_function_has_no_derivative_at_a_corner():
    with pytest.raises(ValueError, match="no derivative of order 1 at t=0"):
        spectra.Function(abs).derivative()(0.0)


def test_a_sum_repeats_with_the_common_period_and_knows_its_average():
    both = spectra.Sinusoid(1, 1, period=4) + spectra.Piecewise([0, 2, 6], [6, 0], periodic=True)
    assert (both.period, both.average) == (12, 3)
    assert (both + spectra.Sinusoid(0, 1, omega=1)).period is None
    assert (both + spectra.Spike(9, 0, 1)).average == 3


def test_a_periodic_signal_takes_its_new_value_at_each_listed_break():
    wave = spectra.Piecewise([0.1, 0.3, 0.4], [1, 2], periodic=True)
    breaks = wave.breaks(-50.05, 50)
    assert_allclose(wave(breaks), wave(breaks + 0.01))


def test_traces_on_one_grid_combine_into_a_trace():
    trace = spectra.Trace([1, 2, 3, 4], 0.5)
    gated = (2 * trace + trace) * spectra.Piecewise([0, 0.5, 1], [1, 0], periodic=True)
    assert gated.rate.tolist() == [3, 0, 9, 0]


def test_events_on_an_edge_fall_in_the_bin_that_it_opens():
    trace = spectra.Trace.from_events([0.9, 0.1, 0.3, 0.35], 0.1)
    assert trace.start == 0.1
    assert trace.counts.tolist() == [1, 0, 2, 0, 0, 0, 0, 0, 1]


def test_dated_events_make_a_trace_on_the_calendar():
    stamps = np.array(["2013-01-01T00:07", "2013-01-01T00:16"], "datetime64[s]")
    trace = spectra.Trace.from_events(stamps, "5min")
    assert (trace.start, trace.counts.tolist()) == (1356998400 + 300, [1, 0, 1])
    assert str(trace.timezone) == "UTC"


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1])
def test_a_bad_rate_is_refused_with_its_position(bad):
    with pytest.raises(ValueError, match=rf"rate\[2\] is {bad}"):
        spectra.Trace([1, 0, bad, 4], 1)
    with pytest.raises(ValueError, match=r"counts\[1, 0\]"):
        spectra.Trace.from_counts([[1, 0], [bad, 4]], 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: spectra.Trace([], 1), "one value for each bin"),
        (lambda: spectra.Trace([1j], 1), "real numbers"),
        (lambda: spectra.Trace(np.ma.masked_equal([1, 9], 9), 1), r"rate\[1\] is nan"),
        (lambda: spectra.Trace.from_events([0, 1e12], 1), "above the limit"),
        (lambda: spectra.Trace.from_events([1, 5], 1, stop=5), r"times\[1\]"),
        (lambda: spectra.Sinusoid(1, 1), "exactly one"),
        (lambda: spectra.Piecewise([0, 2, 1], [1, 1]), r"edges\[2\]"),
        (lambda: spectra.Piecewise([0, 1], [1, 1]), "2 edges make 1 interval"),
        (lambda: spectra.Spike(1, 2, 2), "later than"),
        (lambda: spectra.Constant(1) + [1, 2], "wrap measured values"),  # noqa: RUF005
        (lambda: spectra.Function(np.sqrt)(-1), "nan at t=-1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_trace_is_immutable_and_does_not_share_the_callers_array():
    rate = np.ones(3)
    trace = spectra.Trace(rate, 1)
    rate[0] = 9
    assert pickle.loads(pickle.dumps(trace)).rate[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        trace.rate[0] = 9
    with pytest.raises(AttributeError, match="immutable"):
        trace.dt = 2


def test_a_square_wave_has_its_textbook_fourier_series():
    series = spectra.FourierSeries.from_function(
        lambda t: 1.0 if t % 6 < 3 else 0.0, period=6, harmonics=5, start=1
    )
    odd = np.array([1, 0, 1 / 3, 0, 1 / 5]) * 2 / np.pi
    assert_allclose(
        np.r_[series.mean, series.sin, series.cos], np.r_[0.5, odd, 0 * odd], atol=1e-12
    )
    assert series.dropped == pytest.approx(np.sqrt(0.25 - odd @ odd / 2))


@pytest.mark.parametrize("count", [7, 8])
def test_a_series_from_samples_passes_through_them(rng, count):
    samples = rng.random(count)
    series = spectra.FourierSeries.from_samples(samples, period=2)
    assert_allclose(series(np.arange(count) * 2 / count), samples)
    short = spectra.FourierSeries.from_samples(samples, period=2, harmonics=1)
    t = np.arange(64) / 32
    assert short.dropped == pytest.approx(np.std(series(t) - short(t)))


def test_a_system_starts_from_rest_where_the_data_begin_through_sums_and_products():
    trace, wave = spectra.Trace([3, 4], 10, start=50), spectra.Sinusoid(1, 0.5, period=7)
    for signal in (trace, trace + wave, trace * wave, (trace * wave).shift(5).shift(-5) + 1):
        assert default_start(signal, 65, dated=False) == 50
    assert default_start(wave * spectra.Spike(1, 20, 30), 65, dated=False) == 0
    assert default_start(wave * spectra.Step(1, 20), 65, dated=True) == 20
    assert default_start(wave, 65, dated=True) == 65
