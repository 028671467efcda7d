"""Each law against the same distribution in scipy.stats, integrated by plain quadrature."""

import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

import lti
import spectra
from lti.laws import as_law

COXIAN = lti.PhaseType([1, 0], [[-2, 1], [0, -0.5]])

LAWS = {
    "exponential": (lti.Exponential(2), stats.expon(scale=2).sf),
    "erlang": (lti.Erlang(2, 4), stats.gamma(4, scale=0.5).sf),
    "gamma": (lti.Gamma(2, 2.5), stats.gamma(0.4, scale=5).sf),
    "lognormal": (lti.Lognormal(2, 3), stats.lognorm(math.sqrt(math.log(4))).sf),
    "weibull": (lti.Weibull(2, 0.5), stats.weibull_min(0.5).sf),
    "lomax": (lti.Lomax(2, 5), stats.lomax(5, scale=8).sf),
    "uniform": (lti.Uniform(1, 3), stats.uniform(1, 2).sf),
    "fixed": (lti.Deterministic(2), lambda x: 1.0 * (x < 2)),
    "empirical": (lti.Empirical([3, 0, 1, 1]), lambda x: 0.5 * (x < 1) + 0.25 * (x < 3)),
    "coxian": (COXIAN, lambda x: (np.exp(-2 * x) + 2 * np.exp(-x / 2)) / 3),
    "hyper": (
        lti.Hyperexponential([0.5, 0.5], [1, 3]),
        lambda x: (np.exp(-x) + np.exp(-x / 3)) / 2,
    ),
    "mixture": (
        lti.Mixture([0.25, 0.75], [lti.Deterministic(1), stats.rayleigh()]),
        lambda x: 0.25 * (x < 1) + 0.75 * np.exp(-x * x / 2),
    ),
    "scipy-old": (as_law(stats.pareto(5)), stats.pareto(5).sf),
    "scipy-new": (as_law(2 * stats.make_distribution(stats.chi)(df=3)), stats.chi(3, scale=2).sf),
    "scipy-discrete": (as_law(stats.binom(3, 0.5)), stats.binom(3, 0.5).sf),
}
each_law = pytest.mark.parametrize(("law", "survival"), LAWS.values(), ids=LAWS)
X = np.array([0, 0.01, 0.7, 1, 2.5, 9])


def integral(function, low, high):
    cuts = np.unique(np.clip([0, 1, 2, 3, 30, 300, np.inf], low, high))
    return sum(quad(function, a, b, epsabs=1e-13, epsrel=1e-11)[0] for a, b in pairwise(cuts))


@each_law
def test_the_survival_function_and_its_integrals(law, survival):
    assert_allclose(law.survival(X), survival(X), atol=1e-13)
    assert_allclose(law.limited_mean(X), [integral(survival, 0, x) for x in X], atol=1e-10)
    assert_allclose(law.tail_mean(X), [integral(survival, x, np.inf) for x in X], atol=1e-10)
    assert law.survival([-1, np.inf]).tolist() == [1, 0]


@each_law
def test_moments_and_those_of_the_iterated_excess(law, survival):
    m1, m2, m3 = (
        integral(lambda x, k=k: k * x ** (k - 1) * survival(x), 0, np.inf) for k in (1, 2, 3)
    )
    assert_allclose([law.mean, law.moment(2), law.moment(3)], [m1, m2, m3], rtol=1e-8)
    assert law.scv == pytest.approx(m2 / m1**2 - 1, abs=1e-8)
    second = law.stationary_excess(2)
    assert second.mean == pytest.approx(m3 / (3 * m2), rel=1e-8)
    beyond = integral(lambda x: 2 * (x - 0.7) * survival(x), 0.7, np.inf) / m2
    assert second.survival(0.7) == pytest.approx(beyond, rel=1e-8)


@each_law
def test_the_transform(law, survival):
    s = 0.8 + 1.5j
    real = integral(lambda x: survival(x) * np.exp(-s * x).real, 0, 60)
    imag = integral(lambda x: survival(x) * np.exp(-s * x).imag, 0, 60)
    assert law.transform(s) == pytest.approx(1 - s * (real + 1j * imag), rel=1e-9)
    assert law.transform(0) == 1


