"""Algebra, stability, margins and phase of exact loops."""

import math
import subprocess
import sys

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import lti
from lti import Delay, System
from spectra.core.checks import AccuracyWarning

s = ct.tf("s")
FIXED = lti.InfiniteServer(lti.Deterministic(1))
POINTS = np.array([0.3j, 0.1 + 2j, 5.0])


def moving_sum(z):
    return (1 - np.exp(-z)) / z


@pytest.mark.parametrize("other", [2.5, np.float64(2.5), (s + 2) / (s + 3), ct.ss(1 / (s + 3))])
def test_operands_join_in_either_order(other):
    H, K = moving_sum(POINTS), other(POINTS) if callable(other) else other
    for system, expected in [
        (FIXED * other, H * K),
        (other * FIXED, H * K),
        (FIXED + other, H + K),
        (other + FIXED, H + K),
        (FIXED - other, H - K),
        (other - FIXED, K - H),
        (FIXED.feedback(other), H / (1 + H * K)),
        (ct.feedback(FIXED, other, sign=1), H / (1 - H * K)),
        (System(other).feedback(FIXED * Delay(2)), K / (1 + K * H * np.exp(-2 * POINTS))),
        (ct.series(other, FIXED, Delay(0)), H * K),
    ]:
        assert_allclose(system(POINTS), expected, rtol=1e-12)


def test_dc_gain_is_the_limit_where_poles_and_zeros_meet():
    systems = FIXED / s, -FIXED / s**2, (1 - Delay(2)) / s, FIXED * s, (FIXED / s).feedback(4)
    assert [system.dcgain() for system in systems] == pytest.approx([np.inf, -np.inf, 2, 0, 0.25])
    assert (FIXED * ct.ss(1 / s)).feedback(4)(0) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: FIXED * ct.tf(1, [1, -0.5], 0.1), r"discrete.*Delay\(dt / 2\)"),
        (lambda: ct.ss(0.5, 1, 1, 0, True) + FIXED, "discrete"),
        (lambda: FIXED * ct.rss(2, 2, 2), "2 inputs and 2 outputs"),
        (lambda: FIXED * ct.frd([1, 2], [1, 2]), "frequency data"),
        (lambda: FIXED * math.nan, "finite"),
        (lambda: FIXED.feedback("pi"), "not a system"),
        (lambda: FIXED.feedback(1, sign=2), "sign"),
        (lambda: Delay(-1), "time"),
        (lambda: FIXED.poles(), "not rational"),
        (lambda: (FIXED / s).damping(1), "DC gain"),
    ],
)
def test_bad_operands_are_refused_with_the_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_systems_are_immutable_and_do_not_divide():
    with pytest.raises(AttributeError, match="immutable"):
        Delay(1).time = 2
    with pytest.raises(TypeError, match="feedback"):
        FIXED / (1 + FIXED)


def random_roots(rng, count):
    roots = []
    while len(roots) < count:
        kind, size = rng.random(), 10 ** rng.uniform(-1.5, 1.5)
        side = -1 if rng.random() < 0.85 else 1
        if kind < 0.6 or len(roots) == count - 1:
            roots.append(side * size * (kind > 0.15))
        else:
            root = size * np.exp(1j * np.arccos(0.9 * side * 10 ** rng.uniform(-3, 0)))
            roots += [root, root.conjugate()]
    return np.array(roots)


def test_random_rational_loops_agree_with_python_control(rng):
    for trial in range(40):
        order = rng.integers(1, 6)
        zeros = random_roots(rng, rng.integers(0, order + 1))
        L = ct.zpk(zeros[zeros != 0], random_roots(rng, order), 1)
        L *= float(10 ** rng.uniform(-1, 1) / abs(L(1j * 10 ** rng.uniform(-1, 1))))
        loop, closed = System(ct.ss(L) if trial % 2 else L), ct.feedback(L)
        margins, poles = loop.margins(), closed.poles()
        with np.errstate(all="ignore"):
            expected = ct.margin(L)
        gain = -1 / L(1e12j).real if margins.phase_crossover == math.inf else expected[0]
        assert_allclose([margins.gain_margin, margins.phase_margin], [gain, expected[1]], rtol=1e-6)
        assert margins.stable == (poles.real < 0).all()
        assert_allclose(np.poly(loop.feedback().poles()), np.poly(poles), rtol=1e-6, atol=1e-9)
        t = np.linspace(0, min(300 / abs(poles).max(), 10 / max(poles.real.max(), 1e-9)), 50)
        step = ct.step_response(closed, t).outputs
        assert_allclose(loop.feedback().step_response(t), step, atol=1e-6 * abs(step).max())


