import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import lti
import spectra
from spectra.engines.tasks import LARGE

STAYS = np.array([0.0, 0.3, 0.31, 1.7, 4.0, 11.2])
LAWS = [
    lti.Exponential(1.3),
    lti.Erlang(1.3, 3),
    lti.Hyperexponential([0.2, 0.3, 0.5], [0.1, 1, 3]),
    lti.Deterministic(1.3),
    lti.Lognormal(1.3, 2),
    lti.Weibull(1.3, 0.5),
    lti.Lomax(1.3, 1.5),
    lti.Empirical(STAYS),
]


def by_steps(law, trace, t):
    """Each jump in the rate sets off a step response."""
    jumps = np.diff(trace.rate, prepend=0, append=0)
    return law.limited_mean(np.subtract.outer(t, trace.edges)) @ jumps


@pytest.fixture
def trace(rng):
    return spectra.Trace.from_counts(rng.poisson(3, 300), 0.25, start=2)


def test_occupancy_is_the_arrivals_within_the_last_stay(trace, rng):
    t = rng.uniform(0, 100, 500)
    response = lti.InfiniteServer(lti.Empirical(STAYS)).response(trace, t)
    cumulative = np.r_[0, trace.counts.cumsum()]
    windows = [
        np.interp(t, trace.edges, cumulative) - np.interp(t - s, trace.edges, cumulative)
        for s in STAYS
    ]
    assert_allclose(response.mean, np.mean(windows, axis=0), atol=1e-11)
    assert_allclose(
        response.departure_rate, np.mean([trace(t - s) for s in STAYS], axis=0), atol=1e-11
    )


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("dt", [0.01, 40])
def test_any_bins_are_exact_at_edges_and_at_any_other_times(law, dt, rng):
    trace, queue = spectra.Trace(rng.random(300), dt, start=-7), lti.InfiniteServer(law)
    assert_allclose(queue.response(trace).time, -7 + dt * np.arange(1, 301))
    assert_allclose(queue.response(trace).mean, by_steps(law, trace, trace.edges[1:]), atol=1e-12)
    for t in (trace.edges, trace.edges + dt / 3, -7 + dt * rng.uniform(-5, 2000, 900), [0.5]):
        assert_allclose(queue.response(trace, t).mean, by_steps(law, trace, t), atol=1e-11)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_bin_averages_match_the_integrated_step_response(law, trace):
    queue = lti.InfiniteServer(law)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    fine = by_steps(law, trace, trace.edges[:12, None] + trace.dt * (nodes + 1) / 2) @ weights / 2
    average = queue.response(trace).average()
    assert_allclose(average[:12], fine, rtol=2e-6)
    uneven = queue.response(trace).average(trace.edges[[0, 1, 4]])
    assert_allclose(uneven, [average[0], average[1:4].mean()], rtol=1e-10)


@pytest.mark.parametrize("ratio", [1e-7, 1, 30])
def test_averaged_taps_are_accurate_for_any_bin_width(ratio):
    taps = lti.InfiniteServer(lti.Exponential(1)).taps(ratio, 3, average=True)
    later = np.expm1(-ratio) ** 2 / ratio * np.exp(-ratio * np.arange(2))
    first = ratio / 2 - ratio**2 / 6 if ratio < 1e-3 else 1 + np.expm1(-ratio) / ratio
    assert_allclose(taps, [first, *later], rtol=1e-12)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_all_engines_agree(law, trace):
    queue = lti.InfiniteServer(law)
    expected = queue.response(trace, method="direct")
    for method in ["fft", "overlap-save"] + ["recursion"] * bool(law.phases):
        response = queue.response(trace, method=method)
        assert response.method == method
        assert_allclose(response.mean, expected.mean, atol=1e-12)
        assert_allclose(response.average(), expected.average(), atol=1e-12)


@pytest.mark.parametrize(
    ("law", "engine"),
    [
        (lti.Exponential(300), "recursion"),
        (stats.erlang(2, scale=300), "recursion"),
        (lti.Deterministic(300.4), "running-sum"),
        (lti.Empirical(STAYS), "overlap-save"),
        (lti.Uniform(0, 3), "direct"),
        (lti.Lognormal(300, 4), "hybrid"),
        (lti.Lomax(30, 1.2), "hybrid"),
    ],
)
def test_long_traces_take_the_tuned_engine_and_keep_the_whole_tail(law, engine, rng):
    trace, queue = spectra.Trace(rng.random(LARGE), 1), lti.InfiniteServer(law)
    response = queue.response(trace)
    taps = np.diff(queue.law.limited_mean(trace.edges))
    assert response.method == engine
    expected = signal.fftconvolve(trace.rate, taps)[:LARGE]
    assert_allclose(response.mean, expected, atol=1e-10 * expected.max())


def test_a_hybrid_also_gives_bin_averages(rng):
    trace, queue = spectra.Trace(rng.random((2, 9000)), 1), lti.InfiniteServer(lti.Lomax(30, 2))
    hybrid, plain = (queue.response(trace, method=method) for method in ("hybrid", "fft"))
    assert hybrid.method == "hybrid"
    assert_allclose(hybrid.average(), plain.average(), rtol=1e-10)


def test_many_traces_go_through_in_one_call(rng):
    rates, queue = rng.random((2, 3, 50)), lti.InfiniteServer(lti.Lognormal(2, 1))
    for t in (None, [3.3, 20]):
        batch, single = (queue.response(spectra.Trace(r, 1), t) for r in (rates, rates[1, 2]))
        assert_allclose(batch.mean[1, 2], single.mean)
        assert_allclose(batch.quantile([0.1, 0.9])[:, 1, 2], single.quantile([0.1, 0.9]))


def test_opening_part_way_through_a_bin_drops_only_what_came_before(trace):
    queue, t = lti.InfiniteServer(lti.Lognormal(1, 2)), trace.edges + 0.1
    rest = spectra.Piecewise(np.r_[5.1, trace.edges[13:]], trace.rate[12:])
    assert_allclose(
        queue.response(trace, t, start=5.1).mean, queue.response(rest, t).mean, atol=1e-12
    )


def test_a_calendar_clock_changes_nothing(trace):
    queue, epoch = lti.InfiniteServer(lti.Deterministic(1.25)), 1.7e9
    late = queue.response(trace.shift(epoch), trace.edges[1:] + epoch)
    assert_allclose(late.mean, queue.response(trace).mean, atol=1e-12)
    assert_allclose(late.departure_rate, trace(trace.edges[1:] - 1.25), atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "recursion"}, "phase-type"),
        ({"method": "running-sum"}, "fixed stay"),
        ({"method": "fast"}, "choose 'auto'"),
        ({"workers": 0}, "workers=0"),
    ],
)
def test_an_engine_that_does_not_apply_is_refused(trace, options, message):
    with pytest.raises(ValueError, match=message):
        lti.InfiniteServer(lti.Lognormal(1, 1)).response(trace, **options).quantile(0.5)
