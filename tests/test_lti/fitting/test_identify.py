"""Laws recovered from the counts of simulated wards, whose true laws are known."""

import numpy as np
import pytest
import scipy

import lti
import spectra
from lti.fitting.identification import design

WEEK = np.array([26, 24, 22, 22, 20, 12, 14])
STAYS = lti.Lognormal(5, 1.5)
X = np.linspace(0, 30, 121)


def ward(rng, law=STAYS, *, days=365, before=210, counts=None):
    """The admissions, the census at each edge, and each day's average census."""
    counts = rng.poisson(np.resize(WEEK, before + days)) if counts is None else counts
    came = np.repeat(np.arange(-before, days), counts) + rng.random(counts.sum())
    left, edges = came + law.sample(came.size, rng=rng), np.arange(days + 1.0)
    (arrived, since_arrival), (gone, since_leaving) = (passed(t, edges) for t in (came, left))
    trace = spectra.Trace.from_counts(counts[before:], 1)
    return trace, arrived - gone + 0.0, np.maximum(np.diff(since_arrival - since_leaving), 0)


def passed(times, edges):
    times = np.sort(times)
    count = np.searchsorted(times, edges)
    return count, count * edges - np.r_[0, times.cumsum()][count]


def assert_near(found, law, gap):
    assert found.mean == pytest.approx(law.mean, abs=4 * found.mean_error)
    assert found.mean_error < 0.03 * law.mean
    assert np.abs(found.survival(X) - law.survival(X)).max() < gap


@pytest.mark.parametrize("law", [STAYS, lti.Erlang(5, 8), lti.Exponential(5)], ids=repr)
@pytest.mark.parametrize("sampled", ["end", "start", "average"])
def test_a_year_of_counts_shows_the_law(rng, law, sampled):
    admissions, census, average = ward(rng, law)
    readings = {"end": census[1:], "start": census[:-1], "average": average}[sampled]
    found = lti.identify_law(admissions, readings, sampled=sampled)
    assert_near(found, law, 0.11)
    assert found.note is None
    assert found.r2 == pytest.approx(1 - np.mean((found.fitted - readings) ** 2) / readings.var())


@pytest.mark.parametrize(
    "law",
    [STAYS, lti.Uniform(2, 8), lti.Mixture([0.5, 0.5], [lti.Erlang(3, 6), lti.Erlang(12, 20)])],
    ids=repr,
)
@pytest.mark.parametrize("before", [0, 300])
def test_readings_without_noise_give_the_law_closely(rng, law, before):
    counts = rng.poisson(np.resize(WEEK, before + 200))
    mean = lti.InfiniteServer(law).response(spectra.Trace(counts, 1)).mean
    found = lti.identify_law(spectra.Trace(counts[before:], 1), mean[before:])
    assert found.mean == pytest.approx(law.mean, rel=2e-3)
    np.testing.assert_allclose(found.survival(X), law.survival(X), atol=0.04)


def test_a_fixed_stay_is_not_taken_for_noise(rng):
    admissions, census, _ = ward(rng, lti.Deterministic(5.4))
    found = lti.identify_law(admissions, census)
    np.testing.assert_allclose(found.survival([4.4, 6.4]), [1, 0], atol=0.05)


def test_missing_readings_are_bridged(rng):
    admissions, census, _ = ward(rng)
    readings = np.where(np.arange(366) % 7 > 4, np.nan, census)
    readings[:20] = readings[100:140] = np.nan
    found = lti.identify_law(admissions, readings)
    assert_near(found, STAYS, 0.11)
    gaps = np.isnan(readings) & (np.arange(366) > 20)
    assert np.std(found.fitted[gaps] - census[gaps]) < 10


def test_the_mean_holds_where_stays_depend_on_the_day(rng):
    counts = rng.poisson(np.resize(WEEK, 364))
    came = np.repeat(np.arange(364), counts) + rng.random(counts.sum())
    stays = rng.gamma(4, np.where(came % 7 < 4, 0.5, 1.5))
    census = lti.simulate(came, t=np.arange(1, 365), stays=stays).mean
    found = lti.identify_law(spectra.Trace(counts, 1), census)
    assert found.mean == pytest.approx(stays.mean(), rel=0.015)


def test_the_limits_of_the_mean_are_honest(rng):
    scores = []
    for _ in range(24):
        admissions, census, _ = ward(rng, lti.Gamma(4, 0.5), days=140, before=56)
        found = lti.identify_law(admissions, census)
        scores.append((found.mean - 4) / found.mean_error)
    low, high = scipy.stats.chi2.interval(0.99, len(scores))
    assert low < np.sum(np.square(scores)) < high


