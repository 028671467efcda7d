import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lti
import spectra

WAVE = spectra.Sinusoid(10, 5, omega=1)
MEMORYLESS = lti.InfiniteServer(lti.Exponential(1))
T, K = np.array([0.0, 0.4, 3.0]), np.arange(80)


def test_the_number_present_is_poisson():
    response = MEMORYLESS.response(WAVE, T)
    law = stats.poisson(10 + 2.5 * (np.sin(T) - np.cos(T)))
    assert_allclose(response.variance, law.var())
    assert_allclose(response.pmf([[-1], [2.5], [0], [9]])[:, 0], law.pmf([[-1], [2.5], [0], [9]]))
    assert_allclose(response.cdf(9.5), law.cdf(9))
    assert_allclose(response.quantile([0.05, 0.95]), law.ppf([[0.05], [0.95]]))


def test_quantiles_are_poisson_for_any_mean_and_chance():
    means, p = np.r_[0, np.geomspace(1e-4, 1e6, 60)], np.array([1e-12, 0.01, 0.5, 0.99, 1 - 1e-9])
    response = lti.InfiniteServer(lti.Deterministic(1)).response(spectra.Trace(means, 1))
    assert_allclose(response.quantile(p), stats.poisson.ppf(p[:, None], means))
    assert response.quantile([0, 1])[:, :2].tolist() == [[0, 0], [0, np.inf]]


@pytest.mark.parametrize("mean", [1.2e5, 3e7])
def test_the_cdf_of_a_large_mean_is_the_sum_of_its_pmf(mean):
    response = MEMORYLESS.response(mean, 0)
    k = np.arange(mean - 12 * mean**0.5, mean + 9 * mean**0.5).round()
    assert_allclose(response.cdf(k), response.pmf(k).cumsum(), rtol=0, atol=1e-12)


def test_a_fixed_initial_number_thins_binomially():
    response = MEMORYLESS.response(4, T, start=0, initial=12)
    for column, t in enumerate(T):
        exact = np.convolve(
            stats.binom.pmf(K, 12, np.exp(-t)), stats.poisson.pmf(K, -4 * np.expm1(-t))
        )
        assert_allclose(response.pmf(K)[:, column], exact[: K.size], atol=1e-14)
        assert response.quantile(0.9)[column] == np.searchsorted(exact.cumsum(), 0.9)
    assert_allclose(response.variance, K**2 @ response.pmf(K) - response.mean**2, atol=1e-11)
    assert_allclose(response.departure_rate, response.mean)


def test_fresh_customers_leave_at_the_density_of_the_stay():
    law = stats.lognorm(0.5)
    response = lti.InfiniteServer(law).response(0, T, start=0, initial=3, ages="fresh")
    assert_allclose(response.departure_rate, 3 * law.pdf(T), atol=1e-10)


def test_a_stationary_start_stays_stationary():
    queue = lti.InfiniteServer(lti.Lognormal(2, 3))
    response = queue.response(5, T, start=0, initial=stats.poisson(10))
    assert_allclose(response.pmf(K).T, np.tile(stats.poisson.pmf(K, 10), (3, 1)), atol=1e-13)
    assert_allclose([response.mean, response.variance, 2 * response.departure_rate], 10)
    on_bins = queue.response(spectra.Trace([5, 5], 1, start=7), initial=10)
    assert_allclose([on_bins.mean, on_bins.average()], 10)


