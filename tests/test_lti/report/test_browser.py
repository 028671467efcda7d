"""The report in Chromium. Without one these tests are skipped, except in CI."""

import base64
import json
import os
import shutil

import numpy as np
import polars as pl
import pytest

import lti
from lti.report.charts import charts

DAY = 86400
LABELS = ["</script><script>window.ran=1</script>", "<b>a</b> &amp; <a href='#'>%{x}</a> $x$", "_c"]
PLOT = "document.querySelector('#occupancy .plot')"
SPAN = f"(([a, b]) => (new Date(b) - new Date(a)) / 864e5)({PLOT}.layout.xaxis.range)"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (path := next(found, None)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def analysis():
    """Sixty simulated days in bins of a minute, with a brief rush at 03:20 on 10 February."""
    rng = np.random.default_rng(7)
    seconds = np.r_[rng.uniform(0, 60 * DAY, 3000), 40 * DAY + 12_000 + rng.uniform(0, 50, 40)]
    start = np.datetime64("2024-01-01", "ms") + (1000 * seconds).astype("m8[ms]")
    stays = np.r_[rng.gamma(2, 1800, 3000), np.full(40, 90)]
    log = pl.DataFrame({"start": start, "stay_s": stays, "who": rng.choice(LABELS, start.size)})
    return lti.analyze(log, duration="stay_s", group="who", timezone="Europe/Oslo", dt="1min")


@pytest.fixture(scope="module")
def report(analysis, tmp_path_factory):
    return lti.write_report(analysis, tmp_path_factory.mktemp("report"), title=LABELS[0])


@pytest.fixture
def visit(browser, report):
    """Open the report offline, in another time zone. It must raise no error and ask for nothing."""
    errors, requests, pages = [], [], []

    def open_page(**device):
        pages.append(page := browser.new_page(offline=True, timezone_id="Asia/Tokyo", **device))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert errors == []
    assert {url for url in requests if not url.startswith("data:")} == {report.as_uri()}


def hover(page, chart, share):
    plot = page.locator(f"#{chart} .plot")
    box = plot.locator(".nsewdrag").first
    box.scroll_into_view_if_needed()
    area = box.bounding_box()
    page.mouse.move(area["x"] + share * area["width"], area["y"] + area["height"] / 2)
    return area, plot.locator(".hoverlayer .legend")


def test_charts_zoom_keep_the_peak_and_show_values_and_labels_as_text(visit, analysis, report):
    assert report.stat().st_size < 10e6
    page = visit()
    highest = f"Math.max(...{PLOT}.data.find(trace => trace.name == 'counted').y)"
    assert page.evaluate(SPAN) == pytest.approx(60, abs=0.2)
    assert page.evaluate(highest) == analysis.counted.max() >= 40

    area, _ = hover(page, "occupancy", 0.6)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.7 * area["width"], area["y"] + area["height"] / 2, steps=4)
    page.mouse.up()
    page.locator("#occupancy").get_by_text("each 10 min").wait_for()
    assert page.evaluate(SPAN) == pytest.approx(6, abs=0.3)

    page.mouse.dblclick(area["x"] + 50, area["y"] + 50)
    page.locator("#occupancy").get_by_text("each 2 h").wait_for()
    page.locator("#occupancy").get_by_text("Day", exact=True).click()
    assert page.evaluate(SPAN) == 1
    assert page.evaluate(highest) == analysis.counted.max()
    tip = hover(page, "occupancy", 0.5)[1].text_content()
    assert "Sat 10 Feb 2024 12:0" in tip or "Sat 10 Feb 2024 11:5" in tip
    assert all(name in tip for name in ("counted", "modelled", "arrivals per"))
    assert "forecast" in hover(page, "outlook", 0.9)[1].text_content()

    tip = hover(page, "groups", 0.5)[1].text_content()
    assert all(label in tip for label in LABELS)
    assert sorted(page.locator("#groups .infolayer .legendtext").all_text_contents()) == sorted(
        LABELS
    )
    assert page.locator("h1").text_content() == LABELS[0]
    assert page.evaluate("window.ran") is None


def test_it_fits_a_phone_and_prints_its_pictures(visit):
    page = visit(viewport={"width": 375, "height": 700}, is_mobile=True, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.locator("#occupancy").get_by_text("Week").tap()
    assert page.evaluate(SPAN) == 7
    assert page.evaluate(f"{PLOT}.layout.dragmode") is False  # so that a swipe scrolls the page
    picture = page.locator("#occupancy img").first
    assert not picture.is_visible()
    page.emulate_media(media="print")
    assert picture.is_visible()


def test_a_long_series_is_thinned_to_fit_and_keeps_its_peak(analysis):
    chart = charts(analysis, 100_000)
    assert len(json.dumps(chart)) < 115_000
    counted = next(s for s in chart["occupancy"]["series"] if s["name"] == "counted")
    assert (
        np.frombuffer(base64.b64decode(counted["values"][0]), "<f4").max() == analysis.counted.max()
    )
