"""Every kind of source gives the same recording, and a damaged one gives a clear error."""

import gzip
import io
import json
import pickle
import sys
import zipfile
from datetime import UTC, datetime, time, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import spectra
from spectra.reading.sources import text

STARTS = [
    datetime(2024, 3, 15, 7, 0, 10),
    datetime(2024, 3, 15, 23, 3),
    datetime(2024, 3, 16, 1, 2),
]
STAYS = [timedelta(seconds=600), timedelta(hours=30), timedelta(seconds=61)]
FRAME = pl.DataFrame({"start": STARTS, "duration": STAYS})
ROWS = [f"{start},{stay.total_seconds()}\n" for start, stay in zip(STARTS, STAYS, strict=True)]
CSV = "start,duration_s\n" + "".join(ROWS)


def assert_is_the_log(log):
    assert log.starts.tolist() == [start.replace(tzinfo=UTC).timestamp() for start in STARTS]
    assert log.durations.tolist() == [stay.total_seconds() for stay in STAYS]


def workbook(path, sheets, **settings):
    with xlsxwriter.Workbook(path, settings) as book:
        forms = {datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss", timedelta: "[h]:mm:ss"}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    form = book.add_format({"num_format": forms.get(type(cell), "General")})
                    value = cell / timedelta(days=1) if isinstance(cell, timedelta) else cell
                    sheet.write(i + 1, j + 1, value, form)
    return path


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.lazy(),
        lambda frame: [frame[:1], frame[1:].to_pandas()],
        lambda frame: frame.to_pandas().set_index("start"),
        lambda frame: frame.to_pandas().set_index("start")["duration"].rename_axis(None),
        lambda frame: frame.to_pandas().astype(str),
        lambda frame: frame.to_pandas().astype(object).assign(extra=[[1], {}, None]),
        lambda frame: frame.to_pandas(use_pyarrow_extension_array=True),
        lambda frame: io.StringIO(CSV),
        lambda frame: io.BytesIO(gzip.compress(CSV.encode())),
    ],
)
def test_frames_and_open_files_are_read(convert):
    assert_is_the_log(spectra.read(convert(FRAME)))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "UTC", "+09:00"])
def test_a_frame_with_a_time_zone_keeps_its_clock(zone):
    starts = pd.Series(STARTS).dt.tz_localize("UTC").dt.tz_convert(zone)
    log = spectra.read(pd.DataFrame({"start": starts, "duration": STAYS}))
    assert_is_the_log(log)
    assert log.arrivals("1d").start == starts[0].floor("D").timestamp()


def test_standard_input_is_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CSV.encode("utf-16"))))
    assert_is_the_log(spectra.read("-"))


@pytest.mark.parametrize("name", ["log[1].parquet", "what?*.dat"])
def test_a_path_that_looks_like_a_pattern_is_taken_literally(name, tmp_path):
    FRAME[:1].write_parquet(tmp_path / "log1.parquet")
    with (tmp_path / name).open("wb") as file:
        FRAME.write_parquet(file)
    assert_is_the_log(spectra.read(str(tmp_path / name)))


def test_files_in_a_folder_a_pattern_or_an_archive_are_one_log(tmp_path, save, note):
    save("start,duration_s\n" + ROWS[0], "a.csv")
    save("start,duration_s\n", "b.csv")
    save(
        "Ended;Begun at\n16/03/2024 07:00;\n17/03/2024 05:03;15/03/2024 23:03\n".replace(
            "Begun at", "Started"
        ),
        "c.csv",
    )
    save("duration_s,start\n61,2024-03-16 01:02\n", "d.csv")
    with zipfile.ZipFile(tmp_path / "_all.zip", "w") as archive:
        for name in "a.csv", "b.csv", "c.csv", "d.csv":
            archive.write(tmp_path / name, name)
        archive.writestr("__MACOSX/._a.csv", b"\0\1")
    for source in tmp_path, tmp_path / "*.csv", tmp_path / "_all.zip":
        log = spectra.read(source)
        assert_is_the_log(log)
        assert note(log, "missing_time").lines == (2,)
        assert note(log, "missing_time").file.endswith("c.csv")