@pytest.mark.parametrize("unit", [1e-3, 1.0, 604800.0])
def test_margins_of_a_fixed_stay_with_an_integrator_and_a_delay(unit):
    """L = 0.2 sinc(ω / 2) exp(−2.5jω) / jω, whose phase is −90° − 2.5ω."""
    queue = lti.InfiniteServer(lti.Deterministic(unit))
    loop = 0.2 / unit**2 / s * queue * Delay(2 * unit)
    margins = loop.margins()

    def gain(w):
        return 0.4 * math.sin(w / 2) / w**2

    crossover = brentq(lambda w: gain(w) - 1, 0.01, 1, xtol=1e-15)
    lead = math.pi / 2 - 2.5 * crossover
    assert margins.phase_crossover * unit == pytest.approx(math.pi / 5, rel=1e-10)
    assert margins.gain_margin == pytest.approx(1 / gain(math.pi / 5), rel=1e-10)
    assert margins.gain_crossover * unit == pytest.approx(crossover, rel=1e-10)
    assert margins.phase_margin == pytest.approx(math.degrees(lead), rel=1e-10)
    assert margins.delay_margin / unit == pytest.approx(lead / crossover, rel=1e-10)
    for factor, stable in [(1 - 1e-8, True), (1, False), (1 + 1e-8, False)]:
        assert (factor * margins.gain_margin * loop).feedback().is_stable() == stable
        assert (loop * Delay(factor * margins.delay_margin)).feedback().is_stable() == stable


@pytest.mark.parametrize("gain", [0.3, 10, 1000])
def test_a_fixed_stay_under_proportional_control_never_crosses(gain):
    margins = (gain * FIXED).margins()
    assert (margins.gain_margin, margins.stable) == (math.inf, True)


def test_a_zero_on_the_axis_hides_an_undamped_pole():
    assert (FIXED * s / (s**2 + 1)).feedback().is_stable()
    assert not (FIXED * s / (s**2 + 4 * np.pi**2)).feedback().is_stable()


def test_an_unstable_plant_is_stable_between_two_gains():
    """k exp(−s / 2) / (s − 1) needs 1 < k < √(1 + ω²), where tan(ω / 2) = ω."""
    most = math.hypot(1, brentq(lambda w: math.tan(w / 2) - w, 1, 3))
    plant = Delay(0.5) / (s - 1)
    gains = 0.99, 1, 1.01, 0.999 * most, 1.001 * most
    assert [(k * plant).feedback().is_stable() for k in gains] == [False, False, True, True, False]
    assert (1.2 * plant).margins().gain_margin == pytest.approx(1 / 1.2)
    assert (2 * plant).margins().gain_margin == pytest.approx(most / 2)
    assert not (plant * (s - 1) / (s + 1)).is_stable()


def test_neutral_loops_are_stable_while_their_final_gain_is_under_one():
    assert [(k * Delay(1)).feedback().is_stable() for k in (0.9999, 1, -1.01)] == [1, 0, 0]
    assert ((0.6 * Delay(1)).feedback() * (0.6 * Delay(2)).feedback()).is_stable()
    margins = (lti.InfiniteServer(lti.Lomax(4, 1.5)) * (0.2 * s + 0.1) * Delay(3)).margins()
    assert (margins.gain_margin, margins.phase_crossover) == pytest.approx((5, math.inf))


def test_a_loop_that_is_stable_only_for_exactly_its_delays_warns():
    with pytest.warns(AccuracyWarning, match="exactly these delays"):
        assert not (0.6 * Delay(1) + 0.6 * Delay(2)).feedback().is_stable()