@each_law
def test_quantiles_invert_the_cdf(law, survival):
    p = np.array([0.01, 0.3, 0.6, 0.999])
    x = law.quantile(p)
    assert (1 - survival(x + 1e-9) >= p - 1e-12).all()
    assert (1 - survival(x - 1e-9)[x > 0] <= p[x > 0] + 1e-12).all()


@each_law
def test_samples_lie_within_the_kolmogorov_band(law, survival, rng):
    stays = law.sample((100, 200), rng=rng)
    observed = (stays.reshape(-1, 1) > X).mean(axis=0)
    assert np.abs(observed - survival(X)).max() < 1.95 / math.sqrt(stays.size)  # 99.9%


@pytest.mark.parametrize(
    "law", [lti.Lomax(1, 2.5), stats.fisk(2.5), stats.invgamma(3), stats.f(4, 6)]
)
def test_moments_are_infinite_where_the_tail_makes_them(law):
    law = as_law(law)
    assert math.isfinite(law.moment(2))
    assert law.moment(3) == law.stationary_excess(2).mean == math.inf
    with pytest.raises(ValueError, match=r"E\[S\^3\], which is infinite"):
        law.stationary_excess(3)


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        (stats.lognorm(2, scale=1e-9), 1e-9 * math.exp(2)),
        (stats.lognorm(4, scale=1e9), 1e9 * math.exp(8)),
        (stats.pareto(1.02), 51),
        (stats.mielke(2, 1.5), 4 / 3 * math.gamma(2) * math.gamma(1 / 3) / math.gamma(7 / 3)),
        (stats.beta(0.3, 0.2), 0.6),
        (stats.expon(loc=1e6), 1e6 + 1),
        (stats.rv_histogram(([1, 3], [0, 1, 2]), density=True), 1.25),
        (stats.rv_discrete(values=([0.5, 2], [0.5, 0.5])), 1.25),
        (stats.geom(0.001), 1000),
        (stats.Uniform(a=1, b=2), 1.5),
        (stats.exp(stats.Normal()), math.exp(0.5)),
        (stats.truncate(stats.Normal(), lb=0), math.sqrt(2 / math.pi)),
    ],
)
def test_awkward_scipy_distributions_have_the_right_mean(distribution, mean):
    assert as_law(distribution).mean == pytest.approx(mean, rel=1e-10)


@pytest.mark.parametrize("shape", [1.05, 1.5, 4])
@pytest.mark.parametrize("unit", [1e-6, 86400])
def test_a_heavy_tail_is_accurate_at_every_frequency_in_any_unit(shape, unit):
    omega, scale = np.geomspace(1e-8, 1e4, 13), shape - 1
    exact = [complex(scale * mpmath.exp(z) * mpmath.expint(shape, z)) for z in 1j * omega * scale]
    for law in (lti.Lomax(unit, shape), as_law(stats.lomax(shape, scale=scale * unit))):
        assert_allclose(law.survival_transform(1j * omega / unit) / unit, exact, rtol=1e-11)


@pytest.mark.parametrize("shape", [0.05, 0.5, 300.5])
def test_the_numerical_transform_agrees_with_the_gamma_formula(shape):
    s = 1j * np.geomspace(1e-6, 1e4, 50) / shape
    numerical = as_law(stats.make_distribution(stats.gamma)(a=shape))
    exact = lti.Gamma(shape, 1 / shape)
    assert_allclose(numerical.survival_transform(s), exact.survival_transform(s), rtol=1e-10)


def test_many_stays_are_transformed_as_the_direct_sum_would(rng):
    stays = rng.pareto(1.5, 50_000)
    s = np.r_[1j * np.geomspace(1e-9, 1e4, 90), -3j, 2, 50 + 50j]
    direct = [-np.expm1(-point * stays).mean() / point for point in s]
    assert_allclose(lti.Empirical(stays).survival_transform(s), direct, rtol=1e-10)


@pytest.mark.parametrize("last", [7, 7.5])
def test_whole_and_fractional_stays_are_tallied_alike(rng, last):
    stays, x = np.r_[rng.integers(0, 50, 300_000), last], np.arange(0, 51, 0.25)
    assert_allclose(lti.Empirical(stays).survival(x), stats.ecdf(stays).sf.evaluate(x), atol=1e-12)


