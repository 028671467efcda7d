"""Handling times and occupancy, as call centres export them."""

import numpy as np
import pytest

import spectra

CALLS = np.array([20, 45, 80, 130, 160, 110, 70, 30])
MEANS = np.array([210, 250, 230, 260, 220, 240, 270, 200])
MEAN = (CALLS * MEANS).sum() / CALLS.sum()


def table(columns):
    rows = zip(*(np.broadcast_to(values, 8) for values in columns.values()), strict=True)
    lines = (f"2024-03-04 {8 + h:02}:00,{','.join(map(str, row))}" for h, row in enumerate(rows))
    return [",".join(["time", *columns]), *lines]


@pytest.mark.parametrize("name", ["Handle Time (s)", "Total Handle Time (s)"])
@pytest.mark.parametrize("is_total", [True, False])
def test_a_handling_time_is_divided_by_the_count_if_it_grows_with_it(name, is_total, read, note):
    counts = read(*table({"Calls": CALLS, name: MEANS * CALLS if is_total else MEANS}))
    assert counts.handling_times == pytest.approx(MEANS)
    assert counts.mean_duration == pytest.approx(MEAN)
    assert not is_total or "divided by 'Calls'" in note(counts, "handling_total").text


def test_a_named_total_is_divided_even_where_the_counts_cannot_show_it(read, note):
    lines = "2024-03-04 08:00,10,0:40:00", "2024-03-04 09:00,0,0:00:00"
    counts = read("time,calls,total talk time", *lines)
    np.testing.assert_array_equal(counts.handling_times, [240, np.nan])
    assert note(counts, "unreadable_extra") is None


def test_a_total_is_shared_among_the_calls_that_were_answered(read):
    columns = {"Offered": CALLS + 9, "Answered": CALLS, "Handle Time (s)": CALLS * MEANS}
    assert read(*table(columns)).handling_times == pytest.approx(MEANS)


@pytest.mark.parametrize("name", ["Avg Handle Time (s)", "latency_s"])
def test_a_named_mean_that_grows_with_the_count_is_kept_with_a_warning(name, read, note):
    counts = read(*table({"Calls": CALLS, name: 2 * CALLS}))
    assert counts.handling_times == pytest.approx(2 * CALLS)
    assert note(counts, "handling_total").kind == "warning"


def test_talk_hold_and_wrap_are_added_on_request_and_suggested_otherwise(read, note):
    steps = {"Avg Talk Time": "0:03:00", "Avg Hold Time (s)": 30, "Avg Wrap Time (min)": 1.5}
    lines, whole = table({"Calls": CALLS, **steps}), "+".join(steps)
    alone, added = read(*lines), read(*lines, duration=whole)
    assert (alone.mean_duration, added.mean_duration) == (180, 300)
    assert f"`duration='{whole}'`" in note(alone, "talk_alone").text
    assert (added.columns["duration"], note(added, "talk_alone")) == (whole, None)


@pytest.mark.parametrize("duration", ["talk_s+wrap_s", ["talk_s", 3]])
def test_the_stay_of_an_event_is_added_up_from_columns(duration, read, note):
    cells = "100,20", "50,", ",5", "70,-1", "30,soon"
    rows = (f"2024-03-04 08:0{i}:0{i * i % 7},{pair}" for i, pair in enumerate(cells))
    log = read("start,talk_s,wrap_s", *rows, duration=duration)
    assert log.durations.tolist() == [120, 50]
    topics = "blank_term", "negative_stay", "unreadable_end"
    assert [note(log, topic).lines for topic in topics] == [(3,), (5,), (6,)]
    assert log.abandoned.tolist() == [False, False, True]


def test_an_unknown_term_of_a_sum_is_named(read):
    with pytest.raises(spectra.ReadError, match="'wrap'` names no column"):
        read(*table({"calls": CALLS, "talk_s": MEANS}), duration="talk_s+wrap")


def test_acd_calls_and_their_time_are_found_and_what_they_leave_out_is_named(read, note):
    columns = {"ACD Calls": CALLS, "Avg ACD Time": "0:03:00", "Avg ACW Time": "0:00:40"}
    counts = read(*table(columns | {"Aban Calls": 3}))
    assert (counts.total, counts.mean_duration) == (CALLS.sum() + 8 * 3, 180)
    assert "'Avg ACD Time+Avg ACW Time'" in note(counts, "talk_alone").text
    answered = read(*table(columns | {"Aban Calls": 3}), count="ACD Calls")
    assert "`count='ACD Calls+Aban Calls'`" in note(answered, "answered_only").text


def test_a_column_of_lengths_that_was_not_taken_is_pointed_out(read, note):
    counts = read(*table({"Calls": CALLS, "Avg Work": "0:03:00"}))
    assert "'Avg Work' holds it, give `duration=`" in note(counts, "no_stays").text


@pytest.mark.parametrize("others", [{"Calls Offered": CALLS}, {"jobs": CALLS, "stay_s": MEANS}])
def test_an_occupancy_that_may_be_a_percentage_is_taken_only_on_request(others, read, note):
    lines = table(others | {"Occupancy": [71, 80, 85, 93, 90, 88, 76, 64]})
    assert read(*lines).peak is None
    assert "`occupancy='Occupancy'`" in note(read(*lines), "share").text
    assert read(*lines, occupancy="Occupancy").peak == 93


@pytest.mark.parametrize(("name", "scale"), [("jobs", 1), ("Calls Offered", 20)])
def test_an_occupancy_that_obeys_littles_law_or_passes_100_is_a_head_count(name, scale, read):
    present = scale * CALLS * MEANS // 3600
    counts = read(*table({name: scale * CALLS, "stay_s": MEANS, "Occupancy": present}))
    assert counts.peak == present.max()


def test_a_term_too_rare_to_judge_is_a_total_if_the_first_is(read):
    holds = np.array([0, 0, 0, 260, 0, 0, 0, 0])
    lines = table({"Calls": CALLS, "talk_s": CALLS * MEANS, "hold_s": holds})
    counts = read(*lines, duration="talk_s+hold_s")
    assert counts.handling_times == pytest.approx(MEANS + holds / CALLS)
