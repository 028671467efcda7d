"""Step, impulse and forced responses of exact loops, and their state-space forms."""

import control as ct
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra
from lti import Delay, System
from spectra.core.checks import AccuracyWarning

s = ct.tf("s")
FIXED = lti.InfiniteServer(lti.Deterministic(1))
T = np.linspace(0, 30, 121)


def assert_within(got, expected, tol=1e-6):
    assert_allclose(got, expected, rtol=0, atol=tol * np.abs(expected).max())


def by_series(terms, t, integrals=1):
    """Invert Σ c exp(−sτ) / sⁿ term by term, in enough digits for the cancellation."""

    def value(time):
        started = [(c, time - tau, n + integrals - 1) for c, tau, n in terms if tau <= time]
        return float(sum(c * x**k / mpmath.factorial(k) for c, x, k in started))

    with mpmath.workdps(50):
        return np.array([value(mpmath.mpf(time)) for time in t])


@pytest.mark.parametrize("unit", [1e-3, 1.0, 604800.0])
@pytest.mark.parametrize("gain", [0.25, 1.5703125, 2.5])
def test_an_integrator_with_a_delay_follows_the_method_of_steps(gain, unit):
    closed = (gain / unit / s * Delay(unit)).feedback()
    with mpmath.workdps(50):
        terms = [(-((-mpmath.mpf(gain)) ** n), n, n) for n in range(1, 31)]
    assert_within(closed.step_response(T * unit), by_series(terms, T))
    assert_within(closed.impulse_response(T * unit) * unit, by_series(terms, T, 0))


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
def test_a_fixed_stay_with_a_delay_meets_the_tolerance_at_its_kinks(tol):
    closed = (0.75 * FIXED * Delay(2)).feedback()
    with mpmath.workdps(50):
        terms = [
            (-((-mpmath.mpf(0.75)) ** n) * (-1) ** j * mpmath.binomial(n, j), 2 * n + j, n)
            for n in range(1, 16)
            for j in range(n + 1)
        ]
    assert_within(closed.step_response(T, tol=tol), by_series(terms, T), tol)


@pytest.mark.parametrize("gain", [0.5, 0.999, 1, 1.2, -0.9])
def test_a_neutral_loop_climbs_a_staircase(gain):
    stairs = gain * (1 - (-gain) ** np.floor(T)) / (1 + gain)
    assert_within((gain * Delay(0.1)).feedback().step_response(T * 0.1), stairs)


def test_a_smith_predictor_takes_the_delay_out_of_the_loop():
    plant = 1 / (s + 1)
    controller = System(5 + 5 / s).feedback(plant * (1 - Delay(10)))
    closed = (controller * plant * Delay(10)).feedback()
    assert closed.is_stable()
    assert_within(closed.step_response(T), 1 - np.exp(-5 * np.maximum(T - 10, 0)))


def test_late_ringing_is_not_smoothed_away():
    bell = 1e4 / (s**2 + 0.2 * s + 1e4)
    expected = 1 + ct.step_response(bell, [0, 10.0]).outputs[1]
    assert_within(((1 + Delay(300)) * bell).step_response(310), expected)


@pytest.mark.parametrize(
    "law",
    [lti.Lomax(1, 1.2), lti.Gamma(1, 3), lti.Uniform(1, 2), lti.Empirical([0, 0.25, 1, 1, 7.3])],
    ids=repr,
)
def test_a_delayed_queue_responds_as_the_queue_does(law):
    t = np.array([1e-3, 0.25, 1, 2, 1e6])
    late = lti.InfiniteServer(law) * Delay(4)
    assert_within(late.step_response(t + 4), law.limited_mean(t))
    assert_within(late.impulse_response(t + 4), law.survival(t))


def test_a_loop_with_a_measured_law_matches_fine_time_steps(rng):
    law, dt = lti.Empirical(rng.lognormal(0, 0.7, 40)), 0.002
    taps, y = lti.InfiniteServer(law).taps(dt, 6001), np.zeros(6001)
    for k in range(501, y.size):  # the trapezoid rule, with a delay of 500 steps
        y[k] = 0.8 * taps[k - 501 :: -1] @ (1 - (y[: k - 500] + y[1 : k - 499]) / 2)
    closed = (0.8 * lti.InfiniteServer(law) * Delay(1)).feedback()
    assert_within(closed.step_response(dt * np.arange(0, 6001, 100)), y[::100], 2e-6)


def test_milliseconds_and_weeks_share_a_loop():
    closed = (lti.InfiniteServer(lti.Exponential(6e5)) / 6e5 / (1e-3 * s + 1)).feedback()
    t = np.array([1e-3, 6e5, 6e7])
    expected = [1e-3 / np.e / 6e5, (1 - np.exp(-2)) / 2, 0.5]
    assert_allclose(closed.step_response(t), expected, rtol=1e-4)


def test_times_keep_their_shape_and_nothing_precedes_the_input():
    assert_allclose(Delay(1).step_response([[3, -1], [0.5, 1]]), [[1, 0], [0, 1]], atol=1e-9)
    assert Delay(1).step_response([]).shape == (0,)
    assert System(2).step_response(0) == 2


def test_what_has_no_answer_says_so():
    with pytest.warns(UserWarning, match="Dirac"):
        regular = (Delay(1) * s / (s + 1)).impulse_response([0.5, 1, 2])
    assert_within(regular, [0, -1, -np.exp(-1)])
    for improper in (s * Delay(1), (s * Delay(1)).feedback(), System(1).feedback(sign=1)):
        with pytest.raises(ValueError, match="no time response"):
            improper.step_response(3)
    with pytest.raises(ValueError, match="overflows"):
        System(1 / (s - 1)).step_response(1000)


