import numpy as np
import pytest

from spectra import Trace
from spectra.estimates import spectrogram


@pytest.mark.parametrize("bins", [40, 41, 300])
def test_each_column_is_the_tapered_periodogram_of_its_segment(bins, rng):
    counts, seen = rng.poisson(9, 300), rng.random(300) < 0.9
    trace = Trace.from_counts(counts, 2, start=100)
    result = spectrogram(trace, segment=2 * bins, observed=seen)
    for time, power in zip(result.time, result.power.T, strict=True):
        k = np.flatnonzero(abs(trace.edges[:-1] + 1 - time) < bins)
        weights = np.sin(np.pi * (np.arange(bins) + 0.5) / bins) ** 2 * seen[k]
        centred = counts[k] - np.average(counts[k], weights=weights)
        sums = np.exp(-2j * np.outer(result.omega, k)) @ (weights * centred)
        assert power == pytest.approx(abs(sums) ** 2 / (2 * weights @ weights))
    assert result.plot().get_yscale() == "log"


def test_poisson_arrivals_lie_on_the_noise_floor_of_their_own_time(rng):
    rate = np.repeat([2.0, 50.0], 20_000)
    result = spectrogram(Trace.from_counts(rng.poisson(3 * rate), 3), segment=12_000)
    assert result.noise_floor[[0, -1]] == pytest.approx([2, 50], rel=0.05)
    assert result.power[:, [0, -1]].mean(axis=0) == pytest.approx([2, 50], rel=0.12)


def test_a_stretch_that_was_not_observed_has_no_power():
    seen = np.arange(400) < 200
    result = spectrogram(Trace(np.ones(400), 1), segment=40, observed=seen)
    assert np.isnan(result.power[:, result.time > 210]).all()
    assert result.power[:, result.time < 195] == pytest.approx(0, abs=1e-20)
    result.plot()
