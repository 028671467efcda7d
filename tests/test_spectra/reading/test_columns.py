"""The columns of many kinds of log are found from their names and values."""

import pytest

import spectra

A, B, C, D = (
    "2024-03-15 07:00:10",
    "2024-03-15 07:10:10",
    "2024-03-15 08:03:00",
    "2024-03-15 08:23:00",
)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        (
            "tripduration,starttime,stoptime,start station id,birth year",
            f"600,{A},{B},7,1980",
            f"1200,{C},{D},8,1990",
        ),
        ("tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count", f"{A},{B},1", f"{C},{D},2"),
        ("ADMITTIME,DISCHTIME,DEATHTIME,DOB", f"{A},{B},,1950-01-01", f"{C},{D},{D},1960-01-01"),
        ("intime,outtime,los", f"{A},{B},0.0069", f"{C},{D},0.0139"),
        ("connectionTime,disconnectTime,doneChargingTime", f"{A},{B},{B}", f"{C},{D},{D}"),
        ("Departure,Return,Covered distance (m)", f"{A},{B},900", f"{C},{D},70"),
        ("arrival,departure", f"{A},{B}", f"{C},{D}"),
        ("arrival,departure", f"{B},{A}", f"{D},{C}"),
        ("alku,loppu", f"{A},{B}", f"{C},{D}"),
        ("date,opened,closed,updated", f"2024-03-15,{A},{B},{D}", f"2024-03-15,{C},{D},{D}"),
        (
            "Start Date,Start Time,End Date,End Time",
            f"{A},{B}".replace(" ", ","),
            f"{C},{D}".replace(" ", ","),
        ),
        (
            "Date,Time,Wait Time,Talk Time",
            "3/15/24,7:00:10,0:00:09,0:10:00",
            "3/15/24,8:03:00,0:01:00,0:20:00",
        ),
        (
            "Call Date,Call Time,Time in Queue,Duration",
            "3/15/24,7:00:10,0:00:09,0:10:00",
            "3/15/24,8:03:00,0:01:00,0:20:00",
        ),
        ("send time,time to answer,end time,duration_s", f"{A},0:00:09,,600", f"{C},0:01:00,,1200"),
        ("Trip Start Timestamp,Trip Seconds,Trip Miles", f"{A},600,1.5", f"{C},1200,3"),
        ("ts,status,latency_ms", "1710486010,200,600000", "1710489780,404,1200000"),
        ("id,start,end", "1,1710486010000,1710486610000", "2,1710489780000,1710490980000"),
        ("start,end,end", f"{A},{B},", f"{C},{D},"),
        ("start,end", f"1,{A},{B}", f"2,{C},{D}"),
        ("#,start,end", f"1,{A},{B}", f"2,{C},{D}"),
        ("ticket,start,end", f"#71,{A},{B}", f"#72,{C},{D}"),
        ("*,^start$,end", f"a,{A},{B}", f"b,{C},{D}"),
        ("# no names here", f"{A}  {B}", f"{C}\t{D}"),
        ("# start stay_s", "1710486010 600", "  1710489780   1200"),
        ("date time stay_s", f"{A} 600", f"{C} 1200"),
        ("Start Time           Stay (min)", f"{A}  10", f"{C}  20"),
    ],
)
def test_starts_and_stays_are_found_with_no_options(header, first, second, read, at):
    log = read(header, first, second)
    assert log.arrival_times.tolist() == [at(A), at(C)]
    assert log.durations.tolist() == [600, 1200]


def test_columns_are_named_loosely_or_by_position(read):
    lines = "Began At,Other,Stay", f"{A},{B},5", ",,min"
    assert read(*lines[:2], time="began_at", end=2).durations.tolist() == [600]
    assert read(lines[0], lines[2], lines[1], time=1, duration="stay").durations.tolist() == [300]
    with pytest.raises(spectra.ReadError, match=r"`time='when'` names no column.*'Began At'"):
        read(*lines, time="when")


def test_a_log_of_arrivals_has_no_stays(read):
    log = read("time,tokens", f"{A},5", f"{C},70", f"{B},12")
    assert (log.kind, log.total, log.durations, log.peak) == ("events", 3, None, None)
    with pytest.raises(ValueError, match="no stays"):
        log.occupancy(0)


