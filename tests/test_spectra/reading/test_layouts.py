"""One simulated log gives one answer, however its rows and columns are laid out and named."""

import re
from ast import literal_eval

import numpy as np
import polars as pl
import pytest

import spectra
from spectra.reading.interpretation.scoring import explain
from spectra.reading.interpretation.search import search
from spectra.reading.profiles.table import TableProfile
from tests.test_spectra.reading.simulated import (
    assert_are,
    clock,
    lines,
    simulate,
    stamp,
    warnings_of,
)

NAMES = [
    "call_id arrived answered ended duration event",
    "Ticket Submit Start End Elapsed State",
    "Fall Ankunft Annahme Ende Dauer Ereignis",
    "n°_appel arrivée décroché fin durée étape",
    "tunnus saapui vastattu loppui kesto tapahtuma",
    "c1 c2 c3 c4 c5 c6",
]
STATES = ["enter answer exit", "QUEUED CONNECT COMPLETE", "Aufnahme angenommen Entlassung"]


def pairs(c):
    return [{0: f"k{c.id}", 1: stamp(c.arrival), 3: stamp(c.end)}]


def lengths(c):
    return [{0: f"k{c.id}", 1: stamp(c.arrival), 4: clock(c.service)}]


def both(c):
    return [pairs(c)[0] | lengths(c)[0]]


def waits(c):
    return [pairs(c)[0] | {2: stamp(c.answer)}]


def steps(c):
    times = (c.arrival, c.answer if c.wait else None, c.end)
    return [{0: f"k{c.id}", 1: stamp(t), 5: k} for k, t in enumerate(times) if t is not None]


