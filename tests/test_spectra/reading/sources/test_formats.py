"""Archives, Arrow, nested JSON and long cells, as their specifications define them."""

import csv
import gzip
import io
import json
import multiprocessing
import os
import tarfile
from contextlib import ExitStack
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest

import spectra
from spectra.reading.sources import text
from spectra.reading.sources.choose import open_tables

STARTS = 1_720_000_000 + 700 * np.arange(12)
STAYS = 30 + 7 * np.arange(12) % 11
LOG = pd.DataFrame({"start": pd.to_datetime(STARTS, unit="s"), "duration_s": STAYS})


def assert_is_the_log(log):
    assert (log.starts.tolist(), log.durations.tolist()) == (STARTS.tolist(), STAYS.tolist())


def warnings_of(log):
    return " ".join(note.text for note in log.notes if note.kind == "warning")


def table_of(source):
    options = SimpleNamespace(separator=None, header=None, encoding=None, sheet=None)
    with ExitStack() as cleanup:
        return open_tables(source, options, cleanup)[0]


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_the_tables_in_a_tar_archive_are_one_log(mode, form, tmp_path):
    members = {
        "./logs/b.csv.gz": gzip.compress(LOG[5:].to_csv(index=False).encode()),
        "./logs/a.parquet": LOG[:5].to_parquet(),
        "./logs/._a.parquet": b"\0\5",
        "README": b"Visits",
    }
    path = tmp_path / "logs.archive"
    with tarfile.open(path, mode, format=form) as archive:
        for name, content in members.items():
            (info := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(info, io.BytesIO(content))
    assert_is_the_log(spectra.read(path))
    with pytest.raises(spectra.ReadError, match="twice"):
        spectra.read([path, path])
    path.write_bytes(path.read_bytes()[: 700 if mode == "w" else -20])
    with pytest.raises(spectra.ReadError, match=r"cut short|cannot be read"):
        spectra.read(path)


def test_a_folder_is_read_without_the_results_written_into_it(tmp_path, save):
    LOG.to_csv(tmp_path / "log.csv", index=False)
    save("bin_start,bin_end,arrivals\n2024-01-01,2024-01-02,5\n", "series.csv")
    assert_is_the_log(spectra.read(tmp_path))
    assert_is_the_log(spectra.read(tmp_path / "*.csv"))


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write(table)


@pytest.mark.parametrize("zone", ["+05:30", "-03:00", "Asia/Kathmandu"])
@pytest.mark.parametrize(
    "write",
    [
        pa.parquet.write_table,
        pa.feather.write_feather,
        write_stream,
        lambda table, path: table,
        lambda table, path: table.to_pandas(),
        lambda table, path: table.to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_an_arrow_column_keeps_its_instants_and_its_clock(write, zone, tmp_path):
    starts = pa.array(STARTS * 1000, pa.timestamp("ms", zone))
    source = write(pa.table({"start": starts, "duration_s": STAYS}), tmp_path / "log")
    log = spectra.read(tmp_path / "log" if source is None else source)
    assert_is_the_log(log)
    assert log.arrivals("1d").start == starts.to_pandas()[0].floor("D").timestamp()
    assert "POLARS_IGNORE_TIMEZONE_PARSE_ERROR" not in os.environ


SPANS = [
    (f"{trace:032x}", f"{2 * trace + child + 1:016x}", f"{2 * trace + 1:016x}" * child, *times)
    for trace, (start, stay) in enumerate(zip(STARTS.tolist(), STAYS.tolist(), strict=True))
    for child, times in enumerate([(start * 10**6, stay * 10**6), (start * 10**6 + 5, 900)])
]


def jaeger():
    spans = [
        {
            "traceID": trace,
            "spanID": span,
            "operationName": "get",
            "references": [{"refType": "CHILD_OF", "traceID": trace, "spanID": parent}]
            if parent
            else [{"refType": "FOLLOWS_FROM", "traceID": "other", "spanID": "1"}],
            "startTime": start,
            "duration": length,
            "logs": [{"timestamp": start + k, "fields": []} for k in range(3)],
            "processID": "p1",
        }
        for trace, span, parent, start, length in SPANS
    ]
    processes = {"p1": {"serviceName": "shop"}}
    data = [{"spans": spans[k : k + 2], "processes": processes} for k in range(0, len(spans), 2)]
    return json.dumps({"data": data, "errors": None})


def zipkin():
    """The server's half of each call shares the identifier of the client's half."""
    spans = [
        {"traceId": trace, "id": parent or span, "timestamp": start, "duration": length}
        | {"name": "get", "localEndpoint": {"serviceName": "shop"}, "shared": bool(parent)}
        for trace, span, parent, start, length in SPANS
    ]
    return json.dumps([spans[k : k + 2] for k in range(0, len(spans), 2)])


def otlp_lines():
    resource = {"attributes": [{"key": "service.name", "value": {"stringValue": "shop"}}]}
    spans = [
        {"traceId": trace, "spanId": span, "parentSpanId": parent, "name": "get"}
        | {"startTimeUnixNano": f"{start}000", "endTimeUnixNano": f"{start + length}000"}
        for trace, span, parent, start, length in SPANS
    ]
    return "\n".join(
        json.dumps({"resourceSpans": [{"resource": resource, "scopeSpans": [{"spans": batch}]}]})
        for batch in (spans[:7], spans[7:15], spans[15:])
    )


@pytest.mark.parametrize("write", [jaeger, zipkin, otlp_lines])
def test_spans_have_the_same_columns_in_every_format(write, save):
    assert_is_the_log(spectra.read(path := save(write())))
    spans = table_of(path).sample
    assert spans["start"].dt.epoch("us").to_list() == [span[3] for span in SPANS]
    assert spans["duration"].to_list() == [timedelta(microseconds=span[4]) for span in SPANS]
    assert spans["parent_id"].to_list() == [
        p for root in spans["span_id"][::2] for p in (None, root)
    ]
    assert spans["span_id"].is_unique().all()
    assert spans.select("name", "service").unique().rows() == [("get", "shop")]


ROWS = [
    {"start": str(start), "duration_s": stay, "tags": [{"key": "a"}, {"key": "b"}]}
    for start, stay in LOG.itertuples(index=False)
]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"meta": [{"saved": "2025-01-01 10:00"}], "items": ROWS}),
        json.dumps({"took": 3, "hits": {"hits": [{"_source": row} for row in ROWS]}}),
        json.dumps([{"site": "a", "visits": ROWS[:5]}, {"site": "b", "visits": ROWS[5:]}]),
        "\n".join(json.dumps({"page": k, "items": ROWS[k : k + 4]}) for k in (0, 4, 8)),
        "\n".join(json.dumps(row, indent=2) for row in ROWS),
        LOG.to_json(orient="split", date_format="iso"),
    ],
    ids=range(6),
)
def test_rows_are_found_however_json_nests_them(content, save):
    log = spectra.read(save(content))
    assert_is_the_log(log)
    assert not warnings_of(log)


