import numpy as np
import pytest
from numpy.testing import assert_allclose

from spectra.numerics.resolve import coarsened, resolve


def decay(rate, stop=50.0):
    return resolve(lambda x: np.exp(-rate * x), np.array([0.0, stop]), floor=1e-60)


def test_a_jump_and_a_singularity_are_found_without_hints():
    panels = resolve(lambda x: np.sqrt(x) + (x > 1 / 3), np.array([0.0, 1.0]))
    assert panels.areas.sum() == pytest.approx(4 / 3, rel=1e-13)
    assert panels.edges[np.abs(panels.jumps[:-1]).argmax()] == pytest.approx(1 / 3, abs=1e-12)


def test_a_noisy_function_is_not_chased_for_ever(rng):
    panels = resolve(lambda x: np.cos(x) + 1e-11 * rng.random(x.shape), np.array([0.0, 1.0]))
    assert panels.areas.size < 20
    assert panels.areas.sum() == pytest.approx(np.sin(1), rel=1e-10)


def test_what_cannot_be_resolved_is_counted_as_error(rng):
    assert resolve(lambda x: rng.random(x.shape), np.array([0.0, 1.0]), max_panels=50).error > 0.01


def test_running_integrals_keep_their_relative_accuracy_at_both_ends():
    x = np.array([1e-15, 1e-6, 1, 30, 49.999])
    assert_allclose(decay(1).head(x), -np.expm1(-x), rtol=1e-13)
    assert_allclose(decay(1).tail(x), np.exp(-50) * np.expm1(50 - x), rtol=1e-12)


def test_the_laplace_transform_is_accurate_at_any_frequency():
    s = np.r_[1j * np.geomspace(1e-9, 1e5, 80), 3, 1e5, 40 + 40j]
    assert_allclose(decay(1).laplace(s), 1 / (1 + s), rtol=1e-11)


def test_a_partial_transform_stops_at_each_limit():
    x, s = np.array([7.0, 0, 0.3, 99]), 200j
    assert_allclose(decay(1).partial_laplace(s, x), -np.expm1(-(1 + s) * x) / (1 + s), rtol=1e-12)


def test_two_exponentials_convolve_to_their_difference():
    t = np.array([-1, 0, 0.1, 5, 40])
    expected = (np.exp(-t) - np.exp(-3 * t)) / 2 * (t > 0)
    assert_allclose(decay(1).convolve(decay(3), t), expected, rtol=1e-12)


def test_coarsening_drops_panels_but_keeps_a_narrow_bump_and_a_jump():
    def function(x):
        return 1 + (x > 0.7) + np.exp(-(((x - 0.3) / 1e-4) ** 2))

    fine = resolve(function, np.linspace(0, 1, 2049))
    coarse = coarsened(fine, 1e-13)
    assert coarse.areas.size < fine.areas.size / 8
    x = np.r_[np.linspace(0, 0.999, 77), 0.3 + np.linspace(-3e-4, 3e-4, 9), 0.7 - 1e-9, 0.7 + 1e-9]
    assert_allclose(coarse(x), function(x), rtol=1e-10)
