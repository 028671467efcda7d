import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lti
import spectra

S = 1j * np.geomspace(0.01, 100, 15)
COXIAN = lti.PhaseType([0.7, 0.3, 0], [[-3, 2, 0.5], [0, -1, 0.4], [0.2, 0, -0.5]])


@pytest.mark.parametrize("form", ["to_ss", "to_tf"])
@pytest.mark.parametrize("unit", [1e-6, 1, 86400])
def test_erlang_is_exact_in_any_unit_of_time(form, unit):
    system = getattr(lti.InfiniteServer(lti.Erlang(2 * unit, 4)), form)(output="both")
    leaving = (1 + S / 2) ** -4
    assert_allclose(system(S / unit)[0, 0] / unit, (1 - leaving) / S, rtol=1e-11)
    assert_allclose(system(S / unit)[1, 0], leaving, atol=1e-13)


def test_erlang_departures_have_no_spurious_zeros():
    system = lti.InfiniteServer(lti.Erlang(3, 3)).to_tf(output="departure_rate")
    assert_allclose(system.num[0][0], [1])
    assert_allclose(system.den[0][0], [1, 3, 3, 1])


@pytest.mark.parametrize("form", ["to_ss", "to_tf"])
def test_a_stiff_hyperexponential_keeps_its_slow_pole(form):
    law = lti.Hyperexponential([0.999, 0.001], [1e-4, 1e5])
    s = 1j * np.geomspace(1e-7, 1e6, 20)
    system = getattr(lti.InfiniteServer(law), form)()
    assert_allclose(system(s), 0.999 / (s + 1e4) + 0.001 / (s + 1e-5), rtol=1e-12)


def test_the_impulse_response_of_a_phase_type_law_is_its_survival_function():
    t = np.linspace(0, 10, 21)
    system = lti.InfiniteServer(COXIAN).to_ss()
    assert system.nstates == 3
    assert_allclose(ct.impulse_response(system, t).outputs, COXIAN.survival(t), rtol=1e-10)


def test_a_scipy_exponential_is_recognised_as_first_order():
    assert_allclose(lti.InfiniteServer(stats.expon(scale=4)).to_ss().poles(), [-0.25])


@pytest.mark.parametrize("form", ["to_ss", "to_tf"])
def test_signals_are_labelled(form):
    convert = getattr(lti.InfiniteServer(COXIAN), form)
    assert convert().input_labels == ["arrival_rate"]
    assert convert().output_labels == ["occupancy"]
    assert convert(output="departure_rate").output_labels == ["departure_rate"]
    assert convert(output="both").output_labels == ["occupancy", "departure_rate"]


@pytest.mark.parametrize(
    "law",
    [
        lti.Deterministic(2),
        lti.Empirical([2, 2, 2]),
        lti.Mixture([0.5, 0.5], [lti.Lognormal(1, 1), lti.Mixture([1], [lti.Deterministic(2)])]),
    ],
)
def test_a_fixed_stay_is_refused_until_an_order_is_given(law):
    with pytest.raises(ValueError, match="pade="):
        lti.InfiniteServer(law).to_ss(tol=0.5)


@pytest.mark.parametrize("form", ["to_ss", "to_tf"])
@pytest.mark.parametrize("order", [1, 2, 5, 8])
def test_the_pade_form_is_that_of_python_control(form, order):
    delay = ct.tf(*ct.pade(2.5, order))(S)
    system = getattr(lti.InfiniteServer(lti.Deterministic(2.5)), form)(pade=order, output="both")
    assert_allclose(system(S)[:, 0], [(1 - delay) / S, delay], atol=1e-10)


def test_a_pade_form_of_high_order_stays_stable_and_accurate():
    system = lti.InfiniteServer(lti.Deterministic(1)).to_ss(pade=80)
    assert system.poles().real.max() < 0
    assert_allclose(system(S), (1 - np.exp(-S)) / S, atol=1e-10)


def test_each_part_of_a_mixture_gets_its_own_form():
    smooth = lti.Lognormal(1, 1)
    law = lti.Mixture([0.2, 0.3, 0.5], [lti.Deterministic(2), lti.Exponential(3), smooth])
    delay = ct.tf(*ct.pade(2, 4))(S)
    expected = 0.2 * (1 - delay) / S + 0.3 / (S + 1 / 3) + 0.5 * smooth.survival_transform(S)
    system = lti.InfiniteServer(law).to_ss(pade=4, tol=1e-4)
    assert_allclose(system(S), expected, rtol=0, atol=1e-4 * law.mean)


@pytest.mark.parametrize("form", ["to_ss", "to_tf"])
@pytest.mark.parametrize(
    "law",
    [
        COXIAN,
        lti.Deterministic(2),
        lti.Deterministic(1.7),
        lti.Deterministic(0.1),
        lti.Uniform(1, 3),
        lti.Empirical([0, 0.3, 1, 2.2]),
        lti.Mixture([0.2, 0.3, 0.5], [lti.Deterministic(1), lti.Deterministic(3.1), COXIAN]),
    ],
)
def test_the_discrete_form_reproduces_a_traces_response(form, law, rng):
    queue, rate = lti.InfiniteServer(law), rng.random(40)
    system = getattr(queue, form)(dt=0.5, output="both")
    occupancy, departures = (
        ct.forced_response(system[i, 0], U=np.r_[rate, 0]).y[0] for i in (0, 1)
    )
    trace = spectra.Trace(rate, 0.5)
    assert system.dt == 0.5
    assert_allclose(occupancy[1:], queue.response(trace).mean, atol=1e-11)
    counted = queue.departures(trace).integral(trace.edges[:-1], trace.edges[1:])
    assert_allclose(departures[:-1], counted / 0.5, atol=1e-10)


def test_a_fixed_stay_of_whole_samples_is_a_moving_sum():
    system = lti.InfiniteServer(lti.Deterministic("15min")).to_tf(dt="5min", output="both")
    assert system.num[0][0].tolist() == [300, 300, 300]
    assert system.num[1][0].tolist() == [1]
    assert system.den[0][0].tolist() == [1, 0, 0, 0]
    assert lti.InfiniteServer(lti.Deterministic(0.1 + 0.2)).to_ss(dt=0.1).nstates == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": 0, "pade": 2}, "tol=0"),
        ({"pade": 0}, "pade=0"),
        ({"pade": 2.5}, "pade=2.5"),
        ({"pade": 10**6}, "too many states"),
        ({"dt": -1}, "dt=-1"),
        ({"dt": 1e-6}, "1,000,000 states"),
        ({"output": "queue"}, "output='queue'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        lti.InfiniteServer(lti.Deterministic(1)).to_ss(**options)


def test_polynomials_that_cannot_hold_a_model_are_refused():
    with pytest.raises(ValueError, match=r"use to_ss\(\)"):
        lti.InfiniteServer(lti.Erlang(1, 300)).to_tf()


def test_polynomials_whose_roots_are_lost_come_with_a_warning():
    with pytest.warns(spectra.AccuracyWarning, match="poles cannot be found"):
        lti.InfiniteServer(lti.Erlang(1e5, 60)).to_tf()
