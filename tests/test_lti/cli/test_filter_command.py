import subprocess
import sys

import pytest
from typer.testing import CliRunner

from lti.cli.app import app

FIXED = ["--service", "deterministic:mean=2min", "--bin", "1min"]


def run(text, *options):
    return CliRunner().invoke(app, ["filter", *map(str, options)], input=text)


def test_each_count_gives_the_occupancy_after_it():
    assert run("\ufeff# calls\r\n5\r\n 7 \r\n1\r\n\r\n", *FIXED).stdout == "5\n12\n8\n"
    assert run("5\n7", *FIXED, "--ahead", "1min").stdout == "5,10\n12,14\n"


def test_each_answer_comes_before_the_next_count_is_sent():
    command = [sys.executable, "-m", "lti", "filter", *FIXED]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for count, expected in ((b"5\n", 5), (b"7\n", 12)):
            process.stdin.write(count)
            process.stdin.flush()
            assert float(process.stdout.readline()) == expected
    assert process.returncode == 0


def test_a_saved_state_resumes_unless_the_filter_differs(tmp_path):
    state = ["--state", tmp_path / "state.json"]
    assert run("5\n", *FIXED, *state).stdout == "5\n"
    assert run("7\n", *FIXED, *state).stdout == "12\n"
    other = run("1\n", "--service", "deterministic:mean=3min", *state)
    assert other.exit_code == 2
    assert "another --service" in other.stderr
    assert run("1\n", *state).stdout == "8\n"


@pytest.mark.parametrize("bad", ["-1", "nan", "1,234", "five", ""])
def test_a_bad_line_stops_it_after_answering_those_before(bad):
    result = run(f"5\n{bad}\n7\n", *FIXED)
    assert (result.exit_code, result.stdout) == (2, "5\n")
    assert "line 2" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [(FIXED[:2], "--bin are needed"), ([*FIXED, "--ahead", "90s"], "1.5 bins")],
)
def test_missing_or_uneven_options_are_refused(options, message):
    assert message in run("1\n", *options).stderr
