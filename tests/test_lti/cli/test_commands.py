import inspect
import json
import math
import re
import subprocess
import sys
import warnings

import pytest
from typer.testing import CliRunner

import lti
import spectra
from lti.analysis.findings.summary import service_spec
from lti.cli import terminal
from lti.cli.app import app
from lti.cli.service import parse_length, parse_service
from spectra.core.outputs import is_output

LOG = """start,end,ward
2024-03-01 09:00,2024-03-01 09:30,a
2024-03-01 09:10,2024-03-01 09:20,a
2024-03-01 10:00,2024-03-01 10:20,b
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "log.csv").write_text(LOG)
    return path


def test_the_demo_gives_the_known_figures_of_the_flights():
    text = run("demo").stdout
    for figure in ("26,398 flights", "peak is 176 aircraft", "damping is 0.931", "lag 104 min"):
        assert figure in text


def test_json_is_alone_on_standard_output(log):
    figures = json.loads(run("analyze", log, "--json", "--where", "ward=a", "--bin", "1min").stdout)
    assert figures["input"]["rows_used"] == figures["input"]["total_arrivals"] == 2
    assert (figures["service"]["mean_s"], figures["measured"]["peak"]) == (1200, 2)
    assert figures["input"]["bin_s"] == 60


def test_json_is_the_same_however_the_file_was_saved(log):
    plain = run("analyze", log, "--json").stdout
    log.write_text("Visits\n" + LOG.replace(",", ";") + "# exported\n", encoding="utf-16")
    assert run("analyze", log, "--json").stdout == plain


def test_the_columns_taken_are_named(log):
    assert "time from 'start', end from 'end'" in run("analyze", log).stdout


def test_every_option_of_read_is_a_flag():
    text = run("analyze", "--help").stdout
    for name in set(inspect.signature(spectra.read).parameters) - {"source", "progress"}:
        assert f"--{name.replace('_', '-')} " in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--bin", "5"], "--bin '5' is not a length of time"),
        (["--bin", "0s"], "must be a positive length"),
        (["--bin", "1us"], "above the limit"),
        (["--time", "when"], "when"),
        (["--timezone", "Mars"], "--timezone 'Mars' is unknown"),
        (["--service", "normal:mean=1s"], "names no law"),
        (["--service", "gamma:mean=1s"], "write 'gamma:mean=4min,scv=2'"),
        (["--service", "gamma:mean=1,scv=2"], "mean='1' is not a length of time"),
        (["--service", "lomax:mean=1s,shape=0.5"], "shape=0.5"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(options, message, log):
    result = run("analyze", log, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1


def test_a_missing_file_is_bad_input(tmp_path):
    result = run("analyze", tmp_path / "nothing.csv")
    assert result.exit_code == 2
    assert "nothing.csv" in result.stderr


def test_output_never_replaces_the_input(tmp_path):
    (path := tmp_path / "report.html").write_text(LOG)
    assert run("analyze", path, "--out", tmp_path).exit_code == 2
    assert path.read_text() == LOG


def test_escape_codes_and_markup_from_the_file_stay_text(log):
    log.write_text(LOG.replace(",b", ",\x1b[2J[bold]b"))
    result = run("analyze", log, "--group", "ward")
    assert r"\x1b[2J[bold]b" in result.stdout
    assert "\x1b" not in result.output


def test_bode_matches_the_first_order_filter(tmp_path):
    options = "--service", "exponential:mean=2h", "--period", "12h", "--json", "--out", tmp_path
    figures = json.loads(run("bode", *options).stdout)
    x = 2 * math.pi / 6
    assert figures["cycles"][0]["damping"] == pytest.approx(1 / math.hypot(1, x))
    assert figures["cycles"][0]["lag_s"] == pytest.approx(7200 * math.atan(x) / x)
    assert figures["model"]["cutoff_period_s"] == pytest.approx(2 * math.pi * 7200)
    assert {path.name for path in tmp_path.iterdir()} == {"bode.csv", "bode.png"}


def test_an_infinite_variance_is_null_in_json():
    text = run("bode", "--service", "lomax:mean=1h,shape=1.5", "--json").stdout
    assert json.loads(text)["service"]["scv"] is None


@pytest.mark.parametrize(
    ("spec", "scv"),
    [
        ("exponential:mean=4min", 1),
        ("Deterministic: mean = 240 s", 0),
        ("erlang:k=4,mean=4min", 0.25),
        ("gamma:mean=4min,scv=3", 3),
        ("lognormal:mean=4min,scv=2", 2),
        ("weibull:mean=4min,shape=0.5", 5),
        ("lomax:mean=4min,shape=3", 3),
        ("uniform:low=0,high=8min", 1 / 3),
        ("hyperexponential:mean=4min,scv=4", 4),
        ("hyperexponential:probs=0.5/0.5,means=2min/6min", 1.5),
    ],
)
def test_each_law_can_be_written(spec, scv):
    law = parse_service(spec)
    assert (law.mean, law.scv) == pytest.approx((240, scv))


def test_fitted_laws_are_printed_as_service_takes_them(rng):
    for fit in lti.fit_laws(rng.lognormal(5, 1.1, 200)):
        assert parse_service(service_spec(fit)).mean == pytest.approx(fit.law.mean, rel=1e-3)


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "lti", "--help"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    names = {line.rpartition("|")[2].strip() for line in loaded.splitlines()}
    assert "typer" in names
    assert not names & {"control", "matplotlib", "polars", "numba", "jinja2", "scipy.special"}


def test_a_report_in_the_inputs_folder_is_not_read_back_and_leaves_nothing_stale(log):
    folder = log.parent
    first = run("analyze", folder, "--group", "ward", "--out", folder, "--json")
    assert "Replaced" not in first.stderr
    assert all(is_output(path) for path in folder.iterdir() if path != log)
    second = run("analyze", folder, "--kind", "arrivals", "--out", folder, "--json")
    assert json.loads(second.stdout)["input"]["rows_used"] == 3
    assert "Replaced the earlier report.html, series.csv, arrivals.png" in second.stderr
    assert "Removed groups.csv, occupancy.png" in second.stderr
    left = {path.name for path in folder.iterdir()}
    assert left == {"log.csv", "report.html", "series.csv", "arrivals.png"}


def test_too_many_bins_are_refused_with_a_width_that_is_allowed(log):
    log.write_text(LOG + "2024-03-31 10:00,2024-03-31 10:20,b\n")
    result = run("analyze", log, "--keep-strays", "--bin", "131ms")
    assert result.exit_code == 2
    advised = parse_length("--bin", re.search(r"use (\S+) or more", result.stderr)[1])
    assert 3e6 < 30 * 86400 / advised <= 3.2e6


def test_what_one_library_deprecates_in_another_does_not_stop_a_strict_command():
    class Outdated(UserWarning, DeprecationWarning):
        pass

    with terminal.strict(True):
        warnings.warn("use one_of", Outdated, stacklevel=1)
        with pytest.raises(UserWarning, match="the data"):
            warnings.warn("about the data", stacklevel=1)
