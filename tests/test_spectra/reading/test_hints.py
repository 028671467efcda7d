"""Notes that name the likely cause and the option."""

import pytest

import spectra


def test_stamps_coarser_than_the_stays_point_to_the_duration(read, note):
    rows = [f"2024-03-04 0{h}:15,2024-03-04 0{h}:{15 + h % 2 * 15},{200 + h}" for h in range(8)]
    log = read("start,end,Trip Seconds", *rows)
    assert "50%" in note(log, "rounded_stamps").text
    assert "`duration='Trip Seconds'`" in note(log, "rounded_stamps").text


def test_stays_that_are_truly_zero_are_not_blamed_on_rounding(read, note):
    rows = [f"2024-03-04 0{h}:15,2024-03-04 0{h}:{15 + h % 2},{h % 2 * 60}" for h in range(8)]
    assert note(read("start,end,Trip Seconds", *rows), "rounded_stamps") is None


def test_the_latest_of_several_unnamed_times_is_the_end_with_a_warning(read, note):
    rows = [
        ",".join([f"{h}77", *(f"2024-03-04 0{h}:{minute + h}:0{minute % 7}" for minute in steps)])
        for h, steps in [(1, (10, 20, 30, 50)), (2, (10, 21, 35, 47)), (5, (11, 20, 26, 41))]
    ]
    log = read("Call Number,Watch,Received,On Scene,Available", *rows, time="Received")
    assert log.columns["end"] == "Available"
    assert "`end='On Scene'`" in note(log, "rival").text


@pytest.mark.parametrize(
    ("name", "cell", "seconds", "said"),
    [
        ("Duration (h)", "1.5", 5400, "Numbers in"),
        ("Duration (hh:mm)", "1:30", 5400, "hours and minutes"),
        ("Duration (mm:ss)", "1:30", 90, "minutes and seconds"),
        ("Duration (hh:mm:ss)", "1:30:00", 5400, None),
    ],
)
def test_a_unit_in_a_name_is_noted_only_where_it_decides(name, cell, seconds, said, read, note):
    log = read(f"start,{name}", f"2024-03-04 08:00:07,{cell}", f"2024-03-04 09:12:31,{cell}")
    assert log.mean_duration == seconds
    assert said in note(log, "duration_unit").text if said else not note(log, "duration_unit")


@pytest.mark.parametrize("first", [50, 100_000])
def test_starts_of_zero_that_stand_apart_are_warned_of(first, read, note):
    rows = [f"{0 if i % 20 == 19 else first + 50 * i},{first + 50 * i + 30}" for i in range(80)]
    warning = note(read("start,end", *rows, time_unit="s"), "zero_start")
    assert (warning.rows, "`where='start>0'`" in warning.text) == (4, True)
    assert read("start,end", *rows, time_unit="s", where="start>0").mean_duration == 30


def test_a_log_that_truly_begins_at_zero_gets_no_warning(read, note):
    rows = [f"{i // 4 * 50},{i // 4 * 50 + 30 + i % 7}" for i in range(80)]
    assert note(read("start,end", *rows, time_unit="s"), "zero_start") is None


@pytest.mark.parametrize(("date", "is_hinted"), [("2023-11-05", True), ("2023-11-07", False)])
def test_a_negative_stay_as_the_clocks_go_back_suggests_the_zone(date, is_hinted, read, note):
    log = read("start,end", f"{date} 00:10,{date} 00:30", f"{date} 01:55,{date} 01:10")
    assert ("`timezone=`" in note(log, "negative_stay").text) == is_hinted


@pytest.mark.parametrize(
    ("lines", "meaning", "option", "unit", "figure", "value"),
    [
        (
            ["start,duration", "2024-03-04 08:00,30", "2024-03-04 08:07,90", "2024-03-04 09:30,60"],
            *("if 60 min", "duration_unit", "min", "mean_duration", 3600),
        ),
        (["timestamp", "0", "3000", "1800000"], "if 30 min", "time_unit", "ms", "stop", 1800),
        (
            ["time,rate", "2024-03-04 00:00,4", "2024-03-04 12:00,6"],
            *("if 120", "rate_unit", "h", "total", 120),
        ),
    ],
)
def test_each_unit_is_offered_with_its_meaning(lines, meaning, option, unit, figure, value, read):
    with pytest.raises(spectra.ReadError, match=f"{meaning}, give `{option}='{unit}'`"):
        read(*lines)
    assert getattr(read(*lines, **{option: unit}), figure) == pytest.approx(value)


def clock(minutes):
    return f"2024-03-04 {minutes // 60:02}:{minutes % 60:02}:07"


def test_lines_of_one_order_are_pointed_out_but_a_customer_who_returns_is_not(read, note):
    lines = [(n, clock(n * n + 3 * n)) for n in range(30) for _ in range(1 + n % 3)]
    rows = ["OrderNo,time", *(f"A{n},{time}" for n, time in lines)]
    assert "`id='OrderNo'` `kind='arrivals'`" in note(read(*rows), "same_time").text
    assert read(*rows, id="OrderNo", kind="arrivals", strict=True).total == 30
    assert read(*rows, kind="arrivals", strict=True).total == 60
    again = read("CustomerNo,time", *(f"A{n % 12},{time}" for n, time in lines))
    assert note(again, "same_time") is None


def test_a_wait_among_nested_parts_is_pointed_out(read, note):
    rows = ["conversation id,party,start,end"]
    for n in range(30):
        came, answered = n * n + 3 * n, n * n + 3 * n + 1 + n % 4
        left = answered + 4 + n % 3
        parts = ("caller", came, left), ("acd", came, answered), ("agent", answered, left)
        rows += [f"c{n},{party},{clock(a)},{clock(b)}" for party, a, b in parts]
    assert "`where='party=agent'`" in note(read(*rows), "wait_in_stay").text
    served = read(*rows, where="party=agent", strict=True)
    assert (served.total, served.mean_duration) == (30, 300)
