"""Dates, lengths of time and numbers are inferred only where the data settles them."""

import numpy as np
import pytest

import spectra
from spectra.reading import as_flags
from spectra.reading.sources import text


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2024-03-15", "2024-03-15"),
        ("2024-03-15 07:08:09.1234567", "2024-03-15 07:08:09.123456"),
        ('"2024-03-15 07:08:09,25"', "2024-03-15 07:08:09.25"),
        ("2024-03-15 24:00", "2024-03-16"),
        ("2024-03-15T07:08-05", "2024-03-15 12:08"),
        ("2024-03-15 07:08:09 PDT", "2024-03-15 14:08:09"),
        ("[15/Mar/2024:07:08:09 -0700]", "2024-03-15 14:08:09"),
        ("Fri Mar 15 2024 07:08:09 GMT+0100 (CET)", "2024-03-15 06:08:09"),
        ("15MAR2024:07:08:09", "2024-03-15 07:08:09"),
        ("15. März 2024 07:08", "2024-03-15 07:08"),
        ("15th March 2024 at 7 p.m.", "2024-03-15 19:00"),
        ("3/15/24 12:05 AM", "2024-03-15 00:05"),
        ("3/15/24 12:05 PM", "2024-03-15 12:05"),
        ("15.3.2024 7.08", "2024-03-15 07:08"),
        ("15/03/2024 07h08", "2024-03-15 07:08"),
        ("15-MAR-24 07.08.09.000000 PM", "2024-03-15 19:08:09"),
        ("2024年3月15日 07:08", "2024-03-15 07:08"),
        ("07:08 15/03/2024", "2024-03-15 07:08"),
        ("2024-03-15 08:01:30 Europe/Oslo", "2024-03-15 07:01:30"),
        ("2024-07-15 08:01:30 America/Port-au-Prince", "2024-07-15 12:01:30"),
        ("2024-10-27T02:30+01:00[Europe/Oslo]", "2024-10-27 01:30"),
        ("20240315T0801Z", "2024-03-15 08:01"),
        ("20240315T080130+05:30", "2024-03-15 02:31:30"),
        ("1710486489123456789", "2024-03-15 07:08:09.123457"),
    ],
)
def test_a_stamp_is_read_as_it_was_meant(written, meant, read, at):
    assert read("id;start", f"1;{written}", f"2;{written}").starts[0] == at(meant)


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        ("49:00:01", 176_401),
        ("0:00:01.5", 1.5),
        ("2-01:00:01", 176_401),
        ("2.01:00:01", 176_401),
        ("2 days 01:00:01", 176_401),
        ("1.5 Hours", 5400),
        ("1,5 h", 5400),
        ("1,500 ms", 1.5),
        ("14h 26min. 2sec.", 51_962),
        ("P1DT2H", 93_600),
        ("P0Y0M0DT0H1M30S", 90),
        ("PT0,125S", 0.125),
    ],
)
def test_a_length_that_carries_its_unit_needs_no_option(written, seconds, read):
    assert read("start;duration", f"2024-03-15 07:00;{written}").durations.tolist() == [seconds]


@pytest.mark.parametrize(
    ("header", "row", "option", "value", "stay"),
    [
        ("start,end", "01/02/2024,02/02/2024", "date_order", "dmy", 86400),
        ("start,duration", "2024-02-01,12", "duration_unit", "h", 43200),
        ("start,duration", "2024-02-01,12:30", "duration_unit", "min", 750),
        ("start;duration_s", "2024-02-01;1.250", "decimal", ",", 1250),
        ("start,end", "5,7.5", "time_unit", "min", 150),
        ("start,end", "45323.5,45324", "time_unit", "serial", 43200),
        ("start,end", "2024-02-01 01:00,2024-02-01 01:00Z", "timezone", "CET", 3600),
        ("arrived,started,end", "2024-01-31,2024-02-01,2024-02-02", "time", "started", 86400),
        ("start,dwell_s,latency_ms", "2024-02-01,5,6", "duration", "dwell_s", 5),
        ("start,left,closed", "2024-02-01,2024-02-02,2024-02-03", "end", 2, 86400),
    ],
)
def test_what_the_data_leaves_open_is_settled_by_the_option_named(
    header, row, option, value, stay, read
):
    with pytest.raises(spectra.ReadError, match=f"`{option}="):
        read(header, row)
    assert read(header, row, **{option: value}).durations.tolist() == [stay]


