import numpy as np
import pytest
from scipy import stats

import lti


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("gamma", lti.Gamma(5, 0.3)),
        ("lognormal", lti.Lognormal(5, 2)),
        ("weibull", lti.Weibull(5, 0.6)),
        ("lomax", lti.Lomax(5, 2.5)),
        ("hyperexponential", lti.Hyperexponential([0.8, 0.2], [1, 21])),
    ],
)
def test_the_true_family_ranks_first_though_a_third_of_stays_are_censored(family, law, rng):
    stays, watched = law.sample(8000, rng=rng), rng.exponential(9, 8000)
    best = lti.fit_laws(np.minimum(stays, watched), censored=stays > watched)[0]
    assert best.family == family
    assert best.law.mean == pytest.approx(5, rel=0.12)
    assert best.distance < 0.04


def test_the_censored_exponential_mean_is_total_time_over_stays_ended():
    (fit,) = lti.fit_laws([1, 2, 3, 10], censored=[0, 0, 0, 1], families=["exponential"])
    assert fit.law.mean == pytest.approx(16 / 3, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-3 * np.log(16 / 3) - 3)
    assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)


@pytest.mark.parametrize("size", [300, 20_000])
@pytest.mark.parametrize(
    ("family", "peer"),
    [("gamma", stats.gamma), ("lognormal", stats.lognorm), ("weibull", stats.weibull_min)],
)
def test_fits_agree_with_scipy(family, peer, size, rng):
    stays = rng.gamma(2, 3e4, size)
    (fit,) = lti.fit_laws(stays, families=[family])
    expected = peer(*peer.fit(stays, floc=0))
    assert fit.law.mean == pytest.approx(expected.mean(), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(expected.logpdf(stays).sum(), rel=1e-6)
    assert fit.distance == pytest.approx(stats.kstest(stays, expected.cdf).statistic, abs=1e-4)


def test_stays_rounded_to_zero_count_as_short_ones(rng):
    stays = np.round(rng.exponential(5, 20_000))
    assert lti.fit_laws(stays, families=["gamma"])[0].law.scv == pytest.approx(1, abs=0.06)


def test_equal_stays_admit_only_the_one_parameter_law():
    assert [fit.family for fit in lti.fit_laws([4, 4, 4])] == ["exponential"]
    with pytest.raises(ValueError, match="1 distinct stays"):
        lti.fit_laws([4, 4, 4], families=["gamma"])


def test_any_small_sample_gives_finite_fits(rng):
    for _ in range(6):
        stays = rng.lognormal(rng.uniform(-9, 9), 10 ** rng.uniform(-3, 0.7), rng.integers(2, 9))
        assert all(np.isfinite([fit.aic, fit.law.mean]).all() for fit in lti.fit_laws(stays))


def test_an_unknown_family_is_refused():
    with pytest.raises(ValueError, match="'normal' is unknown"):
        lti.fit_laws([1, 2], families=["normal"])
