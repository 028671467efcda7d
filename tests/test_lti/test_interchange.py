"""Everything that is handed to python-control or scipy.signal, put to work there."""

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal

import lti
import spectra

OMEGA = np.geomspace(0.01, 30, 400)
T = np.linspace(0, 10, 1001)
SECOND = lti.InfiniteServer(lti.Exponential(2))
RETURNS = lti.Network([lti.Erlang(1, 2), lti.Exponential(2)], [[0, 0.3], [1, 0]])


@pytest.fixture(scope="module")
def queue():
    return lti.InfiniteServer(lti.Gamma(1, 0.4))


@pytest.fixture(scope="module")
def system(queue):
    return queue.to_ss(tol=1e-6, output="both")


def test_bode_draws_the_exact_gain_and_phase_of_a_fixed_stay():
    omega = np.linspace(0.1, 6, 50)
    data = lti.InfiniteServer(lti.Deterministic(1)).frequency_response(omega)
    (gain,), (phase,) = ct.bode_plot(data, dB=False, deg=False).lines[:, 0]
    assert_allclose(gain.get_ydata(), np.sinc(omega / (2 * np.pi)))
    assert_allclose(phase.get_ydata(), -omega / 2)


def test_bode_draws_a_network_as_a_matrix():
    lines = ct.bode_plot(RETURNS.frequency_response(OMEGA), dB=False, plot_phase=False).lines
    assert lines.shape == (2, 2)
    assert_allclose(lines[1, 0][0].get_ydata(), abs(RETURNS(1j * OMEGA)[1, 0]))


@pytest.mark.parametrize(("gain", "unstable"), [(5, 0), (6.5, 2)])
def test_nyquist_counts_the_poles_that_feedback_makes_unstable(gain, unstable):
    # (s + 1)(s + 1/2) s + gain / 8 has roots on the axis when the gain is 6.
    loop = gain * ct.tf([1], [8, 8, 0]) * SECOND.to_tf()
    assert ct.nyquist_response(loop).count == unstable
    assert (ct.feedback(loop).poles().real > 0).sum() == unstable


def test_nyquist_draws_exact_data(queue):
    line = ct.nyquist_plot(queue.frequency_response(OMEGA)).lines.flat[0][0]
    assert_allclose(line.get_xdata() + 1j * line.get_ydata(), queue(1j * OMEGA))


def test_the_margins_of_a_fixed_stay_under_integral_control_are_exact():
    # The loop is sin(ω/2) exp(−jω/2) / (jω² / 2), whose phase is −π at ω = π.
    fixed = lti.InfiniteServer(lti.Deterministic(1))
    crossover = optimize.brentq(lambda w: 2 * np.sin(w / 2) - w**2, 0.1, 2)
    expected = [np.pi**2 / 2, 90 - np.degrees(crossover / 2), np.pi, crossover]
    integrator = ct.tf([1], [1, 0])
    data = fixed.frequency_response(np.linspace(0.1, 6, 300))
    assert_allclose(ct.margin(data * integrator), expected, rtol=1e-5)
    assert_allclose(ct.margin(fixed.to_tf(pade=6) * integrator), expected, rtol=1e-5)


def test_series_through_the_departure_rate_is_a_tandem(queue, system):
    tandem = lti.Network([queue.law, SECOND.law], [[0, 1], [0, 0]])
    chain = ct.series(system["departure_rate", "arrival_rate"], SECOND.to_ss())
    assert_allclose(chain(1j * OMEGA), tandem(1j * OMEGA)[1, 0], atol=3e-6)


def test_positive_feedback_of_departures_is_a_return_visit(queue, system):
    closed = ct.feedback(system, ct.ss([], [], [], [[0, 0.5]]), sign=1)
    returning = lti.Network([queue.law], [[0.5]])
    assert_allclose(closed(1j * OMEGA)[0], returning(1j * OMEGA)[0], atol=1e-5)


def test_feedback_on_exact_data_agrees_with_the_formula(queue):
    gain = queue(1j * OMEGA)
    closed = ct.feedback(queue.frequency_response(OMEGA), 2)
    assert_allclose(closed.frdata[0, 0], gain / (1 + 2 * gain))


def test_interconnect_wires_stations_by_their_labels():
    first, second = (
        ct.ss(lti.InfiniteServer(law).to_ss(output="both"), name=name)
        for law, name in zip(RETURNS.laws, ["first", "second"], strict=True)
    )
    wired = ct.interconnect(
        [first, second],
        connections=[
            ["first.arrival_rate", "second.departure_rate"],
            ["second.arrival_rate", ("first", "departure_rate", 0.3)],
        ],
        inplist=["first.arrival_rate", "second.arrival_rate"],
        outlist=["first.occupancy", "second.occupancy"],
    )
    assert_allclose(wired(1j * OMEGA), RETURNS(1j * OMEGA), atol=1e-13)