def test_nested_rows_have_the_fields_of_the_objects_around_them(save):
    path = save(json.dumps([{"site": "a", "visits": ROWS[:5]}, {"site": "b", "visits": ROWS[5:]}]))
    assert spectra.read(path, group="site").groups["b"].total == 7


def test_a_short_list_with_a_date_does_not_displace_rows_of_plain_times(save):
    rows = [{"start_s": k, "duration_s": 3} for k in range(9)]
    path = save(json.dumps({"meta": [{"saved": "2025-01-01 10:00"}], "items": rows}))
    assert spectra.read(path).total == 9


def test_a_rival_list_is_named_with_the_option_that_reads_it(save):
    path = save(json.dumps({"north": ROWS[:5], "south": ROWS[5:]}))
    assert "`sheet='north'`" in warnings_of(spectra.read(path))
    assert_is_the_log(spectra.read(path, sheet=["north", "south"]))


def range_query(*series, **remarks):
    result = [
        {
            "metric": labels,
            "values": [[1_700_000_040 + 60 * (at + k), str(v)] for k, v in enumerate(values)],
        }
        for labels, at, values in series
    ]
    return json.dumps({"data": {"resultType": "matrix", "result": result}} | remarks)


def test_what_prometheus_warns_of_is_passed_on(save):
    series = {"__name__": "calls_total"}, 0, [5, 9, 20]
    log = spectra.read(save(range_query(series, warnings=["store 2 timed out"])))
    assert "store 2 timed out" in warnings_of(log)
    other = {"__name__": "errors_total"}, 0, [0, 1, 1]
    path = save(range_query(series, other))
    assert "`where='__name__=calls_total'`" in warnings_of(spectra.read(path))
    assert spectra.read(path, where="__name__=calls_total").total == 15


