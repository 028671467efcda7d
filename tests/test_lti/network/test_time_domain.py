from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import lti
import spectra

TANDEM, RETURNS = [[0, 1], [0, 0]], [[0, 0.4], [1, 0]]
T = np.array([0.3, 1.1, 2.6, 4.9, 9.2])
STAYS = np.random.default_rng(0).lognormal(0, 0.7, 3000)
HEAVY = lti.Network([lti.Lomax(1, 1.5), lti.Empirical(STAYS)], RETURNS)
SMOOTH = lti.Network([lti.Gamma(1, 0.4), lti.Gamma(1.5, 0.4 / 1.5)], RETURNS)
PHASES = lti.Network([lti.Erlang(1, 2), lti.Exponential(3)], RETURNS)

SIGNALS = [
    spectra.Constant(3),
    spectra.Sinusoid(5, 3, period=4),
    spectra.Polynomial([4, 1, 0.2]),
    spectra.Step(2, at=1) + spectra.Spike(6, 2, 3),
    spectra.Piecewise([0, 1, 3.5], [4, 1], periodic=True),
    spectra.Trace([3, 0, 5, 1, 2], 1.5),
    spectra.Function(lambda t: 3 / (1 + (t - 2) ** 2)),
]


def gamma_loop(rate, t, start):
    """SMOOTH's stays have one scale, so the age at the end of every visit is gamma too."""
    loops = np.arange(45)[:, None]
    began = [6.25 * loops, 6.25 * loops + 2.5]
    ended = [6.25 * loops + 2.5, 6.25 * (loops + 1)]
    visits = np.array([0.4**loops, 0.4 ** (loops + 1)])
    edges = np.union1d(np.r_[0, np.geomspace(1e-4, 1, 9), 1:110], t - rate.breaks(t - 109, t))
    edges = np.unique(np.minimum(edges, t - start))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    age = (edges[:-1, None] + half * (nodes + 1)).ravel()
    arrived = (half * weights).ravel() * rate(t - age)
    present = special.gammainc(began, age / 0.4) - special.gammainc(ended, age / 0.4)
    leaving = stats.gamma.pdf(age, ended, scale=0.4)
    return (visits * [present, leaving]).sum(axis=2) @ arrived


@pytest.mark.parametrize("start", [None, 0.2])
@pytest.mark.parametrize("rate", SIGNALS, ids=repr)
def test_a_loop_of_gamma_stays_matches_the_sum_over_visits(rate, start):
    t = [1.1, 4.9]
    response = SMOOTH.response(rate, t, start=start)
    mean, leaving = np.stack([gamma_loop(rate, time, start or -np.inf) for time in t], axis=-1)
    assert_allclose(response.mean, mean, rtol=0, atol=1e-6 * mean.max())
    assert_allclose(response.departure_rate, leaving, rtol=0, atol=1e-4 * leaving.max())


@pytest.mark.parametrize("rate", SIGNALS, ids=repr)
def test_phase_type_stations_match_their_differential_equations(rate):
    def slope(t, x):
        return [rate(t) + x[2] / 3 - 2 * x[0], 2 * (x[0] - x[1]), 0.8 * x[1] + 1 - x[2] / 3]

    state, states = np.zeros(3), {}
    knots = np.union1d(np.r_[0, T], rate.breaks(0, T[-1]))
    for low, high in zip(knots, knots[1:] - 1e-13, strict=False):
        path = integrate.solve_ivp(slope, (low, high), state, "DOP853", rtol=1e-12, atol=1e-13)
        state = states[round(high, 9)] = path.y[:, -1]
    x = np.array([states[t] for t in T]).T
    response = PHASES.response([rate, 1], T, start=0)
    assert_allclose(response.mean, [x[0] + x[1], x[2]], atol=1e-9)
    assert_allclose(response.departure_rate, [2 * x[1], x[2] / 3], atol=1e-8)


def test_fixed_stays_in_a_loop_are_exact_whatever_their_ratio():
    a, b, loops = 1, np.sqrt(2), np.arange(60)[:, None]
    age = T - loops * (a + b)
    response = lti.Network([lti.Deterministic(a), lti.Deterministic(b)], RETURNS).response(
        spectra.Step(1), T
    )
    expected = [0.4**loops * np.clip(age, 0, a), 0.4 ** (loops + 1) * np.clip(age - a, 0, b)]
    assert_allclose(response.mean, np.sum(expected, axis=1), atol=1e-13)
    assert_allclose(response.departure_rate[0], (0.4**loops * (age >= a)).sum(axis=0), atol=1e-13)


def test_a_tandem_behind_a_fixed_stay_is_the_second_queue_delayed():
    law, rate = lti.Lognormal(2, 1), spectra.Spike(5, 0, 2)
    response = lti.Network([lti.Deterministic(1), law], TANDEM).response(rate, T)
    alone = lti.InfiniteServer(law).response(rate.shift(1), T)
    assert_allclose(response.mean[1], alone.mean, atol=1e-11)
    assert_allclose(response.departure_rate[1], alone.departure_rate, atol=1e-11)