def test_fresh_customers_have_their_whole_stay_ahead():
    queue = lti.InfiniteServer(lti.Deterministic(1))
    assert_allclose(
        queue.response(0, T, start=0, initial=[0.5, 0, 0.5], ages="fresh").mean, [1, 1, 0]
    )
    assert_allclose(queue.response(0, T, start=0, initial=10).mean, [10, 6, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": 3}, "need start="),
        ({"initial": 3, "start": 1}, r"t\[0\] is 0"),
        ({"initial": 2.5, "start": 0}, "whole number"),
        ({"initial": stats.expon(), "start": 0}, "whole numbers"),
        ({"ages": "old"}, "'residual', 'fresh'"),
        ({"given": "facts"}, "'rate', 'counts'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        MEMORYLESS.response(1, T, **options)


@pytest.mark.parametrize("t", [None, [1.4, 2.0, 5.5]])
def test_given_counts_the_law_matches_a_simulation_of_those_arrivals(rng, t):
    arrived, law, runs = np.array([6, 0, 9, 3]), lti.Gamma(1.5, 0.3), 40_000
    trace = spectra.Trace.from_counts(arrived, 1)
    response = lti.InfiniteServer(law).response(trace, t, given="counts")
    starts = np.repeat(np.arange(4), arrived)[:, None] + rng.random((runs, 18, 1))
    ends = starts + rng.gamma(1 / 0.3, 0.45, starts.shape)
    present = ((starts <= response.time) & (response.time < ends)).sum(axis=1)
    observed = (present <= K[:19, None, None]).mean(axis=1)
    assert np.abs(observed - response.cdf(K[:19])).max() < 1.95 / np.sqrt(runs)  # 99.9%
    assert_allclose(response.variance, K**2 @ response.pmf(K) - response.mean**2, atol=1e-11)


def test_given_a_steady_stream_the_variance_is_half_the_mean_for_exponential_stays():
    response = MEMORYLESS.response(10, T, given="counts")
    assert_allclose(response.variance, 5)
    with pytest.raises(ValueError, match="Trace of whole counts"):
        response.pmf(3)


def test_covariance_decays_with_the_remaining_stay():
    u = np.array([0, 0.5, 2, 40])
    law = lti.Lomax(1, 2.5)
    assert_allclose(lti.InfiniteServer(law).covariance(7, 0, u), 7 * (1 + u / 1.5) ** -1.5)
    assert_allclose(
        MEMORYLESS.covariance(WAVE, 3, u), MEMORYLESS.response(WAVE, 3).mean * np.exp(-u)
    )
    assert_allclose(MEMORYLESS.covariance(WAVE, 3, -u), MEMORYLESS.covariance(WAVE, 3 - u, u))
    assert_allclose(lti.InfiniteServer(lti.Deterministic(1)).covariance(7, 0, u), [7, 3.5, 0, 0])
    assert_allclose(lti.InfiniteServer(lti.Uniform(0, 2)).covariance(4, 0, u), [4, 2.25, 0, 0])


def test_the_joint_law_has_poisson_margins_and_the_covariance():
    joint = MEMORYLESS.joint_pmf(WAVE, 3, 0.4, K[:, None], K)
    first, second = MEMORYLESS.response(WAVE, [3, 3.4]).mean
    assert_allclose(joint.sum(axis=1), stats.poisson.pmf(K, first), atol=1e-14)
    assert_allclose(joint.sum(axis=0), stats.poisson.pmf(K, second), atol=1e-14)
    assert K @ joint @ K - first * second == pytest.approx(first * np.exp(-0.4))


def test_peaks_and_troughs_of_a_sinusoid():
    response = MEMORYLESS.response(WAVE, [0, 13])
    assert_allclose(response.peaks().time, np.pi * np.array([0.75, 2.75]), rtol=1e-10)
    assert_allclose(response.peaks().height, 10 + 5 / np.sqrt(2))
    assert_allclose(response.troughs().time, np.pi * np.array([1.75, 3.75]), rtol=1e-10)


def test_peaks_at_corners_and_plateaus_and_none_where_it_only_rises():
    spike = spectra.Spike(5, 1, 4)
    assert_allclose(MEMORYLESS.response(spike).peaks().time, [4])
    plateau = lti.InfiniteServer(lti.Deterministic(1)).response(spike).peaks()
    assert_allclose([plateau.time, plateau.height], [[2], [5]])
    assert MEMORYLESS.response(spectra.Step(3), [0, 99]).peaks().time.size == 0
    assert MEMORYLESS.response(3).peaks().time.size == 0


def test_standard_responses_and_their_time_scales():
    queue, t = lti.InfiniteServer(lti.Uniform(0, 2)), np.array([-1, 1, 3])
    assert_allclose(queue.impulse_response(t), [0, 0.5, 0])
    assert_allclose(queue.step_response(t), [0, 0.75, 1])
    assert_allclose(queue.shutdown_response(t), [1, 0.25, 0])
    assert queue.relaxation_time() == pytest.approx(2 / 3)
    assert queue.settling_time(0.01) == pytest.approx(1.8)
    assert lti.InfiniteServer(lti.Lomax(1, 1.5)).settling_time(0.1) == pytest.approx(49.5)


def test_the_interval_for_a_long_run_average_covers_at_its_level(rng):
    low, high = lti.InfiniteServer(lti.Erlang(1, 2)).confidence_interval(5, 200, level=0.9)
    averages = []
    for count in rng.poisson(5 * 220, 2000):
        starts = rng.uniform(-20, 200, count)
        ends = starts + rng.gamma(2, 0.5, count)
        averages.append((ends.clip(0, 200) - starts.clip(0, 200)).sum() / 200)
    covered = np.count_nonzero((low < np.array(averages)) & (np.array(averages) < high))
    assert stats.binomtest(covered, 2000, 0.9).pvalue > 1e-3
    assert lti.InfiniteServer(lti.Lomax(1, 2)).asymptotic_variance(WAVE) == np.inf


@pytest.mark.parametrize(
    ("law", "amount", "mean", "variance"),
    [
        (lti.Exponential(2), 3, 6, 18),
        (lti.Exponential(2), stats.uniform(0, 6), 6, 24),
        (lti.Exponential(2), lambda stay: stay, 8, 48),  # E[S²] and E[S³]
        (lti.Lomax(3, 4), lambda stay: stay, 27, 729),
        (lti.Uniform(0, 2), lambda stay: 2.0 if stay > 1 else 0.0, 1.5, 3),
        (lti.Uniform(1, 3), lambda stay: 1 / stay, 1, np.log(3) / 2),
        (lti.Empirical([3, 1, 1]), [1, 2, 4], 3, 23 / 3),
        (lti.Empirical([3, 0]), [0, 2], 0, 0),
    ],
)
def test_weighted_occupancy_follows_campbells_theorem(law, amount, mean, variance):
    held = lti.InfiniteServer(law).weighted(10, T, amount=amount)
    assert_allclose(held.mean, 10 * mean, rtol=1e-9)
    assert_allclose(held.variance, 10 * variance, rtol=1e-9)


def test_weighted_occupancy_of_a_trace_adds_up_each_kind_of_customer(rng):
    trace = spectra.Trace(rng.random(30), 0.5)
    held = lti.InfiniteServer(lti.Empirical([1, 4])).weighted(trace, amount=[7, 2])
    short, long = (lti.InfiniteServer(lti.Deterministic(s)).response(trace).mean for s in (1, 4))
    assert_allclose(held.mean, (7 * short + 2 * long) / 2)
    assert_allclose(held.variance, (49 * short + 4 * long) / 2)


@pytest.mark.parametrize(
    ("amount", "mean", "name"),
    [(lambda stay: stay, 18, "<lambda>"), (stats.pareto(1.5), 9, r"pareto\(1.5\)")],
)
def test_an_amount_with_no_finite_variance_still_has_a_mean(amount, mean, name):
    held = lti.InfiniteServer(lti.Lomax(1, 2.5)).weighted(3, T, amount=amount)
    assert_allclose(held.mean, mean)
    with pytest.raises(ValueError, match=f"amount={name} gives the total an infinite variance"):
        _ = held.variance


@pytest.mark.parametrize(
    "variance",
    [
        lambda rate: MEMORYLESS.response(rate, [10]).variance,
        lambda rate: MEMORYLESS.covariance(rate, 10, 1),
        lambda rate: MEMORYLESS.weighted(rate, [10], amount=2).variance,
        lambda rate: lti.Network([MEMORYLESS.law], [[0.5]]).response(rate, [10]).variance,
    ],
)
def test_a_negative_mean_has_no_variance(variance):
    with pytest.raises(ValueError, match="rate is negative"):
        variance(spectra.Polynomial([1, -1]))


def test_no_capacity_is_certain_to_suffice_once_arrivals_have_begun():
    assert MEMORYLESS.response(1, [0, 2], start=0, initial=3).quantile(1).tolist() == [3, np.inf]


@pytest.mark.parametrize(
    "law", [lti.Lomax(1, shape=1.5), lti.Lognormal(1, scv=2), lti.Uniform(0, 2)]
)
@pytest.mark.parametrize("rate", [spectra.Sinusoid(3, 2, period=5), lambda t: 2 + np.sin(t)])
def test_an_average_is_the_integral_of_the_mean(law, rate):
    queue, edges = lti.InfiniteServer(law), np.array([2.5, 2.5 + 1e-7, 4, 9])
    nodes, weights = np.polynomial.legendre.leggauss(30)
    t = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    response = queue.response(rate, t, start=0)
    assert response.average(edges) == pytest.approx(response.mean @ weights / 2, rel=1e-8)


def test_an_amount_that_only_a_narrow_range_of_stays_holds_is_found():
    total = lti.InfiniteServer(lti.Uniform(0, 4)).weighted(
        1, 0, amount=lambda s: abs(s - 1.37) < 0.002
    )
    assert total.mean == pytest.approx(1.37 * 0.004 / 4)
