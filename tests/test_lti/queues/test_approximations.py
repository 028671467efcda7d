import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra

T = np.linspace(0, 12, 25)
MEMORYLESS = lti.InfiniteServer(lti.Exponential(1))


@pytest.mark.parametrize("plain", [False, True])
def test_each_approximation_to_a_sinusoid_has_its_closed_form(plain):
    sin, cos = np.sin(T / 2), np.cos(T / 2)
    rate = spectra.Sinusoid(10, 5, omega=0.5)
    rate = spectra.Function(lambda t: 10 + 5 * np.sin(t / 2), period=4 * np.pi) if plain else rate
    swings = {
        "ssa": 0 * T,
        "psa": sin,
        "lin-s": np.sin((T - 1) / 2),
        "lin-d": sin - cos / 2,
        "quad-s": np.sin((T - 1) / 2) - sin / 8,
        "quad-d": 0.75 * sin - cos / 2,
        "cubic-d": 0.75 * (sin - cos / 2),
    }
    for method, swing in swings.items():
        assert_allclose(MEMORYLESS.approximate(rate, T, method=method), 10 + 5 * swing, rtol=1e-9)


@pytest.mark.parametrize(
    ("degree", "methods"), [(1, ["lin-s", "lin-d"]), (2, ["quad-s", "quad-d"]), (3, ["cubic-d"])]
)
def test_an_approximation_is_exact_for_polynomials_of_its_degree(degree, methods):
    rate = spectra.Polynomial([900, 3, 2, -0.1][: degree + 1])
    queue = lti.InfiniteServer(lti.Gamma(1.5, 0.6))
    by_quadrature = queue.response(lambda t: rate(t), T, start=-60).mean
    for method in methods:
        assert_allclose(queue.approximate(rate, T, method=method), by_quadrature, rtol=1e-9)


def test_lin_d_is_floored_at_zero_and_the_taylor_series_is_not():
    ramp = spectra.Polynomial([0, 1])
    assert MEMORYLESS.approximate(ramp, 0.5, method="lin-d") == 0
    assert MEMORYLESS.approximate(ramp, 0.5, method="taylor", order=1) == -0.5


@pytest.mark.parametrize("order", [0, 1, 4])
@pytest.mark.parametrize(
    "law", [lti.Gamma(1, 2), lti.Deterministic(2), lti.Lomax(1, 5.5)], ids=repr
)
def test_the_series_and_its_remainder_add_up_to_the_mean(law, order):
    queue, rate = lti.InfiniteServer(law), spectra.Sinusoid(10, 5, omega=0.4)
    series = queue.approximate(rate, T, method="taylor", order=order)
    remainder = queue.taylor_remainder(rate, T, order=order)
    assert_allclose(series + remainder, queue.response(rate, T).mean, rtol=1e-10)


def test_a_remainder_far_below_rounding_keeps_its_digits():
    remainder = MEMORYLESS.taylor_remainder(
        spectra.Sinusoid(10, 5, omega=0.01), 50 * np.pi, order=11
    )
    assert remainder == pytest.approx(5 * 0.01**12 / (1 + 0.01**2), rel=1e-9, abs=0)


def test_the_table_gives_the_largest_errors():
    table = MEMORYLESS.approximation_errors(spectra.Sinusoid(10, 5, omega=0.5))
    assert table.largest["ssa"] == pytest.approx(5 / np.sqrt(1.25), rel=1e-4)
    assert table.largest_relative["psa"] == pytest.approx(0.25, rel=1e-4)
    assert "25%" in str(table)


def test_a_missing_moment_is_an_error_and_a_line_in_the_table():
    queue, rate = lti.InfiniteServer(lti.Lomax(1, 2.5)), spectra.Sinusoid(10, 5, omega=0.5)
    with pytest.raises(ValueError, match=r"E\[S\^3\], which is infinite"):
        queue.approximate(rate, T, method="quad-s")
    assert list(queue.approximation_errors(rate).unavailable) == ["quad-s", "quad-d", "cubic-d"]
