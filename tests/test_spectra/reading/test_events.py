"""Counting events exactly, and accounting for every row."""

import numpy as np
import polars as pl
import pytest

import spectra
from spectra.reading.sources import text

DAY = 86400
START = 1_700_000_000


def from_times(starts, stays=60, **options):
    frame = pl.DataFrame({"start": np.asarray(starts, dtype=float)})
    return spectra.read(frame.with_columns(stay_s=stays), time_unit="s", **options)


@pytest.mark.parametrize("zero", [0, START])
def test_occupancy_and_its_peak_match_whole_number_arithmetic_despite_ties(zero, rng):
    starts, stays = rng.integers(300, size=400), rng.integers(30, size=400)
    log = from_times((starts + 10 * zero) / 10, stays / 10)
    ticks = np.arange(340)
    present = ((starts[:, None] <= ticks) & (ticks < (starts + stays)[:, None])).sum(axis=0)

    assert log.occupancy(zero + 0.1 * ticks).tolist() == present.tolist()
    assert log.peak == present.max()
    assert log.peak_time == (10 * zero + present.argmax()) / 10
    assert log.arrivals(0.1).counts.tolist() == np.bincount(starts - starts.min()).tolist()


def test_one_who_leaves_as_another_arrives_is_not_counted_with_them(rng):
    edges = np.cumsum(rng.exponential(size=500))
    frame = pl.DataFrame({"start": edges[:-1], "end": edges[1:]})
    assert spectra.read(frame, time_unit="h").peak == 1


@pytest.mark.parametrize(
    ("dt", "first"),
    [("15min", "14T10:15"), ("1h", "14T10:00"), ("1d", "14T00:00"), ("1w", "11T00:00")],
)
def test_bins_begin_at_round_local_times(dt, first, read, at):
    trace = read("start", "2024-03-14 10:20", "2024-03-20 01:00", timezone="Asia/Kolkata").arrivals(
        dt
    )
    assert trace.start == at(f"2024-03-{first}+05:30")
    assert trace.counts[0] == trace.counts[-1] == 1


def test_too_many_bins_are_refused_before_any_are_made():
    with pytest.raises(ValueError, match="above the limit"):
        from_times([START, START + 100 * DAY]).arrivals("1us")


@pytest.mark.parametrize(
    ("stamps", "resolution"),
    [(["01", "03"], DAY), (["01 10:05", "01 10:21"], 60), (["01 10:05:01.5", "01 10:06:01.5"], 0)],
)
def test_resolution_is_the_coarsest_step_of_the_stamps(stamps, resolution, read):
    log = read("start", *(f"2024-03-{stamp}" for stamp in stamps), timezone="America/Chicago")
    assert log.resolution == resolution


