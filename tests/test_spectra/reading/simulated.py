"""Simulated customers, and ways to write them down."""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

FIRST = 1_710_748_800  # Monday 18 March 2024, 08:00


class Customer(NamedTuple):
    id: int
    arrival: int
    wait: int
    service: int
    gave_up: bool

    @property
    def answer(self):
        return None if self.gave_up else self.arrival + self.wait

    @property
    def talk(self):
        return 0 if self.gave_up else self.service

    @property
    def end(self):
        return self.arrival + self.wait + self.talk


def simulate(rng, size=120, *, mean=300, span=86400, wait=0, give_up=0.0):
    arrivals = FIRST + np.sort(rng.integers(span, size=size))
    waits, services = (np.ceil(rng.exponential(m, size)).astype(int) for m in (wait, mean))
    columns = np.arange(size), arrivals, waits, services, rng.random(size) < give_up
    return [Customer(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def stamp(t, form="%Y-%m-%d %H:%M:%S"):
    return "" if t is None else datetime.fromtimestamp(t, UTC).strftime(form)


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def lines(header, rows, separator=","):
    return [*filter(None, [header]), *(separator.join(map(str, row)) for row in rows)]


def assert_are(log, customers):
    """Check a recording against the customers, in any order."""
    served = sorted((c.answer, c.service) for c in customers if not c.gave_up)
    assert sorted(log.arrival_times) == [c.arrival for c in customers]
    assert sorted(zip(log.starts, log.durations, strict=True)) == served
    assert log.peak == max(sum(a <= t < a + s for a, s in served) for t, _ in served)


def warnings_of(log):
    return [note.topic for note in log.notes if note.kind == "warning"]
