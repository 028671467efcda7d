import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra

QUEUE = lti.InfiniteServer(lti.Exponential("2h"))


def test_the_bode_plot_overlays_laws_against_named_periods():
    damping, lag = lti.bode_plot([QUEUE, lti.Deterministic("2h")], periods=["1h", "1w"])
    omega = 2 * np.pi / damping.lines[0].get_xdata()
    assert_allclose(damping.lines[0].get_ydata(), 1 / np.hypot(1, 7200 * omega))
    assert lag.lines[1].get_ydata()[-1] == pytest.approx(60)
    assert "min" in lag.get_ylabel()
    assert "1 day" in [label.get_text() for label in lag.get_xticklabels()]


def test_a_long_response_is_thinned_for_drawing_but_keeps_its_peak(rng):
    response = QUEUE.response(spectra.Trace(rng.random(50_000), "5min", start="2013-01-01"))
    ax = response.plot()
    days, drawn = ax.lines[0].get_data()
    assert drawn.size < 5000
    assert drawn.max() == response.mean.max()
    assert days[0] == pytest.approx(15706 + 5 / 1440)
    assert len(ax.collections) == 1


def test_a_response_with_no_distribution_is_drawn_without_a_band():
    ax = QUEUE.response(spectra.Polynomial([0, 1]), [2, 0, 1]).plot()
    assert ax.lines[0].get_xdata().tolist() == [0, 1, 2]
    assert not ax.collections


def test_python_control_draws_several_series():
    data = QUEUE.response(spectra.Trace(np.ones((3, 10)), 60)).to_control()
    assert data.plot().axes.shape == (2, 3)


def test_the_steady_state_plot_covers_the_distribution():
    ax = QUEUE.steady_state(spectra.Sinusoid(0.01, 0.005, period="1d")).plot(label="ward")
    assert ax.lines[0].get_ydata().sum() == pytest.approx(1, abs=1e-5)
