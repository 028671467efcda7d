"""Logs whose words say little or mislead, so that their values must decide."""

import numpy as np
import pytest

import spectra
from tests.test_spectra.reading.simulated import (
    FIRST,
    assert_are,
    clock,
    lines,
    simulate,
    stamp,
    warnings_of,
)

DAY = 86400


@pytest.fixture
def callers(rng):
    return simulate(rng, 300, span=5 * DAY, wait=25, give_up=0.15)


@pytest.mark.parametrize("tickets", [300, 60])
@pytest.mark.parametrize("words", ["OFR ANS REL ABN", "tuli vastattu loppui luopui", "a b c c"])
def test_a_step_begins_service_if_those_who_miss_it_leave_early(words, tickets, callers, read):
    came, answered, ended, left = words.split()
    steps = [(c.arrival, c.id, came) for c in callers]
    steps += [(c.answer, c.id, answered) for c in callers if not c.gave_up]
    steps += [(c.end, c.id, left if c.gave_up else ended) for c in callers]
    steps.sort(key=lambda step: step[0])
    rows = [(stamp(t), f"T{key % tickets}", word) for t, key, word in steps]
    assert_are(read(*lines("time,ticket,event", rows)), callers)


def test_a_step_that_customers_skip_at_random_is_not_service(rng, read):
    customers = simulate(rng, 300, mean=900)
    steps = [(t, c.id, word) for c in customers for t, word in [(c.arrival, "a"), (c.end, "c")]]
    steps += [(c.arrival + c.service // 9, c.id, "b") for c in customers if c.id % 5]
    rows = [(stamp(t), key, word) for t, key, word in sorted(steps)]
    assert_are(read(*lines("time,ticket,event", rows)), customers)


@pytest.mark.parametrize(
    "outcome", ["answered t f", "Angenommen ja nein", "result Answered Lost", "estado Atendida X"]
)
def test_an_outcome_marks_the_calls_whose_duration_was_a_wait(outcome, callers, read):
    name, yes, no = outcome.split()
    rows = [(stamp(c.arrival), c.talk or c.wait, no if c.gave_up else yes) for c in callers]
    log = read(*lines(f"time,duration_s,{name}", rows))
    assert log.total == len(callers)
    assert log.mean_duration == pytest.approx(np.mean([c.talk for c in callers if c.talk]))


def test_another_outcome_with_ordinary_stays_is_service(rng, read):
    customers = simulate(rng, 300)
    rows = [(stamp(c.arrival), c.service, "Answered" if c.id % 4 else "Out") for c in customers]
    assert_are(read(*lines("time,duration_s,result", rows)), customers)


def test_a_wait_that_lasts_until_the_end_was_abandoned(callers, read):
    rows = [(stamp(c.arrival), stamp(c.end), clock(c.wait), "x") for c in callers]
    assert_are(read(*lines("Start,End,Queue Time,Disposition", rows)), callers)


@pytest.mark.parametrize("header", ["arrived,seen,left", "setup,connect,disconnect"])
def test_a_time_begins_service_if_those_without_it_leave_early(header, callers, read):
    rows = [(stamp(c.arrival), stamp(c.answer), stamp(c.end)) for c in callers]
    assert_are(read(*lines(header, rows)), callers)


def test_unnamed_unix_times_count_if_they_follow_a_named_one(rng, read):
    customers = simulate(rng)
    rows = [(FIRST + rng.integers(10**7), c.arrival, c.end) for c in customers]
    assert_are(read(*lines("checksum,start,valmis", rows)), customers)


@pytest.mark.parametrize("nights", ["Nts", "nuitées"])
def test_a_stay_does_not_run_from_booking_to_arrival(nights, rng, read):
    days, stays = rng.integers(60, size=300), rng.integers(1, 8, size=300)
    dates = [
        [stamp(FIRST + DAY * int(d), "%F") for d in (day - rng.integers(1, 50), day)]
        for day in days
    ]
    rows = [(i, *dates[i], stays[i], rng.integers(70, 200)) for i in range(300)]
    log = read(*lines(f"Res No,Booked On,Check-in,{nights},Rate", rows))
    assert (log.total, log.mean_duration) == (300, pytest.approx(stays.mean() * DAY))
    bare = read(*lines("Booked On,Check-in", dates))
    assert bare.columns == {"time": "Check-in"}


def test_sites_are_not_the_states_of_a_week(rng, read):
    counts = rng.integers(5, 60, size=(3, 90))
    rows = [
        (site + 100, stamp(FIRST + DAY * day, "%F"), count, day // 7)
        for (site, day), count in np.ndenumerate(counts)
    ]
    assert read(*lines("Store ID,Day,Kävijät,Week", rows)).total == counts.sum()


def test_a_trip_does_not_last_nearly_a_day_for_the_order_of_its_columns(rng, read):
    trips = simulate(rng, mean=3000, span=9 * DAY)
    rows = [(stamp(c.arrival, "%F"), stamp(c.end, "%T"), stamp(c.arrival, "%T")) for c in trips]
    assert_are(read(*lines("date,arr_time,dep_time", rows)), trips)


@pytest.mark.parametrize(("name", "suffix"), [("operation_Id", ""), ("job", "/1")])
def test_nested_rows_are_parts_of_one_request(name, suffix, rng, read):
    requests = simulate(rng, mean=20)
    rows = [(f"r{c.id}", stamp(c.arrival), stamp(c.end)) for c in requests]
    rows += [(f"r{c.id}{suffix}", stamp(c.arrival), stamp(c.end - 1)) for c in requests[::2]]
    log = read(*lines(f"{name},start,finish", rows))
    assert_are(log, requests)
    assert warnings_of(log) == []


def test_the_length_of_a_response_is_its_size(rng, read):
    requests = simulate(rng)
    rows = [(c.arrival, rng.integers(9999), c.service) for c in requests]
    log = read(*lines("start_time,response_length,response_time", rows), duration_unit="s")
    assert_are(log, requests)


def test_rows_with_neither_time_nor_stay_may_be_the_majority(rng, read):
    jobs = simulate(rng)
    rows = [("ok", c.arrival, c.end) for c in jobs]
    assert_are(read(*lines("state,began,ended", [("cancelled", "", "")] * 500 + rows)), jobs)
    with pytest.raises(spectra.ReadError, match="most of the rows"):
        read(*lines("state,start,end", [("ok", "", FIRST)] * 500 + rows), time="start", end="end")
