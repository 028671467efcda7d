"""Simulated logs of several kinds, on which forecasts are checked. Times are in hours."""

import numpy as np
import polars as pl

import spectra

START = np.datetime64("2024-01-01T00:00", "us")  # a Monday
HOUR = np.arange(24)
DAYTIME = 0.15 + np.exp(-(((HOUR - 13) / 4.5) ** 2))
WEEKDAYS = np.array([1.15, 1, 1, 1, 1, 0.6, 0.5])


def arrivals(rng, days, per_day, shape=DAYTIME, weekdays=WEEKDAYS, level=1.0):
    """Poisson arrival times, with a level for each hour or for all."""
    rate = np.outer(np.resize(weekdays, days), shape / shape.sum()).ravel() * per_day * level
    counts = rng.poisson(rate)
    return np.repeat(np.arange(rate.size), counts) + rng.random(counts.sum())


def wandering(rng, days, memory, cv):
    """A lognormal level for each hour, which forgets its past over `memory` hours."""
    rho, x = np.exp(-1 / memory), rng.standard_normal(24 * days)
    for k in range(1, x.size):
        x[k] = rho * x[k - 1] + np.sqrt(1 - rho**2) * x[k]
    return np.exp(cv * x)


def ward(rng):
    """Stays of days, with discharges in the afternoon and few at weekends."""
    came = arrivals(rng, 180, 25)
    day = (came + 12 + rng.lognormal(4.2, 0.9, came.size)) // 24
    day += (day % 7 >= 5) * (rng.random(came.size) < 0.6) * (7 - day % 7)
    return came, np.maximum(24 * day + rng.normal(14, 2, came.size), came + 1)


def sparse(rng):
    came = arrivals(rng, 120, 4)
    return came, came + rng.gamma(2, 1.5, came.size)


def closed_nights(rng):
    hours, days = DAYTIME * (HOUR >= 8) * (HOUR < 18), np.array([1.2, 1, 1, 1, 1, 0.4, 0])
    came = arrivals(rng, 42, 900, hours, days, wandering(rng, 42, 30, 0.08))
    return came, came + rng.lognormal(-3, 0.8, came.size)


def growth(rng):
    came = arrivals(rng, 70, 150, level=1.08 ** (np.arange(70 * 24) / 168))
    return came, came + rng.lognormal(0.5, 0.7, came.size)


def batches(rng):
    groups = arrivals(rng, 56, 40)
    came = np.repeat(groups, rng.geometric(1 / 8, groups.size))
    return came, came + rng.gamma(3, 0.5, came.size)


def weather(rng):
    came = arrivals(rng, 56, 600, level=wandering(rng, 56, 20, 0.35))
    return came, came + rng.lognormal(-1, 1, came.size)


def car_park(rng):
    """Mornings bring commuters, who leave at about five, and the rest of the day shoppers."""
    came = arrivals(rng, 49, 300, level=wandering(rng, 49, 100, 0.1))
    commutes = (came % 24 < 11) & (came // 24 % 7 < 5) & (rng.random(came.size) < 0.8)
    evening = came // 24 * 24 + rng.normal(17.5, 1, came.size)
    return came, np.where(commutes, evening, came + rng.gamma(2, 0.8, came.size))


def short_history(rng):
    came = arrivals(rng, 9, 400, level=wandering(rng, 9, 20, 0.1))
    return came, came + rng.lognormal(0.3, 0.8, came.size)


KINDS = (ward, sparse, closed_nights, growth, batches, weather, car_park, short_history)


def dates(hours):
    return START + np.rint(np.asarray(hours) * 3.6e9).astype("timedelta64[us]")


def recording(came, left):

    return spectra.read(pl.DataFrame({"start": dates(came), "end": dates(left)}))


def steady(rng, stays, days, mean_hours):
    """A recording of about so many lognormal stays."""
    came = arrivals(rng, days, stays / days / WEEKDAYS.mean())
    return recording(came, came + mean_hours * rng.lognormal(-0.5, 1, came.size))
