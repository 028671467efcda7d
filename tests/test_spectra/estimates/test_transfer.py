import numpy as np
import pytest

import spectra

LAWS = {
    "exponential": (lambda rng, m, n: rng.exponential(m, n), lambda s, m: m / (1 + s * m)),
    "fixed": (lambda rng, m, n: np.full(n, m), lambda s, m: -np.expm1(-s * m) / s),
    "erlang": (
        lambda rng, m, n: rng.gamma(3, m / 3, n),
        lambda s, m: (1 - (1 + s * m / 3) ** -3) / s,
    ),
}


def simulate(draw, mean, average, rng, bins=2048):
    """A log with a strong cycle, opened long before the first of its unit bins."""
    times = rng.uniform(-200, bins, rng.poisson(8 * (bins + 200)))
    times = np.sort(times[rng.random(times.size) < 0.6 + 0.4 * np.sin(2 * np.pi * times / 48)])
    ends, edges = np.sort(times + draw(rng, mean, times.size)), np.arange(bins + 1.0)

    def passed(events):
        count = np.searchsorted(events, edges)
        return np.diff(count * edges - np.r_[0, events.cumsum()][count]) if average else count[1:]

    return spectra.Trace(np.histogram(times, edges)[0], 1), passed(times) - passed(ends)


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize(
    ("law", "mean"), [("exponential", 6), ("exponential", 0.4), ("erlang", 12), ("erlang", 1.5)]
)
def test_bands_cover_the_true_response_at_their_stated_rate(law, mean, average, rng):
    draw, transfer = LAWS[law]
    hits = []
    for _ in range(20):
        measured = spectra.measure_response(*simulate(draw, mean, average, rng), average=average)
        true = transfer(1j * measured.omega, mean)
        for value, band in (abs(true), measured.gain_band), (np.angle(true), measured.phase_band):
            hits.append((band[0] <= value) & (value <= band[1]))
    assert 0.86 < np.mean(hits) < 0.94


def test_the_half_bin_delay_is_taken_out(rng):
    draw, transfer = LAWS["fixed"]
    measured = spectra.measure_response(*simulate(draw, 5, False, rng), periods=[48, 12])
    np.testing.assert_allclose(measured.response, transfer(1j * measured.omega, 5), rtol=0.02)


def test_coherence_is_one_at_a_strong_cycle_and_a_half_for_noise_through_exponential_stays(rng):
    log = simulate(LAWS["exponential"][0], 3, True, rng, bins=16384)
    measured = spectra.measure_response(*log, average=True, periods=[48, 10])
    np.testing.assert_allclose(measured.coherence, [1, 0.5], atol=0.1)
    np.testing.assert_allclose(measured.to_control().omega, measured.omega)


def test_unrelated_occupancy_has_no_coherence(rng):
    arrivals = spectra.Trace(rng.poisson(9, 4096), 1)
    assert spectra.measure_response(arrivals, rng.poisson(9, 4096)).coherence.mean() < 0.15


def test_periods_the_record_cannot_show_are_refused(rng):
    arrivals = spectra.Trace(rng.poisson(9, 300), 1)
    with pytest.raises(ValueError, match="from 4 to 100"):
        spectra.measure_response(arrivals, arrivals.counts, periods=[200])
