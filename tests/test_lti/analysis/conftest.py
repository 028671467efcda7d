import numpy as np
import polars as pl
import pytest

DAY = 86400
MONDAY = np.datetime64("2024-01-01", "ms")


@pytest.fixture
def arrive(rng):
    """Simulate Poisson arrivals with a daily cycle, in seconds from a Monday's midnight."""

    def times(days, per_day, swing=0.8):
        t = rng.uniform(0, days * DAY, rng.poisson(days * per_day * (1 + swing)))
        keep = rng.uniform(0, 1 + swing, t.size) < 1 - swing * np.cos(2 * np.pi * t / DAY)
        return np.sort(t[keep]).round(3)

    return times


@pytest.fixture
def table():
    """Build a data frame whose first column, and any called end, holds such seconds as dates."""

    def frame(**columns):
        for name in {next(iter(columns)), "end"} & set(columns):
            columns[name] = MONDAY + (1000 * np.asarray(columns[name])).round().astype("m8[ms]")
        return pl.DataFrame(columns)

    return frame
