"""Simulated logs. Times are in hours from a Monday's midnight."""

import numpy as np
import pandas as pd
import pytest

SHAPE = 0.15 + np.exp(-(((np.arange(24) - 13) / 4.5) ** 2))


class Simulated:
    start = pd.Timestamp("2024-01-01")
    shape = SHAPE / SHAPE.sum()

    def __init__(self, rng):
        self.rng = rng

    def at(self, hours):
        return self.start + pd.to_timedelta(np.rint(np.asarray(hours) * 3.6e9), unit="us")

    def arrivals(self, daily):
        """Poisson arrivals, with this many expected on each day."""
        counts = self.rng.poisson(np.outer(daily, self.shape).ravel())
        return np.repeat(np.arange(counts.size), counts) + self.rng.random(counts.sum())

    def log(self, came, stays):
        return pd.DataFrame({"start": self.at(came), "end": self.at(came + stays)})

    def table(self, came, stays, hours, sampled="end"):
        """Hourly counts, with the number present."""
        edges = np.arange(hours)[:, None] + {"start": 0, "end": 1}.get(
            sampled, np.arange(0.05, 1, 0.1)
        )
        present = np.sort(came).searchsorted(edges) - np.sort(came + stays).searchsorted(edges)
        counts = np.histogram(came, np.arange(hours + 1))[0]
        time = self.at(np.arange(hours))
        return pd.DataFrame({"time": time, "arrivals": counts, "occupancy": present.mean(axis=1)})


@pytest.fixture
def sim(rng):
    return Simulated(rng)
