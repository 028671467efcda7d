"""Tables with a count or a rate for each interval."""

import numpy as np
import pytest

import spectra


def hourly(values, hours=None):
    hours = hours or range(len(values))
    return [
        f"2024-03-{4 + h // 24:02} {h % 24:02}:00,{v}" for h, v in zip(hours, values, strict=True)
    ]


def test_counts_are_added_into_wider_bins_and_spread_over_narrower_ones(read, at):
    counts = read("time,calls", *hourly([4, 8, 2, 6], [7, 8, 9, 10]))
    assert (counts.kind, counts.total, counts.interval) == ("counts", 20, 3600)
    assert (counts.start, counts.stop) == (at("2024-03-04 07:00"), at("2024-03-04 11:00"))
    assert counts.arrivals("2h").counts.tolist() == [4, 10, 6]
    assert counts.observed("2h").tolist() == [False, True, False]
    assert counts.arrivals("30min").counts.tolist() == [2, 2, 4, 4, 1, 1, 3, 3]
    assert counts.arrivals("90min").counts.tolist() == [2, 10, 5, 3]


def test_intervals_that_begin_at_odd_times_are_kept_whole(read, at):
    trace = read("time,calls", "2024-03-04 07:02,1", "2024-03-04 07:07,2").arrivals()
    assert (trace.start, trace.counts.tolist()) == (at("2024-03-04 07:02"), [1, 2])


@pytest.mark.parametrize(("fill", "filled"), [("zero", 0), ("interpolate", 5), ("typical", 40)])
def test_absent_intervals_are_reported_and_filled_as_asked(fill, filled, read, note):
    hours = [h for h in range(72) if h != 30]
    counts = read(
        "time,calls", *hourly([40 if h % 24 == 6 else 5 for h in hours], hours), fill=fill
    )
    assert np.flatnonzero(~counts.observed()).tolist() == [30]
    assert counts.arrivals().counts[30] == filled
    assert counts.total == 69 * 5 + 2 * 40
    assert "1 of 72" in note(counts, "absent_intervals").text


def test_a_call_centre_export_gives_offered_calls_and_their_mean_handling_time(read):
    counts = read(
        "Date,Interval,Calls Offered,Calls Answered,AHT (s),Avg Wait (s),Occupancy",
        "15/03/2024,08:00-08:30,10,9,100,5,81.5",
        "15/03/2024,08:30-09:00,30,28,200,7,90.2",
        "15/03/2024,09:00-09:30,0,0,,,0",
    )
    assert (counts.total, counts.interval, counts.mean_duration, counts.peak) == (
        40,
        1800,
        175,
        None,
    )
    np.testing.assert_array_equal(counts.handling_times, [100, 200, np.nan])


def test_a_census_beside_admissions_is_the_occupancy(read, at):
    counts = read(
        "day,admissions,discharges,census",
        "2024-03-04,5,3,40",
        "2024-03-05,7,2,45",
        "2024-03-07,1,9,41",
    )
    assert (counts.total, counts.peak, counts.peak_time) == (13, 45, at("2024-03-05"))
    present = counts.occupancy(counts.arrivals().edges)
    np.testing.assert_array_equal(present, [40, 45, np.nan, 41, np.nan])


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [("rps", {}, 9000), ("calls per minute", {}, 150), ("y", {"rate": "y", "rate_unit": "h"}, 2.5)],
)
def test_rates_are_multiplied_by_the_interval(name, options, total, read):
    assert read(f"time,{name}", *hourly([0.5, 2]), **options).total == total


def test_a_rate_with_no_unit_is_refused(read):
    with pytest.raises(spectra.ReadError, match="`rate_unit="):
        read("time,arrival rate", *hourly([0.5, 2]))


def test_running_totals_become_counts_through_gaps_and_restarts(read):
    counts = read("time,n", *hourly([10, 13, 21, 2, 3], [0, 1, 3, 4, 5]), cumulative=True)
    assert counts.arrivals().counts.tolist() == [3, 4, 4, 2, 1]


def test_a_time_named_as_an_end_closes_its_interval(read, at):
    assert read("interval end,calls", *hourly([1, 2], [8, 9])).start == at("2024-03-04 07:00")
    both = read("from,to,calls", *(f"2024-03-04 0{h}:00,2024-03-04 0{h + 1}:00,5" for h in (7, 8)))
    assert (both.start, both.total) == (at("2024-03-04 07:00"), 10)


def test_a_date_and_an_hour_column_make_a_time(read, at):
    counts = read(
        "instant,dteday,hr,temp,cnt", *(f"{h + 1},2024-03-04,{h},0.{h},3" for h in range(6))
    )
    assert (counts.start, counts.interval, counts.total) == (at("2024-03-04"), 3600, 18)


def test_an_interval_repeated_with_the_same_count_is_counted_once(read, note):
    counts = read("time,calls", *hourly([1, 2, 2, 3], [0, 1, 1, 2]))
    assert (counts.total, note(counts, "duplicate").lines) == (6, (4,))


