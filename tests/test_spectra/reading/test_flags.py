"""The reader's options on the command line."""

import json

import pytest
from typer.testing import CliRunner

from lti.cli.app import app
from tests.test_spectra.reading.simulated import lines, simulate, stamp

PLAN = "--service-level", "0.8", "--within", "20s", "--interval", "1h", "--method", "offered_load"


@pytest.fixture
def staff(save, rng):
    """Run ``lti staff`` on a log that has two likely ends."""
    rows = [(stamp(c.arrival), stamp(c.end), stamp(c.end + 9000), 2) for c in simulate(rng)]
    path = save("\n".join(lines("opened,resolved,closed,size", rows)))
    return lambda *flags: CliRunner().invoke(app, ["staff", str(path), *PLAN, "--json", *flags])


def test_a_command_first_says_what_a_row_is_and_spells_advice_as_flags(staff):
    result = staff("--weight", "size")
    assert result.stderr.startswith("Note: Each row is one arrival, with the time from 'opened'")
    assert "--time opened --end closed" in result.stderr
    assert json.loads(result.stdout)["input"]["total_arrivals"] == 240


def test_strict_stops_a_command_at_a_warning_before_any_result(staff):
    result = staff("--strict")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "Error: --strict stops at this warning: Each row could also be" in result.stderr
