import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

import lti
import spectra

QUEUE = lti.InfiniteServer(lti.Exponential(1))
SQUARE = spectra.Piecewise([0, 2, 5], [30, 0], periodic=True)
TOP = 30 * np.expm1(-2) / np.expm1(-5)
K = np.arange(150)


def square_mean(t):
    return 30 + (TOP * np.exp(-3) - 30) * np.exp(-t) if t < 2 else TOP * np.exp(2 - t)


def test_four_moments_match_whitts_formulas():
    n, beta, gamma = 35, 0.4, 1.5
    state = QUEUE.steady_state(spectra.Sinusoid(n, n * beta, omega=gamma))
    s = beta**2 / (2 * (1 + gamma**2))
    raw = [
        n,
        n + n**2 + n**2 * s,
        n + 3 * n**2 + n**3 + 3 * (n**2 + n**3) * s,
        n + 7 * n**2 + 6 * n**3 + n**4 + (7 * n**2 + 18 * n**3 + 6 * n**4) * s + 1.5 * n**4 * s**2,
    ]
    assert_allclose([state.moment(k) for k in range(1, 5)], raw, rtol=1e-12)
    assert state.peakedness == pytest.approx(1 + n * s, rel=1e-12)


@pytest.mark.parametrize(("view", "stop"), [("time", 5), ("arrival", 2)])
def test_a_square_wave_mixes_poisson_laws_over_its_cycle(view, stop):
    state = QUEUE.steady_state(SQUARE, view=view)
    for k in (0, 7, 26, 50):
        mixed = quad(lambda t, k=k: stats.poisson.pmf(k, square_mean(t)), 0, stop, points=[2])[0]
        assert state.pmf(k) == pytest.approx(mixed / stop, rel=1e-8)
    listed = stats.rv_discrete(values=(K, state.pmf(K)))
    assert_allclose(
        [state.mean, state.variance, state.skewness, state.kurtosis], listed.stats(moments="mvsk")
    )
    assert_allclose(state.cdf(K), listed.cdf(K), atol=1e-13)
    assert_allclose(state.ppf([0.01, 0.5, 0.999]), listed.ppf([0.01, 0.5, 0.999]))


def test_the_pmf_is_exact_and_bimodal_at_a_mean_of_a_million():
    state = QUEUE.steady_state(spectra.Sinusoid(1e6, 1e5 * np.sqrt(2), omega=1))
    k = [900_800, 1_000_000, 1_099_200, 1_104_000]
    means = 1e6 + 1e5 * np.cos(np.pi * (np.arange(1500) + 0.5) / 1500)
    with mpmath.workdps(30):
        exact = [
            sum(mpmath.exp(n * mpmath.log(m) - m - mpmath.loggamma(n + 1)) for m in near) / 1500
            for n in k
            for near in [means[np.abs(means - n) < 12_000]]
        ]
    assert_allclose(state.pmf(k), np.array(exact, dtype=float), rtol=1e-10)
    assert state.pmf(k[0]) > 5 * state.pmf(k[1]) < state.pmf(k[2])
    assert state.kurtosis == pytest.approx(-1.5, abs=1e-3)
    assert state.cdf(state.ppf(0.9) - 1) < 0.9 <= state.cdf(state.ppf(0.9))


def test_a_sinusoids_limits_are_arcsine_and_the_computed_law_agrees():
    exact = QUEUE.steady_state(spectra.Sinusoid(10, 5, omega=1))
    computed = QUEUE.steady_state(lambda t: 10 + 5 * np.sin(t), period=2 * np.pi)
    x, p = np.array([0, 7, 10.5, 13.4, 20]), [0.1, 0.7]
    for limit, swing in (("fluid_limit", 5 / np.sqrt(2)), ("long_cycle_limit", 5)):
        arcsine = stats.arcsine(10 - swing, 2 * swing)
        for law in (getattr(exact, limit)(), getattr(computed, limit)()):
            assert_allclose([law.cdf(x), law.pdf(x)], [arcsine.cdf(x), arcsine.pdf(x)], atol=1e-8)
            assert_allclose([*law.ppf(p), *law.support()], [*arcsine.ppf(p), *arcsine.support()])
            assert_allclose([law.mean(), law.std()], [10, swing / np.sqrt(2)])


