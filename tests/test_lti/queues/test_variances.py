"""Variances other than Poisson: known counts, batches, and averages over time."""

import numpy as np
import pytest
from scipy import integrate, stats

import lti
import spectra

COUNTS = np.array([12, 30, 25, 8, 40, 22])
TRACE = spectra.Trace.from_counts(COUNTS, 1)
QUEUE = lti.InfiniteServer(lti.Uniform(0.5, 3))
T, K = np.array([0.7, 2, 3.3, 7]), np.arange(200)


def counted(arrivals, **options):
    return QUEUE.response(arrivals, T, given="counts", **options)


@pytest.mark.parametrize(
    "same",
    [
        TRACE * spectra.Step(1, at=0.5),
        spectra.Spike(1, 0.5, 99) * TRACE,
        (TRACE.shift(-3) * spectra.Step(1, at=-2.5)).shift(3),
        TRACE * spectra.Spike(1, 0.5, 2.25) + TRACE * spectra.Step(1, at=2.25),
        spectra.Piecewise(TRACE.edges, COUNTS) * spectra.Step(1, at=0.5),
    ],
)
def test_cutting_known_counts_is_opening_the_queue_late(same):
    late = counted(TRACE, start=0.5)
    assert counted(same).variance == pytest.approx(late.variance)
    assert counted(same).pmf(K) == pytest.approx(late.pmf(K), abs=1e-12)


def test_known_counts_on_different_grids_add_as_independent_counts():
    other = spectra.Trace.from_counts([7, 3], 2.5, start=0.25)
    both = counted(TRACE + other)
    assert both.variance == pytest.approx(counted(TRACE).variance + counted(other).variance)
    expected = np.convolve(counted(TRACE).pmf(K)[:, 2], counted(other).pmf(K)[:, 2])
    assert both.pmf(K)[:, 2] == pytest.approx(expected[: K.size], abs=1e-12)
    assert counted(TRACE + 3).variance == pytest.approx(
        counted(TRACE).variance + counted(3).variance
    )


def test_a_counted_day_that_two_laws_share_is_one_binomial():
    laws = [lti.Deterministic(15), lti.Deterministic(6)]
    bank = lti.FilterBank.by_arrival_time(laws, [0, 12, 24], periodic=True)
    response = bank.response(spectra.Trace.from_counts([40], 24), 24, given="counts")
    assert response.pmf(K) == pytest.approx(stats.binom.pmf(K, 40, (3 + 6) / 24), abs=1e-12)


@pytest.mark.parametrize("rate", [TRACE * np.exp, 50 + TRACE - TRACE.shift(0.5)])
def test_a_rate_that_no_longer_holds_counts_is_refused(rate):
    with pytest.raises(ValueError, match="given='counts'"):
        _ = counted(rate).variance


def test_dispersion_gives_the_variance_of_simulated_batches(rng):
    runs, sizes = 40_000, np.array([1, 6])
    run = np.repeat(np.arange(runs), rng.poisson(COUNTS[:3].sum() / sizes.mean(), runs))
    came = rng.choice(3, run.size, p=COUNTS[:3] / COUNTS[:3].sum()) + rng.random(run.size)
    left = rng.binomial(rng.choice(sizes, run.size), np.clip(came / 2.5, 0, 1))
    present = np.bincount(run, left, runs)
    response = QUEUE.response(TRACE, dispersion=(sizes**2).mean() / sizes.mean())
    assert response.variance[2] == pytest.approx(present.var(), rel=0.03)
    assert response.quantile(0.95)[2] == pytest.approx(np.quantile(present, 0.95), abs=1.5)


def test_memoryless_stays_halve_the_extra_variance():
    response = lti.InfiniteServer(lti.Exponential(2)).response(10, [0], dispersion=5)
    law = stats.nbinom(10, 1 / 3)  # of mean 20 and variance 20 + 4 × 10
    assert response.pmf(K)[:, 0] == pytest.approx(law.pmf(K))
    assert response.cdf(K)[:, 0] == pytest.approx(law.cdf(K))
    p = [1e-6, 0.5, 0.99, 1]
    assert response.quantile(p)[:, 0].tolist() == law.ppf(p).tolist()


@pytest.mark.parametrize("dispersion", [0, 0.5, 1 + 1e-12, 4])
@pytest.mark.parametrize("ages", [[], [0.1, 1]])
def test_the_distribution_has_the_dispersed_moments(dispersion, ages):
    response = QUEUE.response(TRACE, np.r_[0, T], dispersion=dispersion, ages=ages)
    pmf = response.pmf(K)
    assert K @ pmf == pytest.approx(response.mean)
    assert K**2 @ pmf - response.mean**2 == pytest.approx(response.variance, abs=0.25)
    assert response.quantile(0.9).tolist() == (pmf.cumsum(axis=0) < 0.9).sum(axis=0).tolist()


def test_a_batch_is_split_among_the_classes_of_a_bank():
    laws = [lti.Deterministic(1), lti.Deterministic(5)]
    shared = lti.FilterBank(laws, [0.5, 0.5]).response(2, 0, dispersion=3)
    assert shared.variance == pytest.approx(6 + 2 * 2 * (1 + 4 / 4))
    assert lti.FilterBank(laws).response([1, 1], 0, dispersion=[3, 2]).variance == pytest.approx(13)


@pytest.mark.parametrize("length", [1e-7, 0.3, 4, 1e6])
def test_the_variance_of_an_average_of_memoryless_stays(length):
    x = length / 4
    expected = 80 * ((x + np.expm1(-x)) / x**2 if x > 1e-3 else 1 / 2 - x / 6)
    queue = lti.InfiniteServer(lti.Exponential(4))
    assert queue.average_variance(10, 3, 3 + length) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("law", [lti.Lognormal(1, scv=2), lti.Lomax(1, shape=1.2), QUEUE.law])
@pytest.mark.parametrize("length", [0.2, 50])
def test_the_variance_of_an_average_integrates_the_steady_covariance(law, length):
    expected, _ = integrate.quad(lambda u: (length - u) * law.tail_mean(u), 0, length, limit=200)
    found = lti.InfiniteServer(law).average_variance(5, 0, length)
    assert found == pytest.approx(10 * expected / length**2, rel=1e-7)


@pytest.mark.parametrize("count", [3, 800])
def test_the_variance_of_an_average_sums_each_arrivals_squared_time_in_the_window(count, rng):
    stays, came = rng.exponential(1.5, count), (np.arange(6000) + 0.5) / 1000
    queue, starts = lti.InfiniteServer(lti.Empirical(stays)), np.array([-1, 2.3, 5.5])
    for start, found in zip(starts, queue.average_variance(TRACE, starts, starts + 2), strict=True):
        within = np.minimum(came + stays[:, None], start + 2) - np.maximum(came, start)
        expected = (np.maximum(within, 0) ** 2).mean(axis=0) @ TRACE(came) / 1000 / 4
        assert found == pytest.approx(expected, rel=1e-5)


def test_an_interval_for_part_of_a_cycle_needs_its_start():
    day, queue = spectra.Sinusoid(30, 20, period=24), lti.InfiniteServer(lti.Exponential(2))
    with pytest.warns(spectra.AccuracyWarning, match="give start="):
        queue.confidence_interval(day, 3)
    low, high = queue.confidence_interval(day, 3, start=6, level=0.8)
    run = lti.simulate(day, queue.law, np.linspace(6, 9, 61), start=-24, replications=2000, rng=1)
    averages = integrate.trapezoid(run.paths, dx=1 / 60)
    assert np.mean((low < averages) & (averages < high)) == pytest.approx(0.8, abs=0.035)
