"""Narrow peaks and dips of a plain function are found, or reported."""

import math

import numpy as np
import pytest

import spectra

HOUR, DAY = 3600, 86400


def pulses(width, every, first=1200, height=5.0, base=0.0):
    return lambda t: np.where((t - first) % every < width, height, base)


@pytest.mark.parametrize("origin", [0, 1_700_006_400])
@pytest.mark.parametrize(("width", "every", "days"), [(60, HOUR, 7), (1, HOUR, 1), (600, DAY, 90)])
@pytest.mark.parametrize(("height", "base"), [(5, 0), (0, 5), (5.01, 5)])
def test_every_one_of_a_train_of_pulses_is_counted(origin, width, every, days, height, base):
    rate = spectra.Function(pulses(width, every, height=height, base=base))
    extra = rate.integral(origin, origin + days * DAY) - base * days * DAY
    expected = (height - base) * width * days * DAY / every
    assert extra == pytest.approx(expected, rel=1e-4 if origin else 1e-6)


def test_one_feature_that_is_seen_leads_to_others_as_narrow(rng):
    centres = np.r_[0.5, rng.random(5)]  # the first is on an edge of the first panels

    def bumps(t):
        return 2 + np.sin(20 * t) + (np.abs(t[:, None] - centres) < 2e-6).sum(axis=1)

    extra = spectra.Function(bumps).integral(0, 1) - 2 - (1 - math.cos(20)) / 20
    assert extra == pytest.approx(6 * 4e-6, rel=1e-6)


def test_a_lone_smooth_peak_is_found_wherever_it_is(rng):
    for centre in rng.uniform(0.1, 0.9, 20):
        bump = spectra.Function(lambda t, c=centre: 1 + np.exp(-(((t - c) / 2e-5) ** 2)))
        assert bump.integral(0, 1) - 1 == pytest.approx(2e-5 * math.sqrt(math.pi), rel=1e-6)


def test_a_function_of_one_number_is_searched_too():
    rate = spectra.Function(lambda t: 5.0 if (t - 1200) % HOUR < 60 else 0.0)
    assert rate.integral(0, DAY) == pytest.approx(7200)


def test_features_too_narrow_to_search_for_are_reported_unless_they_are_marked():
    flashes = pulses(0.001, HOUR, first=0)
    with pytest.warns(spectra.AccuracyWarning, match="too narrow"):
        spectra.Function(flashes).integral(0, DAY)
    marked = spectra.Function(flashes, period=HOUR, breaks=[0, 0.001])
    assert marked.integral(0, DAY) == pytest.approx(24 * 5 * 0.001)


@pytest.mark.parametrize(
    ("function", "stop", "area"),
    [
        (lambda t: 2 + np.sin(t), 100, 201 - math.cos(100)),
        (lambda t: np.exp(-t), 1e8, 1),
        (lambda t: t**-0.5, 4, 4),
        (lambda t: -np.log(np.abs(t - 1) + 1e-300), 2, 2),
        (lambda t: np.ceil(np.sin(np.pi * t)), 4, 2),
        (lambda t: 1.0 * (t < 1), 1 + 1e-7, 1),
    ],
)
def test_an_ordinary_function_needs_few_samples_and_no_warning(function, stop, area):
    sizes = []
    counted = spectra.Function(lambda t: sizes.append(t.size) or function(t))
    assert counted.integral(0, stop) == pytest.approx(area, rel=1e-7)
    assert sum(sizes) < 50_000


@pytest.mark.parametrize("start", [100 * DAY, "2024-07-04", "2024-07-04 06:00"])
@pytest.mark.parametrize(
    "change", [lambda x: x, lambda x: x + 0.0 * x.shift(5), lambda x: x * np.sign]
)
def test_a_trace_is_expanded_from_its_own_start(start, change):
    day = spectra.Trace([0, 2, 2, 0], "6h", start=start)
    series = spectra.FourierSeries.from_function(change(day), period="1d", harmonics=1)
    assert series.mean == pytest.approx(1)
    assert series(day.start + DAY / 2) == pytest.approx(1 + 4 / np.pi)


def test_a_series_reads_dates_on_the_clock_of_its_trace():
    day = spectra.Trace([0, 2, 2, 0], "6h", start="2024-07-04", timezone="Asia/Tokyo")
    series = spectra.FourierSeries.from_function(day, period="1d", harmonics=1)
    assert series.shift("1h")("2024-07-04 13:00") == pytest.approx(1 + 4 / np.pi)
