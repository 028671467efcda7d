"""Waiting is not service, and those who gave up are demand."""

import numpy as np
import polars as pl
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


@pytest.fixture
def calls(rng):
    return simulate(rng, wait=40, give_up=0.2)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("arrival,answer,end", lambda c: (stamp(c.arrival), stamp(c.answer), stamp(c.end))),
        ("origination,connect,disconnect", lambda c: (c.arrival, c.answer or 0, c.end)),
        ("time,wait,talk time", lambda c: (stamp(c.arrival), clock(c.wait), clock(c.talk))),
        ("offered,end,wait_s,talk_s", lambda c: (stamp(c.arrival), stamp(c.end), c.wait, c.talk)),
        (
            "date,entry,ser_start,exit",
            lambda c: (
                *stamp(c.arrival).split(),
                stamp(c.answer)[11:] or "0:00:00",
                stamp(c.end)[11:],
            ),
        ),
    ],
)
def test_a_server_is_busy_from_the_answer(header, row, calls, read):
    log = read(*lines(header, map(row, calls)))
    assert_are(log, calls)
    assert log.waits.tolist() == [c.wait for c in calls]
    assert log.abandoned.tolist() == [c.gave_up for c in calls]
    assert log.arrivals("1h").counts.sum() == log.total == len(calls)
    assert log.served.total == log.durations.size < log.total
    assert not warnings_of(log)


@pytest.mark.parametrize("missing_end", ["skip", "censor"])
@pytest.mark.parametrize("nothing", ["", "0"])
def test_no_talk_is_neither_dropped_nor_short_nor_still_present(nothing, missing_end, calls, read):
    rows = [(stamp(c.arrival), c.talk or nothing) for c in calls]
    log = read(*lines("start,talk_seconds", rows), missing_end=missing_end)
    assert (log.total, log.durations.tolist()) == (len(calls), [c.talk for c in calls if c.talk])
    assert (log.waits, log.mean_patience, log.censored.any()) == (None, None, False)


def test_a_log_written_at_the_end_is_counted_back_through_talk_and_wait(calls, read):
    rows = [(stamp(c.end), c.wait, c.talk) for c in calls]
    assert_are(read(*lines("end,w,talk_s", rows), wait="w", duration_unit="s"), calls)


@pytest.mark.parametrize("exact_rows", [10**6, 10**4])
def test_patience_is_estimated_with_the_waits_of_the_served_as_censored(exact_rows, rng):
    arrivals, patience, offered = (rng.exponential(m, 20_000) for m in (1e5, 90, 30))
    left, lost = arrivals + np.minimum(patience, offered), patience < offered
    times = {"arrival": arrivals, "answer": np.where(lost, np.nan, left), "end": left + 200 * ~lost}
    frame = pl.DataFrame(times)
    log = spectra.read(
        frame,
        time="arrival",
        service_start="answer",
        end="end",
        time_unit="s",
        exact_rows=exact_rows,
    )
    # The estimate has a relative error of 1 / sqrt(those who gave up). Their own mean is 22.5.
    assert log.mean_patience == pytest.approx(90, rel=4 / np.sqrt(log.abandoned.sum()))
    assert (log.total, log.served.total) == (lost.size, np.sum(~lost))
    assert log.mean_duration == pytest.approx(200)


def test_an_abandoned_web_session_still_took_its_time(read, rng):
    sessions = simulate(rng)
    rows = [(stamp(c.arrival), stamp(c.end), rng.choice(["paid", "abandoned"])) for c in sessions]
    assert_are(read(*lines("start,end,cart", rows)), sessions)