def test_returning_customers_are_stable_while_some_leave():
    departures = 1 - s * lti.InfiniteServer(lti.Gamma(1, 2))
    assert [(p * departures).feedback(sign=1).is_stable() for p in (0.99, 1, 1.01)] == [1, 0, 0]


def test_margins_of_a_measured_law_match_a_dense_search(rng):
    stays = np.r_[rng.lognormal(1, 0.8, 400), 600]
    loop = lti.InfiniteServer(lti.Empirical(stays)) * (0.1 + 0.02 / s) * Delay(3)
    z = 1j * np.linspace(0.01, 3, 6000)
    L = (1 - np.exp(-np.outer(z, stays)).mean(axis=1)) / z * (0.1 + 0.02 / z) * np.exp(-3 * z)
    crossings = (np.diff(np.sign(L.imag)) != 0) & (L.real[1:] < 0)
    assert loop.margins().gain_margin == pytest.approx(1 / abs(L[1:][crossings]).max(), rel=3e-3)


def test_the_lag_is_unwrapped_whatever_the_frequencies():
    omega = np.array([0, 1, 7, 1000])
    assert_allclose((FIXED * Delay(40)).lag(omega), FIXED.lag(omega) + 40)
    # The phase of 1 + 2 exp(−s) is that of its larger term, plus a bounded part.
    expected = 1000 - np.angle(2 + np.exp(1000j))
    assert (1 + 2 * Delay(1)).lag(1000) * 1000 == pytest.approx(expected)
    assert (FIXED / s).lag(0) == math.inf


def test_python_control_takes_queues_and_loops_where_it_can():
    loop, erlang = 0.5 * FIXED / s * Delay(0.5), lti.InfiniteServer(lti.Erlang(1, 2))
    for plot, system in [(ct.bode_plot, FIXED), (ct.bode_plot, [FIXED, loop])]:
        line = plot(system).lines[0, 0][0]
        assert_allclose(line.get_ydata(), abs(moving_sum(1j * line.get_xdata())), atol=1e-12)
    assert ct.nichols_plot(loop).lines.size
    assert ct.nyquist_plot(loop).lines.size
    assert_allclose(ct.frequency_response(FIXED, [1, 2, 3]).complex, moving_sum(1j * np.r_[1:4]))
    assert ct.evalfr(FIXED, 1j) == pytest.approx(moving_sum(1j))
    assert_allclose([ct.dcgain(erlang), *ct.poles(erlang), *ct.zeros(erlang)], [1, -2, -2, -4])
    with pytest.raises(AttributeError, match="plot_nyquist"):
        ct.nyquist_plot(FIXED)


def test_a_loop_of_queues_does_not_import_python_control():
    code = (
        "import sys, lti; (lti.InfiniteServer(lti.Exponential(1)) * lti.Delay(1)).margins(); "
        "sys.exit('control' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_hidden_integrator_is_named():
    for loop in (0.2 * (1 - Delay(2)) / s, 0.1 / s * FIXED + 0.1 / s * Delay(1)):
        with pytest.warns(UserWarning, match="hidden pole at s = 0"):
            assert not loop.margins().stable


def test_a_loop_has_a_bandwidth_and_a_rational_one_has_polynomials():
    closed = (0.3 / s * Delay(1)).feedback()
    expected = brentq(lambda w: abs(0.3 / (1j * w * np.exp(1j * w) + 0.3)) ** 2 - 0.5, 0.1, 2)
    assert closed.bandwidth() == pytest.approx(expected)
    assert Delay(1).bandwidth() == math.inf
    queue = lti.InfiniteServer(lti.Erlang(1, 2))
    ours, theirs = (queue**2 / s).feedback().to_tf(), ct.feedback(queue.to_tf() ** 2 / s)
    assert_allclose(ours.num[0][0], theirs.num[0][0])
    assert_allclose(ours.den[0][0], theirs.den[0][0])


def test_a_gain_that_ends_negative_has_a_margin_at_infinity():
    loop = lti.InfiniteServer(lti.Exponential(2)) * (0.1 - 0.4 * s)
    assert (loop.margins().gain_margin, loop.margins().phase_crossover) == pytest.approx(
        (2.5, np.inf)
    )
    assert [(k * loop).feedback().is_stable() for k in (2.49, 2.5, 2.51)] == [True, False, False]
