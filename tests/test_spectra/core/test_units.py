from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from spectra.core.files import replacing
from spectra.core.units import as_duration, as_times, as_timezone, format_duration


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        (2.5, 2.5),
        ("5min", 300),
        (" 1.5 H ", 5400),
        ("1h30m", 5400),
        ("250ms", 0.25),
        ("1e3s", 1000),
        ("2 weeks", 1209600),
        (timedelta(days=3), 259200),
        (np.timedelta64(90, "m"), 5400),
        (pd.Timedelta("2min"), 120),
    ],
)
def test_lengths_of_time_become_seconds(value, seconds):
    assert as_duration("dt", value) == seconds


@pytest.mark.parametrize(
    "value", ["5", "five min", "3 months", "1h 30", "-5min", 0, np.nan, None, datetime(2020, 1, 1)]
)
def test_a_bad_length_of_time_is_refused_by_name(value):
    with pytest.raises(ValueError, match="dt="):
        as_duration("dt", value)


def test_dates_in_any_form_become_epoch_seconds():
    noon = 1356998400 + 12 * 3600
    oslo = datetime(2013, 1, 1, 13, tzinfo=timezone(timedelta(hours=1)))
    assert (
        as_times("t", [oslo, datetime(2013, 1, 1, 12), "2013-01-01T12:00Z"]).tolist() == [noon] * 3
    )
    assert as_times("t", np.array(["2013-01-01T12"], "datetime64[ns]")) == noon
    assert as_times("t", pd.Series([oslo])) == noon


def test_a_missing_time_is_refused_with_its_position():
    with pytest.raises(ValueError, match=r"t\[1\] is nan"):
        as_times("t", np.array(["2013-01-01", "NaT"], "datetime64[s]"))


def test_time_zones_are_found_by_name():
    assert as_timezone("utc") is UTC
    with pytest.raises(ValueError, match="Mars/Olympus"):
        as_timezone("Mars/Olympus")


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0 s"), (0.0123, "12.3 ms"), (90, "90 s"), (6240, "104 min"), (41412, "11.5 h")],
)
def test_lengths_of_time_are_written_in_a_readable_unit(seconds, text):
    assert format_duration(seconds) == text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "state"
    path.write_text("old")

    def fail():
        with replacing(path) as file:
            file.write(b"new")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        fail()
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]
