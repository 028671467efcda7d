"""Signals keep to the local clock. Expected times come from pandas."""

import re
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import spectra
from spectra import Piecewise, Trace
from spectra.core.units import as_duration
from spectra.signals.bins import check_bins

LONDON = "Europe/London"


def seconds(index):
    return np.array([t.timestamp() for t in index])


@pytest.fixture(params=["2024-03-04", "2024-07-01", "2024-03-31", "2024-10-27"])
def timetable(request):
    """Levels by the hour of the day, given on a day of winter, of summer, or of a change."""
    day = pd.Timestamp(request.param) + pd.to_timedelta([0, 0.5, 9, 17, 24], unit="h")
    return Piecewise(day, [2, 3, 7, 1], periodic=True, timezone=LONDON)


def by_hand(index):
    hour = index.hour + index.minute / 60
    return np.select([hour < 0.5, hour < 9, hour < 17], [2, 3, 7], 1)


YEAR = pd.date_range("2025-01-01", "2026-01-01", freq="30min", tz=LONDON)


def test_a_timetable_follows_the_clock_all_year(timetable):
    t, levels = seconds(YEAR), by_hand(YEAR)
    assert (timetable(t) == levels).all()
    assert timetable.period == 86400
    assert timetable.average == pytest.approx(by_hand(YEAR[:48]).mean())
    assert timetable.integral(t[0], t[1:]) == pytest.approx(1800 * levels[:-1].cumsum())
    assert timetable.integral(t[1:], t[:-1]) == pytest.approx(-1800 * levels[:-1])
    jumps = t[1:][np.diff(levels) != 0]
    assert np.isin(jumps, timetable.breaks(t[0], t[-1])).all()


def test_a_fixed_clock_gives_the_same_values_with_exact_periods(timetable):
    t = seconds(YEAR)
    fixed = (2 * timetable + 1).fixed_clock(t[0], t[-1])
    assert not fixed.follows_clock
    assert (fixed(t) == 2 * by_hand(YEAR) + 1).all()
    cycle = timetable.fixed_clock()
    assert (cycle(t[48:]) == cycle(t[:-48])).all()


def test_a_timetable_is_delayed_on_its_clock(timetable):
    later = timetable.shift("1h")
    assert later(["2025-01-06 09:30", "2025-07-07 09:30", "2025-07-07 17:30"]).tolist() == [3, 3, 7]


@pytest.mark.parametrize("zone", [LONDON, "America/New_York", "+05:30", "UTC"])
def test_edges_counted_from_zero_are_times_of_the_local_day(zone):
    shifts = Piecewise(["6h", "14h", "30h"], [5, 2], periodic=True, timezone=zone)
    for day in "2024-01-08", "2024-07-08":
        times = [f"{day} {clock}" for clock in ("05:59", "06:00", "13:59", "14:00")]
        assert shifts(times).tolist() == [2, 5, 5, 2]


def test_a_signal_reads_naive_times_on_its_own_clock():
    trace = Trace.from_counts([5, 9], "1h", start="2024-07-01 08:00", timezone="America/New_York")
    assert trace.start == pd.Timestamp("2024-07-01 08:00", tz="America/New_York").timestamp()
    assert trace.integral("2024-07-01 09:00", np.datetime64("2024-07-01T10:00")) == pytest.approx(9)
    spike = spectra.Spike(1, "2024-07-01 08:00", "2024-07-01 09:00", timezone="America/New_York")
    assert spike.start == trace.start


@pytest.mark.parametrize(("dt", "freq"), [("1d", "D"), ("1w", "W-MON"), ("1h", "h")])
def test_events_are_binned_as_pandas_bins_them(dt, freq, rng):
    times = pd.to_datetime(rng.integers(1.71e9, 1.735e9, 3000), unit="s", utc=True)
    events = pd.Series(1, times.tz_convert(LONDON))
    expected = events.resample(freq, closed="left", label="left").sum()
    hourly = Trace.from_events(events.index, "1h")
    for trace in (
        Trace.from_events(events.index, dt),
        Trace.from_counts(expected, dt),
        Trace.from_counts(expected[expected > 0], dt),
        hourly.resample(dt),
    ):
        frame = trace.to_pandas()
        assert frame.index.tolist() == expected.index.tolist()
        assert frame["count"].tolist() == expected.tolist()
        assert trace.is_uniform == (dt == "1h")
        assert trace.average * (trace.stop - trace.start) == pytest.approx(3000)