def test_a_fixed_and_a_random_stay_in_a_loop_match_the_closed_form():
    def past(stages, x):  # E[max(x − Erlang, 0)]
        x = np.maximum(x, 1e-300)
        return x * special.gammainc(stages, x) - stages * special.gammainc(stages + 1, x)

    loops, t = np.arange(40)[:, None], np.r_[T, 2, 3]
    expected = (0.4**loops * (past(loops, t - loops) - past(loops, t - loops - 1))).sum(axis=0)
    net = lti.Network([lti.Deterministic(1), lti.Exponential(1)], RETURNS)
    assert_allclose(net.response(spectra.Step(1), t).mean[0], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "net",
    [
        HEAVY,
        lti.Network([lti.Lognormal(1e4, 0.5), lti.Uniform(1, 2)], RETURNS),
        lti.Network([lti.Weibull(1e-5, 3)], [[0.99]]),
        lti.Network(
            [lti.Uniform(1, 2), lti.Exponential(1), lti.Deterministic(2), lti.Uniform(0, 1)],
            [[0, 0.5, 0.4, 0], [0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0]],
        ),
    ],
    ids=["heavy", "stiff", "many visits", "split and merge"],
)
def test_the_step_response_has_the_right_laplace_transform(net):
    gains = net.dcgain()[:, 0]
    nodes, weights = np.polynomial.legendre.leggauss(6)
    edges = np.union1d(np.arange(5), gains.sum() * np.geomspace(1e-4, 3e5, 400))
    half = np.diff(edges)[:, None] / 2
    t, weights = (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
    s = np.array([1e-4, 0.1, 1, 10]) / gains.sum()
    transform = net.response(spectra.Step(1), t).mean @ (weights * np.exp(-np.outer(s, t))).T * s
    assert_allclose(transform.T / gains, net(s)[:, 0].real.T / gains, rtol=0, atol=1e-6)


def test_heavy_tailed_and_measured_stays_in_a_loop_match_a_simulation(rng):
    trace, runs = spectra.Trace([8, 2, 0, 12], 1.5), 4000
    bins = np.repeat(np.arange(4), rng.poisson(runs * trace.counts))
    now, run = 1.5 * (bins + rng.random(bins.size)), rng.integers(runs, size=bins.size)
    present = np.zeros((2, T.size, runs))
    while now.size:
        for station, onward in enumerate([0.4, 1]):
            stays = rng.choice(STAYS, now.size) if station else rng.pareto(1.5, now.size) / 2
            for k, t in enumerate(T):
                present[station, k] += np.bincount(run, (now <= t) & (t < now + stays), runs)
            goes_on = rng.random(now.size) < onward
            now, run = (now + stays)[goes_on], run[goes_on]

    response = HEAVY.response(trace, T)
    assert (abs(present.mean(axis=-1) - response.mean) < 4 * np.sqrt(response.mean / runs)).all()
    assert_allclose((present <= 3).mean(axis=-1), response.cdf(3), atol=4 * np.sqrt(0.25 / runs))


def test_a_periodic_schedule_through_heavy_tails_matches_its_fourier_series():
    schedule = spectra.Piecewise([0, 1, 3.5], [4, 1], periodic=True)
    series = spectra.FourierSeries.from_function(schedule, period=3.5, harmonics=400)
    t = [0.5, 2.2, 1e6 + 1]
    assert_allclose(HEAVY.response(schedule, t).mean, HEAVY.response(series, t).mean, rtol=2e-5)


def test_a_queues_departures_can_feed_a_network():
    departures = lti.InfiniteServer(lti.Deterministic(1)).departures(spectra.Step(2))
    expected = SMOOTH.response(spectra.Step(2, at=1), T).mean
    assert_allclose(SMOOTH.response(departures, T).mean, expected, atol=1e-8)


def test_a_tolerance_that_is_not_reached_is_warned_about(monkeypatch):
    monkeypatch.setattr("lti.queues.network.renewal._MOST_CELLS", 128)
    response = lti.Network([lti.Uniform(1, 2)], [[0.5]]).response(spectra.Step(1), T, tol=1e-9)
    with pytest.warns(spectra.AccuracyWarning, match="tol=1e-09 was not reached"):
        assert response.mean.shape == (1, 5)


def test_a_ramp_from_the_distant_past_needs_second_moments():
    with pytest.raises(ValueError, match=r"without start=.*E\[S\^2\]"):
        _ = HEAVY.response(spectra.Polynomial([5, 1]), T).mean


def test_arrivals_may_be_one_signal_a_list_or_a_dictionary():
    gains = SMOOTH.dcgain()
    assert_allclose(SMOOTH.response(3, 0.0).mean, gains @ [3, 0])
    assert_allclose(SMOOTH.response(np.array([3, 2]), 0.0).mean, gains @ [3, 2])
    assert_allclose(SMOOTH.response({1: 2}, 0.0).mean, gains @ [0, 2])
    assert not SMOOTH.response([0, 0], T).mean.any()


def test_stations_that_nobody_reaches_stay_empty():
    net = lti.Network([lti.Exponential(1), lti.Uniform(1, 2), lti.Deterministic(1)], np.eye(3, k=1))
    response = net.response({1: spectra.Step(1)}, T)
    assert not response.mean[0].any()
    assert_allclose(response.mean[1], net.laws[1].limited_mean(T))


def test_a_trace_is_answered_at_its_right_edges_on_its_own_clock():
    trace = spectra.Trace([3, 0, 5], 1.5, start=datetime(2024, 1, 1, tzinfo=UTC))
    response = SMOOTH.response(trace)
    assert response.timezone is UTC
    assert_allclose(response.time - trace.start, [1.5, 3, 4.5])
    assert response.arrival_rate.tolist() == [[3, 0, 5], [0, 0, 0]]
    assert_allclose(response.mean, SMOOTH.response(spectra.Trace([3, 0, 5], 1.5)).mean)


def test_the_number_at_each_station_is_poisson():
    response = SMOOTH.response(spectra.Sinusoid(20, 10, period=6), T)
    poisson = stats.poisson(response.mean)
    assert_allclose(response.variance, poisson.var())
    assert_allclose(response.pmf(25), poisson.pmf(25))
    assert_allclose(response.quantile([0.1, 0.9]), [poisson.ppf(0.1), poisson.ppf(0.9)])


def test_the_plot_has_a_line_and_a_band_for_each_station():
    response = SMOOTH.response(spectra.Step(10))
    ax = response.plot()
    assert [line.get_label() for line in ax.lines] == ["station 0", "station 1"]
    assert_allclose(ax.lines[1].get_ydata(), response.mean[1])
    assert len(ax.collections) == 2


@pytest.mark.parametrize(
    ("arrivals", "message"),
    [
        ([1, 2, 3], "3 entries, but there are 2 stations"),
        ({2: 1}, "names station 2"),
        ([1, "many"], r"arrivals\[1\]"),
        (spectra.Trace(np.ones((2, 5)), 1), "several series"),
        ([1, spectra.Sinusoid(1, 2, period=3)], "must not be negative"),
    ],
)
def test_bad_arrivals_are_refused(arrivals, message):
    with pytest.raises(ValueError, match=message):
        SMOOTH.response(arrivals, T)


@pytest.mark.parametrize(
    ("network", "rate", "start"),
    [
        *((SMOOTH, rate, None) for rate in SIGNALS),
        (PHASES, SIGNALS[1], 1),
        (lti.Network([lti.Lomax(1, 1.5)] * 2, TANDEM), spectra.Piecewise([-np.inf, 1], [2]), None),
    ],
)
def test_an_average_is_the_integral_of_the_mean(network, rate, start):
    """The rates jump only at multiples of a half, so a Gauss rule between those is exact."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    response = network.response(rate, np.arange(0, 2, 0.5)[:, None] + (nodes + 1) / 4, start=start)
    halves = response.mean @ weights / 2
    expected = halves.reshape(2, 2, 2).mean(axis=-1)
    assert_allclose(response.average([0, 1, 2]), expected, atol=1e-6)


def test_a_trace_is_averaged_over_its_own_bins():
    network = lti.Network([lti.Deterministic(1)] * 2, TANDEM)
    average = network.response(spectra.Trace([4, 2, 0], 1)).average()
    assert_allclose(average, [[2, 3, 1], [0, 2, 3]], atol=1e-12)


def test_each_station_peaks_one_lag_after_the_arrivals():
    response = SMOOTH.response(spectra.Sinusoid(5, 3, period=10))
    swing = SMOOTH(0.2j * np.pi)[1, 0]
    peak = 2.5 - np.angle(swing) / (0.2 * np.pi)
    assert_allclose(response.peaks(1).time, [peak])
    assert_allclose(response.troughs(1).time, [(peak + 5) % 10])
    assert_allclose(response.peaks(1).height, [5 * SMOOTH.dcgain()[1, 0] + 3 * abs(swing)])
    with pytest.raises(ValueError, match="station=2"):
        response.peaks(2)


def test_the_roughness_of_a_table_makes_no_false_peaks():
    response = SMOOTH.response(spectra.Step(3) + spectra.Spike(5, 1, 3), np.linspace(0, 60, 601))
    (time,) = response.peaks(1).time
    assert abs(time - response.time[response.mean[1].argmax()]) < 0.1
