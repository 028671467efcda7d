"""A function, a trace and a sum that describe one rate give one answer in every model."""

import numpy as np
import pandas as pd
import pytest

import lti
import spectra

HOUR, DAY = 3600.0, 86400.0
ZONE = "Australia/Sydney"
LAW = lti.Exponential(2 * HOUR)
QUEUE = lti.InfiniteServer(lti.Lognormal(2 * HOUR, scv=0.5))
NETWORK = lti.Network([LAW, lti.Erlang(HOUR, k=2)], [[0, 0.6], [0.2, 0]])
BANK = lti.FilterBank([LAW, lti.Deterministic(HOUR / 7)], [0.25, 0.75])

MODELS = {
    "integral": lambda rate, t, start: (0 + spectra.signals.as_signal(rate)).integral(start, t),
    "mean": lambda rate, t, start: QUEUE.response(rate, t, start=start).mean,
    "departures": lambda rate, t, start: QUEUE.response(rate, t, start=start).departure_rate,
    "average": lambda rate, t, start: QUEUE.response(rate, t, start=start).average(t),
    "batches": lambda rate, t, start: (
        QUEUE.response(rate, t, start=start, ages=[HOUR], dispersion=2).variance
    ),
    "conditional": lambda rate, t, start: QUEUE.conditional(rate, t[1], HOUR, 5, start=start).mean,
    "window": lambda rate, t, start: QUEUE.average_variance(rate, t[0], t[2]),
    "weighted": lambda rate, t, start: QUEUE.weighted(rate, t, amount=np.sqrt, start=start).mean,
    "tandem": lambda rate, t, start: (
        lti.InfiniteServer(LAW).response(QUEUE.departures(rate, start=start), t).mean
    ),
    "bank": lambda rate, t, start: BANK.response(rate, t, start=start, initial=3).variance,
    "network": lambda rate, t, start: NETWORK.response(rate, t, start=start, initial=[2, 1]).mean,
    "markov": lambda rate, t, start: (
        lti.MarkovQueue(1 / LAW.mean, servers=6).response(rate, t, start=start).mean
    ),
}


def forms(seed, dated):
    """A day with a trickle and five one-minute bursts: its forms, some times, and its start."""
    rng = np.random.default_rng(seed)
    rates, bursts = np.full(1440, 1e-4), rng.choice(1440, 5, replace=False)
    rates[bursts] += rng.uniform(0.02, 0.1, 5)
    start, zone = ("2024-07-01", ZONE) if dated else (0.0, None)
    trace = spectra.Trace(rates, 60, start=start, timezone=zone)
    spikes = [spectra.Spike(rates[k] - 1e-4, *trace.edges[[k, k + 1]]) for k in bursts]
    total = sum(spikes, spectra.Spike(1e-4, trace.start, trace.stop, timezone=zone))

    def plain(t):
        inside = (t >= trace.start) & (t < trace.stop)
        return inside * rates[np.clip((t - trace.start) // 60, 0, 1439).astype(int)]

    offsets = np.sort(rng.integers(HOUR, DAY, 3))
    t = pd.Timestamp(start) + pd.to_timedelta(offsets, "s") if dated else offsets
    return (trace, total, spectra.Function(plain, timezone=zone) if dated else plain), t, start


@pytest.mark.parametrize("model", MODELS)
def test_every_form_of_a_rate_gives_one_answer_with_plain_or_dated_times(model):
    seed = list(MODELS).index(model)
    (trace, *_), t, start = forms(seed, dated=False)
    expected = MODELS[model](trace, t, start)
    for dated in (False, True):
        rates, t, start = forms(seed, dated)
        for rate in rates:
            assert MODELS[model](rate, t, start) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("dated", [False, True])
def test_every_form_of_a_rate_is_simulated_alike(dated):
    rates, t, start = forms(20, dated)
    law = lti.Deterministic(DAY)
    expected = rates[0].integral(start, t)
    for rate in rates:
        run = lti.simulate(rate, law, t, start=start, replications=300, rng=1)
        assert (np.abs(run.mean - expected) < 4 * np.sqrt(expected / 300)).all()


def test_short_stays_show_every_burst_at_many_times_and_in_peaks_and_steady_states():
    (trace, _, plain), _, _ = forms(21, dated=False)
    queue, t = lti.InfiniteServer(lti.Exponential(30)), np.linspace(0, DAY, 5000)
    exact, sampled = queue.response(trace, t), queue.response(plain, t, start=0)
    assert sampled.mean == pytest.approx(exact.mean, abs=1e-7)
    assert sampled.peaks().height.max() == pytest.approx(exact.peaks().height.max())
    state = queue.steady_state(lambda t: plain(t % DAY), period=DAY)
    assert state.variance == pytest.approx(queue.steady_state(trace).variance)


def test_the_search_for_bursts_reaches_a_past_in_which_none_was_seen_at_first():
    arrivals = DAY * np.array([0.5, 3.21, 7.777, 9.5])

    def rate(t):
        return 1.0 * (np.abs(t[:, None] - arrivals) < 5).any(axis=1)

    response = lti.InfiniteServer(lti.Exponential(DAY)).response(rate, 10 * DAY, start=0)
    assert response.mean == pytest.approx(10 * np.exp(arrivals / DAY - 10).sum())


def test_every_series_reaches_python_control_and_pandas():
    trace = spectra.Trace.from_counts([[4, 8], [1, 3]], "1h", start="2024-07-01", timezone=ZONE)
    response = lti.InfiniteServer(lti.Deterministic("2h")).response(trace)
    assert response.to_control().outputs == pytest.approx(np.array([[[4, 12], [1, 4]]]))
    frame = response.to_pandas(0.5)
    assert frame.index[0] == pd.Timestamp("2024-07-01 01:00", tz=ZONE)
    assert frame["mean_1"].tolist() == frame["q50_1"].tolist() == [1, 4]
    dated = NETWORK.response(1, ["2024-07-01"]).to_pandas()
    assert dated.index[0] == pd.Timestamp("2024-07-01", tz="UTC")
