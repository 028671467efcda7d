"""Every kind of input against the definition, m(t) = ∫ P(S > x) λ(t − x) dx."""

import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from scipy.integrate import quad

import lti
import spectra

T = np.array([0.0, 0.4, 2.0, 7.3])
STAYS = np.array([0.2, 0.9, 2.35, 6.1])
WAVE = spectra.Sinusoid(10, 5, omega=1)
SQUARE = spectra.Piecewise([0, 2, 5], [10, 1], periodic=True)

INPUTS = {
    "constant": spectra.Constant(4),
    "series": spectra.FourierSeries(9, sin=[2, 1], cos=[0, 0, 3], period=4),
    "cubic": spectra.Polynomial([50, 2, 1, -0.1]),
    "step and spike": spectra.Step(3, 0.3) + spectra.Spike(5, -1, 1) - spectra.Spike(2, 0.5, 3),
    "square": SQUARE,
    "bump": spectra.Function(lambda t: 10 * np.exp(-((t - 2) ** 2))),
    "jumps": spectra.Function(lambda t: 1 + math.sin(t) ** 2 + 4 * (-0.63 <= t < 1.77)),
}
each_input = pytest.mark.parametrize("rate", INPUTS.values(), ids=INPUTS)


def definition(law, rate, t, start):
    corners = np.r_[rate.breaks(start, t), -0.63, 1.77, t - STAYS, np.arange(start, t), t]
    cuts = np.unique(np.clip(corners, start, t))
    pieces = (
        quad(lambda u: law.survival(t - u) * rate(u), a, b, epsabs=1e-12) for a, b in pairwise(cuts)
    )
    return sum(value for value, _ in pieces)


@each_input
@pytest.mark.parametrize("law", [lti.Lomax(1, 1.5), lti.Empirical(STAYS)], ids=repr)
def test_a_queue_that_opens_at_a_given_time(law, rate):
    expected = [definition(law, rate, t, -1.5) for t in T]
    assert_allclose(lti.InfiniteServer(law).response(rate, T, start=-1.5).mean, expected, rtol=1e-9)


@each_input
@pytest.mark.parametrize("law", [lti.Erlang(0.7, 2), lti.Empirical(STAYS)], ids=repr)
def test_a_queue_that_has_always_been_open(law, rate):
    expected = [definition(law, rate, t, -15) for t in T[[0, 3]]]
    assert_allclose(lti.InfiniteServer(law).response(rate, T[[0, 3]]).mean, expected, rtol=1e-9)


@each_input
@pytest.mark.parametrize("start", [None, -1.5])
def test_departures_are_arrivals_delayed_by_a_stay(rate, start):
    came = T[:, None] - STAYS
    expected = (rate(came) * (start is None or came >= start)).mean(axis=1)
    response = lti.InfiniteServer(lti.Empirical(STAYS)).response(rate, T, start=start)
    assert_allclose(response.departure_rate, expected, atol=1e-9)


@pytest.mark.parametrize(
    "law", [lti.Lomax(1, 1.1), lti.Lognormal(1, 50), lti.Weibull(3, 0.5)], ids=repr
)
def test_an_oscillating_function_is_exact_under_a_heavy_tail(law):
    queue = lti.InfiniteServer(law)
    plain, exact = queue.response(lambda t: 10 + 5 * np.sin(t), T), queue.response(WAVE, T)
    assert_allclose(plain.mean, exact.mean, rtol=1e-9)
    assert_allclose(plain.departure_rate, exact.departure_rate, rtol=1e-8)


@pytest.mark.parametrize(
    "law",
    [
        lti.Lomax(1, 1.1),
        lti.Lognormal(400, 2),
        lti.Uniform(3, 40.5),
        lti.Deterministic(10),
        lti.Mixture([0.5, 0.5], [lti.Deterministic(5), lti.Gamma(3, 2)]),
    ],
    ids=repr,
)
def test_a_square_wave_matches_its_slowly_converging_series(law):
    # The series converges as 1 / k³ once the rate's own jumps, through H ≈ 1 / s, are taken out.
    queue, k = lti.InfiniteServer(law), np.arange(1, 3001)
    s, t = 2j * np.pi * k / 5, np.array([0.7, 3.1, 1e4 + 0.7])
    phasors = 18 * (1 - np.exp(-2 * s)) / (5 * s)
    smoothing = special.erfc(8 * (k / k.size - 0.5)) / 2
    expected = 4.6 * law.mean + (np.exp(np.outer(t, s)) @ (phasors * queue(s) * smoothing)).real
    assert_allclose(queue.response(SQUARE, t).mean, expected, atol=2e-8)


@pytest.mark.parametrize("period", [None, 5])
@pytest.mark.parametrize("law", [lti.Lomax(1, 1.5), lti.Deterministic(10)], ids=repr)
def test_a_function_with_jumps_matches_the_same_piecewise_signal(law, period):
    queue = lti.InfiniteServer(law)
    plain = queue.response(spectra.Function(lambda t: 1 + 9 * (t % 5 < 2), period=period), T)
    assert_allclose(plain.mean, queue.response(SQUARE, T).mean, rtol=1e-9)


def test_a_bump_in_the_distant_past_is_not_forgotten():
    law = lti.Lomax(1, 1.5)
    expected = quad(lambda u: law.survival(300 - u) * np.exp(-(u**2)), -9, 9)[0]
    got = lti.InfiniteServer(law).response(lambda t: np.exp(-(t**2)), 300).mean
    assert got == pytest.approx(expected, rel=1e-9)


def test_far_apart_times_and_a_long_past_opening_stay_cheap_and_exact():
    queue, t = lti.InfiniteServer(lti.Lomax(1, 2.5)), [1.0, 2e5]
    plain = queue.response(lambda t: 10 + 5 * np.sin(t), t, start=0)
    assert_allclose(plain.mean, queue.response(WAVE, t, start=0).mean, rtol=1e-9)