def test_a_square_waves_limits():
    state = QUEUE.steady_state(SQUARE)
    above = np.log(TOP / 12) + np.log((30 - 12) / (30 - TOP))
    assert state.fluid_limit().cdf(12) == pytest.approx(1 - above / 5)
    assert_allclose(state.long_cycle_limit().cdf([-1, 0, 29, 30]), [0, 0.6, 0.6, 1])
    assert QUEUE.steady_state(SQUARE, view="arrival").long_cycle_limit().mean() == pytest.approx(30)


def test_short_cycles_are_nearly_normal():
    state = QUEUE.steady_state(spectra.Sinusoid(1e4, 3e3, omega=300))
    k = np.arange(9700, 10300, 50)
    assert_allclose(state.normal_approximation().cdf(k + 0.5), state.cdf(k), atol=1e-3)


def test_a_constant_rate_is_poisson_and_a_trace_is_one_cycle():
    assert_allclose(QUEUE.steady_state(4).pmf(K[:30]), stats.poisson.pmf(K[:30], 4))
    assert QUEUE.steady_state(0).pmf(0) == pytest.approx(1)
    day = spectra.Trace([30, 30, 0, 0, 0], 1, start=99)
    assert QUEUE.steady_state(day).variance == pytest.approx(QUEUE.steady_state(SQUARE).variance)


@pytest.mark.parametrize(
    ("rate", "message"),
    [(np.exp, "does not repeat"), (spectra.Sinusoid(1, 2, period=1), "must not be negative")],
)
def test_a_rate_with_no_steady_state_is_refused(rate, message):
    with pytest.raises(ValueError, match=message):
        QUEUE.steady_state(rate)


def test_a_mean_that_does_not_swing_has_a_fluid_limit_of_one_value():
    queue = lti.InfiniteServer(lti.Deterministic(24))
    limit = queue.steady_state(spectra.Sinusoid(10, 5, period=24)).fluid_limit()
    assert_allclose([limit.ppf(0.5), limit.cdf(239), limit.cdf(241)], [240, 0, 1])
    assert queue.steady_state(0).normal_approximation().ppf(0.5) == 0


def test_cycles_with_a_remote_common_period_need_to_be_told_it():
    queue = lti.InfiniteServer(lti.Exponential(100))
    rate = spectra.Sinusoid(5, 1, period=1009) + spectra.Sinusoid(5, 1, period=1013)
    with pytest.raises(ValueError, match="no common period"):
        queue.steady_state(rate)
    with pytest.raises(ValueError, match="whole multiple of every cycle"):
        queue.steady_state(rate, period=1009)
    swing = sum(1e4 / (1 + (200 * np.pi / period) ** 2) / 2 for period in (1009, 1013))
    assert_allclose(queue.steady_state(rate, period=1009 * 1013).variance, 1000 + swing)


def test_a_cycle_of_many_bins_has_the_mixture_of_its_response(rng):
    counts = rng.poisson(40, 100) * (np.arange(100) > 20)
    queue, k = lti.InfiniteServer(lti.Gamma(1, scv=0.4)), np.arange(0, 110, 7)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    t = 100 + np.arange(100)[:, None] + (nodes + 1) / 2
    pmf = queue.response(spectra.Trace(np.tile(counts, 2), 1), t).pmf(k)
    expected = (pmf @ weights).sum(axis=1) / 200
    assert queue.steady_state(spectra.Trace(counts, 1)).pmf(k) == pytest.approx(expected, rel=1e-7)
