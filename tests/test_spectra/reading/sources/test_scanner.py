"""The compiled scanner reads a block as Polars does, or else declines it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import spectra
from spectra.core import jit
from spectra.reading.sources import delimited
from spectra.reading.sources.scanner import Scanner

FORMS = {"start": "stamp", "size": "number", "end": "stamp"}
NAMES = ["start", "remark", "size", "end"]
STAMP_FORMATS = [
    f"%Y-%m-%d{mark}%H:%M{seconds}{offset}"
    for mark in " T"
    for seconds in ("", ":%S%.f")
    for offset in ("", "%#z")
]


def generated(rng, separator):
    """A block of three rows, whose cells take every form that the scanner knows."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def stamp():
        moment = str(np.datetime64(int(rng.integers(-2.2e15, 7.2e15)), "us"))
        offset = pick("", "", "Z", "+05:30", "-0800", "+01")
        return moment[: pick(16, 19, 19, 21, 23, 26)].replace("T", pick("T", " ")) + offset

    def number():
        value = rng.lognormal(3, 4)
        return pick(f"{value:.0f}", f"{value:.3f}", repr(value), f"{rng.random() / 99:.4e}", "")

    rows = [(stamp(), pick("a b", "", "é"), number(), pick(stamp(), stamp(), "")) for _ in "abc"]
    quoted = [[pick(c, c, f'"{c}"') for c in row] for row in rows]
    quoted[1][1] = f'"a{separator} ""b"""'
    return "".join(separator.join(row) + pick("\n", "\r\n") for row in quoted)


def mutated(rng, block):
    at = rng.integers(len(block) - 1)
    new = rng.choice([*'01235699 -:.,;"TZe+x#\r\n\t', ""])
    return block[:at] + new + block[at + rng.integers(2) :]


def by_polars(blocks, separator):
    schema = dict.fromkeys(NAMES, pl.String)
    cells = pl.read_csv(
        "".join(blocks).encode(), has_header=False, separator=separator, schema=schema
    )
    values = {"size": pl.col("size").replace("", None).cast(pl.Float64)}
    for name in "start", "end":
        forms = (
            pl.col(name).str.to_datetime(f, time_unit="us", strict=False) for f in STAMP_FORMATS
        )
        values[name] = pl.coalesce(form.dt.epoch("us") for form in forms) / 1e6
    return cells, cells.select(**values)


@pytest.mark.parametrize("separator", ",;\t")
def test_the_scanner_agrees_with_polars_on_generated_and_mutated_csv(separator):
    rng, scanner = np.random.default_rng(ord(separator)), Scanner(separator, NAMES, FORMS)
    sound = [generated(rng, separator) for _ in range(300)]
    spoilt = [mutated(rng, block) for block in sound for _ in range(20)]
    with jit.mode("always"):
        batches = {block: scanner.scan(bytearray(block.encode())) for block in sound + spoilt}
    assert all(batches[block] for block in sound)
    taken = {block: batch for block, batch in batches.items() if batch}
    assert 0.1 < len(taken) / len(batches) < 0.6

    cells, expected = by_polars(taken, separator)
    sizes = np.concatenate([batch.cells["size"] for batch in taken.values()])
    np.testing.assert_allclose(sizes, expected["size"].to_numpy(), rtol=4e-16)
    for name in "start", "end":
        stamps = [batch.stamps[name] for batch in taken.values()]
        times = np.concatenate([clock - np.nan_to_num(offset) for clock, offset in stamps])
        np.testing.assert_allclose(times, expected[name].to_numpy(), rtol=0, atol=2e-6)
        assert (np.isnan(times) == (cells[name].fill_null("") == "").to_numpy()).all()


def test_a_file_reads_the_same_with_and_without_compiled_code(save, rng, monkeypatch):
    starts = pd.to_datetime(np.sort(rng.integers(1.7e9, 1.71e9, 500)), unit="s")
    stays = rng.integers(1, 9000, 500) / 8
    path = save(pd.DataFrame({"start": starts, "duration_s": stays}).to_csv(index=False))
    monkeypatch.setattr(delimited, "SCAN_AFTER", 0)
    scans, scan = [], Scanner.scan
    monkeypatch.setattr(Scanner, "scan", lambda *a: scans.append(batch := scan(*a)) or batch)
    for mode in "never", "always":
        with jit.mode(mode):
            log = spectra.read(path)
        assert log.starts.tolist() == [start.timestamp() for start in starts]
        assert log.durations.tolist() == stays.tolist()
        assert any(scans) == (mode == "always")
