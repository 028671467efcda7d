"""A table saved in any dialect reads back as the same recording."""

import bz2
import csv
import gzip
import io
import lzma
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import spectra

FIRST = datetime(2023, 3, 9, tzinfo=UTC)
INDIA = timezone(timedelta(hours=5.5))

STAMPS = [
    lambda t: f"{t:%Y-%m-%d %H:%M:%S}",
    lambda t: f"{t:%Y-%m-%dT%H:%M:%S}.000Z",
    lambda t: t.astimezone(INDIA).isoformat(),
    lambda t: f"{t:%Y/%m/%d %H:%M:%S} UTC",
    lambda t: f"{t:%d.%m.%Y %H:%M:%S}",
    lambda t: f"{t:%d/%m/%y %H:%M:%S}",
    lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t:%M:%S %p}",
    lambda t: f"{t:%d-%b-%Y %H:%M:%S}".upper(),
    lambda t: f"{t:%A, %B} {t.day}, {t:%Y %I:%M:%S%p}",
    lambda t: f"{t:%a %b %d %H:%M:%S %Y}",
    lambda t: f"{t.astimezone(INDIA):%a, %d %b %Y %H:%M:%S %z}",
    lambda t: f"{t:%Y%m%dT%H%M%S}",
    lambda t: f"{t:%Y%m%d%H%M%S}",
    lambda t: f"{t.timestamp():.0f}",
    lambda t: f"{t.timestamp():.0f}000",
    lambda t: f"{t.timestamp() / 86400 + 25569:.9f}",
]
LENGTHS = [
    ("duration_s", lambda s: f"{s}"),
    ("Duration (ms)", lambda s: f"{s * 1000:,}"),
    ("stayMinutes", lambda s: f"{s / 60!r}"),
    ("stay [min]", lambda s: f"{s / 60!r}".replace(".", ",")),
    ("duration (sec)", lambda s: f"{s:,.1f}".replace(",", "\u00a0").replace(".", ",")),
    ("duration", lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}"),
    ("elapsed", lambda s: str(timedelta(seconds=s))),
    ("duration", lambda s: f"{s // 3600}h {s // 60 % 60}min {s % 60}s"),
    ("duration", lambda s: f"PT{s // 60}M{s % 60}S"),
]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def as_saved(rng, header, rows):
    """Return the bytes of a table in a dialect drawn at random."""
    case = pick(rng, [str, str.upper, str.lower]) if header[-1] != "stayMinutes" else str
    order = rng.permutation(len(header))
    table = [[row[i] for i in order] for row in [[*map(case, header)], *rows]]
    if rng.random() < 0.3:
        table = [[f" {cell} " for cell in row] for row in table]
    if rng.random() < 0.3:
        table.insert(rng.integers(1, len(table)), pick(rng, [[], [""] * len(header)]))
    if rng.random() < 0.3:
        table.append(["Total", *[""] * (len(header) - 1)])
    if rng.random() < 0.3:
        table = [[*row, ""] for row in table]
    above = [[], [["Visits, by ward"], []], [["Exported", "2023-04-01 09:00"], ["By", "IT"]]]
    text, newline = io.StringIO(), pick(rng, ["\n", "\r\n", "\r"])
    # Python would leave a line feed unquoted in a file whose lines end otherwise.
    quotings = [csv.QUOTE_ALL] if newline == "\r" else [csv.QUOTE_MINIMAL, csv.QUOTE_ALL]
    csv.writer(
        text,
        delimiter=pick(rng, ",;\t|"),
        lineterminator=newline,
        quoting=pick(rng, quotings),
    ).writerows(pick(rng, above) + table)
    encoding = pick(rng, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
    return pick(rng, [bytes, gzip.compress, bz2.compress, lzma.compress])(
        text.getvalue().encode(encoding)
    )


@pytest.mark.parametrize("seed", range(32))
def test_an_event_log_reads_the_same_in_any_dialect(seed, save):
    rng = np.random.default_rng(seed)
    offsets, stays = rng.integers(9 * 86400, size=24), rng.integers(1, 200_000, size=24)
    wards = [pick(rng, ["Süd", 'the "new", wing', "two\nlines"]) for _ in stays]
    starts = [FIRST + timedelta(seconds=int(offset)) for offset in offsets]
    stamp = STAMPS[seed % len(STAMPS)]
    if rng.random() < 0.4:
        name, lasts = (
            "end time",
            [stamp(t + timedelta(seconds=int(s))) for t, s in zip(starts, stays, strict=True)],
        )
    else:
        name, length = pick(rng, LENGTHS)
        lasts = [length(int(stay)) for stay in stays]
    rows = list(zip(range(24), wards, map(stamp, starts), lasts, strict=True))

    log = spectra.read(save(as_saved(rng, ["id", "ward", "start time", name], rows)), group="ward")

    assert log.starts.tolist() == [start.timestamp() for start in starts]
    assert log.durations.tolist() == stays.tolist()
    assert {name: part.total for name, part in log.groups.items()} == {
        ward: wards.count(ward) for ward in wards
    }


@pytest.mark.parametrize("seed", range(18))
def test_counts_read_the_same_in_any_dialect_and_order(seed, save):
    rng = np.random.default_rng(1000 + seed)
    counts = rng.integers(3000, size=30)
    times = [FIRST + timedelta(hours=5 * k) for k in range(30)]
    number = pick(rng, ["{}".format, "{:.1f}".format, "{:,.2f}".format, "{:.6e}".format])
    if seed % 3:
        header, stamps = ["timestamp"], [[STAMPS[seed % len(STAMPS)](t)] for t in times]
    else:
        day, clock = pick(rng, ["%d/%m/%Y", "%Y%m%d", "%b %d %Y"]), pick(rng, ["%H:%M", "%I:%M %p"])
        header, stamps = ["date", "time"], [[f"{t:{day}}", f"{t:{clock}}"] for t in times]
    rows = [[*stamps[k], number(counts[k])] for k in rng.permutation(30)]

    trace = spectra.read(save(as_saved(rng, [*header, "calls"], rows))).arrivals()

    assert (trace.start, trace.dt) == (FIRST.timestamp(), 5 * 3600)
    assert trace.counts.tolist() == counts.tolist()


@pytest.mark.parametrize("summaries", [1, 2])
def test_a_summary_table_above_the_real_one_is_passed_over(summaries, read):
    summary = ["7,Review,2024-03-04 00:00,2024-03-05 00:00,1440,20"] * summaries
    rows = [f"P{h},x,2024-03-04 {h:02}:{h:02},2024-03-04 {h:02}:{h + 9:02},9" for h in range(20)]
    top = "Meeting,Topic,Start Time,End Time,Minutes,People"
    log = read(top, *summary, "", "Name,Mail,Join Time,Leave Time,Minutes", *rows, strict=True)
    assert (log.total, log.mean_duration, log.columns["time"]) == (20, 540, "Join Time")
