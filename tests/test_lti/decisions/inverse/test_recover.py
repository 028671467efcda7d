"""Arrivals recovered from occupancy that known arrivals gave."""

import numpy as np
import pytest

import lti
import spectra

STAYS = lti.Lognormal(5, 1.5)
RATE = 20 + 12 * np.sin(np.arange(400) / 8)


def census(rng, counts, law):
    came = np.repeat(np.arange(counts.size), counts) + rng.random(counts.sum())
    left = came + law.sample(came.size, rng=rng)
    return counts.cumsum() - np.searchsorted(np.sort(left), np.arange(counts.size) + 1.0) + 0.0


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize("sampled", ["end", "start"])
def test_a_mean_without_noise_is_inverted(rng, sampled):
    counts = rng.poisson(RATE[:60]) * (np.arange(60) % 9 < 6)
    mean = lti.InfiniteServer(STAYS).response(spectra.Trace.from_counts(counts, 0.5)).mean
    readings = mean if sampled == "end" else np.r_[0, mean]
    found = lti.recover_arrivals(
        readings, STAYS, 0.5, sampled=sampled, empty_start=True, regularization=1e-9
    )
    np.testing.assert_allclose(found.counts[:60], counts, atol=0.05)


def test_averages_are_inverted_but_for_the_alternation_that_they_hide(rng):
    counts = rng.poisson(RATE[:60])
    averages = lti.InfiniteServer(STAYS).response(spectra.Trace(counts, 1)).average()
    found = lti.recover_arrivals(
        averages, STAYS, 1, sampled="average", empty_start=True, regularization=1e-9
    )
    errors = found.counts - counts
    np.testing.assert_allclose(errors[1:] + errors[:-1], 0, atol=0.2)


@pytest.mark.parametrize("law", [STAYS, lti.Erlang(5, 10), lti.Deterministic(5.5)], ids=repr)
def test_a_census_tells_more_about_the_counts_than_the_true_rate_does(rng, law):
    counts = rng.poisson(RATE)
    found = lti.recover_arrivals(census(rng, counts, law)[100:], law, 1).counts
    assert rms(found - counts[100:]) < 0.9 * rms((RATE - counts)[100:])
    assert found.sum() == pytest.approx(counts[100:].sum(), rel=0.04)


def test_noise_is_not_amplified_where_the_gain_is_zero(rng):
    counts, law = rng.poisson(RATE), lti.Deterministic(6)
    readings = np.abs(census(rng, counts, law) + rng.normal(0, 5, 400))
    errors = [
        rms(
            lti.recover_arrivals(readings, law, 1, empty_start=True, regularization=k).counts
            - counts
        )
        for k in (1, 1e-3)
    ]
    assert errors[0] < min(4.5, errors[1] / 2)


def test_sparse_arrivals_are_neither_negative_nor_inflated(rng):
    counts, law = rng.poisson(3.0 * (np.arange(1200) % 24 < 4)), lti.Exponential(10)
    readings = census(rng, counts, law)
    found = lti.recover_arrivals(readings, law, 1, empty_start=True).counts
    assert found.min() == 0
    assert found.sum() == pytest.approx(readings.sum() / 10, rel=0.02)


def test_missing_readings_are_bridged(rng):
    counts = rng.poisson(RATE)
    readings = np.where(rng.random(400) < 0.3, np.nan, census(rng, counts, STAYS))
    assert rms(lti.recover_arrivals(readings, STAYS, 1).counts - counts) < rms(RATE - counts)


@pytest.mark.parametrize("level", [0, 30])
def test_a_level_trace_gives_littles_law_on_the_same_bins(level):
    readings = spectra.Trace(np.full(48, level), "1h", start=np.datetime64("2024-05-06"))
    found = lti.recover_arrivals(readings, lti.Gamma("3h", 0.5))
    np.testing.assert_allclose(found.counts, level / 3, rtol=1e-3)
    assert (found.start, found.dt, found.timezone) == (readings.start, 3600, readings.timezone)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dt": None}, "dt is needed"),
        ({"occupancy": spectra.Trace(np.ones(9), 1)}, "its own bins"),
        ({"occupancy": [1, 2]}, "8 or more"),
        ({"occupancy": np.full(9, np.inf)}, r"occupancy\[0\] is inf"),
        ({"regularization": 0}, "regularization=0"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        lti.recover_arrivals(**{"occupancy": np.ones(9), "law": STAYS, "dt": 1} | change)
