"""Dates and times of day as reports write them: left blank, numbered, or only in the header."""

import polars as pl
import pytest

import spectra
from spectra.reading.sources import frames

DATES = "2024-03-04", "2024-03-05", "2024-03-06"


def by_day(labels):
    cells = [(date, label) for date in DATES for label in labels]
    return [(date, label, 10 + n) for n, (date, label) in enumerate(cells)]


def lines(rows):
    return [",".join(map(str, row)) for row in rows]


def pivoted(labels):
    return [(date if label == labels[0] else "", label, n) for date, label, n in by_day(labels)]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("time", [f"{h:02}:00" for h in range(24)]),
        ("hour", range(24)),
        ("period", range(1, 97)),
    ],
)
def test_a_date_written_once_a_day_is_carried_down(name, labels, read, note, at):
    counts = read(f"date,{name},calls", *lines(pivoted(labels)), ",,99999")
    assert counts.start == at(DATES[0])
    assert counts.arrivals().counts.tolist() == list(range(10, 10 + 3 * len(labels)))
    assert note(counts, "carried_date") is not None
    assert note(counts, "missing_time").rows == 1


def test_a_date_is_carried_across_pieces_and_before_the_filter(monkeypatch):
    monkeypatch.setattr(frames, "ROWS_PER_PIECE", 5)
    rows = pivoted([f"{h:02}:00" for h in range(24)])
    frame = pl.DataFrame(rows, ["date", "time", "calls"], orient="row")
    frame = frame.with_columns(pl.col("date").str.to_date(strict=False))
    counts = spectra.read(frame, where=f"date={DATES[1]}")
    assert counts.arrivals().counts.tolist() == list(range(34, 58))


def test_dates_that_are_simply_missing_stop_the_reading_when_most_are(read):
    hours = 9, 17, 3, 12, 20, 6, 15, 1, 22
    rows = [f"{'' if i % 3 else DATES[i // 3]},{h}:1{i}:07" for i, h in enumerate(hours)]
    with pytest.raises(spectra.ReadError, match=r"6 rows .* no time.*`where='date!='`"):
        read("date,time", *rows)
    assert read("date,time", *rows, where="date!=").total == 3


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("hour", range(1, 25)),
        ("hour", range(3, 25, 3)),
        ("Hour Ending", range(1, 25)),
        ("time", [f"{h:02}:00" for h in range(1, 25)]),
        ("time", range(100, 2401, 100)),
        ("Settlement Period", range(1, 49)),
        ("slot", range(96)),
        ("interval", range(1, 289)),
    ],
)
def test_numbered_and_closing_times_fill_the_day_from_midnight(name, labels, read, note, at):
    counts = read(f"date,{name},calls", *lines(by_day(labels)))
    assert (counts.start, counts.interval) == (at(DATES[0]), 86400 / len(labels))
    assert counts.arrivals().counts.tolist() == list(range(10, 10 + 3 * len(labels)))
    assert note(counts, "periods") or note(counts, "stamps_close")


@pytest.mark.parametrize(("name", "labels"), [("hour", range(1, 24)), ("start hour", range(1, 25))])
def test_hours_that_stop_short_of_24_or_are_named_as_starts_stay_starts(name, labels, read, at):
    assert read(f"date,{name},calls", *lines(by_day(labels))).start == at(f"{DATES[0]} 01:00")


def test_periods_that_cover_part_of_a_day_are_not_taken_for_minutes(read):
    with pytest.raises(spectra.ReadError, match="17 to 36"):
        read("date,period,calls", *lines(by_day(range(17, 37))), time="date+period")


def test_a_period_that_lasts_a_day_or_more_is_not_a_time_of_day(read):
    counts = read("date,period,calls", *(f"2024-03-{d:02},{d},5" for d in range(1, 25)))
    assert counts.interval == 86400


def test_a_wide_table_with_no_date_is_one_day_on_request(read, save, note, rng):
    values = rng.integers(9, size=(4, 96))
    table = lines([["app", *range(1, 97)], *([f"f{i}", *row] for i, row in enumerate(values))])
    with pytest.raises(spectra.ReadError, match=r"no column holds a date; give `kind='counts'`"):
        read(*table)
    counts = read(*table, kind="counts")
    assert (counts.start, counts.interval, counts.timezone) == (0, 900, None)
    assert counts.arrivals().counts.tolist() == values.sum(axis=0).tolist()
    assert note(counts, "timezone").kind == "warning"
    with pytest.raises(spectra.ReadError, match="the same day"):
        spectra.read([save("\n".join(table)) for _ in range(2)], kind="counts")


def test_a_column_for_each_date_needs_no_column_of_times(read, at):
    counts = read(f"site,{','.join(DATES)}", "North,1,2,3", "South,10,20,30")
    assert (counts.start, counts.arrivals().counts.tolist()) == (at(DATES[0]), [11, 22, 33])


def test_a_sole_column_of_times_is_taken_whatever_its_name_unless_a_birth(read):
    rows = "A,2024-03-04 08:01:47", "A,2024-03-04 08:32:16", "B,2024-03-04 11:04:37"
    assert read("site,LastUpdated", *rows).columns == {"time": "LastUpdated"}
    with pytest.raises(spectra.ReadError, match="`time=`"):
        read("site,birth", *rows)


def test_hours_from_1_to_24_beside_minutes_are_warned_of(read, note):
    labels = [f"{hour},{minute}" for hour in range(1, 25) for minute in (0, 30)]
    counts = read("date,hour,minute,calls", *lines(by_day(labels)))
    assert "an hour late" in note(counts, "midnight").text


def test_the_subtotals_of_a_pivot_table_are_set_aside(read, note):
    rows = lines(pivoted(["00:00", "08:00", "16:00"]))
    days = [
        [*rows[3 * d : 3 * d + 3], f"{date} Total,,{33 + 9 * d}"] for d, date in enumerate(DATES)
    ]
    counts = read("date,time,calls", *days[0], *days[1], *days[2], "Grand Total,,126")
    assert counts.arrivals().counts.tolist() == list(range(10, 19))
    assert note(counts, "totals").rows == 4