def test_level_arrivals_give_only_the_mean(rng):
    admissions, census, _ = ward(rng, counts=np.full(575, 20))
    with pytest.warns(spectra.AccuracyWarning, match="too flat"):
        found = lti.identify_law(admissions, census)
    assert "too flat" in found.note
    assert found.mean == pytest.approx(5, rel=0.05)
    assert np.ptp(found.survival_interval(2)) > 0.25


@pytest.mark.parametrize(
    ("law", "days", "message"),
    [(lti.Exponential(0.2), 200, "bins are too wide"), (lti.Exponential(20), 40, "five mean")],
)
def test_other_limits_of_the_data_are_stated(rng, law, days, message):
    admissions, census, _ = ward(rng, law, days=days)
    with pytest.warns(spectra.AccuracyWarning, match=message):
        lti.identify_law(admissions, census)


def test_readings_out_of_step_with_the_arrivals_are_flagged(rng):
    counts = rng.poisson(np.resize([60, 2, 2, 2, 2, 2, 2], 575))
    admissions, census, _ = ward(rng, counts=counts)
    with pytest.warns(spectra.AccuracyWarning, match="rises by more than the arrivals"):
        lti.identify_law(admissions, census[:-1], sampled="end")


def test_the_result_is_a_law_like_any_other(rng):
    admissions, census, _ = ward(rng)
    found = lti.identify_law(admissions, census, longest=40)
    x, p = np.linspace(0, 40, 40_001), np.linspace(0.01, 0.99, 9)
    assert (found.survival(0), found.survival(40)) == (1, 0)
    assert (np.diff(found.survival(x)) <= 0).all()
    assert np.trapezoid(found.survival(x), x) == pytest.approx(found.mean)
    assert np.trapezoid(2 * x * found.survival(x), x) == pytest.approx(found.moment(2))
    np.testing.assert_allclose(found.cdf(found.quantile(p)), p)
    assert found.sample(50_000, rng=rng).mean() == pytest.approx(found.mean, rel=0.03)
    model = lti.InfiniteServer(found).response(admissions).mean
    np.testing.assert_allclose(model[41:], found.fitted[42:])
    low, high = found.mean_interval()
    assert low < found.mean_interval(0.5)[0] < found.mean < high


def test_the_unit_of_time_and_the_size_of_chunks_change_nothing(rng, monkeypatch):
    admissions, census, _ = ward(rng)
    in_days = lti.identify_law(admissions, census)
    monkeypatch.setattr(design, "_CHUNK", 100)
    dated = spectra.Trace.from_counts(admissions.counts, "1d", start=np.datetime64("2024-01-01"))
    in_seconds = lti.identify_law(dated, census)
    np.testing.assert_allclose(in_seconds.survival(86_400 * X), in_days.survival(X), atol=1e-5)
    assert in_seconds.plot().get_xlabel() == "stay (days)"


def test_hourly_counts_of_flights_show_their_air_times():
    flights = spectra.read(lti.sample_log())
    hourly = flights.arrivals("1h")
    found = lti.identify_law(hourly, flights.occupancy(hourly.edges[1:]))
    x = 60.0 * np.arange(720)
    assert found.mean == pytest.approx(flights.durations.mean(), rel=0.05)
    assert np.abs(found.survival(x) - lti.Empirical(flights.durations).survival(x)).max() < 0.12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrivals": [1] * 20}, "must be a Trace"),
        ({"arrivals": spectra.Trace(np.zeros(20), 1)}, "arrivals is zero"),
        ({"occupancy": np.zeros(20)}, "occupancy is zero"),
        ({"occupancy": np.ones(25)}, "25 readings for 20 bins"),
        ({"occupancy": np.ones(21), "sampled": "average"}, "21 readings"),
        ({"occupancy": np.r_[np.ones(5), [np.nan] * 15]}, "12 or more"),
        ({"occupancy": -np.ones(20)}, r"occupancy\[0\] is -1"),
        ({"occupancy": spectra.Trace(np.ones(20), 2)}, "bins of 1"),
        ({"sampled": "middle"}, "sampled='middle'"),
        ({"longest": 2}, "Little's law"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"arrivals": spectra.Trace(np.ones(20), 1), "occupancy": np.full(20, 3)}
    with pytest.raises(ValueError, match=message):
        lti.identify_law(**good | change)


def test_the_limits_hold_where_a_few_stay_for_months(rng):
    law, held = lti.Mixture([0.98, 0.02], [lti.Gamma(3, 0.5), lti.Gamma(150, 0.3)]), []
    x = np.array([2, 5, 10, 20, 40, 80])
    for _ in range(6):
        admissions, census, _ = ward(rng, law, before=1400)
        low, high = lti.identify_law(admissions, census).survival_interval(x)
        held.append((low <= law.survival(x)) & (law.survival(x) <= high))
    assert np.mean(held) > 0.8
