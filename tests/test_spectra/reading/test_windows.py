"""Ranges of dates, weights, the local calendar, and slips in a few rows."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import spectra
from tests.test_spectra.reading.simulated import FIRST, lines, simulate, stamp, warnings_of

DAY = 86400


@pytest.fixture
def stays(rng):
    starts = FIRST + np.sort(rng.integers(10 * DAY, size=3000))
    ends = starts + np.ceil(rng.exponential(DAY / 2, starts.size)).astype(int)
    return pl.DataFrame({"start": starts, "end": ends, "size": rng.integers(1, 9, starts.size) / 2})


@pytest.mark.parametrize("exact_rows", [10**6, 500])
@pytest.mark.parametrize("weight", [None, "size"])
def test_a_window_counts_its_own_arrivals_and_everyone_present(weight, exact_rows, stays, at):
    since, until = at("2024-03-21"), at("2024-03-25")
    starts, ends, sizes = stays.to_numpy().T
    sizes = sizes if weight else np.ones(sizes.size)
    inside = (starts >= since) & (starts < until)
    window = {"since": "2024-03-21", "until": date(2024, 3, 24)}
    log = spectra.read(stays, weight=weight, exact_rows=exact_rows, **window)

    def present(t):
        return [sizes[(starts <= x) & (x < ends)].sum() for x in t]

    hours = log.arrivals("1h")
    assert (log.start, log.stop, hours.edges[0], hours.edges[-1]) == (since, until) * 2
    assert (log.total, log.rows_used) == (sizes[inside].sum(), inside.sum())
    assert hours.counts == pytest.approx(
        np.histogram(starts[inside], hours.edges, weights=sizes[inside])[0]
    )
    assert log.occupancy(hours.edges[:-1]).tolist() == present(hours.edges[:-1])
    assert log.mean_duration == pytest.approx(
        np.average((ends - starts)[inside], weights=sizes[inside])
    )
    assert sorted(log.initial_ages) == sorted(since - starts[(starts < since) & (ends > since)])
    if log.exact:
        overlap = np.clip(ends, since, until) - np.clip(starts, since, until)
        assert log.mean_occupancy([since, until]) == pytest.approx(overlap @ sizes / (4 * DAY))
        assert log.peak == max(present([since, *starts[inside]]))


def test_a_window_on_running_totals_keeps_its_first_interval(read, at):
    rows = [(stamp(at("2024-03-04") + 3600 * k), 5 * k * k) for k in range(72)]
    log = read(*lines("time,requests_total", rows), since="2024-03-05", until="2024-03-05 06:00")
    assert (log.start, log.stop) == (at("2024-03-05"), at("2024-03-05 06:00"))
    assert log.total == 5 * (30**2 - 24**2)


@pytest.mark.parametrize(
    ("window", "cause"),
    [
        ({"since": "2025-01-01"}, "none of the 3,000 arrivals"),
        ({"since": "2024-03-22", "until": "2024-03-20"}, "is not before"),
        ({"until": "last week"}, "is not a time"),
        ({"until": "3d"}, "has dates"),
    ],
)
def test_a_window_that_holds_nothing_or_is_no_date_is_refused(window, cause, stays):
    with pytest.raises(spectra.ReadError, match=cause):
        spectra.read(stays, **window)


@pytest.mark.parametrize(("test", "days"), [("<=", 5), ("<", 4), ("=", 1), (">", 5), (">=", 6)])
def test_a_bare_date_in_a_condition_is_the_whole_local_day(test, days, read, at):
    rows = [stamp(at("2024-03-01 00:30") + 3600 * k) for k in range(240)]
    log = read("start", *rows, where=f"start{test}2024-03-05", timezone="Asia/Tokyo")
    assert log.total == 24 * days


def test_daily_bins_are_local_days_when_the_clocks_change(at):
    starts = at("2024-10-26T00:30+02:00") + 3600 * np.arange(73)
    log = spectra.read(pl.DataFrame({"start": starts}), timezone="Europe/Oslo")
    assert log.arrivals("1d").counts == pytest.approx([24, 25, 24])


def test_one_mistyped_year_is_named(read, rng, note):
    customers = simulate(rng, 5000, mean=3600, span=30 * DAY)
    rows = [(stamp(c.arrival), stamp(c.end + 365 * DAY * (c.id == 77))) for c in customers]
    assert note(read(*lines("start,end", rows)), "dominant").lines == (79,)
    assert not warnings_of(read(*lines("start,end", rows[78:])))


def test_one_mistyped_count_is_named(read, note):
    rows = [(stamp(FIRST + 3600 * k), 40 + k % 7 + 90_000 * (k == 9)) for k in range(100)]
    assert note(read(*lines("time,calls", rows)), "dominant").lines == (11,)


@pytest.mark.parametrize(("days", "order"), [(40, 1), (40, 0), (360, 1), (360, 0)])
def test_days_and_months_that_were_swapped_are_diagnosed_and_mended(days, order, read, rng, note):
    customers = simulate(rng, 400, mean=DAY, span=days * DAY)
    customers = customers if order else [customers[k] for k in rng.permutation(400)]

    def resaved(t):
        return stamp(t, "%Y-%d-%m %X") if int(stamp(t, "%d")) <= 12 else stamp(t)

    table = lines("in,out", [(resaved(c.arrival), resaved(c.end)) for c in customers])
    assert "`date_order='swapped'`" in note(read(*table), "swapped_dates").text
    mended = read(*table, date_order="swapped", strict=True)
    assert mended.durations.tolist() == [c.service for c in customers]
    sound = lines("in,out", [(stamp(c.arrival), stamp(c.end)) for c in customers])
    assert not warnings_of(read(*sound))


def test_a_given_unit_holds_for_columns_that_are_blank_throughout_the_sample():
    blank = pl.Series([None] * 20_000, dtype=pl.String)
    frame = pl.DataFrame(
        {"a": blank.clone().scatter(2100, "1500"), "b": blank.scatter(2100, "4000")}
    )
    log = spectra.read(frame, time="a", end="b", time_unit="ms", where="a!=")
    assert log.durations.tolist() == [2.5]


def test_rows_after_the_window_are_not_reported_for_their_faults(read, note):
    rows = "2024-03-01 08:00,2024-03-01 09:00", "2024-05-01 08:00,", "2024-05-02 08:00,2024-01-01"
    log = read("in,out", *rows, until="2024-03-31")
    assert (note(log, "after_until").rows, note(log, "missing_end")) == (2, None)
