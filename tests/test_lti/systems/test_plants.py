"""One interface for queues, banks and networks; and the noise of a queue."""

import control as ct
import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import lti
import spectra

s = ct.tf("s")
FAST, SLOW = lti.Exponential(1), lti.Exponential(4)
OMEGA = np.array([0.1, 1.0, 3.0])


@pytest.mark.parametrize(
    ("plant", "transfer", "poles"),
    [
        (lambda: lti.InfiniteServer(SLOW), 1 / (s + 0.25), [-0.25]),
        (
            lambda: lti.FilterBank([FAST, SLOW], [0.7, 0.3]),
            0.7 / (s + 1) + 0.3 / (s + 0.25),
            [-1, -0.25],
        ),
        (
            lambda: lti.Network([FAST, SLOW], [[0, 0.5], [0, 0]]),
            0.5 / (s + 1) / (s + 0.25),
            [-1, -0.25],
        ),
    ],
)
def test_queues_banks_and_networks_share_an_interface(plant, transfer, poles):
    plant, H = plant(), transfer(1j * OMEGA)
    entry = (1, 0) if isinstance(plant, lti.Network) else ()
    assert_allclose(plant(1j * OMEGA)[entry], H)
    assert_allclose(plant.frequency_response(OMEGA).complex[entry], H)
    assert_allclose(plant.to_ss()(1j * OMEGA)[entry], H)
    assert_allclose(plant.damping(OMEGA)[entry], abs(H) / transfer.dcgain())
    assert_allclose(plant.lag(OMEGA)[entry], -np.angle(H) / OMEGA)
    assert_allclose(np.sort_complex(plant.poles()), poles)
    gain_axes, phase_axes = plant.plot_bode(omega=OMEGA)
    assert_allclose(gain_axes.lines[bool(entry)].get_ydata(), 20 * np.log10(abs(H)))
    assert_allclose(phase_axes.lines[bool(entry)].get_ydata(), np.degrees(np.angle(H)))
    assert plant.plot_bode()[0].get_ylim()[0] == 0
    plt.figure()
    assert ct.bode_plot(plant).lines.size


def test_a_bank_without_constant_shares_is_no_single_filter():
    for bank in (
        lti.FilterBank([FAST, SLOW]),
        lti.FilterBank.by_arrival_time([FAST, SLOW], [0, 1, 2]),
    ):
        with pytest.raises(ValueError, match=r"bank\.queues"):
            bank(1j)


def test_a_route_through_a_network_closes_the_same_loop_as_its_parts():
    laws = lti.Deterministic(1), lti.Uniform(1, 3)
    network = lti.Network(laws, [[0, 0.5], [0.75, 0]])
    first, second = map(lti.InfiniteServer, laws)
    route = second * (0.5 * (1 - s * first)).feedback(0.75 * (1 - s * second), sign=1)
    ours, parts = (plant * (0.1 + 0.05 / s) for plant in (network[1, 0], route))
    assert ours.margins().gain_margin == pytest.approx(parts.margins().gain_margin)
    assert network[-1, "arrival_rate[0]"](1j) == pytest.approx(route(1j))
    t = np.linspace(0, 20, 41)
    assert_allclose(ours.feedback().step_response(t), parts.feedback().step_response(t), atol=2e-6)
    with pytest.raises(ValueError, match=r"network\[output, input\]"):
        network * s


def test_a_route_has_a_state_space_form():
    network = lti.Network([lti.Deterministic(1), SLOW], [[0, 0.5], [0.75, 0]])
    closed, z = (network[1, 0] * 0.02 / s).feedback(), 1j * np.geomspace(1e-3, 100, 300)
    assert_allclose(closed.to_ss()(z), closed(z), atol=1e-3 * abs(closed(z)).max())


def test_a_nyquist_plot_marks_the_margins():
    ax = (lti.Delay(1) / s).plot_nyquist()
    marks = {line.get_label(): line.get_xydata()[0] for line in ax.lines}
    assert_allclose(marks["gain margin 1.57"], [-2 / np.pi, 0])
    assert_allclose(marks["phase margin 32.7°"], [-np.sin(1), -np.cos(1)])


@pytest.mark.parametrize("law", [lti.Erlang(2, 3), lti.Gamma(2, 3)], ids=repr)
def test_the_spectrum_integrates_to_the_poisson_variance(law):
    queue = lti.InfiniteServer(law)
    assert quad(lambda w: queue.power_spectrum(10, w), 0, np.inf)[0] / np.pi == pytest.approx(20)
    assert_allclose(queue.power_spectrum(10, [0, 1e-7, -1e-7]), 10 * law.moment(2))


def test_a_random_rate_adds_its_filtered_spectrum():
    queue, poisson = lti.InfiniteServer(FAST), 20 / (1 + OMEGA**2)
    measured = spectra.Spectrum(OMEGA, np.full(3, 15.0), noise_floor=10)
    for given in (5, np.full(3, 5), lambda w: 5 + 0 * w, measured):
        assert_allclose(queue.power_spectrum(10, OMEGA, rate_spectrum=given), poisson * 1.25)
    with pytest.raises(ValueError, match="measured only from"):
        queue.power_spectrum(10, 4, rate_spectrum=measured)


@pytest.mark.parametrize(
    ("law", "options", "rtol"),
    [
        (lti.Mixture([0.4, 0.6], [lti.Erlang(1, 3), SLOW]), {}, 1e-9),
        (lti.Deterministic(2), {"pade": 10}, 1e-6),
        (lti.Gamma(600, 0.4), {"tol": 1e-4}, 5e-3),
        (lti.Gamma(2, 2.5), {}, 2e-2),
        (lti.Uniform(0, 2), {"tol": 1e-2}, 1e-1),
    ],
)
def test_process_noise_gives_the_model_the_queue_s_spectrum(law, options, rtol):
    queue = lti.InfiniteServer(law)
    model, noise = queue.to_ss(**options), queue.process_noise(10, **options)
    assert np.linalg.eigvalsh(noise).min() > -1e-12 * abs(noise).max()
    assert (model.C @ ct.lyap(model.A, noise) @ model.C.T).item() == pytest.approx(10 * law.mean)
    omega = OMEGA / law.mean
    rows = ct.ss(model.A, np.eye(model.nstates), model.C, 0)(1j * omega, squeeze=False)[0]
    power = np.einsum("iw,ij,jw->w", rows, noise, rows.conj()).real
    assert_allclose(power, queue.power_spectrum(10, omega), rtol=rtol)


def test_a_simulated_log_has_the_predicted_spectrum(rng):
    law, starts = lti.Gamma(600, 0.5), np.sort(rng.uniform(0, 2e6, 40_000))
    ends = starts + law.sample(starts.size, rng=rng)
    log = spectra.read(pl.DataFrame({"start": 1.7e9 + starts, "end": 1.7e9 + ends}))
    counted, with_arrivals, steady = lti.InfiniteServer(law).plot_spectrum(log).lines
    fast = counted.get_xdata() < 10_000
    for line in (with_arrivals, steady):
        assert np.mean(counted.get_ydata()[fast] / line.get_ydata()[fast]) == pytest.approx(
            1, abs=0.06
        )
