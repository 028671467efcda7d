import re

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra


def gain(system, s):
    poles, modes = np.linalg.eig(system.A)
    residues = (system.C[0] @ modes) * np.linalg.solve(modes, system.B[:, 0])
    return (residues / (s[:, None] - poles)).sum(axis=1)


def empirical_gain(stays, s):
    values, counts = np.unique(stays, return_counts=True)
    return -np.expm1(-np.outer(s, values)) @ counts / (s * len(stays))


@pytest.mark.parametrize(
    ("law", "tol", "most"),
    [
        (lti.Lognormal(1, 2), 1e-6, 12),
        (lti.Lognormal(3, 0.02), 1e-3, 12),
        (lti.Lomax(1, 1.5), 1e-3, 11),
        (lti.Gamma(1, 3), 1e-8, 22),
        (lti.Uniform(0, 2), 3e-3, 14),
    ],
)
def test_a_fit_is_stable_small_exact_at_dc_and_within_tolerance_everywhere(law, tol, most, rng):
    system = lti.InfiniteServer(law).to_ss(tol=tol, output="both")
    omega = np.r_[10 ** rng.uniform(-14, 8, 200), rng.uniform(0, 60, 200)] / law.mean
    assert (
        abs(gain(system, 1j * omega) - law.survival_transform(1j * omega)).max() <= tol * law.mean
    )
    assert system.poles().real.max() < 0
    assert system.nstates <= most
    assert_allclose(system.dcgain().ravel(), [law.mean, 1], rtol=1e-12)
    assert not system.D.any()
    assert max(abs(system.B).max(), abs(system.C[0]).max()) < 100


def test_a_fit_does_not_depend_on_the_unit_of_time():
    s = 1j * np.geomspace(0.01, 100, 9)
    small, large = (lti.InfiniteServer(lti.Gamma(unit, 0.4)).to_ss() for unit in (1e-6, 1e7))
    assert small.nstates == large.nstates
    assert_allclose(small(s / 1e-6) / 1e-6, large(s / 1e7) / 1e7, rtol=1e-7)


def test_a_fitted_transfer_function_is_the_same_model():
    queue, s = lti.InfiniteServer(lti.Gamma(300, 0.4)), 1j * np.geomspace(1e-5, 1, 9)
    assert_allclose(queue.to_tf(output="both")(s), queue.to_ss(output="both")(s), rtol=1e-8)


def test_the_ripple_of_measured_stays_is_within_tolerance(rng):
    stays = np.r_[rng.lognormal(0, 1, 300), np.zeros(30)]
    system = lti.InfiniteServer(lti.Empirical(stays)).to_ss(tol=0.01, output="both")
    s = 1j * np.arange(0.005, 150, 0.03)
    assert abs(gain(system, s) - empirical_gain(stays, s)).max() <= 0.01 * stays.mean()
    assert system.D[1, 0] == pytest.approx(30 / 330)  # stays of no length pass straight through


def test_stays_rounded_to_the_minute_are_checked_where_they_fall_into_step(rng):
    # The response drops to zero at a period of one minute, from the 1 / ω that is all around it.
    stays = np.rint(rng.gamma(3, 10, 100_000))
    system = lti.InfiniteServer(lti.Empirical(stays)).to_ss(tol=4e-3)
    s = 1j * (2 * np.pi * np.array([[1], [2]]) + np.linspace(-0.2, 0.2, 201)).ravel()
    assert 1 / (2 * np.pi * stays.mean()) > 4e-3
    assert abs(gain(system, s) - empirical_gain(stays, s)).max() <= 4e-3 * stays.mean()


def test_a_tolerance_out_of_reach_is_refused_with_one_that_can_be_had(monkeypatch):
    monkeypatch.setattr("lti.queues.rational.fit.MAX_ORDER", 8)
    queue = lti.InfiniteServer(lti.Empirical([1, 2, 3.5]))
    with pytest.raises(ValueError, match=r"tol=0\.001 cannot be met") as refusal:
        queue.to_ss()
    offered = float(re.search(r"tol=(\S+) can,", str(refusal.value))[1])
    s = 1j * np.linspace(0.01, 100, 5000)
    assert abs(gain(queue.to_ss(tol=offered), s) - queue(s)).max() <= offered * queue.dcgain()


@pytest.mark.parametrize(
    ("law", "dt"),
    [
        (lti.Lognormal(1, 1), 0.1),
        (lti.Lognormal(1, 1), 5),
        (lti.Empirical(np.random.default_rng(1).gamma(2, 1, 20_000)), 0.25),
    ],
)
def test_a_discrete_fit_matches_the_exact_taps_at_every_frequency(law, dt):
    queue, z = lti.InfiniteServer(law), np.exp(2j * np.pi * np.fft.rfftfreq(8192))
    system = queue.to_ss(dt=dt, tol=1e-3)
    assert abs(gain(system, z) - np.fft.rfft(queue.taps(dt, 8192)) / z).max() <= 1e-3 * law.mean
    assert abs(system.poles()).max() < 1
    assert system.nstates <= 12
    assert system.dcgain() == pytest.approx(law.mean, rel=1e-12)


def test_a_discrete_fit_of_a_heavy_tail_follows_a_trace(rng):
    queue, rate = lti.InfiniteServer(lti.Lomax(1, 1.8)), rng.random(500)
    fitted = ct.forced_response(queue.to_ss(dt=0.5), U=np.r_[rate, 0]).outputs[1:]
    error = fitted - queue.response(spectra.Trace(rate, 0.5)).mean
    assert np.linalg.norm(error) <= 1e-3 * np.linalg.norm(rate)


def test_a_bounded_law_falls_back_on_its_exact_delay_line():
    queue = lti.InfiniteServer(lti.Empirical([0.4, 1.1, 2]))
    impulse = ct.forced_response(queue.to_ss(dt=0.1, tol=1e-9), U=np.eye(1, 30)[0]).outputs
    assert_allclose(impulse[1:], queue.taps(0.1, 29), atol=1e-14)


def test_the_ripple_of_a_nearly_fixed_stay_is_within_tolerance():
    s = 1j * np.linspace(0.1, 400, 4000)
    model = lti.InfiniteServer(lti.Gamma(1, 1 / 8000)).to_ss(tol=3e-3)
    assert abs(model(s) - (1 - (1 + s / 8000) ** -8000.0) / s).max() <= 3e-3