def test_local_days_survive_slicing_scaling_and_shifting():
    days = Trace.from_counts([24, 25, 24], "1d", start="2024-10-26", timezone=LONDON)
    assert (days.widths / 3600).tolist() == [24, 25, 24]
    assert (2 * days).counts.tolist() == [48, 50, 48]
    assert days.between("2024-10-27").counts.tolist() == [25, 24]
    assert days.shift("30d").counts.tolist() == [24, 25, 24]
    assert days.resample("1h").counts == pytest.approx(np.ones(73))


@pytest.mark.parametrize(
    "index",
    [
        pd.DatetimeIndex(["2024-07-04", "2024-07-01", "2024-07-02"]),
        pd.PeriodIndex(["2024-07-04", "2024-07-01", "2024-07-02"], freq="D"),
        pd.DatetimeIndex(["2024-07-04", "2024-07-01", "2024-07-02"]).date,
    ],
)
def test_a_series_keeps_its_dates_and_gaps(index):
    trace = Trace.from_counts(pd.Series([3, 1, 2], index), "1d", timezone=LONDON)
    assert trace.start == pd.Timestamp("2024-07-01", tz=LONDON).timestamp()
    assert trace.counts.tolist() == [1, 2, 0, 3]


def test_an_index_that_does_not_fit_the_bins_is_not_misread():
    hourly = pd.Series([1, 2, 3], pd.date_range("2024-07-01", periods=3, freq="h"))
    for series, dt, cause in [
        (hourly, "2h", "whole number"),
        (hourly, "30min", "resample"),
        (pd.concat([hourly, hourly]), "1h", "twice"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Trace.from_counts(series, dt)
    with pytest.warns(UserWarning, match="index"):
        assert Trace.from_counts(hourly, 1).edges.tolist() == [0, 1, 2, 3]
    with warnings.catch_warnings(action="error"):
        assert Trace.from_counts(hourly, 3600, start=0).timezone is None


@pytest.mark.parametrize("dt", [0.03, 0.1, 0.25, 0.3, 7, 100])
def test_resampling_keeps_every_arrival_in_its_place(dt, rng):
    trace = Trace.from_counts(rng.poisson(5, (2, 53)), 0.1, start=0.7)
    new = trace.resample(dt)
    assert new.counts.sum(axis=1) == pytest.approx(trace.counts.sum(axis=1), rel=1e-14)
    assert new.counts == pytest.approx(trace.integral(new.edges[:-1], new.edges[1:]), abs=1e-10)


def test_slices_that_meet_share_out_the_bins():
    trace = Trace.from_counts(np.arange(10), 0.1)
    for cut in 0.3, 0.25:
        assert trace.between(stop=cut).counts.tolist() == [0, 1, 2]
        assert trace.between(cut).counts.tolist() == [3, 4, 5, 6, 7, 8, 9]
    assert isinstance(Trace(da.ones(10), 1).between(2, 5).rate, da.Array)
    with pytest.raises(ValueError, match="no bin"):
        trace.between(5)


def test_a_long_trace_is_drawn_with_its_peak():
    counts = np.ones(100_000)
    counts[54_321] = 9
    (line,) = Trace.from_counts(counts, 1).plot().lines
    assert line.get_ydata().size < 5000
    assert line.get_xdata()[line.get_ydata().argmax()] == 54_321


@pytest.mark.parametrize("span", [2e3, 2.6e6, 2.6784e6, 3e10, 1e13])
def test_the_advised_bin_is_allowed_and_little_wider_than_needed(span):
    with pytest.raises(ValueError, match="above the limit") as error:
        check_bins(span, 1e-9, limit=1_000_000)
    advised = as_duration("dt", re.search(r"use (\S+) or more", str(error.value))[1])
    assert 0.9e6 < span / advised <= 1e6
    with pytest.raises(ValueError, match="use 250s or more"):
        check_bins(2e8, 1, limit=1_000_000, step=125)