def job_steps(c):
    part = {0: f"k{c.id}.1", 1: stamp(c.arrival + c.service // 3), 3: stamp(c.end)}
    return [*pairs(c), part][: 1 + c.id % 2]


def transfers(c):
    cuts = [c.arrival, *[c.arrival + c.service // 2] * (c.id % 2), c.end]
    return [{0: f"k{c.id}", 1: stamp(a), 3: stamp(b)} for a, b in zip(cuts, cuts[1:], strict=False)]  # noqa: RUF007


def decoys(rng, size):
    choices = {
        "bytes": rng.integers(4e8, 2e9, size),
        "phone": rng.integers(2e9, 4e9, size),
        "priority": rng.integers(1, 5, size),
        "region": rng.choice(["north", "south", "east"], size),
        "price": rng.lognormal(3, 1, size).round(2),
        "retry count": rng.poisson(0.3, size),
        "last updated": [stamp(t) for t in rng.integers(1.711e9, 1.712e9, size)],
        "date of birth": [stamp(t, "%Y-%m-%d") for t in rng.integers(1e9, size=size)],
        "row": np.arange(size),
    }
    return {name: choices[name] for name in rng.permutation(list(choices))[:4]}


def options_in(text):
    return {name: literal_eval(value) for name, value in re.findall(r"`(\w+)=([^`]+)`", text)}


@pytest.mark.parametrize("seed", range(len(NAMES)))
@pytest.mark.parametrize(
    ("layout", "wait"),
    [
        (pairs, 0),
        (lengths, 0),
        (both, 0),
        (waits, 30),
        (steps, 0),
        (steps, 30),
        (job_steps, 0),
        (transfers, 0),
    ],
)
def test_a_log_gives_its_customers_in_any_layout_or_a_warning_that_leads_to_them(
    layout, wait, seed
):
    rng = np.random.default_rng([seed, wait, len(layout.__name__)])
    customers = simulate(rng, wait=wait, give_up=0.2 * bool(wait))
    names, states = NAMES[seed].split(), STATES[seed % 3].split()
    rows = [row for customer in customers for row in layout(customer)]
    columns = {names[k]: [states[r[k]] if k == 5 else r[k] for r in rows] for k in rows[0]}
    frame = pl.DataFrame(columns | decoys(rng, len(rows)))
    frame = frame[rng.permutation(len(frame))].select(map(str, rng.permutation(frame.columns)))

    log = spectra.read(frame)

    doubts = [note.text.partition("to keep") for note in log.notes if note.topic == "rival"]
    assert seed >= 4 or not warnings_of(log)
    try:
        assert_are(log, customers)
    except AssertionError:
        assert_are(spectra.read(frame, **options_in(doubts[0][0])), customers)
    for _, _, advice in doubts:
        kept = spectra.read(frame, **options_in(advice))
        assert (kept.columns, warnings_of(kept)) == (log.columns, [])


def test_a_profile_built_by_hand_is_scored_by_its_values_before_its_names(rng):
    customers = simulate(rng)
    cells = {
        "end": [stamp(c.arrival) for c in customers],
        "start": [stamp(c.end) for c in customers],
    }
    profile = TableProfile(pl.DataFrame(cells), {"end": "stamp", "start": "stamp"})
    _, best = search(profile)[0]
    assert best.roles == {"time": "end", "end": "start"}
    assert explain(profile, best)["end_follows"] > 0 > explain(profile, best)["time"]


@pytest.mark.parametrize("header", ["sent_at,received_at", "takeoff,arrival", "Abfahrt,Ankunft"])
def test_the_earlier_of_two_times_is_the_arrival(header, read, rng):
    customers = simulate(rng)
    log = read(*lines(header, [(stamp(c.arrival), stamp(c.end)) for c in customers]))
    assert_are(log, customers)
    assert not warnings_of(log)


@pytest.mark.parametrize("name", ["bytes", "connect", "time_ms"])
def test_sizes_and_latencies_are_no_clock(name, read, rng):
    values = rng.integers(1.5e9, 1.6e9, 60) if name == "bytes" else rng.lognormal(4, 1, 60).round()
    with pytest.raises(spectra.ReadError, match="no column holds times"):
        read(*lines(f"path,{name}", [("/a", value) for value in values]))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("arrival_date,nights,no_of_special_requests", "{start},{nights},{id}"),
        ("intake_date,outcome_date,count", "{start},{end},1"),
        ("Buchungsdatum,Anreise,Nächte", "{booked},{start},{nights}"),
        ("booked_at,check_in,check_out,total", "{booked} 09:12:07,{start},{end},{id}"),
    ],
)
def test_bookings_with_dates_alone_are_events(header, row, read, rng):
    days, nights, leads = (rng.integers(1, most, 150) for most in (30, 6, 90))
    dates = (np.datetime64("2024-03-01") + d for d in (days - leads, days, days + nights))
    fields = zip(*dates, nights, strict=True)
    rows = [row.format(booked=b, start=s, end=e, nights=n, id=n % 3) for b, s, e, n in fields]
    log = read(header, *rows)
    assert (log.kind, log.durations.tolist()) == ("events", (86400 * nights).tolist())
    assert not warnings_of(log)


def test_the_first_note_says_what_a_row_is(read):
    log = read("Visits", "in,out", "2024-03-15 08:00,2024-03-15 09:00")
    assert (
        log.notes[0].text == "Each row is one arrival, with the time from 'in', the end from 'out'."
    )


def test_strict_makes_a_rival_reading_an_error_until_options_settle_it(read, rng):
    rows = [(stamp(c.arrival), stamp(c.end), stamp(c.end + 9000)) for c in simulate(rng)]
    table = lines("opened,resolved,closed", rows)
    with pytest.raises(spectra.ReadError, match=r"`strict=True`.*`end='closed'`"):
        read(*table, strict=True)
    assert read(*table, end="closed", strict=True).total == len(rows)


def test_minutes_and_seconds_beside_a_date_are_no_time_of_day(read, rng):
    calls = simulate(rng, mean=400)
    rows = [(*stamp(c.arrival).split(), clock(c.service % 1400 + 1)[3:]) for c in calls[:15]]
    log = read(*lines("Date,Time,Talk (mm:ss)", rows), strict=True)
    assert log.durations.tolist() == [c.service % 1400 + 1 for c in calls[:15]]


def test_the_date_of_the_export_loses_to_times_with_no_date(read):
    rows = [("2024-03-15", 7 * k * k, 7 * k * k + k) for k in range(1, 6)]
    log = read(*lines("export_date,start,end", rows), time_unit="s")
    assert log.durations.tolist() == [1, 2, 3, 4, 5]


def test_a_time_of_day_goes_with_the_date_that_shares_its_name(read):
    header = "Fecha_Arribo,Hora_Retiro,Fecha_Retiro,Hora_Arribo"
    rows = "2024-03-16,23:50,2024-03-15,00:10", "2024-03-16,08:00,2024-03-16,08:30"
    assert read(header, *rows).durations.tolist() == [1200, 1800]