@pytest.mark.parametrize(("duplicates", "kept"), [("sum", 7), ("first", 2), ("last", 5)])
def test_an_interval_repeated_with_another_count_needs_a_choice(duplicates, kept, read):
    lines = "time,calls", *hourly([1, 2, 5, 3], [0, 1, 1, 2])
    with pytest.raises(spectra.ReadError, match=r"lines 3, 4; give `duplicates="):
        read(*lines)
    assert read(*lines, duplicates=duplicates).arrivals().counts.tolist() == [1, kept, 3]


def test_series_told_apart_by_another_column_are_added_without_their_totals(read, note):
    rows = [
        f"{site},{row}" for site, n in [("A", 2), ("B", 2), ("Total", 4)] for row in hourly([n] * 3)
    ]
    counts = read("site,time,calls", *rows)
    assert counts.arrivals().counts.tolist() == [4, 4, 4]
    assert note(counts, "totals").rows == 3
    assert note(counts, "several_series") is not None
    assert read("site,time,calls", *rows, group="site").groups["B"].total == 6
    assert read("site,time,calls", *rows, where="site=Total").total == 12


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_the_clocks_repeat_is_two_intervals(order, read):
    rows = [f"2024-10-27 0{h}:00,{n}" for n, h in enumerate([1, 2, 2, 3])]
    counts = read("time,calls", *rows[::order], timezone="Europe/Oslo")
    assert counts.arrivals().counts.tolist() == [0, 1, 2, 3]


def test_daily_counts_stay_whole_when_the_clocks_change(read):
    rows = [f"2024-03-{day},{day}" for day in range(28, 32)] + ["2024-04-01,1", "2024-04-02,2"]
    counts = read("date,visits", *rows, timezone="Europe/Oslo")
    assert counts.arrivals().counts.tolist() == [28, 29, 30, 31, 1, 2]


def test_stamps_that_wander_around_a_round_interval_keep_to_it(read, rng):
    times = 1_700_000_040 + 60 * np.arange(200) + rng.uniform(0, 2, 200)
    counts = read("time,requests", *(f"{t:.3f},7" for t in times))
    assert counts.interval == 60
    assert counts.arrivals().counts.tolist() == [7] * 200


def test_monthly_counts_are_refused_as_uneven(read):
    with pytest.raises(spectra.ReadError, match="month"):
        read("date,visits", *(f"2023-{month:02}-01,5" for month in range(1, 13)))


def test_a_stray_interval_is_left_off_the_grid(read, note):
    counts = read("time,calls", *hourly([5] * 30), "2004-03-04 10:00,9")
    assert (counts.total, len(counts.arrivals()), note(counts, "stray").lines) == (159, 30, (32,))


@pytest.mark.parametrize(
    "label",
    [
        lambda h: f"{h}:00",
        lambda h: f"{h:02}:00-{h + 1:02}:00",
        lambda h: f"{h % 12 or 12} {'AP'[h // 12]}M",
        lambda h: f"{h % 12 or 12}:00-{(h + 1) % 12 or 12}:00{'AP'[(h + 1) // 12 % 2]}M",
        lambda h: f"{h + 1:02}:00",
        lambda h: f"V{h:02}",
        lambda h: f"{h + 1}",
    ],
)
def test_a_row_for_each_day_unfolds_into_intervals(label, read, rng, at):
    values = rng.integers(100, size=(3, 24))
    rows = [
        f"7,2024-03-0{4 + d},{','.join(map(str, row))},{row.sum()}" for d, row in enumerate(values)
    ]
    counts = read(f"site,date,{','.join(map(label, range(24)))},Total", *rows)
    assert (counts.start, counts.rows_used) == (at("2024-03-04"), 3)
    assert counts.arrivals().counts.tolist() == values.ravel().tolist()


def test_a_column_for_each_day_unfolds_into_intervals(read, at):
    counts = read(
        "time,13/03/2024,14/03/2024,15/03/2024", "00:00,1,3,5", "12:00,2,4,6", "Total,3,7,11"
    )
    assert counts.start == at("2024-03-13")
    assert counts.arrivals().counts.tolist() == [1, 2, 3, 4, 5, 6]


def test_a_table_that_leaves_out_its_zeros_reads_as_the_full_one(read, note, rng):
    values = np.r_[1, rng.poisson(0.6, 200), 1]
    hours = np.flatnonzero(values).tolist()
    lines = "time,calls", *hourly(values[hours], hours)
    counts = read(*lines)
    assert counts.observed().all()
    assert counts.arrivals().counts.tolist() == values.tolist()
    assert "leaves out its zeros" in note(counts, "omitted_zeros").text
    assert note(counts, "absent_intervals") is None
    assert read(*lines, fill="typical").observed().tolist() == (values > 0).tolist()


