"""The examples' predictions hold in their simulations."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_random_queue_oscillates_at_the_predicted_gain_and_period():
    names = runpy.run_path(str(EXAMPLES / "will_the_autoscaler_oscillate.py"))
    below, (*_, period, growth), above = names["fits"].values()
    assert period == pytest.approx(names["period"], rel=0.03)
    assert growth == pytest.approx(1, abs=0.12)  # about three standard errors
    assert below[-1] < 0.85 < 1.1 < above[-1]


def test_the_kalman_filter_errs_by_as_much_as_it_states():
    names = runpy.run_path(str(EXAMPLES / "what_is_the_arrival_rate_now.py"))
    assert names["measured"] == pytest.approx(names["stated"], rel=0.05)