@pytest.mark.parametrize(("nothing", "topic"), [("", "never_ended"), ("0:00:00", "zero_stays")])
def test_outcomes_in_unknown_words_get_advice_that_works(nothing, topic, calls, read, note):
    rows = [
        (stamp(c.arrival), *((nothing, "ei") if c.gave_up else (clock(c.talk), "ok")))
        for c in calls
    ]
    table = lines("aika,duration,tulos", rows)
    condition = note(read(*table), topic).text.split("`abandoned='")[1].split("'")[0]
    log = read(*table, abandoned=condition, strict=True)
    assert log.abandoned.tolist() == [c.gave_up for c in calls]


def test_censoring_is_advised_only_for_those_who_came_lately(read, rng, note):
    stays = simulate(rng, mean=9000)
    rows = [(stamp(c.arrival), stamp(c.end if c.end < FIRST + 86400 else None)) for c in stays]
    log = read(*lines("admitted,discharged", rows))
    assert "`missing_end='censor'`" in note(log, "still_present").text
    assert not warnings_of(log)
    assert read(*lines("admitted,discharged", rows), missing_end="censor", strict=True).total == 120
    lost = lines("admitted,discharged", [(stamp(FIRST - 5 * 86400), ""), *rows])
    assert note(read(*lost, missing_end="censor"), "never_ended").kind == "warning"


def test_giving_the_time_and_the_end_makes_the_stay_the_time_in_the_system(calls, read):
    rows = [(stamp(c.arrival), stamp(c.answer), stamp(c.end)) for c in calls]
    log = read(*lines("arrival,answer,end", rows), time="arrival", end="end")
    assert log.durations.tolist() == [c.wait + c.talk for c in calls]


def test_a_time_that_is_blank_just_when_the_end_is_begins_service_whatever_its_name(calls, read):
    rows = [(stamp(c.arrival), stamp(c.answer), stamp(c.answer and c.end)) for c in calls]
    assert_are(read(*lines("llegada,atención,salida", rows)), calls)


@pytest.mark.parametrize("nothing", ["", 0])
def test_calls_of_no_length_were_never_served(nothing, calls, read):
    rows = [(c.id, stamp(c.arrival), c.talk or nothing) for c in calls]
    log = read(*lines("call,start,duration_s", rows), strict=True)
    assert log.abandoned.tolist() == [c.gave_up for c in calls]


@pytest.mark.parametrize("is_included", [True, False])
def test_the_values_show_whether_a_duration_includes_the_wait(is_included, read, rng):
    calls = simulate(rng, wait=120, give_up=0.2)
    rows = [(stamp(c.arrival), clock(c.wait), clock(c.talk + c.wait * is_included)) for c in calls]
    assert_are(read(*lines("call start,wait,duration", rows), strict=True), calls)


def test_a_duration_of_the_whole_call_does_not_hide_the_answer(calls, read):
    rows = [(stamp(c.arrival), stamp(c.answer), stamp(c.end), c.wait + c.talk) for c in calls]
    assert_are(read(*lines("start,connected,end,duration", rows), strict=True), calls)


def test_time_in_a_menu_is_not_waiting_if_the_log_says_where_waits_begin(read, note):
    rng = np.random.default_rng(0)
    menu, talk = rng.integers(5, 20, 200), rng.integers(30, 400, 200)
    waits = rng.integers(1, 90, 200) * (rng.random(200) < 0.5)
    came = np.datetime64("2024-03-04T08:00:00") + np.cumsum(rng.integers(1, 200, 200))
    # One caller was answered long before the menu was logged as left.
    waits[0], late = 0, 200 * (np.arange(200) == 0)
    times = came, came + menu + late, came + menu + waits, came + menu + waits + talk
    rows = [",".join(map(str, row)) for row in zip(*times, waits, strict=True)]
    names = "call_entry,menu_exit,service_start,service_end,queue_time"
    log = read(names, *rows)
    assert (log.waits.tolist(), log.mean_duration) == (waits.tolist(), talk.mean())
    assert "`time='call_entry'`" in note(log, "joins_queue").text
    assert read(names, *rows, time="call_entry").waits.tolist() == (menu + waits).tolist()