def test_the_order_of_dates_is_settled_across_files(save, at):
    files = [save(f"start\n{day} 10:00\n") for day in ("03/12/2024", "03/13/2024")]
    assert spectra.read(files).start == at("2024-03-12 10:00")


def test_files_that_are_repeated_or_unlike_are_refused(save):
    path = save(CSV)
    with pytest.raises(spectra.ReadError, match="twice"):
        spectra.read([path, path])
    with pytest.raises(spectra.ReadError, match="not alike"):
        spectra.read([path, save("start\n2024-03-15 10:00\n")])


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbook_is_read_with_its_dates_clocks_and_long_stays(date_1904, tmp_path, note):
    days = [datetime.combine(start, time()) for start in STARTS]
    rows = [*zip(days, (start.time() for start in STARTS), STAYS, strict=True)]
    table = [["Visits"], [], ["Date", "Time", "Duration"], *rows[:2], [], rows[2], ["Total"]]
    sheets = {"Notes": [["Saved", STARTS[0]]], "Data": table}
    log = spectra.read(workbook(tmp_path / "log.xlsx", sheets, date_1904=date_1904))
    assert_is_the_log(log)
    assert note(log, "totals").lines == (9,)


def test_a_workbook_with_two_tables_needs_a_choice(tmp_path):
    table = [["start", "stay_min"], *([start, 1.125] for start in STARTS)]
    path = workbook(tmp_path / "log.xlsx", {"May": table, "June": table})
    with pytest.raises(spectra.ReadError, match="`sheet="):
        spectra.read(path)
    assert spectra.read(path, sheet="june").durations.tolist() == [67.5] * 3
    assert spectra.read(path, sheet=["May", "June"]).total == 6


def test_json_is_read_by_line_or_whole_with_nested_fields(save, note):
    rows = [
        {
            "tags": [1],
            "request": {"start": str(start), "duration_ms": stay / timedelta(milliseconds=1)},
        }
        for start, stay in zip(STARTS, STAYS, strict=True)
    ]
    lines = [*map(json.dumps, rows), '{"request": {"sta']
    log = spectra.read(save("\n".join(lines)))
    assert_is_the_log(log)
    assert note(log, "broken_json").lines == (4,)
    assert_is_the_log(spectra.read(save(json.dumps(rows))))
    assert_is_the_log(spectra.read(save(pd.read_csv(io.StringIO(CSV)).to_json())))
    assert_is_the_log(spectra.read(save(json.dumps({"items": rows}, indent=2))))