def test_a_zone_that_the_times_name_is_the_local_clock(read):
    assert str(read("start", "2024-03-15 08:01:30 Europe/Oslo").timezone) == "Europe/Oslo"


def test_one_date_far_down_the_file_settles_the_order_of_all(read, at, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 20_000)
    log = read("start", *["01/02/2024 10:00"] * 2500, "01/13/2024 10:00", keep_strays=True)
    assert (log.total, log.start) == (2501, at("2024-01-02 10:00"))


def test_one_number_far_down_the_file_settles_the_decimal_mark(read):
    log = read("start;stay_s", *["2024-01-02;1.250"] * 2500, "2024-01-02;2,5")
    assert log.durations[[0, -1]].tolist() == [1250, 2.5]


def test_dates_in_both_orders_are_refused(read):
    with pytest.raises(spectra.ReadError, match="more than one order"):
        read("start", "13/01/2024", "01/14/2024", "01/02/2024")


def test_one_doubtful_date_among_many_plain_ones_is_set_aside(read, note):
    log = read("start", *["2024-01-02 10:00"] * 99, "01/02/2024 10:00")
    assert (log.total, note(log, "unreadable_time").lines) == (99, (101,))


def test_minutes_and_seconds_are_settled_by_longer_stays_beside_them(read):
    log = read("start,elapsed", "2024-01-02,12:30", "2024-01-02,1:00:00")
    assert log.durations.tolist() == [750, 3600]


def test_a_stay_across_a_change_of_the_clocks_has_its_true_length(read, note):
    log = read(
        "start,end",
        "2024-03-31 01:30,2024-03-31 03:30",
        "2024-10-27 01:30,2024-10-27 03:30",
        "2024-10-27 02:50,2024-10-27 02:10",
        "2024-03-31 02:30,2024-03-31 04:00",
        timezone="Europe/Oslo",
    )
    assert (log.durations / 60).tolist() == [60, 180, 20, 30]
    assert note(log, "repeated_hour").lines == (4,)
    assert note(log, "repeated_hour").rows == 1
    assert note(log, "skipped_hour").lines == (5,)


def test_mixed_offsets_give_true_instants_on_the_commonest_clock(read, at):
    log = read(
        "start", "2024-03-09T12:00-05:00", "2024-03-10T12:00-04:00", "2024-03-11T12:00-04:00"
    )
    assert np.diff(log.starts).tolist() == [23 * 3600, 24 * 3600]
    assert log.arrivals("1d").start == at("2024-03-09T00:00-04:00")


def test_an_end_that_is_only_a_time_of_day_may_be_on_the_next_day(read, note):
    log = read("date,time in,time out", "2024-01-02,23:30,00:15", "2024-01-03,08:00,07:59")
    assert log.durations.tolist() == [2700]
    assert note(log, "negative_stay").lines == (3,)
    assert note(log, "next_day").lines == (2,)


def test_a_time_may_be_the_sum_of_a_date_a_packed_clock_and_a_delay(read, at):
    log = read(
        "year,month,day,planned,delay",
        "2013,1,31,2359,10",
        "2013,1,2,515,-3",
        time="year+month+day+planned+delay",
        time_unit="min",
    )
    assert log.starts.tolist() == [at("2013-02-01 00:09"), at("2013-01-02 05:12")]


def test_messages_respell_their_options_as_flags_but_not_text_from_the_file(read):
    with pytest.raises(spectra.ReadError) as error:
        read("start,duration `time=x`", "2024-02-01,12")
    assert "--duration-unit s" in as_flags(str(error.value))
    assert "--time" not in as_flags(str(error.value))
    assert as_flags("`keep_strays=True`, `end=`") == "--keep-strays, --end"


def test_spreadsheet_serials_are_dates_whatever_their_column_is_called(read, at):
    rows = [
        f"{45366 + a / 86400!r},{45366 + b / 86400!r}" for a, b in [(7, 68), (91, 193), (301, 502)]
    ]
    log = read("sisään,ulos", *rows)
    assert (log.start, log.durations.tolist()) == (at("2024-03-15 00:00:07"), [61, 102, 201])