def test_a_past_that_never_settles_is_reported():
    with pytest.warns(spectra.AccuracyWarning, match="remote past"):
        mean = lti.InfiniteServer(lti.Lomax(1, 1.5)).response(np.abs, 0).mean
    assert mean > 1e6


@pytest.mark.parametrize("rate", [WAVE, SQUARE, spectra.Step(3), INPUTS["bump"]], ids=repr)
def test_departures_feed_the_next_queue(rate):
    # Two equal exponential stages make an Erlang stay, and the second holds the difference.
    stage, both = lti.InfiniteServer(lti.Exponential(1)), lti.InfiniteServer(lti.Erlang(2, 2))
    for start in (None, 0):
        second = stage.response(stage.departures(rate, start=start), T)
        whole, first = both.response(rate, T, start=start), stage.response(rate, T, start=start)
        assert_allclose(second.mean, whole.mean - first.mean, atol=1e-9)
        assert_allclose(second.departure_rate, whole.departure_rate, atol=1e-9)


@pytest.mark.parametrize("other", [lti.Lognormal(1, 1), lti.Empirical(STAYS)], ids=repr)
def test_two_queues_hold_the_same_total_in_either_order(other):
    def total(first, second):
        first, second, step = lti.InfiniteServer(first), lti.InfiniteServer(second), spectra.Step(1)
        t = [0.5, 30, 1e40]
        return first.response(step, t).mean + second.response(first.departures(step), t).mean

    heavy = lti.Lomax(1, 1.3)
    assert_allclose(total(heavy, other), total(other, heavy), rtol=1e-9)
    assert total(heavy, other)[-1] == pytest.approx(1 + other.mean)


def test_a_function_may_be_singular_at_the_opening():
    response = lti.InfiniteServer(lti.Exponential(1)).response(lambda t: t**-0.5, T[1:], start=0)
    assert_allclose(response.mean, 2 * special.dawsn(np.sqrt(T[1:])), rtol=1e-10)


@pytest.mark.parametrize("name", ["bump", "jumps"])
def test_many_times_get_the_same_answers_as_few(name):
    queue, t = lti.InfiniteServer(lti.Erlang(1, 2)), np.linspace(0, 9, 3001)
    many, few = (queue.response(INPUTS[name], times) for times in (t, t[::300]))
    assert_allclose(many.mean[::300], few.mean, atol=1e-11)
    assert_allclose(many.departure_rate[::300], few.departure_rate, atol=1e-10)


@pytest.mark.parametrize("law", [lti.Gamma(2, 3), lti.Lomax(1, 1.5)], ids=repr)
@pytest.mark.parametrize("rate", [WAVE, SQUARE], ids=repr)
def test_the_average_over_a_cycle_is_littles_law(law, rate):
    average = lti.InfiniteServer(law).response(rate).average(1 + rate.period * np.array([0, 1, 3]))
    assert_allclose(average, rate.average * law.mean, rtol=1e-10)


def test_a_fixed_stay_upstream_only_delays_a_trace(rng):
    trace, queue = spectra.Trace(rng.random(40), 0.5), lti.InfiniteServer(lti.Lognormal(1, 2))
    departures = lti.InfiniteServer(lti.Deterministic(0.8)).departures(trace)
    expected = queue.response(trace.shift(0.8), T).mean
    assert_allclose(queue.response(departures, T).mean, expected, atol=1e-10)
    assert departures.integral(0, 50) == pytest.approx(trace.counts.sum())


def test_a_polynomial_may_go_negative_but_then_has_no_distribution():
    response = lti.InfiniteServer(lti.Exponential(1)).response(spectra.Polynomial([0, 1]), [0, 3])
    assert response.mean.tolist() == [-1, 2]
    with pytest.raises(ValueError, match="mean is -1 at t=0"):
        response.quantile(0.5)


def test_a_polynomial_needs_its_moments_unless_the_queue_opens():
    queue, ramp = lti.InfiniteServer(lti.Lomax(1, 1.5)), spectra.Polynomial([0, 1])
    with pytest.raises(ValueError, match=r"without start=.*E\[S\^2\]"):
        queue.response(ramp, T).quantile(0.5)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (-1, "arrivals is -1"),
        (math.nan, "arrivals=nan"),
        (spectra.Sinusoid(1, 2, period=100), "must not be negative"),
        (spectra.Piecewise([-90, -89, 0], [-2, 1]), "is -2 at t=-90"),
        (spectra.Trace([1, 1], 1) - spectra.Trace([0, 3], 1), "is -2 at t=1"),
        (np.sin, "must not be negative"),
        (np.log, "must be finite"),
        ([1, 2], "Trace"),
    ],
)
def test_a_bad_rate_is_refused_with_its_position(rate, message):
    with pytest.raises(ValueError, match=message):
        lti.InfiniteServer(lti.Exponential(1)).response(rate, T)


def test_the_bare_filter_takes_either_sign():
    output = lti.InfiniteServer(lti.Exponential(1)).filter(spectra.Sinusoid(0, 2, omega=1))
    assert_allclose(output(T), np.sin(T) - np.cos(T), atol=1e-14)


def test_default_times_show_one_cycle_or_the_whole_transient():
    queue = lti.InfiniteServer(lti.Exponential(1))
    assert queue.response(WAVE).time[[0, -1]] == pytest.approx([0, 2 * np.pi])
    assert queue.response(spectra.Step(1, at=3)).mean[[0, -1]] == pytest.approx([0, 1], abs=0.01)
    with pytest.raises(ValueError, match="t is needed"):
        queue.response(np.exp)
