import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import lti
from lti.cli.app import app
from spectra.core.files import replacing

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
    resumed = run("1\n", *state)
    assert resumed.stdout == "8\n"
    assert "occupancy 12. Counts taken so far: 2; the next is number 3" in resumed.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("stop", ["SIGTERM", "SIGKILL"])
def test_the_state_is_never_ahead_of_the_output(tmp_path, rng, stop):
    counts, source, state = rng.poisson(20, 400_000), tmp_path / "counts", tmp_path / "state.json"
    source.write_text("\n".join(map(str, counts)))
    command = [sys.executable, "-m", "lti", "filter", *FIXED, "--state", state]
    with (
        source.open() as stdin,
        subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE) as process,
    ):
        output = process.stdout.read(100_000)  # and no more, so the command is left waiting
        process.send_signal(getattr(signal, stop))
        process.wait(timeout=60)
        output += process.stdout.read()
    printed, stream = output.count(b"\n"), lti.Stream.load(state)
    assert output.endswith(b"\n")
    assert stream.bins == printed if stop == "SIGTERM" else stream.bins <= printed
    assert stream.occupancy == pytest.approx(counts[: stream.bins][-2:].sum())
    assert sorted(tmp_path.iterdir()) == [source, state]


def test_a_draft_that_a_killed_run_left_is_removed(tmp_path):
    with replacing(tmp_path / "state.json"):
        (draft,) = tmp_path.iterdir()
    (tmp_path / "state.json").rename(draft)
    run("5\n", *FIXED, "--state", tmp_path / "state.json")
    assert [path.name for path in tmp_path.iterdir()] == ["state.json"]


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
