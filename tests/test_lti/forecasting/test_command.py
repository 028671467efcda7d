import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lti
import spectra
from lti.cli.app import app


@pytest.fixture
def path(sim, rng, tmp_path):
    came = sim.arrivals(np.full(21, 60))
    log = sim.log(came, rng.exponential(4, came.size))
    log.assign(end=log.end.where(log.end < sim.at(504))).to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


def run(*words):
    return CliRunner().invoke(app, ["forecast", *map(str, words)])


def test_the_json_and_the_files_hold_the_librarys_forecast(path, tmp_path):
    options = "--now", "2024-01-22", "--growth", 1.1, "--capacity", 25
    figures = json.loads(run(path, *options, "--json", "--out", tmp_path / "out").stdout)
    f = lti.forecast(spectra.read(path, missing_end="censor"), "24h", now="2024-01-22", growth=1.1)
    table = pd.read_csv(tmp_path / "out/forecast.csv")
    assert figures["present"] == pd.read_csv(path).end.isna().sum()
    assert figures["capacity"]["p_exceed_any"] == f.p_exceed_any(25)
    np.testing.assert_allclose([figures["bins"]["p95"], table.p95], [f.quantile(0.95)] * 2, 1e-7)
    assert table.start[1] == "2024-01-22T01:00:00"
    assert (tmp_path / "out/forecast.png").read_bytes().startswith(b"\x89PNG")


def test_own_arrivals_are_read_from_a_table(path, tmp_path):
    own = pd.DataFrame({"time": pd.date_range("2024-01-22", periods=6, freq="1h"), "calls": 7})
    own.to_csv(tmp_path / "own.csv", index=False)
    said = run(path, "--now", "2024-01-22", "--horizon", "6h", "--arrivals", tmp_path / "own.csv")
    assert "expects 42 arrivals" in said.stdout


def test_a_backtest_is_printed_beside_the_simple_methods(path):
    said = run(path, "--horizon", "12h", "--bin", "3h", "--backtest").stdout
    assert "earlier forecasts" in said
    assert "percentiles by weekday and hour" in said


@pytest.mark.parametrize(
    ("words", "advice"),
    [(("--horizon", "900d"), "--horizon 10d"), (("--bin", "1s"), "use 8.7s or more")],
)
def test_errors_give_advice_in_flags(path, words, advice):
    result = run(path, *words)
    assert result.exit_code == 2
    assert advice in result.stderr
