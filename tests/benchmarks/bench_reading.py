"""A CSV event log to modelled occupancy, against pandas and `oaconvolve`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import scipy.fft
import scipy.signal

import lti
import spectra
from tests.benchmarks.harness import compare

ROWS = 10_000_000
DT = 60
FIRST_DAY = np.datetime64("2024-01-01", "s")


def write_log(path, rows, *, days=365, seed=7):
    """Write a simulated log in order of start, with ISO stamps to the second."""
    rng = np.random.default_rng(seed)
    blocks = -(-rows // 1_000_000)
    length = days * 86400 // blocks
    with path.open("wb") as file:
        for block in range(blocks):
            size = min(rows - block * 1_000_000, 1_000_000)
            start = FIRST_DAY + block * length + np.sort(rng.integers(length, size=size))
            end = start + np.ceil(rng.lognormal(6, 1, size)).astype(int)
            frame = pl.DataFrame({"start": start.astype("M8[ms]"), "end": end.astype("M8[ms]")})
            frame.write_csv(file, include_header=not block, datetime_format="%Y-%m-%d %H:%M:%S")


def with_queuelti(path):
    log = spectra.read(path)
    return lti.InfiniteServer(lti.Empirical(log.durations)).response(log.arrivals(DT)).mean


def with_pandas(path, engine):
    """The fastest engine is PyArrow, which uses every core and parses stamps as it goes."""
    frame = pd.read_csv(path, engine=engine)
    start, end = pd.to_datetime(frame["start"]), pd.to_datetime(frame["end"])
    counts = pd.Series(0, index=start).resample(f"{DT}s").size().to_numpy()
    stays = (end - start).to_numpy().astype("m8[s]").view(np.int64)
    # Stays are whole seconds, so the survival function is constant within each second.
    survival = 1 - np.cumsum(np.bincount(stays)) / stays.size
    taps = np.add.reduceat(survival, np.arange(0, survival.size, DT)) / DT
    with scipy.fft.set_workers(-1):
        return scipy.signal.oaconvolve(counts, taps)[: counts.size]


def comparisons():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        write_log(path, ROWS)
        for engine, name, target in ("pyarrow", "PyArrow", 1.6), ("c", "default", None):
            yield compare(
                "1e7-row CSV event log to occupancy",
                partial(with_queuelti, path),
                f"pandas ({name} engine) + oaconvolve",
                partial(with_pandas, path, engine),
                target=target,
                repeats=5,
            )