def test_interconnect_finds_a_controllers_signals_by_name():
    gate = ct.tf([0.25], [1, 0], inputs="error", outputs="arrival_rate")
    error = ct.summing_junction(["target", "-occupancy"], "error")
    closed = ct.interconnect([SECOND.to_ss(), gate, error], inputs="target", outputs="occupancy")
    s = 1j * OMEGA
    assert_allclose(closed(s), 0.25 / (s**2 + s / 2 + 0.25))


def test_the_step_response_is_the_limited_mean_and_the_distribution_function(queue, system):
    occupancy, departures = ct.step_response(system, T).outputs[:, 0]
    assert_allclose(occupancy, queue.law.limited_mean(T), atol=1e-6)
    assert_allclose(departures, queue.law.cdf(T), atol=1e-4)


def test_the_forced_response_is_the_queues_own(queue, system):
    rate = spectra.Sinusoid(10, 5, period=4)
    forced = ct.forced_response(system, T, rate(T)).outputs[0]
    assert_allclose(forced, queue.response(rate, T, start=0).mean, atol=2e-4)


def test_a_networks_forced_response_is_its_own():
    ramps = [spectra.Polynomial([1, 2]), spectra.Polynomial([3, 0.5])]
    ours = RETURNS.response(ramps, T, start=0)
    forced = ct.forced_response(RETURNS.to_ss(output="both"), T, ours.arrival_rate)
    assert_allclose(forced.outputs, np.vstack([ours.mean, ours.departure_rate]), atol=1e-9)


def test_a_sampled_network_follows_a_trace(rng):
    rate = rng.random(30)
    forced = ct.forced_response(RETURNS.to_ss().sample(0.5), U=[np.r_[rate, 0], np.zeros(31)])
    assert_allclose(forced.outputs[:, 1:], RETURNS.response(spectra.Trace(rate, 0.5)).mean)


def test_python_control_draws_a_response(queue):
    response = queue.response(spectra.Trace([1, 4, 2], 1))
    (occupancy,), (arrivals,) = response.to_control().plot().lines[:, 0]
    assert_allclose(occupancy.get_ydata(), response.mean)
    assert_allclose(arrivals.get_ydata(), [1, 4, 2])


@pytest.mark.parametrize("net", [RETURNS, lti.Network([lti.Exponential(1)], [[0.5]])])
def test_python_control_draws_a_networks_response(net):
    response = net.response(spectra.Step(3), [2, 0.5, 1])
    drawn = response.to_control().plot()
    assert [ax.get_ylabel() for ax in drawn.axes[:, 0]] == net.to_ss().output_labels
    assert_allclose(
        [line.get_ydata() for (line,) in drawn.lines[:, 0]], response.mean[:, [1, 2, 0]]
    )


def test_scipy_signal_simulates_the_continuous_model(queue, system):
    _, occupancy = signal.step(system.returnScipySignalLTI()[0][0], T=T)
    assert_allclose(occupancy, queue.law.limited_mean(T), atol=1e-6)


def test_scipy_signal_filters_a_trace_with_the_discrete_coefficients(rng):
    queue, rate = lti.InfiniteServer(lti.Erlang(2, 3)), rng.random(50)
    model = queue.to_tf(dt=0.5)
    filtered = signal.lfilter(model.num[0][0], model.den[0][0], rate)
    assert_allclose(filtered, queue.response(spectra.Trace(rate, 0.5)).mean)


@pytest.mark.parametrize(("share", "least", "most"), [(0.9, 0, 0.5), (1, 0.99, 1.01), (1.1, 2, 9)])
def test_an_autoscaler_oscillates_as_its_margins_predict(share, least, most):
    # Capacity ordered in proportion to the shortfall comes up after a delay, and admits work.
    queue, delay, dt = lti.InfiniteServer(lti.Deterministic(1)), 0.5, 0.005
    omega = np.linspace(0.05, 6, 300)
    controller = ct.frd(np.exp(-1j * omega * delay) / (1j * omega), omega)
    limit, _, frequency, _ = ct.margin(queue.frequency_response(omega) * controller)
    assert frequency == pytest.approx(np.pi / 2, rel=1e-6)

    steps, wait, stay = 8000, round(delay / dt), round(1 / dt)
    rate, occupancy = np.zeros(steps + wait + 1), np.zeros(steps)
    for k in range(steps):
        occupancy[k] = dt * rate[max(k - stay, 0) : k].sum()
        rate[k + wait] = rate[k + wait - 1] + dt * share * limit * (1 - occupancy[k])
    peaks = signal.find_peaks(occupancy)[0][2:]
    growth = (occupancy[peaks[-1]] - 1) / (occupancy[peaks[0]] - 1)
    assert least < growth < most
    spacing = np.diff(peaks).mean() * dt
    assert spacing == pytest.approx(2 * np.pi / frequency, rel=2e-3 if share == 1 else 0.04)