def test_censored_stays_give_the_kaplan_meier_estimate(rng):
    stays = np.r_[rng.integers(1, 20, 300), 25]
    censored = np.r_[rng.random(300) < 0.4, False]
    expected = stats.ecdf(stats.CensoredData.right_censored(stays, censored)).sf
    x = np.arange(27.0)
    assert_allclose(lti.Empirical(stays, censored=censored).survival(x), expected.evaluate(x))


def test_a_censored_longest_stay_gives_a_lower_bound_and_says_so():
    with pytest.warns(spectra.AccuracyWarning, match="lower bound"):
        assert lti.Empirical([1, 2, 4], censored=[0, 0, 1]).mean == pytest.approx(7 / 3)


def test_balanced_means_give_the_asked_for_variability():
    law = lti.Hyperexponential.balanced("2min", 5)
    assert_allclose([law.mean, law.scv, *(law.probs * law.means)], [120, 5, 60, 60])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: stats.norm(5), "negative values"),
        (lambda: stats.Normal(), "negative values"),
        (lambda: stats.halfcauchy(), "infinite mean"),
        (lambda: stats.pareto(0.9), "infinite mean"),
        (lambda: stats.gamma, "family of distributions"),
        (lambda: stats.gamma(-1), "valid parameters"),
        (lambda: stats.gamma([1, 2]), "single number"),
        (lambda: 3.0, "not a service law"),
        (lambda: lti.Lomax(1, 1), "infinite mean"),
        (lambda: lti.Lomax(1, 1.5).stationary_excess(), "infinite mean"),
        (lambda: lti.Exponential(-1), "mean=-1"),
        (lambda: lti.Lognormal(1, 0), "scv=0"),
        (lambda: lti.Erlang(1, 2.5), "k=2.5"),
        (lambda: lti.Uniform(2, 2), "Deterministic"),
        (lambda: lti.Empirical([1, -2]), r"durations\[1\] is -2"),
        (lambda: lti.Empirical([1, np.nan]), r"durations\[1\] is nan"),
        (lambda: lti.Empirical([0, 0]), "all zero"),
        (lambda: lti.Empirical([1], censored=[True]), "must have ended"),
        (lambda: lti.Mixture([0.5, 0.4], [COXIAN] * 2), "adds up to 0.9"),
        (lambda: lti.PhaseType([1, 0], [[-1, 1], [1, -1]]), "no way out"),
        (lambda: lti.PhaseType([1, 0], [[-1, 2], [0, -1]]), "above zero"),
        (lambda: lti.Hyperexponential.balanced(1, 0.5), "1 or more"),
    ],
)
def test_a_bad_law_is_refused_with_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        lti.InfiniteServer(build())


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3, loc=0.1),
        stats.poisson(3, 1e6 + 0.3),
        stats.binom(n=10, p=0.3, loc=0.7),
        stats.geom(0.1, loc=-0.3),
        stats.truncnorm(-0.7 / 0.3, np.inf, loc=0.7, scale=0.3),
    ],
)
def test_a_shifted_scipy_law_survives_the_rounding_of_its_shift(distribution):
    law = lti.InfiniteServer(distribution).law
    assert (law.mean, law.variance) == pytest.approx(distribution.stats(), rel=1e-9)


def test_a_weight_counts_as_that_many_stays():
    stays, censored, weights = np.array([1, 2, 3, 6, 9]), np.array([0, 1, 0, 0, 1]), [3, 2, 1, 4, 0]
    weighted = lti.Empirical(stays, censored=censored, weights=weights)
    repeated = lti.Empirical(stays.repeat(weights), censored=censored.repeat(weights))
    assert weighted.survival(stays) == pytest.approx(repeated.survival(stays))
    with pytest.raises(ValueError, match="weights is zero"):
        lti.Empirical(stays, censored=censored, weights=censored)


def test_an_own_law_whose_mean_is_not_the_area_under_its_survival_function_is_caught():
    class RateForMean(lti.Law):
        mean = 0.5

        def _survival(self, x):
            return np.exp(-0.5 * x)

    with pytest.warns(UserWarning, match="mean=0.5, but its survival function integrates to 2;"):
        lti.InfiniteServer(RateForMean())
