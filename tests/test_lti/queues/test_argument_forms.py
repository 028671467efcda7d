"""Inputs of awkward shapes: several series at once, no times at all, and tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lti
import spectra

QUEUE = lti.InfiniteServer(lti.Exponential(2))
RATES = np.array([[1.0, 2, 3, 4], [30, 0, 20, 10]])
SEVERAL, ONE = spectra.Trace(RATES, 1), spectra.Trace(RATES[0], 1)
DAY = spectra.Sinusoid(30, 20, period=24)


@pytest.mark.parametrize(
    "ask",
    [
        lambda rate: QUEUE.covariance(rate, [2, 3], [[1], [-0.5]]),
        lambda rate: QUEUE.response(rate + 1, [-1], start=0).mean,
        lambda rate: QUEUE.filter(rate)([1.5, 2, 7]),
        lambda rate: QUEUE.departures(rate)([1.5, 2, 7]),
        lambda rate: QUEUE.departures(rate).integral(0, [1.5, 2, 7]),
    ],
)
def test_several_series_get_the_answers_of_each_alone(ask):
    assert_allclose(ask(SEVERAL), [ask(spectra.Trace(row, 1)) for row in RATES], strict=True)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: QUEUE.approximate(SEVERAL, [1], method="ssa"),
        lambda: QUEUE.asymptotic_variance(SEVERAL + 1),
        lambda: QUEUE.confidence_interval(SEVERAL, 10),
        lambda: QUEUE.steady_state(SEVERAL),
        lambda: QUEUE.joint_pmf(SEVERAL, 2, 1, 0, 0),
        lambda: QUEUE.response(SEVERAL).peaks(),
        lambda: SEVERAL * spectra.Step(1, at=1.5),
    ],
)
def test_several_series_are_never_pooled_into_one_answer(ask):
    with pytest.raises(ValueError, match="holds several series"):
        ask()


def test_no_times_give_empty_answers():
    assert QUEUE.response(SEVERAL, []).mean.shape == (2, 0)
    assert QUEUE.response(SEVERAL, [], given="counts").variance.shape == (2, 0)
    assert QUEUE.response(ONE, [], initial=2).quantile([0.1, 0.9]).shape == (2, 0)


def test_a_table_of_times_reaches_python_control_in_order():
    data = QUEUE.response(spectra.Step(1), [[3, 1], [4, 2]]).to_control()
    assert_allclose(data.outputs, 2 * (1 - np.exp(-np.arange(1, 5) / 2)))


def test_a_large_poisson_crowd_thins_to_a_poisson_one():
    response = QUEUE.response(0, [0, 1], start=0, initial=stats.poisson(1e5))
    means = 1e5 * np.exp([0, -0.5])
    assert_allclose(response.quantile(0.99), stats.poisson.ppf(0.99, means))
    assert_allclose(response.pmf(60_700)[1], stats.poisson.pmf(60_700, means[1]), rtol=1e-8)


@pytest.mark.parametrize("rate", [DAY, DAY + (lambda t: np.sin(np.pi * t / 6))])
def test_a_period_may_be_given_for_any_rate_that_has_it(rate):
    assert QUEUE.steady_state(rate, period=24).mean == pytest.approx(60)


def test_a_cycle_that_a_fixed_stay_cancels_has_no_peaks():
    response = lti.InfiniteServer(lti.Deterministic(24)).response(DAY)
    assert response.peaks().time.size == response.troughs().time.size == 0


def test_an_amount_may_be_singular_while_the_variance_is_finite():
    """The variance is rate × E[S W²], and S W² is one here."""
    assert_allclose(QUEUE.weighted(3, [0], amount=lambda stay: stay**-0.5).variance, 3)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: spectra.Trace(pd.DataFrame({"rate": [1, 2]}), 1), "rate is a table"),
        (lambda: ONE / 0, "divisor=0"),
        (lambda: QUEUE.response(DAY, []).peaks(), "t is empty"),
        (lambda: QUEUE.response(DAY, []).to_control(), "no times"),
        (lambda: QUEUE.steady_state(DAY, period=20), "period=20 is not that of"),
        (lambda: QUEUE.steady_state(ONE, period=2), "period=2 is for a plain function"),
        (lambda: QUEUE.steady_state(lambda t: DAY(t), period=20).mean, "period=20 does not fit"),
        (lambda: QUEUE.weighted(3, [0], amount=lambda stay: 1 / stay).variance, "infinite"),
        (lambda: QUEUE.weighted(3, [0], amount=lambda stay: np.exp(stay / 4)).variance, "infinite"),
        (lambda: QUEUE.truncation_error(ONE), "must be a FourierSeries"),
        (lambda: QUEUE.law.sample(-1), "size=-1"),
        (lambda: lti.FilterBank(QUEUE.law), "must be a list"),
        (lambda: lti.Mixture([1], QUEUE.law), "must be a list"),
        (lambda: lti.Hyperexponential([1], 2), "must be a list"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