def test_a_start_is_counted_back_from_an_end_and_a_duration(read, at):
    rows = f"{B},600", f"{D},1200"
    assert read("end,duration_s", *rows).starts.tolist() == [at(A), at(C)]
    assert read("logged,took_s", *rows, end=1, duration=2).starts.tolist() == [at(A), at(C)]


def test_stays_that_all_run_overnight_are_not_turned_round(read):
    log = read("date,check in,check out", "2024-03-15,15:00,11:00", "2024-03-16,16:00,10:00")
    assert (log.durations / 3600).tolist() == [20, 18]


def test_evenly_spaced_stays_are_not_intervals(read):
    rows = [f"2024-03-15 0{h}:00,2024-03-15 0{h}:10,{h}" for h in range(6)]
    assert read("start,end,staff count", *rows).durations.tolist() == [600] * 6


def test_stays_can_be_ignored(read):
    assert read("start,duration", f"{A},5", f"{C},", kind="arrivals").total == 2


def test_a_column_that_may_be_a_count_is_not_guessed_at(read):
    lines = "time,orders", f"{A},2", f"{B},3", f"{C},2", "2024-03-15 11:47:31,7"
    with pytest.raises(spectra.ReadError, match="`kind='events'` or `count='orders'`"):
        read(*lines)
    assert read(*lines, kind="events").total == 4
    assert read(*lines, count="orders", interval="1h").arrivals().counts.tolist() == [5, 2, 0, 0, 7]


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("site=north", [1, 3]),
        ("site != North", [2, 4]),
        ("site=South|", [2, 4]),
        (["site=North", "wait>0"], [3]),
        ("wait<=1.5", [1, 2]),
        ("talk>=2min", [3, 4]),
        ("talk>0", [2, 3, 4]),
        ("start>=2024-03-15 08:00", [3, 4]),
        ({"site": ["South", None], "wait": 1.5}, [2]),
    ],
)
def test_the_filter_keeps_the_rows_that_meet_every_condition(where, ids, read, note):
    log = read(
        "stay_s;start;site;wait;talk",
        f"1;{A};North;0;0:00:00",
        f"2;{B};South;1,5;0:01:00",
        f"3;{C}; North ;10;0:02:00",
        f"4;{D};;9;0:30:00",
        where=where,
    )
    assert log.durations.tolist() == ids
    assert note(log, "filtered").rows == 4 - len(ids)


def test_a_filter_that_leaves_nothing_shows_what_the_column_holds(read):
    with pytest.raises(spectra.ReadError, match="'site' hold 'North'"):
        read("start,site", f"{A},North", where="site=N")


@pytest.mark.parametrize(
    "options",
    [
        {"where": "site"},
        {"where": "site>North"},
        {"fill": "mean"},
        {"time_unit": "fortnight"},
        {"end": "start", "duration": "site", "time": 1},
        {"separator": "ab"},
        {"encoding": "klingon"},
        {"header": 9},
    ],
)
def test_a_bad_option_is_refused_by_name(options, read):
    with pytest.raises(spectra.ReadError, match=f"`{next(iter(options))}="):
        read("start,site", f"{A},North", **options)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Scheduled Start,Actual Start,Expected End,Actual End", "{0} 06:00,{0} {1},{3},{0} {2}"),
        ("requested_datetime,due_datetime,closed_datetime", "{0} {1},{3},{0} {2}"),
        ("checkout_time,due_date,checkin_time", "{0} {1},2024-04-01,{0} {2}"),
        ("Date,Time Out,Time In", "{0},{1},{2}"),
        ("Date,Departure Time,Wheels Off,Arrival Time", "{0},{1},09:00,{2}"),
        ("CheckoutDate,ReturnDate,CheckoutTime,ReturnTime", "{0},{0},{1},{2}"),
        ("Arrival Date,Arrival Time,Triage Time,Departure Time", "{0},{1},09:00,{2}"),
        ("Date,Time,ASA,Cleared", "{0},{1},0:00:12,{2}"),
        ("year,month,day,start_time,end_time", "2024,3,15,{4},{5}"),
        ("date,start_time,end_time", "{0},{4},{5}"),
    ],
)
def test_the_start_and_end_are_told_from_the_other_times_on_a_row(read, at, header, row):
    day, stays = "2024-03-15", [("07:00:10", "07:10:10"), ("08:03:00", "08:23:00")]
    lines = [row.format(day, a, b, D, at(f"{day} {a}"), at(f"{day} {b}")) for a, b in stays]
    log = read(header, *lines)
    assert (log.starts.tolist(), log.durations.tolist()) == ([at(A), at(C)], [600, 1200])


