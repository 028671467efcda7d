"""Several rows for one customer."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import spectra
from spectra.reading.sources import frames
from tests.test_spectra.reading.simulated import (
    FIRST,
    assert_are,
    lines,
    simulate,
    stamp,
    warnings_of,
)


def in_order(rows):
    return [(key, stamp(t), *rest) for t, key, *rest in sorted(rows, key=lambda row: row[0])]


def movements(customers, words=("ADMIT", "TRANSFER", "DISCHARGE")):
    rows = []
    for c in customers:
        rows += [(c.arrival, c.id, words[0]), (c.end, c.id, words[2])]
        rows += [(c.arrival + c.service // 2, c.id, words[1])] * (c.id % 3 == 0 and c.service > 1)
    return in_order(rows)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "words", ["ADMIT TRANSFER DISCHARGE", "tulo siirto meno", "checkout x return"]
)
def test_steps_are_paired_by_their_order_whatever_their_names(words, order, read, rng):
    customers = simulate(rng)
    log = read(*lines("key,time,type", movements(customers, words.split())[::order]))
    assert_are(log, customers)
    assert (log.columns["id"], warnings_of(log)) == ("key", [])


def test_steps_are_paired_across_pieces_and_partitions(rng, monkeypatch):
    monkeypatch.setattr(frames, "ROWS_PER_PIECE", 50)
    customers = simulate(rng, mean=9000)
    frame = pd.DataFrame(movements(customers), columns=["encounter", "time", "event"])
    assert_are(spectra.read(frame), customers)
    assert_are(spectra.read(dd.from_pandas(frame, npartitions=3)), customers)


def test_stays_that_the_log_cuts_off_are_reported_or_censored(read, note):
    events = ["0 out", "1 in", "2 in", "1 out", "3 in", "2 out", "4 in", "4 out"]
    rows = [(e[0], stamp(FIRST + 61 * k * k), e[2:]) for k, e in enumerate(events)]
    log = read(*lines("id,time,event", rows))
    assert (note(log, "no_arrival").lines, note(log, "missing_end").lines) == ((2,), (6,))
    log = read(*lines("id,time,event", rows), missing_end="censor")
    assert log.censored.tolist() == [False, False, True, False]


def test_a_correction_after_the_discharge_does_not_prolong_the_stay(read, rng):
    customers = simulate(rng)
    later = [(c.id, stamp(c.end + 5000), "UPDATE") for c in customers]
    assert_are(read(*lines("id,time,type", movements(customers) + later)), customers)


def test_each_visit_of_a_badge_is_a_customer(read, rng):
    customers = simulate(rng, mean=60, span=10**7)
    rows = [(t, c.id % 7, way) for c in customers for t, way in [(c.arrival, "IN"), (c.end, "OUT")]]
    assert_are(read(*lines("badge,time,way", in_order(rows))), customers)


def test_tasks_that_overlap_within_a_case_are_paired_by_their_name_too(read, rng):
    tasks = simulate(rng, mean=900, span=9000)
    rows = [
        (t, c.id // 3, "ABC"[c.id % 3], step)
        for c in tasks
        for t, step in [(c.arrival, "start"), (c.end, "complete")]
    ]
    assert_are(read(*lines("case,time,activity,lifecycle", in_order(rows))), tasks)


@pytest.mark.parametrize("name", ["member_id", "case", "machine"])
def test_a_customer_who_comes_again_is_not_paired(name, read, rng):
    customers = simulate(rng)
    rows = [(rng.integers(40), stamp(c.arrival), stamp(c.end)) for c in customers]
    log = read(*lines(f"{name},start,end", rows))
    assert_are(log, customers)
    assert not warnings_of(log)


def test_the_requests_of_returning_users_stay_arrivals(read, rng):
    rows = [
        (stamp(c.arrival), rng.integers(50), rng.choice(["/", "/a", "/b"])) for c in simulate(rng)
    ]
    log = read(*lines("time,user_id,page", rows))
    assert (log.total, log.durations, warnings_of(log)) == (len(rows), None, [])


@pytest.mark.parametrize("remote", ["", "gateway"])
def test_child_spans_are_not_more_requests_even_where_the_root_has_a_parent(remote, read, rng):
    customers = simulate(rng)
    rows = []
    for c in customers:
        rows.append((c.id, f"a{c.id}", remote * (c.id % 2), stamp(c.arrival), c.service))
        rows.append((c.id, f"b{c.id}", f"a{c.id}", stamp(c.arrival), c.service // 2))
    table = lines("trace_id,span_id,parent_id,start,duration_s", rows)
    assert_are(read(*table), customers)
    assert read(*table, kind="events").total == len(rows)


def test_an_identifier_alone_makes_a_stay_from_the_first_row_to_the_last(read):
    rows = [(key, stamp(FIRST + t)) for key, t in zip("abaab", [0, 7, 20, 50, 9], strict=True)]
    assert read(*lines("session,time", rows), id="session").durations.tolist() == [50, 2]


def test_entries_and_exits_with_no_identifier_are_warned_of(read, rng, note):
    table = lines("time,way", [row[1:] for row in movements(simulate(rng), ["in", "", "out"])])
    assert "`where='way=in'`" in note(read(*table), "unpaired").text
    assert read(*table, where="way=in", strict=True).total == 120


def counters(rng, bases):
    counts = rng.poisson(9, (len(bases), 120))
    return counts, np.c_[bases] + np.cumsum(counts, axis=1)


def test_each_running_total_is_differenced_by_itself_and_their_sum_is_not_counted(read, rng):
    counts, totals = counters(rng, [5000, 70, 9000])
    series = dict(zip(["a", "b", "c", "kaikki"], [*totals, totals.sum(axis=0)], strict=True))
    rows = [(stamp(FIRST + 60 * k), name, series[name][k]) for k in range(120) for name in series]
    log = read(*lines("aika,portti,lukema", rows))
    assert log.arrivals().counts.tolist() == counts.sum(axis=0)[1:].tolist()
    assert not warnings_of(log)


def test_a_series_that_follows_another_brings_only_its_own_increase(read):
    values = [("a", 5000), ("a", 5010), ("a", 5020), ("b", 9000), ("b", 9010), ("b", 9020)]
    rows = [(stamp(FIRST + 60 * k), *pair) for k, pair in enumerate(values)]
    assert read(*lines("time,pod,requests_total", rows)).total == 40


def test_a_column_that_adds_up_the_others_is_the_count(read, rng):
    counts = rng.poisson(9, (40, 2))
    rows = [(stamp(FIRST + 900 * k), a, a + b, b) for k, (a, b) in enumerate(counts)]
    assert read(*lines("time,east,bridge,west", rows), strict=True).total == counts.sum()


def test_users_whose_states_come_in_no_order_are_not_paired(read, rng):
    rows = [
        (stamp(c.arrival), rng.integers(30), rng.choice(["open", "closed"])) for c in simulate(rng)
    ]
    assert read(*lines("time,user_id,status", rows)).total == len(rows)


def test_stays_longer_than_the_runs_of_the_sample_are_paired(rng):
    customers = simulate(rng, 9000, mean=3e5, span=10**6)
    frame = pd.DataFrame(movements(customers, ["tulo", "siirto", "meno"]), columns=["a", "b", "c"])
    assert sorted(spectra.read(frame).durations) == sorted(c.service for c in customers)


def test_rows_that_repeat_one_stay_are_merged_with_a_warning(read, rng):
    customers = simulate(rng)
    rows = [(c.id, stamp(c.arrival), stamp(c.end)) for c in customers for _ in range(1 + c.id % 3)]
    log = read(*lines("booking number,in,out", rows))
    assert_are(log, customers)
    assert warnings_of(log) == ["rival"]


def test_an_open_row_at_the_end_of_every_stay_marks_the_departure(read, rng):
    customers = simulate(rng)
    cuts = [(c.id, [c.arrival, c.arrival + c.service // 2, c.end, None]) for c in customers]
    rows = [(key, stamp(t[k]), stamp(t[k + 1])) for key, t in cuts for k in range(3)]
    assert_are(read(*lines("visit,intime,outtime", rows)), customers)


def test_a_total_that_is_revised_down_does_not_start_again(read):
    totals = [*range(8000, 8300, 10), 8285, *range(8310, 8600, 10)]
    rows = [(stamp(FIRST + 3600 * k), total) for k, total in enumerate(totals)]
    assert read(*lines("time,cumulative", rows)).total == totals[-1] - totals[0]


def test_running_totals_in_columns_are_differenced_before_they_are_added(read, rng):
    counts, totals = counters(rng, [5000, 70])
    dates = [stamp(FIRST + 86400 * k, "%Y-%m-%d") for k in range(120)]
    wide = lines(",".join(["site", *dates]), [("a", *totals[0]), ("b", *totals[1])])
    assert read(*wide).total == counts[:, 1:].sum()
    totals[1, 60:] -= totals[1, 59]
    long = lines("date,a,b", zip(dates, *totals, strict=True))
    assert read(*long, count="a+b", cumulative=True).total == counts[:, 1:].sum()
