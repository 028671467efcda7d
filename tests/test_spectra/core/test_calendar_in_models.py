"""Every model keeps to the local clock. Each is held against the same rate listed hour by hour."""

import numpy as np
import pandas as pd
import pytest

import lti
import spectra

ZONE = "America/New_York"
HOURS = pd.date_range("2024-02-20", "2024-03-20", freq="1h", tz=ZONE)
ASKED = ["2024-03-09 09:20", "2024-03-10 09:20", "2024-03-11 17:20"]
LAW = lti.Exponential("40min")
TIMETABLE = spectra.Piecewise(
    ["0h", "9h", "17h", "24h"], [0.0005, 0.004, 0.001], periodic=True, timezone=ZONE
)
DAYS = spectra.Trace.from_counts(50 + 37 * np.arange(29) % 90, "1d", start=HOURS[0])

MODELS = {
    "mean": lambda rate, t: lti.InfiniteServer(LAW).response(rate, t).mean,
    "fixed stay": lambda rate, t: (
        lti.InfiniteServer(lti.Deterministic("30h")).response(rate, t).mean
    ),
    "departures": lambda rate, t: lti.InfiniteServer(LAW).response(rate, t).departure_rate,
    "product": lambda rate, t: (
        lti.InfiniteServer(LAW).response(rate * spectra.Sinusoid(1, 0.5, period="1d"), t).mean
    ),
    "network": lambda rate, t: (
        lti.Network([LAW, LAW], [[0, 1], [0, 0]]).response([rate, 0], t).mean
    ),
    "markov": lambda rate, t: (
        lti.MarkovQueue(1 / 2400, servers=12).response(rate, t, start=HOURS[400]).mean
    ),
}


def listed(rate):
    edges = np.array([t.timestamp() for t in HOURS])
    return spectra.Piecewise(edges, rate(edges[:-1] + 1800), timezone=ZONE)


@pytest.mark.parametrize("rate", [TIMETABLE, DAYS], ids=["timetable", "days"])
@pytest.mark.parametrize("model", MODELS)
def test_a_model_follows_the_clock_and_reads_naive_times_on_it(model, rate):
    instants = [pd.Timestamp(t, tz=ZONE).timestamp() for t in ASKED]
    assert MODELS[model](rate, ASKED) == pytest.approx(MODELS[model](listed(rate), instants))


def test_daily_bins_are_answered_at_local_midnights():
    queue = lti.InfiniteServer(lti.Lognormal("2d", scv=1))
    response = queue.response(DAYS)
    assert response.time.tolist() == [t.timestamp() for t in HOURS[HOURS.hour == 0][1:]]
    assert response.mean == pytest.approx(queue.response(listed(DAYS), response.time).mean)


def test_a_log_is_binned_and_counted_on_its_own_clock():
    starts = HOURS[:-1].tz_localize(None) + pd.Timedelta("10min")
    log = spectra.read(pd.DataFrame({"start": starts, "duration_min": 20}), timezone=ZONE)
    assert log.arrivals("1d").counts.tolist() == [24] * 19 + [23] + [24] * 9
    assert log.occupancy(["2024-02-20 00:15", "2024-02-20 00:45"]).tolist() == [1, 0]


def test_a_table_of_daily_counts_keeps_its_days():
    table = pd.DataFrame({"date": HOURS[HOURS.hour == 0][:-1].date, "calls": DAYS.counts})
    arrivals = spectra.read(table, timezone=ZONE).arrivals()
    assert arrivals.edges.tolist() == DAYS.edges.tolist()
    assert arrivals.counts.tolist() == DAYS.counts.tolist()


@pytest.mark.parametrize("rate", [DAYS, DAYS.resample("1h")], ids=["days", "hours"])
def test_a_daily_plan_has_local_days(rate):
    plan = lti.staff(rate, LAW, interval="1d", p_wait=0.2, method="offered_load")
    assert plan.edges.tolist() == DAYS.edges.tolist()
    assert plan.arrivals == pytest.approx(DAYS.counts)