@pytest.mark.parametrize(
    ("header", "row", "start"),
    [
        ("Issue Date,Issue time", "2024-03-15,1905", "2024-03-15 19:05"),
        ("Date,Time Slot", "2024-03-15,1905", "2024-03-15 19:05"),
        ("start_date,start_hour,start_min", "2024-03-15,19,5", "2024-03-15 19:05"),
        ("date,hour_of_day", "2024-03-15,19", "2024-03-15 19:00"),
        ("birth year,birth month,birth day,year,month,day", "1980,1,2,2024,3,15", "2024-03-15"),
        (
            "arrival_year,arrival_month,arrival_week,arrival_day_of_month,status_date",
            "2024,March,11,15,2024-03-19",
            "2024-03-15",
        ),
    ],
)
def test_a_time_in_several_columns_of_numbers_is_put_together(read, at, header, row, start):
    assert read(header, row, row).starts.tolist() == [at(start)] * 2


def test_a_departure_with_a_duration_may_begin_a_trip_or_end_a_stay(read, at):
    lines = "Checkout Time,Duration (min)", f"{A},10", f"{C},20"
    with pytest.raises(spectra.ReadError, match=r"time='Checkout Time'.*end='Checkout Time'"):
        read(*lines)
    assert read(*lines, time="Checkout Time").start == at(A)
    assert read(*lines, end="Checkout Time").start == at(A) - 600


def test_the_time_of_a_call_is_no_stay_and_may_be_the_arrival(read):
    lines = "Call Date,Call Time,Arrival Time", "2024-03-15,07:00:10,07:10:10"
    assert read(*lines).durations.tolist() == [600]
    assert read(*lines, time="Call Date+Arrival Time").durations is None


def test_a_comment_names_a_date_and_a_time_that_are_split_as_one(read):
    log = read("#Fields: date time path time-taken", f"{A} /a 30", f"{C} /b 45", duration_unit="s")
    assert log.durations.tolist() == [30, 45]


def test_running_totals_are_not_taken_for_counts(read):
    rows = [f"2024-03-{day:02},{day * 7}" for day in range(1, 29)]
    assert read("date,cumAdmissions,newAdmissions", *(f"{row},7" for row in rows)).total == 28 * 7
    assert read("date,requests_total", *rows).total == 27 * 7
    assert read("date,requests_total", *rows, cumulative=False).total == 7 * 28 * 29 / 2


def test_a_census_alone_is_not_taken_for_arrivals(read):
    with pytest.raises(spectra.ReadError, match=r"number present.*`count=`"):
        read("date,capacity,occupancy", *(f"2024-03-{day},40,{day % 7}" for day in range(11, 21)))


def test_one_note_says_how_six_digits_are_a_date(read):
    log = read("date,time", "990217,9:15:02", "990218,9:16:30")
    assert [note.topic for note in log.notes if "9902" in note.text] == ["date_order"]


def test_an_estimate_or_a_percentile_is_not_taken_for_what_happened(read):
    assert read("created,estimated_duration_min", f"{A},30", f"{C},30").durations is None
    header = "date,forecast_calls,actual_calls,p99_latency_s,avg_latency_s"
    counts = read(header, *(f"2024-03-{day},9,5,80,20" for day in range(11, 21)))
    assert (counts.total, counts.mean_duration) == (50, 20)


def test_attendances_and_admissions_are_equally_likely_to_be_the_arrivals(read):
    with pytest.raises(spectra.ReadError, match="`count='admissions'` or `count='attendances'`"):
        read("date,attendances,admissions", *(f"2024-03-{day},9,2" for day in range(11, 21)))


def test_a_week_ending_on_a_date_takes_in_that_day(read, at):
    counts = read("week_ending,admissions", *(f"2024-03-{day},5" for day in (10, 17, 24, 31)))
    assert (counts.start, counts.stop) == (at("2024-03-04"), at("2024-04-01"))
