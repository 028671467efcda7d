import csv
import io
import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest

import lti
import spectra
from lti.plots import style
from lti.report.output import csv_bytes, png_bytes, write_files
from spectra.core.files import replacing

MARKUP = "=1+1<script>alert('$x^$')</script>"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name == "src"]

    def handle_data(self, data):
        self.text += data if self.lasttag != "script" else ""


def test_the_report_is_whole_self_contained_and_keeps_the_users_text_as_text(tmp_path, rng):
    start = np.sort(rng.uniform(0, 3 * 86400, 600))
    log = pl.DataFrame({"t": start, "stay": rng.gamma(2, 900, 600), "who": [MARKUP, "b"] * 300})
    units = {"time_unit": "s", "duration_unit": "s"}
    analysis = lti.analyze(log, time="t", duration="stay", group="who", dt="15min", **units)
    page = Page(lti.write_report(analysis, tmp_path, title=MARKUP).read_text(encoding="utf-8"))
    assert page.tags.count("script") == 3
    assert page.text.count(MARKUP) == 3
    assert not re.search(r"harmonic|\bt = |\bt in s", page.text)
    assert len(page.links) == len(list(tmp_path.glob("*.png"))) == 9
    assert all(link.startswith("data:image/png") for link in page.links)

    series = pl.read_csv(tmp_path / "series.csv")
    assert series["arrivals"].sum() == 600
    np.testing.assert_allclose(series["modelled"], analysis.model.mean, atol=1e-7)
    assert pl.read_csv(tmp_path / "groups.csv")["group"][0] == "'" + MARKUP


def test_csv_disarms_formulas_but_not_negative_numbers():
    text = csv_bytes({"@a": ["-2+3", " =x", "\tcmd", "ok"], "b": [-1.5, np.nan, 2, 3]}).decode()
    rows = [["'@a", "b"], ["'-2+3", "-1.5"], ["' =x", ""], [r"\tcmd", "2.0"], ["ok", "3.0"]]
    assert list(csv.reader(io.StringIO(text))) == rows


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")

    def fail():
        with replacing(path) as file:
            file.write(b"half")
            raise RuntimeError

    with pytest.raises(RuntimeError):
        fail()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.csv", "old")]


def test_a_failed_write_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError) as error, replacing(path := tmp_path / "no" / "a.csv"):
        pass
    assert error.value.filename == str(path)


def test_an_input_is_recognised_under_another_name_and_nothing_is_written(tmp_path):
    (source := tmp_path / "log.csv").write_text("data")
    (tmp_path / "b.csv").hardlink_to(source)
    with pytest.raises(ValueError, match="is an input"):
        write_files(tmp_path, {"a.csv": b"", "b.csv": b""}, inputs=[source])
    assert not (tmp_path / "a.csv").exists()


def test_a_report_is_not_written_over_the_log_it_is_about(tmp_path):
    (log := tmp_path / "series.csv").write_text(
        text := "time\n2024-03-01 09:00\n2024-03-01 09:07\n"
    )
    with pytest.raises(ValueError, match="is an input"):
        lti.write_report(lti.analyze(log), tmp_path)
    with pytest.raises(ValueError, match="may be the log itself"):
        lti.write_report(lti.analyze(pl.read_csv(log)), tmp_path)
    (tmp_path / "report.html").touch()
    with pytest.raises(ValueError, match="is an input"):
        lti.write_report(lti.analyze(spectra.read(tmp_path.glob("*.csv"))), tmp_path)
    assert log.read_text() == text


def test_only_our_own_stale_files_are_removed(tmp_path):
    table = csv_bytes(
        {"group": ["a"], "arrivals": [1], "mean_stay_s": [1], "counted_peak": [1], "x": [1]}
    )
    write_files(tmp_path, {"groups.csv": table, "stays.png": png_bytes(plt.figure()), "a": b""})
    (tmp_path / "series.csv").write_text("my own figures")
    written = write_files(tmp_path, {"a": b"new"}, owned=["groups.csv", "stays.png", "series.csv"])
    assert (written.replaced, written.removed) == (("a",), ("groups.csv", "stays.png"))
    assert {path.name for path in tmp_path.iterdir()} == {"a", "series.csv"}


def test_a_legend_keeps_labels_that_begin_with_an_underscore():
    ax = style.new_axes()
    ax.plot([0, 1], label="_private")
    ax.plot([1, 0])
    ax.bar([0], [1], label="bars")
    style.legend_above(ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_private", "bars"]
