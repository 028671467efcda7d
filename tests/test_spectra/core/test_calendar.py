from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from spectra.core import calendar
from spectra.core.calendar import DAY, HOUR, WEEK
from spectra.core.tables import data_frame, time_index
from spectra.core.units import as_duration, as_instant, as_times, timezone_of

LONDON = ZoneInfo("Europe/London")
ZONES = ["Europe/London", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata", "Pacific/Apia"]


def at(text, zone=LONDON):
    return datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()


@pytest.mark.parametrize("name", ZONES)
def test_readings_agree_with_the_standard_library(name):
    zone = ZoneInfo(name)
    changes = calendar.clock_changes(1.2e9, 1.75e9, zone)
    near = np.add.outer(changes, 900.0 * np.arange(-8, 9)).ravel()
    t = np.r_[near, np.random.default_rng(0).integers(-1e9, 4e9, 200), 2e11]
    local = [datetime.fromtimestamp(each, zone) for each in t]
    readings = [moment.replace(tzinfo=UTC).timestamp() for moment in local]
    assert calendar.to_local(t, zone).tolist() == readings
    readings = np.r_[readings, np.add(readings, 1800)]
    for fold in (0, 1):
        shown = [datetime.fromtimestamp(r, UTC).replace(tzinfo=zone, fold=fold) for r in readings]
        placed = calendar.from_local(readings, zone, fold=fold)
        assert placed.tolist() == [moment.timestamp() for moment in shown]


def test_missing_readings_stay_missing():
    placed = calendar.from_local([np.nan, at("2024-07-01", UTC), np.inf], LONDON)
    np.testing.assert_array_equal(placed, [np.nan, at("2024-07-01"), np.inf])
    assert np.isnan(calendar.from_local([np.nan], LONDON)).all()


@pytest.mark.parametrize("name", ZONES[:4])
def test_days_begin_at_local_midnight_all_year(name):
    zone = ZoneInfo(name)
    days = [at(str(date(2024, 1, 1) + timedelta(n)), zone) for n in range(367)]
    for first in (0, 251):  # Santiago skips the midnight of day 251
        assert calendar.bin_edges(days[first], days[-1], DAY, zone).tolist() == days[first:]
    assert [calendar.floor_time(t + 22.5 * HOUR, DAY, zone) for t in days] == days
    assert [calendar.floor_time(t + 6.5 * DAY, WEEK, zone) for t in days[::7]] == days[::7]


def test_hours_are_elapsed_time():
    edges = calendar.bin_edges(at("2024-10-27"), at("2024-10-28"), HOUR, LONDON)
    assert np.diff(edges).tolist() == [HOUR] * 25
    assert calendar.bin_edges(0, 0.3, 0.1, None).size == 4


def test_the_week_begins_on_monday():
    t = at("2024-07-02 08:30")
    assert calendar.time_of_week(t, LONDON) == DAY + 8.5 * HOUR
    assert calendar.local_date([at("2024-07-02 00:30")], LONDON).tolist() == [date(2024, 7, 2)]


def test_a_zone_may_be_a_fixed_offset():
    assert calendar.utc_offset(0, calendar.as_timezone("+05:30")) == 5.5 * HOUR
    assert calendar.utc_offset(0, calendar.as_timezone("UTC-3")) == -3 * HOUR


def test_holidays_differ_by_region():
    august = date(2024, 8, 1), date(2024, 8, 31)
    assert list(calendar.public_holidays("GB-SCT", *august)) == [date(2024, 8, 5)]
    assert list(calendar.public_holidays("gb-eng", *august)) == [date(2024, 8, 26)]
    for unknown in ("Atlantis", "GB-XX"):
        with pytest.raises(ValueError, match=unknown):
            calendar.public_holidays(unknown, *august)


def test_times_are_written_on_the_local_clock():
    t = at("2024-07-02 08:30")
    assert calendar.format_time(t, LONDON) == "2024-07-02 08:30"
    assert calendar.describe_time(t, LONDON) == "Tue 2 Jul 2024 08:30"
    assert calendar.describe_time(3502, None) == "0:58:22"
    assert calendar.describe_time(2.5 * DAY, None) == "day 3, 12:00"
    assert calendar.iso_time(t, LONDON) == "2024-07-02T08:30:00+01:00"
    assert calendar.iso_column(np.array([t]), LONDON)[0] == "2024-07-02T08:30:00+01:00"


NAIVE = pd.DatetimeIndex(["2024-07-02 08:30"])
AWARE = NAIVE.tz_localize(LONDON).tz_convert("Asia/Tokyo")


@pytest.mark.parametrize(
    "times",
    [
        ["2024-07-02 08:30"],
        ["2024-07-02T07:30Z"],
        [at("2024-07-02 08:30")],
        NAIVE,
        NAIVE.to_numpy(),
        list(NAIVE),
        pl.Series(NAIVE),
        AWARE,
        list(AWARE),
        pd.Series(AWARE),
        pd.Series(AWARE).convert_dtypes(dtype_backend="pyarrow"),
        pl.Series(AWARE),
        pa.array(AWARE),
    ],
)
def test_a_zone_places_only_times_without_an_offset(times):
    assert as_times("t", times, LONDON).tolist() == [at("2024-07-02 08:30")]


def test_a_repeated_hour_is_told_from_the_order_or_warned_of():
    aware = pd.date_range("2024-10-27", periods=12, freq="20min", tz=LONDON)
    for each in (aware, aware[::3]):
        assert as_times("t", each.tz_localize(None), LONDON).tolist() == [
            t.timestamp() for t in each
        ]
    for reading in ("2024-10-27 01:30", "2024-03-31 01:30"):
        with pytest.warns(UserWarning, match="clock change"):
            assert as_instant("t", reading, LONDON) == at(reading)


def test_a_stated_zone_comes_before_naive_dates():
    assert timezone_of(3.0, None, [1, 2], "5min") is None
    assert timezone_of(3.0, NAIVE) is UTC
    assert str(timezone_of("2024-01-01", pl.Series(AWARE))) == "Asia/Tokyo"


@pytest.mark.parametrize(("text", "seconds"), [("1M", 60), ("15 M", 900), ("1MS", 0.001)])
def test_what_may_be_a_month_is_not_silently_taken_for_a_minute(text, seconds):
    with pytest.warns(UserWarning, match="not months"):
        assert as_duration("dt", text) == seconds
    assert as_duration("dt", "1H30M") == as_duration("dt", "90m") == 5400


def test_frames_have_real_dates_and_a_column_for_each_series():
    t = np.array([at("2024-07-02 08:30")])
    frame = data_frame({"end": time_index(t + 60, LONDON), "n": [[1], [2]]}, t, LONDON)
    assert frame.index[0] == AWARE[0]
    assert frame.iloc[0].to_dict() == {"end": AWARE[0] + pd.Timedelta("1min"), "n_0": 1, "n_1": 2}
    assert data_frame({"n": 1.0}, 2.5, None).index.tolist() == [2.5]
