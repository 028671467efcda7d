"""Fast, condensed and distributed reading agree with the plain kind."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from distributed import Client, LocalCluster

import spectra
from spectra.reading.sources import delimited, frames, scanner, text

START = 1_700_006_400


@pytest.fixture
def visits(rng):
    """A simulated month in which stays grow longer, with a stray and some missing ends."""
    starts = np.sort(rng.integers(30 * 86400, size=60_000))
    stays = np.ceil(rng.exponential(600 + starts / 1000))
    frame = pd.DataFrame({"start": START + starts, "end": START + starts + stays})
    frame.loc[45_000, ["start", "end"]] -= 3000 * 86400
    frame.loc[[7, 59_000], "end"] = np.nan
    frame = frame.apply(pd.to_datetime, unit="s")
    return frame.assign(site=rng.choice(["north", "south"], size=len(frame)))


def assert_same_counts(log, exact):
    edges = exact.arrivals("1h").edges
    assert log.total == exact.total
    assert log.mean_duration == pytest.approx(exact.mean_duration, rel=1e-5)
    assert log.arrivals("1h").edges.tolist() == edges.tolist()
    assert log.arrivals("1h").counts.tolist() == exact.arrivals("1h").counts.tolist()
    assert log.occupancy(edges).tolist() == exact.occupancy(edges).tolist()


def lines_noted(log):
    return {note.topic: (note.rows, note.lines) for note in log.notes if note.lines}


def spoil(rng, line):
    position = rng.integers(len(line))
    return line[:position] + rng.choice([*'0369 -:.,"TZe+x#\r', ""]) + line[position + 1 :]


@pytest.mark.parametrize(
    "form",
    [
        "{start:%Y-%m-%d %H:%M:%S},{end:%Y-%m-%d %H:%M},7,plain",
        '"{start:%Y-%m-%dT%H:%M:%S.%f}7Z",{end:%Y-%m-%dT%H:%M:%S}-03:30,{stay:.2f},"a, ""b"""\r',
    ],
)
def test_the_scanner_gives_what_the_general_parsers_give_or_declines(form, save, rng, monkeypatch):
    starts = pd.to_datetime(START + rng.uniform(0, 3e7, 240), unit="s")
    rows = [
        form.format(start=start, end=start + pd.Timedelta(stay, "s"), stay=stay)
        for start, stay in zip(starts, rng.uniform(60, 9000, 240), strict=True)
    ]
    rows[120:] = [spoil(rng, row) if k % 2 else row for k, row in enumerate(rows[120:])]
    path = save("\n".join(["start,end,stay_s,remark", *rows]))
    choices = [
        {"timezone": "UTC", **choice} for choice in ({}, {"duration": "stay_s", "group": "remark"})
    ]
    general = [spectra.read(path, **choice) for choice in choices]

    taken, scan = [], scanner.Scanner.scan
    monkeypatch.setattr(scanner.Scanner, "scan", lambda *a: taken.append(b := scan(*a)) or b)
    monkeypatch.setattr(delimited, "SCAN_AFTER", 0)
    monkeypatch.setattr(text, "BLOCK", 100)
    for choice, expected in zip(choices, general, strict=True):
        log = spectra.read(path, **choice)
        assert log.starts.tolist() == expected.starts.tolist()
        assert log.durations.tolist() == expected.durations.tolist()
        assert list(log.groups) == list(expected.groups)
        assert lines_noted(log).keys() - {"disagreement"} == lines_noted(expected).keys() - {
            "disagreement"
        }
    assert 0.5 < np.mean([batch is not None for batch in taken]) < 1


def test_a_condensed_log_keeps_exact_counts_and_a_fair_sample_of_stays(visits, monkeypatch):
    monkeypatch.setattr(frames, "ROWS_PER_PIECE", 7000)
    options = {"group": "site", "missing_end": "censor"}
    exact, log = spectra.read(visits, **options), spectra.read(visits, exact_rows=20_000, **options)

    assert (exact.exact, log.exact, log.durations.size) == (True, False, 1000)
    assert_same_counts(log, exact)
    assert_same_counts(log.groups["south"], exact.groups["south"])
    assert lines_noted(log) == lines_noted(exact)
    assert scipy.stats.ks_2samp(log.durations, exact.durations).pvalue > 0.001
    assert exact.occupancy(exact.arrivals(log.resolution).edges).max() <= log.peak <= exact.peak
    with pytest.raises(ValueError, match="exact_rows"):
        log.arrivals("1s")


def test_two_worker_processes_give_the_answer_of_one_machine(visits, tmp_path):
    for part in range(6):
        visits[part * 10_000 :][:10_000].to_parquet(tmp_path / f"part{part}.parquet")
    exact = spectra.read(visits, group="site")
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster):
        partitioned = dd.read_parquet(tmp_path)
        whole = spectra.read(partitioned, group="site")
        condensed = spectra.read(partitioned, group="site", exact_rows=5000)

    assert whole.durations.tolist() == exact.durations.tolist()
    assert whole.peak == exact.peak
    assert not condensed.exact
    for log in whole, condensed:
        assert_same_counts(log, exact)
        assert_same_counts(log.groups["north"], exact.groups["north"])
        assert lines_noted(log) == lines_noted(exact)


def test_partitions_of_text_settle_the_order_of_dates_together(at):
    days = pd.DataFrame(
        {"date": [f"03/{day:02}/2024" for day in range(1, 21)], "visits": range(20)}
    )
    partitioned = dd.from_pandas(days, npartitions=5)
    counts = spectra.read(partitioned[partitioned.visits >= 4])
    assert (counts.start, counts.total) == (at("2024-03-05"), sum(range(4, 20)))