@pytest.mark.parametrize(("block", "padding"), [(1 << 20, 0), (50, 0), (1 << 20, 200)])
def test_every_unusable_row_is_reported_with_its_reason_and_line(block, padding, read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", block)
    good = "2024-03-15 10:00,2024-03-15 11:00"
    log = read(
        "Visits",
        "start,end,remark",
        f'{good},"two\nlines"',
        "",
        ",2024-03-15 11:00,",
        "2024-02-30 10:00,2024-03-15 11:00,",
        "2024-03-15 10:00,NA,",
        "2024-03-15 10:00,soon,",
        "2024-03-15 10:00,2024-03-15 09:00,",
        f"{good},one,too many",
        "2024-03-15 10:00,9999-12-31 00:00,",
        "start,end,remark",
        f"# {good},",
        "1900-01-01 00:00,2024-03-15 11:00,",
        good,
        f'{good},a 5" pipe',
        f'{good},"never closed',
        *[f"{good},"] * 5,
        "Total,,",
        *[f"{good},"] * padding,
    )
    assert log.total == 8 + padding
    assert {note.topic: note.lines for note in log.notes if note.lines} == {
        "missing_time": (6,),
        "unreadable_time": (7,),
        "missing_end": (8, 12),
        "unreadable_end": (9,),
        "negative_stay": (10,),
        "too_many_fields": (11,),
        "repeated_header": (13,),
        "comment": (14,),
        "placeholder_time": (15,),
        "too_few_fields": (16,),
        "broken_quote": (18,),
        "totals": (24,),
    }


def test_a_file_that_is_mostly_unreadable_is_refused(read):
    with pytest.raises(spectra.ReadError, match=r"most of the rows.*'noon'"):
        read("start", "2024-03-15", "noon", "dusk", time="start")


@pytest.mark.parametrize("stay", ["end,2024-03-15 14:00,2024-03-15 11:30", "stay_h,4,0.5"])
def test_a_missing_end_can_be_a_stay_that_lasts_until_the_log_stops(stay, read, at):
    name, first, last = stay.split(",")
    lines = (
        f"start,{name}",
        f"2024-03-15 10:00,{first}",
        "2024-03-15 10:30,",
        f"2024-03-15 11:00,{last}",
    )
    assert read(*lines).peak == 2
    log = read(*lines, missing_end="censor")
    assert log.censored.tolist() == [False, True, False]
    assert (log.durations / 3600).tolist() == [4, 3.5, 0.5]
    assert (log.peak, log.occupancy(at("2024-03-15 14:00"))) == (3, 1)


def test_ends_that_are_missing_from_all_the_first_rows_are_still_found(read):
    log = read("start,end", *["2024-03-15 10:00,"] * 2100, "2024-03-15 10:00,2024-03-15 10:01")
    assert log.durations.tolist() == [60]


def test_the_end_prevails_over_a_duration_that_disagrees_by_more_than_rounding(read, note):
    rows = [f"2024-03-15 10:00:00,2024-03-15 10:{m}:40,{m}" for m in range(10, 20)]
    log = read("start,end,duration", *rows, "2024-03-15 10:00:00,2024-03-15 10:30:00,90")
    assert log.durations[-1] == 1800
    assert note(log, "disagreement").lines == (12,)


def test_strays_count_in_the_totals_but_do_not_stretch_the_grid(rng, note):
    month = START + np.sort(rng.integers(30 * DAY, size=5000))
    starts = np.r_[month[:9], START - 5000 * DAY, month[9:], START - 23 * DAY, START + 900 * DAY]
    log = from_times(starts)
    assert (log.total, log.durations.size) == (5003, 5003)
    assert (log.start, log.stop) == (month[0], month[-1])
    assert log.arrivals("1w").counts.sum() == 5000
    assert note(log, "stray").lines == (10, 5002, 5003)
    assert from_times(starts, keep_strays=True).arrivals("1w").counts.sum() == 5003


@pytest.mark.parametrize(
    "days",
    [
        lambda rng: rng.uniform(0, 3650, 12),
        lambda rng: np.r_[rng.uniform(0, 90, 5000), rng.uniform(365, 367, 40)],
        lambda rng: np.r_[rng.uniform(0, 7, 500), rng.uniform(1460, 1467, 60)],
        lambda rng: 365 * rng.integers(5, size=300) + rng.uniform(0, 3, 300),
        lambda rng: 100 * np.log(rng.uniform(size=5000)),
        lambda rng: np.r_[rng.uniform(0, 1, 5000), 3],
    ],
    ids=["sparse", "new season", "every four years", "festivals", "slow launch", "after a weekend"],
)
def test_sparse_or_seasonal_rows_are_not_strays(days, rng):
    starts = START + np.round(days(rng) * DAY)
    assert from_times(starts).arrivals("1d").counts.sum() == starts.size


def test_a_stay_is_set_aside_only_if_it_is_years_long_and_dwarfs_the_rest(rng, note):
    starts = START + np.arange(200) * 3601
    typed_wrongly = from_times(starts, np.r_[np.full(199, 600), 3650 * DAY])
    assert typed_wrongly.mean_duration == 600
    assert note(typed_wrongly, "endless_stay").lines == (200,)
    assert from_times(starts, rng.exponential(300 * DAY, 200)).total == 200


def test_groups_share_a_grid_and_add_up_to_the_whole(rng):
    sites = rng.choice([7, 12, 3], size=300)
    frame = pl.DataFrame(
        {"start": START + rng.integers(DAY, size=300), "stay_s": 900, "site": sites}
    )
    log = spectra.read(frame, group="site")
    parts = log.groups.values()
    assert {name: part.total for name, part in log.groups.items()} == {
        str(site): (sites == site).sum() for site in sites
    }
    assert (
        sum(part.arrivals("5min").counts for part in parts) == log.arrivals("5min").counts
    ).all()
    assert sum(part.occupancy(log.peak_time) for part in parts) == log.peak