def range_query(*series):
    result = [
        {
            "metric": labels,
            "values": [[1_700_000_040 + 60 * k, str(v)] for k, v in enumerate(values)],
        }
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


def test_prometheus_rates_describe_the_step_before_each_sample(save):
    path = save(range_query(({"pod": "a"}, [0.5, 1, "NaN"]), ({"pod": "b"}, [0.25, 2, 1])))
    counts = spectra.read(path)
    assert (counts.start, counts.arrivals().counts.tolist()) == (1_699_999_980, [45, 180, 60])
    assert spectra.read(path, group="pod").groups["a"].total == 90
    assert spectra.read(path, count="value").total == 4.75


def test_a_prometheus_counter_gives_its_increases(save):
    name = {"__name__": "http_requests_total"}
    path = save(
        range_query((name | {"pod": "a"}, [100, 130, 5]), (name | {"pod": "b"}, [7, 8, 10]))
    )
    counts = spectra.read(path)
    assert (counts.start, counts.arrivals().counts.tolist()) == (1_700_000_040, [31, 7])


def test_prometheus_whole_numbers_of_unknown_meaning_are_refused(save):
    with pytest.raises(spectra.ReadError, match="`count='value'`"):
        spectra.read(save(range_query(({}, [3, 9, 4]))))


def test_jobs_in_the_standard_workload_format_are_present_while_they_run(read, note):
    jobs = [(1, 0, 10, 100), (2, 50, 0, 30), (3, 60, 5, -1)]
    rows = [" ".join(f"{n:5}" for n in (*job, *[-1] * 14)) for job in jobs]
    log = read(
        "; Version: 2.2", "; UnixStartTime: 1700000000", "; TimeZoneString: Europe/Oslo", *rows
    )
    assert log.starts.tolist() == [1_700_000_010, 1_700_000_050]
    assert (log.durations.tolist(), str(log.timezone)) == ([100, 30], "Europe/Oslo")
    assert note(log, "missing_end").lines == (6,)


def test_a_log_of_messages_gives_its_arrivals(read):
    log = read(*(f"2024-03-15 07:00:0{k}.5 INFO {'word ' * k}" for k in range(6)))
    assert np.diff(log.starts).tolist() == [1] * 5


def test_a_web_server_log_gives_its_arrivals(read, at):
    line = '10.0.0.1 - - [15/Mar/2024:07:{}:09 +0100] "GET /a b HTTP/1.1" 200 {}'
    log = read(line.format("08", 512), line.format("09", "-"), line.format("31", 7))
    assert (log.total, log.start) == (3, at("2024-03-15 06:08:09"))


@pytest.mark.parametrize(
    ("encoding", "ward"),
    [("cp1251", "Приёмное отделение больницы"), ("shift_jis", "救急外来の待合室と受付です")],
)
def test_a_legacy_code_page_keeps_its_names(encoding, ward, save):
    rows = "".join(f"{ward},{row}" for row in ROWS)
    path = save(f"ward,start,duration_s\n{rows}".encode(encoding))
    assert_is_the_log(spectra.read(path))
    assert list(spectra.read(path, group="ward", encoding=encoding).groups) == [ward]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no rows"),
        (b"\n \n", "no rows"),
        (b"start,end\n", "no rows"),
        (b"[]", "no rows"),
        (b"name,town\nAda,Leeds\n", "no column holds times"),
        (gzip.compress(CSV.encode())[:-9], "cut short or damaged"),
        (gzip.compress(CSV.encode())[:-8] + bytes(8), "cut short or damaged"),
        (b"PK\x03\x04 and no more", "cut short or damaged"),
        (b"PAR1 and no more", "cannot be read"),
        (b"\xd0\xcf\x11\xe0 and no more", "not a workbook"),
        (b'{"status": "success", "data": {"resultType": "matr', "not valid JSON"),
        (b'{"status": "error", "errorType": "timeout", "error": "too slow"}', "too slow"),
        (b"<!DOCTYPE html><title>Not found</title>", "HTML"),
        (np.random.default_rng(0).bytes(3000), "not text"),
    ],
    ids=range(14),
)
def test_a_file_that_holds_no_table_is_refused_with_the_cause(content, cause, save):
    with pytest.raises(spectra.ReadError, match=cause):
        spectra.read(save(content))


def test_a_line_beyond_the_limit_is_refused(save, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE", 1000)
    with pytest.raises(spectra.ReadError, match="line of over 1,000 bytes"):
        spectra.read(save(CSV + "x" * 300_000))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("absent.csv", "no file named"),
        ("", "no file"),
        ("file:///log.csv", "local files"),
        (7, "int"),
    ],
)
def test_a_source_that_is_no_local_table_is_refused(source, cause):
    with pytest.raises(spectra.ReadError, match=cause):
        spectra.read(source)


def test_progress_rises_to_one(save, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 20)
    fractions = []
    spectra.read(save(CSV), progress=fractions.append)
    assert len(fractions) > 2
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_a_recording_survives_pickling_and_cannot_be_changed(save):
    log = spectra.read(save(CSV))
    assert_is_the_log(pickle.loads(pickle.dumps(log)))
    with pytest.raises(AttributeError):
        log.total = 0
    with pytest.raises(ValueError, match="read-only"):
        log.durations[0] = 0
