"""Times, clocks, initial laws and bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lti
import spectra

QUEUE = lti.MarkovQueue(1, servers=2, abandon_rate=1)
BOTH = pytest.mark.parametrize("queue", [QUEUE, lti.MarkovQueue(1, servers=np.inf)], ids=repr)


@BOTH
@pytest.mark.parametrize("t", [2.0, [3, 0, 1, 3, -1], [[1, 2], [0.5, 1]], []])
def test_times_may_come_in_any_order_and_shape(queue, t):
    response, mean = queue.response(4, t), 4 * (1 - np.exp(-np.maximum(t, 0)))
    assert np.shape(response.mean) == np.shape(response.p_wait) == np.shape(t)
    assert_allclose(response.mean, mean)
    assert_allclose(response.pmf([0, 1.5]), [np.exp(-mean), 0 * mean])
    assert_array_equal(response.arrival_rate, 4 * (np.array(t) >= 0))
    assert_allclose(queue.moments(4, t).variance, mean, rtol=1e-6, atol=1e-9)


@BOTH
@pytest.mark.parametrize(
    ("initial", "mean", "variance"), [(5, 5, 0), ([0.5, 0, 0.5], 1, 1), (stats.poisson(3), 3, 3)]
)
def test_the_initial_law_is_thinned(queue, initial, mean, variance):
    response, left = queue.response(0, [5, 6], start=5, initial=initial), np.exp([0, -1])
    assert_allclose(response.variance, mean * left * (1 - left) + variance * left**2, atol=1e-10)
    assert_allclose(np.arange(40) @ response.pmf(np.arange(40)), mean * left)


def test_a_trace_opens_the_queue_and_each_right_edge_belongs_to_its_bin():
    arrivals = spectra.Trace([0.02, 0.01], "1h", start="2024-03-01T08:00")
    queue = lti.MarkovQueue(1 / 3600, servers=arrivals.with_rate([0, 500]), abandon_rate=1 / 3600)
    response = queue.response(arrivals, initial=10)
    first = 72 - 62 / np.e
    assert_array_equal(response.time, arrivals.edges[1:])
    assert_allclose(response.mean, [first, 36 + (first - 36) / np.e])
    assert_allclose([response.p_wait, response.arrival_rate], [[1, 0], arrivals.rate])
    assert response.timezone is not None


def test_an_empty_queue_is_not_solved_from_1970():
    shifts = spectra.Piecewise([0, 1, 2], [1, 2], periodic=True)
    queue = lti.MarkovQueue(1, servers=shifts, abandon_rate=1)
    response = queue.response(spectra.Trace([3], 1, start="2024-03-01"), start=0)
    assert_allclose(response.mean, 3 * (1 - 1 / np.e))


def test_a_shift_begins_at_its_edge_and_the_plan_includes_its_end():
    queue = lti.MarkovQueue(1, servers=spectra.Piecewise([0, 1, 2], [0, 99]))
    assert_allclose(queue.response(1, [0.5, 1, 2, 2.5]).p_wait, [1, 0, 0, 1])
    assert queue.response(1).time[-1] == 2


def test_a_customer_whose_shift_ends_waits_even_with_no_waiting_room():
    queue = lti.MarkovQueue(1, servers=spectra.Spike(1, 0, 1), waiting_room=0)
    assert_allclose(queue.response(0, 5.0, initial=1).queue_length, 1 / np.e)


def test_a_response_plots_and_converts():
    response = QUEUE.response(spectra.Sinusoid(2, 1, period=5))
    assert_allclose(response.plot().lines[0].get_ydata(), response.mean)
    data = response.to_control()
    assert_allclose(data.outputs, response.mean)
    assert data.plot().lines.size


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lti.MarkovQueue(-1), "service_rate=-1"),
        (lambda: lti.MarkovQueue(1, servers=1.5), "servers=1.5"),
        (lambda: lti.MarkovQueue(1, servers=[1, 2]), "servers is of type list"),
        (lambda: lti.MarkovQueue(1, waiting_room=-1), "waiting_room=-1"),
        (lambda: lti.MarkovQueue(1, abandon_rate=np.nan), "abandon_rate=nan"),
        (lambda: lti.MarkovQueue(lti.Exponential(2)), "service_rate.*one over the mean"),
        (lambda: QUEUE.response(spectra.Sinusoid(1, 1.001, omega=1), 9), r"arrivals is -.* t=4\.6"),
        (lambda: QUEUE.response(spectra.Piecewise([0, 1, 2], [1, -1]), 3), "is -1 at t=1"),
        (lambda: QUEUE.response(lambda t: np.sqrt(1 - t), 3), "arrivals: .* is nan at t="),
        (lambda: lti.MarkovQueue(1, servers=lambda t: 1 + t).response(1, 1), "whole number"),
        (lambda: lti.MarkovQueue(1, servers=spectra.Step(0.5)).response(1, 1), "servers is 0.5"),
        (lambda: QUEUE.response(1, [1, -1], initial=2), r"t\[1\] is -1"),
        (lambda: QUEUE.response(1, 1, tol=0), "tol=0"),
        (lambda: QUEUE.response(lambda t: 1), "t is needed"),
        (lambda: QUEUE.response(1, ["2024-03-01"]), "start is needed"),
        (lambda: QUEUE.response(spectra.Trace(np.ones((2, 3)), 1)), "one series"),
        (lambda: QUEUE.response(1, 1).intervals(), "edges is needed"),
        (lambda: lti.random_interval_response(2, 1, 1e12).mean, "spread over more"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_plain_times_beside_a_trace_with_dates_are_not_taken_for_1970():
    calls = spectra.Trace([0.04, 0.04], "1h", start="2024-01-01")
    with pytest.raises(ValueError, match=r"servers ends at 7200, .* 1970"):
        lti.MarkovQueue(0.01, servers=spectra.Trace([9, 12], "1h")).response(calls)
    with pytest.raises(ValueError, match="t ends at 3600"):
        QUEUE.response(calls, [1800, 3600])
    with pytest.raises(ValueError, match="edges ends at 3600"):
        QUEUE.response(calls).intervals([0, 3600])
    assert QUEUE.response(calls, "2023-12-31").mean == 0


def test_the_top_quantile_is_the_most_that_can_be_present():
    assert lti.MarkovQueue(1).response(1, [0, 2]).quantile(1).tolist() == [0, np.inf]
    assert lti.MarkovQueue(1, servers=2).response(0, 20, initial=40).quantile(1) == 40
    bounded = lti.MarkovQueue(1, servers=2, waiting_room=500)
    assert bounded.response(1, 2).quantile(1) == bounded.stationary(1).quantile(1) == 502
    assert lti.MarkovQueue(1, servers=2).stationary(1).quantile(1) == np.inf
