"""The simulator and the analytic models, each held against the other."""

import numpy as np
import pytest
import scipy

import lti
import spectra

TIMES = np.arange(1.0, 11)
WAVE = spectra.Sinusoid(12, 8, period=5)


def assert_covers(estimate, truth):
    low, high = estimate.interval(1 - 1e-4 / estimate.value.size)
    assert np.all((low <= truth) & (truth <= high)), (estimate.value, truth)
    assert np.all(high - low < 0.25 * np.max(truth)), "too wide an interval to show anything"


@pytest.mark.parametrize(
    "law",
    [lti.Lognormal(2, 3), lti.Deterministic(1.3), lti.Lomax(1, 2.5), lti.Empirical([0, 1, 1, 4])],
    ids=repr,
)
def test_infinite_server_agrees(law):
    rate = WAVE + spectra.Trace([9, 0, 20], 2)
    run = lti.simulate(rate, law, TIMES, start=0, initial=3, replications=1500, rng=1)
    model = lti.InfiniteServer(law).response(rate, TIMES, start=0, initial=3)
    assert_covers(run.occupancy, model.mean)
    np.testing.assert_allclose(run.variance, model.variance, rtol=0.16)
    np.testing.assert_allclose(run.quantile([0.1, 0.9]), model.quantile([0.1, 0.9]), atol=1)


def test_a_replay_with_new_stays_has_the_variance_given_the_counts(rng):
    counts, law = rng.poisson(30, 10), lti.Exponential(8)
    # Arrivals at the middles of narrow bins stand for arrivals spread over them.
    trace = spectra.Trace.from_counts(np.kron(counts, np.arange(100) == 0), 0.01)
    run = lti.simulate(np.repeat(TIMES - 0.995, counts), law, TIMES, replications=2000, rng=1)
    model = lti.InfiniteServer(law).response(trace, TIMES, given="counts")
    assert_covers(run.occupancy, model.mean)
    np.testing.assert_allclose(run.variance, model.variance, rtol=0.15)


def test_filter_bank_agrees(rng):
    laws = [lti.Gamma(0.5, 0.3), lti.Lognormal(3, 1)]
    bank = lti.FilterBank.by_arrival_time(laws, [0, 1, 3], periodic=True)
    shares = [spectra.Piecewise([0, 1, 3], share, periodic=True) for share in np.eye(2)]
    paths = sum(
        lti.simulate(WAVE * share, law, TIMES, replications=1500, rng=rng).paths
        for share, law in zip(shares, laws, strict=True)
    )
    errors = paths.mean(axis=0) - bank.response(WAVE, TIMES, start=0).mean
    assert np.all(np.abs(errors) < 4 * scipy.stats.sem(paths))


@pytest.mark.parametrize(
    "rules",
    [{}, {"waiting_room": 2}, {"abandon_rate": spectra.Piecewise([0, 4, 10], [0.3, 2])}],
    ids=["plain", "waiting room", "abandonment"],
)
def test_markov_queue_agrees_when_shifts_end(rules):
    rules = rules | {"servers": spectra.Piecewise([0, 1.5, 2.5, 2.7], [20, 8, 0], periodic=True)}
    run = lti.simulate(
        WAVE, lti.Exponential(1), TIMES, initial=4, replications=3000, rng=1, **rules
    )
    model = lti.MarkovQueue(1, **rules).response(WAVE, TIMES, initial=4)
    averages = model.intervals(run.edges)
    assert_covers(run.occupancy, model.mean)
    assert_covers(run.p_wait, averages.p_wait)
    np.testing.assert_allclose(run.p_full, averages.p_full, atol=0.02)
    np.testing.assert_allclose(run.variance, model.variance, rtol=0.13)


def test_a_recording_replays_to_its_own_occupancy(tmp_path, rng):
    starts = np.datetime64("2024-03-04T08:00:00") + rng.integers(0, 36_000, 200)
    rows = [
        f"{start},{start + stay}"
        for start, stay in zip(starts, rng.integers(1, 900, 200), strict=True)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["start,end", *rows]))
    recording = spectra.read(tmp_path / "log.csv")
    run = lti.simulate(recording)
    np.testing.assert_array_equal(run.mean, recording.occupancy(run.time))
    assert (run.customers, run.timezone) == (200, recording.timezone)
    assert np.nanmax(lti.simulate(recording, servers=recording.peak).p_wait) == 0
    assert np.nanmax(lti.simulate(recording, servers=recording.peak - 1).p_wait) > 0


def test_a_table_of_counts_cannot_be_replayed(tmp_path):
    rows = [f"2024-03-04 {hour:02}:00,{hour + 5}" for hour in range(20)]
    (tmp_path / "calls.csv").write_text("\n".join(["time,calls", *rows]))
    with pytest.raises(ValueError, match=r"recording\.arrivals"):
        lti.simulate(spectra.read(tmp_path / "calls.csv"), lti.Exponential(60))