@pytest.mark.parametrize("values", [[1, 2, 1, 0] * 5, [40, 55, 61, 48] * 5])
def test_intervals_stay_absent_beside_written_zeros_or_large_counts(values, read):
    counts = read("time,calls", *hourly(values, [*range(10), *range(14, 24)]))
    assert np.flatnonzero(~counts.observed()).tolist() == [10, 11, 12, 13]


def test_a_group_is_observed_where_only_others_have_a_row(read, note):
    rows = [f"{'AB'[h % 2]},{row}" for h, row in enumerate(hourly([1, 1, 2] * 4))]
    counts = read("site,time,calls", *rows, group="site")
    assert counts.groups["A"].observed().all()
    assert note(counts, "omitted_zeros") is not None


def twice(firsts, seconds):
    pairs = zip(hourly(firsts), hourly(seconds), strict=True)
    return ["sky,time,volume", *(row for a, b in pairs for row in (f"Rain,{a}", f"Mist,{b}"))]


@pytest.mark.parametrize(("duplicates", "total"), [("first", 60), ("last", 6), ("sum", 66)])
def test_a_choice_among_repeats_holds_when_they_differ_in_another_column(
    duplicates, total, read, note
):
    counts = read(*twice([10, 20, 30], [1, 2, 3]), duplicates=duplicates)
    assert counts.total == total
    assert "`group=`" in note(counts, "several_series").text


def test_repeats_that_agree_beyond_chance_are_copies(read, note):
    lines = twice([100, 200, 150], [100, 200, 150])
    counts = read(*lines)
    assert (counts.total, note(counts, "duplicate").rows) == (450, 3)
    assert read(*lines, duplicates="sum").total == 900


@pytest.mark.parametrize("usual", [0, 1])
def test_quiet_series_that_mostly_agree_are_still_added(usual, read, rng):
    one, other = usual + (rng.random((2, 600)) < 0.015)
    assert read(*twice(one, other)).total == one.sum() + other.sum()


def test_times_that_close_their_intervals_are_added_into_the_longer_one_they_end(read, at):
    counts = read("interval end,calls", *hourly([1, 2, 4, 8], [1, 2, 3, 4]), interval="2h")
    assert (counts.start, counts.arrivals().counts.tolist()) == (at("2024-03-04"), [3, 12])


@pytest.mark.parametrize("nation", ["England,-", "England,", "Nation,Alba"])
def test_sums_at_two_levels_are_not_counted_again(nation, read):
    counts = np.random.default_rng(0).integers(20, 90, (14, 4))
    mark = nation.split(",")[1]
    labels = [nation, f"North,{mark}", f"South,{mark}", "North,A", "North,B", "South,C", "South,D"]
    if mark == "Alba":
        labels = [nation, "Area,North", "Area,South", *(f"Trust,{name}" for name in "ABCD")]
    rows = [
        f"2024-03-{day + 1:02},{label},{n}"
        for day, own in enumerate(counts)
        for label, n in zip(labels, [own.sum(), own[:2].sum(), own[2:].sum(), *own], strict=True)
    ]
    assert read("date,tier,org,visits", *rows).total == counts.sum()


def test_series_that_are_merely_equal_are_not_sums(read):
    rows = [f"2024-03-{d:02},{site},{20 + d * d % 7}" for d in range(1, 15) for site in "ABC"]
    counts = read("date,site,visits", *rows, duplicates="sum")
    assert counts.total == 3 * sum(20 + d * d % 7 for d in range(1, 15))


def test_the_same_closed_hours_each_night_are_no_warning_but_an_outage_is(read, note):
    hours = [h for h in range(24 * 5) if 8 <= h % 24 < 18]
    counts = read("time,calls", *hourly([20 + h % 7 for h in hours], hours), strict=True)
    assert "56 of 106" in note(counts, "closed").text
    for lost, said in ({34}, "1 of 106"), (set(range(48, 72)), "10 of 106"):
        rest = [h for h in hours if h not in lost]
        counts = read("time,calls", *hourly([20 + h % 7 for h in rest], rest))
        assert said in note(counts, "absent_intervals").text


def test_weekends_and_a_holiday_are_closed_too(read, note):
    days = np.arange("2024-03-04", "2024-04-13", dtype="datetime64[D]")
    days = days[np.is_busday(days, holidays=["2024-04-01"])]
    rows = [f"{day} {h}:00,{20 + h * n % 7}" for n, day in enumerate(days) for h in range(10, 16)]
    assert note(read("time,calls", *rows, strict=True), "closed")


@pytest.mark.parametrize(("hour", "topic"), [(0, "daily_reset"), (11, "counter_reset")])
def test_a_counter_that_restarts_each_midnight_is_no_warning(hour, topic, read, note):
    totals = [10 * ((h - hour) % 24 + 1) for h in range(96)]
    counts = read("time,calls", *hourly(totals), cumulative=True)
    assert counts.total == 950
    assert note(counts, topic).kind == ("warning" if hour else "inferred")
    assert hour or note(counts, "counter_reset") is None
