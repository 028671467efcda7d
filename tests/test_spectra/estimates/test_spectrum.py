import numpy as np
import pytest
from scipy import signal

import spectra


def poisson(rate, bins, dt, rng):
    edges = dt * np.arange(bins + 1)
    return spectra.Trace.from_counts(rng.poisson(rate.integral(edges[:-1], edges[1:])), dt)


def test_the_periodogram_is_scipys_two_sided_density(rng):
    trace = spectra.Trace(rng.random(101), 0.3)
    frequency, power = signal.periodogram(trace.rate, 1 / 0.3, return_onesided=False)
    spectrum = spectra.periodogram(trace)
    np.testing.assert_allclose(spectrum.omega, 2 * np.pi * frequency[1:51])
    np.testing.assert_allclose(spectrum.power, power[1:51])


@pytest.mark.parametrize("estimate", [spectra.periodogram, spectra.welch])
@pytest.mark.parametrize("share", [1.0, 0.6])
def test_poisson_arrivals_lie_on_the_noise_floor_even_with_gaps(estimate, share, rng):
    trace = poisson(spectra.Constant(7), 20_000, 0.25, rng)
    spectrum = estimate(trace, observed=np.arange(20_000) % 100 < 100 * share)
    assert spectrum.noise_floor == pytest.approx(7, rel=0.02)
    assert spectrum.power.mean() == pytest.approx(7, rel=0.05)


def test_welch_keeps_a_sinusoids_power():
    spectrum = spectra.welch(spectra.Trace(5 + 2 * np.sin(np.arange(4096) * 0.7), 2), segment=512)
    assert spectrum.power.sum() * spectrum.omega[0] / np.pi == pytest.approx(2**2 / 2, rel=1e-3)
    assert spectrum.period[spectrum.power.argmax()] == pytest.approx(4 * np.pi / 0.7, rel=0.02)


def test_cycles_are_found_with_their_periods_amplitudes_and_harmonics(rng):
    rate = spectra.FourierSeries(50, sin=[20, 8], period=24) + spectra.Sinusoid(0, 5, period=6.7)
    cycles = spectra.significant_periods(poisson(rate, 700, 1, rng))
    np.testing.assert_allclose([c.period for c in cycles], [24, 12, 6.7], rtol=3e-3)
    np.testing.assert_allclose([c.amplitude for c in cycles], [20, 8, 5], atol=1.5)
    assert [c.harmonic_of for c in cycles] == [None, cycles[0].period, None]


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_noise_white_or_bursty_shows_cycles_no_more_often_than_the_level(memory, rng):
    def alarms():
        drift = signal.lfilter([0.2 * memory], [1, -memory], rng.normal(size=512))
        trace = spectra.Trace(rng.poisson(30 * np.exp(drift)), 1)
        return bool(spectra.significant_periods(trace, level=0.1))

    assert np.mean([alarms() for _ in range(200)]) < 0.15


def test_a_flat_or_empty_trace_has_no_cycles():
    for level in (0, 3):
        assert spectra.significant_periods(spectra.Trace(np.full(50, level), 1)) == ()


def test_bad_arguments_are_named():
    trace = spectra.Trace(np.ones(10), 1)
    with pytest.raises(ValueError, match="segment=11"):
        spectra.welch(trace, segment=11)
    with pytest.raises(ValueError, match="observed is bool of shape"):
        spectra.periodogram(trace, observed=[True])
    with pytest.raises(ValueError, match="level=1"):
        spectra.significant_periods(trace, level=1)