def test_prometheus_series_are_kept_apart_even_if_their_labels_agree(save):
    labels = {"__name__": "calls_total"}
    path = save(range_query((labels, 0, [5000, 5010, 5020]), (labels, 3, [9000, 9010, 9020])))
    assert spectra.read(path).total == 40


@pytest.mark.parametrize("block", [1000, 1 << 22])
@pytest.mark.parametrize("row", [0, 6, 11])
def test_a_quoted_cell_may_have_thousands_of_lines(row, block, save, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", block)
    pasted = "\n".join(f'2024-01-01 10:00:00,{k} at "main", line {k}, twice' for k in range(9000))
    remarks = ["none"] * row + [pasted] + ["none"] * (11 - row)
    log = spectra.read(save(LOG.assign(remark=remarks).to_csv(index=False)))
    assert_is_the_log(log)
    assert not warnings_of(log)


def test_two_stray_quotes_do_not_swallow_the_rows_between_them(save, note):
    remarks = ["none", '"big', *["none"] * 8, 'wheel 26"', "none"]
    content = LOG.assign(remark=remarks).to_csv(index=False, quoting=csv.QUOTE_NONE, quotechar="'")
    log = spectra.read(save(content))
    assert (log.total, note(log, "broken_quote").lines) == (11, (3,))


def test_rows_of_any_length_are_kept_where_there_is_no_header(save):
    rows = [f"{start}|a|" + "|".join("x" * (1 + k % 4)) for k, start in enumerate(STARTS)]
    assert table_of(path := save("\n".join(rows))).sample.shape == (12, 6)
    assert spectra.read(path).total == 12


@pytest.mark.parametrize("rows", [5000, 30_000])
@pytest.mark.parametrize(
    "write",
    [
        lambda frame, path: frame,
        lambda frame, path: frame.to_pandas(),
        pl.DataFrame.write_csv,
        pl.DataFrame.write_ndjson,
        pl.DataFrame.write_parquet,
        lambda frame, path: (
            path.write_bytes(gzip.compress(frame.write_csv().encode("utf-16"))) and None
        ),
    ],
)
def test_the_sample_is_runs_of_rows_from_the_first_to_the_last(write, rows, tmp_path):
    source = write(pl.DataFrame({"n": 100_000 + np.arange(rows)}), tmp_path / "log")
    sample = table_of(tmp_path / "log" if source is None else source).sample
    n = sample["n"].cast(pl.Int64).to_numpy() - 100_000
    assert (n[0], n[-1]) == (0, rows - 1)
    assert 4900 < n.size < 5300
    assert np.diff(n).min() == 1
    assert np.count_nonzero(np.diff(n) > 1) == (8 if rows > 5000 else 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_reader_fails_at_once_and_advises_spawn(save):
    path = save(LOG.to_csv(index=False))
    spectra.read(path)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        result = pool.apply_async(spectra.read, [path])
        with pytest.raises(spectra.ReadError, match="spawn"):
            result.get(60)


def test_a_small_parquet_file_gives_the_same_held_whole_or_scanned(tmp_path, monkeypatch):
    path, size = tmp_path / "log.parquet", 9000
    frame = pl.DataFrame({"start_s": range(size), "duration_s": [1, 2, 6] * (size // 3)})
    frame.sample(fraction=1, shuffle=True, seed=0).write_parquet(path, row_group_size=2500)
    held = spectra.read(path, kind="events")
    monkeypatch.setattr("spectra.reading.sources.arrow._CELLS_TO_HOLD", 0)
    scanned = spectra.read(path, kind="events")
    assert (held.total, held.mean_duration) == (scanned.total, scanned.mean_duration) == (size, 3)
    assert held.notes == scanned.notes