def test_a_tolerance_that_is_not_reached_warns(monkeypatch):
    monkeypatch.setattr("lti.systems.inversion._SIZES", [256, 384, 512, 768])
    with pytest.warns(AccuracyWarning, match="tol=1e-06 was not reached"):
        System(1e4 / (s**2 + 0.01 * s + 1e4)).step_response(100)


def test_forced_responses_match_the_queue_and_python_control(rng):
    queue = lti.InfiniteServer(lti.Gamma(2, 0.4))
    trace = spectra.Trace(rng.random(500), "15s", start="2024-03-04T08:00")
    t = trace.edges[1:]
    assert_within((queue * Delay(15)).forced_response(t + 15, trace), queue.response(trace).mean)
    rate = spectra.Sinusoid(3, 2, period=7) + spectra.Step(4, at=2.5)
    expected = queue.response(rate, T[::8], start=1).mean
    assert_within((1 * queue).forced_response(T[::8], rate, start=1), expected)
    plant, u = (s + 3) / (s + 1), np.cos(T)
    assert_within(System(plant).forced_response(T, u), ct.forced_response(plant, T, u).outputs)


def test_a_delayed_trace_has_jumped_at_each_edge(rng):
    trace = spectra.Trace(rng.random(100), 0.1)
    assert_within(Delay(0.3).forced_response(trace.edges[3:-1], trace), trace.rate[:-3])


@pytest.mark.parametrize(
    ("law", "controller", "delay"),
    [
        (lti.Deterministic(4), 0.02 / s, 3),
        (lti.Gamma(4, 0.7), 0.02 / s, 3),
        (lti.Gamma(4, 0.7), 0.2 * s + 0.1 + 0.02 / s, 0),
        (lti.Mixture([0.5, 0.5], [lti.Deterministic(4), lti.Exponential(1)]), 0.02 / s, 1),
    ],
)
def test_a_state_space_model_is_within_its_tolerance(law, controller, delay):
    closed = (lti.InfiniteServer(law) * controller * Delay(delay)).feedback()
    model, z = closed.to_ss(tol=1e-3), 1j * np.geomspace(1e-3, 300, 1500)
    assert_within(model(z), closed(z), 1e-3)
    assert (model.poles().real < 0).all()


def test_an_ideal_derivative_adds_no_states():
    pid = 0.2 * s + 0.1 + 0.02 / s
    queue = lti.InfiniteServer(lti.Erlang(4, 2))
    for ours, theirs in [
        ((pid * queue).feedback(), ct.feedback(pid * queue.to_tf())),
        (queue.feedback(pid), ct.feedback(queue.to_tf(), pid)),
    ]:
        assert_allclose(np.poly(ours.poles()), np.poly(theirs.poles()))
        assert_allclose(ours.to_ss()([0.1j, 2j]), theirs([0.1j, 2j]))


def test_a_pure_delay_needs_a_highest_frequency():
    with pytest.raises(ValueError, match="max_omega="):
        Delay(2).to_ss()
    z = 1j * np.linspace(0, 10, 200)
    assert_within(Delay(2).to_ss(tol=1e-8, max_omega=10)(z), np.exp(-2 * z), 1e-8)


def test_a_long_log_of_measured_stays_agrees_with_its_queue(rng):
    queue = lti.InfiniteServer(lti.Empirical(np.r_[rng.lognormal(0, 1, 300), 900]))
    trace = spectra.Trace(rng.random(2000), 0.5)
    for t in (trace.edges[1:] - 0.2, rng.uniform(0, 1000, 5)):
        assert_within(
            (queue * Delay(2)).forced_response(t + 2, trace), queue.response(trace, t).mean, 1e-5
        )


def test_a_law_of_the_user_s_own_may_jump_unannounced():
    class OneOrTwo(lti.Law):
        mean = 1.5

        def _survival(self, x):
            return 0.5 * (x < 1) + 0.5 * (x < 2)

    own, known = (
        0.5 * lti.InfiniteServer(law) * Delay(1) for law in (OneOrTwo(), lti.Empirical([1, 2]))
    )
    assert_within(own.feedback().step_response(T[:20]), known.feedback().step_response(T[:20]))
    assert own.margins().gain_margin == pytest.approx(known.margins().gain_margin)


def test_a_forced_response_begins_where_the_input_does():
    queue, t = lti.InfiniteServer(lti.Exponential("2h")), ["2024-11-03 12:00", "2024-11-03 13:00"]
    trace = spectra.Trace.from_counts([100] * 48, "1h", start="2024-11-02", timezone="CET")
    spike = spectra.Spike(0.1, start="2024-11-03 10:00", stop="2024-11-03 11:00")
    for rate in (spike, trace * spectra.Sinusoid(1, 0.5, period="1d")):
        assert_within(queue.forced_response(t, rate), queue.response(rate, t).mean)
    assert_within(System(1 / s).forced_response(1, spectra.Piecewise([-5, 5], [1])), 6)
    with pytest.raises(ValueError, match="start is needed"):
        queue.forced_response(t, 1)


def test_a_very_large_model_warns():
    with pytest.warns(UserWarning, match="states.*max_omega"):
        (Delay(1) / (s + 1)).to_ss(tol=2e-3)


def test_a_fast_growing_oscillation_is_judged_by_its_own_size():
    plant, t = (s + 0.25) / (s**2 - 1.2 * s + 700) / (s + 0.5), np.linspace(0, 33, 200)
    assert_within(System(plant).step_response(t), ct.step_response(plant, t).outputs)
